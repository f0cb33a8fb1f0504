//! The end of an output: special values, rounding and flags.

use super::super::mode::{mode_input, mode_word};
use super::super::vector::Heads;
use super::Dot;
use crate::blocks::float::{Rounding, Unpacked, round};
use crate::blocks::modal::overlay;
use crate::cores::matrix_unit::Flag;
use crate::cores::matrix_unit::plan::Mode;
use crate::netlist::{Builder, Code, Signal, cat, lit, mux, net};

/// What the classes of the terms say about their sum.
pub(super) struct Specials {
    nan: Signal,
    invalid: Signal,
    infinite: Signal,
    /// The sign of an infinite sum or, failing that, of a sum of zero.
    sign: Signal,
}

impl Specials {
    /// `present` has a bit for each product that the active mode has.
    pub fn find(a: &Heads, b: &Heads, c: &Unpacked, present: Signal) -> Self {
        let [nan, zero, infinite] = [(true, false), (false, false), (true, true)].map(|class| {
            let is = |flag: Signal, set: bool| if set { flag } else { !flag };
            [a, b].map(|x| is(x.special, class.0) & is(x.nonzero, class.1))
        });
        net!(nan_factor = (nan[0] | nan[1]) & present);
        let undefined = (infinite[0] & zero[1] | zero[0] & infinite[1]) & present;
        net!(zero_times_infinity = undefined);
        net!(infinite = (a.special | b.special) & (a.nonzero & b.nonzero & present));
        net!(term_infinite = cat([infinite, c.special & c.nonzero]));
        net!(term_sign = cat([a.sign ^ b.sign, c.sign]));
        net!(plus_infinity = (term_infinite & !term_sign).any());
        net!(minus_infinity = (term_infinite & term_sign).any());
        net!(
            invalid = zero_times_infinity.any()
                | plus_infinity & minus_infinity
                | a.signalling
                | b.signalling
                | c.signalling
        );
        net!(all_negative = ((a.sign ^ b.sign) | !present).all() & c.sign);
        Self {
            nan: (invalid | nan_factor.any() | c.special & !c.nonzero).named("nan"),
            invalid,
            infinite: (plus_infinity | minus_infinity).named("infinity"),
            sign: (minus_infinity | all_negative).named("special_sign"),
        }
    }
}

/// The sum of the aligned terms.
pub(super) struct Total {
    /// In two's complement, with the window's last place as its unit.
    pub sum: Signal,
    /// The exponent that the terms were aligned to.
    pub top: Signal,
    /// 1 if the true sum is the negative of `sum`.
    pub negate: Signal,
    /// 1 if an aligner cut a term.
    pub cut: Signal,
}

/// Rounds `total`, and drives the outputs `d` and `flags`.
pub(super) fn finish(
    m: &Builder,
    dot: &Dot,
    active: &[Signal],
    total: &Total,
    specials: &Specials,
) {
    let ports = [
        ("sum", total.sum, "two's complement, in units of the window's last place"),
        ("top", total.top, "the exponent that the terms were aligned to"),
        ("negate", total.negate, "the true sum has the other sign"),
        ("cut", total.cut, "an aligner lost a set bit"),
        ("nan", specials.nan, "the result is NaN"),
        ("invalid", specials.invalid, ""),
        ("infinite", specials.infinite, "a term is infinite"),
        ("special_sign", specials.sign, "the sign of an infinite or zero sum"),
    ];
    let module = m.define(&dot.role("round"), |m| {
        m.about("normalises a sum, rounds it to nearest even, and packs the result.");
        m.document(&ports.map(|(name, _, note)| (name, note)));
        m.document(&[("flags", &Flag::note())]);
        let active = mode_input(m, &dot.modes);
        let [sum, top, negate, cut, nan, invalid, infinite, sign] =
            ports.map(|(name, value, _)| m.input(name, value.width()));
        let specials = Specials { nan, invalid, infinite, sign };
        build(dot, m, &active, &Total { sum, top, negate, cut }, &specials);
    });
    m.comment("Round.");
    let instance = m.instance("round", &module);
    instance.connect("mode", mode_word(active));
    for (name, value, _) in ports {
        instance.connect(name, value);
    }
    m.output("d", instance.output("d"));
    m.output("flags", instance.output("flags"));
}

fn build(dot: &Dot, m: &Builder, active: &[Signal], total: &Total, specials: &Specials) {
    m.comment("Take the magnitude.");
    let (low, negative) = total.sum.split(total.sum.width() - 1);
    net!(negative = negative);
    net!(flipped = low ^ negative.repeat(low.width()));
    net!(magnitude = flipped + negative.resize(low.width()));

    let rounding = |(&active, mode): (&Signal, &Mode)| {
        let scale = (mode.term_bias() + mode.places(dot.plan.window)) as i64;
        Rounding { active, format: mode.output, scale }
    };
    let formats: Vec<Rounding> = active.iter().zip(&dot.modes).map(rounding).collect();
    let rounded = round(m, magnitude, total.top, &formats, dot.plan.subnormals);

    m.comment("Special values override the sum.");
    net!(finite = !specials.nan & !specials.infinite);
    net!(overflow = finite & rounded.overflow);
    net!(beyond = !finite | overflow);
    let sign = mux(finite & rounded.nonzero, negative ^ total.negate, specials.sign);
    net!(sign = sign & !specials.nan);
    let pack = |(rounding, &fields): (&Rounding, &Signal)| {
        let format = rounding.format;
        let sign = if format.has_infinity() { sign } else { sign & !beyond };
        let constant = |code: u64| lit(fields.width(), code);
        let special = mux(specials.nan, constant(format.nan()), constant(format.beyond_finite()));
        let number = cat([mux(beyond, special, fields).named(format!("fields_{format}")), sign]);
        (rounding.active, number.named(format!("d_{format}")))
    };
    m.output("d", overlay(formats.iter().zip(&rounded.fields).map(pack)));
    net!(inexact = overflow | finite & (rounded.inexact | total.cut));
    let flag = |flag: &Flag| match flag {
        Flag::Invalid => specials.invalid,
        Flag::Overflow => overflow,
        Flag::Inexact => inexact,
    };
    m.output("flags", cat(Flag::ALL.iter().map(flag)));
}
