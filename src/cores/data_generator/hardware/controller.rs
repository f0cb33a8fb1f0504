//! The controller: issues components to the lanes, pass by pass, for one command at a time.

use super::average::SUM_CLOCKS;
use super::lane::UPDATE_CLOCKS;
use super::neighbourhood::divide;
use crate::blocks::config_port::{Access, is, is_below};
use crate::blocks::{decode, xorshift32};
use crate::cores::data_generator::DataGenerator;
use crate::cores::data_generator::registers::{Op, Table};
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, clog2, lit, mux, net, select};

/// Clocks from the start of an access to a rule until the lanes' bus has been read.
pub(super) const ACCESS_CLOCKS: usize = 4;

const STATES: [&str; 7] = ["init", "finish_init", "idle", "turn", "measure", "update", "divide"];

/// What the lanes report.
pub(super) struct LaneStatus {
    /// The least distance and its lane, a clock for each level of the tree after the distances.
    pub distance: Signal,
    pub lane: Signal,
    /// An active unit still waits for the bus.
    pub waiting: Signal,
}

pub(super) struct Controller {
    state: StateMachine,
    pub idle: Signal,
    /// The pass, and the unit that it has in lane 0.
    pub pass: Signal,
    pub base: Signal,
    /// The lane being initialised, accessed, or holding the winner.
    pub lane: Signal,
    pub component: Signal,
    pub goal: Signal,
    issuing: Signal,
    /// The components being issued move rules, and do not measure.
    updating: Signal,
    pub winner: Signal,
}

/// Signals for the lanes and the weighted average.
pub(super) struct Controls {
    pub restart: Signal,
    pub measure: Signal,
    /// The distances of an inference's pass are ready.
    pub scan: Signal,
    pub divide: Signal,
    pub miss: Signal,
    /// A `LEARN` ends.
    pub learned: Signal,
    /// Any command ends.
    pub finish: Signal,
}

/// The lanes' write port.
pub(super) struct Writes {
    /// 1 a clock before `loaded` is written to [`Controller::lane`].
    pub load: Signal,
    pub loaded: Signal,
    pub components: Signal,
    /// The access names a rule's component.
    pub at_rule: Signal,
    pub initialising: Signal,
}

/// What moves the controller from state to state. Each is 1 for a clock, but for `last_pass`.
struct Progress {
    starts_measuring: Signal,
    starts_init: Signal,
    last_pass: Signal,
    /// A pass ends: of an `INFER`, or of a `LEARN`'s search for the winner.
    scanned: Signal,
    searched: Signal,
    begin_update: Signal,
    /// A pass's updates are stored.
    written: Signal,
    learned: Signal,
    divided: Signal,
}

impl Controller {
    pub fn new(core: &DataGenerator, m: &Builder) -> Self {
        m.comment("Controller. Reset initialises the rules.");
        let state = m.state_machine("control", &STATES);
        Self {
            idle: state.is("idle"),
            state,
            pass: m.reg_reset("pass", clog2(core.passes()), 0),
            base: if core.passes() > 1 {
                m.reg_reset("base", core.unit_bits(), 0)
            } else {
                lit(core.unit_bits(), 0)
            },
            lane: m.reg_reset("lane", clog2(core.lanes), 0),
            component: m.reg_reset("component", clog2(core.components()), 0),
            goal: m.wire("goal", core.stored_bits()),
            issuing: m.reg_reset("issuing", 1, 0),
            updating: m.reg_reset("updating", 1, 0),
            winner: m.reg("winner", core.unit_bits()),
        }
    }

    /// Goes to the next pass, or from the last to the first, on clocks where `now` is 1.
    fn next_pass(&self, core: &DataGenerator, now: Signal) {
        if core.passes() > 1 {
            let last = is(self.pass, core.passes() - 1);
            self.pass.set_if(now, (self.pass + 1).gate(!last));
            self.base.set_if(now, (self.base + core.lanes).gate(!last));
        }
    }

