//! An element: a few words of a stored vector, and their part of its distance.

use super::{Metric, NearestMemory};
use crate::netlist::{Builder, Collision, Module, Signal, count_bits, index_bits, lit, mux, net};

pub(super) const NOTES: &[(&str, &str)] = &[
    ("address", "the word to store, or to subtract data from"),
    ("word", "that difference, later"),
    ("squared", "the metric is Euclidean"),
    ("clear", "a query begins"),
    ("take", "keeps the cost of the word that has come through the pipeline"),
    ("taken_word", "that word's number"),
    ("first_word", "it is an element's first"),
    ("run", "the counters move"),
    ("sift", "the sum turns to its next lower bit"),
];

/// What passes along a chain: the pulse that ends a count, or a partial sum.
pub(super) fn link_bits(core: &NearestMemory) -> usize {
    if core.counts() { 1 } else { core.dist_bits() }
}

/// The inputs that all elements share.
pub(super) fn shared_ports(core: &NearestMemory) -> Vec<&'static str> {
    let own: &[&str] =
        if core.counts() { &["clear", "taken_word", "run"] } else { &["first_word", "sift"] };
    [&["address", "data", "squared"], own].concat()
}

pub(super) fn define(core: &NearestMemory, m: &Builder) -> Module {
    m.define("element", |m| {
        m.about(format!(
            "{} words of a vector, and their distance from a query.",
            core.dims_per_element
        ));
        m.document(NOTES);
        let (address, data) =
            (m.input("address", core.word_index_bits()), m.input("data", core.word_bits));
        let squared = match core.metric {
            Metric::Both => m.input("squared", 1),
            metric => lit(1, metric == Metric::Euclidean),
        };
        let words =
            m.memory("words", core.word_bits, core.dims_per_element, Collision::Old).preload([]);
        words.write(m.input("store", 1), address, data);
        let delta = m.delay("delta", words.read_now(address).sub_wide(data));
        let (low, negative) = delta.split(core.word_bits);
        let flipped = low ^ negative.repeat(core.word_bits);
        net!(difference = flipped + negative.resize(core.word_bits));
        m.output("word", low);
        let measure = if core.counts() { count } else { sum };
        m.output("link_out", measure(core, m, difference, squared));
    })
}

/// Turns the distance into time: a pulse on `link_in` comes out a clock for each word, plus the
/// distance, later.
fn count(core: &NearestMemory, m: &Builder, difference: Signal, squared: Signal) -> Signal {
    let (dims, width) = (core.dims_per_element, core.word_bits);
    let differences = m.memory("differences", width, dims, Collision::Old);
    differences.write(m.input("take", 1), m.input("taken_word", index_bits(dims)), difference);

    m.comment(
        "A word takes a clock to set up. Then the inner counter counts to its difference, \
               and the outer one has that done as many times.",
    );
    let (run, clear) = (m.input("run", 1), m.input("clear", 1));
    let [again, counting, finished] = ["again", "counting", "finished"].map(|name| m.reg(name, 1));
    let at = m.reg("at", if dims > 1 { index_bits(dims) } else { 0 });
    let (inner, outer) = (m.reg("inner", width), m.reg("outer", width));
    net!(goal = differences.read_now(at.resize(index_bits(dims))));
    net!(setting_up = m.input("link_in", 1) | again);
    net!(lap = inner.eq(goal));
    net!(done = mux(counting, lap & (!squared | outer.eq(goal)), setting_up & goal.eq(0)));
    let last = if dims > 1 { at.eq(dims - 1).named("last") } else { lit(1, 1) };
    m.when(run, || {
        inner.set(mux(lap | !counting, 1, inner + 1));
        outer.set_if(lap | !counting, mux(counting, outer + 1, 1));
        counting.set((counting | setting_up) & !done);
        again.set(done & !last);
        finished.set(done & last);
        if dims > 1 {
            // Past the last word, nothing is counted until the next query.
            at.set_if(done & !last, at + 1);
        }
    });
    [again, counting, finished, at].iter().for_each(|register| register.set_if(clear, 0));
    finished
}

/// Adds each word's cost, as it arrives, to the sum that the element before has left.
fn sum(core: &NearestMemory, m: &Builder, difference: Signal, squared: Signal) -> Signal {
    let width = core.dist_bits();
    m.comment("Add up the costs, starting from the sum of the element before.");
    let difference = m.delay("difference", difference);
    let cost = mux(squared, difference * difference, difference.resize(2 * core.word_bits));
    let cost = m.delay("cost", cost.resize(count_bits(core.greatest_cost())));
    let total = m.reg("total", width);
    net!(so_far = mux(m.input("first_word", 1), m.input("link_in", width), total));
    total.set_if(m.input("sift", 1), total.rotate_left(1));
    total.set_if(m.input("take", 1), so_far + cost.resize(width));
    total
}
