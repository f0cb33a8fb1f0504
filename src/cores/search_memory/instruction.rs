//! The instruction set.

/// The values of `cmd_op`. M is a cell's match bit, and *e* says that all its bytes in the range
/// equal the arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Op {
    /// Only responds.
    #[default]
    Nop,
    /// M = e.
    C,
    /// M = M or e.
    Co,
    /// M = e and not M.
    Cna,
    /// M = M and e.
    Ca,
    /// Writes the range in all matched cells.
    Mw,
    /// Writes the range in the first matched cell, and clears its M.
    Write,
    /// Outputs the range of the first matched cell, and clears its M.
    Out,
    /// Copies the range to `dst` in all matched cells.
    Move,
    /// Q = M.
    Ldq,
    /// Moves M one cell up or down.
    Shift,
    /// Outputs M.
    Matches,
    /// Marks the byte after each one that matches, and unmarks the rest.
    Char,
    /// Carries each mark on, through the next byte that matches.
    Extend,
    /// Outputs and unmarks the marked bytes.
    CharOut,
    /// Replaces the first byte that matches.
    CharWrite,
    /// M = the word's parity is wrong.
    Check,
    /// Takes the matched cells out of use until reset.
    Fault,
    /// Fills a bank from a loader.
    Load,
    /// Sends a bank to a loader.
    Unload,
    /// Turns the banks.
    Swap,
}

/// The bits of `cmd_flags`, from bit 0 up. One that does not concern an instruction is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flag {
    /// One argument serves all columns.
    Hold,
    /// `Shift`, or a compare afterwards, moves M towards cell 0.
    Up,
    /// The same, away from cell 0.
    Down,
    /// A compare afterwards keeps only the first match.
    Prior,
    /// A shift keeps the old M too.
    Merge,
    /// A shift does not cross the top edge of a cell whose Q is set.
    Bounded,
    /// `Mw` afterwards clears M.
    Clear,
    /// `Out` repeats until no match is left.
    All,
    /// `Char` and `Extend` take the cells as one string.
    Link,
    /// Leaves the parity bits alone, to test `Check`.
    Corrupt,
}

pub(super) const OP_BITS: usize = 5;
pub(super) const FLAG_BITS: usize = Flag::Corrupt as usize + 1;
pub(super) const COMPARES: [Op; 4] = [Op::C, Op::Co, Op::Cna, Op::Ca];
/// The instructions that heed `col`, `count` and `reverse`.
pub(super) const RANGED: [Op; 8] =
    [Op::C, Op::Co, Op::Cna, Op::Ca, Op::Mw, Op::Write, Op::Out, Op::Move];
pub(super) const CHARACTERS: [Op; 4] = [Op::Char, Op::Extend, Op::CharOut, Op::CharWrite];

/// A beat of `cmd`, with the beats of `arg` that it takes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// What to do.
    pub op: Op,
    /// A bit for each [`Flag`].
    pub flags: u16,
    /// The lowest column of the range.
    pub col: usize,
    /// The columns of the range.
    pub count: usize,
    /// The lowest column that `Move` writes, or the loader of `Load` and `Unload`.
    pub dst: usize,
    /// Scans the range from its top.
    pub reverse: bool,
    /// Data and mask, in the order of the scan. A mask is 1 where a bit is compared or written.
    pub args: Vec<(u32, u32)>,
}

impl Instruction {
    /// An instruction without a range or arguments.
    pub fn new(op: Op) -> Self {
        Self { op, ..Self::default() }
    }

    /// An instruction on the columns from `col` up, with an argument for each.
    pub fn on(op: Op, col: usize, args: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let args: Vec<_> = args.into_iter().collect();
        Self { op, col, count: args.len(), args, ..Self::default() }
    }

    /// The same with `flag` set.
    #[must_use]
    pub fn with(mut self, flag: Flag) -> Self {
        self.flags |= 1 << flag as u16;
        self
    }

    pub(super) fn has(&self, flag: Flag) -> bool {
        self.flags >> flag as u16 & 1 == 1
    }

    /// The beats of `arg` that it takes if it is legal.
    pub(super) fn arguments(&self) -> usize {
        match self.op {
            Op::Out | Op::Move => 0,
            op if RANGED.contains(&op) && !self.has(Flag::Hold) => self.count,
            op if RANGED.contains(&op) => 1,
            Op::Char | Op::Extend => 1,
            Op::CharWrite => 2,
            _ => 0,
        }
    }
}
