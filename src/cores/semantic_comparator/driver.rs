//! Turning tables into beats, with the model's results.

use super::{Comparison, Model, Op, SemanticComparator, TAG_BITS};
use crate::cores::bloom_index::driver::send_key;
use crate::netlist::Bits;
use crate::{Random, Vectors};

/// The lanes that rows go to.
#[derive(Clone, Copy, Debug)]
pub(super) enum Dealing {
    InTurn,
    Ragged,
    AllTo(usize),
}

/// Sends tables to a [`SemanticComparator`], and expects the model's results. A row is a term and
/// its weight; an ID is given as its bytes, the lowest first.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) core: &'a SemanticComparator,
    pub(super) vectors: &'a mut Vectors,
    model: Model,
    lanes: Vec<String>,
    /// With it, there is junk wherever it is allowed.
    pub(super) noise: Option<Random>,
    pub(super) dealing: Dealing,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a SemanticComparator, vectors: &'a mut Vectors) -> Self {
        let filter = core.filter();
        let lanes = (0..core.lanes).map(|lane| filter.channel("row", lane)).collect();
        Self { core, vectors, model: core.model(), lanes, noise: None, dealing: Dealing::InTurn }
    }

    /// Sends the rows and each lane's end. Returns the rows' numbers.
    fn deal(&mut self, rows: &[(impl AsRef<[u8]>, u32)]) -> Vec<usize> {
        let (indexer, count) = (self.core.indexer(), self.core.lanes);
        let (mut sent, mut numbers) = (vec![0; count], Vec::new());
        for (i, (key, weight)) in rows.iter().enumerate() {
            let lane = match (self.dealing, &mut self.noise) {
                (Dealing::Ragged, Some(noise)) => noise.below(count),
                (Dealing::AllTo(lane), _) => lane,
                _ => i % count,
            };
            let more = [("coeff", u64::from(*weight)), ("end", 0)];
            send_key(
                indexer,
                self.vectors,
                &self.lanes[lane],
                key.as_ref(),
                &more,
                self.noise.as_mut(),
            );
            numbers.push(sent[lane] * count + lane);
            sent[lane] += 1;
        }
        // An end carries no row, even if it looks like one that is stored.
        let junk = rows.first().filter(|_| self.noise.is_some());
        let (key, weight) =
            junk.map_or((&[][..], 0), |(key, weight)| (key.as_ref(), u64::from(*weight)));
        for lane in &self.lanes {
            send_key(indexer, self.vectors, lane, key, &[("coeff", weight), ("end", 1)], None);
        }
        numbers
    }

    fn command(&mut self, op: Op, accumulate: bool, result: Comparison) -> Comparison {
        let tag = self.noise.as_mut().map_or(Bits::zero(TAG_BITS), |noise| noise.bits(TAG_BITS));
        self.vectors.wait("cmd", "peek");
        self.vectors.beat("cmd").set("op", op).set("tag", &tag).set("accumulate", accumulate);
        let mut beat = self.vectors.beat("result");
        beat.set("tag", tag).set("sum", result.sum).set("rows", result.rows).skip("cycles");
        beat.set("candidates", result.candidates).set("matches", result.matches);
        beat.set("table_overflow", result.table_overflow).set("saturated", result.saturated);
        result
    }

    /// Replaces the stored table.
    pub fn load(&mut self, rows: &[(impl AsRef<[u8]>, u32)]) -> Comparison {
        let numbers = self.deal(rows).into_iter();
        let result =
            self.model.load_numbered(numbers.zip(rows.iter().map(|row| (row.0.as_ref(), row.1))));
        let accumulate = self.noise.as_mut().is_some_and(|noise| noise.chance(0.5));
        self.command(Op::Load, accumulate, result)
    }

    /// The dot product of `rows` and the stored table; with `accumulate`, plus the last one.
    pub fn compare(&mut self, rows: &[(impl AsRef<[u8]>, u32)], accumulate: bool) -> Comparison {
        self.deal(rows);
        let result = self.model.compare(rows, accumulate);
        self.command(Op::Compare, accumulate, result)
    }

    /// Reads a stored row through the `peek` stream. Returns its ID and weight, if it is in use.
    pub fn read_row(&mut self, row: usize) -> Option<(Bits, u32)> {
        self.vectors.wait("peek", "cmd");
        self.vectors.beat("peek").set("row", row);
        let stored = self.model.rows.get(&row);
        let (id, weight) = stored.map_or((&[][..], 0), |(id, weight)| (id, *weight));
        let mut beat = self.vectors.beat("entry");
        beat.set("stored", stored.is_some()).set("id", Bits::from_bytes(id)).set("coeff", weight);
        stored.map(|_| (Bits::from_bytes(id), weight))
    }
}
