//! Tests of the model against `rustc_apfloat` and exact sums, and of what the stimulus reaches.

use std::collections::BTreeMap;

use num_bigint::{BigInt, Sign};
use rustc_apfloat::ieee::{BFloat, Double, Float8E4M3FN, Float8E5M2, Half, Single};
use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd};

use super::model::{Arithmetic, Flags, Operand};
use super::numbers::{addend, landmarks, operand, vector};
use super::{Mode, Window};
use crate::Random;
use crate::blocks::float::{Format, Subnormals};

/// Calls `$test::<T>(format, ...)` with the oracle's type for every format.
macro_rules! every_format {
    ($test:ident($($argument:expr),*)) => {
        $test::<Double>(Format::Fp64, $($argument),*);
        $test::<Single>(Format::Fp32, $($argument),*);
        $test::<Half>(Format::Fp16, $($argument),*);
        $test::<BFloat>(Format::Bf16, $($argument),*);
        $test::<Float8E5M2>(Format::E5m2, $($argument),*);
        $test::<Float8E4M3FN>(Format::E4m3, $($argument),*);
    };
}

fn arithmetic(format: Format, window: Window) -> Arithmetic {
    Arithmetic { input: format, output: format, window, subnormals: Subnormals::Keep }
}

fn case(arithmetic: &Arithmetic, terms: usize, random: &mut Random) -> (Vec<u64>, Vec<u64>, u64) {
    let (a, b) = (vector(arithmetic.input, terms, random), vector(arithmetic.input, terms, random));
    let c = addend(arithmetic, &a.clone().into(), &b.clone().into(), random);
    (a, b, c)
}

/// The oracle's answer, with its NaN made canonical.
fn answer<F: Float>(format: Format, result: StatusAnd<F>) -> (u64, Flags) {
    let has = |status| result.status.contains(status);
    let flags = Flags {
        invalid: has(Status::INVALID_OP),
        overflow: has(Status::OVERFLOW),
        inexact: has(Status::INEXACT),
    };
    (if result.value.is_nan() { format.nan() } else { result.value.to_bits() as u64 }, flags)
}

fn check_fma<F: Float>(format: Format, count: usize) {
    let random = &mut Random::new(1);
    let signed: Vec<u64> =
        landmarks(format).iter().flat_map(|&x| [x, x | format.sign_bit()]).collect();
    let edges = signed.iter().flat_map(|&a| signed.iter().map(move |&b| (a, b)));
    let edges = edges.flat_map(|(a, b)| signed.iter().map(move |&c| (vec![a], vec![b], c)));
    let others = (0..count).map(|_| case(&arithmetic(format, Window::Fused), 1, random));
    for (a, b, c) in edges.chain(others) {
        let [x, y, z] = [a[0], b[0], c].map(|bits| F::from_bits(bits.into()));
        let (bits, flags) = answer(format, x.mul_add(y, z));
        for window in [Window::Fused, Window::Exact] {
            let ours = arithmetic(format, window).dot(&a, &b, c);
            assert_eq!(
                ours,
                (bits, flags),
                "{format} {window}: {:#x} x {:#x} + {c:#x}",
                a[0],
                b[0]
            );
        }
    }
}

#[test]
fn one_product_is_a_fused_multiply_add() {
    every_format!(check_fma(30_000));
}

#[test]
#[ignore = "a million cases in each format"]
fn one_product_is_a_fused_multiply_add_at_length() {
    every_format!(check_fma(1_000_000));
}

/// `value × 2^1100`, which is whole for every finite `f64`.
fn scaled(value: f64) -> BigInt {
    let (field, fraction) = ((value.to_bits() >> 52 & 0x7ff) as usize, value.to_bits() % (1 << 52));
    let magnitude =
        BigInt::from(fraction + (u64::from(field > 0) << 52)) << (field.max(1) + 1100 - 1075);
    if value < 0.0 { -magnitude } else { magnitude }
}

/// The sum is made in big integers, and the oracle rounds it by reading it as hexadecimal text.
fn check_exact<F: Float>(output: Format, input: Option<Format>, count: usize) {
    let input = input.unwrap_or(output);
    let (arithmetic, random) =
        (Arithmetic { input, ..arithmetic(output, Window::Exact) }, &mut Random::new(2));
    let mut checked = 0;
    while checked < count {
        let (a, b, c) = case(&arithmetic, random.within(2..=16), random);
        let products = a.iter().zip(&b).map(|(&a, &b)| (input.decode(a), input.decode(b)));
        let terms: Vec<(f64, f64)> = products.chain([(output.decode(c), 1.0)]).collect();
        if terms.iter().any(|(x, y)| !x.is_finite() || !y.is_finite()) {
            continue;
        }
        let sum: BigInt = terms.iter().map(|&(x, y)| scaled(x) * scaled(y)).sum();
        let expected = if sum.sign() == Sign::NoSign {
            (output.zero(terms.iter().all(|(x, y)| (x * y).is_sign_negative())), Flags::default())
        } else {
            let text = format!("{sum:#x}p-2200");
            answer(output, F::from_str_r(&text, Round::NearestTiesToEven).unwrap())
        };
        assert_eq!(arithmetic.dot(&a, &b, c), expected, "{input}: {a:x?} . {b:x?} + {c:#x}");
        checked += 1;
    }
}

