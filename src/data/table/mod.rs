//! The one reader of tables of numbers, from text, from NumPy's `.npy` or from a named tensor.
//!
//! `docs/tables.md` says what it takes. It passes over nothing without saying so, and where a file
//! has two readings it warns, and names the flag that settles it.

mod cell;
mod comments;
mod layout;
mod marks;
mod named;
mod names;
pub(super) mod npy;
mod radix;
mod row;
mod separator;
#[cfg(test)]
mod tests;
mod text;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub(crate) use self::cell::{Cell, Radix};
pub(crate) use self::names::Headed;
pub(crate) use self::row::Row;
use super::source::{self, Source};
use super::{foreign, text::Lines};
use crate::base::error::shown;
use crate::base::progress;
use crate::netlist::Bits;
use crate::{Error, Result};

/// The most cells in a table that is held whole.
pub(crate) const MOST_CELLS: usize = 1 << 24;

/// What the user has said about a file.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    pub header: Option<bool>,
    /// Whether `header` is meant for this very file, and so holds even where there is no doubt.
    pub insists: bool,
    pub index: Option<bool>,
    pub radix: Option<Radix>,
}

/// What a core knows of a table's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Columns {
    /// They are equally long.
    Equal,
    /// They should have this length, which the core checks. With 1, a flat array is a column.
    Expected(usize),
    Ragged,
}

/// A file, and how to read it.
#[derive(Clone, Debug)]
pub(crate) struct Reader {
    pub path: PathBuf,
    dialect: Dialect,
    columns: Columns,
    is_whole: bool,
    arrays: npy::Arrays,
}

/// At least one row of at least one number.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    path: PathBuf,
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<Cell>,
    /// Whether the file was a one-dimensional array. That is read as one row.
    pub flat: bool,
    /// Its dimensions. The rows run through all but the last.
    pub shape: Vec<usize>,
    /// The line of each row, in a text file.
    lines: Vec<u64>,
}

/// Gives a row's place, for [`Error::at`].
pub(crate) type Place<'a> = &'a dyn Fn() -> String;

enum Contents {
    Array(npy::Array),
    Text(Lines),
}

impl Reader {
    pub fn new(path: impl Into<PathBuf>, dialect: Dialect) -> Self {
        let (columns, arrays) = (Columns::Equal, npy::Arrays::Tables);
        Self { path: path.into(), dialect, columns, is_whole: false, arrays }
    }

    pub fn columns(self, columns: Columns) -> Self {
        Self { columns, ..self }
    }

    /// Also takes an array whose rows have this shape, give or take sides of 1.
    pub fn row_shape(self, shape: Vec<usize>) -> Self {
        Self { arrays: npy::Arrays::Samples(shape), ..self }
    }

    /// Says that every number should be whole, which makes more ways of writing them plain.
    pub fn whole(self) -> Self {
        Self { is_whole: true, ..self }
    }

    /// Calls `visit` for each row, and gives its errors the row's place. A long file needs no
    /// more memory than a short one.
    pub fn each(&self, visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.each_in(source::open(&self.path)?, visit)
    }

    /// As [`each`](Self::each), where `visit` can ask for the row's place, to blame it later.
    pub fn each_placed(&self, visit: impl FnMut(&Row, Place) -> Result<()>) -> Result<()> {
        self.each_placed_in(source::open(&self.path)?, visit)
    }

    fn each_in(&self, source: Source, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.each_placed_in(source, |row, _| visit(row))
    }

    fn each_placed_in(
        &self,
        source: Source,
        mut visit: impl FnMut(&Row, Place) -> Result<()>,
    ) -> Result<()> {
        let name = self.path.display();
        let read = self.contents(source).and_then(|contents| match contents {
            Contents::Text(lines) => {
                text::scan(self, lines, &mut |cells, line| visit(&Row(cells), &|| self.place(line)))
            }
            Contents::Array(array) => {
                let is_column = array.is_flat() && self.columns == Columns::Expected(1);
                let (length, mut row) = (if is_column { 1 } else { array.columns }, 0);
                array.each(&self.path, length, |cells| {
                    row += 1;
                    let place = || format!("{name}, row {}", row - 1);
                    visit(&Row(cells), &place).map_err(|error| error.at(place()))
                })
            }
        });
        read.map_err(|error| error.at(name.to_string()))
    }

    /// The whole table.
    pub fn read(&self) -> Result<Table> {
        self.read_from(source::open(&self.path)?)
    }

