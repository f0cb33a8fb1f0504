//! Turning a job into beats, with the model's answers.

use super::BloomIndex;
use super::model::Positions;
use crate::blocks::bloom::{Indexer, KeyInput};
use crate::cores::fnv_hash::driver::send_bytes;
use crate::netlist::Bits;
use crate::{Random, Vectors};

/// Sends keys to a [`BloomIndex`], and expects the model's positions.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a BloomIndex,
    vectors: &'a mut Vectors,
    positions: Positions,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a BloomIndex, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors, positions: core.positions() }
    }

    /// Sends one key, and returns its positions. An ID is given as its bytes, the lowest first.
    pub fn send(&mut self, key: &[u8]) -> Vec<usize> {
        self.send_with(key, None)
    }

    pub(super) fn send_with(&mut self, key: &[u8], noise: Option<&mut Random>) -> Vec<usize> {
        send_key(self.core.indexer(), self.vectors, "key", key, &[], noise);
        let (indices, mut beat) = (self.positions.of(key), self.vectors.beat("result"));
        beat.set("id", self.positions.id(key));
        for (i, &index) in indices.iter().enumerate() {
            beat.set(&format!("index{i}"), index);
        }
        indices
    }
}

/// Sends a key with the fields `more`. With `noise`, there is junk wherever it is allowed.
pub(crate) fn send_key(
    indexer: Indexer,
    vectors: &mut Vectors,
    channel: &str,
    key: &[u8],
    more: &[(&str, u64)],
    noise: Option<&mut Random>,
) {
    if indexer.input == KeyInput::Bytes {
        return send_bytes(vectors, channel, indexer.hasher.bytes, key, more, noise);
    }
    let mut beat = vectors.beat(channel);
    for &(field, value) in more {
        beat.set(field, value);
    }
    beat.set("id", Bits::from_bytes(key));
}
