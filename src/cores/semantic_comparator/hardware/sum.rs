//! The multipliers and the accumulator. A result always has a place, so they never stall.

use super::super::COUNTER_BITS;
use super::front::Front;
use super::{Matches, SemanticComparator};
use crate::blocks::adder::sum_tree;
use crate::blocks::scheduler::schedule;
use crate::blocks::{fifo, popcount};
use crate::netlist::{Builder, Signal, Stream, net};

/// The `result` stream, with the field `loaded` too.
pub(super) fn build(
    core: &SemanticComparator,
    m: &Builder,
    matches: &Matches,
    front: &Front,
) -> Stream {
    m.comment("Deal the pairs of weights to the multipliers.");
    let (dealt, pairs) =
        schedule(m, "feed", core.scheduler, core.multipliers, &matches.beats, &matches.weights);
    dealt.ready.drive(true);
    net!(used = dealt.field("request").gate(dealt.valid));
    let datapath = m.define("multiplier", |m| {
        m.about("the product of two weights.");
        m.output("product", m.input("probe", core.coeff_bits) * m.input("stored", core.coeff_bits));
    });
    let multiplier = m.pipelined(&datapath, core.mult_latency);
    let line = |name: &str, value: Signal| {
        (1..=core.mult_latency).fold(value, |value, stage| {
            let register = m.reg_reset(format!("{name}{stage}"), value.width(), 0);
            register.set(value);
            register
        })
    };
    let (close, used) = (
        line("close", dealt.valid & dealt.field("close") & dealt.field("last")),
        line("used", used),
    );
    let product = |(j, pair): (usize, &Signal)| {
        let (unit, (probe, stored)) =
            (m.instance(format!("multiplier{j}"), &multiplier), pair.split(core.coeff_bits));
        unit.connect("advance", true).connect("probe", probe).connect("stored", stored);
        unit.output("product").gate(used.bit(j))
    };
    let products: Vec<Signal> = pairs.iter().enumerate().map(product).collect();

    m.comment("Sum a command's products. The clock after its last, the sum starts anew.");
    let step = |name: &str, value: Signal| {
        let register = m.reg_reset(name, value.width(), 0);
        register.set(value);
        register
    };
    let (addend, count) = (
        step("addend", sum_tree(&products)),
        step("addend_matches", popcount(m, "count_used", used)),
    );
    let closed = step("closed", step("addend_close", close));
    let (partial, over) =
        (m.reg_reset("partial", core.acc_bits, 0), m.reg_reset("partial_over", 1, 0));
    let (low, high) =
        partial.gate(!closed).add_wide(addend).named("accumulated").split(core.acc_bits);
    partial.set(low);
    over.set(over & !closed | high.any());
    let matched = m.reg_reset("matched", COUNTER_BITS, 0);
    matched.set(matched.gate(!closed) + count.resize(COUNTER_BITS));

    m.comment("Add the last compare's sum, if the command asks for it.");
    let summary = &front.summaries;
    summary.ready.drive(closed);
    let (previous, was_over) =
        (m.reg_reset("previous", core.acc_bits, 0), m.reg_reset("previous_over", 1, 0));
    let accumulate = summary.field("accumulate");
    let (total, carry) =
        partial.add_wide(previous.gate(accumulate)).named("total").split(core.acc_bits);
    net!(saturated = over | carry | accumulate & was_over);
    net!(sum = total | saturated.repeat(core.acc_bits));
    m.when(closed & !summary.field("loaded"), || {
        previous.set(sum);
        was_over.set(saturated);
    });
    let own = |name| (name, summary.field(name));
    let fields = [
        own("tag"),
        ("sum", sum),
        own("rows"),
        own("candidates"),
        ("matches", matched),
        ("cycles", front.time - summary.field("start")),
        own("table_overflow"),
        ("saturated", saturated),
        own("loaded"),
    ];
    fifo(m, "results", &m.stream("outcome", closed, &fields), core.in_flight())
}
