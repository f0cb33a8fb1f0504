//! A table in text, a row at a time. Its first lines settle how all are read.

use super::cell::{Cell, Radix};
use super::comments::{Line, each_line};
use super::layout::{Layout, MOST_HEADINGS, Survey};
use super::marks::Marks;
use super::radix::{self, split_address};
use super::separator::{Cells, Separator, filled, has_only_empty_cells, margin};
use super::{Columns, Reader};
use crate::data::text::Lines;
use crate::{Error, Result};

/// The first lines are this many, or fewer if they are long.
const SURVEYED_LINES: usize = 200;
const SURVEYED_BYTES: usize = 1 << 16;

type Visit<'a> = &'a mut dyn FnMut(&[Cell], u64) -> Result<()>;

/// Gives `visit` each row and its line. Some faults show only after the last row.
pub(super) fn scan(reader: &Reader, lines: Lines, visit: Visit) -> Result<()> {
    let (mut start, mut rows) = (Start::default(), None::<Rows>);
    each_line(lines, |line| match &mut rows {
        Some(rows) => rows.take(line, visit),
        None => {
            start.push(line);
            if start.is_full() {
                rows = Some(start.read(reader, visit)?);
            }
            Ok(())
        }
    })?;
    rows.map_or_else(|| start.read(reader, visit), Ok)?.finish()
}

/// The first lines of a file.
#[derive(Default)]
struct Start {
    lines: Vec<(u64, String)>,
    bytes: usize,
    /// The lines that have a cell.
    filled: usize,
    is_verilog: bool,
    declared: Option<Separator>,
}

impl Start {
    fn push(&mut self, line: Line) {
        if let Some(separator) = Separator::declared(line.text).filter(|_| self.filled == 0) {
            self.declared = Some(separator);
        } else if self.filled > 0 || !has_only_empty_cells(line.text) {
            self.lines.push((line.number, line.text.to_owned()));
            self.bytes += line.text.len();
            self.filled += usize::from(!has_only_empty_cells(line.text));
            self.is_verilog = line.is_verilog;
        }
    }

    fn is_full(&self) -> bool {
        let is_long = self.bytes > SURVEYED_BYTES && self.filled > MOST_HEADINGS + 1;
        is_long || self.filled == SURVEYED_LINES
    }

    /// Settles the layout, and reads these lines by it.
    fn read<'a>(&self, reader: &'a Reader, visit: Visit) -> Result<Rows<'a>> {
        let is_verilog = self.is_verilog;
        let all =
            self.lines.iter().map(|(number, text)| Line { number: *number, text, is_verilog });
        let all: Vec<Line> = all.collect();
        let radix = radix::settle(reader, &all)?;
        let has_cells = |line: &Line| !has_only_empty_cells(split_address(line.text).1);
        let words = all.iter().copied().filter(has_cells);
        let lines: Vec<Line> =
            words.map(|line| Line { text: split_address(line.text).1, ..line }).collect();
        let layout = Survey { reader, radix, declared: self.declared, lines: &lines }.layout()?;
        let mut headings = layout.headings;
        let mut rows = Rows {
            reader,
            radix,
            layout,
            cells: Vec::new(),
            marks: Marks::default(),
            count: 0,
            words: 0,
            gap: None,
            inner_gaps: None,
        };
        for line in all {
            match headings {
                0 => rows.take(line, visit)?,
                _ => headings -= usize::from(has_cells(&line)),
            }
        }
        Ok(rows)
    }
}

/// Rows of empty cells.
#[derive(Clone, Copy)]
struct Gap {
    first_line: u64,
    rows: u64,
}

struct Rows<'a> {
    reader: &'a Reader,
    radix: Radix,
    layout: Layout,
    cells: Vec<Cell>,
    marks: Marks,
    count: u64,
    /// The numbers so far, which is the next `@` address.
    words: u64,
    /// The empty rows since the last row of data, and those before it.
    gap: Option<Gap>,
    inner_gaps: Option<Gap>,
}

