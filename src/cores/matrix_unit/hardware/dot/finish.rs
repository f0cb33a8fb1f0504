//! The end of an output: special values, rounding and flags.

use super::super::mode::{mode_input, mode_word};
use super::{Dot, Operands, Rounded};
use crate::blocks::float::microscaling::SCALE_BITS;
use crate::blocks::float::{Format, Rounding, Subnormals, Underflow, Unpacked, round};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_unit::Flag;
use crate::cores::matrix_unit::plan::Mode;
use crate::netlist::{Builder, Signal, any, cat, clog2, lit, mux, net};

/// What the classes of the terms say about their sum.
pub(super) struct Specials {
    nan: Signal,
    invalid: Signal,
    infinite: Signal,
    /// The sign of an infinite sum or, failing that, of a sum of zero.
    sign: Signal,
}

impl Specials {
    /// `present` has a bit for each product that the active mode has, and `opposed` for each whose
    /// sign is not that of `c`.
    pub fn find(
        dot: &Dot,
        from: &Operands,
        c: &Unpacked,
        present: Signal,
        opposed: Signal,
    ) -> Self {
        let Operands { a, b, .. } = *from;
        let (nan_factor, zero_times_infinity, infinite);
        if dot.modes.iter().any(|mode| mode.input.has_infinity()) {
            let [is_nan, is_zero, is_infinite] =
                [(true, false), (false, false), (true, true)].map(|class| {
                    let is = |flag: Signal, set: bool| if set { flag } else { !flag };
                    [a, b].map(|x| is(x.special, class.0) & is(x.nonzero, class.1))
                });
            nan_factor = is_nan[0] | is_nan[1];
            zero_times_infinity = is_infinite[0] & is_zero[1] | is_zero[0] & is_infinite[1];
            infinite = (a.special | b.special) & (a.nonzero & b.nonzero & present);
        } else {
            let none = lit(present.width(), 0);
            (nan_factor, zero_times_infinity, infinite) = (a.special | b.special, none, none);
        }
        net!(nan_factor = nan_factor & present);
        net!(zero_times_infinity = zero_times_infinity & present);
        net!(infinite = infinite);
        net!(infinity_like_c = (infinite & !opposed).any() | c.special & c.nonzero);
        net!(opposed_infinity = (infinite & opposed).any());
        net!(
            invalid = zero_times_infinity.any()
                | infinity_like_c & opposed_infinity
                | a.signalling
                | b.signalling
                | c.signalling
        );
        net!(all_negative = !(opposed & present).any() & c.sign);
        net!(infinity = infinity_like_c | opposed_infinity);
        let nan_input = nan_factor.any() | has_nan_scale(dot, from) | c.special & !c.nonzero;
        Self {
            nan: (invalid | nan_input).named("nan"),
            invalid,
            infinite: infinity,
            sign: mux(infinity, c.sign ^ opposed_infinity, all_negative).named("special_sign"),
        }
    }
}

fn has_nan_scale(dot: &Dot, from: &Operands) -> Signal {
    let in_mode = |(&on, mode): (&Signal, &Mode)| {
        let scales = cat([from.a, from.b].map(|it| it.scales.resize(mode.scale_bits())));
        (on, any(scales.chunks(SCALE_BITS).into_iter().map(Signal::all)))
    };
    by_mode(from.active.iter().zip(&dot.modes).map(in_mode)).named("nan_scale")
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
    /// 1 if `c` is subnormal, and the terms were aligned to it.
    pub lone_subnormal: Signal,
}

