//! Comparing numbers in all words at once, with M as the only scratch bit.

use super::operand::pattern;
use super::{Bit, Op, Operand, Program};

/// How the left side of a comparison stands to the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

impl Relation {
    /// The one that holds where this one does not.
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// The one that says the same with its sides exchanged.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }
}

impl Program {
    /// Matches the words in which `left` stands in `relation` to `right`, and no others. The two may
    /// differ in length and in whether they are signed. Nothing is written.
    ///
    /// Against a constant it takes a clock for each bit. Two fields take up to four instructions for
    /// each bit, of which two scan from one field to the other, so keep them close.
    ///
    /// ```
    /// use coreloom::cores::search_memory::{Field, Program, Relation, SearchMemory};
    ///
    /// let mut memory = SearchMemory::builder().cells(3).depth(2).build()?.model();
    /// memory.load([-300_i16, 7, -2].into_iter().flat_map(i16::to_le_bytes).map(u32::from));
    /// let mut program = Program::default();
    /// program.compare(Field::signed(0, 16)?, Relation::GreaterOrEqual, -2);
    /// assert_eq!(memory.run(&program).pop().unwrap().matched, [1, 2]);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub fn compare(
        &mut self,
        left: impl Into<Operand>,
        relation: Relation,
        right: impl Into<Operand>,
    ) {
        let (left, right) = (left.into(), right.into());
        match relation {
            Relation::Less => self.greater(&right, &left, false),
            Relation::LessOrEqual => self.greater(&right, &left, true),
            Relation::Greater => self.greater(&left, &right, false),
            Relation::GreaterOrEqual => self.greater(&left, &right, true),
            Relation::NotEqual => self.different(&left, &right),
            Relation::Equal => {
                self.different(&left, &right);
                self.invert();
            }
        }
    }

    fn match_all(&mut self, matched: bool) {
        self.bits(Op::C, &[]);
        if !matched {
            self.invert();
        }
    }

    fn different(&mut self, left: &Operand, right: &Operand) {
        self.match_all(false);
        for place in 0..left.len().max(right.len()) {
            let (a, b) = (left.digit(place), right.digit(place));
            for bits in [true, false].iter().filter_map(|&one| pattern(&[(a, one), (b, !one)])) {
                self.bits(Op::Co, &bits);
            }
        }
    }

    /// From the lowest digit up, each that differs overrules those below it.
    fn greater(&mut self, left: &Operand, right: &Operand, or_equal: bool) {
        self.match_all(or_equal);
        let length = left.len().max(right.len());
        for place in 0..length {
            let (a, b) = (left.digit(place), right.digit(place));
            // In the sign, 0 is the greater digit.
            let high = place + 1 < length;
            if let Some(wins) = pattern(&[(a, high), (b, !high)]) {
                self.bits(Op::Co, &wins);
            }
            if let Some(loses) = pattern(&[(a, !high), (b, high)]) {
                self.exclude(&loses);
            }
        }
    }

    /// Clears M in the words that have `bits`.
    fn exclude(&mut self, bits: &[(Bit, bool)]) {
        if let [(bit, value)] = *bits {
            return self.bits(Op::Ca, &[(bit, !value)]);
        }
        self.invert();
        self.bits(Op::Co, bits);
        self.invert();
    }
}
