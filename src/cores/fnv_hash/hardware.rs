use super::FnvHash;
use crate::blocks::bloom::{Engine, Hasher};
use crate::netlist::Builder;

pub(super) fn build(core: &FnvHash, m: &Builder) {
    m.about(format!("the {}-bit FNV-1a hash of each key.", core.hash_bits));
    m.document(&[("hash_value", "the hash of a whole key")]);
    let key = m.input_bytes("key", core.bytes_per_cycle, &[]);
    let hasher = Hasher { slices: core.stages, ..core.hasher() };
    let hashed = hasher.build(m, &key, &[Engine::Fnv(None)]);
    m.output_stream("hash", &hashed.with(&[("value", hashed.field("fnv"))]));
}
