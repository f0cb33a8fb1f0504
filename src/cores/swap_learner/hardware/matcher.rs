//! The matcher: compares the packet with one neuron a clock.
//!
//! Its pipeline never stalls, since a stall signal would have to reach thousands of registers. A
//! result that finds its queue full is dropped with all behind it, and the scan resumes there.

use super::settings::Settings;
use crate::blocks::{popcount, sum_columns};
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::Register;
use crate::netlist::{Builder, Memory, Signal, Stream, cat, count_bits, lit, mux, net};

/// A neuron's word of the RAM.
#[derive(Clone, Copy)]
pub(super) struct Neuron {
    pub weights: Signal,
    pub threshold: Signal,
    pub swaps: Signal,
}

impl Neuron {
    pub fn bits(core: &SwapLearner) -> usize {
        core.event_types + 2 * core.weight_count_bits()
    }

    pub fn word(self) -> Signal {
        cat([self.weights, self.threshold, self.swaps])
    }
}

/// Clocks from a borrowed read until [`Matcher::stored`] shows the neuron.
pub(super) const READ_CLOCKS: usize = 3;

pub(super) struct Inputs {
    /// Begins a scan.
    pub start: Signal,
    /// Takes this clock's read from the scan, for neuron `borrowed`.
    pub borrow: Signal,
    pub borrowed: Signal,
}

pub(super) struct Matcher {
    pub stored: Neuron,
    /// The neurons that fire, then a mark.
    pub spikes: Stream,
    /// The neurons that learn, with their potentials.
    pub lessons: Stream,
    /// 1 from `start` until the mark has left.
    pub busy: Signal,
}

impl Matcher {
    pub fn new(
        core: &SwapLearner,
        m: &Builder,
        settings: &Settings,
        ram: Memory,
        packet: Signal,
        inputs: &Inputs,
    ) -> Self {
        m.comment("Matcher: read a neuron, AND it with the packet, count.");
        let reading = m.reg_reset("reading", 1, 0);
        let next = m.reg("next", core.neuron_bits());
        net!(issue = reading & !inputs.borrow);
        m.when(issue, || {
            next.set(next + 1);
            reading.set(next.ne(core.neurons - 1));
        });
        let address = m.delay("address", mux(inputs.borrow, inputs.borrowed, next));
        // Block RAM takes most of a clock to answer, so its word goes straight to a register.
        let word = m.delay("neuron", ram.read(m, "ram", lit(1, 1), address));
        let (weights, rest) = word.split(core.event_types);
        let (threshold, swaps) = rest.split(core.weight_count_bits());
        let stored = Neuron { weights, threshold, swaps };

        let stages = core.count_stages();
        let datapath = m.define("potential", |m| {
            m.about("Counts the weights that the packet's events hit.");
            let [weights, packet] = ["weights", "packet"]
                .map(|port| m.input(port, core.event_types).chunks(core.row_bits()));
            m.comment("Each row is counted on its own, so that its wires stay near its RAM.");
            let count = |(i, (weights, packet)): (usize, (Signal, Signal))| {
                let row = m.define("row", |m| {
                    m.about("Counts the hits in one row.");
                    let hits =
                        m.input("weights", weights.width()) & m.input("packet", packet.width());
                    m.output("count", popcount(m, "hits", hits.named("hits")));
                });
                let row = m.instance(format!("row{i}"), &row);
                row.connect("weights", weights).connect("packet", packet).output("count")
            };
            let counts: Vec<Signal> =
                weights.into_iter().zip(packet).enumerate().map(count).collect();
            let width = count_bits(core.event_types);
            let column =
                |bit| cat(counts.iter().filter(|it| bit < it.width()).map(|it| it.bit(bit)));
            let columns: Vec<Signal> = (0..width).map(column).collect();
            m.output("potential", sum_columns(m, "total", &columns, width));
            m.output("threshold_out", m.input("threshold", core.weight_count_bits()));
        });
        let counter = m.instance("count", &m.pipelined(&datapath, stages));
        counter.connect("advance", true).connect("weights", weights).connect("packet", packet);
        counter.connect("threshold", threshold);

        m.comment("Compare with both thresholds.");
        let potential = counter.output("potential");
        let reaches = |threshold: Signal| potential.ge(threshold.resize(potential.width()));
        let fires = m.delay("fires", reaches(settings[Register::TFire]));
        let learns = reaches(counter.output("threshold_out")) & settings[Register::LearnEn];
        let (learns, potential) = (m.delay("learns", learns), m.delay("potential", potential));

        m.comment("Queue the result, or go back to this neuron if a queue is full.");
        let valid = m.reg_reset("valid", READ_CLOCKS + stages + 1, 0);
        let (neuron, marking) = (m.reg("result", core.neuron_bits()), m.reg_reset("marking", 1, 0));
        let (accepted, busy) = (m.wire("accepted", 1), m.reg_reset("busy", 1, 0));
        let spike = [("neuron", neuron), ("mark", marking)];
        let spikes = m.stream("spike", (accepted & fires) | marking, &spike);
        let lesson = [("neuron", neuron), ("potential", potential)];
        let lessons = m.stream("lesson", accepted & learns, &lesson);
        net!(fits = (spikes.ready | !fires) & (lessons.ready | !learns));
        accepted.drive(valid.msb() & fits);
        valid.set(cat([issue, valid]).resize(valid.width()));
        m.when(accepted, || {
            neuron.set(neuron + 1);
            marking.set(neuron.eq(core.neurons - 1));
        });
        m.when((valid.msb() & !fits).named("rewind"), || {
            valid.set(0);
            next.set(neuron);
            reading.set(1);
        });
        m.when(marking & spikes.ready, || {
            marking.set(0);
            busy.set(0);
        });
        m.when(inputs.start, || {
            next.set(0);
            neuron.set(0);
            reading.set(1);
            busy.set(1);
        });
        Self { stored, spikes, lessons, busy }
    }
}
