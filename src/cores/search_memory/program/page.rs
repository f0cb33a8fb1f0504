//! Documents as the words of a memory: scratch columns, and then an *atom* for each stored word.

use std::collections::HashMap;

use super::{Bit, SearchMemory, query};
use crate::data::words::words;
use crate::{Error, Result};

/// The scratch columns.
pub(super) const FLAGS: usize = 0;
pub(super) const COUNT: usize = 1;
pub(super) const VERDICT: usize = 2;
pub(super) const X: usize = 3;
pub(super) const Y: usize = 5;
pub(super) const DIFFERENCE: usize = 7;
pub(super) const COUNT_ABOVE: usize = 9;
pub(super) const SCORE: usize = 10;
pub(super) const STACK: usize = 12;
const ATOMS: usize = 16;

/// The cell is not the first of its document; it belongs to one.
pub(super) const CONTINUES: Bit = Bit { col: FLAGS, bit: 0 };
pub(super) const USED: Bit = Bit { col: FLAGS, bit: 1 };

/// An atom is a code of 14 bits, a flag on a cell's last atom, a mark, and a byte for the position.
pub(super) const CODE_BITS: usize = 14;
const ATOM_BYTES: usize = 3;
/// With no more in a cell, the words of the longest document have codes to spare.
const MOST_ATOMS: usize = 15;
/// The most cells of a document.
pub(crate) const MOST_CELLS: usize = 1024;
/// The code of a word that is not on the page.
const ABSENT: u32 = (1 << CODE_BITS) - 1;
/// The least `depth`.
pub(crate) const NARROWEST: usize = ATOMS + ATOM_BYTES;
/// With longer runs of stop words counted as this many, a cell's count fits a byte.
const LONGEST_GAP: usize = query::FARTHEST + 1;
const LAST_POSITION: usize = 255 - LONGEST_GAP;

pub(super) fn atom(number: usize) -> usize {
    ATOMS + ATOM_BYTES * number
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Cell {
    /// The stored words, and their positions from 1.
    pub(super) atoms: Vec<(String, usize)>,
    /// All words, stored or not.
    pub(super) count: usize,
    pub(super) continues: bool,
    document: usize,
}

/// How text is laid out in a memory.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    depth: usize,
    pub(super) stop: Vec<String>,
}

impl Layout {
    pub fn new(core: &SearchMemory, stop: &str) -> Result<Self> {
        if core.byte_bits < 8 || core.depth < NARROWEST {
            let cause =
                format!("documents need byte_bits of 8 and a depth of {NARROWEST} at least");
            return Err(Error::input(cause).with_help("raise them"));
        }
        Ok(Self { depth: core.depth, stop: words(stop) })
    }

    /// A new cell starts where a word would not fit, or would be there twice.
    pub fn cells(&self, document: usize, text: &str) -> Vec<Cell> {
        let room = ((self.depth - ATOMS) / ATOM_BYTES).min(MOST_ATOMS);
        let (mut done, mut cell, mut gap) = (Vec::new(), Cell { document, ..Cell::default() }, 0);
        for word in words(text) {
            if self.stop.contains(&word) {
                gap += 1;
                cell.count += usize::from(gap <= LONGEST_GAP);
                continue;
            }
            let repeats = cell.atoms.iter().any(|atom| atom.0 == word);
            if repeats || cell.atoms.len() == room || cell.count >= LAST_POSITION {
                done.push(std::mem::replace(
                    &mut cell,
                    Cell { document, continues: true, ..Cell::default() },
                ));
            }
            (gap, cell.count) = (0, cell.count + 1);
            cell.atoms.push((word, cell.count));
        }
        done.push(cell);
        done
    }

    /// Fills memories of `room` cells with whole documents, of which none is larger.
    pub fn pages(&self, documents: Vec<Vec<Cell>>, room: usize) -> Vec<Page> {
        let mut pages: Vec<Page> = Vec::new();
        for cells in documents {
            let is_full = |page: &Page| {
                page.cells.len() + cells.len() > room
                    || page.codes.len() + MOST_ATOMS * cells.len() >= ABSENT as usize
            };
            if pages.last().is_none_or(is_full) {
                pages.push(Page {
                    layout: self.clone(),
                    cells: Vec::new(),
                    codes: HashMap::new(),
                    longest: 0,
                });
            }
            let page = pages.last_mut().expect("one was just added");
            for (word, _) in cells.iter().flat_map(|cell| &cell.atoms) {
                let next = page.codes.len() as u32 + 1;
                page.codes.entry(word.clone()).or_insert(next);
            }
            page.longest = page.longest.max(cells.len());
            page.cells.extend(cells);
        }
        pages
    }
}

/// As many documents as a [`SearchMemory`] holds at once.
#[derive(Clone, Debug)]
pub struct Page {
    pub(super) layout: Layout,
    pub(super) cells: Vec<Cell>,
    codes: HashMap<String, u32>,
    /// The most cells of one document.
    pub(super) longest: usize,
}

impl SearchMemory {
    /// Lays out documents for queries. The words of `stop` are counted but not stored.
    ///
    /// # Errors
    /// If the memory's words are too small, or a document needs more cells than it has.
    pub fn pages(&self, documents: &[impl AsRef<str>], stop: &str) -> Result<Vec<Page>> {
        let layout = Layout::new(self, stop)?;
        let cells: Vec<_> =
            documents.iter().enumerate().map(|(i, text)| layout.cells(i, text.as_ref())).collect();
        match cells.iter().position(|own| own.len() > self.built_cells().min(MOST_CELLS)) {
            Some(i) => Err(Error::input(format!("document {i} needs {} cells", cells[i].len()))
                .with_help(format!("raise cells, or split it; the limit is {MOST_CELLS}"))),
            None => Ok(layout.pages(cells, self.built_cells())),
        }
    }
}

impl Page {
    /// The bytes to load.
    pub fn image(&self) -> Vec<u32> {
        let mut bytes = Vec::new();
        for (number, cell) in self.cells.iter().enumerate() {
            bytes.resize(number * self.layout.depth, 0);
            bytes.extend([
                u32::from(cell.continues) << CONTINUES.bit | 1 << USED.bit,
                cell.count as u32,
            ]);
            bytes.resize(number * self.layout.depth + ATOMS, 0);
            for (i, (word, position)) in cell.atoms.iter().enumerate() {
                let code = self.code(word) | u32::from(i + 1 == cell.atoms.len()) << CODE_BITS;
                bytes.extend([code & 0xff, code >> 8, *position as u32]);
            }
        }
        bytes
    }

    /// The document that `cell` belongs to.
    pub fn document(&self, cell: usize) -> Option<usize> {
        self.cells.get(cell).map(|cell| cell.document)
    }

    /// A word that is not on this page has a code that no atom has.
    pub(super) fn code(&self, word: &str) -> u32 {
        self.codes.get(word).map_or(ABSENT, |&code| code)
    }
}
