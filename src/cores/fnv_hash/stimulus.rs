use super::FnvHash;
use super::model::Fnv;
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &FnvHash, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let fnv = Fnv::new(core.hash_bits);
    for key in keys(core.bytes_per_cycle, random, count) {
        send_ragged(vectors, "key", core.bytes_per_cycle, &key, &[], random);
        vectors.beat("hash").set("value", fnv.hash(&key));
    }
}

/// Empty keys, bytes of all zeros and all ones, every partial last beat, and `count` random keys.
pub(crate) fn keys(beat: usize, random: &mut Random, count: usize) -> Vec<Vec<u8>> {
    let mut keys = vec![vec![], vec![], vec![0], vec![], vec![0xff], vec![0; beat + 1]];
    let longest = 2 * beat + 4;
    let lengths: Vec<usize> = (0..count).map(|_| random.below(longest)).collect();
    for length in (1..=beat + 1).chain(lengths) {
        keys.push((0..length).map(|_| random.word() as u8).collect());
    }
    keys
}

/// Sends `key` in full beats of `beat` bytes, with the fields `more` on each.
pub(crate) fn send(
    vectors: &mut Vectors,
    channel: &str,
    beat: usize,
    key: &[u8],
    more: &[(&str, u64)],
) {
    let beats = key.len().div_ceil(beat).max(1);
    for i in 0..beats {
        let part = &key[i * beat..key.len().min((i + 1) * beat)];
        put(vectors, channel, part, part.len(), i + 1 == beats, more);
    }
}

/// As [`send`], with what a core must ignore: junk in the unused bytes, other values of `more`
/// before the last beat, and now and then an empty last beat.
pub(crate) fn send_ragged(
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
