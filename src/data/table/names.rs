//! The names that a text table gives its columns.

use std::io::{Cursor, Read};

use super::cell::{Cell, Radix};
use super::layout::MOST_HEADINGS;
use super::{Reader, Row};
use crate::Result;
use crate::base::error::IoContext;
use crate::data::source::{self, Source};
use crate::data::text::Lines;

/// The names must be within this many bytes of the start.
const SEARCHED_BYTES: u64 = 1 << 14;

/// A table that is open, and the lines of words above its numbers.
pub(crate) struct Headed {
    source: Source,
    /// Each line's cells in lower case. A comment counts, since `numpy.savetxt` writes its header so.
    pub headings: Vec<Vec<String>>,
}

impl Reader {
    /// Opens the file, and reads its headings.
    pub fn headed(&self) -> Result<Headed> {
        self.headed_in(source::unpacked(&self.path, source::open(&self.path)?)?)
    }

    /// As [`headed`](Self::headed), for the file's unpacked contents.
    pub fn headed_in(&self, mut source: Source) -> Result<Headed> {
        let mut start = Vec::new();
        let read = source.by_ref().take(SEARCHED_BYTES).read_to_end(&mut start);
        read.or_cannot("read", &self.path)?;
        let mut headings: Vec<Vec<String>> = Vec::new();
        // What is no text has no headings, and reading its rows will say what it is.
        if let Ok(mut lines) = Lines::from_reader(&self.path, Cursor::new(start.clone())) {
            while let Ok(Some(line)) = lines.next_filled() {
                let cells = cells(line);
                let is_row =
                    cells.last().is_some_and(|cell| Cell::parse(cell, Radix::Decimal).is_ok());
                let is_title = cells.iter().any(|cell| Cell::parse(cell, Radix::Decimal).is_err());
                if is_row && !is_title || headings.len() > MOST_HEADINGS {
                    // A line of more words than the row has numbers does not name them.
                    headings.retain(|names| names.len() <= cells.len());
                    break;
                }
                headings.extend((!is_row && !cells.is_empty()).then_some(cells));
            }
        }
        Ok(Headed { source: Box::new(Cursor::new(start).chain(source)), headings })
    }

    /// As [`each`](Self::each), for the file that is open.
    pub fn each_below(&self, table: Headed, visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.each_in(table.source, visit)
    }
}

/// The cells from the first that is not empty to the last.
fn cells(line: &str) -> Vec<String> {
    const MARKS: [char; 4] = [',', ';', '\t', '|'];
    let line = line.trim_start_matches(['#', '%', '/']);
    let marks: &[char] = if line.contains(MARKS) { &MARKS } else { &[' '] };
    let bare = line.split(marks).map(|cell| cell.trim().trim_matches(['"', '\'']).trim());
    // Several spaces part only two cells.
    let bare = bare.filter(|cell| marks != [' '] || !cell.is_empty());
    let mut cells: Vec<String> =
        bare.skip_while(|it| it.is_empty()).map(str::to_lowercase).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
