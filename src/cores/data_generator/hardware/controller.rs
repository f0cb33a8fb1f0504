//! The controller: sweeps components past the lanes, pass by pass, for one command at a time.

use super::super::DataGenerator;
use super::super::registers::{INFER, INIT, LEARN, RULES};
use super::average::SUM_CLOCKS;
use super::lane::UPDATE_CLOCKS;
use super::neighbourhood::divide;
use crate::blocks::config_port::{Access, is, is_below};
use crate::blocks::{decode, xorshift32};
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, clog2, lit, mux, net, select};

/// Clocks from the start of an access to a rule until the lanes' bus has been read.
pub(super) const ACCESS_CLOCKS: usize = 4;

const STATES: [&str; 7] = ["init", "finish_init", "idle", "turn", "measure", "update", "divide"];

/// What the lanes report.
pub(super) struct Findings {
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
    sweeping: Signal,
    /// The sweep moves rules, and does not measure.
    updating: Signal,
    pub winner: Signal,
}

/// Signals for the lanes and the weighted average.
pub(super) struct Steps {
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

impl Controller {
    pub fn new(m: &Builder, p: &DataGenerator) -> Self {
        m.comment("Controller. Reset initialises the rules.");
        let state = m.state_machine("control", &STATES);
        Self {
            idle: state.is("idle"),
            state,
            pass: m.reg_reset("pass", clog2(p.passes()), 0),
            base: if p.passes() > 1 {
                m.reg_reset("base", p.unit_bits(), 0)
            } else {
                lit(p.unit_bits(), 0)
            },
            lane: m.reg_reset("lane", clog2(p.lanes), 0),
            component: m.reg_reset("component", clog2(p.components()), 0),
            goal: m.wire("goal", p.stored_bits()),
            sweeping: m.reg_reset("sweeping", 1, 0),
            updating: m.reg_reset("updating", 1, 0),
            winner: m.reg("winner", p.unit_bits()),
        }
    }

    /// Goes to the next pass, or from the last to the first, on clocks where `now` is 1.
    fn next_pass(&self, p: &DataGenerator, now: Signal) {
        if p.passes() > 1 {
            let last = is(self.pass, p.passes() - 1);
            self.pass.set_if(now, (self.pass + 1).gate(!last));
            self.base.set_if(now, (self.base + p.lanes).gate(!last));
        }
    }

    /// Runs commands.
    pub fn run(&self, m: &Builder, p: &DataGenerator, command: &Stream, found: &Findings) -> Steps {
        let (state, accepted) = (&self.state, command.fire().named("accepted"));
        let op = command.field("op");
        let learns = if p.learning { op.eq(LEARN) } else { lit(1, 0) };
        let measures = (op.eq(INFER) | learns).named("command_measures");
        let learning = if p.learning { m.capture("learning", self.idle, learns) } else { learns };
        state.go_if(accepted & measures, "measure");
        state.go_if(accepted & op.eq(INIT), "init");
        let answers = m.reg_reset("commanded", 1, 0);
        answers.set_if(accepted, 1);

        let (begin_update, first) = (m.wire("begin_update", 1), accepted & measures);
        let age = self.sweep(m, p, command, first | state.is("turn"), begin_update, learning);
        state.go_if(state.is("turn"), "measure");

        m.comment("Keep the nearest unit over the passes. An earlier one wins a tie.");
        let second_round = m.reg("second_round", 1);
        net!(measured = age.bit(1) & !self.updating);
        net!(ranked = age.bit(1 + clog2(p.lanes)) & state.is("measure"));
        let mut nearer = ranked;
        let best_pass = m.reg("winner_pass", self.pass.width());
        if p.passes() > 1 {
            let least = m.reg("least_distance", p.distance_bits());
            nearer = ranked & !second_round & (is(self.pass, 0) | found.distance.lt(least));
            least.set_if(nearer, found.distance);
        }
        m.when(nearer.named("nearer"), || {
            self.winner.set(self.base + found.lane.resize(p.unit_bits()));
            self.lane.set(found.lane);
            best_pass.set(self.pass);
        });

        m.comment("INFER: a pass ends when the tree and the scan have; then divide.");
        net!(last_pass = is(self.pass, p.passes() - 1));
        let (scanning, miss) = (m.reg_reset("scanning", 1, 0), m.reg("miss", 1));
        net!(scanned = scanning & !found.waiting);
        scanning.set((scanning & found.waiting) | (ranked & !learning));
        miss.set_if(found.waiting, 0);
        state.go_if(scanned, "turn");
        state.go_if(scanned & last_pass, "divide");
        let steps = m.reg_reset("division", SUM_CLOCKS - 1 + p.data_width, 0);
        steps.set(cat([scanned & last_pass, steps]).resize(steps.width()));
        let dividing = m.reg_reset("dividing", 1, 0);
        dividing.set((dividing | steps.bit(SUM_CLOCKS - 2)) & !steps.msb());

        m.comment("LEARN: find the winner, then update. With several passes, measure each again.");
        let wanted = !m.capture("score_is_zero", self.idle, command.field("eval_zero")).any();
        net!(round_ends = ranked & learning & !second_round & last_pass);
        let searching = ranked & learning & !second_round;
        begin_update.drive(if p.passes() > 1 {
            ranked & second_round
        } else {
            round_ends & wanted
        });
        second_round.set_if(round_ends & lit(1, p.passes() > 1), 1);
        net!(written = age.bit(UPDATE_CLOCKS - 1) & state.is("update"));
        state.go_if(searching | written, "turn");
        state.go_if(begin_update, "update");
        self.next_pass(p, (scanned | searching | written).named("pass_ends"));
        self.pass.set_if(scanned & last_pass, best_pass);
        self.pass.set_if(steps.msb(), lit(self.pass.width(), 0));
        net!(learned = (written & last_pass) | (round_ends & !wanted));

        net!(ends = steps.msb() | learned | state.is("finish_init"));
        state.go_if(ends, "idle");
        let unknown = accepted & !measures & op.ne(INIT);
        net!(finish = (ends & answers) | unknown);
        m.when(accepted, || {
            miss.set(op.eq(INFER));
            second_round.set(0);
            self.winner.set(0);
            self.lane.set(lit(self.lane.width(), 0));
        });
        let measuring = self.sweeping & !self.updating;
        Steps {
            restart: (measuring & is(self.component, 0)).named("restart"),
            measure: m.delay("measure", measuring),
            scan: measured & !learning,
            divide: dividing,
            miss,
            learned,
            finish,
        }
    }

