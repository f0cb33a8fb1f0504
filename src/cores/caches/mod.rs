//! The three caches, and what they share: way RAMs, counters, the engine of the two that take requests, the
//! parts of their models, and runs on traces.

pub mod cam_cache;
pub mod data_cache;
pub(super) mod engine;
mod events;
pub mod fetch_cache;
mod geometry;
pub(super) mod hot_lines;
pub(super) mod model;
#[cfg(feature = "cli")]
pub(super) mod run;
pub(super) mod stimulus;
mod sweep;
pub(super) mod ways;

pub(super) use events::{Event, Events, Tally, counter_names, counter_ports};
pub(super) use geometry::{Geometry, Place, powers_of_two};
pub(super) use sweep::Sweep;

/// The values of `req_op`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Op {
    #[default]
    Load,
    Store,
    FlushLine,
    FlushAll,
}
