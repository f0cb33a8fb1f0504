//! The steps of each instruction. A step issues one operation, one for each column, or none.

use super::super::{Flag, Op};
use super::command::{COMPARES, Command};
use super::{Inputs, SearchMemory};
use crate::blocks::unit_step;
use crate::netlist::{Builder, Signal, any, count_bits, lit, mux, net};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Compare,
    Shift,
    /// Keeps the first match.
    Keep,
    /// Writes all matched cells.
    Write,
    /// Writes the first matched cell.
    Put,
    /// The two halves of moving a byte.
    Fetch,
    Store,
    /// Outputs the first matched cell.
    Emit,
    /// Outputs M.
    Report,
    /// Tests the last column, which decides the first mark of the next cell.
    Lookback,
    /// Matches every cell.
    Prime,
    /// Finds the cells that pass a mark on, and those that let one through.
    Trace,
    /// Passes marks between cells.
    Link,
    Mark,
    /// Finds the cells that hold a byte.
    Seek,
    /// Finds its column in the first of them.
    Locate,
    Replace,
    Check,
    /// Fills the first matched cell.
    Load,
    /// Fills all matched cells with zeros.
    Zero,
    /// Drops what does not fit.
    Discard,
    /// Responds.
    Close,
    /// Waits for the priority circuit, and reads from it whether a cell is matched.
    Settle,
    /// Waits for it without reading.
    Pause,
    /// Waits for the located column.
    Drain,
}

use Step::{
    Check, Close, Compare, Discard, Drain, Emit, Fetch, Keep, Link, Load, Locate, Lookback, Mark,
    Pause, Prime, Put, Replace, Report, Seek, Settle, Shift, Store, Trace, Write, Zero,
};

const SCANS: [Step; 13] =
    [Compare, Write, Put, Store, Emit, Report, Trace, Mark, Seek, Locate, Check, Load, Zero];
const SINGLES: [Step; 9] = [Shift, Keep, Fetch, Lookback, Prime, Link, Replace, Discard, Close];
const WAITS: [Step; 3] = [Settle, Pause, Drain];

/// What the rest of the bank tells the sequencer.
pub(super) struct Feedback {
    /// The output queues have space for all that an operation could add.
    pub queues_ready: Signal,
    pub any: Signal,
    pub located: Signal,
    pub located_col: Signal,
}

pub(super) struct Sequencer {
    active: Vec<(Step, Signal)>,
    pub busy: Signal,
    /// An operation on the column `address` is issued.
    pub issue: Signal,
    pub address: Signal,
    /// It is the first or the last of a scan.
    pub first: Signal,
    pub last: Signal,
    /// It is the last of an instruction that wants a response.
    pub responds: Signal,
    pub takes_arg: Signal,
    /// The load's last beat has come.
    pub ended: Signal,
}

impl Sequencer {
    /// 1 during any of `steps`.
    pub fn at(&self, steps: &[Step]) -> Signal {
        any(self.active.iter().filter(|own| steps.contains(&own.0)).map(|own| own.1))
    }

    pub fn new(
        core: &SearchMemory,
        m: &Builder,
        inputs: &Inputs,
        it: &Command,
        feedback: &Feedback,
    ) -> Self {
        m.comment(
            "The sequencer has a flip-flop for each step. Reset starts it zeroing all cells.",
        );
        let built = |step: &Step| match step {
            Pause => core.priority_stages > 1,
            Check => core.parity,
            _ => true,
        };
        let steps = SCANS.into_iter().chain(SINGLES).chain(WAITS).filter(built);
        let flop =
            |step| (step, m.reg_reset(format!("step_{step:?}").to_lowercase(), 1, step == Zero));
        let own = Self {
            active: steps.map(flop).collect(),
            busy: m.reg_reset("busy", 1, 1),
            issue: m.wire("issue", 1),
            address: m.wire("address", core.col_bits()),
            first: m.reg_reset("first", 1, 1),
            last: m.reg_reset("last", 1, 0),
            responds: m.wire("responds", 1),
            takes_arg: m.wire("takes_arg", 1),
            ended: m.reg("ended", 1),
        };
        own.handshake(inputs, it, feedback.queues_ready);
        own.walk(core, m, inputs, it, feedback.any);
        own.count_columns(core, m, it, feedback);
        own
    }