/// Rounds `total`, and drives the outputs `d` and `flags`.
pub(super) fn finish(
    m: &Builder,
    dot: &Dot,
    active: &[Signal],
    total: &Total,
    specials: &Specials,
) {
    let is_marked = underflow_is_marked(dot) && dot.plan.subnormals == Subnormals::Keep;
    let lone_subnormal = total.lone_subnormal.resize(usize::from(is_marked));
    let ports = [
        ("sum", total.sum, "two's complement, in units of the window's last place"),
        ("top", total.top, "the exponent that the terms were aligned to"),
        ("negate", total.negate, "the true sum has the other sign"),
        ("cut", total.cut, "an aligner lost a set bit"),
        (
            "lone_subnormal",
            lone_subnormal,
            "the sum is a subnormal c, and no other can be so small",
        ),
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
        let [sum, top, negate, cut, lone_subnormal, nan, invalid, infinite, sign] =
            ports.map(|(name, value, _)| m.input(name, value.width()));
        let specials = Specials { nan, invalid, infinite, sign };
        let float =
            rounded(dot, m, &active, &Total { sum, top, negate, cut, lone_subnormal }, &specials);
        let results = active.iter().zip(&dot.modes).map(|(&on, mode)| match mode.is_integer() {
            true => (on, wrap(sum)),
            false => (on, float(mode.output)),
        });
        let results: Vec<(Signal, Rounded)> = results.collect();
        m.output("d", overlay(results.iter().map(|(on, result)| (*on, result.d))));
        m.output("flags", by_mode(results.iter().map(|(on, result)| (*on, result.flags))));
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

/// Whether only `c` by itself can make a subnormal result.
fn underflow_is_marked(dot: &Dot) -> bool {
    dot.modes.iter().all(|mode| mode.is_integer() || !mode.products_underflow(dot.plan.window))
}

/// An integer result, from a sum that has 2^31 added.
pub(super) fn wrap(sum: Signal) -> Rounded {
    let (low, high) = sum.split(Format::Int32.bits());
    net!(d_int32 = low ^ lit(low.width(), Format::Int32.sign_bit()));
    Rounded { d: d_int32, flags: Flag::word(lit(1, 0), high.any().named("wraps"), lit(1, 0)) }
}

/// Builds the rounder of the floating modes, and returns what packs its result in a format.
fn rounded(
    dot: &Dot,
    m: &Builder,
    active: &[Signal],
    total: &Total,
    specials: &Specials,
) -> impl Fn(Format) -> Rounded + use<> {
    let window = dot.plan.window;
    let floats = || active.iter().copied().zip(&dot.modes).filter(|(_, mode)| !mode.is_integer());
    let rounding = |(active, mode): (Signal, &Mode)| {
        let scale = (mode.term_bias() + mode.places(window)) as i64;
        Rounding { active, format: mode.output, scale }
    };
    let formats: Vec<Rounding> = floats().map(rounding).collect();
    let mark = |(on, mode): (Signal, &Mode)| {
        (on, cat([lit(mode.places(window), 0), total.lone_subnormal]))
    };
    let underflow = match dot.plan.subnormals {
        _ if underflow_is_marked(dot) => Underflow::Marked(by_mode(floats().map(mark))),
        Subnormals::Keep => Underflow::Gradual,
        Subnormals::Flush => Underflow::Flush,
    };
    let needed = floats().map(|(_, mode)| mode.term_bits(window) + clog2(mode.terms + 1) + 1).max();
    let sum = total.sum.resize(total.sum.width().min(needed.unwrap_or(0)));
    let rounded = round(m, sum, total.top, &formats, underflow);

    m.comment(
        "Special values override the sum. One that rounds up to infinity has its code already.",
    );
    let Specials { nan, invalid, infinite, sign } = *specials;
    net!(finite = !nan & !infinite);
    net!(overflow = finite & rounded.overflow);
    net!(overridden = !finite | rounded.too_large);
    net!(sign = mux(finite & rounded.nonzero, sum.msb() ^ total.negate, sign) & !nan);
    net!(inexact = overflow | finite & (rounded.inexact | total.cut));
    let flags = Flag::word(invalid, overflow, inexact);
    move |format: Format| {
        let sign = if format.has_infinity() { sign } else { sign & finite & !overflow };
        let fields = rounded.fields.resize(format.bits() - 1);
        let constant = |code: u64| lit(fields.width(), code);
        let special = mux(nan, constant(format.nan()), constant(format.beyond_finite()));
        let fields = mux(overridden, special, fields).named(format!("fields_{format}"));
        Rounded { d: cat([fields, sign]).named(format!("d_{format}")), flags }
    }
}
