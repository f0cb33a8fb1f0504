use std::process::Command;

use coreloom::cores::Format::{self, Bf16, E4m3, E5m2, Fp16, Fp32, Fp64};
use coreloom::cores::{Leaf, MatrixUnit, MatrixUnitBuilder, MaxTreeStyle, Subnormals, Window};
use coreloom::netlist::Bits;
use coreloom::{Design, Outcome, Random, Simulator, Vectors};

use crate::support::{Ran, Sandbox};

fn unit(formats: &[Format], lanes: usize, devices: usize) -> MatrixUnitBuilder {
    MatrixUnit::builder().formats(formats.to_vec()).lanes(lanes).devices(devices)
}

fn verify(unit: MatrixUnitBuilder, count: usize) {
    let unit = unit.build().unwrap();
    let design = Design::new("mac", unit.clone());
    let result = design.test().simulator(Simulator::Builtin).count(count).verify();
    result.unwrap_or_else(|error| panic!("{unit:?}: {error}"));
}

fn pack(format: Format, numbers: impl IntoIterator<Item = u64>) -> Bits {
    Bits::concat(numbers.into_iter().map(|bits| Bits::new(format.bits(), bits.into())))
}

fn every_option(count: usize) {
    let lists: [&[Format]; 5] = [
        &[Fp32, Fp16],
        &[Fp64, Fp32, Bf16],
        &[Fp32, Bf16, Fp16, E4m3],
        &[Fp64, E5m2],
        &[Fp16, E5m2, E4m3],
    ];
    for (i, formats) in lists.into_iter().enumerate() {
        for window in [Window::Fused, Window::Narrow, Window::Exact] {
            let count =
                if window == Window::Exact && formats[0] == Fp64 { count / 8 } else { count };
            for (subnormals, wide) in [Subnormals::Keep, Subnormals::Flush]
                .into_iter()
                .flat_map(|s| [(s, false), (s, true)])
            {
                let unit = unit(formats, 1 + i % 3 / 2 * 2, 1 + i / 4).stages(2);
                verify(unit.window(window).subnormals(subnormals).wide_accumulate(wide), count);
            }
        }
    }
}

#[test]
fn every_format_window_and_option_matches_the_model() {
    every_option(60);
}

#[test]
#[ignore = "60 configurations at length"]
fn every_format_window_and_option_matches_the_model_at_length() {
    every_option(3000);
}

#[test]
fn each_format_works_alone_at_the_smallest_and_odd_sizes() {
    for format in [Fp64, Fp32, Fp16, Bf16, E5m2, E4m3] {
        for window in [Window::Fused, Window::Narrow] {
            verify(unit(&[format], 1, 1).window(window), 1000);
        }
        verify(unit(&[format], 5, 3).subnormals(Subnormals::Flush), 300);
    }
    verify(unit(&[Fp16, E4m3], 16, 1), 200);
    verify(unit(&[Fp16, E4m3], 1, 16), 200);
}

#[test]
fn structure_does_not_change_the_bits() {
    for stages in [0, 1, 2, 7, 32] {
        verify(unit(&[Fp32, Fp16], 2, 2).stages(stages), 300);
    }
    use MaxTreeStyle::{AllPairs, MsbFirst, MsbFirst2};
    for style in [MsbFirst, MsbFirst2, AllPairs] {
        verify(unit(&[Fp32, Fp16], 3, 1).max_style(style).leaf(Leaf::Wallace), 300);
    }
}

