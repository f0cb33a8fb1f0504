//! The instruction set.

use crate::netlist::{Code, codes};

codes! {
    /// The values of `cmd_op`. A compare hits a cell if all its bytes in the range equal the arguments.
    pub enum Op: "op" {
        /// Does nothing, and responds with the present matches.
        Nop = 0,
        /// Compares, and matches exactly the cells that it hits.
        C = 1,
        /// Compares, and adds the cells that it hits to the matched ones.
        Co = 2,
        /// Compares, and matches the cells that it hits unless they were matched before.
        Cna = 3,
        /// Compares, and keeps only the matched cells that it hits.
        Ca = 4,
        /// Writes the range in all matched cells.
        Mw = 5,
        /// Writes the range in the first matched cell, which is then no longer matched.
        Write = 6,
        /// Outputs the range of the first matched cell, which is then no longer matched.
        Out = 7,
        /// Copies the range to `dst` in all matched cells.
        Move = 8,
        /// Copies each cell's match bit to its qualify bit, which bounds shifts.
        Ldq = 9,
        /// Moves every match one cell up or down.
        Shift = 10,
        /// Outputs the match bits of all cells.
        Matches = 11,
        /// Marks the byte after each one that matches, and unmarks the rest.
        Char = 12,
        /// Carries each mark on, through the next byte that matches.
        Extend = 13,
        /// Outputs and unmarks the marked bytes.
        CharOut = 14,
        /// Replaces the first byte that matches.
        CharWrite = 15,
        /// Matches exactly the cells whose word has the wrong parity.
        Check = 16,
        /// Takes the matched cells out of use until reset.
        Fault = 17,
        /// Fills a bank from a loader.
        Load = 18,
        /// Sends a bank to a loader.
        Unload = 19,
        /// Gives each host and each loader the next bank.
        Swap = 20,
    }
}

codes! {
    /// The bits of `cmd_flags`, from bit 0 up. One that does not concern an instruction is ignored.
    pub enum Flag: "flag" {
        /// One argument serves all columns.
        Hold = 0,
        /// Moves the matches towards cell 0, in a shift or after a compare.
        Up = 1,
        /// Moves the matches away from cell 0, in a shift or after a compare.
        Down = 2,
        /// After a compare, only the first matched cell stays matched.
        Prior = 3,
        /// After a shift, the cells that were matched stay matched too.
        Merge = 4,
        /// A shift does not cross the top edge of a cell whose qualify bit is set.
        Bounded = 5,
        /// After `mw`, no cell is matched.
        Clear = 6,
        /// `out` repeats until no match is left.
        All = 7,
        /// `char` and `extend` take the cells as one string.
        Link = 8,
        /// Leaves the parity bits alone, to test `check`.
        Corrupt = 9,
    }
}

#[allow(clippy::derivable_impls, reason = "`codes!` takes no attributes on a value")]
impl Default for Op {
    fn default() -> Self {
        Self::Nop
    }
}

pub(super) const FLAG_BITS: usize = Flag::ALL.len();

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
            Op::C | Op::Co | Op::Cna | Op::Ca | Op::Mw | Op::Write => {
                if self.has(Flag::Hold) {
                    1
                } else {
                    self.count
                }
            }
            Op::Char | Op::Extend => 1,
            Op::CharWrite => 2,
            _ => 0,
        }
    }
}
