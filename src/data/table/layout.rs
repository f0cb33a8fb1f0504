//! Where the numbers are in a text table: below its titles and header, and beside its index.

use std::ops::Range;

use super::cell::{Cell, Radix, is_hexadecimal};
use super::comments::Line;
use super::separator::{Cells, Separator, filled, margin};
use super::{Columns, Reader};
use crate::base::error::shown;
use crate::{Error, Result};

/// The most lines of text above the numbers.
pub(super) const MOST_HEADINGS: usize = 20;
/// What other programs write for a missing value.
const MISSING: [&str; 7] = ["na", "n/a", "<na>", "null", "none", "nat", "?"];

pub(super) struct Layout {
    pub separator: Separator,
    /// How many of the lines are titles or a header.
    pub headings: usize,
    /// The cells at the start of each row that are its label.
    pub labels: usize,
    /// The cells that are data.
    pub columns: Range<usize>,
}

/// What the start of a file shows.
pub(super) struct Survey<'a> {
    pub reader: &'a Reader,
    pub radix: Radix,
    pub declared: Option<Separator>,
    /// Each has a cell that is not empty.
    pub lines: &'a [Line<'a>],
}

impl Survey<'_> {
    pub fn layout(&self) -> Result<Layout> {
        let (mut headings, labels) = self.first_row()?;
        let separator = self.separator(headings, labels);
        let is_numbered = labels == 0 && counts_up(&separator.cut(self.lines[headings].text));
        let mut columns = self.columns(separator, headings, labels);
        let has_header = headings
            .checked_sub(1)
            .is_some_and(|last| filled(&separator.cut(self.lines[last].text)) == columns.end);
        match self.reader.dialect.header {
            Some(true) if !has_header && (is_numbered || self.reader.dialect.insists) => {
                headings += 1;
                if headings == self.lines.len() {
                    return Err(no_numbers());
                }
                columns = self.columns(separator, headings, labels);
            }
            Some(true) => {}
            _ => self.check_headings(headings, separator, columns.end)?,
        }
        if is_numbered
            && !has_header
            && self.reader.dialect.header.is_none()
            && self.lines.len() > headings + 1
        {
            self.reader.warn(
                self.lines[headings].number,
                "the row counts from 0, as the header from pandas does, but is read as data; \
                 add --header yes, or --header no",
            );
        }
        if columns.is_empty() {
            return Err(no_numbers());
        }
        let layout = Layout { separator, headings, labels, columns };
        self.report(&layout);
        Ok(layout)
    }

    fn is_number(&self, text: &str) -> bool {
        !text.is_empty() && Cell::parse(text, self.radix).is_ok()
    }

    /// The separator under which `text` is a row of numbers, after its `labels`.
    fn row_separator(&self, text: &str, labels: usize) -> Option<Separator> {
        let is_row = |separator: &Separator| {
            let cells = separator.cut(text);
            let data = cells.get(labels..filled(&cells)).unwrap_or_default();
            !data.is_empty() && data.iter().all(|cell| cell.is_empty() || self.is_number(cell))
        };
        match self.declared {
            Some(declared) => Some(declared).filter(is_row),
            None => {
                let mixed = self.reader.is_whole.then_some(Separator::Mixed);
                Separator::candidates(text).chain(mixed).find(is_row)
            }
        }
    }

    fn likeliest_separator(&self, text: &str) -> Separator {
        self.declared.or(Separator::candidates(text).next()).unwrap_or(Separator::Space)
    }

    /// The separator of the table whose rows start at `first`.
    fn separator(&self, first: usize, labels: usize) -> Separator {
        let text = self.lines[first].text;
        let own =
            self.row_separator(text, labels).unwrap_or_else(|| self.likeliest_separator(text));
        // An empty cell at either end hides a row's only tab.
        let tabs = Separator::Mark(b'\t');
        let is_tabbed = |line: &Line| self.likeliest_separator(line.text) == tabs;
        match own {
            Separator::Space if text.contains('\t') && self.lines.iter().any(is_tabbed) => tabs,
            own => own,
        }
    }

    /// The first line that is a row of numbers, and the labels at its start.
    fn first_row(&self) -> Result<(usize, usize)> {
        let dialect = self.reader.dialect;
        let labels = usize::from(dialect.index == Some(true));
        if dialect.header == Some(false) && dialect.insists && !self.lines.is_empty() {
            return Ok((0, labels));
        }
        let candidates = &self.lines[..self.lines.len().min(MOST_HEADINGS + 1)];
        for (position, line) in candidates.iter().enumerate() {
            if let Some(unnamed) = self.unnamed_columns(position) {
                return Ok((position + 1, if dialect.index == Some(false) { 0 } else { unnamed }));
            }
            if self.row_separator(line.text, labels).is_some() {
                return Ok((position, labels));
            }
        }
        let damaged = candidates.iter().find_map(|line| {
            self.damage(line, &self.likeliest_separator(line.text).cut(line.text))
        });
        Err(damaged.unwrap_or_else(no_numbers))
    }

    /// If the line is a header as pandas and R write it, the index columns that it leaves unnamed.
    fn unnamed_columns(&self, position: usize) -> Option<usize> {
        let row = self.lines.get(position + 1)?.text;
        let separator = self.likeliest_separator(row);
        let (header, row) = (separator.cut(self.lines[position].text), separator.cut(row));
        let is_unnamed = |cell: &&&str| cell.is_empty() || cell.starts_with("Unnamed: ");
        let unnamed = header.iter().take_while(is_unnamed).count();
        let names = &header[unnamed..];
        let is_numbered = counts_up(names) && self.reader.dialect.header != Some(false);
        let are_names = !names.iter().any(|name| self.is_number(name) || looks_like_a_value(name));
        let is_header = is_numbered || are_names && filled(names) > 0;
        let is_row = row.len() == header.len()
            && row[unnamed..].iter().any(|cell| cell.is_empty() || self.is_number(cell));
        (is_header && is_row && margin(&row) < unnamed).then_some(unnamed)
    }

    /// The columns that hold anything in the rows from `first` on, or that the header names.
    fn columns(&self, separator: Separator, first: usize, labels: usize) -> Range<usize> {
        let length = separator.cut(self.lines[first].text).len();
        let header = first.checked_sub(1).map(|last| separator.cut(self.lines[last].text));
        let header =
            header.filter(|names| names.len() == length && filled(names) > margin(names) + 1);
        let rows = self.lines[first..].iter().map(|line| separator.cut(line.text));
        let spans = rows.chain(header).map(|cells| margin(&cells)..filled(&cells));
        let span = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
        let end = span.end.min(length);
        span.start.max(labels).min(end)..end
    }

    /// A line above the rows that has their shape, and anything like a value, is a damaged row.
    fn check_headings(&self, headings: usize, separator: Separator, length: usize) -> Result<()> {
        let is_pandas = headings > 0 && self.unnamed_columns(headings - 1).is_some();
        for line in &self.lines[..headings - usize::from(is_pandas)] {
            let cells = separator.cut(line.text);
            let numbers = cells.iter().filter(|cell| self.is_number(cell)).count();
            let is_row = filled(&cells) == length
                || 2 * numbers > cells.len()
                    && (self.is_number(cells[0]) || self.reader.columns == Columns::Ragged);
            if !is_row {
                continue;
            }
            if let Some(error) = self.damage(line, &cells) {
                return Err(error);
            }
            let is_word = |cell: &&str| cell.is_empty() || cell.len() > 1 && is_hexadecimal(cell);
            if self.reader.is_whole
                && cells.iter().all(is_word)
                && self.reader.dialect.radix.is_none()
            {
                let doubt = format!("`{}` may be a header or hexadecimal", shown(line.text.trim()));
                let advice = "add --header yes, or --radix 16";
                if length == 1 {
                    return Err(Error::input(doubt)
                        .at(self.reader.place(line.number))
                        .with_help(advice));
                }
                self.reader.warn(line.number, format!("{doubt}; {advice}"));
            }
        }
        Ok(())
    }

    /// If `cells` hold anything like a value, what is wrong with them as a row.
    fn damage(&self, line: &Line, cells: &Cells) -> Option<Error> {
        cells.iter().find(|cell| self.is_number(cell) || looks_like_a_value(cell))?;
        let parsed = cells.iter().map(|cell| Cell::parse(cell, self.radix).err());
        let (column, error) =
            parsed.enumerate().find_map(|(column, error)| Some((column, error?)))?;
        let index = if column == 0 && cells.len() > 1 {
            ", and --index yes a column of labels"
        } else {
            ""
        };
        let help = format!(
            "{}; --header yes passes over a header{index}",
            error.help().unwrap_or_default()
        );
        Some(
            error
                .within(format!("column {}", column + 1))
                .with_help(help)
                .at(self.reader.place(line.number)),
        )
    }

    /// Says what is passed over, and what looks as if it should be.
    fn report(&self, Layout { separator, headings, labels, columns }: &Layout) {
        let (reader, rows) = (self.reader, &self.lines[*headings..]);
        if let Some(last) = self.lines[..*headings].last() {
            reader.note(format!("the text down to line {} is taken as a header", last.number));
        }
        if *labels > 0 {
            reader.note(format!("the cells up to column {labels} are taken as an index"));
        } else if columns.start > 0 {
            reader.note(format!("the empty cells up to column {} are passed over", columns.start));
        }
        let firsts = rows.iter().map(|line| separator.cut(line.text).get(columns.start).copied());
        let firsts: Vec<&str> = firsts.flatten().collect();
        let may_have_index =
            *labels == 0 && reader.dialect.index.is_none() && reader.columns != Columns::Ragged;
        if may_have_index && columns.len() > 1 && rows.len() > 1 && counts_up(&firsts) {
            reader.warn(
                rows[0].number,
                "the first column counts from 0, as the index from pandas does, but is read as \
                 data; add --index yes, or --index no",
            );
        }
    }
}

/// Whether `cells` are `0`, `1`, `2` and so on, as pandas numbers rows and columns.
fn counts_up(cells: &[&str]) -> bool {
    let cells = &cells[..filled(cells)];
    !cells.is_empty() && cells.iter().enumerate().all(|(number, cell)| *cell == number.to_string())
}

/// Whether `text`, which is no number, is still more likely a value than a name.
fn looks_like_a_value(text: &str) -> bool {
    let groups = || text.split([':', '-', '.']);
    let is_address =
        groups().count() > 2 && groups().all(|group| group.is_empty() || is_hexadecimal(group));
    let is_missing = MISSING.iter().any(|word| text.eq_ignore_ascii_case(word));
    is_address
        || is_missing
        || text.starts_with(|c: char| c.is_ascii_digit() || "#+-.$'".contains(c))
}

fn no_numbers() -> Error {
    Error::input("the file has no row of numbers").with_help("check that this is the right file")
}
