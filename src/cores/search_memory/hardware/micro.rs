//! What each step does to a column, and the registers that carry that to the cells.

use std::ops::Index;

use super::super::{Flag, Op};
use super::command::Command;
use super::sequencer::Sequencer;
use super::sequencer::Step::{
    Check, Close, Compare, Discard, Emit, Keep, Link, Load, Locate, Lookback, Mark, Prime, Put,
    Replace, Report, Seek, Shift, Store, Trace, Write, Zero,
};
use super::{Inputs, SearchMemory};
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

/// The control signals of an operation, by name.
pub(super) struct Operation(Vec<(&'static str, Signal)>);

impl Index<&str> for Operation {
    type Output = Signal;

    fn index(&self, name: &str) -> &Signal {
        &self.0.iter().find(|control| control.0 == name).expect("a control has this name").1
    }
}

pub(super) struct Pipeline {
    /// The column to read now.
    pub address: Signal,
    /// The column being fetched is that of the operation that executes, or of the one before it.
    pub near: Signal,
    pub far: Signal,
    pub execute: Operation,
    pub in_flight: Signal,
}

/// Rules for the new M, as truth tables: bit `2 * hit + M`.
const COPY: u8 = 0b1100;
const OR: u8 = 0b1110;
const AND: u8 = 0b1000;
const ONLY_NEW: u8 = 0b0100;
const DROP: u8 = 0b0010;
const SET: u8 = 0b1111;

/// Without another rule, an update clears M.
fn rule(it: &Command, steps: &Sequencer) -> Signal {
    let (at, compares) = (|list: &[_]| steps.at(list), |op| steps.at(&[Compare]) & it.is(op));
    let merges = at(&[Shift]) & it.has(Flag::Merge) | at(&[Seek]) & !steps.first;
    let cases = [
        (compares(Op::C) | at(&[Shift, Keep, Seek, Check]), COPY, "copies"),
        (compares(Op::Co) | at(&[Mark]) | merges.named("merges"), OR, "ors"),
        (compares(Op::Ca), AND, "ands"),
        (compares(Op::Cna), ONLY_NEW, "keeps_new"),
        (at(&[Put, Emit, Trace, Load]), DROP, "drops"),
        (at(&[Prime]), SET, "sets"),
    ]
    .map(|(applies, table, name)| (applies.named(name), table));
    let bit = |bit: u8| {
        cases.iter().filter(|case| case.1 >> bit & 1 == 1).fold(lit(1, 0), |any, case| any | case.0)
    };
    cat((0..4).map(|row| bit(row).named(format!("rule{row}"))))
}

/// The controls that change something, and so must be 0 unless an operation is issued.
fn effects(
    core: &SearchMemory,
    inputs: &Inputs,
    it: &Command,
    steps: &Sequencer,
) -> Vec<(&'static str, Signal)> {
    let at = |list: &[_]| steps.at(list);
    let fault = at(&[Close]) & it.is(Op::Fault) & lit(1, core.pruning);
    let at_end = at(&[Compare, Put, Emit, Check, Load, Zero]) | at(&[Write]) & it.has(Flag::Clear);
    let each = at(&[Shift, Keep, Lookback, Prime, Trace, Link, Mark, Seek, Replace]);
    let (all, mark) = (at(&[Write, Store, Zero]), at(&[Mark]));
    let first = at(&[Put, Replace, Load]) | at(&[Emit]) & it.is(Op::CharOut);
    vec![
        ("valid", lit(1, 1)),
        (
            "update",
            at_end.named("updates_at_end") & steps.last | each.named("updates_always") | fault,
        ),
        ("write", all.named("writes_all") | first.named("writes_first") | mark),
        ("write_all", all),
        ("write_first", first),
        ("mark", mark),
        ("shift", at(&[Shift])),
        ("link", at(&[Link])),
        ("qualify", at(&[Close]) & it.is(Op::Ldq)),
        ("fault", fault),
        ("locate", at(&[Locate])),
        ("emit", at(&[Emit, Report])),
        ("overflow", at(&[Discard]) & !inputs.load.field("deleted")),
        ("respond", steps.responds),
    ]
}

fn options(it: &Command, steps: &Sequencer) -> Vec<(&'static str, Signal)> {
    let at = |list: &[_]| steps.at(list);
    let fresh = at(&[Load, Zero]);
    vec![
        ("col", steps.address),
        ("rule", rule(it, steps)),
        ("alone", steps.first | !at(&[Compare, Check, Load, Zero])),
        ("by_grant", at(&[Keep, Put, Emit, Load])),
        ("extend", at(&[Prime, Trace]) | at(&[Mark]) & it.is(Op::Extend)),
        ("check", at(&[Check])),
        ("move", at(&[Store])),
        ("fresh", fresh),
        ("corrupt", it.has(Flag::Corrupt) & !fresh),
        ("up", it.has(Flag::Up)),
        ("bounded", it.has(Flag::Bounded)),
        ("linked", it.has(Flag::Link)),
        ("report", at(&[Report])),
        ("only_marked", it.is(Op::CharOut)),
        ("unload", it.is(Op::Unload)),
        ("error", it.error),
    ]
}

/// The data and the mask of the operation being fetched. They hold for those that bring none.
struct Operands {
    data: Signal,
    mask: Signal,
}

impl Operands {
    fn new(
        core: &SearchMemory,
        m: &Builder,
        inputs: &Inputs,
        it: &Command,
        steps: &Sequencer,
    ) -> Self {
        let (data, mask) =
            (m.reg("fetch_data", core.byte_bits), m.reg("fetch_mask", core.byte_bits));
        let (mark, whole) =
            (lit(core.byte_bits, core.mark()), steps.at(&[Store, Load, Zero]).named("whole_bytes"));
        net!(seeks_marks = steps.at(&[Seek]) & it.is(Op::CharOut));
        let marks = seeks_marks | steps.at(&[Emit]);
        m.when((whole | marks | steps.at(&[Prime])).named("own_operands"), || {
            data.set(
                inputs.load.field("data").gate(steps.at(&[Load]) & !steps.ended)
                    | mark.gate(seeks_marks),
            );
            mask.set(mux(whole, core.ones(), mark.gate(marks)));
        });
        data.set_if(steps.takes_arg, inputs.arg.field("data"));
        mask.set_if(steps.takes_arg, inputs.arg.field("mask"));
        Self { data, mask }
    }
}

impl Pipeline {
    pub fn new(
        core: &SearchMemory,
        m: &Builder,
        inputs: &Inputs,
        it: &Command,
        steps: &Sequencer,
    ) -> Self {
        let stage = |stage: &str, name: &str, value: Signal, resets: bool| {
            let name = format!("{stage}_{name}");
            if value.as_constant().is_some() {
                return value;
            }
            let register =
                if resets { m.reg_reset(name, 1, 0) } else { m.reg(name, value.width()) };
            register.set(value);
            register
        };
        m.comment("What the operation is to do, while its column is fetched.");
        let effects = effects(core, inputs, it, steps)
            .into_iter()
            .map(|(name, on)| (name, on & steps.issue, true));
        let options = options(it, steps).into_iter().map(|(name, value)| (name, value, false));
        let mut fetch: Vec<_> = effects
            .chain(options)
            .map(|(name, value, resets)| (name, stage("fetch", name, value, resets), resets))
            .collect();
        let Operands { data, mask } = Operands::new(core, m, inputs, it, steps);
        fetch.extend([("data", data, false), ("mask", mask, false)]);

        m.comment("The same while it executes.");
        let execute =
            fetch.iter().map(|&(name, value, resets)| (name, stage("do", name, value, resets)));
        let execute = Operation(execute.collect());
        let fetch = Operation(fetch.into_iter().map(|(name, value, _)| (name, value)).collect());
        let [near, far] = [("near", &fetch), ("far", &execute)].map(|(name, earlier)| {
            m.delay(name, earlier["valid"] & earlier["col"].eq(steps.address))
        });
        Self {
            address: steps.address,
            near,
            far,
            in_flight: fetch["valid"] | execute["valid"],
            execute,
        }
    }
}
