//! Arithmetic in all words at once, as rows of truth tables.

use super::{Bit, Op, Program};

impl Program {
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
            self.add_bit(carry(i), a, b, i > 0);
        }
    }

    /// `carry` and `b` become the sum of all three. Only the rows of the truth table that change
    /// something need steps; `Cna` keeps the cells just written from being taken for another row.
    fn add_bit(&mut self, carry: Bit, a: Bit, b: Bit, may_carry: bool) {
        for (op, old) in [(Op::C, false), (Op::Cna, true)] {
            self.bits(op, &[(carry, false), (a, true), (b, old)]);
            if may_carry {
                self.bits(Op::Co, &[(carry, true), (a, false), (b, old)]);
            }
            self.bits(Op::Mw, &[(carry, old), (b, !old)]);
        }
    }

    /// Adds `addend` and `carry_in` to `sum`, a field of the same length. Fields start at their
    /// lowest bit.
    pub(super) fn add(&mut self, sum: &[Bit], addend: &[Bit], carry: Bit, carry_in: bool) {
        self.write_all(&[(carry, carry_in)]);
        sum.iter().zip(addend).for_each(|(&b, &a)| self.add_bit(carry, a, b, true));
    }

    /// Matches the cells whose `number` is `least` or more. `least` must fit it.
    pub(super) fn at_least(&mut self, number: &[Bit], least: i64, signed: bool) {
        let own = |i: usize| least >> i & 1 == 1;
        let from = |low: usize| (low..number.len()).map(|i| (number[i], own(i)));
        self.bits(Op::C, &from(0).collect::<Vec<_>>());
        // A greater number agrees down to some bit, and has the greater value there.
        for (i, &bit) in number.iter().enumerate() {
            if own(i) == (signed && i + 1 == number.len()) {
                self.bits(Op::Co, &from(i + 1).chain([(bit, !own(i))]).collect::<Vec<_>>());
            }
        }
    }
}
