use super::Popcount;
use crate::blocks::datapath;
use crate::blocks::{chained_popcount, popcount};
use crate::netlist::Builder;

pub(super) fn build(core: &Popcount, m: &Builder) {
    m.about(format!("counts the set bits among {}.", core.width));
    // Chains overlap in time, which makes a deep tree of them the faster too, until registers cut it.
    let deep = core.width >= 64 && core.stages <= 1 && m.target().lut_inputs() == 4;
    let count = if deep { chained_popcount } else { popcount };
    let notes = [("bits", "the word"), ("count", "the number of its set bits")];
    datapath::wrap(m, core.stages, &[("bits", core.width)], &notes, |m, inputs| {
        vec![("count", count(m, "ones", inputs[0]))]
    });
}
