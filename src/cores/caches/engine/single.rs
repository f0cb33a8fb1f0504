//! An access that is one beat of the bus: an uncached one, or a store that is written through.

use super::Shape;
use crate::blocks::axi::Burst;
use crate::blocks::one_hot::parts;
use crate::netlist::{Signal, cat, clog2, lit, mux};

#[derive(Clone, Copy)]
pub(crate) struct Single {
    pub address: Signal,
    size: Signal,
    is_uncached: Signal,
}

impl Single {
    /// An access to the `strobes` of the bus's `word`. If it `is_uncached`, it starts at the first of
    /// those bytes, and has the least size that holds them all. Otherwise it is of the whole word.
    pub fn new(
        shape: Shape,
        name: &str,
        is_uncached: Signal,
        word: Signal,
        strobes: Signal,
    ) -> Self {
        let bits = clog2(shape.bus_bits / 8);
        let (mut first, mut size) = (lit(clog2(shape.sizes.word_bits / 8), 0), lit(3, bits));
        if is_uncached.as_constant().is_none() && bits > 0 {
            let strobes = strobes.gate(is_uncached).named(format!("{name}_bytes"));
            let lower = |above, (byte, is_used)| mux(is_used, lit(bits, byte), above);
            first = strobes.bits().into_iter().enumerate().rev().fold(first, lower);
            for smaller in (0..bits).rev() {
                let blocks =
                    cat(parts(strobes, 1 << (bits - smaller)).into_iter().map(Signal::any));
                let is_one_block = blocks.any() & !(blocks & (blocks - 1)).any();
                size = mux(is_one_block, smaller, size);
            }
            (first, size) =
                (first.named(format!("{name}_first_byte")), size.named(format!("{name}_size")));
        }
        Self { address: cat([first, word]), size, is_uncached }
    }

    /// This access while `is_single`. The burst's address is for the caller to replace otherwise.
    pub fn burst(self, is_single: Signal) -> Burst {
        Burst { address: self.address, is_single, size: self.size, is_device: self.is_uncached }
    }

    /// This access while `is_single`, and otherwise the line at `line`.
    pub fn or_line(self, is_single: Signal, line: Signal) -> Burst {
        Burst { address: mux(is_single, self.address, line), ..self.burst(is_single) }
    }
}
