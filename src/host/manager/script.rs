//! A list of bus accesses, grouped into tasks, and the sequencer that goes round it.

use super::bus::{Request, Response};
use crate::host::map::Refusal;
use crate::host::{Map, WORD};
use crate::netlist::{Builder, Code, Signal, any, cat, index_bits, lit, mux, net, select};

/// All of a word's bytes.
pub(super) const WHOLE: u8 = 0b1111;

pub(super) struct Script<'a> {
    pub m: &'a Builder,
    pub request: Request,
    /// The errors that the design should have noted since they were last cleared.
    pub errors: Signal,
    /// A wire to drive: `errors` goes back to 0.
    pub forgets_errors: Signal,
    /// Clocks on which the status or `irq` is wrong.
    pub wrong_status: Vec<Signal>,
    /// Each task's first step, and whether the task has something to do.
    tasks: Vec<(usize, Signal)>,
    steps: Vec<Step>,
}

struct Step {
    address: usize,
    action: Action,
    refusal: Option<Refused>,
    /// A wire: 1 for a clock when the access succeeds.
    done: Signal,
}

#[derive(Clone, Copy)]
enum Action {
    Write { data: Signal, bytes: u8 },
    Read { expected: Option<Signal> },
}

#[derive(Clone, Copy)]
enum Refused {
    Always(Refusal),
    /// Either answer is right unless the signal is 1. A refusal ends the task.
    Perhaps(Refusal, Signal),
}

/// What can be wrong, by name.
pub(super) struct Faults {
    pub flags: Vec<(&'static str, Signal)>,
    pub details: Vec<(&'static str, Signal)>,
}

impl<'a> Script<'a> {
    pub fn new(m: &'a Builder, map: &Map) -> Self {
        let request = m.scope("access", || Request {
            is_open: m.reg_reset("is_open", 1, 0),
            is_write: m.wire("is_write", 1),
            address: m.wire("address", map.address_bits()),
            data: m.wire("data", WORD),
            bytes: m.wire("bytes", WORD / 8),
        });
        let errors = m.reg_reset("expected_errors", Refusal::ALL.len(), 0);
        let (forgets_errors, (wrong_status, tasks, steps)) =
            (m.wire("forgets_errors", 1), Default::default());
        Self { m, request, errors, forgets_errors, wrong_status, tasks, steps }
    }

    /// Starts a task, which runs in its turn if `is_wanted`. The first runs in every round.
    pub fn task(&mut self, about: impl Into<String>, is_wanted: Signal) {
        self.m.comment(about);
        self.tasks.push((self.steps.len(), is_wanted));
    }

    fn step(&mut self, address: usize, action: Action) -> Signal {
        let done = self.m.wire(format!("step{}_done", self.steps.len()), 1);
        self.steps.push(Step { address, action, refusal: None, done });
        done
    }

    /// Each of these returns 1 for the clock on which the access succeeds.
    pub fn write(&mut self, address: usize, data: Signal, bytes: u8) -> Signal {
        self.step(address, Action::Write { data: data.resize(WORD), bytes })
    }

    pub fn read(&mut self, address: usize) -> Signal {
        self.step(address, Action::Read { expected: None })
    }

    pub fn expect(&mut self, address: usize, value: Signal) -> Signal {
        self.step(address, Action::Read { expected: Some(value.resize(WORD)) })
    }

    /// The last access must be refused.
    pub fn is_refused(&mut self, reason: Refusal) {
        self.refusal(Refused::Always(reason));
    }

    /// The last access may be refused, unless the status has shown it to be `safe`.
    pub fn may_be_refused(&mut self, reason: Refusal, safe: Signal) {
        self.refusal(Refused::Perhaps(reason, safe));
    }

    fn refusal(&mut self, refused: Refused) {
        self.steps.last_mut().expect("an access comes first").refusal = Some(refused);
    }

    /// Builds the sequencer.
    pub fn finish(self, response: Response) -> Faults {
        let Self { m, request, .. } = self;
        m.comment("The sequencer: a clock to choose the next task, and then its accesses.");
        let at = m.reg_reset("step", index_bits(self.steps.len()), 0);
        let current = |value: &dyn Fn(&Step) -> Signal| {
            select(at, &self.steps.iter().map(value).collect::<Vec<_>>())
        };
        let written = |step: &Step| match step.action {
            Action::Write { data, bytes } => Some((data, lit(WORD / 8, bytes))),
            Action::Read { .. } => None,
        };
        request.is_write.drive(current(&|step| lit(1, written(step).is_some())));
        request.address.drive(current(&|step| lit(request.address.width(), step.address)));
        request.data.drive(current(&|step| written(step).map_or(lit(WORD, 0), |it| it.0)));
        request.bytes.drive(current(&|step| written(step).map_or(lit(WORD / 8, 0), |it| it.1)));

        net!(succeeds = response.ends & !response.is_refused);
        net!(fails = response.ends & response.is_refused);
        self.steps.iter().enumerate().for_each(|(i, step)| step.done.drive(succeeds & at.eq(i)));
        net!(must_fail = current(&|step| lit(1, matches!(step.refusal, Some(Refused::Always(_))))));
        net!(
            may_fail = current(&|step| match step.refusal {
                Some(Refused::Perhaps(_, safe)) => !safe,
                _ => lit(1, 0),
            })
        );
        net!(
            reason = current(&|step| {
                let bit = |(Refused::Always(it) | Refused::Perhaps(it, _))| 1 << it.value();
                lit(self.errors.width(), step.refusal.map_or(0, bit))
            })
        );
        self.errors.set(self.errors.gate(!self.forgets_errors) | reason.gate(fails));

        let ends = self.tasks.iter().skip(1).map(|task| task.0).chain([self.steps.len()]);
        net!(ends_task = any(ends.map(|end| at.eq(end - 1))) | may_fail & fails);
        let later = |next, &(first, is_wanted): &(usize, Signal)| {
            mux(is_wanted & at.lt(first), first, next)
        };
        net!(next_task = self.tasks.iter().skip(1).rev().fold(lit(at.width(), 0), later));
        request.is_open.set(!(response.ends & ends_task));
        at.set_if(!request.is_open, next_task);
        at.set_if(response.ends & !ends_task, at + 1);

        let expected = |step: &Step| match step.action {
            Action::Read { expected } => expected,
            Action::Write { .. } => None,
        };
        net!(expected_word = current(&|step| expected(step).unwrap_or(lit(WORD, 0))));
        net!(is_compared = current(&|step| lit(1, expected(step).is_some())));
        let is_zero = fails & !request.is_write;
        let flags = vec![
            ("bus_rule_broken", response.is_illegal),
            ("wrongly_refused", fails & !must_fail & !may_fail),
            ("wrongly_allowed", succeeds & must_fail),
            (
                "wrong_word",
                succeeds & is_compared & response.data.ne(expected_word)
                    | is_zero & response.data.any(),
            ),
            ("wrong_status", any(self.wrong_status.iter().copied())),
        ];
        let details = vec![
            ("write", request.is_write),
            ("address", cat([lit(2, 0), request.address])),
            ("expected", expected_word),
            ("got", response.data.gate(response.ends & !request.is_write)),
        ];
        Faults { flags, details }
    }
}
