//! Turning a job into beats, with the model's answers.

use super::{Distance, Model, NearestMemory, Op, Query};
use crate::netlist::{Bits, count_bits};
use crate::{Beat, Result, Vectors};

/// Sends beats to a [`NearestMemory`] in an order that fixes their answers, and expects the
/// model's.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) core: &'a NearestMemory,
    pub(super) vectors: &'a mut Vectors,
    pub(super) model: Model,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a NearestMemory, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors, model: Model::new(core) }
    }

    /// Does what [`Model::configure`] does.
    ///
    /// # Errors
    /// The same.
    pub fn configure(&mut self, switches: impl Into<Bits>) -> Result<()> {
        let switches = switches.into();
        self.model.configure(&switches)?;
        self.send("cfg").set("sr", switches);
        Ok(())
    }

    /// Sends one beat of `mem`, and returns the word of a read.
    pub fn access(&mut self, op: Op, address: usize, data: u16) -> Option<u16> {
        self.send("mem").set("op", op).set("addr", address).set("wdata", data);
        let word = self.model.access(op, address, data)?;
        self.vectors.beat("rd").set("data", word);
        Some(word)
    }

    /// Writes the vector `index`, and enables it.
    ///
    /// # Errors
    /// As for [`Model::store`].
    pub fn store(&mut self, index: usize, words: &[u16]) -> Result<()> {
        self.model.store(index, words)?;
        for (j, &word) in words.iter().enumerate() {
            self.access(Op::Write, index * words.len() + j, word);
        }
        self.access(Op::Enable, index, 0);
        Ok(())
    }

    /// Sends a query. Returns the index and distance of each result, the nearest first.
    ///
    /// # Errors
    /// As for [`Model::query`].
    pub fn query(&mut self, words: &[u16], query: Query) -> Result<Vec<(usize, u64)>> {
        let (core, results) = (self.core, self.model.query(words, query)?);
        let k = query.k.min((1 << count_bits(core.max_k)) - 1);
        let limit = query.limit.min((1 << core.dist_bits()) - 1);
        for (j, &word) in words.iter().enumerate() {
            // The beats after the first carry other options, which must not count.
            let (k, squared, limit) =
                if j == 0 { (k, query.squared, limit) } else { (1, !query.squared, 0) };
            let metric = if squared { Distance::Euclidean } else { Distance::Manhattan };
            self.send("q").set("data", word).set("k", k).set("metric", metric).set("limit", limit);
        }
        let k = k.clamp(1, core.max_k);
        for place in 0..k.min(results.len() + 1) {
            let (found, (index, distance)) =
                results.get(place).map_or((false, (0, 0)), |&r| (true, r));
            let mut beat = self.vectors.beat("r");
            beat.set("index", index).set("dist", distance).set("found", found);
            beat.set("last", !found || place + 1 == k);
        }
        Ok(results)
    }

    /// The next beat of `channel`, after all so far on the other inputs.
    fn send(&mut self, channel: &str) -> Beat<'_> {
        let inputs =
            ["mem", "q", "cfg"].into_iter().take(2 + usize::from(self.core.reconfigurable));
        inputs
            .filter(|&other| other != channel)
            .for_each(|other| self.vectors.wait(channel, other));
        self.vectors.beat(channel)
    }
}
