//! The public modules of the arithmetic, hashing, search and neural cores. Each driver's answers are
//! held to worked values here, and to the hardware by the simulation.

use coreloom::cores::{
    bloom_filter, bloom_index, cam, fnv_hash, matrix_system, matrix_unit, max_tree, multiplier,
    nearest_memory, neural_array, popcount, priority_encoder, search_memory, semantic_comparator,
};
use coreloom::{Core, Design, ErrorKind, Result, Simulator, Vectors};

use crate::support::Sandbox;

fn play<C: Core + Clone + 'static>(
    core: Result<C>,
    job: impl FnOnce(&C, &mut Vectors) -> Result<()>,
) {
    let core = core.unwrap();
    let design = Design::new("dut", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).play(|vectors| job(&core, vectors));
    assert!(outcome.unwrap().beats > 0);
}

#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error}");
}

#[test]
fn the_stateless_cores_answer_each_word() {
    play(popcount::Popcount::builder().width(9).stages(1).build(), |core, vectors| {
        assert_eq!(popcount::Driver::new(core, vectors).send(0x1f1u16), 6);
        Ok(())
    });
    for (scan, winners) in [(false, &[1][..]), (true, &[1, 4])] {
        play(
            priority_encoder::PriorityEncoder::builder().width(5).scan(scan).build(),
            |core, vectors| {
                let mut driver = priority_encoder::Driver::new(core, vectors);
                assert_eq!(driver.send(0b10010u8), winners);
                assert!(driver.send(0u8).is_empty());
                Ok(())
            },
        );
    }
    play(
        max_tree::MaxTree::builder().inputs(3).width(4).signed(true).index(true).build(),
        |core, vectors| {
            let mut driver = max_tree::Driver::new(core, vectors);
            refused(driver.send(&[1, 2]), "inputs = 3");
            refused(driver.send(&[1, 8, 2]), "8 does not fit");
            assert_eq!(driver.send(&[-8, -2, -2])?, (-2, 1));
            Ok(())
        },
    );
    play(multiplier::Multiplier::builder().width(16).build(), |core, vectors| {
        let result =
            multiplier::Driver::new(core, vectors).send(1, false, 0x0203u16, 0x0607_0405u32);
        assert_eq!(result.to_u64(), 23 + (33 << 17));
        Ok(())
    });
}

#[test]
fn a_word_that_is_too_wide_is_an_error() {
    let core =
        priority_encoder::PriorityEncoder::builder().width(4).leading_zeros(true).build().unwrap();
    let outcome =
        Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
            priority_encoder::Driver::new(&core, vectors).send(0xffu8);
            Ok(())
        });
    refused(outcome.map(drop), "does not fit");
}

#[test]
fn keys_are_hashed_and_placed() {
    play(fnv_hash::FnvHash::builder().hash_bits(32).bytes_per_cycle(4).build(), |core, vectors| {
        assert_eq!(fnv_hash::Driver::new(core, vectors).send(b"foobar").to_u64(), 0xbf9c_f968);
        Ok(())
    });
    play(bloom_index::BloomIndex::builder().num_hashes(3).build(), |core, vectors| {
        assert_eq!(bloom_index::Driver::new(core, vectors).send(b"ball"), [54288, 63355, 45485]);
        Ok(())
    });
}

#[test]
fn a_filters_lanes_share_their_keys_after_a_merge() {
    use bloom_filter::{BloomFilter, Command, Driver};
    play(BloomFilter::builder().filter_bits(64).num_hashes(3).lanes(2).build(), |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        refused(driver.insert(2, b"ball"), "no lane 2");
        for key in ["soccerplayer", "kick", "ball"] {
            driver.insert(0, key.as_bytes())?;
        }
        assert!(!driver.query(1, b"ball")?);
        driver.command(Command::Merge, 0, 0);
        assert!(driver.query(1, b"ball")?);
        assert_eq!(driver.command(Command::Read, 1, 0), 0x0200_1500);
        Ok(())
    });
}

#[test]
fn a_cam_finds_what_was_written_until_it_is_erased() {
    play(
        cam::Cam::builder().entries(3).key_bits(8).value_bits(4).ternary(true).build(),
        |core, vectors| {
            let mut driver = cam::Driver::new(core, vectors);
            driver.write(0, 0xa7u8, 0xffu8, 1u8);
            driver.write(2, 0xa0u8, 0xf0u8, 9u8);
            let summary = |found: cam::Match| (found.index, found.multiple, found.value.to_u64());
            assert_eq!(driver.look_up(0xa7u8).map(summary), Some((0, true, 1)));
            driver.erase(0);
            assert_eq!(driver.look_up(0xa7u8).map(summary), Some((2, false, 9)));
            assert_eq!(driver.look_up(0xb7u8), None);
            Ok(())
        },
    );
}

const HALF: matrix_unit::Format = matrix_unit::Format::Fp16;

fn matrix(columns: usize, values: &[f64]) -> matrix_unit::Matrix {
    matrix_unit::Matrix::new(columns, values.iter().map(|&value| HALF.encode(value)).collect())
        .unwrap()
}

