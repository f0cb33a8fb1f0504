//! Selecting by mode, in hardware that several modes share.

use crate::netlist::{Bits, Signal, cat, lit, mux};

/// The value of the active mode, extended with zeros to the widest. Each choice is a one-bit
/// "this mode is active" and a value; if none is active, the last one is taken.
pub(crate) fn by_mode(choices: impl IntoIterator<Item = (Signal, Signal)>) -> Signal {
    let choices: Vec<_> = choices.into_iter().collect();
    let width = choices.iter().map(|(_, value)| value.width()).max().unwrap_or(0);
    let widened = choices.into_iter().rev().map(|(on, value)| (on, value.unsigned().resize(width)));
    widened.reduce(|(_, other), (on, value)| (on, mux(on, value, other))).map_or(lit(0, 0), |c| c.1)
}

/// Like [`by_mode`], for a reader that ignores bits beyond the active mode's own width. Those
/// come from another mode, which saves gating them.
pub(crate) fn overlay(choices: impl IntoIterator<Item = (Signal, Signal)>) -> Signal {
    let choices: Vec<_> = choices.into_iter().collect();
    let mut ends: Vec<usize> = choices.iter().map(|(_, value)| value.width()).collect();
    ends.push(0);
    ends.sort_unstable();
    ends.dedup();
    cat(ends.windows(2).map(|span| {
        let reaching = choices.iter().filter(|(_, value)| value.width() >= span[1]);
        by_mode(reaching.map(|&(on, value)| (on, value.slice(span[0], span[1] - span[0]))))
    }))
}

/// The active mode's constant, in `width` bits of two's complement.
pub(crate) fn constant_by_mode(
    width: usize,
    choices: impl IntoIterator<Item = (Signal, i64)>,
) -> Signal {
    by_mode(choices.into_iter().map(|(on, n)| (on, lit(width, Bits::signed(width, n.into())))))
}

/// One bit for each of `count` modes, from their code. Codes past the last select the last.
pub(crate) fn decode_mode(code: Signal, count: usize) -> Vec<Signal> {
    (0..count).map(|i| if i + 1 < count { code.eq(i) } else { code.ge(i) }).collect()
}
