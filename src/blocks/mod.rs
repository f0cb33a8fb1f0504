//! Hardware to build cores from. Each block adds logic to the module being built, under the name
//! that it is given.

pub(crate) mod adder;
pub(crate) mod bloom;
mod compress;
mod constant;
mod encoder;
mod fifo;
pub(crate) mod float;
mod max_tree;
pub(crate) mod modal;
mod scan;
pub(crate) mod shifter;

pub use compress::{popcount, sum_columns};
pub use encoder::{EncoderStyle, Priority, PriorityEncoder, Winner, leading_zeros, one_hot_index};
pub use fifo::fifo;
pub use max_tree::{Best, MaxTree, MaxTreeStyle};
pub use scan::scan;
