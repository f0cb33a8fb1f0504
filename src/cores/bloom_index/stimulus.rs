use super::model::id_key;
use super::{BloomIndex, Driver};
use crate::blocks::bloom::{Indexer, KeyInput};
use crate::cores::fnv_hash::stimulus as bytes;
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &BloomIndex, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    for key in keys(core.indexer(), random, count) {
        driver.send_with(&key, Some(random));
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
