//! The shift-amount circuit and the aligners: they bring all terms of a sum to one exponent.

use super::super::vector::pieces;
use super::Dot;
use crate::blocks::adder::Addend;
use crate::blocks::modal::constant_by_mode;
use crate::blocks::shifter::{saturate_amount, shift_right_sticky};
use crate::blocks::{MaxTree, MaxTreeStyle};
use crate::cores::matrix_unit::Window;
use crate::netlist::{Builder, Signal, cat, lit, net};

/// The shift-amount circuit: the exponent to align to, and how far below it each term lies.
///
/// `exponents` and the bits of `nonzero` are in the order of the terms, `c` last.
pub(super) fn shift_amounts(
    m: &Builder,
    dot: &Dot,
    active: &[Signal],
    exponents: &[Signal],
    nonzero: Signal,
) -> (Signal, Vec<Signal>) {
    let widths: Vec<usize> = exponents.iter().map(|exponent| exponent.width()).collect();
    let width = widths[widths.len() - 1];
    if dot.plan.window == Window::Exact {
        let tops =
            active.iter().zip(&dot.modes).map(|(&on, mode)| (on, mode.top_exponent() as i64));
        net!(top = constant_by_mode(width, tops));
        let amount =
            |(i, &e): (usize, &Signal)| (top.resize(e.width()) - e).named(format!("amount{i}"));
        return (top, exponents.iter().enumerate().map(amount).collect());
    }
    let module = m.define(&dot.role("shift_amounts"), |m| {
        m.about(
            "finds the largest exponent of the non-zero terms, and each term's distance to it.",
        );
        m.document(&[
            ("exponent", "of each product, then of c"),
            ("amount", "places to shift right; past the window for a zero"),
        ]);
        let exponents = pieces(m.input("exponent", widths.iter().sum()), &widths);
        let nonzero = m.input("nonzero", widths.len()).bits();
        m.comment("The non-zero flag is the top bit of the comparison, so that a zero never wins.");
        let terms: Vec<(Signal, Signal)> = exponents.into_iter().zip(nonzero).collect();
        let top = largest(m, dot, &terms);
        m.output("top", top);
        m.comment("Subtract.");
        for (i, &(exponent, nonzero)) in terms.iter().enumerate() {
            let gap = (top.resize(exponent.width()) - exponent).named(format!("gap{i}"));
            m.output(&format!("amount{i}"), saturate_amount(gap, dot.places(i) + 1, !nonzero));
        }
    });
    let instance = m.instance("shift", &module);
    instance.connect("exponent", cat(exponents.to_vec())).connect("nonzero", nonzero);
    let amounts = (0..exponents.len()).map(|i| instance.output(&format!("amount{i}")));
    (instance.output("top"), amounts.collect())
}

/// The largest exponent whose flag is set. Exponents of one width meet first.
fn largest(m: &Builder, dot: &Dot, terms: &[(Signal, Signal)]) -> Signal {
    // Exponents are short and the pipeline hides the depth, so the plain tree measures best.
    let style = match dot.plan.max_style {
        MaxTreeStyle::Auto => MaxTreeStyle::Compare,
        style => style,
    };
    let mut terms = terms.to_vec();
    terms.sort_by_key(|(exponent, _)| exponent.width());
    let best = |name: &str, terms: &[(Signal, Signal)]| {
        let width = terms[terms.len() - 1].0.width();
        let key = |(i, &(exponent, flag)): (usize, &(Signal, Signal))| {
            cat([exponent.resize(width), flag]).named(format!("{name}_key{i}"))
        };
        let keys: Vec<Signal> = terms.iter().enumerate().map(key).collect();
        MaxTree::default().style(style).build(m, name, &keys).value.split(width)
    };
    let groups = terms.chunk_by(|a, b| a.0.width() == b.0.width());
    let winners: Vec<_> = groups.map(|g| best(&format!("max{}", g[0].0.width()), g)).collect();
    best("max", &winners).0
}

/// A term before alignment.
pub(super) struct Term {
    /// Placed in the window as if its exponent were the largest.
    pub magnitude: Signal,
    /// 1 if even that placing dropped a set bit. It may have no bits.
    pub dropped: Signal,
    pub nonzero: Signal,
    /// It may have no bits, for a term that is never negative.
    pub negative: Signal,
    pub amount: Signal,
}

/// Shifts a term into the window through an instance called `name`. Also gives 1 if bits were cut.
pub(super) fn align(m: &Builder, name: &str, window: Window, term: &Term) -> (Addend, Signal) {
    let width = term.magnitude.width();
    let kind = if term.negative.width() == 0 { "align_c" } else { "align" };
    let module = m.define(&format!("{kind}{width}"), |m| {
        m.about(match window {
            Window::Exact => "shifts one term to its place in the sum.",
            _ => "shifts one term into the window, rounding to odd.",
        });
        m.document(&[
            ("dropped", "the magnitude has already lost a set bit"),
            ("nonzero", "while 0, the magnitude is ignored"),
            ("aligned", "inverted if negative; the adder supplies the 1"),
            ("cut", "a set bit fell below the window"),
        ]);
        let magnitude = m.input("magnitude", width);
        let dropped = m.input("dropped", term.dropped.width());
        let nonzero = m.input("nonzero", 1);
        let negative = m.input("negative", term.negative.width());
        let amount = m.input("amount", term.amount.width());
        let flip = |bits: Signal| bits ^ negative.any().repeat(bits.width());
        if window == Window::Exact {
            return m.output(
                "aligned",
                flip(shift_right_sticky(magnitude.gate(nonzero), amount).value),
            );
        }
        let shifted = shift_right_sticky(magnitude, amount);
        net!(sticky = shifted.sticky | dropped.any());
        m.output("cut", sticky & nonzero);
        // A zero is shifted out of the window, so only the last bit needs clearing. The others are
        // flipped without waiting for it, which lets them share LUTs with the last shift.
        let (last, upper) = shifted.value.split(1);
        net!(odd = (last | sticky) & nonzero);
        m.output("aligned", cat([flip(odd), flip(upper).named("upper")]));
    });
    let instance = m.instance(name, &module);
    instance.connect("magnitude", term.magnitude).connect("dropped", term.dropped);
    instance.connect("nonzero", term.nonzero).connect("negative", term.negative);
    instance.connect("amount", term.amount);
    let cut = if window == Window::Exact { lit(1, 0) } else { instance.output("cut") };
    (Addend { negative: term.negative, flipped: instance.output("aligned") }, cut)
}
