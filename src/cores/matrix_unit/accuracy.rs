//! How far a computed product is from the exact one.

use num_bigint::BigInt;
use rayon::prelude::*;

use super::matrix::{Matrix, Product};
use crate::blocks::float::Format;
use crate::blocks::float::number::{Class, signed};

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

pub(super) fn measure(product: &Product, d: &Matrix) -> Accuracy {
    let (input, output) = (product.mode.input, product.mode.output);
    let one = |(index, &computed): (usize, &u64)| {
        let (row, column) = (index / d.columns, index % d.columns);
        let mut sum = exact(output, product.addend(row, column))?;
        for i in 0..product.a.columns {
            let (a, b) =
                (exact(input, product.a.get(row, i)?)?, exact(input, product.b.get(i, column)?)?);
            sum = add(sum, (a.0 * b.0, a.1 + b.1));
        }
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

fn exact(format: Format, bits: u64) -> Option<Exact> {
    let Class::Finite { significand, exponent } = format.classify(bits) else { return None };
    let unit = if significand == 0 { 0 } else { exponent - format.fraction_bits() as i64 };
    Some((signed(format.is_negative(bits), significand.into()), unit))
}

fn add(x: Exact, y: Exact) -> Exact {
    let unit = x.1.min(y.1);
    ((x.0 << (x.1 - unit)) + (y.0 << (y.1 - unit)), unit)
}
