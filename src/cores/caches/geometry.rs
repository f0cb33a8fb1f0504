//! The sizes of a cache, and how they divide an address.

use crate::Result;
use crate::blocks::one_hot::fields;
use crate::netlist::{Signal, cat, clog2, lit};
use crate::params::rules::refuse;

/// An address is, from the top, a tag, a set, a word of the line and a byte of the word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    pub addr_bits: usize,
    pub sets: usize,
    pub ways: usize,
    pub line_bytes: usize,
    /// The width of a data RAM.
    pub word_bits: usize,
}

/// Where a line belongs, for the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub set: usize,
    pub tag: u64,
}

/// The parts of an address, for the hardware.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fields {
    pub word: Signal,
    pub set: Signal,
    pub tag: Signal,
}

impl Geometry {
    pub fn words(self) -> usize {
        self.line_bytes * 8 / self.word_bits
    }

    pub fn tag_bits(self) -> usize {
        self.addr_bits - clog2(self.sets * self.line_bytes)
    }

    /// A mask of every way.
    pub fn all_ways(self) -> u64 {
        u64::MAX >> (64 - self.ways)
    }

    pub fn place(self, address: u64) -> Place {
        let line = address >> self.line_bytes.trailing_zeros();
        Place { set: line as usize & (self.sets - 1), tag: line >> self.sets.trailing_zeros() }
    }

    /// The address of a line's first byte.
    pub fn address(self, Place { set, tag }: Place) -> u64 {
        (tag * self.sets as u64 + set as u64) * self.line_bytes as u64
    }

    pub fn split(self, address: Signal) -> Fields {
        let [byte, word, set] = [self.word_bits / 8, self.words(), self.sets].map(clog2);
        let [_, word, set, tag] = fields(address, [byte, word, set, self.tag_bits()]);
        Fields { word, set, tag }
    }

    /// The address of a line's first byte.
    pub fn join(self, set: Signal, tag: Signal) -> Signal {
        cat([lit(clog2(self.line_bytes), 0), set, tag])
    }
}

/// Refuses the first of `sizes` that is neither 0 nor a power of two.
pub(crate) fn powers_of_two(sizes: &[(&str, usize)]) -> Result<()> {
    match sizes.iter().find(|(_, size)| size.count_ones() > 1) {
        None => Ok(()),
        Some(&(key, size)) => {
            let above = size.next_power_of_two();
            let cause = format!("{key} = {size} is not a power of two");
            refuse(key, cause, format!("use {} or {above}", above / 2))
        }
    }
}
