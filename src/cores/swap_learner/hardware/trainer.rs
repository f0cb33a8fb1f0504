//! The trainer: every change to a neuron is a fetch, work on the workbench, and a store.
//!
//! Its jobs are a lesson from the matcher, a recycling visit, a configuration access and `init`.

use super::matcher::{Neuron, READ_CLOCKS};
use super::packet_maker::PacketMaker;
use super::settings::Settings;
use super::swapper;
use super::workbench::{self, Flip, ROW_CLOCKS, read_row};
use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::blocks::decode;
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{Register, SWAP_COUNT_BIT, Table};
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, clog2, mux, net};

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

impl Trainer {
    pub fn new(
        core: &SwapLearner,
        m: &Builder,
        settings: &Settings,
        maker: &PacketMaker,
        stored: Neuron,
        jobs: &Jobs,
    ) -> Self {
        let (job, access) = (Job::new(core, m, settings, jobs), jobs.access);
        let Job { ref state, neuron, threshold, swaps, age, drawing, .. } = job;

        let [weight_row, packet_row] =
            ["weight_row", "packet_row"].map(|n| m.wire(n, core.row_bits()));
        let word_row = access.at.word.resize(clog2(core.rows()));
        net!(swap_count = mux(settings[Register::Proportional], swaps, job.swaps_before));
        let inputs = swapper::Inputs {
            start: state.is("launch"),
            count: swap_count,
            from: settings.drawn,
            weights: weight_row,
            packet: packet_row,
            resting_row: word_row,
        };
        let swapper = m.scope("swapper", || swapper::Swapper::new(core, m, &inputs));

        m.comment("The trainer's states. A job starts when its neuron has been read.");
        job.fetch_states(m, settings, stored);
        job.lesson_states(m, settings, swapper.busy);
        if core.recycle {
            job.recycle_state(m, settings);
        }
        job.access_states(m, access);
        job.init_and_store_states(core, m, settings, maker.full);

        m.comment("An access reads one word of the neuron, or inverts the bits that differ.");
        let difference = weight_row ^ access.data.resize(core.row_bits());
        let written =
            Flip { valid: state.is("poke") & !job.at_counts, row: word_row, bits: difference };
        let counts = cat([threshold.resize(SWAP_COUNT_BIT), swaps]).resize(WORD);
        let answer = mux(job.at_counts, counts, weight_row.resize(WORD)).gate(job.exists);

        m.comment("`init` sets a weight for each distinct draw. A store follows the last flip.");
        let (column, row) = maker.address.split(clog2(core.row_bits()));
        let drawn =
            Flip { valid: maker.fresh & drawing, row, bits: decode(column, core.row_bits()) };
        let store = m.reg_reset("storing", 1, 0);
        store.set(state.is("settle") | state.is("restore"));

        let (load, flip) = (age.bit(READ_CLOCKS - 1), swapper.flip.or(drawn.or(written)));
        let weights = m.scope("bench", || {
            workbench::build(core, m, stored.weights, load, state.is("wipe"), flip)
        });
        weight_row.drive(read_row(core, m, "weight_reader", weights, swapper.row));
        packet_row.drive(read_row(core, m, "packet_reader", maker.packet, swapper.row));
        Self {
            neuron,
            fetch: age.bit(0),
            store,
            changed: Neuron { weights, threshold, swaps },
            drawing,
            wipe: settings.init | (drawing & (state.is("settle") | state.is("store"))),
            draw: state.is("floor"),
            swapped: swapper.swapped,
            answered: job.word_seen | (job.accesses_neuron & !job.exists),
            answer,
            busy: !state.is("idle"),
        }
    }
}

/// The job in hand, and the state machine that does it.
struct Job {
    state: StateMachine,
    offered: Signal,
    /// Bit `i` is 1 `i + 1` clocks after the job began.
    age: Signal,
    is_lesson: Signal,
    is_visit: Signal,
    /// `init` is under way.
    drawing: Signal,
    neuron: Signal,
    threshold: Signal,
    swaps: Signal,
    /// For a lesson: the potential, the decrements still to make, and the swap count before them.
    potential: Signal,
    decay_steps: Signal,
    swaps_before: Signal,
    /// For an access: it starts; its word exists, is the one after the weights, and has been read.
    accesses_neuron: Signal,
    exists: Signal,
    at_counts: Signal,
    word_seen: Signal,
}

