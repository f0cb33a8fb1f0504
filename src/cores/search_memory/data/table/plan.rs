//! A condition as the layout of a record, and the program that tests it.

use super::super::super::program::{Bit, field};
use super::super::super::{Op, Operand, Program, Relation};
use super::condition::{Condition, Meaning, Term};
use super::kinds::{Kind, Table, day_number, encoded};
use crate::{Error, Result};

/// A column of the table in a record.
struct Stored {
    column: usize,
    kind: Kind,
    /// Where its bytes are, from the lowest.
    cols: Vec<usize>,
}

impl Stored {
    fn operand(&self) -> Operand {
        let bits: Vec<Bit> = self.cols.iter().flat_map(|&col| field(col, 8)).collect();
        Operand::stored(&bits, self.kind == Kind::Number)
    }
}

#[derive(Default)]
pub(super) struct Plan {
    /// The length of a record, and the most that it may have.
    pub bytes: usize,
    most_bytes: usize,
    /// Matches the cells whose record, from column 0, meets the condition.
    pub program: Program,
    stored: Vec<Stored>,
    /// For columns of the table, the bit that says that a cell is not NULL.
    filled: Vec<(usize, Bit)>,
    /// Scratch: for each level of brackets, the result so far.
    stack: Vec<Bit>,
    /// The bits of the record that have no use yet.
    spare: Vec<Bit>,
}

impl Plan {
    pub fn new(table: &Table, condition: &Condition, most_bytes: usize) -> Result<Self> {
        let mut plan = Self { most_bytes, ..Self::default() };
        plan.evaluate(table, condition, true, 0).map(|()| plan)
    }

    /// Fills `record`, which has zeros, with `row` of the table.
    pub fn write(&self, table: &Table, row: usize, record: &mut [u32]) {
        for Stored { column, kind, cols } in &self.stored {
            let bytes = encoded(table.records.cell(row, *column), *kind, cols.len());
            cols.iter().zip(bytes).for_each(|(&col, byte)| record[col] = byte.into());
        }
        for &(column, Bit { col, bit }) in &self.filled {
            record[col] |= u32::from(table.cell(row, column).is_some()) << bit;
        }
    }

    /// Matches the records in which `condition` is `truth`. Where a NULL leaves it unknown, it is neither
    /// true nor false, so `NOT` asks its operand for the other truth, and never inverts M.
    fn evaluate(
        &mut self,
        table: &Table,
        condition: &Condition,
        truth: bool,
        level: usize,
    ) -> Result<()> {
        let (parts, needs_all) = match condition {
            Condition::Not(inner) => return self.evaluate(table, inner, !truth, level),
            Condition::Compare(left, relation, right) => {
                let relation = if truth { *relation } else { relation.negated() };
                return self.compare(table, left, relation, right);
            }
            Condition::IsNull(term) => {
                let filled = self.filled(table.column(term)?.ok_or_else(|| no_column(term))?)?;
                self.program.bits(Op::C, &[(filled, !truth)]);
                return Ok(());
            }
            Condition::All(parts) => (parts, truth),
            Condition::Any(parts) => (parts, !truth),
        };
        self.evaluate(table, &parts[0], truth, level)?;
        for part in &parts[1..] {
            if self.stack.len() == level {
                let bit = self.new_bit()?;
                self.stack.push(bit);
            }
            let so_far = self.stack[level];
            self.program.store(so_far, true);
            self.evaluate(table, part, truth, level + 1)?;
            self.program.bits(if needs_all { Op::Ca } else { Op::Co }, &[(so_far, true)]);
        }
        Ok(())
    }

    fn compare(
        &mut self,
        table: &Table,
        left: &Term,
        relation: Relation,
        right: &Term,
    ) -> Result<()> {
        let (column, second) = match (table.column(left)?, table.column(right)?) {
            (Some(column), second) => (column, second),
            (None, Some(_)) => return self.compare(table, right, relation.mirrored(), left),
            (None, None) => return Err(no_column(left)),
        };
        let kind = table.common_kind(column, right)?;
        let sides = match second {
            Some(second) => self.pair(table, [column, second], kind),
            None => self.against_value(table, column, kind, &right.meaning),
        };
        let [a, b] = sides.map_err(|error| error.at(&left.place))?;
        self.program.compare(a, relation, b);
        for column in [column].into_iter().chain(second) {
            let filled = self.filled(column)?;
            self.program.bits(Op::Ca, &[(filled, true)]);
        }
        Ok(())
    }

    /// The bytes of two columns alternate, so that a scan over a bit of each is short.
    fn pair(&mut self, table: &Table, columns: [usize; 2], kind: Kind) -> Result<[Operand; 2]> {
        let width = table.width(columns[0], kind).max(table.width(columns[1], kind));
        let start = self.new_bytes(2 * width)?;
        let sides = [0, 1].map(|side| {
            let cols = (0..width).map(|i| start + 2 * i + side).collect();
            Stored { column: columns[side], kind, cols }
        });
        let operands = sides.each_ref().map(Stored::operand);
        self.stored.extend(sides);
        Ok(operands)
    }

    fn against_value(
        &mut self,
        table: &Table,
        column: usize,
        kind: Kind,
        value: &Meaning,
    ) -> Result<[Operand; 2]> {
        let width = match value {
            // One byte more than the value has tells a longer cell from an equal one.
            Meaning::Text(text) if kind == Kind::Text => text.len() + 1,
            _ => table.width(column, kind),
        };
        let serves =
            |own: &Stored| (own.column, own.kind) == (column, kind) && own.cols.len() >= width;
        let index = self.stored.iter().position(serves).unwrap_or(self.stored.len());
        if index == self.stored.len() {
            let start = self.new_bytes(width)?;
            self.stored.push(Stored { column, kind, cols: (start..start + width).collect() });
        }
        let stored = &self.stored[index];
        let value = match value {
            Meaning::Number(number) => Operand::from(*number),
            Meaning::Date(date) => Operand::from(day_number(*date)),
            Meaning::Text(text) | Meaning::Column(text) => {
                Operand::constant(&encoded(text, kind, stored.cols.len()), false)
            }
        };
        Ok([stored.operand(), value])
    }

    fn filled(&mut self, column: usize) -> Result<Bit> {
        if let Some(&(_, bit)) = self.filled.iter().find(|own| own.0 == column) {
            return Ok(bit);
        }
        self.new_bit().inspect(|&bit| self.filled.push((column, bit)))
    }

    fn new_bit(&mut self) -> Result<Bit> {
        if self.spare.is_empty() {
            self.spare = field(self.new_bytes(1)?, 8);
        }
        Ok(self.spare.remove(0))
    }

    /// Returns the first of them.
    fn new_bytes(&mut self, count: usize) -> Result<usize> {
        self.bytes += count;
        if self.bytes > self.most_bytes {
            let cause = format!(
                "the columns that --where reads are longer than the deepest word, of {} bytes",
                self.most_bytes
            );
            return Err(Error::input(cause).with_help("compare shorter text, or fewer columns"));
        }
        Ok(self.bytes - count)
    }
}

fn no_column(term: &Term) -> Error {
    let help = "write a column's name without quotes, or in double quotes";
    Error::input("this test reads no column").at(&term.place).with_help(help)
}