    /// Presents the components in turn. Bit `i` of the result is 1 `i + 1` clocks after the last.
    fn sweep(
        &self,
        m: &Builder,
        p: &DataGenerator,
        command: &Stream,
        measure: Signal,
        update: Signal,
        learning: Signal,
    ) -> Signal {
        m.comment("Sweep: one component of the example a clock.");
        let offered =
            cat([command.field("x"), command.field("y").resize(p.output_dim * p.data_width)]);
        let example = m.capture("example", self.idle, offered).chunks(p.data_width);
        let value = m.reg("example_component", p.data_width);
        let at = |count: usize| self.component.eq(count - 1);
        let last = mux(learning, at(p.components()), at(p.input_dim)).named("last_component");
        m.when(self.sweeping, || {
            self.component.set(self.component + 1);
            value.set(select(self.component, &example[1..]));
            self.sweeping.set(!last);
        });
        value.set_if(!self.sweeping, mux(self.idle, offered.resize(p.data_width), example[0]));
        m.when(measure | update, || {
            self.sweeping.set(1);
            self.updating.set(update);
        });
        self.component.set_if(measure | update | command.fire(), 0);
        // Ones below the point make the difference of the whole parts come out exactly.
        self.goal.drive(cat([(!self.updating).repeat(p.frac_bits), value]));
        let age = m.reg_reset("sweep_age", (2 + clog2(p.lanes)).max(UPDATE_CLOCKS), 0);
        age.set(cat([self.sweeping & last, age]).resize(age.width()));
        age.set_if(measure | update | self.idle, 0);
        age
    }

    /// Writes rules for `INIT`, for the configuration port and for updates.
    pub fn writes(&self, m: &Builder, p: &DataGenerator, access: Access) -> Writes {
        m.comment("INIT: a random value for each component, unit by unit.");
        let initialising = self.state.is("init");
        let random = m.reg_reset("random", 32, p.seed);
        let drawn = xorshift32(random);
        random.set(mux(initialising, drawn, p.seed));
        let unit_ends = (initialising & self.component.eq(p.components() - 1)).named("unit_drawn");
        let pass_ends = (unit_ends & is(self.lane, p.lanes - 1)).named("pass_drawn");
        self.component.set_if(initialising, (self.component + 1).gate(!unit_ends));
        if p.lanes > 1 {
            self.lane.set_if(unit_ends, (self.lane + 1).gate(!pass_ends));
        }
        self.next_pass(p, pass_ends);
        self.state.go_if(pass_ends & is(self.pass, p.passes() - 1), "finish_init");

        m.comment("An access points the pass, lane and component at its rule.");
        let at = access.at;
        let exists = is_below(at.row, p.units) & is_below(at.word, p.components());
        let at_rule = m.delay("at_rule", is(at.table, RULES) & exists);
        let (pass, lane) = divide(at.row, p.lanes);
        m.when(access.start, || {
            self.pass.set(pass.resize(self.pass.width()));
            self.lane.set(if p.passes() > 1 { lane } else { at.row }.resize(self.lane.width()));
            self.component.set(at.word.resize(self.component.width()));
        });
        let begun = m.reg_reset("access_under_way", 1, 0);
        begun.set(access.start);
        self.pass.set_if(begun, lit(self.pass.width(), 0));

        net!(load = initialising | (begun & access.write & at_rule));
        let fresh = cat([lit(p.frac_bits, 0), drawn.slice(32 - p.data_width, p.data_width)]);
        let loaded = m.delay("loaded", mux(initialising, fresh, access.data.resize(fresh.width())));
        net!(swept = decode(self.component, p.components()));
        let mut moved = swept.gate(self.sweeping & self.updating);
        for clock in 1..UPDATE_CLOCKS {
            let late = m.reg_reset(format!("moving{clock}"), p.components(), 0);
            late.set(moved);
            moved = late;
        }
        let components = m.reg_reset("writes", p.components(), 0);
        components.set(moved | swept.gate(load));
        Writes { load, loaded, components, at_rule, initialising }
    }
}
