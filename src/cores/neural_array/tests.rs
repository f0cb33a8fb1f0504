//! The model against worked examples, and the hardware against the clock formulas.

use super::Driver;
use super::file::fold;
use super::model::{Layer, Network, Neuron, Shape, Slide, Window};
use super::placement::Placement;
use super::registers::{ArraySetting, Setting};
use super::stimulus::{dense, neurons};
use super::{Arch, MaskTiming, NeuralArray, NeuralArrayBuilder, Reduction, Topology};
use crate::{Design, Observed, Random, Simulator};

fn single(rows: &[(&str, i64)]) -> Network {
    let weight = |cell| ["0", "-", "1"].iter().position(|c| c.starts_with(cell)).unwrap() as i8 - 1;
    let neuron = |&(cells, bias): &(&str, i64)| Neuron {
        weights: cells.chars().map(weight).collect(),
        bias,
    };
    Network::new(vec![Layer::dense(
        "only",
        Shape::flat(rows[0].0.len()),
        rows.iter().map(neuron).collect(),
    )])
}

#[test]
fn the_sources_majority_examples_hold() {
    let (five, four) = ("1111100000", "1111000000");
    let sums = single(&[(five, 0), (four, 0), (five, 2), (four, 2)]).sums(&[true; 10]);
    assert_eq!(sums.iter().map(|&sum| sum >= 0).collect::<Vec<_>>(), [true, false, true, true]);
}

#[test]
fn unconnected_weights_do_not_vote() {
    let rows = [
        ("101100", 0),
        ("010011", 0),
        ("101011", 0),
        ("1-1-0-", -2),
        ("------", 0),
        ("111111", -1),
    ];
    let answer = single(&rows).infer(&[1.0, 0.0, 1.0, 1.0, 0.0, 0.0]).unwrap();
    assert_eq!((answer.class, answer.sums), (0, vec![6, -6, 0, 1, 0, -1]));
}

#[test]
fn padding_does_not_vote() {
    let (input, ones) =
        (Shape { height: 3, width: 3, channels: 1 }, Neuron { weights: vec![1; 9], bias: 0 });
    let layer = |stride| {
        let slide = Slide::new(3, stride, 1);
        Layer {
            window: Window { y: slide, x: slide },
            ..Layer::dense("sum", input, vec![ones.clone()])
        }
    };
    assert_eq!(Network::new(vec![layer(1)]).sums(&[true; 9]), [4, 6, 4, 6, 9, 6, 4, 6, 4]);
    assert_eq!(Network::new(vec![layer(2)]).sums(&[true; 9]), [4; 4]);
}

proptest::proptest! {
    #[test]
    fn folding_keeps_every_output(scale in -8..=8, offset in -200..=200) {
        let (scale, offset) = (f64::from(scale) / 4.0, f64::from(offset) / 8.0);
        let neuron = fold(vec![1; 9], scale, offset, 9);
        for sum in -9..=9 {
            let folded = i64::from(neuron.weights[0]) * sum + neuron.bias;
            assert_eq!(folded >= 0, scale * sum as f64 + offset >= 0.0);
        }
    }
}

/// For each of `count` vectors, the clocks of its last input beat and its last output beat.
fn clocks(
    core: NeuralArrayBuilder,
    count: usize,
    network: impl Fn(&NeuralArray, &mut Random) -> Network,
) -> Vec<(usize, usize)> {
    let (array, random) = (&core.build().unwrap(), &mut Random::new(1));
    let network = network(array, random);
    let placement = Placement::new(array, &network).unwrap();
    let design = Design::new("timed", array.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        let driver = &mut Driver::new(array, vectors);
        driver.configure(&placement);
        for _ in 0..count {
            let bits = network.input().values() * network.layers[0].input_bits;
            let input: Vec<bool> = (0..bits).map(|_| random.chance(0.5)).collect();
            driver.vector(&network, &placement, &input);
        }
        Ok(())
    });
    let log = outcome.unwrap().log;
    let ends = |channel, beats: usize| {
        let cycle = |beat: Observed| beat.cycle() as usize;
        log.all(channel).unwrap().into_iter().skip(beats - 1).step_by(beats).map(cycle)
    };
    ends("in", placement.inputs.len()).zip(ends("out", placement.outputs.len())).collect()
}

/// What one layer on one core takes beyond the formula: the bus, the descriptor and the pipeline.
const OVERHEAD: usize = 25;

fn layer_clocks(core: NeuralArrayBuilder, inputs: usize, outputs: usize, burst: usize) -> usize {
    let (sent, done) = clocks(core.cores(1), 1, |array, random| {
        let mut network = dense(array, random, &[inputs, outputs]);
        network.layers[0].burst = Some(burst);
        network
    })[0];
    done - sent - OVERHEAD
}

#[test]
fn the_chain_takes_the_clocks_of_its_formula() {
    // A first burst of one step waits a clock for the second column's bias.
    let small = || NeuralArray::builder().rows(3).cols(2);
    assert_eq!([1, 3].map(|burst| layer_clocks(small(), 6, 6, burst)), [19 + 1, 11]);
    let narrow = || NeuralArray::builder().cols(1);
    assert_eq!([1, 16, 31].map(|burst| layer_clocks(narrow(), 484, 16, burst)), [7937, 528, 512]);
}

