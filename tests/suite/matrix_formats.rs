//! The matrix unit's integer and 4-bit formats, its accumulators and its block scales.

use std::process::Command;

use coreloom::cores::matrix_unit::Accumulator::{self, Bf16, Fp16, Fp32, Fp64};
use coreloom::cores::matrix_unit::Format::{self, E2m1, E4m3, E5m2, Int4, Int8, Int32};
use coreloom::cores::matrix_unit::{
    Driver, Matrix, MatrixUnit, MatrixUnitBuilder, Subnormals, Window,
};
use coreloom::{Design, Random, Simulator};

use crate::support::{Ran, Sandbox};

fn unit(formats: &[Format], lanes: usize) -> MatrixUnitBuilder {
    MatrixUnit::builder().formats(formats.to_vec()).lanes(lanes).devices(1).stages(2)
}

fn into(accumulator: Accumulator, formats: &[Format], lanes: usize) -> MatrixUnitBuilder {
    unit(formats, lanes).accumulate(Some(accumulator))
}

fn verify(unit: MatrixUnitBuilder, count: usize) {
    let unit = unit.build().unwrap();
    let result =
        Design::new("mac", unit.clone()).test().simulator(Simulator::Builtin).count(count).verify();
    result.unwrap_or_else(|error| panic!("{unit:?}: {error}"));
}

fn every_option(count: usize) {
    let units = [
        into(Fp32, &[Format::Fp16], 8),
        into(Fp16, &[Format::Fp32, Format::Bf16], 1),
        into(Fp64, &[E5m2, Int4], 2),
        into(Fp32, &[Format::Fp16, E4m3, Int8, Int4], 1),
        into(Bf16, &[Format::Bf16, Int8, E2m1], 1).block_scale(true),
        into(Fp16, &[E5m2, E4m3, Int4], 2).block_scale(true),
        unit(&[Format::Fp16, Int8, E4m3], 1).wide_accumulate(true),
    ];
    for unit in units {
        for window in [Window::Fused, Window::Narrow, Window::Exact] {
            let count = if window == Window::Exact { count / 4 } else { count };
            verify(unit.clone().window(window), count);
        }
        verify(unit.subnormals(Subnormals::Flush), count);
    }
    verify(unit(&[Int8, Int4], 3), count);
    verify(into(Fp32, &[E4m3], 32), count);
    // Two blocks in one mode, and one in the other.
    verify(into(Fp32, &[Int8, E2m1], 32).block_scale(true), count);
}

#[test]
fn every_accumulator_and_scale_matches_the_model() {
    every_option(40);
}

#[test]
#[ignore = "31 configurations at length"]
fn every_accumulator_and_scale_matches_the_model_at_length() {
    every_option(3000);
}

#[test]
#[ignore = "two Verilator builds"]
fn the_presets_match_the_model_in_verilator() {
    for preset in ["inference", "training"] {
        let design = Design::new("mac", MatrixUnit::builder().preset(preset).build().unwrap());
        design.test().simulator(Simulator::Verilator).count(3000).verify().unwrap();
    }
}

/// Every product in each of `formats`, with the mode changing on every clock.
fn every_pair(unit: MatrixUnitBuilder, formats: &[Format]) {
    let (unit, random) = (unit.devices(8).build().unwrap(), &mut Random::new(6));
    let design = Design::new("mac", unit.clone());
    let played = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        let mut driver = Driver::new(&unit, vectors);
        let numbers = 1 << formats[0].bits();
        for first in (0..numbers).step_by(8) {
            for (a, &format) in (0..numbers).flat_map(|a| formats.iter().map(move |it| (a, it))) {
                let (result, is_scaled) =
                    (unit.result_format(format)?, unit.block_scale() && format != Int4);
                let mut scales = |count| {
                    Vec::from_iter(
                        (0..count).filter(|_| is_scaled).map(|_| 120 + random.below(16) as u8),
                    )
                };
                if a == 0 {
                    driver.load(
                        format,
                        &Matrix::new(8, (first..first + 8).collect())?.with_scales(scales(8)),
                    )?;
                }
                let scale = scales(1);
                let c: Vec<u64> =
                    (0..8).map(|_| result.encode(random.below(9) as f64 * 0.75 - 3.0)).collect();
                driver.operate_scaled(format, (&[a], &scale), &c)?;
            }
        }
        Ok(())
    });
    let results = played.unwrap().log.all("result").unwrap().len();
    assert_eq!(8 * results, formats.len() << (2 * formats[0].bits()));
}

#[test]
fn every_pair_of_8_or_4_bits_matches_the_model() {
    for formats in [&[E5m2, E4m3, Int8][..], &[E2m1, Int4]] {
        for block_scale in [false, true] {
            every_pair(into(Fp32, formats, 1).block_scale(block_scale), formats);
        }
    }
}

#[test]
fn integers_wrap_and_scales_multiply() {
    let unit = unit(&[Int8, Int4], 2).build().unwrap();
    let sum = |c: f64| {
        let (d, flags) = unit.model(Int8, &[0x80, 0x7f], &[0x80, 0xff], Int32.encode(c)).unwrap();
        (Int32.decode(d), flags.overflow, flags.inexact)
    };
    assert_eq!(sum(-7.0), (16_250.0, false, false));
    assert_eq!(sum(2f64.powi(31) - 16_257.0), (-2f64.powi(31), true, false));

    let unit = into(Fp32, &[Int8, Int4], 2).block_scale(true).build().unwrap();
    let product = |scale: u8| {
        let (d, _) = unit.model_scaled(Int8, (&[0x80], &[scale]), (&[0x20], &[126]), 0).unwrap();
        Format::Fp32.decode(d)
    };
    assert_eq!(product(130), -2.0 * 8.0 * 0.5 * 0.5);
    assert!(product(0xff).is_nan());
    let error = unit.model_scaled(Int4, (&[1], &[127]), (&[1], &[]), 0).unwrap_err();
    assert!(error.to_string().contains("int4 mode has no scales"), "{error}");
}

#[test]
fn small_products_share_a_hard_multiplier_or_take_none() {
    let units = [(into(Fp32, &[E4m3, E2m1], 2), 0), (unit(&[Format::Fp16, E4m3], 1), 2)];
    for (unit, count) in units {
        let sandbox = Sandbox::new();
        sandbox.write("mac.v", Design::new("mac", unit.build().unwrap()).verilog().unwrap());
        let script = format!(
            "read_verilog mac.v; hierarchy -top mac; proc; flatten; select -assert-count {count} t:$mul"
        );
        Ran::of(Command::new("yosys").current_dir(sandbox.path(".")).args(["-q", "-p", &script]))
            .exits(0);
    }
}

#[test]
fn formats_that_do_not_go_together_are_refused() {
    for (unit, cause) in [
        (unit(&[Format::Fp64, Int4], 1), "fp64 and int4 cannot share an array"),
        (unit(&[E2m1], 1), "e2m1 needs `accumulate`"),
        (unit(&[Int32], 1), "int32"),
        (unit(&[E4m3], 1).block_scale(true), "needs `accumulate`"),
        (into(Fp32, &[Format::Fp16, Int4], 1).block_scale(true), "no format to act on"),
        (into(Fp32, &[Format::Fp16, E4m3], 3).block_scale(true), "e4m3 vectors of 6"),
        (into(Fp32, &[Int8], 1), "no floating mode"),
        (into(Fp32, &[Format::Fp16, E4m3], 1).wide_accumulate(true), "excludes wide_accumulate"),
        (unit(&[Format::Fp16, Int8], 1).wide_accumulate(true), "no wider format"),
    ] {
        let error = unit.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
