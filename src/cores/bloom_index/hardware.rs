use super::BloomIndex;
use crate::netlist::Builder;

/// Whether the indices take adders, and so a register of their own.
pub(super) fn is_deep(core: &BloomIndex) -> bool {
    core.indexer().adds() || !core.filter_bits.is_power_of_two()
}

pub(super) fn build(core: &BloomIndex, m: &Builder) {
    let (indexer, bits) = (core.indexer(), core.filter_bits);
    m.about(format!("each key's {} positions in a Bloom filter of {bits} bits.", indexer.count));
    m.document(&[("result_id", "the key's hash"), ("result_index", "one of its positions")]);
    let folded = indexer.seeds(m, &indexer.input(m, "key", &[])).register(m, "folded");

    m.comment("Combine the folds, and scale each value to the filter.");
    let indices =
        indexer.values(folded.field("seeds")).into_iter().enumerate().map(|(i, value)| {
            let name = format!("index{i}");
            let index = indexer.scale(&name, value, bits);
            (name, index)
        });
    let result = folded.with(&[("id", folded.field("id"))]).plus(indices);
    m.output_stream("result", &if is_deep(core) { result.register(m, "scaled") } else { result });
}
