//! Turning a job into beats, with the model's answers.

use super::FnvHash;
use super::model::Fnv;
use crate::netlist::Bits;
use crate::{Random, Vectors};

/// Sends keys to an [`FnvHash`], and expects the model's hashes.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a FnvHash,
    vectors: &'a mut Vectors,
    fnv: Fnv,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a FnvHash, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors, fnv: Fnv::new(core.hash_bits) }
    }

    /// Sends one key, and returns its hash.
    pub fn send(&mut self, key: &[u8]) -> Bits {
        self.send_with(key, None)
    }

    pub(super) fn send_with(&mut self, key: &[u8], noise: Option<&mut Random>) -> Bits {
        send_bytes(self.vectors, "key", self.core.bytes_per_cycle, key, &[], noise);
        let hash = self.fnv.hash(key);
        self.vectors.beat("hash").set("value", &hash);
        hash
    }
}

/// Sends `key` on a stream of byte strings. With `noise`, there is junk wherever it is allowed.
pub(crate) fn send_bytes(
    vectors: &mut Vectors,
    channel: &str,
    beat: usize,
    key: &[u8],
    more: &[(&str, u64)],
    noise: Option<&mut Random>,
) {
    match noise {
        None => send_plain(vectors, channel, beat, key, more),
        Some(random) => send_noisy(vectors, channel, beat, key, more, random),
    }
}

/// Sends `key` in full beats of `beat` bytes, with the fields `more` on each.
fn send_plain(vectors: &mut Vectors, channel: &str, beat: usize, key: &[u8], more: &[(&str, u64)]) {
    let beats = key.len().div_ceil(beat).max(1);
    for i in 0..beats {
        let part = &key[i * beat..key.len().min((i + 1) * beat)];
        put(vectors, channel, part, part.len(), i + 1 == beats, more);
    }
}

/// As [`send_plain`], with what a core must ignore: junk in the unused bytes, other values of `more`
/// before the last beat, and now and then an empty last beat.
fn send_noisy(
    vectors: &mut Vectors,
    channel: &str,
    beat: usize,
    key: &[u8],
    more: &[(&str, u64)],
    random: &mut Random,
) {
    let mut parts: Vec<&[u8]> = key.chunks(beat).collect();
    if key.is_empty() || key.len().is_multiple_of(beat) && random.chance(0.2) {
        parts.push(&[]);
    }
    for (i, part) in parts.iter().enumerate() {
        let last = i + 1 == parts.len();
        let flip = u64::from(!last && random.chance(0.5));
        let more: Vec<_> = more.iter().map(|&(field, value)| (field, value ^ flip)).collect();
        let data = [part, &random.word().to_le_bytes()[part.len()..beat]].concat();
        put(vectors, channel, &data, part.len(), last, &more);
    }
}

fn put(
    vectors: &mut Vectors,
    channel: &str,
    data: &[u8],
    count: usize,
    last: bool,
    more: &[(&str, u64)],
) {
    let mut beat = vectors.beat(channel);
    beat.set("data", Bits::from_bytes(data)).set("count", count).set("last", last);
    for &(field, value) in more {
        beat.set(field, value);
    }
}
