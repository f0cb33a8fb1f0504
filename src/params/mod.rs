//! Keys: declaring them, their values, presets, and the rules between them.

pub(crate) mod common;
mod declare;
pub(crate) mod rules;
pub(crate) mod spec;
pub(crate) mod value;

pub(crate) use declare::parameters;
