//! The parameters that the two caches that take requests have in common.

use super::{Geometry, Op};
use crate::blocks::axi::Bus;
use crate::netlist::{Builder, Code};

/// What a first probe reads, and what follows if that is not enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reads {
    /// Every tag and every data way.
    All,
    /// Every tag; then the data way that hit.
    After,
    /// Every tag and the first data ways; then the data way that hit. With `overlaps`, a request
    /// that reads no data may probe meanwhile.
    Predicted { overlaps: bool },
    /// The tags and data of the first ways; then those of the rest.
    Gated,
    /// As `Gated`, but one way at a time, from RAMs that all ways share.
    Serial,
}

/// The fixed choices of an engine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub sizes: Geometry,
    /// The widths of the processor's words, and of the memory port's.
    pub data_bits: usize,
    pub bus_bits: usize,
    pub reads: Reads,
    /// The low bits of a tag that a policy stores and compares, in place of the tag RAMs.
    pub split_bits: usize,
    /// Whether the probing request sees what the held one writes on the same clock. Without it,
    /// policies must not care, or must raise a hazard.
    pub forwards: bool,
    /// Whether each gated probe takes a second clock, so that its hit comes from a register.
    pub registers_hits: bool,
    pub swaps: bool,
    pub writes: bool,
    /// Whether a store that misses goes to memory before the refill.
    pub writes_through: bool,
    /// Whether every store goes to memory, through a buffer, and fetches no line.
    pub buffers: bool,
    /// Whether a store that needs no transfer is answered at once, with the next request behind it.
    pub has_fast_stores: bool,
    /// Whether some addresses are uncached.
    pub bypasses: bool,
    /// Whether it cleans and invalidates, and keeps the last error.
    pub maintains: bool,
    /// Whether a policy needs the tag of every line that is replaced.
    pub names_victims: bool,
    /// The cores that requests are told apart by.
    pub cores: usize,
    /// The words of the deepest table.
    pub deepest: usize,
}

impl Shape {
    /// A plain cache without stores, whose words are the processor's.
    pub fn read_only(sizes: Geometry) -> Self {
        Self {
            sizes,
            data_bits: sizes.word_bits,
            bus_bits: sizes.word_bits,
            reads: Reads::All,
            split_bits: 0,
            forwards: false,
            registers_hits: false,
            swaps: false,
            writes: false,
            writes_through: false,
            buffers: false,
            has_fast_stores: false,
            bypasses: false,
            maintains: false,
            names_victims: false,
            cores: 1,
            deepest: sizes.sets,
        }
    }

    pub fn bus(self) -> Bus {
        Bus {
            data_bits: self.bus_bits,
            word_bits: self.sizes.word_bits,
            line_bits: 8 * self.sizes.line_bytes,
            instructions: !self.writes,
        }
    }

    /// The most clocks without a beat: initialising the tables, or a flush of clean sets.
    pub fn patience(self) -> u64 {
        (1000 + self.deepest + 4 * self.sizes.sets) as u64
    }

    pub fn op_bits(self) -> usize {
        if self.maintains { Op::width() } else { Op::width() - 1 }
    }

    pub fn has_dirty_lines(self) -> bool {
        self.writes && !self.buffers
    }

    /// The same for the module being built: software that drives a cache can always maintain it.
    pub fn in_module(self, m: &Builder) -> Self {
        Self { maintains: self.maintains || m.has_host(), ..self }
    }

    /// Whether the data is read with the tags, and answers from a register.
    pub fn reads_early(self) -> bool {
        self.has_fast_stores
    }

    pub fn is_gated(self) -> bool {
        matches!(self.reads, Reads::Gated | Reads::Serial)
    }
}
