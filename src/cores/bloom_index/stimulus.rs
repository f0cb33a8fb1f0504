use super::BloomIndex;
use super::model::Positions;
use crate::blocks::bloom::{Indexer, KeyInput};
use crate::cores::fnv_hash::stimulus as bytes;
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &BloomIndex, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let positions = core.positions();
    for key in keys(core.indexer(), random, count) {
        send(core.indexer(), vectors, "key", &key, &[], Some(random));
        expect(&positions, vectors, &key);
    }
}

pub(super) fn expect(positions: &Positions, vectors: &mut Vectors, key: &[u8]) {
    let mut beat = vectors.beat("result");
    beat.set("id", positions.id(key));
    for (i, index) in positions.of(key).into_iter().enumerate() {
        beat.set(&format!("index{i}"), index);
    }
}

/// Corner cases, and then `count` random keys.
pub(crate) fn keys(indexer: Indexer, random: &mut Random, count: usize) -> Vec<Vec<u8>> {
    let (bits, beat) = (indexer.hasher.bits, indexer.hasher.bytes);
    if indexer.input == KeyInput::Bytes {
        return bytes::keys(beat, random, count);
    }
    let drawn =
        (0..count).map(|i| if i % 4 == 0 { random.corner(bits) } else { random.bits(bits) });
    let ids = [Bits::zero(bits), Bits::ones(bits)].into_iter().chain(drawn);
    ids.map(|id| id_key(&id)).collect()
}

/// An ID as a key.
pub(crate) fn id_key(id: &Bits) -> Vec<u8> {
    (0..id.width()).step_by(8).map(|low| id.slice(low, 8).to_u64() as u8).collect()
}

/// Sends a key with the fields `more`. With `ragged`, there is junk wherever it is allowed.
pub(crate) fn send(
    indexer: Indexer,
    vectors: &mut Vectors,
    channel: &str,
    key: &[u8],
    more: &[(&str, u64)],
    ragged: Option<&mut Random>,
) {
    let width = indexer.hasher.bytes;
    match (indexer.input, ragged) {
        (KeyInput::Bytes, None) => bytes::send(vectors, channel, width, key, more),
        (KeyInput::Bytes, Some(random)) => {
            bytes::send_ragged(vectors, channel, width, key, more, random)
        }
        (KeyInput::Id, _) => {
            let mut beat = vectors.beat(channel);
            for &(field, value) in more {
                beat.set(field, value);
            }
            beat.set("id", Bits::from_bytes(key));
        }
    }
}