#[test]
fn the_exact_window_rounds_the_exact_sum() {
    every_format!(check_exact(None, 3000));
    check_exact::<Single>(Format::Fp32, Some(Format::Fp16), 2000);
    check_exact::<Half>(Format::Fp16, Some(Format::E4m3), 2000);
}

#[test]
#[ignore = "200,000 sums in each format"]
fn the_exact_window_rounds_the_exact_sum_at_length() {
    every_format!(check_exact(None, 200_000));
}

/// An element's value, from the OCP specification's table or from two's complement.
fn element(format: Format, bits: u64) -> f64 {
    const E2M1: [f64; 8] = [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0];
    match format {
        Format::E2m1 => E2M1[bits as usize % 8] * if bits < 8 { 1.0 } else { -1.0 },
        Format::Int8 => f64::from(bits as i8),
        Format::Int4 => f64::from((bits << 4) as i8 >> 4),
        _ => format.decode(bits),
    }
}

#[test]
fn the_exact_window_rounds_the_exact_sum_of_scaled_blocks() {
    let random = &mut Random::new(5);
    for input in [Format::E5m2, Format::E4m3, Format::E2m1, Format::Int8] {
        let arithmetic = Arithmetic { input, ..arithmetic(Format::Fp32, Window::Exact) };
        let mode =
            Mode { input, output: Format::Fp32, level: 0, terms: 64, columns: 1, scaled: true };
        let value = |of: &Operand, i: usize| {
            let implicit = if input == Format::Int8 { 6 } else { 0 };
            element(input, of.elements[i])
                * 2f64.powi(i32::from(of.scales[i / 32]) - 127 - implicit)
        };
        let mut checked = 0;
        while checked < 300 {
            let (a, b) = (operand(mode, random), operand(mode, random));
            let c = addend(&arithmetic, &a, &b, random);
            let (d, flags) = arithmetic.scaled_dot(&a, &b, c);
            let products = (0..64).map(|i| value(&a, i) * value(&b, i));
            let terms: Vec<f64> = products.chain([Format::Fp32.decode(c)]).collect();
            if a.scales.contains(&0xff) || b.scales.contains(&0xff) {
                assert_eq!(d, Format::Fp32.nan());
            } else if terms.iter().all(|term| term.is_finite()) {
                let sum: BigInt = terms.into_iter().map(scaled).sum();
                let rounded =
                    Single::from_str_r(&format!("{sum:#x}p-1100"), Round::NearestTiesToEven);
                let d = if sum.sign() == Sign::NoSign { d % Format::Fp32.sign_bit() } else { d };
                assert_eq!(
                    (d, flags),
                    answer(Format::Fp32, rounded.unwrap()),
                    "{a:x?} {b:x?} {c:#x}"
                );
                checked += 1;
            }
        }
    }
}

#[test]
fn integer_sums_wrap_as_i32_does() {
    let random = &mut Random::new(6);
    for input in [Format::Int8, Format::Int4] {
        let (arithmetic, mut wrapped) =
            (Arithmetic { input, ..arithmetic(Format::Int32, Window::Fused) }, 0);
        for _ in 0..2000 {
            let (a, b, c) = case(&arithmetic, 16, random);
            let sum: f64 =
                a.iter().zip(&b).map(|(&a, &b)| element(input, a) * element(input, b)).sum();
            let (d, overflow) = (c as i32).overflowing_add(sum as i32);
            assert_eq!(
                arithmetic.dot(&a, &b, c),
                (u64::from(d as u32), Flags { overflow, ..Flags::default() })
            );
            wrapped += usize::from(overflow);
        }
        assert!(wrapped > 100, "{wrapped}");
    }
}