    /// Runs commands.
    pub fn run(
        &self,
        core: &DataGenerator,
        m: &Builder,
        command: &Stream,
        found: &LaneStatus,
    ) -> Controls {
        let state = &self.state;
        net!(accepted = command.fire());
        let op = command.field("op");
        let learns = if core.learning { op.eq(Op::Learn) } else { lit(1, 0) };
        net!(command_measures = op.eq(Op::Infer) | learns);
        let learning =
            if core.learning { m.capture("learning", self.idle, learns) } else { learns };
        let commanded = m.reg_reset("commanded", 1, 0);
        commanded.set_if(accepted, 1);

        let (begin_update, starts_measuring) =
            (m.wire("begin_update", 1), accepted & command_measures);
        let age = self.issue(
            core,
            m,
            command,
            starts_measuring | self.turns(core),
            begin_update,
            learning,
        );

        m.comment("Keep the nearest unit over the passes. An earlier one wins a tie.");
        let second_round = m.reg("second_round", 1);
        net!(measured = age.bit(1) & !self.updating);
        net!(ranked = age.bit(1 + clog2(core.lanes)) & state.is("measure"));
        let mut nearer = ranked;
        let best_pass = m.reg("winner_pass", self.pass.width());
        if core.passes() > 1 {
            let least = m.reg("least_distance", core.distance_bits());
            nearer = ranked & !second_round & (is(self.pass, 0) | found.distance.lt(least));
            least.set_if(nearer, found.distance);
        }
        m.when(nearer.named("nearer"), || {
            self.winner.set(self.base + found.lane.resize(core.unit_bits()));
            self.lane.set(found.lane);
            best_pass.set(self.pass);
        });

        m.comment("INFER: a pass ends when the tree and the scan have; then divide.");
        net!(last_pass = is(self.pass, core.passes() - 1));
        let (scanning, miss) = (m.reg_reset("scanning", 1, 0), m.reg("miss", 1));
        net!(scanned = scanning & !found.waiting);
        scanning.set((scanning & found.waiting) | (ranked & !learning));
        miss.set_if(found.waiting, 0);
        let steps = m.reg_reset("division", SUM_CLOCKS - 1 + core.data_width, 0);
        steps.set(cat([scanned & last_pass, steps]).resize(steps.width()));
        let dividing = m.reg_reset("dividing", 1, 0);
        dividing.set((dividing | steps.bit(SUM_CLOCKS - 2)) & !steps.msb());

        m.comment("LEARN: find the winner, then update. With several passes, measure each again.");
        let has_score = !m.capture("score_is_zero", self.idle, command.field("eval_zero")).any();
        net!(round_ends = ranked & learning & !second_round & last_pass);
        let searching = ranked & learning & !second_round;
        begin_update.drive(if core.passes() > 1 {
            ranked & second_round
        } else {
            round_ends & has_score
        });
        second_round.set_if(round_ends & lit(1, core.passes() > 1), 1);
        net!(written = age.bit(UPDATE_CLOCKS - 1) & state.is("update"));
        self.next_pass(core, (scanned | searching | written).named("pass_ends"));
        self.pass.set_if(scanned & last_pass, best_pass);
        self.pass.set_if(steps.msb(), lit(self.pass.width(), 0));
        net!(learned = (written & last_pass) | (round_ends & !has_score));

        net!(ends = steps.msb() | learned | state.is("finish_init"));
        let progress = Progress {
            starts_measuring,
            starts_init: accepted & op.eq(Op::Init),
            last_pass,
            scanned,
            searched: searching,
            begin_update,
            written,
            learned,
            divided: steps.msb(),
        };
        self.transitions(core, m, &progress);
        let unknown = accepted & !command_measures & op.ne(Op::Init);
        net!(finish = (ends & commanded) | unknown);
        m.when(accepted, || {
            miss.set(op.eq(Op::Infer));
            second_round.set(0);
            self.winner.set(0);
            self.lane.set(lit(self.lane.width(), 0));
        });
        let measuring = self.issuing & !self.updating;
        Controls {
            restart: (measuring & is(self.component, 0)).named("restart"),
            measure: m.delay("measure", measuring),
            scan: measured & !learning,
            divide: dividing,
            miss,
            learned,
            finish,
        }
    }

    /// Whether it is between two passes.
    fn turns(&self, core: &DataGenerator) -> Signal {
        self.state.is("turn") & (core.passes() > 1)
    }

    fn transitions(&self, core: &DataGenerator, m: &Builder, on: &Progress) {
        m.comment("The states.");
        let state = &self.state;
        m.when(state.is("idle"), || {
            state.go_if(on.starts_measuring, "measure");
            state.go_if(on.starts_init, "init");
        });
        m.when(self.turns(core), || state.go("measure"));
        m.when(state.is("measure"), || {
            state.go_if(on.scanned, "divide");
            state.go_if(on.scanned & !on.last_pass, "turn");
            state.go_if(on.searched & (core.passes() > 1), "turn");
            state.go_if(on.begin_update, "update");
            state.go_if(on.learned, "idle");
        });
        m.when(state.is("update"), || {
            state.go_if(on.written & !on.last_pass, "turn");
            state.go_if(on.written & on.last_pass, "idle");
        });
        m.when(state.is("finish_init"), || state.go("idle"));
        m.when(state.is("divide"), || state.go_if(on.divided, "idle"));
        let last_component = self.component.eq(core.components() - 1);
        let last_rule = is(self.lane, core.lanes - 1) & on.last_pass;
        m.when(state.is("init"), || state.go_if(last_component & last_rule, "finish_init"));
    }

