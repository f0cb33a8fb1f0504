mod misuse;

use std::collections::HashSet;

use super::Driver;
use super::builder::check_pool;
use super::model::{Layer, Network, Neuron, Shape, Slide, Thresholds, Window};
use super::placement::Placement;
use super::registers::LayerSetting;
use super::{Arch, NeuralArray, Topology};
use crate::blocks::config_port::WORD;
use crate::{Random, Vectors};

const MOST_WEIGHTS_PER_EFFORT: usize = 1 << 11;

pub(super) fn write(array: &NeuralArray, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let driver = &mut Driver::new(array, vectors);
    // Loading a large network would swamp a short test.
    let effort = 20 * count;
    let mut read_back = HashSet::new();
    for round in 0..1 + count / 6 {
        let (network, placement) = fitting(array, random, effort, round == 1);
        driver.configure(&placement);
        // Each word of a row has its own path back, which random reads would miss.
        for &(at, word) in &placement.writes {
            if read_back.insert((at.unit, at.table, at.word)) {
                driver.host.read(at, Some(word));
            }
        }
        for _ in 0..6 {
            let (at, word) = *random.pick(&placement.writes);
            driver.host.read(at, Some(word));
        }
        exercise(driver, &network, &placement, random, 6);
    }
    match (array.arch, array.topology) {
        (Arch::PeArray, _) => misuse::write(driver, random, count),
        (Arch::Parallel, Topology::Switched) => switches(driver, random, count.max(18)),
        _ => {}
    }
    driver.host.vectors.barrier("busy");
    driver.host.vectors.poll("busy");
    driver.host.vectors.beat("busy").set("busy", false);
}

/// Back-to-back vectors, the first two all ones and all zeros.
fn exercise(
    driver: &mut Driver,
    network: &Network,
    placement: &Placement,
    random: &mut Random,
    count: usize,
) {
    let bits = network.input().values() * network.layers[0].input_bits;
    for number in 0..count {
        let ones = [1.0, 0.0].get(number).copied().unwrap_or(0.5);
        let input: Vec<bool> = (0..bits).map(|_| random.chance(ones)).collect();
        driver.vector(network, placement, &input);
    }
}

/// Most have sums near 0; some have equal weights, none at all, or an extreme bias.
pub(super) fn neurons(
    array: &NeuralArray,
    random: &mut Random,
    count: usize,
    fan_in: usize,
) -> Vec<Neuron> {
    let (kinds, limit) =
        (if array.ternary { &[1, -1, 0][..] } else { &[1, -1] }, 1 << (array.bias_width - 1));
    let neuron = |_| {
        let same = random.chance(0.2).then(|| *random.pick(kinds));
        let weights = (0..fan_in).map(|_| same.unwrap_or_else(|| *random.pick(kinds))).collect();
        Neuron { weights, bias: *random.pick(&[-limit, limit - 1, -2, -1, -1, 0, 0, 0, 1, 1]) }
    };
    (0..count).map(neuron).collect()
}

/// Dense layers between these sizes.
pub(super) fn dense(array: &NeuralArray, random: &mut Random, sizes: &[usize]) -> Network {
    let layer = |pair: &[usize]| {
        Layer::dense("dense", Shape::flat(pair[0]), neurons(array, random, pair[1], pair[0]))
    };
    Network::new(sizes.windows(2).map(layer).collect())
}

/// A random network that fits, in about `effort` writes unless it is to be as large as can be.
fn fitting(
    array: &NeuralArray,
    random: &mut Random,
    effort: usize,
    full: bool,
) -> (Network, Placement) {
    let most: Vec<usize> = match (array.arch, array.topology) {
        (Arch::PeArray, _) => vec![array.rows, array.cols],
        (Arch::Parallel, Topology::Wide) => vec![array.tile_inputs, array.out_bits()],
        (Arch::Parallel, _) => vec![array.tile_inputs; array.tiles + 1],
        (Arch::Dataflow, _) => array.layer_sizes.clone(),
        (Arch::SerialPair, _) => {
            let layers = array.serial_layers();
            [layers[0].inputs].into_iter().chain(layers.iter().map(|layer| layer.neurons)).collect()
        }
    };
    let attempt = |_| {
        let depth = if full { most.len() } else { random.within(2..=most.len() + 1) };
        let size = |&most: &usize| if full { most } else { random.within(1..=most) };
        let mut sizes: Vec<usize> = most.iter().take(depth).map(size).collect();
        let weights =
            |sizes: &[usize]| sizes.windows(2).map(|pair| pair[0] * pair[1]).sum::<usize>();
        if !full && weights(&sizes) > WORD * effort && array.arch != Arch::PeArray {
            return None;
        }
        // Each layer of a huge core is then full on one side only.
        if weights(&sizes) > MOST_WEIGHTS_PER_EFFORT * effort.max(1) {
            sizes.iter_mut().skip(random.below(2)).step_by(2).for_each(|size| *size = 8.min(*size));
        }
        let network = if array.arch == Arch::PeArray {
            windowed(array, random)
        } else {
            dense(array, random, &sizes)
        };
        let placement = Placement::new(array, &network).ok()?;
        (full || placement.writes.len() <= effort).then_some((network, placement))
    };
    (0..200).find_map(attempt).unwrap_or_else(|| {
        let network = dense(array, random, &vec![1; most.len()]);
        let placement = Placement::new(array, &network).expect("one neuron a layer fits any core");
        (network, placement)
    })
}

