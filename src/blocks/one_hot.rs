//! Masks with a bit for each of several things, of which often only one is set.

use super::{Priority, PriorityEncoder};
use crate::netlist::{Builder, Signal, cat};

/// From this width on, finding the lowest bit takes enough lines for a module.
const WIDE_MASK: usize = 16;

/// `mask` with only its lowest set bit.
pub(crate) fn lowest(m: &Builder, name: &str, mask: Signal) -> Signal {
    let encoder = PriorityEncoder::new(Priority::Lsb);
    if mask.width() < WIDE_MASK {
        return encoder.build(m, name, mask).grant;
    }
    let module = m.define("lowest", |m| {
        m.about("keeps only the lowest set bit of a mask.");
        m.output("one_hot", encoder.build(m, "pick", m.input("mask", mask.width())).grant);
    });
    m.instance(name, &module).connect("mask", mask).output("one_hot")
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
