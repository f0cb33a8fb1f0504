//! Delay estimates, and cutting a datapath into stages by them.

mod delay;
pub(crate) mod estimate;
mod holding;
pub(super) mod pipeline;
mod schedule;
