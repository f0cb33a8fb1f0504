//! The formats of users' files. Each reader takes a file as people save it, or names the cause and the line.

pub(crate) mod concept_tree;
pub(crate) mod csv;
pub(crate) mod disassembly;
pub(crate) mod events;
pub(crate) mod foreign;
pub(crate) mod keys;
pub(crate) mod onnx;
pub(crate) mod records;
pub(crate) mod source;
pub(crate) mod spool;
pub(crate) mod state;
pub(crate) mod table;
pub(crate) mod tensors;
pub(crate) mod terms;
pub(crate) mod text;
pub(crate) mod trace;
pub(crate) mod value;
pub(crate) mod words;