    /// An operation waits for queue space and for its argument, but a store never leaves its fetch.
    fn handshake(&self, Inputs { arg, load, .. }: &Inputs, it: &Command, queues_ready: Signal) {
        let each = self.at(&[Compare, Write, Put]) & (self.first | !it.has(Flag::Hold));
        let once = self.first & (self.at(&[Trace]) | self.at(&[Seek]) & it.is(Op::CharWrite));
        self.takes_arg.drive(
            each.named("column_arg") | once.named("scan_arg") | self.at(&[Lookback, Replace]),
        );
        net!(loading = self.at(&[Load]) & !self.ended);
        let discarding = self.at(&[Discard]);
        let lacks_byte = loading & (!load.valid | load.field("deleted")) | discarding & !load.valid;
        net!(starved = self.takes_arg & !arg.valid | lacks_byte.named("lacks_byte"));
        self.issue
            .drive(self.busy & !self.at(&WAITS) & queues_ready & !starved | self.at(&[Store]));
        arg.ready.drive(self.takes_arg & queues_ready);
        load.ready.drive((loading | discarding) & queues_ready);
        self.ended.set_if(load.fire(), load.field("last"));
        self.ended.set_if(it.taken, 0);
    }

    /// From a step, under a condition, to the next. Where none applies, the instruction is over.
    fn transitions(
        &self,
        core: &SearchMemory,
        it: &Command,
        matched: Signal,
    ) -> Vec<(Step, Signal, Step)> {
        let (always, ended) = (lit(1, 1), self.ended);
        net!(outputs = any([Op::Out, Op::CharOut, Op::Unload].map(|op| it.is(op))));
        net!(repeats = !it.is(Op::Out) | it.has(Flag::All));
        let (loads, extends) = (it.is(Op::Load), it.is(Op::Extend));
        vec![
            (Compare, it.has(Flag::Up) | it.has(Flag::Down), Shift),
            (Compare, it.has(Flag::Prior), Settle),
            (Fetch, always, Store),
            (Store, !self.last, Fetch),
            (Emit, repeats, Settle),
            (Emit, !repeats, Close),
            (Report, always, Close),
            (Lookback, always, Link),
            (Prime, extends, Trace),
            (Prime, !extends, Settle),
            (Trace, always, Link),
            (Link, always, Mark),
            (Seek, it.is(Op::CharOut), Settle),
            (Seek, !it.is(Op::CharOut), if core.priority_stages > 1 { Pause } else { Locate }),
            (Pause, always, Locate),
            (Locate, always, Drain),
            (Drain, always, Replace),
            (Load, always, Settle),
            (Discard, always, Close),
            (Settle, any(COMPARES.map(|op| it.is(op))), Keep),
            (Settle, it.is(Op::Write), Put),
            (Settle, outputs & matched, Emit),
            (Settle, loads & matched & !ended, Load),
            (Settle, loads & matched & ended, Zero),
            (Settle, loads & !matched & !ended, Discard),
            (Settle, (outputs | loads & ended) & !matched, Close),
        ]
    }