    /// Presents the components in turn. Bit `i` of the result is 1 `i + 1` clocks after the last.
    fn issue(
        &self,
        core: &DataGenerator,
        m: &Builder,
        command: &Stream,
        measure: Signal,
        update: Signal,
        learning: Signal,
    ) -> Signal {
        m.comment("Issue one component of the example a clock.");
        let offered =
            cat([command.field("x"), command.field("y").resize(core.output_dim * core.data_width)]);
        let example = m.capture("example", self.idle, offered).chunks(core.data_width);
        let value = m.reg("example_component", core.data_width);
        let at = |count: usize| self.component.eq(count - 1);
        net!(last_component = mux(learning, at(core.components()), at(core.input_dim)));
        m.when(self.issuing, || {
            self.component.set(self.component + 1);
            value.set(select(self.component, &example[1..]));
            self.issuing.set(!last_component);
        });
        value.set_if(!self.issuing, mux(self.idle, offered.resize(core.data_width), example[0]));
        net!(issue_starts = measure | update);
        m.when(issue_starts, || {
            self.issuing.set(1);
            self.updating.set(update);
        });
        self.component.set_if(issue_starts | command.fire(), 0);
        // Ones below the point make the difference of the whole parts come out exactly.
        self.goal.drive(cat([(!self.updating).repeat(core.frac_bits), value]));
        let age = m.reg_reset("issue_age", (2 + clog2(core.lanes)).max(UPDATE_CLOCKS), 0);
        age.set(cat([self.issuing & last_component, age]).resize(age.width()));
        age.set_if(issue_starts | self.idle, 0);
        age
    }

    /// Writes rules for `INIT`, for the configuration port and for updates.
    pub fn writes(&self, core: &DataGenerator, m: &Builder, access: Access) -> Writes {
        m.comment("INIT: a random value for each component, unit by unit.");
        let initialising = self.state.is("init");
        let random = m.reg_reset("random", 32, core.seed);
        let drawn = xorshift32(random);
        random.set(mux(initialising, drawn, core.seed));
        net!(unit_drawn = initialising & self.component.eq(core.components() - 1));
        net!(pass_drawn = unit_drawn & is(self.lane, core.lanes - 1));
        self.component.set_if(initialising, (self.component + 1).gate(!unit_drawn));
        if core.lanes > 1 {
            self.lane.set_if(unit_drawn, (self.lane + 1).gate(!pass_drawn));
        }
        self.next_pass(core, pass_drawn);

        m.comment("An access points the pass, lane and component at its rule.");
        let at = access.at;
        let exists = is_below(at.row, core.units) & is_below(at.word, core.components());
        let at_rule = m.delay("at_rule", at.table.eq(Table::Rules) & exists);
        let (pass, lane) = divide(at.row, core.lanes);
        m.when(access.start, || {
            self.pass.set(pass.resize(self.pass.width()));
            self.lane.set(if core.passes() > 1 { lane } else { at.row }.resize(self.lane.width()));
            self.component.set(at.word.resize(self.component.width()));
        });
        let begun = m.reg_reset("access_under_way", 1, 0);
        begun.set(access.start);
        self.pass.set_if(begun, lit(self.pass.width(), 0));

        net!(load = initialising | (begun & access.write & at_rule));
        let fresh =
            cat([lit(core.frac_bits, 0), drawn.slice(32 - core.data_width, core.data_width)]);
        let loaded = m.delay("loaded", mux(initialising, fresh, access.data.resize(fresh.width())));
        net!(component_select = decode(self.component, core.components()));
        let mut moved = component_select.gate(self.issuing & self.updating);
        for clock in 1..UPDATE_CLOCKS {
            let late = m.reg_reset(format!("moving{clock}"), core.components(), 0);
            late.set(moved);
            moved = late;
        }
        let components = m.reg_reset("writes", core.components(), 0);
        components.set(moved | component_select.gate(load));
        Writes { load, loaded, components, at_rule, initialising }
    }
}
