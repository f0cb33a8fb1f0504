use super::{Driver, Popcount};
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &Popcount, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let (mut driver, width) = (Driver::new(core, vectors), core.width);
    // Counts on either side of each power of two make the longest carries.
    let edges = (0..=width.ilog2()).flat_map(|bit| [(1 << bit) - 1, 1 << bit]);
    for ones in edges.chain([width - 1, width]) {
        driver.send(Bits::from_fn(width, |i| i < ones));
        driver.send(Bits::from_fn(width, |i| i >= width - ones));
    }
    for _ in 0..count {
        let density = random.fraction();
        driver.send(Bits::from_fn(width, |_| random.chance(density)));
    }
}