#[test]
fn every_pair_of_8_bit_numbers_matches_the_model() {
    let formats = [E5m2, E4m3];
    for subnormals in [Subnormals::Keep, Subnormals::Flush] {
        let unit = unit(&formats, 1, 16).subnormals(subnormals).stages(1).build().unwrap();
        let mut random = Random::new(5);
        let stimulus = |vectors: &mut Vectors| {
            for (mode, format) in formats.into_iter().enumerate() {
                for columns in (0..256).collect::<Vec<u64>>().chunks(16) {
                    for &b in columns {
                        vectors.beat("load").set("mode", mode).set("column", b);
                    }
                    // Once alone, and once with some other number added.
                    for (a, alone) in (0..256u64).flat_map(|a| [(a, true), (a, false)]) {
                        let c: Vec<u64> = (0..16)
                            .map(|_| if alone { 0x80 } else { random.word() % 256 })
                            .collect();
                        let results = columns
                            .iter()
                            .zip(&c)
                            .map(|(&b, &c)| unit.model(format, &[a], &[b], c).unwrap());
                        let (d, flags): (Vec<_>, Vec<_>) = results.unzip();
                        let flags = flags
                            .iter()
                            .flat_map(|f| [f.invalid, f.overflow, f.inexact])
                            .map(Bits::from);
                        vectors
                            .beat("op")
                            .set("mode", mode)
                            .set("swap", a == 0 && alone)
                            .set("a", a)
                            .set("c", pack(format, c));
                        vectors
                            .beat("result")
                            .set("d", pack(format, d))
                            .set("flags", Bits::concat(flags));
                    }
                }
            }
            Ok(())
        };
        let outcome = Design::new("mac", unit.clone())
            .test()
            .simulator(Simulator::Builtin)
            .steady()
            .play(stimulus);
        assert_eq!(outcome.unwrap().log.all("result").unwrap().len() * 16, 2 * 2 * 65_536);
    }
}

/// Loads a matrix of ones for each format, then gives `count` operations that change mode on every
/// clock. Each result must be the number of its terms.
fn count_terms(
    unit: &MatrixUnit,
    formats: &[Format],
    count: usize,
    simulator: Simulator,
) -> Outcome {
    let operate = |vectors: &mut Vectors, mode: usize, swap: bool| {
        let format = formats[mode];
        let (terms, columns) = unit.shape(format).unwrap();
        let ones = pack(format, vec![format.encode(1.0); terms]);
        for _ in (0..columns).filter(|_| swap) {
            vectors.beat("load").set("mode", mode).set("column", &ones);
        }
        vectors.beat("op").set("mode", mode).set("swap", swap).set("a", ones).set("c", 0u8);
        vectors
            .beat("result")
            .set("d", pack(format, vec![format.encode(terms as f64); columns]))
            .set("flags", 0u8);
    };
    let design = Design::new("mac", unit.clone());
    let outcome = design.test().simulator(simulator).steady().play(|vectors| {
        (0..formats.len() + count)
            .for_each(|i| operate(vectors, i % formats.len(), i < formats.len()));
        Ok(())
    });
    outcome.unwrap()
}

fn assert_one_a_clock(outcome: &Outcome, skip: usize, latency: usize) {
    let [ops, results] = ["op", "result"].map(|stream| outcome.log.all(stream).unwrap());
    for (i, (op, result)) in ops.iter().zip(&results).skip(skip).enumerate() {
        assert_eq!(op.cycle(), ops[skip].cycle() + i as u64);
        assert_eq!(result.cycle(), op.cycle() + latency as u64);
    }
}

#[test]
fn the_latency_is_the_number_of_stages() {
    for stages in [0, 1, 2, 17] {
        let unit = unit(&[Fp32, Fp16], 2, 1).stages(stages).build().unwrap();
        assert_one_a_clock(&count_terms(&unit, &[Fp32, Fp16], 40, Simulator::Builtin), 2, stages);
    }
}

#[test]
#[ignore = "a long Verilator build"]
fn the_patents_unit_does_16_64_and_256_products_a_clock_in_verilator() {
    let (unit, formats) =
        (MatrixUnit::builder().preset("patent").build().unwrap(), [Fp64, Fp32, Fp16]);
    assert_eq!(formats.map(|format| unit.shape(format).unwrap()), [(4, 4), (8, 8), (16, 16)]);
    assert_one_a_clock(&count_terms(&unit, &formats, 300, Simulator::Verilator), 3, unit.latency());
    Design::new("mac", unit).test().simulator(Simulator::Verilator).count(1500).verify().unwrap();
}

