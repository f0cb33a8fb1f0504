//! The trainer: every change to a neuron is a fetch, work on the workbench, and a store.
//!
//! Its jobs are a lesson from the matcher, a recycling visit, a configuration access and `init`.

use super::super::SwapLearner;
use super::super::registers::{Register, SWAP_COUNT_BIT, WEIGHTS};
use super::matcher::{Neuron, READ_CLOCKS};
use super::packet_maker::PacketMaker;
use super::settings::Settings;
use super::swapper;
use super::workbench::{self, Flip, ROW_CLOCKS, read_row};
use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::blocks::decode;
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, clog2, mux};

pub(super) struct Jobs<'a> {
    pub lessons: &'a Stream,
    /// 1 for a clock, while the trainer is idle.
    pub recycle: Signal,
    pub access: Access,
}

pub(super) struct Trainer {
    pub neuron: Signal,
    /// Reads `neuron` from the RAM.
    pub fetch: Signal,
    /// Writes `changed` there.
    pub store: Signal,
    pub changed: Neuron,
    /// `init` has the packet maker: it wants draws, or wants it emptied.
    pub drawing: Signal,
    pub wipe: Signal,
    /// Steps the generator for a lesson.
    pub draw: Signal,
    pub swapped: Signal,
    /// An access to a neuron ends, and read `answer`.
    pub answered: Signal,
    pub answer: Signal,
    pub busy: Signal,
}

const STATES: [&str; 13] = [
    "idle", "fetch", "decay", "floor", "launch", "swap", "restore", "peek", "poke", "wipe", "draw",
    "settle", "store",
];

pub(super) fn describe(
    m: &Builder,
    p: &SwapLearner,
    settings: &Settings,
    maker: &PacketMaker,
    stored: Neuron,
    jobs: &Jobs,
) -> Trainer {
    let (lessons, access) = (jobs.lessons, jobs.access);
    m.comment("Trainer: take a job, and fetch its neuron.");
    let state = m.state_machine("trainer", &STATES);
    let neuron = m.reg("trainee", p.neuron_bits());
    let [threshold, swaps] = ["threshold", "swaps_due"].map(|n| m.reg(n, p.weight_count_bits()));
    let exists = is_below(access.at.row, p.neurons) & is_below(access.at.word, p.rows() + 1);
    let exists = m.delay("neuron_exists", exists);
    let accessing = (access.start & is(access.at.table, WEIGHTS)).named("accesses_neuron");
    let idle = state.is("idle");
    lessons.ready.drive(idle);
    let begins = (idle & (lessons.valid | jobs.recycle | (accessing & exists))).named("job_begins");
    let learning = m.capture("job_is_lesson", idle, lessons.valid);
    let recycling = m.capture("job_is_visit", idle, jobs.recycle);
    let potential = m.capture("lesson_potential", idle, lessons.field("potential"));
    neuron.set_if(idle, access.at.row.resize(p.neuron_bits()));
    if p.recycle {
        neuron.set_if(jobs.recycle, settings[Register::RecycleNext]);
    }
    neuron.set_if(lessons.fire(), lessons.field("neuron"));
    state.go_if(begins, "fetch");
    let age = m.reg_reset("job_age", READ_CLOCKS + ROW_CLOCKS + 2, 0);
    age.set(cat([begins, age]).resize(age.width()));
    m.when(age.bit(READ_CLOCKS), || {
        threshold.set(stored.threshold);
        swaps.set(stored.swaps);
        state.go("peek");
        state.go_if(recycling, "restore");
        state.go_if(learning, "decay");
    });

    let rule = Rule { state: &state, threshold, swaps };
    let count = rule.learn(m, settings, potential, stored.threshold);
    let fresh = || {
        threshold.set(settings[Register::TlMin]);
        swaps.set(settings[Register::SwapInit]);
    };
    if p.recycle {
        m.comment("A visit makes a neuron that has not matured plastic again.");
        m.when(state.is("restore") & threshold.lt(settings[Register::TlMax]), fresh);
        state.go_if(state.is("restore"), "store");
    }

    let [weight_row, packet_row] = ["weight_row", "packet_row"].map(|n| m.wire(n, p.row_bits()));
    let word_row = access.at.word.resize(clog2(p.rows()));
    let orders = swapper::Orders {
        start: state.is("launch"),
        count,
        from: settings.drawn,
        weights: weight_row,
        packet: packet_row,
        resting_row: word_row,
    };
    let swapper = m.scope("swapper", || swapper::describe(m, p, &orders));
    state.go_if(state.is("swap") & !swapper.busy, "settle");

    m.comment("An access reads one word of the neuron, or inverts the bits that differ.");
    let is_counts = m.delay("word_is_counts", is(access.at.word, p.rows()));
    let seen = (state.is("peek") & age.msb()).named("word_seen");
    state.go_if(seen, "idle");
    state.go_if(seen & access.write, "poke");
    m.when(state.is("poke") & is_counts, || {
        threshold.set(access.data.resize(threshold.width()));
        swaps.set(access.data.slice(SWAP_COUNT_BIT, swaps.width()));
    });
    state.go_if(state.is("poke"), "settle");
    let difference = weight_row ^ access.data.resize(p.row_bits());
    let poke = Flip { valid: state.is("poke") & !is_counts, row: word_row, bits: difference };
    let counts = cat([threshold.resize(SWAP_COUNT_BIT), swaps]).resize(WORD);
    let answer = mux(is_counts, counts, weight_row.resize(WORD)).gate(exists);

    m.comment("`init` clears the workbench for each neuron, and sets each distinct draw.");
    let drawing = m.reg_reset("drawing", 1, 0);
    m.when(settings.init, || {
        drawing.set(1);
        neuron.set(0);
        state.go("wipe");
    });
    m.when(state.is("wipe"), fresh);
    state.go_if(state.is("wipe") & !maker.full, "draw");
    let (column, row) = maker.address.split(clog2(p.row_bits()));
    let sow = Flip { valid: maker.fresh & drawing, row, bits: decode(column, p.row_bits()) };
    state.go_if(state.is("draw") & maker.full, "settle");

    m.comment("Store the neuron once the last flip has landed.");
    state.go_if(state.is("settle"), "store");
    let last = neuron.eq(p.neurons - 1).named("last_neuron");
    m.when(state.is("store"), || {
        state.go("idle");
        state.go_if(drawing & !last, "wipe");
        drawing.set(drawing & !last);
        neuron.set(neuron + 1);
    });
    let store = m.reg_reset("storing", 1, 0);
    store.set(state.is("settle") | state.is("restore"));

    let (load, flip) = (age.bit(READ_CLOCKS - 1), swapper.flip.or(sow.or(poke)));
    let weights = m
        .scope("bench", || workbench::describe(m, p, stored.weights, load, state.is("wipe"), flip));
    weight_row.drive(read_row(m, p, "weight_reader", weights, swapper.row));
    packet_row.drive(read_row(m, p, "packet_reader", maker.packet, swapper.row));
    Trainer {
        neuron,
        fetch: age.bit(0),
        store,
        changed: Neuron { weights, threshold, swaps },
        drawing,
        wipe: settings.init | (drawing & (state.is("settle") | state.is("store"))),
        draw: state.is("floor"),
        swapped: swapper.swapped,
        answered: seen | (accessing & !exists),
        answer,
        busy: !idle,
    }
}

