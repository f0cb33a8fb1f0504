//! What everything else stands on: errors, messages, files and outside tools.

pub(crate) mod cache;
pub(crate) mod choice;
pub(crate) mod cleanup;
pub(crate) mod error;
pub(crate) mod marker;
pub(crate) mod progress;
pub(crate) mod store;
pub(crate) mod template;
pub(crate) mod tool;
