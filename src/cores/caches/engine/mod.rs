//! The engine of the caches that take requests: blocking, write-back and write-allocate.
//!
//! A request is *offered* while its tables are read, then *probes* the way RAMs, and then is *held*
//! while it is answered and for as long as it needs the bus. A core builds the [`Pipeline`], lets its
//! policies work out a [`Steering`] from that, and hands both to [`Compare`].
//!
//! Gated tags are read with the data and compared in the held stage. Tags that need no mask are read
//! with the tables and compared while the data is read, so that a hit comes from a register.

mod compare;
mod low_tags;
mod pipeline;
mod table;
mod transfer;

use super::Geometry;
use crate::blocks::axi::Bus;
use crate::netlist::Signal;
pub(crate) use compare::Compare;
pub(crate) use low_tags::LowTags;
pub(crate) use pipeline::{Pipeline, request_port};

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
    pub bus_bits: usize,
    pub reads: Reads,
    /// The low bits of a tag that a policy stores and compares, in place of the tag RAMs.
    pub split_bits: usize,
    /// Whether the probing request sees what the held one writes on the same clock. Without it,
    /// policies must not care, or must raise [`Steering::hazard`].
    pub forwards: bool,
    pub swaps: bool,
    pub writes: bool,
    /// Whether a store that misses goes to memory before the refill.
    pub writes_through: bool,
    /// Whether a policy needs the tag of every line that is replaced.
    pub names_victims: bool,
    /// The words of the deepest table.
    pub deepest: usize,
}

impl Shape {
    pub fn bus(self) -> Bus {
        Bus {
            data_bits: self.bus_bits,
            word_bits: self.sizes.word_bits,
            line_bits: 8 * self.sizes.line_bytes,
            instructions: !self.writes,
        }
    }

    /// The most clocks without a beat: a sweep, or a flush of clean sets.
    pub fn patience(self) -> u64 {
        (1000 + self.deepest + 4 * self.sizes.sets) as u64
    }

    fn is_gated(self) -> bool {
        matches!(self.reads, Reads::Gated | Reads::Serial)
    }
}

/// What the policies decide. Masks have a bit for each way.
pub(crate) struct Steering {
    /// For the probing request: the ways of its first probe, and those of a gated second probe.
    pub first: Signal,
    pub rest: Signal,
    /// Keeps it waiting.
    pub hazard: Signal,
    /// For the held request: the way that a miss replaces, and the ways in which a hit is swapped.
    pub victim: Signal,
    pub hot: Signal,
    /// The [`Shape::split_bits`] of each line of its set.
    pub split_tags: Vec<Signal>,
}
