use super::BloomIndex;
use crate::netlist::Builder;

pub(super) fn build(core: &BloomIndex, m: &Builder) {
    let (indexer, bits) = (core.deepened_indexer(), core.filter_bits);
    m.about(format!("each key's {} positions in a Bloom filter of {bits} bits.", indexer.count));
    m.document(&[("result_id", "the key's hash"), ("result_index", "one of its positions")]);
    let folded = indexer.seeds(m, &indexer.input(m, "key", &[])).register(m, "folded");

    m.comment("Combine the folds, and scale each value to the filter.");
    m.output_stream("result", &indexer.positions(m, &folded, "index", bits));
}
