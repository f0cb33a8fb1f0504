//! Number formats, their values in software, and hardware to unpack and to round.

mod format;
pub(crate) mod microscaling;
pub(crate) mod number;
mod round;
mod unpack;

pub use format::{Format, Subnormals};
pub(crate) use round::{Rounding, Underflow, round};
pub(crate) use unpack::{Unpacked, unpack};