#[test]
fn the_first_biases_delay_only_a_short_first_burst() {
    assert_eq!(
        [16, 31].map(|burst| layer_clocks(NeuralArray::builder(), 484, 256, burst)),
        [528, 512]
    );
    assert_eq!(layer_clocks(NeuralArray::builder(), 16, 32, 1), 1 + 16 + 16 + 15);
    let (sent, done) = clocks(NeuralArray::builder().cores(1), 1, |array, random| {
        let image = Shape { height: 8, width: 8, channels: 4 };
        Network::new(vec![Layer {
            window: Window::plain(3, 3),
            ..Layer::dense("conv", image, neurons(array, random, 16, 36))
        }])
    })[0];
    assert_eq!(done - sent - OVERHEAD, 585 + 16 - 9);
}

#[test]
fn the_tree_takes_one_step_a_clock() {
    let tree = || NeuralArray::builder().rows(4).cols(2).reduction(Reduction::Tree);
    assert_eq!(
        [(8, 2), (40, 2), (40, 12)].map(|(i, o)| layer_clocks(tree(), i, o, 1)),
        [2 + 2, 10 + 2, 60 + 2]
    );
}

#[test]
fn tiles_take_a_vector_a_clock() {
    for (topology, sizes, latency, pace) in [
        (Topology::Series, &[8, 8, 8, 8][..], 9, 1),
        (Topology::Wide, &[8, 24], 3, 1),
        (Topology::Switched, &[8, 8, 8], 5, 6),
    ] {
        let core = NeuralArray::builder().arch(Arch::Parallel).tile_inputs(8).tile_neurons(8);
        let clocks =
            clocks(core.topology(topology), 5, |array, random| dense(array, random, sizes));
        assert!(clocks.iter().all(|(sent, done)| done - sent == latency), "{clocks:?}");
        assert_eq!(clocks[4].1 - clocks[0].1, 4 * pace);
    }
}

#[test]
fn the_pipeline_register_saves_the_shorter_layers_clocks() {
    for (inputs, outputs) in [(256, 256), (484, 10), (3, 20), (1, 1)] {
        let pace = |pipelined, mask_timing| {
            let core = NeuralArray::builder().arch(Arch::SerialPair).pair_hidden(8);
            let core = core.pair_inputs(inputs).pair_outputs(outputs).pipelined(pipelined);
            let clocks = clocks(core.mask_timing(mask_timing), 4, |array, r| {
                dense(array, r, &[inputs, 8, outputs])
            });
            clocks[3].1 - clocks[2].1
        };
        for (mask_timing, factor) in [(MaskTiming::SameCycle, 1), (MaskTiming::Interleaved, 2)] {
            assert_eq!(pace(true, mask_timing), factor * inputs.max(outputs));
            assert_eq!(pace(false, mask_timing), factor * (inputs + outputs));
        }
    }
}

#[test]
fn the_digits_network_runs_on_both_cores() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/neural_array/digits.toml");
    let (core, network) = (NeuralArray::builder().build().unwrap(), Network::load(path).unwrap());
    let writes = Placement::new(&core, &network).unwrap().writes;
    assert!([0, 1].iter().all(|&core| writes.contains(&(ArraySetting::Layers.address(core), 1))));
}

#[test]
fn eight_bits_take_no_more_than_eight_times_the_clocks_of_one() {
    for reduction in [Reduction::Chain, Reduction::Tree] {
        let [one, eight] = [1, 8].map(|input_bits| {
            let core = NeuralArray::builder().rows(4).cols(2).cores(1).input_bits(8);
            let (sent, done) = clocks(core.reduction(reduction), 1, |array, random| {
                let mut network = dense(array, random, &[40, 6]);
                network.layers[0].input_bits = input_bits;
                network
            })[0];
            done - sent
        });
        assert!((4 * one..=8 * one).contains(&eight), "{one} and {eight}");
    }
}

#[test]
fn a_later_layer_does_not_wait_for_its_descriptor() {
    let core = || NeuralArray::builder().rows(4).cols(2).cores(1).reduction(Reduction::Tree);
    let [one, two] = [&[4, 2][..], &[4, 4, 2]].map(|sizes| {
        let (sent, done) = clocks(core(), 1, |array, random| dense(array, random, sizes))[0];
        done - sent
    });
    assert_eq!(two - one, 17);
}

#[test]
fn the_dataflow_takes_the_clocks_of_its_slowest_layer() {
    let sizes = [30, 16, 16, 5];
    for (interval, pace) in [(8, 8), (20, 16), (64, 64)] {
        let core = NeuralArray::builder().arch(Arch::Dataflow).rows(8).layer_sizes(sizes.into());
        let clocks =
            clocks(core.interval(interval), 14, |array, random| dense(array, random, &sizes));
        assert_eq!(clocks[13].1 - clocks[1].1, 12 * pace);
    }
}
