use super::MaxTree;
use crate::blocks;
use crate::blocks::datapath;
use crate::netlist::{Builder, Target};

pub(super) fn build(core: &MaxTree, m: &Builder) {
    let MaxTree { inputs, width, signed, minimum, .. } = *core;
    let (end, sign) =
        (if minimum { "smallest" } else { "largest" }, if signed { "signed" } else { "unsigned" });
    m.about(format!("the {end} of {inputs} {sign} {width}-bit values."));
    let notes = [
        ("values", "element 0 in the low bits"),
        ("best", &format!("the {end} value")),
        ("index", "the lowest position that holds the best value"),
    ];
    datapath::wrap(m, core.stages, &[("values", inputs * width)], &notes, |m, inputs| {
        let values = inputs[0]
            .chunks(width)
            .into_iter()
            .enumerate()
            .map(|(i, value)| value.named(format!("value{i}")));
        let tree = blocks::MaxTree::default().style(core.style).signed(signed).minimum(minimum);
        // On ECP5 such comparators gain nothing, and in a pipeline each LUT could need a register.
        let tree =
            tree.in_luts(core.stages <= 1 && matches!(m.target(), Target::Ice40 | Target::Generic));
        let best = tree.build(m, "tree", &values.collect::<Vec<_>>());
        [("best", best.value)]
            .into_iter()
            .chain(core.index.then_some(("index", best.index)))
            .collect()
    });
}
