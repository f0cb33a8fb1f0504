//! Tables of numbers a row at a time, so that a long CSV file needs no more memory than a short one.

use std::fmt::Display;
use std::fs::File;
use std::ops::RangeInclusive;
use std::path::Path;

use super::numeric_csv;
use super::table::{self, Cell, Source};
use crate::error::IoContext;
use crate::{Error, Result};

pub(crate) struct Row<'a>(&'a [Cell]);

impl Row<'_> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The number in `column`. A `0x` pattern is a natural number.
    pub fn number(&self, column: usize) -> f64 {
        match self.0[column] {
            Cell::Number(number) => number,
            Cell::Pattern(bits) => bits as f64,
        }
    }

    /// The whole number in `column`, which messages call `what`. `limit` explains its range.
    pub fn whole(
        &self,
        column: usize,
        what: &str,
        range: RangeInclusive<i64>,
        limit: impl Display,
    ) -> Result<i64> {
        let (number, (low, high)) = (self.number(column), range.into_inner());
        if number.fract() != 0.0 {
            let error = Error::input(format!("{what} {number} is not a whole number"));
            return Err(error.with_help(format!("scale and round the data to {low} to {high}")));
        }
        if number < low as f64 || number > high as f64 {
            let shown =
                if number.abs() < 1e15 { number.to_string() } else { format!("{number:e}") };
            let error = Error::input(format!("{what} {shown} is outside {low} to {high}: {limit}"));
            return Err(error.with_help("mend the value, or raise that parameter"));
        }
        Ok(number as i64)
    }
}

/// Calls `visit` for each row of a CSV or NumPy file, and gives its errors the row's place.
/// A one-dimensional array is one row, unless it is read as a `column`.
pub(crate) fn each(
    path: &Path,
    column: bool,
    mut visit: impl FnMut(&Row) -> Result<()>,
) -> Result<()> {
    let (file, name) = (File::open(path).or_cannot("read", path)?, path.display());
    let read = table::open(path, file).and_then(|source| match source {
        Source::Text(lines) => numeric_csv::scan(path, lines, &mut |cells, line| {
            visit(&Row(cells)).map_err(|error| error.at(format!("{name}:{line}")))
        }),
        Source::Array(table) => {
            let length = if column && table.flat { 1 } else { table.columns };
            table.cells.chunks(length).enumerate().try_for_each(|(row, cells)| {
                visit(&Row(cells)).map_err(|error| error.at(format!("{name}, row {row}")))
            })
        }
    });
    read.map_err(|error| error.at(name.to_string()))
}