impl Job {
    fn new(core: &SwapLearner, m: &Builder, settings: &Settings, jobs: &Jobs) -> Self {
        m.comment("Trainer: take a job, and fetch its neuron.");
        let (lessons, access) = (jobs.lessons, jobs.access);
        let state = m.state_machine("trainer", &STATES);
        let idle = state.is("idle");
        lessons.ready.drive(idle);
        let exists =
            is_below(access.at.row, core.neurons) & is_below(access.at.word, core.rows() + 1);
        let exists = m.delay("neuron_exists", exists);
        net!(accesses_neuron = access.start & access.at.table.eq(Table::Weights));
        net!(job_offered = lessons.valid | jobs.recycle | (accesses_neuron & exists));

        let neuron = m.reg("trainee", core.neuron_bits());
        neuron.set_if(idle, access.at.row.resize(core.neuron_bits()));
        if core.recycle {
            neuron.set_if(jobs.recycle, settings[Register::RecycleNext]);
        }
        neuron.set_if(lessons.fire(), lessons.field("neuron"));
        let age = m.reg_reset("job_age", READ_CLOCKS + ROW_CLOCKS + 2, 0);
        age.set(cat([idle & job_offered, age]).resize(age.width()));
        let potential = m.capture("lesson_potential", idle, lessons.field("potential"));
        net!(word_seen = state.is("peek") & age.msb());
        Self {
            state,
            offered: job_offered,
            age,
            is_lesson: m.capture("job_is_lesson", idle, lessons.valid),
            is_visit: m.capture("job_is_visit", idle, jobs.recycle),
            drawing: m.reg_reset("drawing", 1, 0),
            neuron,
            threshold: m.reg("threshold", core.weight_count_bits()),
            swaps: m.reg("swaps_due", core.weight_count_bits()),
            potential,
            decay_steps: m.reg("decay_steps", potential.width()),
            swaps_before: m.reg("swaps_before", core.weight_count_bits()),
            accesses_neuron,
            exists,
            at_counts: m.delay("word_is_counts", is(access.at.word, core.rows())),
            word_seen,
        }
    }

    fn fetch_states(&self, m: &Builder, settings: &Settings, stored: Neuron) {
        let state = &self.state;
        m.when(state.is("idle"), || state.go_if(self.offered, "fetch"));
        m.when(state.is("fetch"), || {
            let excess = self.potential - stored.threshold.resize(self.potential.width());
            self.decay_steps.set(mux(settings[Register::Proportional], excess, 1));
        });
        m.when(self.age.bit(READ_CLOCKS), || {
            self.threshold.set(stored.threshold);
            self.swaps.set(stored.swaps);
        });
        m.when(state.is("fetch") & self.age.bit(READ_CLOCKS), || {
            state.go("peek");
            state.go_if(self.is_visit, "restore");
            state.go_if(self.is_lesson, "decay");
        });
    }

    /// A lesson lowers the swap count, once or once for each point above the threshold, and swaps.
    fn lesson_states(&self, m: &Builder, settings: &Settings, swapping: Signal) {
        let Self { ref state, threshold, swaps, potential, decay_steps, .. } = *self;
        m.when(state.is("decay"), || {
            let (lower, borrow) = swaps.sub_wide(settings[Register::SwapDec]).split(swaps.width());
            m.when(decay_steps.any(), || {
                self.swaps_before.set(swaps);
                swaps.set(lower.gate(!borrow));
                decay_steps.set((decay_steps - 1).gate(!borrow));
            });
            state.go_if(!(decay_steps >> 1).any(), "floor");
        });
        m.when(state.is("floor"), || {
            let (floor, ceiling) = (settings[Register::SwapMin], settings[Register::TlMax]);
            swaps.set_if(swaps.lt(floor), floor);
            let capped = potential.gt(ceiling.resize(potential.width()));
            threshold.set(mux(capped, ceiling, potential.resize(ceiling.width())));
            state.go("launch");
        });
        m.when(state.is("launch"), || state.go("swap"));
        m.when(state.is("swap"), || state.go_if(!swapping, "settle"));
    }

    /// A visit makes a neuron that has not matured plastic again.
    fn recycle_state(&self, m: &Builder, settings: &Settings) {
        m.when(self.state.is("restore"), || {
            m.when(self.threshold.lt(settings[Register::TlMax]), || self.make_plastic(settings));
            self.state.go("store");
        });
    }

    fn access_states(&self, m: &Builder, access: Access) {
        let Self { ref state, threshold, swaps, .. } = *self;
        m.when(state.is("peek"), || {
            state.go_if(self.age.msb(), "idle");
            state.go_if(self.age.msb() & access.write, "poke");
        });
        m.when(state.is("poke"), || {
            m.when(self.at_counts, || {
                threshold.set(access.data.resize(threshold.width()));
                swaps.set(access.data.slice(SWAP_COUNT_BIT, swaps.width()));
            });
            state.go("settle");
        });
    }

    /// `init` goes through these states for each neuron. Other jobs join them at `settle`.
    fn init_and_store_states(
        &self,
        core: &SwapLearner,
        m: &Builder,
        settings: &Settings,
        all_drawn: Signal,
    ) {
        let Self { ref state, neuron, drawing, .. } = *self;
        m.when(settings.init, || {
            drawing.set(1);
            neuron.set(0);
        });
        m.when(state.is("wipe"), || {
            self.make_plastic(settings);
            state.go_if(!all_drawn, "draw");
        });
        m.when(state.is("draw"), || state.go_if(all_drawn, "settle"));
        m.when(state.is("settle"), || state.go("store"));
        m.when(state.is("store"), || {
            net!(draws_next = drawing & neuron.ne(core.neurons - 1));
            state.go("idle");
            state.go_if(draws_next, "wipe");
            drawing.set(draws_next);
            neuron.set(neuron + 1);
        });
        state.go_if(settings.init, "wipe");
    }

    fn make_plastic(&self, settings: &Settings) {
        self.threshold.set(settings[Register::TlMin]);
        self.swaps.set(settings[Register::SwapInit]);
    }
}