#[test]
fn a_matrix_unit_takes_single_operations_and_whole_products() {
    use matrix_unit::{Driver, Format, MatrixUnit};
    play(
        MatrixUnit::builder().formats(vec![HALF]).lanes(2).devices(1).stages(3).build(),
        |core, vectors| {
            let (mut driver, column) = (Driver::new(core, vectors), matrix(1, &[4.0, -1.0]));
            refused(driver.load(Format::Fp32, &column), "no fp32 mode");
            refused(driver.load(HALF, &matrix(2, &[4.0, -1.0])), "b is 1 x 2");
            driver.load(HALF, &column)?;
            refused(driver.load(HALF, &column), "not in use yet");
            refused(driver.operate(HALF, &[0], &[0]), "1 and 1 elements");
            refused(driver.operate(HALF, &[0, 1 << 16], &[0]), "wider than");
            let d =
                driver.operate(HALF, &[1.5, 2.0].map(|a| HALF.encode(a)), &[HALF.encode(0.25)])?;
            assert_eq!((HALF.decode(d[0].0), d[0].1.inexact), (4.25, false));

            let (a, b) = (
                matrix(3, &[1.0, 2.0, 3.0, 0.0, 1.0, 0.0]),
                matrix(2, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
            );
            let d = driver.multiply(HALF, &a, &b, Some(&matrix(2, &[0.5, 0.0])))?;
            assert_eq!(d, matrix(2, &[22.5, 28.0, 3.5, 4.0]));
            Ok(())
        },
    );
}

#[test]
fn a_matrix_system_answers_as_its_model_does() {
    use matrix_system::{Command, Driver, MatrixSystem, Model};
    play(
        MatrixSystem::builder().formats(vec![HALF]).devices(1).words(8).stages(2).build(),
        |core, vectors| {
            let (mut driver, mut model) = (Driver::new(core, vectors), Model::new(core));
            refused(driver.send(&Command::Read { a: 0 }), "before it is written");
            let (a, b) = (matrix(2, &[1.0, 2.0]), matrix(1, &[4.0, 5.0]));
            let (tiling, mut responses) = (core.tile(HALF, &a, &b, None)?, Vec::new());
            for command in tiling.commands() {
                let response = driver.send(&command)?;
                assert_eq!(response, model.execute(&command)?);
                responses.extend(response.map(|response| response.data));
            }
            assert_eq!(tiling.gather(responses)?, matrix(1, &[14.0]));
            Ok(())
        },
    );
}

#[test]
fn a_comparator_sums_shared_terms_and_shows_its_rows() {
    use semantic_comparator::{Driver, Lookup, SemanticComparator};
    for lookup in [Lookup::Cam, Lookup::Scan] {
        let core = SemanticComparator::builder().max_rows(4).lanes(2).filter_bits(64).num_hashes(2);
        play(core.hash_bits(32).lookup(lookup).build(), |core, vectors| {
            let mut driver = Driver::new(core, vectors);
            driver.load(&[("kick", 3), ("foobar", 4)]);
            assert_eq!(driver.compare(&[("foobar", 5), ("look", 6)], false).sum, 20);
            assert_eq!(driver.compare(&[("kick", 2)], true).sum, 26);
            let row = driver.read_row(1).map(|(id, weight)| (id.to_u64(), weight));
            assert_eq!((row, driver.read_row(2)), (Some((0xbf9c_f968, 4)), None));
            Ok(())
        });
    }
}

#[test]
fn a_nearest_memory_ranks_by_the_distance_that_it_has() {
    use nearest_memory::{Distance, Driver, Metric, NearestMemory, Op, Query};
    let core = || NearestMemory::builder().rows(2).cols(2).dims_per_element(1).word_bits(3);
    play(core().build(), |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.configure(core.switches(2))?;
        refused(driver.store(2, &[0, 0]), "no vector 2");
        refused(driver.store(0, &[0, 8]), "word_bits = 3");
        refused(driver.query(&[], Query::nearest(1)), "0 words");
        driver.store(0, &[0, 4])?;
        driver.store(1, &[2, 3])?;
        assert_eq!(driver.access(Op::Read, 3, 0), Some(3));
        assert_eq!(driver.query(&[0, 0], Query::nearest(1000))?, [(1, 13), (0, 16)]);
        let near = Query::nearest(2).distance(Distance::Manhattan).limit(4);
        assert_eq!(driver.query(&[0, 0], near)?, [(0, 4)]);
        Ok(())
    });
    play(core().metric(Metric::Manhattan).reconfigurable(false).build(), |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        refused(driver.configure(core.switches(2)), "fixed");
        driver.store(3, &[5])?;
        assert_eq!(driver.query(&[2], Query::nearest(1))?, [(3, 3)]);
        Ok(())
    });
}

