//! The parts of a Bloom filter (Mohan, 2012, chapters 4 and 5): hash engines, the index unit, and a
//! RAM of bits.

mod bank;
mod hash;
mod index;
mod pipelined_bank;
mod sliced;

pub use bank::Storage;
pub(crate) use bank::{WORD_BITS, bank};
pub use hash::HashArch;
pub(crate) use hash::{Engine, Hasher};
pub(crate) use index::Indexer;
pub use index::{IndexMethod, KeyInput, SecondHash};
pub(crate) use pipelined_bank::{BYTE_BITS, pipelined_bank};