    fn walk(
        &self,
        core: &SearchMemory,
        m: &Builder,
        inputs: &Inputs,
        it: &Command,
        matched: Signal,
    ) {
        let stages = core.priority_stages;
        let waited = m.reg("waited", count_bits(stages + 2));
        waited.set(mux(self.at(&WAITS), waited + 1, 0));
        net!(scanned = self.issue & self.last);
        let over = |step: Step| match step {
            Settle => waited.eq(stages + 2),
            Pause => waited.eq(stages.saturating_sub(2)),
            Drain => waited.eq(2),
            Store => lit(1, 1),
            Discard => self.issue & inputs.load.field("last"),
            _ if SCANS.contains(&step) => scanned,
            _ => self.issue,
        };
        let leaves = |step: Step| {
            (self.at(&[step]) & over(step)).named(format!("leaves_{step:?}").to_lowercase())
        };

        let suffix = any([Flag::Up, Flag::Down, Flag::Prior].map(|flag| it.has(flag)));
        let final_scan = self.at(&[Compare]) & !suffix.named("has_suffix")
            | self.at(&[Write, Put, Store, Mark, Check, Zero]);
        net!(
            closing = final_scan.named("final_scan") & self.last
                | self.at(&[Shift, Keep, Replace, Close])
        );
        let asked = m.reg_reset("asked", 1, 0);
        asked.set_if(it.taken, 1);
        self.responds.drive(closing & asked);
        inputs.cmd.ready.drive(!self.busy | closing & self.issue);
        self.busy.set_if(inputs.cmd.ready, inputs.cmd.valid);

        let transitions = self.transitions(core, it, matched);
        net!(starts = it.taken & !it.offered.illegal);
        for &(step, active) in &self.active {
            let ways = transitions.iter().filter(|way| way.2 == step);
            let entered = any(ways.map(|&(from, condition, _)| leaves(from) & condition));
            let entered = entered.named(format!("enters_{step:?}").to_lowercase());
            let begun = starts & it.offered.is(openers(step));
            let refused = if step == Close { it.taken & it.offered.illegal } else { lit(1, 0) };
            active.set(active & !over(step) | entered | begun | refused);
        }
    }

    fn count_columns(&self, core: &SearchMemory, m: &Builder, it: &Command, feedback: &Feedback) {
        m.comment("The columns of a scan. After the last, it is ready to run again.");
        let offered = &it.offered;
        let (col, other) =
            (m.reg_reset("col", core.col_bits(), 0), m.reg("other_col", core.col_bits()));
        let (left, reverse) =
            (m.reg_reset("left", offered.count.width(), core.depth), m.reg_reset("reverse", 1, 0));
        let (start, count) = (
            m.capture("start", it.taken, offered.col),
            m.capture("count", it.taken, offered.count),
        );
        net!(stride = unit_step(reverse, core.col_bits()));
        m.when((self.issue & self.at(&SCANS).named("scanning")).named("advances"), || {
            col.set_if(!self.at(&[Report]), mux(self.last, start, col + stride));
            left.set(mux(self.last, count, left - 1));
            self.first.set(self.last);
            self.last.set(mux(self.last, count.eq(1), left.eq(2)));
        });
        other.set_if(self.at(&[Store]), other + stride);
        other.set_if(feedback.located, feedback.located_col);
        m.when(it.taken, || {
            col.set(offered.col);
            other.set(offered.other_col);
            left.set(offered.count);
            reverse.set(offered.reverse);
            self.first.set(1);
            self.last.set(offered.count.eq(1));
        });
        self.address.drive(mux(self.at(&[Store, Lookback, Replace]), other, col));
    }
}

/// The instructions whose first step is `step`.
fn openers(step: Step) -> &'static [Op] {
    match step {
        Compare => &COMPARES,
        Shift => &[Op::Shift],
        Write => &[Op::Mw],
        Settle => &[Op::Write, Op::Out],
        Fetch => &[Op::Move],
        Report => &[Op::Matches],
        Lookback => &[Op::Char],
        Prime => &[Op::Extend, Op::Load, Op::Unload],
        Seek => &[Op::CharOut, Op::CharWrite],
        Check => &[Op::Check],
        Close => &[Op::Nop, Op::Ldq, Op::Fault, Op::Swap],
        _ => &[],
    }
}
