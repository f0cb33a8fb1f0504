//! Matrices of any size, and the unit-sized tiles of their product.

use super::plan::Mode;
use crate::netlist::Bits;
use crate::{Error, Result};

/// A matrix of bit patterns, such as [`Format::encode`](super::Format::encode) gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    pub(crate) columns: usize,
    pub(crate) elements: Vec<u64>,
}

impl Matrix {
    /// A matrix of `elements`, row by row.
    ///
    /// # Errors
    /// If they do not fill one or more rows of `columns`.
    pub fn new(columns: usize, elements: Vec<u64>) -> Result<Self> {
        if elements.is_empty() || !elements.len().is_multiple_of(columns) {
            let error =
                Error::input(format!("{} elements do not fill rows of {columns}", elements.len()));
            return Err(error.with_help("give one or more whole rows"));
        }
        Ok(Self { columns, elements })
    }

    /// The rows, first to last.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        self.elements.chunks(self.columns)
    }

    pub(crate) fn height(&self) -> usize {
        self.elements.len() / self.columns
    }

    pub(crate) fn get(&self, row: usize, column: usize) -> Option<u64> {
        self.elements.get(row * self.columns + column).copied().filter(|_| column < self.columns)
    }

    /// Puts `values` in `row` from column `first` on, as far as they fit.
    pub(crate) fn put(&mut self, row: usize, first: usize, values: &[u64]) {
        let row = &mut self.elements[row * self.columns..][..self.columns];
        row[first..].iter_mut().zip(values).for_each(|(slot, &value)| *slot = value);
    }
}

/// `a × b + c`, with shapes that agree, cut for one mode.
///
/// Tiles are padded so that each extra product is −0, which changes no sum.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub mode: Mode,
    pub a: &'a Matrix,
    pub b: &'a Matrix,
    /// As large as the result, or one row for all.
    pub c: Option<&'a Matrix>,
}

impl<'a> Product<'a> {
    pub fn new(mode: Mode, a: &'a Matrix, b: &'a Matrix, c: Option<&'a Matrix>) -> Result<Self> {
        let (rows, inner, columns) = (a.height(), a.columns, b.columns);
        if inner != b.height() {
            let cause = format!(
                "a is {rows} x {inner} and b is {} x {columns}: a's {inner} columns need as many rows of b",
                b.height()
            );
            let help = if inner == columns {
                "transpose b"
            } else {
                "check both for a missing or extra row or column"
            };
            return Err(Error::input(cause).with_help(help).about("b"));
        }
        if let Some(c) = c.filter(|c| c.columns != columns || c.height() != rows && c.height() != 1)
        {
            let cause =
                format!("c is {} x {}, but a x b is {rows} x {columns}", c.height(), c.columns);
            return Err(Error::input(cause)
                .with_help(format!("give that size, or one row of {columns}"))
                .about("c"));
        }
        Ok(Self { mode, a, b, c })
    }

    /// How many tiles the inner dimension has.
    pub fn depth(&self) -> usize {
        self.a.columns.div_ceil(self.mode.terms)
    }

    /// How many tiles a row of the result has.
    pub fn breadth(&self) -> usize {
        self.b.columns.div_ceil(self.mode.columns)
    }

    /// Tile `k` of a row of `a`.
    pub fn a_tile(&self, row: usize, k: usize) -> Vec<u64> {
        let Mode { terms, input, .. } = self.mode;
        (k * terms..(k + 1) * terms)
            .map(|i| self.a.get(row, i).unwrap_or(input.zero(true)))
            .collect()
    }

    /// The columns of tile (`k`, `j`) of `b`.
    pub fn b_tile(&self, k: usize, j: usize) -> Vec<Vec<u64>> {
        let Mode { terms, columns, .. } = self.mode;
        let column = |column| {
            (k * terms..(k + 1) * terms).map(|i| self.b.get(i, column).unwrap_or(0)).collect()
        };
        (j * columns..(j + 1) * columns).map(column).collect()
    }

    /// An element of `c`; +0 where there is none.
    pub fn addend(&self, row: usize, column: usize) -> u64 {
        self.c.and_then(|c| c.get(row % c.height(), column)).unwrap_or(0)
    }

    /// Tile `j` of a row of `c`.
    pub fn c_tile(&self, row: usize, j: usize) -> Vec<u64> {
        (j * self.mode.columns..(j + 1) * self.mode.columns).map(|i| self.addend(row, i)).collect()
    }

    /// The tiles of the result as (tile, row), with every row of a tile before the next tile.
    pub fn result_tiles(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let rows = self.a.height();
        (0..self.breadth()).flat_map(move |j| (0..rows).map(move |row| (j, row)))
    }

    /// A matrix of zeros as large as the result.
    pub fn blank(&self) -> Matrix {
        Matrix { columns: self.b.columns, elements: vec![0; self.a.height() * self.b.columns] }
    }
}

/// Numbers of `bits` bits as one word, the first lowest.
pub(crate) fn pack(numbers: &[u64], bits: usize) -> Bits {
    Bits::concat(numbers.iter().map(|&number| Bits::new(bits, number.into())))
}

/// The inverse of [`pack`].
pub(crate) fn unpack(word: &Bits, bits: usize) -> Vec<u64> {
    (0..word.width() / bits).map(|i| word.slice(i * bits, bits).to_u64()).collect()
}
