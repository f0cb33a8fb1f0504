//! A rectangle of numbers, from a CSV or NumPy file.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use super::{npy, numeric_csv, text::Lines};
use crate::error::IoContext;
use crate::{Error, Result};

/// The most cells in a table.
pub(crate) const MOST_CELLS: usize = 1 << 24;

/// One number, as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    /// The nearest `f64`. It may be infinite or NaN.
    Number(f64),
    /// Written with `0x`; the caller says what the bits mean.
    Pattern(u64),
}

/// At least one row of at least one number.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub path: PathBuf,
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<Cell>,
    /// Whether the file was a one-dimensional array. That is read as one row.
    pub flat: bool,
    /// The line of each row, in a text file.
    pub(super) lines: Vec<u64>,
}

impl Table {
    /// The kind of file is told by its contents, not its name.
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_reader(path, File::open(path).or_cannot("read", path)?)
    }

    pub(super) fn from_reader(path: &Path, source: impl Read + 'static) -> Result<Self> {
        let table = open(path, source).and_then(|source| match source {
            Source::Array(table) => Ok(table),
            Source::Text(lines) => numeric_csv::read(path, lines),
        });
        table.map_err(|error| error.at(path.display().to_string()))
    }

    /// Where cell number `index` is, for [`Error::at`].
    pub fn place(&self, index: usize) -> String {
        let (path, row, column) = (self.path.display(), index / self.columns, index % self.columns);
        match self.lines.get(row) {
            Some(line) => format!("{path}:{line}, column {}", column + 1),
            None => format!("{path}, element [{row}, {column}]"),
        }
    }
}

pub(super) enum Source {
    Array(Table),
    Text(Lines),
}

pub(super) fn open(path: &Path, mut source: impl Read + 'static) -> Result<Source> {
    let mut head = Vec::new();
    source.by_ref().take(6).read_to_end(&mut head).or_cannot("read", path)?;
    let (is_npy, is_zip) = (head == npy::MAGIC, head.starts_with(b"PK\x03\x04"));
    let source = Cursor::new(head).chain(source);
    if is_npy {
        npy::read(path, source).map(Source::Array)
    } else if is_zip {
        let error = Error::input("the file is a zip archive, such as a workbook or .npz");
        Err(error.with_help("save the one matrix as CSV or .npy"))
    } else {
        Lines::from_reader(path, source).map(Source::Text)
    }
}

pub(super) fn too_large() -> Error {
    Error::input(format!("the table has more than {MOST_CELLS} numbers")).with_help("split it")
}
