//! One column of the array: a neuron's weight memory, its PEs and its activation unit.

use super::super::super::NeuralArray;
use super::super::{signs_and_mask, votes};
use crate::blocks::config_port::{WORD, WordRam};
use crate::netlist::{Builder, Signal, cat, clog2, index_bits, lit, mux, net};

/// Clocks from a handover's issue until the chain takes the PEs' sums.
pub(super) const HANDOVER_CLOCKS: usize = 4;

pub(super) fn build(array: &NeuralArray, m: &Builder) {
    m.about("One output channel at a time: weights, processing elements and activation unit.");
    m.document(&[
        ("address", "the step, a clock before `x` and `live`"),
        ("hand_over", "the chain takes the PEs' sums, two clocks after their last `x`"),
        ("open", "the sum starts from the bias, a clock after its first handover"),
        ("bit", "which bit of the inputs the sums from the last handover are for"),
        ("next_bias", "shifts in on `shift_bias`"),
    ]);
    let advance = m.input("advance", 1);
    let ram = WordRam::new(m, "weights", array.cell_bits(array.rows), array.weight_depth);
    let word = m.input("word", array.cell_bits(array.rows).min(WORD));
    let address = m.input("address", index_bits(array.weight_depth));
    let row = word.repeat(ram.words()).resize(array.cell_bits(array.rows));
    ram.write(m.input("writes", ram.words()), address, row);
    let cells = ram.read(m, advance, address);
    m.output("cells", cells);

    m.comment("Products: whether each row votes, and whether it agrees.");
    let (signs, connected) = signs_and_mask(array, cells);
    let agree = m.capture("agree", advance, !(m.input("x", array.rows) ^ signs));
    // The elements accumulate on every clock, so no stray vote may outlast reset.
    let voting = m.reg_reset("voting", array.rows, 0);
    voting.set_if(advance, m.input("live", array.rows) & connected);
    let part = if array.chained() {
        chain(array, m, agree, voting, advance)
    } else {
        tree(array, m, agree, voting, advance)
    };

    let part = match array.most_bits() {
        1 => part,
        bits => part.signed().resize(array.sum_bits()) << m.input("bit", clog2(bits)),
    };

    m.comment("Activation unit, with its link of the bias chain.");
    let bias = m.capture("bias", m.input("shift_bias", 1), m.input("next_bias", array.bias_width));
    let sum = m.reg("sum", array.sum_bits());
    net!(so_far = mux(m.input("open", 1), bias.signed().resize(sum.width()), sum));
    sum.set_if(advance, so_far + part.signed().resize(sum.width()));
    m.output("bias", bias);
    m.output("sum", sum);
}

/// The PEs' sums, last row first, and then zeros.
fn chain(
    array: &NeuralArray,
    m: &Builder,
    agree: Signal,
    voting: Signal,
    advance: Signal,
) -> Signal {
    m.comment("Processing elements, chained towards the activation unit.");
    let hand_over = m.input("hand_over", 1);
    let module = m.define("pe", |m| {
        m.about("A processing element: accumulates products, and is a link of the column's chain.");
        let [advance, agree, voting, hand_over] =
            ["advance", "agree", "voting", "hand_over"].map(|name| m.input(name, 1));
        net!(product = cat([voting, voting & !agree]).signed());
        let sum = m.reg_reset("sum", array.pe_acc_width, 0);
        sum.set_if(advance, sum.gate(!hand_over) + product.resize(sum.width()));
        let link = mux(hand_over, sum, m.input("chain_in", sum.width()));
        m.output("chain_out", m.capture("link", advance, link));
    });
    (0..array.rows).fold(lit(array.pe_acc_width, 0), |above, row| {
        let pe = m.instance(format!("pe{row}"), &module);
        pe.connect("agree", agree.bit(row)).connect("voting", voting.bit(row));
        pe.connect("advance", advance).connect("hand_over", hand_over).connect("chain_in", above);
        pe.output("chain_out")
    })
}

/// Each step's products summed, as late as the chain's first sum.
fn tree(
    array: &NeuralArray,
    m: &Builder,
    agree: Signal,
    voting: Signal,
    advance: Signal,
) -> Signal {
    m.comment("An adder tree sums each step.");
    let datapath = m.define("tree", |m| {
        m.about("The sum of one step's products.");
        m.output("sum", votes(m, m.input("agree", array.rows), m.input("voting", array.rows)));
    });
    let tree = m.instance("tree", &m.pipelined(&datapath, 2));
    tree.connect("agree", agree).connect("voting", voting).connect("advance", advance).output("sum")
}
