//! Reading the data a stage early, with the tags, so that a block RAM's slow output meets only a register.

use super::Pipeline;
use super::pipeline::Request;
use super::transfer::{Bulk, Transfer};
use crate::blocks::apart::{self, Match};
use crate::blocks::granted;
use crate::cores::caches::ways::Ways;
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

#[derive(Clone, Copy)]
pub(super) struct EarlyData {
    /// The probing request is a load of the held one's word.
    pub needs_store: Signal,
    /// The probing load has read a word that a store was still to write, and reads it again now.
    pub is_stale: Signal,
    /// A wire: the registers take what the RAMs have read.
    takes: Signal,
}

impl EarlyData {
    /// The held request `stores` on this clock.
    pub fn new(m: &Builder, pipe: &Pipeline, stores: Signal) -> Self {
        let Pipeline { offered, probe, held, addressed_set, accept, waiting, .. } = *pipe;
        // Left among the logic around them, these comparisons map to wide LUTs of twice the area.
        let is_of = |name: &str, request: Request| {
            let (stored, wanted) =
                (cat([request.word, request.set]), cat([offered.word, addressed_set]));
            let comparison = Match { stored, wanted, enable: lit(1, 1), forced: lit(1, 0) };
            apart::equal(m, name, comparison) & offered.load
        };
        net!(offers_held_word = is_of("is_held_word", held));
        net!(offers_last_word = mux(waiting, is_of("is_probed_word", probe), offers_held_word));
        let needs_store = pipe.for_probe(m, "needs_store", offers_last_word);
        let is_stale = m.reg_reset("is_stale", 1, 0);
        is_stale.set(stores & (accept & offers_held_word | waiting & needs_store));
        Self { needs_store, is_stale, takes: m.wire("takes_words", 1) }
    }

    /// The word of the held load or of a write-back, if it is in the way of `select`.
    pub fn word(self, m: &Builder, ways: &Ways, select: Signal) -> Signal {
        let held = |(way, &word)| m.capture(format!("way{way}_held_word"), self.takes, word);
        granted(select, &ways.words.iter().enumerate().map(held).collect::<Vec<_>>())
    }

    /// Whether the data RAMs read, and where.
    ///
    /// A transfer may change what the probing load has read, so that reads again. A write-back reads
    /// a word ahead of the one that it asks for.
    pub fn reading(self, pipe: &Pipeline, transfer: &Transfer, bulk: &Bulk) -> (Signal, Signal) {
        let Pipeline { shape, offered, probe, held, addressed_set, .. } = *pipe;
        let (reads_back, finishing) = (transfer.is("read_back"), transfer.is("finish"));
        let cleans = transfer.is("choose") & shape.has_dirty_lines();
        self.takes.drive(pipe.stages.advance | finishing | bulk.writes_back);
        net!(reads_again = self.is_stale | finishing & pipe.waiting & probe.load);
        let ahead = bulk.word.incremented().gate(!cleans);
        let word = mux(reads_back | !shape.has_dirty_lines(), held.word, ahead);
        let is_probes = transfer.is("idle") | finishing;
        let own = mux(is_probes, cat([probe.word, probe.set]), cat([word, held.set]));
        let is_own = self.is_stale | !transfer.is("idle");
        net!(read_address = mux(is_own, own, cat([offered.word, addressed_set])));
        net!(
            reads_data =
                pipe.accept & offered.load | reads_again | reads_back | cleans | bulk.writes_back
        );
        (reads_data, read_address)
    }
}
