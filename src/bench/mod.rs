//! Test vectors, and playing them against a design in a simulator.
//!
//! A design's ports form *channels*. Each stream is one. In a design without a clock or streams the
//! inputs together are the channel `in` and the outputs `out`, a beat of each at a time. In any
//! other design each plain port is a channel of its own name, with one field of that name.
//!
//! [`Vectors`] lists the beats to send and to expect; [`Log`] tells on which clocks they moved.

mod batch;
mod builtin;
pub(crate) mod channels;
pub(crate) mod config_host;
mod files;
mod log;
mod plan;
mod random;
mod reader;
mod recording;
mod simulate;
#[cfg(feature = "cli")]
mod stream;
mod vectors;
pub(crate) mod wishbone;

pub(crate) use files::{Subject, harness_files};
pub use log::{Log, Observed};
pub(crate) use plan::Plan;
pub use plan::Simulator;
pub use random::Random;
pub(crate) use reader::Entry;
pub(crate) use recording::Recording;
pub use simulate::Outcome;
#[cfg(test)]
pub(crate) use simulate::VERILATOR;
#[cfg(feature = "cli")]
pub(crate) use simulate::unplayed;
pub(crate) use simulate::{lay_out, simulate};
#[cfg(feature = "cli")]
pub(crate) use stream::stream;
pub(crate) use vectors::Marks;
pub use vectors::{Beat, Vectors};