fn check_conversions<F: Float + FloatConvert<Double>>(format: Format)
where
    Double: FloatConvert<F>,
{
    let random = &mut Random::new(3);
    for bits in (0..20_000).map(|_| vector(format, 1, random)[0]).collect::<Vec<_>>() {
        let wide: Double = F::from_bits(bits.into()).convert(&mut false).value;
        let value = format.decode(bits);
        assert!(
            wide.to_bits() == value.to_bits().into() || wide.is_nan() && value.is_nan(),
            "{bits:#x}"
        );
        // Halfway to the next number, or just beside that.
        let between = value / 2.0 + format.decode(bits.wrapping_add(1)) / 2.0;
        let between = between.to_bits().wrapping_add_signed(random.below(3) as i64 - 1);
        let (expected, _) =
            answer::<F>(format, Double::from_bits(between.into()).convert(&mut false));
        assert_eq!(format.encode(f64::from_bits(between)), expected, "{format}: {between:#x}");
    }
}

#[test]
fn conversions_agree() {
    every_format!(check_conversions());
}

#[test]
fn windows_cut_where_they_say() {
    let half = |value: f64| Format::Fp16.encode(value);
    // 4096 - 4096 + small leaves only what the window kept of the small term.
    let left = |window, small: f64| {
        let (d, flags) = arithmetic(Format::Fp16, window).dot(
            &[half(64.0), half(-64.0)],
            &[half(64.0); 2],
            half(small),
        );
        (Format::Fp16.decode(d), flags.inexact)
    };
    let power = |n| 2f64.powi(n);
    assert_eq!(left(Window::Fused, power(-10)), (power(-10), false));
    assert_eq!(left(Window::Fused, power(-14)), (power(12 - 23), true));
    assert_eq!(left(Window::Fused, power(-10) + power(-14)), (3.0 * power(-11), true));
    assert_eq!(left(Window::Narrow, -power(-14)), (-power(12 - 18), true));
    assert_eq!(left(Window::Exact, power(-24)), (power(-24), false));
    // 0 x huge has no say in where the window lies.
    let beside_zero =
        arithmetic(Format::Fp16, Window::Narrow).dot(&[0, half(1.0)], &[half(65504.0), 3], 0);
    assert_eq!(beside_zero, (3, Flags::default()));
}

#[test]
fn flushing_zeroes_subnormal_inputs_and_results() {
    let flush =
        Arithmetic { subnormals: Subnormals::Flush, ..arithmetic(Format::Fp16, Window::Fused) };
    let inexact = Flags { inexact: true, ..Flags::default() };
    assert_eq!(flush.dot(&[0x83ff], &[0x7bff], 0x8001), (0x8000, Flags::default()));
    assert_eq!(flush.dot(&[0x8400], &[0x3800], 0), (0x8000, inexact));
    assert_eq!(
        flush.dot(&[0x07ff], &[0x3800], 0),
        (0x0400, inexact),
        "rounds up to a normal number"
    );
    assert!(flush.dot(&[1], &[0x7c00], 0).1.invalid);
}

#[test]
fn random_cases_crowd_the_corners() {
    for (format, terms) in [(Format::Fp64, 4), (Format::Fp32, 8), (Format::Fp16, 16)] {
        let (arithmetic, random) = (arithmetic(format, Window::Fused), &mut Random::new(4));
        let mut seen = BTreeMap::new();
        for _ in 0..20_000 {
            let (a, b, c) = case(&arithmetic, terms, random);
            let (d, flags) = arithmetic.dot(&a, &b, c);
            let (value, size) = (format.decode(d), format.decode(c).abs());
            let finite =
                a.iter().chain(&b).chain([&c, &d]).all(|&bits| format.decode(bits).is_finite());
            let products = a
                .iter()
                .zip(&b)
                .map(|(&a, &b)| scaled(format.decode(a)) * scaled(format.decode(b)));
            let exact: BigInt = products.sum::<BigInt>() + (scaled(format.decode(c)) << 1100);
            let error: BigInt = &exact - (scaled(value) << 1100);
            let step: BigInt = (scaled(format.decode(d ^ 1)) - scaled(value)) << 1100;
            let is_power = d % (1 << format.fraction_bits()) == 0 && value != 0.0;
            for (corner, hit) in [
                ("subnormal in", a.iter().any(|&bits| format.is_subnormal(bits))),
                ("subnormal out", format.is_subnormal(d)),
                ("total cancellation", value == 0.0 && size > 0.0),
                ("near-total cancellation", value != 0.0 && value.abs() < size / 256.0),
                ("tie", finite && (&error * 2u8).magnitude() == step.magnitude()),
                (
                    "carry into the exponent",
                    finite && is_power && flags.inexact && error.sign() == -exact.sign(),
                ),
                ("overflow", flags.overflow),
                ("negative zero", d == format.sign_bit()),
                ("infinite term", value.is_infinite() && !flags.overflow),
                ("quiet NaN", value.is_nan() && !flags.invalid),
                ("invalid", flags.invalid),
            ] {
                *seen.entry(corner).or_insert(0) += usize::from(hit);
            }
        }
        assert!(seen.values().all(|&count| count >= 20), "{format}: {seen:?}");
    }
}
