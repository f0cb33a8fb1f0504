//! Masks with a bit for each of several things, of which often only one is set.

use super::{Priority, PriorityEncoder};
use crate::netlist::{Builder, Signal, cat};

/// `mask` with only its lowest set bit.
pub(crate) fn lowest(m: &Builder, name: &str, mask: Signal) -> Signal {
    PriorityEncoder::new(Priority::Lsb).build(m, name, mask).grant
}

/// A bit for each of `values`: whether it equals `wanted`.
pub(crate) fn equal_to(values: &[Signal], wanted: Signal) -> Signal {
    cat(values.iter().map(|value| value.eq(wanted)))
}

/// `word` as `count` equal parts, which may have no bits.
pub(crate) fn parts(word: Signal, count: usize) -> Vec<Signal> {
    let width = word.width() / count;
    (0..count).map(|i| word.slice(i * width, width)).collect()
}

/// Consecutive fields of `word`, lowest first.
pub(crate) fn fields<const N: usize>(word: Signal, widths: [usize; N]) -> [Signal; N] {
    let mut low = 0;
    widths.map(|width| {
        low += width;
        word.slice(low - width, width)
    })
}
