//! What is done with a design: writing its files, measuring its cost, and gathering evidence.

pub(crate) mod area;
pub(crate) mod datasheet;
pub(crate) mod emit;
pub(crate) mod mapped;
pub(crate) mod mutate;
pub(crate) mod path;
pub(crate) mod prove;
pub(crate) mod route;
#[cfg(feature = "cli")]
pub(crate) mod sweep;
pub(crate) mod synth;
pub(crate) mod write;
pub(crate) mod yosys;
