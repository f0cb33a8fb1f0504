//! Turning a job into beats, with the model's answers.

use super::Popcount;
use crate::Vectors;
use crate::netlist::Bits;

/// Sends words to a [`Popcount`], and expects the model's answers.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a Popcount,
    vectors: &'a mut Vectors,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a Popcount, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors }
    }

    /// Sends one word, and returns its count.
    pub fn send(&mut self, bits: impl Into<Bits>) -> usize {
        let bits = bits.into();
        let count = self.core.model(&bits);
        self.vectors.beat("in").set("bits", bits);
        self.vectors.beat("out").set("count", count);
        count
    }
}
