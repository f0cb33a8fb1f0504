//! Checking an instruction, and holding it while it runs.

use super::super::{Flag, Op};
use super::SearchMemory;
use crate::netlist::{Builder, Code, Signal, Stream, any, count_bits, lit, mux, net};

pub(super) const COMPARES: [Op; 4] = [Op::C, Op::Co, Op::Cna, Op::Ca];
/// The instructions that heed `col`, `count` and `reverse`.
const RANGED: [Op; 8] = [Op::C, Op::Co, Op::Cna, Op::Ca, Op::Mw, Op::Write, Op::Out, Op::Move];
const CHARACTERS: [Op; 4] = [Op::Char, Op::Extend, Op::CharOut, Op::CharWrite];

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
    fn new(core: &SearchMemory, m: &Builder, cmd: &Stream) -> Self {
        m.comment("Check the instruction on offer, and work out its columns.");
        let [op, count, reverse] = ["op", "count", "reverse"].map(|field| cmd.field(field));
        let flag = |flag: Flag| cmd.field("flags").bit(flag as usize);
        let (up, down, prior) = (flag(Flag::Up), flag(Flag::Down), flag(Flag::Prior));
        let [(col, col_outside), (dst, dst_outside)] = ["col", "dst"].map(|field| {
            let low = cmd.field(field);
            let end = low.add_wide(count).named(format!("{field}_end"));
            let first = mux(
                reverse,
                end.resize(core.col_bits()) - core.col_bits().min(1),
                low.resize(core.col_bits()),
            );
            (first, end.gt(core.depth).named(format!("{field}_outside")))
        });
        net!(ranged = is(op, &RANGED));
        let missing = [
            (core.byte_bits > 1, &CHARACTERS[..]),
            (core.parity, &[Op::Check]),
            (core.pruning, &[Op::Fault]),
        ];
        let missing =
            missing.into_iter().filter(|feature| !feature.0).map(|feature| is(op, feature.1));
        net!(unknown = op.gt(Op::Swap) | any(missing));
        net!(outside = ranged & (count.eq(0) | col_outside) | is(op, &[Op::Move]) & dst_outside);
        let conflict = is(op, &COMPARES).named("compares")
            & (up & down | prior & (up | down)).named("two_suffixes")
            | is(op, &[Op::Shift]) & up.eq(down);

        let beats = core.chain_cells().div_ceil(core.byte_bits);
        let width = count_bits(core.depth.max(beats));
        let whole = mux(is(op, &[Op::Matches]), lit(width, beats), core.depth);
        let (backwards, last) = (is(op, &[Op::CharWrite]), lit(core.col_bits(), core.depth - 1));
        Self {
            op,
            illegal: (unknown | outside | conflict.named("conflict")).named("illegal"),
            col: mux(ranged, col, last.gate(backwards)).named("first_col"),
            count: mux(ranged, count.resize(width), whole).named("length"),
            reverse: (ranged & reverse | backwards).named("backwards"),
            other_col: mux(ranged, dst, last),
        }
    }

    pub fn is(&self, ops: &[Op]) -> Signal {
        is(self.op, ops)
    }
}

fn is(op: Signal, ops: &[Op]) -> Signal {
    any(ops.iter().map(|&own| op.eq(own).named(format!("cmd_is_{}", own.name()))))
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

impl Command {
    pub fn new(core: &SearchMemory, m: &Builder, cmd: &Stream) -> Self {
        let offered = Offered::new(core, m, cmd);
        m.comment("Hold it while it runs.");
        net!(taken = cmd.fire());
        let op = |op: Op| (op, m.capture(format!("is_{}", op.name()), taken, offered.is(&[op])));
        let flag = |flag: Flag| {
            m.capture(format!("flag_{}", flag.name()), taken, cmd.field("flags").bit(flag as usize))
        };
        Self {
            ops: REMEMBERED.map(op).into(),
            flags: Flag::ALL.iter().copied().map(flag).collect(),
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
