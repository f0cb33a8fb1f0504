//! Hardware to build cores from. Each block adds logic to the module being built, under the name
//! that it is given.

pub(crate) mod adder;
pub(crate) mod apart;
mod arbiter;
pub(crate) mod axi;
pub(crate) mod bloom;
pub(crate) mod cam;
mod compress;
pub(crate) mod config_port;
pub(crate) mod constant;
pub(crate) mod counters;
pub(crate) mod datapath;
mod encoder;
mod fifo;
mod first;
pub(crate) mod float;
mod lfsr;
pub(crate) mod lru;
mod max_tree;
pub(crate) mod modal;
pub(crate) mod one_hot;
mod saturating;
mod scan;
pub(crate) mod scheduler;
pub(crate) mod shifter;

pub use arbiter::round_robin;
pub(crate) use arbiter::{decode, granted, thermometer};
pub(crate) use compress::chained_popcount;
pub use compress::{popcount, sum_columns};
pub use encoder::{EncoderStyle, Priority, PriorityEncoder, Winner, leading_zeros, one_hot_index};
pub use fifo::fifo;
pub(crate) use fifo::{Queue, occupancy, queue, ring, unit_step};
pub(crate) use lfsr::xorshift32_after;
pub use lfsr::{lfsr, xorshift32};
pub use max_tree::{Best, MaxTree, MaxTreeStyle};
pub use saturating::{saturate, saturating_counter};
pub use scan::scan;