#[test]
fn loading_hides_behind_work() {
    let unit = unit(&[Fp16], 2, 4).build().unwrap();
    let design = Design::new("mac", unit.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        for step in 0..40u64 {
            let weight = Fp16.encode((step / 4) as f64);
            vectors.beat("load").set("column", weight);
            vectors.beat("op").set("swap", step % 4 == 0).set("a", Fp16.encode(1.0)).set("c", 0u8);
            vectors.beat("result").set("d", pack(Fp16, [weight; 4])).set("flags", 0u8);
        }
        Ok(())
    });
    assert_one_a_clock(&outcome.unwrap(), 0, unit.latency());
}

#[test]
fn no_unknown_reaches_a_result_in_icarus() {
    let unit = unit(&[Fp32, Fp16], 1, 1).stages(4).build().unwrap();
    Design::new("mac", unit).test().simulator(Simulator::Icarus).count(50).verify().unwrap();
}

/// Synthesis for ECP5 takes each module once, and stops when the DSP blocks are mapped.
fn assert_multipliers(unit: MatrixUnitBuilder, count: usize) {
    let sandbox = Sandbox::new();
    sandbox.write("mac.v", Design::new("mac", unit.stages(0).build().unwrap()).verilog().unwrap());
    let script = format!(
        "read_verilog mac.v; synth_ecp5 -noflatten -top mac -run :map_ram; flatten; \
        select -assert-count {count} t:MULT18X18D; select -assert-none t:$mul"
    );
    let mut yosys = Command::new("yosys");
    Ran::of(yosys.current_dir(sandbox.path(".")).args(["-q", "-p", &script])).exits(0);
}

#[test]
fn the_modes_share_the_multipliers() {
    assert_multipliers(unit(&[Fp32, Fp16], 1, 2), 8);
}

#[test]
#[ignore = "half a minute in Yosys"]
fn the_patents_three_modes_share_256_multipliers() {
    assert_multipliers(MatrixUnit::builder().preset("patent"), 256);
}

/// Plays the core's stimulus until every mode has given a million results.
fn a_million_results(unit: MatrixUnitBuilder, formats: &[Format]) {
    let unit = unit.build().unwrap();
    let columns: Vec<usize> = formats.iter().map(|&format| unit.shape(format).unwrap().1).collect();
    let count = 250_000 / columns[0];
    let outcome = Design::new("mac", unit)
        .test()
        .simulator(Simulator::Verilator)
        .steady()
        .count(count)
        .verify();
    let mut results = vec![0; formats.len()];
    for op in outcome.unwrap().log.beats("op").unwrap() {
        let mode = (op.unwrap().number("mode") as usize).min(formats.len() - 1);
        results[mode] += columns[mode];
    }
    println!("results in {formats:?}: {results:?}");
    assert!(results.iter().all(|&count| count >= 1_000_000), "{results:?}");
}

#[test]
#[ignore = "minutes in Verilator"]
fn a_million_results_in_each_mode_of_the_patents_unit() {
    a_million_results(MatrixUnit::builder().preset("patent"), &[Fp64, Fp32, Fp16]);
}

#[test]
#[ignore = "minutes in Verilator"]
fn a_million_results_in_each_other_format() {
    a_million_results(unit(&[Bf16, E5m2, E4m3], 4, 4), &[Bf16, E5m2, E4m3]);
}

#[test]
fn bad_lists_of_formats_are_refused() {
    for (unit, cause) in [
        (unit(&[], 1, 1), "lists 0 formats"),
        (unit(&[Fp64, Fp32, Fp16, Bf16, E4m3], 1, 1), "lists 5 formats"),
        (unit(&[Fp16, Fp32], 1, 1), "fp32 after the narrower fp16"),
        (unit(&[Fp16, Fp16], 1, 1), "fp16 twice"),
        (unit(&[Fp16, Bf16], 1, 1).wide_accumulate(true), "no wider format"),
    ] {
        let error = unit.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
