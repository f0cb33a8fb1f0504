//! Addition in all words at once, as rows of truth tables.

use super::operand::{Digit, pattern};
use super::{Bit, Field, Op, Operand, Program};
use crate::{Error, Result};

impl Program {
    /// Adds `addend` to `sum` in every word. The sum wraps at its own length, and a shorter addend is
    /// extended by its sign. Bit 0 of the column `carry` is scratch, and ends as the carry out of the
    /// sum's top bit. M is lost.
    ///
    /// It takes up to six instructions for each bit of `sum`. They scan from the lowest of the three
    /// places to the highest, so keep those close.
    ///
    /// ```
    /// use coreloom::cores::search_memory::{Field, Program, Relation, SearchMemory};
    ///
    /// let mut memory = SearchMemory::builder().cells(2).depth(4).build()?.model();
    /// // The words hold 255 and 1, and 300 and -1.
    /// memory.load([255, 0, 1, 0, 44, 1, 255, 0]);
    /// let (sum, mut program) = (Field::unsigned(0, 16)?, Program::default());
    /// program.add(sum, Field::signed(2, 8)?, 3)?;
    /// program.compare(sum, Relation::Equal, 299);
    /// assert_eq!(memory.run(&program).pop().unwrap().matched, [1]);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// If two of the sum, the addend and the carry share a bit.
    pub fn add(&mut self, sum: Field, addend: impl Into<Operand>, carry: usize) -> Result<()> {
        let (sum, addend, carry) = (sum.bits(), addend.into(), Bit { col: carry, bit: 0 });
        if sum.contains(&carry) || sum.iter().chain([&carry]).any(|&bit| addend.reads(bit)) {
            let error = Error::input("the sum, the addend and the carry overlap");
            return Err(error.with_help("give each its own columns"));
        }
        self.add_to(&sum, &addend, carry, false);
        Ok(())
    }

    /// Adds two 9-bit numbers in every word, as the source's Fig. 21 does, with its faults mended.
    ///
    /// Each of the three columns from `col` up holds, from bit 7 down: a carry, a spare bit, three
    /// bits of *a* and three of *b*. The lowest bits are in the last column. *b* becomes *a* + *b*.
    /// In the first column, the carry is the sum's tenth bit and the spare bit the carry into its
    /// ninth; they differ if a signed sum overflows.
    pub fn add_nine_bits(&mut self, col: usize) {
        let at = |i: usize, bit| Bit { col: col + 2 - i / 3, bit };
        let (carry, spare) = (|i| at(i, 7), |i| at(i, 6));
        [0, 3, 6].into_iter().for_each(|i| self.write_all(&[(carry(i), false), (spare(i), false)]));
        for i in 0..9 {
            let (a, b) = (at(i, 3 + i % 3), at(i, i % 3));
            if let 3 | 6 | 8 = i {
                self.bits(Op::C, &[(carry(i - 1), true)]);
                self.bits(Op::Mw, &[(if i == 8 { spare(i) } else { carry(i) }, true)]);
            }
            self.add_bit(carry(i), Digit::Stored(a), b, i > 0);
        }
    }

    /// `carry` and `b` become the sum of all three. Only the rows of the truth table that change
    /// something need steps; `Cna` keeps the cells just written from being taken for another row.
    fn add_bit(&mut self, carry: Bit, a: Digit, b: Bit, may_carry: bool) {
        for (first, old) in [(Op::C, false), (Op::Cna, true)] {
            let row = |carried: bool| {
                pattern(&[(Digit::Stored(carry), carried), (a, !carried), (Digit::Stored(b), old)])
            };
            let rows = row(false).into_iter().chain(row(true).filter(|_| may_carry));
            [first, Op::Co].into_iter().zip(rows).for_each(|(op, row)| self.bits(op, &row));
            self.bits(Op::Mw, &[(carry, old), (b, !old)]);
        }
    }

    /// Adds `addend` and `carry_in` to the bits of `sum`, which start at the lowest.
    pub(super) fn add_to(&mut self, sum: &[Bit], addend: &Operand, carry: Bit, carry_in: bool) {
        self.write_all(&[(carry, carry_in)]);
        for (place, &b) in sum.iter().enumerate() {
            self.add_bit(carry, addend.digit(place), b, true);
        }
    }
}