#[test]
fn a_search_memory_is_loaded_searched_and_unloaded() {
    use search_memory::{Driver, Instruction, Op, Program, SearchMemory};
    play(SearchMemory::builder().cells(2).depth(4).build(), |core, vectors| {
        let (mut driver, text) = (Driver::new(core, vectors), b"ABABABCD".map(u32::from));
        refused(driver.load(1, text), "no loader 1");
        refused(driver.send(1, &Instruction::new(Op::Nop)), "no host 1");
        refused(driver.send(0, &Instruction::new(Op::Load)), "Load");
        refused(driver.send(0, &Instruction::new(Op::Char)), "takes 1 arguments");
        assert!(driver.send(0, &Instruction::new(Op::Check))?.error);
        assert!(!driver.load(0, text)?.spill);
        assert_eq!(
            driver.run(&Program::find(core, b"ABA"))?[3].bytes,
            [(0, 3, 0x42), (1, 1, 0x42)]
        );
        assert_eq!(driver.unload(0)?, text);
        Ok(())
    });
}

#[test]
fn a_network_from_memory_runs_on_the_array() {
    use neural_array::{Driver, Network, NeuralArray};
    // The first output looks at the lower threshold's channel, and the second at the higher one's.
    let network = Network::builder(2, 3, 1).thresholds(&[2.0, 6.0]).convolution(
        (1, 2),
        1,
        0,
        &[1, 1, 0, 0, 0, 0, 1, -1],
        &[0, -1],
    );
    let (convolved, sample) = (network.clone().build().unwrap(), [9.0, 3.0, 0.0, 0.0, 0.0, 7.0]);
    let deeper =
        network.dense(&[1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1], &[0, 5]).build().unwrap();
    play(
        NeuralArray::builder()
            .rows(2)
            .cols(2)
            .cores(1)
            .weight_depth(16)
            .act_depth(16)
            .bias_depth(4)
            .build(),
        |core, vectors| {
            let mut driver = Driver::new(core, vectors);
            refused(driver.infer(&sample), "no network");
            driver.load(&convolved)?;
            refused(driver.infer(&[1.0]), "takes 6 numbers");
            assert_eq!(driver.infer(&sample)?.sums, [2, 1, 0, -1, -2, -1, 0, -3]);
            driver.load(&deeper)?;
            let answer = driver.infer(&sample)?;
            assert_eq!((answer.class, answer.sums), (1, vec![2, 3]));
            Ok(())
        },
    );
}

#[test]
fn a_network_that_makes_no_sense_is_refused() {
    let start = || neural_array::Network::builder(2, 2, 1);
    refused(start().build(), "0 layers");
    refused(start().dense(&[1; 3], &[0]).build(), "3 weights for 1 biases");
    refused(start().dense(&[1; 4], &[0]).dense(&[2], &[0]).build(), "layer `1`");
    refused(start().dense(&[], &[]).build(), "the output has");
    refused(start().thresholds(&[f64::NAN]).dense(&[1; 4], &[0]).build(), "threshold");
    for (kernel, stride, padding) in
        [((3, 1), 1, 0), ((0, 1), 1, 0), ((1, 1), 0, 0), ((1, 1), 1, usize::MAX)]
    {
        refused(start().convolution(kernel, stride, padding, &[1], &[0]).build(), "has no place");
    }
    refused(
        neural_array::Network::builder(usize::MAX, 0, 2).dense(&[], &[0]).build(),
        "the input has",
    );
}

#[test]
fn the_described_registers_hold_every_write_of_a_network() {
    use neural_array::{Arch, ArraySetting, MaskTiming, Network, NeuralArray, Table, Topology};
    let network = Network::builder(1, 1, 20)
        .dense(&[1; 400], &[0; 20])
        .dense(&[1; 40], &[0; 2])
        .build()
        .unwrap();
    let start = NeuralArray::builder;
    for (keys, core) in [
        ("rows=20", start().rows(20)),
        (
            "arch=parallel --set topology=switched",
            start().arch(Arch::Parallel).topology(Topology::Switched),
        ),
        (
            "arch=serial_pair --set mask_timing=interleaved",
            start().arch(Arch::SerialPair).mask_timing(MaskTiming::Interleaved),
        ),
    ] {
        let described =
            Sandbox::new().run(&format!("describe neural_array --set {keys} --json")).json();
        let registers = described["registers"].as_array().unwrap();
        for (address, _) in core.build().unwrap().writes(&network).unwrap() {
            let holds = |register: &&serde_json::Value| {
                let [first, bits, rows, stride] = ["address", "bits", "rows", "stride"]
                    .map(|key| register[key].as_u64().unwrap());
                u64::from(address)
                    .checked_sub(first)
                    .is_some_and(|at| at / stride < rows && at % stride < bits.div_ceil(32))
            };
            assert_eq!(registers.iter().filter(holds).count(), 1, "{keys}: {address:#x}");
        }
    }
    let core = start().build().unwrap();
    let words = core.address(0, Table::Settings, ArraySetting::InputWords as usize, 0).unwrap();
    assert!(core.writes(&network).unwrap().contains(&(words, 2)));
    assert_eq!(core.address(2, Table::Biases, 0, 0), None);
}
