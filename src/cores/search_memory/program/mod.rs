//! Programs for the memory: string search, arithmetic, and queries over documents.

mod arithmetic;
mod comparison;
mod operand;
mod page;
mod query;
mod retrieval;
#[cfg(test)]
mod tests;

use super::{Flag, Instruction, Op, SearchMemory};
pub use comparison::Relation;
pub use operand::{Field, Operand};
pub use page::Page;
pub(super) use page::{Layout, MOST_CELLS, NARROWEST};
pub(super) use query::{Query, weighted};
pub(super) use retrieval::Tally;

/// Instructions to send in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program(Vec<Instruction>);

/// One bit of every word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bit {
    pub col: usize,
    pub bit: usize,
}

/// `count` bits from the lowest of column `col` up, eight to a column.
pub(super) fn field(col: usize, count: usize) -> Vec<Bit> {
    (0..count).map(|i| Bit { col: col + i / 8, bit: i % 8 }).collect()
}

/// The instruction `op` on these bits, which leaves all others out.
fn on_bits(op: Op, pattern: &[(Bit, bool)]) -> Instruction {
    let cols = || pattern.iter().map(|(bit, _)| bit.col);
    let (low, high) = (cols().min().unwrap_or(0), cols().max().unwrap_or(0));
    let mut args = vec![(0, 0); high - low + 1];
    for &(Bit { col, bit }, value) in pattern {
        let (data, mask) = &mut args[col - low];
        (*data, *mask) = (*data | u32::from(value) << bit, *mask | 1 << bit);
    }
    Instruction::on(op, low, args)
}

impl Program {
    /// The instructions so far.
    pub fn instructions(&self) -> &[Instruction] {
        &self.0
    }

    /// Adds an instruction.
    pub fn push(&mut self, instruction: Instruction) {
        self.0.push(instruction);
    }

    /// Outputs the byte after each occurrence of `needle` in the whole memory, which must hold no
    /// marks. An occurrence that ends with the last byte shows as `spill` in the last response but one.
    pub fn find(core: &SearchMemory, needle: &[u8]) -> Self {
        let (mark, ones) = (core.mark(), core.ones());
        let step = |(i, &byte): (usize, &u8)| {
            let byte = u32::from(byte) & ones;
            let arg = if i == 0 { (byte, ones & !mark) } else { (byte | mark, ones) };
            Instruction { args: vec![arg], ..Instruction::new(Op::Char) }.with(Flag::Link)
        };
        Self(needle.iter().enumerate().map(step).chain([Instruction::new(Op::CharOut)]).collect())
    }

    pub(super) fn bits(&mut self, op: Op, pattern: &[(Bit, bool)]) {
        self.push(on_bits(op, pattern));
    }

    /// Writes these bits in every cell.
    fn write_all(&mut self, pattern: &[(Bit, bool)]) {
        self.bits(Op::C, &[]);
        self.bits(Op::Mw, pattern);
    }

    fn invert(&mut self) {
        self.bits(Op::Cna, &[]);
    }

    /// Stores M in `bit`, inverted unless `as_is`. M is lost.
    pub(super) fn store(&mut self, bit: Bit, as_is: bool) {
        self.bits(Op::Mw, &[(bit, as_is)]);
        self.invert();
        self.bits(Op::Mw, &[(bit, !as_is)]);
    }
}
