//! The language that hardware is written in: a builder, signals, and what they make.

mod axis;
pub(super) mod builder;
pub(super) mod code;
mod cofactor;
pub(super) mod draft;
mod fold;
pub(super) mod instance;
pub(super) mod memory;
pub(super) mod operand;
mod operators;
pub(super) mod signal;
pub(super) mod state;
pub(super) mod stream;
