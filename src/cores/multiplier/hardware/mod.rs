//! The array, the adders of the dot products, and a selector by mode.

mod array;

pub(crate) use self::array::Array;
pub use self::array::Leaf;
use super::Multiplier;
use crate::blocks::adder::sum_tree;
use crate::blocks::datapath;
use crate::blocks::modal::{by_mode, decode_mode};
use crate::netlist::{Builder, Signal, cat, count_bits, lit, net};

pub(super) fn build(core: &Multiplier, m: &Builder) {
    m.about("one wide integer product or many narrow ones, on the same multipliers.");
    let inputs = [
        ("mode", count_bits(core.levels)),
        ("independent", usize::from(core.independent)),
        ("x", core.x_bits()),
        ("y", core.y_bits()),
    ];
    let notes = [
        ("mode", "how often the words are halved"),
        ("independent", "each word of y has its own word of x, and nothing is summed"),
        ("x", "element 0 lowest"),
        ("y", "a word for each dot product"),
        ("result", "the first lowest, and zeros above the last"),
    ];
    datapath::wrap(m, core.stages, &inputs, &notes, |m, inputs| {
        let &[mode, independent, x, y] = inputs else { unreachable!("there are four inputs") };
        net!(split = cat((0..core.levels).map(|level| mode.gt(level))));
        let array = m.instance("array", &core.array().define(m));
        let signed = lit(usize::from(core.signed), usize::from(core.signed));
        array.connect("split", split).connect("x", x).connect("y", y);
        array.connect("x_signed", signed).connect("y_signed", signed);
        if core.independent {
            array.connect("apart", split.gate(independent));
        }

        m.comment("Sum each word's products, and select by mode.");
        let mut choices = Vec::new();
        for (level, active) in decode_mode(mode, core.levels + 1).into_iter().enumerate() {
            let (count, bits) = core.fields(level, true);
            let products = array.output(&format!("product{level}")).resize(count * bits);
            if core.independent && level > 0 {
                choices.push((active & independent, products));
            }
            let terms: Vec<Signal> =
                products.chunks(bits).iter().map(|p| p.signed_if(core.signed)).collect();
            let dot = |(j, terms)| sum_tree(terms).named(format!("mode{level}_dot{j}"));
            choices.push((active, cat(terms.chunks(1 << level).enumerate().map(dot))));
        }
        vec![("result", by_mode(choices))]
    });
}
