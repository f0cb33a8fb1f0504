//! The workbench: a copy of one neuron's weights, which is read and changed a row at a time.
//!
//! Swaps, initialisation and the configuration port all work here, so the only logic as wide as a
//! neuron is one gate a bit and two row multiplexers.

use crate::blocks::decode;
use crate::cores::swap_learner::SwapLearner;
use crate::netlist::{Builder, Signal, cat, mux, select};

/// Clocks from a row's number until [`read_row`] shows it.
pub(super) const ROW_CLOCKS: usize = 2;

/// Inverts `bits` of `row` if `valid`. The change shows two clocks later.
#[derive(Clone, Copy)]
pub(super) struct Flip {
    pub valid: Signal,
    pub row: Signal,
    pub bits: Signal,
}

impl Flip {
    /// Whichever of the two is valid.
    pub fn or(self, other: Self) -> Self {
        Self {
            valid: self.valid | other.valid,
            row: mux(self.valid, self.row, other.row),
            bits: mux(self.valid, self.bits, other.bits),
        }
    }
}

/// The weights. A clock after `load` they take `stored`, and a clock after `clear`, zero.
pub(super) fn build(
    core: &SwapLearner,
    m: &Builder,
    stored: Signal,
    load: Signal,
    clear: Signal,
    flip: Flip,
) -> Signal {
    m.comment("Workbench: the weights of the neuron being changed.");
    let flipped = decode(flip.row, core.rows()).gate(flip.valid);
    let enables = m.delay("enables", flipped | load.repeat(core.rows()));
    let (load, clear) = (m.delay("load", load), m.delay("clear", clear));
    let bits = m.delay("flip", flip.bits);
    let row = |(number, stored): (usize, Signal)| {
        let module = m.define("weight_row", |m| weight_row(m, stored.width()));
        let instance = m.instance(format!("row{number}"), &module);
        instance.connect("enable", enables.bit(number)).connect("clear", clear);
        instance.connect("load", load).connect("stored", stored);
        instance.connect("flip", bits.resize(stored.width())).output("weights")
    };
    cat(stored.chunks(core.row_bits()).into_iter().enumerate().map(row)).named("weights")
}

fn weight_row(m: &Builder, width: usize) {
    m.about("One row of the workbench. While enabled it loads or inverts bits.");
    let [enable, clear, load] = ["enable", "clear", "load"].map(|name| m.input(name, 1));
    let (stored, flip) = (m.input("stored", width), m.input("flip", width));
    let weights = m.reg("weights", width);
    weights.set_if(enable, mux(load, stored, weights ^ flip));
    weights.set_if(clear, 0);
    m.output("weights", weights);
}

/// Row `row` of `vector`, [`ROW_CLOCKS`] later.
pub(super) fn read_row(
    core: &SwapLearner,
    m: &Builder,
    name: &str,
    vector: Signal,
    row: Signal,
) -> Signal {
    let module = m.define("row_reader", |m| {
        m.about("Picks one row of a vector, in two clocks.");
        let padded = m.input("vector", core.event_types).resize(core.rows() * core.row_bits());
        let (low, high) = m.input("row", row.width()).split(row.width() / 2);
        let rows = padded.chunks(core.row_bits());
        let group = |(i, rows)| m.delay(format!("group{i}"), select(low, rows));
        let groups: Vec<Signal> = rows.chunks(1 << low.width()).enumerate().map(group).collect();
        m.output("bits", m.delay("bits", select(m.delay("group", high), &groups)));
    });
    m.instance(name, &module).connect("vector", vector).connect("row", row).output("bits")
}