impl Rows<'_> {
    fn take(&mut self, line: Line, visit: Visit) -> Result<()> {
        let reader = self.reader;
        self.take_row(line, visit).map_err(|error| error.at(reader.place(line.number)))
    }

    fn take_row(&mut self, Line { number, text, .. }: Line, visit: Visit) -> Result<()> {
        let (address, text) = split_address(text);
        if let Some(address) = address.filter(|&address| address != self.words) {
            let cause = format!("@{address:x} is not the next address, which is @{:x}", self.words);
            return Err(Error::input(cause).with_help("give every word from @0 on, in order"));
        }
        if has_only_empty_cells(text) {
            if address.is_none() {
                self.gap.get_or_insert(Gap { first_line: number, rows: 0 }).rows += 1;
            }
            return Ok(());
        }
        if let Some(gap) = self.gap.take() {
            self.inner_gaps.get_or_insert(Gap { rows: 0, ..gap }).rows += gap.rows;
        }
        // A memory file may have any number of words on a line.
        let is_list = self.radix != Radix::Decimal
            && self.reader.columns == Columns::Expected(1)
            && self.layout.separator == Separator::Space;
        let is_ragged = is_list || self.reader.columns == Columns::Ragged;
        self.count += 1;
        let cells = self.layout.separator.cut(text);
        if let Err(error) = self.parse(&cells, is_ragged, number) {
            // People who type whole numbers mix their separators.
            let mixed = Separator::Mixed.cut(text);
            let is_other = self.reader.is_whole && self.layout.labels == 0 && mixed != cells;
            is_other.then(|| self.parse(&mixed, is_ragged, number).ok()).flatten().ok_or(error)?;
        }
        self.words += self.cells.len() as u64;
        let length = if is_list { 1 } else { self.cells.len().max(1) };
        self.cells.chunks(length).try_for_each(|row| visit(row, number))
    }

    fn parse(&mut self, cells: &Cells, is_ragged: bool, line: u64) -> Result<()> {
        let Layout { labels, ref columns, .. } = self.layout;
        let end = if is_ragged { filled(cells).max(columns.start) } else { columns.end };
        if cells.len() < end || filled(cells) > end {
            let found = filled(cells).saturating_sub(columns.start);
            let cause =
                format!("row {} has {found} numbers, but row 1 has {}", self.count, columns.len());
            let help = "make the rows equally long; with decimal commas, part the cells with `;`";
            return Err(Error::input(cause).with_help(help));
        }
        if labels == 0 && margin(cells) < columns.start {
            let cause = format!("column {} is empty in the rows above", margin(cells) + 1);
            return Err(Error::input(cause).with_help("fill it in, or give the table a header"));
        }
        self.cells.clear();
        for (column, text) in cells[..end].iter().enumerate().skip(columns.start) {
            let cell = Cell::parse(text, self.radix);
            self.cells.push(cell.map_err(|error| error.within(format!("column {}", column + 1)))?);
        }
        cells[columns.start..end].iter().for_each(|text| self.marks.see(text, line));
        Ok(())
    }

    fn finish(self) -> Result<()> {
        self.marks.check(self.reader, self.layout.separator)?;
        if let Some(Gap { first_line, rows }) = self.inner_gaps {
            let others =
                if rows > 1 { format!(", as are {} more", rows - 1) } else { String::new() };
            let doubt = format!(
                "this row of empty cells is passed over{others}, so later rows move up. It may be a \
                 spreadsheet's blank row, or NaNs from pandas: save those with na_rep=\"nan\""
            );
            self.reader.warn(first_line, doubt);
        }
        if let Some(Gap { first_line, .. }) = self.gap {
            self.reader
                .note(format!("the rows of empty cells from line {first_line} on are passed over"));
        }
        Ok(())
    }
}