    /// As [`read`](Self::read), for an array of any dimensions. The path may be `FILE:NAME`.
    pub fn tensor(&self) -> Result<Table> {
        let place = |error: Error| error.at(self.path.display().to_string());
        if let Some((file, name)) = named::split(&self.path) {
            let tensor = named::Archive::open(&file).and_then(|it| it.read(&self.path, name));
            return tensor.map_err(place);
        }
        let offer_names = |error: Error| {
            // A pipe cannot be opened again.
            let archive = self.path.is_file().then(|| named::Archive::open(&self.path));
            let Some(Ok(archive)) = archive else { return error };
            let (names, otherwise) =
                (archive.nearest(""), error.help().unwrap_or_default().to_owned());
            error.with_help(format!("write FILE:NAME, where it has {names}; or {otherwise}"))
        };
        Self { arrays: npy::Arrays::Tensors, ..self.clone() }.read().map_err(offer_names)
    }

    fn read_from(&self, source: Source) -> Result<Table> {
        let read = self.contents(source).and_then(|contents| match contents {
            Contents::Array(array) => array.table(&self.path),
            Contents::Text(lines) => self.gather(lines),
        });
        read.map_err(|error| error.at(self.path.display().to_string()))
    }

    fn gather(&self, lines: Lines) -> Result<Table> {
        let path = self.path.clone();
        let mut table =
            Table { path, columns: 0, cells: vec![], flat: false, shape: vec![], lines: vec![] };
        text::scan(self, lines, &mut |row, line| {
            if table.cells.len() + row.len() > MOST_CELLS {
                return Err(too_large());
            }
            table.columns = row.len();
            table.cells.extend_from_slice(row);
            table.lines.push(line);
            Ok(())
        })?;
        table.shape = vec![table.lines.len(), table.columns];
        if let Some(first) = table.cells.iter().position(|cell| *cell == Cell::Empty) {
            let place = table.place(first);
            progress::note(format!("warning: {place}: an empty cell is read as NaN"));
        }
        Ok(table)
    }

    /// The kind of file is told by its contents, not its name.
    fn contents(&self, source: Source) -> Result<Contents> {
        let (head, source) = source::peek(&self.path, source::unpacked(&self.path, source)?)?;
        if head.starts_with(npy::MAGIC) {
            return npy::Array::open(&self.path, source, &self.arrays).map(Contents::Array);
        }
        if let Some(format) = foreign::identify(&head) {
            let error = Error::input(format!("the file is {}, not a table", format.name));
            return Err(error.with_help(format.to_table));
        }
        Lines::from_reader(&self.path, source).map(Contents::Text)
    }

    fn place(&self, line: u64) -> String {
        format!("{}:{line}", self.path.display())
    }

    fn note(&self, text: impl Display) {
        progress::note(format!("{}: {text}", self.path.display()));
    }

    fn warn(&self, line: u64, text: impl Display) {
        progress::note(format!("warning: {}: {text}", self.place(line)));
    }
}

impl Table {
    fn of_array(path: &Path, shape: &[usize], cells: Vec<Cell>) -> Self {
        let (columns, flat) = (shape.last().copied().unwrap_or(1), shape.len() == 1);
        Self {
            path: path.to_owned(),
            columns,
            cells,
            flat,
            shape: shape.to_vec(),
            lines: Vec::new(),
        }
    }

    /// Where cell number `index` is, for [`Error::at`].
    pub fn place(&self, index: usize) -> String {
        let (path, row, column) = (self.path.display(), index / self.columns, index % self.columns);
        match self.lines.get(row) {
            Some(line) => format!("{path}:{line}, column {}", column + 1),
            None if self.shape.len() > 2 => {
                format!("{path}, element {:?}", coordinates(&self.shape, index))
            }
            None => format!("{path}, element [{row}, {column}]"),
        }
    }
}

/// A number by itself, outside any table, in `width` unsigned bits.
pub(crate) fn word(text: &str, width: usize) -> Result<Bits> {
    if marks::may_part_thousands(text) {
        return Err(Error::input(format!("`{}` may have a thousands separator", shown(text))));
    }
    Cell::parse(text, Radix::Decimal)?.bits(width, false)
}

/// The numbers in an array of `shape`, if a table can hold them.
fn count_cells(shape: &[usize]) -> Result<usize> {
    match shape.iter().fold(1, |count: usize, &size| count.saturating_mul(size)) {
        0 => Err(Error::input("the array is empty").with_help("check that this is the right file")),
        count if count > MOST_CELLS => Err(too_large()),
        count => Ok(count),
    }
}

/// Those of cell number `index`, where the last changes fastest.
fn coordinates(shape: &[usize], mut index: usize) -> Vec<usize> {
    let mut coordinates = shape.to_vec();
    for size in coordinates.iter_mut().rev() {
        (index, *size) = (index / *size, index % *size);
    }
    coordinates
}

fn too_large() -> Error {
    Error::input(format!("the table has more than {MOST_CELLS} numbers")).with_help("split it")
}
