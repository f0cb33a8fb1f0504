//! Checking an instruction, and holding it while it runs.

use super::super::instruction::{CHARACTERS, COMPARES, RANGED};
use super::super::{Flag, Op};
use super::SearchMemory;
use crate::netlist::{Builder, Signal, Stream, any, count_bits, lit, mux, net};

/// The instruction on offer, taken apart.
pub(super) struct Offered {
    op: Signal,
    pub illegal: Signal,
    /// The first column of a scan, its length and its direction.
    pub col: Signal,
    pub count: Signal,
    pub reverse: Signal,
    /// The column that an instruction uses beside its scan.
    pub other_col: Signal,
}

impl Offered {
    pub fn is(&self, ops: &[Op]) -> Signal {
        is(self.op, ops)
    }
}

fn is(op: Signal, ops: &[Op]) -> Signal {
    any(ops.iter().map(|&own| op.eq(own as u8).named(format!("cmd_is_{}", name(own)))))
}

fn name(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

/// The instruction that is running.
pub(super) struct Command {
    pub offered: Offered,
    pub taken: Signal,
    pub error: Signal,
    ops: Vec<(Op, Signal)>,
    flags: Vec<Signal>,
}

/// The instructions that are told apart after their first step.
const REMEMBERED: [Op; 13] = [
    Op::C,
    Op::Co,
    Op::Cna,
    Op::Ca,
    Op::Write,
    Op::Out,
    Op::Ldq,
    Op::Extend,
    Op::CharOut,
    Op::CharWrite,
    Op::Fault,
    Op::Load,
    Op::Unload,
];
const FLAGS: [Flag; 10] = {
    use Flag::{All, Bounded, Clear, Corrupt, Down, Hold, Link, Merge, Prior, Up};
    [Hold, Up, Down, Prior, Merge, Bounded, Clear, All, Link, Corrupt]
};

impl Command {
    pub fn new(p: &SearchMemory, m: &Builder, cmd: &Stream) -> Self {
        let offered = check(p, m, cmd);
        m.comment("Hold it while it runs.");
        net!(taken = cmd.fire());
        let op = |op: Op| (op, m.capture(format!("is_{}", name(op)), taken, offered.is(&[op])));
        let flag = |flag: Flag| {
            m.capture(format!("flag_{}", name(flag)), taken, cmd.field("flags").bit(flag as usize))
        };
        Self {
            ops: REMEMBERED.map(op).into(),
            flags: FLAGS.map(flag).into(),
            error: m.capture("error", taken, offered.illegal),
            offered,
            taken,
        }
    }

    pub fn is(&self, op: Op) -> Signal {
        self.ops.iter().find(|own| own.0 == op).expect("it is remembered").1
    }

    pub fn has(&self, flag: Flag) -> Signal {
        self.flags[flag as usize]
    }
}

fn check(p: &SearchMemory, m: &Builder, cmd: &Stream) -> Offered {
    m.comment("Check the instruction on offer, and work out its columns.");
    let [op, count, reverse] = ["op", "count", "reverse"].map(|field| cmd.field(field));
    let flag = |flag: Flag| cmd.field("flags").bit(flag as usize);
    let (up, down, prior) = (flag(Flag::Up), flag(Flag::Down), flag(Flag::Prior));
    let [(col, col_outside), (dst, dst_outside)] = ["col", "dst"].map(|field| {
        let low = cmd.field(field);
        let end = low.add_wide(count).named(format!("{field}_end"));
        let first =
            mux(reverse, end.resize(p.col_bits()) - p.col_bits().min(1), low.resize(p.col_bits()));
        (first, end.gt(p.depth).named(format!("{field}_outside")))
    });
    net!(ranged = is(op, &RANGED));
    let missing =
        [(p.byte_bits > 1, &CHARACTERS[..]), (p.parity, &[Op::Check]), (p.pruning, &[Op::Fault])];
    let missing = missing.into_iter().filter(|feature| !feature.0).map(|feature| is(op, feature.1));
    net!(unknown = op.gt(Op::Swap as u8) | any(missing));
    net!(outside = ranged & (count.eq(0) | col_outside) | is(op, &[Op::Move]) & dst_outside);
    let conflict = is(op, &COMPARES).named("compares")
        & (up & down | prior & (up | down)).named("two_suffixes")
        | is(op, &[Op::Shift]) & up.eq(down);

    let beats = p.cells.div_ceil(p.byte_bits);
    let width = count_bits(p.depth.max(beats));
    let whole = mux(is(op, &[Op::Matches]), lit(width, beats), p.depth);
    let (backwards, last) = (is(op, &[Op::CharWrite]), lit(p.col_bits(), p.depth - 1));
    Offered {
        op,
        illegal: (unknown | outside | conflict.named("conflict")).named("illegal"),
        col: mux(ranged, col, last.gate(backwards)).named("first_col"),
        count: mux(ranged, count.resize(width), whole).named("length"),
        reverse: (ranged & reverse | backwards).named("backwards"),
        other_col: mux(ranged, dst, last),
    }
}
