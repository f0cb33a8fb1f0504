//! How far a computed product is from the exact one.

use num_bigint::BigInt;
use rayon::prelude::*;

use super::matrix::{Matrix, Product};
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::{BLOCK, SCALE_NAN, SCALE_ONE};
use crate::blocks::float::number::Class;

/// Results whose inputs are not all finite have no exact value, and count in none of these.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Accuracy {
    pub compared: u64,
    /// How many equal the exact value rounded once.
    pub correctly_rounded: u64,
    /// The largest difference; infinite if a result overflowed.
    pub largest_error: f64,
    /// The largest exact value.
    pub largest_value: f64,
}

/// `integer × 2^unit`.
type Exact = (BigInt, i64);

/// The same for one number.
type Short = (i64, i64);

pub(super) fn measure(product: &Product, d: &Matrix) -> Accuracy {
    let (mode, output, inner) = (product.mode, product.mode.output, product.a.columns);
    let line = |of, line: usize, element: &dyn Fn(usize) -> Option<u64>| {
        let scales = product.scales(of, line);
        let factor = |i: usize| {
            let scale = scales.get(i / BLOCK).copied().unwrap_or(SCALE_ONE);
            let (integer, unit) = short(mode.input, element(i)?).filter(|_| scale != SCALE_NAN)?;
            let implicit = (mode.fraction_bits() - mode.input.fraction_bits()) as i64;
            Some((integer, unit + i64::from(scale) - i64::from(SCALE_ONE) - implicit))
        };
        (0..inner).map(factor).collect::<Option<Vec<Short>>>()
    };
    let (a, b) = (product.a, product.b);
    let rows: Vec<_> = (0..a.height()).map(|row| line(a, row, &|i| a.get(row, i))).collect();
    let columns: Vec<_> = (0..b.columns).map(|j| line(b, j, &|i| b.get(i, j))).collect();
    let one = |(index, &computed): (usize, &u64)| {
        let (row, column) = (index / d.columns, index % d.columns);
        let addend = exact(output, product.addend(row, column))?;
        let sum = add(addend, dot(rows[row].as_ref()?, columns[column].as_ref()?));
        let size =
            |(integer, unit): &Exact| f64::from_bits(Format::Fp64.round(integer, *unit).bits).abs();
        let rounded = output.round(&sum.0, sum.1).bits;
        let correct = rounded == computed || output.decode(rounded) == output.decode(computed);
        let largest_value = size(&sum);
        let error =
            exact(output, computed).map(|(integer, unit)| size(&add(sum, (-integer, unit))));
        let largest_error = error.unwrap_or(f64::INFINITY);
        Some(Accuracy {
            compared: 1,
            correctly_rounded: correct.into(),
            largest_error,
            largest_value,
        })
    };
    d.elements.par_iter().enumerate().filter_map(one).reduce(Accuracy::default, |x, y| Accuracy {
        compared: x.compared + y.compared,
        correctly_rounded: x.correctly_rounded + y.correctly_rounded,
        largest_error: x.largest_error.max(y.largest_error),
        largest_value: x.largest_value.max(y.largest_value),
    })
}

fn short(format: Format, bits: u64) -> Option<Short> {
    let Class::Finite { significand, exponent } = format.classify(bits) else { return None };
    let unit = if significand == 0 { 0 } else { exponent - format.fraction_bits() as i64 };
    Some((significand as i64 * if format.is_negative(bits) { -1 } else { 1 }, unit))
}

fn exact(format: Format, bits: u64) -> Option<Exact> {
    short(format, bits).map(|(integer, unit)| (integer.into(), unit))
}

/// Terms gather in 128 bits for as long as they fit, which is mostly to the end.
fn dot(a: &[Short], b: &[Short]) -> Exact {
    let lifted = |integer: i128, places: i64| {
        (i64::from(integer.unsigned_abs().leading_zeros()) > places + 2).then(|| integer << places)
    };
    let (mut total, mut part) = (Exact::default(), (0, 0));
    for (a, b) in a.iter().zip(b).filter(|(a, b)| a.0 != 0 && b.0 != 0) {
        let term = (i128::from(a.0) * i128::from(b.0), a.1 + b.1);
        let unit = term.1.min(part.1);
        match lifted(term.0, term.1 - unit).zip(lifted(part.0, part.1 - unit)) {
            Some((x, y)) => part = (x + y, unit),
            None => (total, part) = (add(total, (part.0.into(), part.1)), term),
        }
    }
    add(total, (part.0.into(), part.1))
}

fn add(x: Exact, y: Exact) -> Exact {
    let unit = x.1.min(y.1);
    ((x.0 << (x.1 - unit)) + (y.0 << (y.1 - unit)), unit)
}
