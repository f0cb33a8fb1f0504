//! A CSV file whose columns have names, and whose cells are text.
//!
//! The `csv` crate does not cut it, because that takes a quote which is never closed for one long
//! cell, and a quote after a space for a letter.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::value::unquoted;
use super::words::folded;
use super::{foreign, source, text};
use crate::base::error::{shown, suggest};
use crate::base::progress;
use crate::{Error, Result};

const LARGEST: usize = 1 << 26;
/// The header is within this many lines of the start.
const MOST_TITLES: u32 = 30;
const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

pub(crate) struct Records {
    path: PathBuf,
    pub names: Vec<String>,
    /// All cells end to end, row by row, and where each ends.
    cells: String,
    ends: Vec<u32>,
    /// The line on which each row starts.
    lines: Vec<u32>,
}

impl Records {
    /// Reads the file. The `wanted` names of columns tell its header from a title above it.
    pub fn read(path: &Path, wanted: &[&str]) -> Result<Self> {
        let (head, source) = source::peek(path, source::unpacked(path, source::open(path)?)?)?;
        let read = text::Lines::from_reader(path, source).and_then(|lines| lines.rest(LARGEST));
        let text = read.map_err(|error| match foreign::identify(&head) {
            Some(format) => error.with_help(format.to_table),
            None => error,
        })?;
        let Some(mut cutter) = header(text.trim_end_matches('\n'), wanted) else {
            let error = Error::input("the file has no header").at(path.display().to_string());
            return Err(error.with_help("name the columns in its first line"));
        };
        let (path, cells) = (path.to_owned(), String::new());
        let mut records =
            Self { path, names: Vec::new(), cells, ends: Vec::new(), lines: Vec::new() };
        if cutter.line > 1 {
            progress::note(format!(
                "{}: the header is line {}",
                records.path.display(),
                cutter.line
            ));
        }
        let names = records.next(&mut cutter)?;
        records.names = names.iter().map(|name| name.trim().to_owned()).collect();
        records.fill(cutter).map(|()| records)
    }

    fn at(&self, line: u32) -> String {
        format!("{}:{line}", self.path.display())
    }

    fn next<'a>(&self, cutter: &mut Cutter<'a>) -> Result<Vec<Cow<'a, str>>> {
        let line = cutter.line;
        cutter.record().map_err(|cause| {
            let help = "put the whole cell in double quotes, and write those inside it twice";
            Error::input(cause).at(self.at(line)).with_help(help)
        })
    }

    fn fill(&mut self, mut cutter: Cutter) -> Result<()> {
        let (columns, mut warned) = (self.names.len(), false);
        while !cutter.rest.is_empty() {
            let (line, row) = (cutter.line, self.next(&mut cutter)?);
            let filled = row.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |i| i + 1);
            // In a table of one column, a blank line is an empty cell.
            if filled == 0 && row.len() < columns {
                continue;
            }
            if row.len() < columns || filled > columns {
                let cause = format!("the row has {} cells, and the header {columns}", row.len());
                let help = format!(
                    "mend the row; a cell with {:?} goes in double quotes",
                    cutter.separator
                );
                return Err(Error::input(cause).at(self.at(line)).with_help(help));
            }
            if filled == 0 && !std::mem::replace(&mut warned, true) {
                progress::note(format!(
                    "warning: {}: a row of empty cells counts as a row",
                    self.at(line)
                ));
            }
            for cell in &row[..columns] {
                self.cells.push_str(cell);
                self.ends.push(self.cells.len() as u32);
            }
            self.lines.push(line);
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        let index = row * self.names.len() + column;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.cells[start as usize..self.ends[index] as usize]
    }

    /// Where `row` is in the file.
    pub fn place(&self, row: usize) -> String {
        self.at(self.lines[row])
    }

    /// The column called `name`: exactly, or else in any letter case.
    pub fn column(&self, name: &str) -> Result<usize> {
        let called = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.names.len()).filter(|&column| same(&self.names[column])).collect()
        };
        let mut found = called(&|own| own == name);
        if found.is_empty() {
            found = called(&|own| folded(own) == folded(name));
        }
        let (path, name) = (self.path.display(), shown(name));
        match found[..] {
            [column] => Ok(column),
            [] => {
                let known: Vec<String> = self.names.iter().take(50).map(|own| shown(own)).collect();
                let error = Error::input(format!("{path} has no column `{name}`"));
                Err(error.with_help(suggest(&name, known.iter().map(String::as_str))))
            }
            _ => Err(Error::input(format!("{path} has {} columns called `{name}`", found.len()))
                .with_help("give them different names")),
        }
    }
}

