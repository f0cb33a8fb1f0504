//! A row of a table, as the kinds of number that cores take.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::cell::{Cell, empty_cell};
use crate::netlist::Bits;
use crate::{Error, Result};

pub(crate) struct Row<'a>(pub(super) &'a [Cell]);

impl Row<'_> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn cells(&self) -> &[Cell] {
        self.0
    }

    /// The number in `column`; NaN if the cell is empty.
    pub fn number(&self, column: usize) -> f64 {
        self.0[column].number()
    }

    /// The whole number in `column`, which messages call `what`. `limit` explains its range.
    pub fn whole(
        &self,
        column: usize,
        what: &str,
        range: RangeInclusive<i64>,
        limit: impl Display,
    ) -> Result<i64> {
        let (cell, (low, high)) = (&self.0[column], range.into_inner());
        let number = cell.number();
        if *cell == Cell::Empty {
            return Err(self.blame(column, empty_cell()));
        }
        if number.fract() != 0.0 {
            let error = Error::input(format!("{what} {cell} is not a whole number"));
            return Err(error.with_help(format!("scale and round the data to {low} to {high}")));
        }
        if number < low as f64 || number > high as f64 {
            let error = Error::input(format!("{what} {cell} is outside {low} to {high}: {limit}"));
            return Err(error.with_help("mend the value, or raise that parameter"));
        }
        Ok(number as i64)
    }

    /// The number in `column`, in `width` bits.
    pub fn bits(&self, column: usize, width: usize, signed: bool) -> Result<Bits> {
        self.0[column].bits(width, signed).map_err(|error| self.blame(column, error))
    }

    /// The row's one number, in `width` unsigned bits.
    pub fn only_word(&self, width: usize) -> Result<Bits> {
        if self.len() != 1 {
            return Err(Error::input(format!("the line has {} values", self.len()))
                .with_help("write one number a line, without thousands separators"));
        }
        self.bits(0, width, false)
    }

    fn blame(&self, column: usize, error: Error) -> Error {
        if self.len() > 1 { error.within(format!("column {}", column + 1)) } else { error }
    }
}
