//! The engine of the caches that take requests: it blocks on a miss, and either writes back
//! and allocates, or writes through a buffer.
//!
//! A request is *offered* while its tables are read, then *probes* the way RAMs, and then is *held*
//! while it is answered and for as long as it needs the bus. A core builds the [`Pipeline`], lets its
//! policies work out a [`Steering`] from that, and hands both to [`Compare`].
//!
//! Gated tags are read with the data and compared in the held stage. Tags that need no mask are read
//! with the tables and compared while the data is read, so that a hit comes from a register.

mod compare;
mod data_check;
mod early_data;
mod low_tags;
mod pipeline;
mod single;
mod table;
mod tag_check;
mod transfer;
mod write_back;
mod write_buffer;

use super::{Reads, Shape};
use crate::netlist::Signal;
pub(crate) use compare::Compare;
pub(crate) use low_tags::LowTags;
pub(crate) use pipeline::Pipeline;
pub(crate) use single::Single;
pub(crate) use table::Stages;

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
