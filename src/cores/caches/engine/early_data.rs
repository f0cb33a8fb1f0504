//! Reading the data a stage early, with the tags, so that a block RAM's slow output meets only a register.

use super::Pipeline;
use super::transfer::Transfer;
use crate::blocks::granted;
use crate::cores::caches::ways::Ways;
use crate::netlist::{Builder, Signal, cat, mux, net};

#[derive(Clone, Copy)]
pub(super) struct EarlyData {
    /// The probing load has read a word that a store was still to write, and reads it again now.
    pub is_stale: Signal,
}

impl EarlyData {
    /// The held request `stores` on this clock, and the probing one `needs` that word.
    pub fn new(m: &Builder, pipe: &Pipeline, stores: Signal, needs: Signal) -> Self {
        let Pipeline { offered, held, addressed_set, accept, waiting, .. } = *pipe;
        let is_stale = m.reg_reset("is_stale", 1, 0);
        net!(offers_same_word = cat([offered.word, addressed_set]).eq(cat([held.word, held.set])));
        is_stale.set(stores & (accept & offered.load & offers_same_word | waiting & needs));
        Self { is_stale }
    }

    /// The held load's word, if it is in the way of `select`.
    pub fn word(
        m: &Builder,
        pipe: &Pipeline,
        ways: &Ways,
        transfer: &Transfer,
        select: Signal,
    ) -> Signal {
        net!(takes_words = pipe.stages.advance | transfer.is("finish"));
        let held = |(way, &word)| m.capture(format!("way{way}_held_word"), takes_words, word);
        granted(select, &ways.words.iter().enumerate().map(held).collect::<Vec<_>>())
    }

    /// Whether the data RAMs read, and where. A transfer may change what the probing load has read.
    pub fn reading(self, pipe: &Pipeline, transfer: &Transfer) -> (Signal, Signal) {
        let Pipeline { offered, probe, held, addressed_set, .. } = *pipe;
        let reads_back = transfer.is("read_back");
        net!(reads_again = self.is_stale | transfer.is("finish") & pipe.waiting & probe.load);
        let own = mux(reads_back, cat([held.word, held.set]), cat([probe.word, probe.set]));
        let is_own = self.is_stale | !transfer.is("idle");
        net!(read_address = mux(is_own, own, cat([offered.word, addressed_set])));
        net!(reads_data = pipe.accept & offered.load | reads_again | reads_back & held.load);
        (reads_data, read_address)
    }
}
