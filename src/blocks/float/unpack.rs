//! Taking a number apart.

use super::{Format, Subnormals};
use crate::blocks::modal::by_mode;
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
    /// Biased; that of the smallest normal number for a subnormal one. An integer has one bit, 0.
    pub exponent: Signal,
    /// With the hidden bit. A flushed subnormal keeps its bits here: go by `nonzero`.
    pub significand: Signal,
}

impl Unpacked {
    /// That of the active mode, as `<name>_<field>`.
    pub fn by_mode(name: &str, choices: &[(Signal, Self)]) -> Self {
        let pick = |field: &str, of: fn(&Self) -> Signal| {
            by_mode(choices.iter().map(|(on, number)| (*on, of(number))))
                .named(format!("{name}_{field}"))
        };
        Self {
            sign: pick("sign", |it| it.sign),
            special: pick("special", |it| it.special),
            nonzero: pick("nonzero", |it| it.nonzero),
            signalling: pick("signalling", |it| it.signalling),
            exponent: pick("exponent", |it| it.exponent),
            significand: pick("significand", |it| it.significand),
        }
    }
}

pub(crate) fn unpack(number: Signal, format: Format, subnormals: Subnormals) -> Unpacked {
    if format.is_integer() {
        return unpack_integer(number);
    }
    let (fraction, rest) = number.split(format.fraction_bits());
    let (field, sign) = rest.split(format.exponent_bits());
    net!(normal = field.any());
    net!(has_fraction = fraction.any());
    let (special, nan, signalling) = if format.has_infinity() {
        net!(special = field.all());
        net!(nan = special & has_fraction);
        (special, nan, nan & !fraction.msb())
    } else if format.has_nan() {
        net!(nan = cat([fraction, field]).all());
        (nan, nan, lit(1, 0))
    } else {
        (lit(1, 0), lit(1, 0), lit(1, 0))
    };
    let (nonzero, exponent, hidden) = match subnormals {
        Subnormals::Keep => {
            let (low, high) = field.split(1);
            (normal | has_fraction, cat([low | !normal, high]), normal)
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

fn unpack_integer(number: Signal) -> Unpacked {
    let (sign, width, zero) = (number.msb(), number.width(), lit(1, 0));
    net!(magnitude = (number ^ sign.repeat(width)) + sign.resize(width));
    net!(nonzero = number.any());
    Unpacked {
        sign,
        special: zero,
        nonzero,
        signalling: zero,
        exponent: zero,
        significand: magnitude,
    }
}