/// A line that may be the header.
struct Candidate<'a> {
    cutter: Cutter<'a>,
    /// Its cells, those that are not empty, and the wanted names that it has.
    cells: usize,
    filled: usize,
    known: usize,
}

impl<'a> Candidate<'a> {
    /// The first line of `rest`, under the separator that suits it best. `wanted` is [`folded`].
    fn new(rest: &'a str, line: u32, wanted: &BTreeSet<String>) -> Self {
        let first_line = rest.split('\n').next().unwrap_or_default();
        let cut = |separator: char| {
            let mut after = first_line.split(separator).skip(1).peekable();
            let is_padded = after.peek().is_some() && after.all(|cell| cell.starts_with(' '));
            let cutter = Cutter { rest, line, separator, is_padded };
            // A header that cannot be cut is refused later, if no other line is better.
            let cells = cutter.clone().record().unwrap_or_else(|_| vec![first_line.into()]);
            let names: Vec<String> = cells.iter().map(|cell| folded(cell.trim())).collect();
            let filled = names.iter().filter(|name| !name.is_empty()).count();
            let known = wanted.iter().filter(|name| names.contains(name)).count();
            Self { cutter, cells: cells.len(), filled, known }
        };
        // Of equal separators, the first in the list wins.
        let each = SEPARATORS.into_iter().rev().map(cut);
        each.max_by_key(|own| (own.known, own.filled)).expect("there are separators")
    }

    /// Whether it is mostly filled, and the next record is as wide.
    fn begins_table(&self) -> bool {
        let mut cutter = self.cutter.clone();
        let next = cutter.record().and_then(|_| cutter.record());
        self.filled > 1
            && 2 * self.filled >= self.cells
            && next.is_ok_and(|next| next.len() == self.cells)
    }
}

/// A cutter at the first line that has the most of the `wanted` names. Among equals, a line with
/// several cells goes before a title of one. The search ends where the rows plainly begin, so that
/// a cell does not pass for the name of a column.
fn header<'a>(text: &'a str, wanted: &[&str]) -> Option<Cutter<'a>> {
    let wanted = wanted.iter().map(|name| folded(name)).collect();
    let starts = std::iter::successors(Some(text), |rest| Some(rest.split_once('\n')?.1));
    let (mut best, mut is_after_lone_cell) = (None, false);
    for (rest, line) in starts.zip(1..=MOST_TITLES) {
        let own = Candidate::new(rest, line, &wanted);
        let (merit, is_lone_cell) =
            ((own.known, own.filled.min(2)), own.cells == 1 && own.filled == 1);
        let is_eligible = own.filled > 0 && !(is_lone_cell && is_after_lone_cell);
        if is_eligible && best.as_ref().is_none_or(|(most, _)| merit > *most) {
            best = Some((merit, own.cutter.clone()));
        }
        if own.begins_table() {
            break;
        }
        is_after_lone_cell = is_lone_cell;
    }
    best.map(|(_, cutter)| cutter)
}

/// Cuts text into records as RFC 4180 does.
#[derive(Clone)]
struct Cutter<'a> {
    rest: &'a str,
    line: u32,
    separator: char,
    /// The header has a space after each separator, so spaces around a cell are not part of it.
    is_padded: bool,
}

impl<'a> Cutter<'a> {
    /// The cells of the next record, or what is wrong with it.
    fn record(&mut self) -> Result<Vec<Cow<'a, str>>, &'static str> {
        let mut cells = Vec::new();
        loop {
            cells.push(self.cell()?);
            let mut after = self.rest.chars();
            let ending = after.next();
            self.rest = after.as_str();
            match ending {
                Some(mark) if mark == self.separator => {}
                None | Some('\n') => break,
                Some(_) => return Err("a cell goes on after its closing quote"),
            }
        }
        self.line += 1;
        Ok(cells)
    }

    fn cell(&mut self) -> Result<Cow<'a, str>, &'static str> {
        let start = if self.is_padded { self.rest.trim_start_matches(' ') } else { self.rest };
        let Some(inside) = start.strip_prefix('"') else {
            let cell;
            (cell, self.rest) =
                start.split_at(start.find([self.separator, '\n']).unwrap_or(start.len()));
            return Ok(if self.is_padded { cell.trim_end() } else { cell }.into());
        };
        let (cell, after) = unquoted(inside, '"').ok_or("a quote is not closed")?;
        self.line += cell.matches('\n').count() as u32;
        self.rest = after.trim_start_matches(' ');
        Ok(cell.into())
    }
}
