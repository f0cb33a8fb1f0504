//! The weighted average: membership, two shifters, the accumulators and the dividers.
//!
//! Only one unit is on the bus at a time, so all units share these shifters.

use crate::cores::data_generator::{DataGenerator, Product};
use crate::netlist::{Builder, Module, Signal, cat, clog2, lit, mux, net};

/// Clocks from a unit's turn on the bus until the sums include it.
pub(super) const SUM_CLOCKS: usize = 3;

pub(super) struct Inputs {
    pub clear: Signal,
    /// `distance` and `outputs` belong to an active unit.
    pub valid: Signal,
    pub distance: Signal,
    pub outputs: Signal,
    /// The run-time `width_log2`.
    pub reach: Signal,
    /// Makes one step of the division, or with `miss` copies `outputs`.
    pub divide: Signal,
    pub miss: Signal,
}

/// The output vector, after `data_width` steps of division.
pub(super) fn build(core: &DataGenerator, m: &Builder, inputs: &Inputs) -> Signal {
    m.comment("Membership: the distance's top bits within reach give the level.");
    let coarseness = m.delay("coarseness", inputs.reach - core.level_bits());
    net!(level = (inputs.distance >> coarseness).resize(core.level_bits()));
    let weight = m.delay("weight", lit(core.precision, 1_u64 << (core.precision - 1)) >> level);
    let adding = m.reg_reset("adding", 1, 0);
    adding.set(inputs.valid);
    let total = m.reg("total_weight", core.precision + clog2(core.units));
    total.set_if(adding, total + weight.resize(total.width()));
    total.set_if(inputs.clear, 0);

    let module = component(core, m, total.width());
    let average = |(k, output): (usize, Signal)| {
        let instance = m.instance(format!("average{k}"), &module);
        instance.connect("u", output).connect("level", level).connect("total_weight", total);
        instance.connect("clear", inputs.clear).connect("add", adding);
        instance.connect("divide", inputs.divide).connect("miss", inputs.miss).output("y")
    };
    cat(inputs.outputs.chunks(core.data_width).into_iter().enumerate().map(average))
}

fn component(core: &DataGenerator, m: &Builder, total_bits: usize) -> Module {
    m.define("average", |m| {
        m.about("One output component: sums the weighted rules, then divides in place.");
        let (u, level) = (m.input("u", core.data_width), m.input("level", core.level_bits()));
        let total = m.input("total_weight", total_bits);
        let [clear, add, divide, miss] = ["clear", "add", "divide", "miss"].map(|n| m.input(n, 1));
        let point = lit(core.precision - 1, 0);
        let term = match core.product {
            Product::Exact => cat([point, u]) >> level,
            Product::Truncated => cat([point, u >> level]),
        };
        let sum = m.reg("sum", total_bits + core.data_width);
        sum.set_if(add, sum + m.delay("term", term).resize(sum.width()));

        m.comment("Restoring division: quotient bits enter below as the sum's bits leave above.");
        let (low, top) = sum.split(core.data_width - 1);
        net!(difference = top.sub_wide(total));
        net!(fits = !difference.msb());
        let remainder = mux(fits, difference.unsigned().resize(total_bits), top.resize(total_bits));
        sum.set_if(divide, mux(miss, u.resize(sum.width()), cat([fits, low, remainder])));
        sum.set_if(clear, 0);
        m.output("y", sum.resize(core.data_width));
    })
}