/// The learning rule for a neuron's threshold and swap count.
struct Rule<'a> {
    state: &'a StateMachine,
    threshold: Signal,
    swaps: Signal,
}

impl Rule<'_> {
    /// Returns the number of swaps to make, which is valid in the state `launch`.
    fn learn(&self, m: &Builder, settings: &Settings, potential: Signal, stored: Signal) -> Signal {
        m.comment("A lesson lowers the swap count: once, or once for each point above threshold.");
        let Self { state, threshold, swaps } = *self;
        let proportional = settings[Register::Proportional];
        let steps = m.reg("decay_steps", potential.width());
        let excess = potential - stored.resize(potential.width());
        let before = m.reg("swaps_before", swaps.width());
        m.when(state.is("fetch"), || steps.set(mux(proportional, excess, 1)));
        let (lower, borrow) = swaps.sub_wide(settings[Register::SwapDec]).split(swaps.width());
        m.when(state.is("decay") & steps.any(), || {
            before.set(swaps);
            swaps.set(lower.gate(!borrow));
            steps.set((steps - 1).gate(!borrow));
        });
        state.go_if(state.is("decay") & !(steps >> 1).any(), "floor");
        let (floor, ceiling) = (settings[Register::SwapMin], settings[Register::TlMax]);
        m.when(state.is("floor"), || {
            swaps.set_if(swaps.lt(floor), floor);
            let capped = potential.gt(ceiling.resize(potential.width()));
            threshold.set(mux(capped, ceiling, potential.resize(ceiling.width())));
            state.go("launch");
        });
        state.go_if(state.is("launch"), "swap");
        mux(proportional, swaps, before).named("swap_count")
    }
}
