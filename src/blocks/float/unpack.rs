//! Taking a floating-point number apart.

use super::{Format, Subnormals};
use crate::netlist::{Signal, cat, lit, net};

/// A number in the form that arithmetic wants.
///
/// | `special` | `nonzero` | class |
/// |---|---|---|
/// | 0 | 0 | zero |
/// | 0 | 1 | finite |
/// | 1 | 1 | infinity |
/// | 1 | 0 | NaN |
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unpacked {
    pub sign: Signal,
    pub special: Signal,
    pub nonzero: Signal,
    /// 1 for a signalling NaN.
    pub signalling: Signal,
    /// Biased; that of the smallest normal number for a subnormal one.
    pub exponent: Signal,
    /// With the hidden bit. A flushed subnormal keeps its bits here: go by `nonzero`.
    pub significand: Signal,
}

pub(crate) fn unpack(number: Signal, format: Format, subnormals: Subnormals) -> Unpacked {
    let (fraction, rest) = number.split(format.fraction_bits());
    let (field, sign) = rest.split(format.exponent_bits());
    net!(normal = field.any());
    net!(has_fraction = fraction.any());
    let (special, nan, signalling) = if format.has_infinity() {
        net!(special = field.all());
        net!(nan = special & has_fraction);
        (special, nan, nan & !fraction.msb())
    } else {
        net!(nan = cat([fraction, field]).all());
        (nan, nan, lit(1, 0))
    };
    let (nonzero, exponent, hidden) = match subnormals {
        Subnormals::Keep => {
            let (low, high) = field.split(1);
            (normal | has_fraction, cat([low | !high.any(), high]), normal)
        }
        Subnormals::Flush => (normal, field, lit(1, 1)),
    };
    Unpacked {
        sign,
        special,
        nonzero: (nonzero & !nan).named("nonzero"),
        signalling,
        exponent: exponent.named("exponent"),
        significand: cat([fraction, hidden]),
    }
}
