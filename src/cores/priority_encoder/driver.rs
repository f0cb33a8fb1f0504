//! Turning a job into beats, with the model's answers.

use super::PriorityEncoder;
use crate::Vectors;
use crate::netlist::Bits;

/// Sends words to a [`PriorityEncoder`], and expects the model's answers.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a PriorityEncoder,
    vectors: &'a mut Vectors,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a PriorityEncoder, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors }
    }

    /// Sends one word. Returns its winner, if it has one; with `scan`, every request in turn.
    pub fn send(&mut self, request: impl Into<Bits>) -> Vec<usize> {
        let (core, word) = (self.core, request.into());
        self.vectors.beat("in").set("request", &word);
        let mut winners = core.ranking(&word);
        if !core.scan {
            winners.truncate(1);
        }
        let beats = winners.len().max(1);
        for beat in 0..beats {
            let winner = winners.get(beat).copied();
            self.vectors
                .beat("out")
                .set("found", winner.is_some())
                .set("index", winner.unwrap_or(0))
                .set_optional("grant", Bits::from_fn(core.width, |i| Some(i) == winner))
                .set_optional("leading_zeros", core.width.saturating_sub(word.significant_bits()))
                .set_optional("last", beat + 1 == beats);
        }
        winners
    }
}
