//! A copy of the tags' low bits, for policies that compare them before the ways are read.

use super::Pipeline;
use crate::blocks::lru::exchange;
use crate::blocks::one_hot::{equal_to, parts};
use crate::netlist::{Builder, Signal, cat, mux, net};

/// The low bits of the tags of a set's lines, which are read a stage before the tag RAMs.
pub(crate) struct LowTags {
    pub probe: Vec<Signal>,
    pub held: Vec<Signal>,
    /// After the held request.
    pub next: Vec<Signal>,
}

impl LowTags {
    pub fn new(m: &Builder, pipe: &Pipeline, bits: usize) -> Self {
        let (ways, update) = (pipe.shape.sizes.ways, pipe.update);
        let about = format!("for each set, the low {bits} bits of each way's tag");
        let table = pipe.set_table(m, "low_tags", &about, ways * bits);
        let (probe, held) = (parts(table.probe, ways), parts(table.held, ways));
        let (filled, own) = (update.filled_way, pipe.held.tag.resize(bits));
        let written: Vec<_> = (0..ways).map(|way| mux(filled.bit(way), own, held[way])).collect();
        net!(next_low_tags = cat(exchange(&written, update.swapped)));
        table.write(update.commit, next_low_tags);
        Self { probe, held, next: parts(next_low_tags, ways) }
    }

    /// The valid ways whose low bits are those of the probing request.
    pub fn matches(&self, pipe: &Pipeline) -> Signal {
        let own = pipe.probe.tag.resize(self.probe[0].width());
        (equal_to(&self.probe, own) & pipe.probe_lines.valid).named("low_matches")
    }
}
