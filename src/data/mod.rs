//! Readers of users' files. Each takes a file as people save it, or names the cause and the line.

pub(crate) mod text;
