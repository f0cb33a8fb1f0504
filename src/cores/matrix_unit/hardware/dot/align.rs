//! The aligners: they bring all terms of a sum to one exponent.

use crate::blocks::adder::Addend;
use crate::blocks::shifter::shift_right_sticky;
use crate::cores::matrix_unit::Window;
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

/// A term before alignment.
pub(super) struct Term {
    /// With `padding` zeros below it, this is placed in the window as if its exponent were the largest.
    pub magnitude: Signal,
    pub padding: usize,
    /// 1 if even that placing dropped a set bit. It may have no bits.
    pub dropped: Signal,
    /// It has no bits if a term that is zero has a magnitude of zero.
    pub nonzero: Signal,
    /// It may have no bits, for a term that is never negative.
    pub negative: Signal,
    pub amount: Signal,
}

/// Shifts a term into the window through an instance called `name`. Also gives 1 if bits were cut.
pub(super) fn align(m: &Builder, name: &str, window: Window, term: &Term) -> (Addend, Signal) {
    let (padding, width) = (term.padding, term.padding + term.magnitude.width());
    let kind = if term.negative.width() == 0 { "align_c" } else { "align" };
    let module = m.define(&format!("{kind}{width}"), |m| {
        m.about(match window {
            Window::Exact => "shifts one term to its place in the sum.",
            _ => "shifts one term into the window, rounding to odd.",
        });
        m.document(&[
            ("magnitude", "starts at the top of the window"),
            ("dropped", "the magnitude has already lost a set bit"),
            ("nonzero", "while 0, the magnitude is ignored"),
            ("aligned", "inverted if negative; the adder supplies the 1"),
            ("cut", "a set bit fell below the window"),
        ]);
        let magnitude = m.input("magnitude", term.magnitude.width());
        let dropped = m.input("dropped", term.dropped.width());
        let nonzero = m.input("nonzero", term.nonzero.width()).all();
        let negative = m.input("negative", term.negative.width()).any();
        let amount = m.input("amount", term.amount.width());
        if window == Window::Exact {
            let shifted = shift_right_sticky(magnitude.gate(nonzero), padding, amount).value;
            return m.output("aligned", shifted ^ negative.repeat(width));
        }
        let (short, long) = amount.split(amount.width() - 1);
        let shifted = shift_right_sticky(magnitude, padding, short);
        let (low, high) = shifted.value.split(width.min(1 << short.width()));
        let ((near_last, near), (far_last, far)) =
            (shifted.value.split(1), high.resize(width).split(1));
        net!(sticky = shifted.sticky | long & low.any() | dropped.any());
        m.output("cut", sticky & nonzero);
        // A term to ignore is shifted out of the window, so only the last bit needs clearing.
        net!(odd = (mux(long, far_last, near_last) | sticky) & nonzero);
        // As gates, the longest step and the flip are one LUT, which a pipeline does not cut.
        let taken = long.repeat(near.width());
        net!(upper = (far & taken | near & !taken) ^ negative.repeat(near.width()));
        m.output("aligned", cat([odd ^ negative, upper]));
    });
    let instance = m.instance(name, &module);
    instance.connect("magnitude", term.magnitude).connect("dropped", term.dropped);
    instance.connect("nonzero", term.nonzero).connect("negative", term.negative);
    instance.connect("amount", term.amount);
    let cut = if window == Window::Exact { lit(1, 0) } else { instance.output("cut") };
    (Addend { negative: term.negative, flipped: instance.output("aligned") }, cut)
}
