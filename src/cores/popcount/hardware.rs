use super::Popcount;
use crate::blocks::popcount;
use crate::cores::datapath;
use crate::netlist::Builder;

pub(super) fn build(core: &Popcount, m: &Builder) {
    m.about(format!("counts the set bits among {}.", core.width));
    datapath::wrap(m, core.stages, &[("bits", core.width)], &[], |m, inputs| {
        vec![("count", popcount(m, "ones", inputs[0]))]
    });
}
