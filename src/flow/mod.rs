//! What is done with a design: writing its files, and measuring its cost.

pub(crate) mod datasheet;
pub(crate) mod emit;
mod path;
pub(crate) mod route;
pub(crate) mod synth;
pub(crate) mod write;
