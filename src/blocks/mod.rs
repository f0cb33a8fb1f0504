//! Hardware to build cores from. Each block adds logic to the module being built, under the name
//! that it is given.

mod compress;
mod encoder;
mod fifo;
mod max_tree;
mod scan;

pub use compress::{popcount, sum_columns};
pub use encoder::{EncoderStyle, Priority, PriorityEncoder, Winner, leading_zeros, one_hot_index};
pub use fifo::fifo;
pub use max_tree::{Best, MaxTree, MaxTreeStyle};
pub use scan::scan;
