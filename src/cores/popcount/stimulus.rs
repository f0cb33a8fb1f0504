use super::Popcount;
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &Popcount, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let width = core.width;
    // Counts on either side of each power of two make the longest carries.
    let edges = (0..=width.ilog2()).flat_map(|bit| [(1 << bit) - 1, 1 << bit]);
    for ones in edges.chain([width - 1, width]) {
        word(core, vectors, &Bits::from_fn(width, |i| i < ones));
        word(core, vectors, &Bits::from_fn(width, |i| i >= width - ones));
    }
    for _ in 0..count {
        let density = random.fraction();
        word(core, vectors, &Bits::from_fn(width, |_| random.chance(density)));
    }
}

/// One word and its answer.
pub(super) fn word(core: &Popcount, vectors: &mut Vectors, bits: &Bits) {
    vectors.beat("in").set("bits", bits);
    vectors.beat("out").set("count", core.model(bits));
}
