//! Delay estimates, and cutting a datapath into stages by them.

mod clock;
mod delay;
pub(crate) mod estimate;
mod holding;
mod min_cut;
pub(super) mod pipeline;
mod retime;
mod schedule;