/// Convolutions and dense layers, shared unevenly among the cores.
fn windowed(array: &NeuralArray, random: &mut Random) -> Network {
    let mut sides = [4, 4, 2 * array.rows + 1].map(|most| random.within(1..=most));
    // Some are long in one direction, to reach the top bits of the loops.
    if random.chance(0.5) {
        let (long, length) = (random.below(3), random.within(1..=array.act_depth.min(100)));
        sides = [1, 1, random.within(1..=array.rows)];
        sides[long] *= length;
    }
    let mut input = Shape { height: sides[0], width: sides[1], channels: sides[2] };
    let layer = |number: usize| {
        let mut layer = Layer::dense("random", input, Vec::new());
        let most_bits = if number == 0 { array.input_bits } else { array.act_bits };
        if most_bits > 1 {
            layer.input_bits = random.within(1..=most_bits + 1).min(most_bits);
        }
        if layer.input_bits > 1 {
            layer.pad_value = random.below(1 << layer.input_bits) as u8;
        }
        if random.chance(0.6) {
            layer.window = window(random, input, array.per_axis);
        }
        if array.pooling && random.chance(0.6) {
            let pool = window(random, layer.convolved(), true);
            layer.pool = check_pool(pool, layer.convolved()).map_or(layer.pool, |()| pool);
        }
        let count = if random.chance(0.2) { array.bias_depth.min(100) } else { 3 * array.cols };
        let count = random.within(1..=count);
        layer.neurons = neurons(array, random, count, layer.fan_in());
        let burst = random.within(1..=array.longest_burst().min(2 * array.rows));
        layer.burst = *random.pick(&[None, Some(1), Some(burst), Some(array.longest_burst())]);
        let (first, mut left) =
            (random.below(array.cores), if random.chance(0.6) { count } else { 0 });
        for turn in 1..=array.cores {
            let share = if turn == array.cores { left } else { random.within(0..=left) };
            layer.shares.extend((share > 0).then_some(((first + turn) % array.cores, share)));
            left -= share;
        }
        input = layer.output();
        layer
    };
    let mut layers: Vec<Layer> = (0..3).map(layer).collect();
    layers.truncate(random.within(1..=3));
    for number in 1..layers.len() {
        let bits = layers[number].input_bits;
        add_thresholds(&mut layers[number - 1], random, bits);
    }
    Network::new(layers)
}

fn window(random: &mut Random, input: Shape, per_axis: bool) -> Window {
    let (stride, padding) = (random.within(1..=2), random.below(2));
    let [y, x] = [input.height, input.width].map(|size| {
        let mut slide = Slide::new(1, stride, padding);
        if per_axis {
            (slide.stride, slide.before, slide.after) =
                (random.within(1..=3), random.below(3), random.below(2));
        }
        Slide { kernel: random.within(1..=3.min(slide.span(size))), ..slide }
    });
    Window { y, x }
}

/// For outputs of several `bits`: thresholds among each neuron's likely sums, and some beyond all.
fn add_thresholds(layer: &mut Layer, random: &mut Random, bits: usize) {
    let middle = if layer.input_bits > 1 { 1 << (layer.input_bits - 1) } else { 0 };
    let spread = (layer.fan_in().isqrt() + 1) << (layer.input_bits - 1);
    for neuron in layer.neurons.iter().filter(|_| bits > 1) {
        let weights: i64 = neuron.weights.iter().map(|&weight| i64::from(weight)).sum();
        let least = neuron.bias + middle * weights - spread as i64;
        let count = (1 << bits) - 1 - random.below(2);
        let draw = |_| match random.chance(0.05) {
            true => *random.pick(&[i64::MIN, i64::MAX]),
            false => least + random.within(0..=2 * spread) as i64,
        };
        let mut sums: Vec<i64> = (0..count).map(draw).collect();
        sums.sort_unstable();
        layer.thresholds.push(Thresholds { sums, falls: random.chance(0.3) });
    }
}

/// The first `count` ways to set the switches, which with three tiles is every way.
fn switches(driver: &mut Driver, random: &mut Random, count: usize) {
    let (array, mut placement) = (driver.array, Placement::default());
    let (size, live_inputs) = (array.tile_inputs, random.within(1..=array.tile_inputs));
    let tile = |_| {
        let live = random.within(1..=size);
        neurons(array, random, live, size)
    };
    let tiles: Vec<Vec<Neuron>> = (0..array.tiles).map(tile).collect();
    placement.set(LayerSetting::LiveInputs, 0, live_inputs);
    tiles.iter().enumerate().for_each(|(unit, neurons)| placement.tile(array, unit, neurons));
    let ways = array.tiles * (1..=array.tiles).product::<usize>();
    for way in 0..count.min(ways) {
        let mut code = if ways <= count { way } else { random.below(ways) };
        let mut digit = |base: usize| (code % base, code /= base).0;
        let (output, sources): (_, Vec<usize>) =
            (digit(array.tiles), (1..=array.tiles).map(digit).collect());
        placement.set(LayerSetting::OutputTile, 0, output);
        (0..array.tiles).for_each(|unit| placement.set(LayerSetting::Source, unit, sources[unit]));
        let layer = |unit: usize| {
            let inputs =
                sources[unit].checked_sub(1).map_or(live_inputs, |below| tiles[below].len());
            let cut = |n: &Neuron| Neuron { weights: n.weights[..inputs].to_vec(), bias: n.bias };
            Layer::dense("tile", Shape::flat(inputs), tiles[unit].iter().map(cut).collect())
        };
        let path = std::iter::successors(Some(output), |&unit| sources[unit].checked_sub(1));
        let network = Network::new(path.collect::<Vec<_>>().into_iter().rev().map(layer).collect());
        placement.cut_into_beats(array, &network);
        driver.configure(&placement);
        placement.writes.clear();
        exercise(driver, &network, &placement, random, 3);
    }
}
