//! Matrices of any size, and the unit-sized tiles of their product.

use super::model::Operand;
use super::plan::Mode;
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::{BLOCK, SCALE_BITS};
use crate::netlist::Bits;
use crate::{Error, Result};

/// A matrix of bit patterns, such as [`Format::encode`](super::Format::encode) gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    pub(crate) columns: usize,
    pub(crate) elements: Vec<u64>,
    pub(crate) scales: Vec<u8>,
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
        Ok(Self { columns, elements, scales: Vec::new() })
    }

    /// With an E8M0 scale for each block of 32 along the summed dimension: row by row for `a`, and
    /// column by column for `b`. Without them, every scale is 1.
    #[must_use]
    pub fn with_scales(self, scales: Vec<u8>) -> Self {
        Self { scales, ..self }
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

    /// The same numbers with rows for columns. The scales keep their order.
    #[cfg(feature = "cli")]
    pub(crate) fn transposed(self) -> Self {
        let column = |j: usize| self.elements[j..].iter().copied().step_by(self.columns);
        let elements = (0..self.columns).flat_map(column).collect();
        Self { columns: self.height(), elements, scales: self.scales }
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
        mode.check_scales(&a.scales, rows, inner).map_err(|error| error.within("a"))?;
        mode.check_scales(&b.scales, columns, inner).map_err(|error| error.within("b"))?;
        Ok(Self { mode, a, b, c })
    }

    /// The scales of row `line` of `a`, or of that column of `b`. There may be none.
    pub fn scales(&self, of: &'a Matrix, line: usize) -> &'a [u8] {
        let blocks = self.a.columns.div_ceil(BLOCK);
        of.scales.get(line * blocks..(line + 1) * blocks).unwrap_or_default()
    }

    /// Those among them that tile `k` has.
    pub fn tile_scales(&self, of: &'a Matrix, line: usize, k: usize) -> Vec<u8> {
        let scales = self.scales(of, line).iter().copied();
        scales.skip(k * self.mode.terms / BLOCK).take(self.mode.blocks()).collect()
    }

    /// Refuses numbers that are wider than their formats.
    pub fn check_patterns(&self) -> Result<()> {
        check_patterns(&self.a.elements, self.mode.input)?;
        check_patterns(&self.b.elements, self.mode.input)?;
        self.c.map_or(Ok(()), |c| check_patterns(&c.elements, self.mode.output))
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
    pub fn a_tile(&self, row: usize, k: usize) -> Operand {
        let Mode { terms, input, .. } = self.mode;
        let element = |i| self.a.get(row, i).unwrap_or(input.zero(true));
        let elements = (k * terms..(k + 1) * terms).map(element).collect();
        Operand { elements, scales: self.tile_scales(self.a, row, k) }
    }

    /// The columns of tile (`k`, `j`) of `b`.
    pub fn b_tile(&self, k: usize, j: usize) -> Vec<Operand> {
        let Mode { terms, columns, .. } = self.mode;
        let column = |column| {
            let elements = (k * terms..(k + 1) * terms).map(|i| self.b.get(i, column).unwrap_or(0));
            Operand { elements: elements.collect(), scales: self.tile_scales(self.b, column, k) }
        };
        (j * columns..(j + 1) * columns).map(column).collect()
    }

    /// The scales of each of those columns in turn, or none if all are 1.
    pub fn b_scales(&self, k: usize, j: usize) -> Vec<u8> {
        let columns = if self.b.scales.is_empty() { Vec::new() } else { self.b_tile(k, j) };
        columns.iter().flat_map(|column| self.mode.scales(column)).collect()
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
        Matrix {
            columns: self.b.columns,
            elements: vec![0; self.a.height() * self.b.columns],
            scales: Vec::new(),
        }
    }
}

impl Mode {
    /// A vector with `scales`, which are none or one for each block.
    pub fn operand(&self, elements: &[u64], scales: &[u8]) -> Result<Operand> {
        self.check_scales(scales, 1, elements.len())?;
        Ok(Operand { elements: elements.to_vec(), scales: scales.to_vec() })
    }

    /// Checks the scales of some `vectors` of one `length`.
    pub fn check_scales(&self, scales: &[u8], vectors: usize, length: usize) -> Result<()> {
        let needed = vectors * length.div_ceil(BLOCK);
        match scales.len() {
            0 => Ok(()),
            _ if !self.scaled => {
                Err(Error::input(format!("the {} mode has no scales", self.input))
                    .with_help("leave them out, or set block_scale = true"))
            }
            count if count != needed => Err(Error::input(format!("there are {count} scales"))
                .with_help(format!("give {needed}: one for each {BLOCK} elements of a vector"))),
            _ => Ok(()),
        }
    }

    /// How many vectors as wide as `a` a result fills, where it has as many elements.
    pub fn result_rows(&self) -> usize {
        self.output.bits().div_ceil(self.input.bits())
    }

    /// A result as those vectors.
    pub fn rows_of(&self, numbers: &[u64]) -> Vec<Bits> {
        let (bits, rows) = (self.terms * self.input.bits(), self.result_rows());
        let all = pack(numbers, self.output.bits()).resize(rows * bits);
        (0..rows).map(|row| all.slice(row * bits, bits)).collect()
    }

    /// The inverse of [`rows_of`](Self::rows_of).
    pub fn numbers_of(&self, rows: Vec<Bits>) -> Vec<u64> {
        let rows = rows.iter().map(|row| row.resize(self.terms * self.input.bits()));
        unpack(&Bits::concat(rows).resize(self.columns * self.output.bits()), self.output.bits())
    }

    /// The scale of each of `operand`'s blocks.
    pub fn scales(&self, operand: &Operand) -> Vec<u8> {
        (0..self.blocks()).map(|block| operand.scale(block)).collect()
    }
}

/// Scales as one word, the first lowest.
pub(crate) fn pack_scales(scales: &[u8]) -> Bits {
    Bits::concat(scales.iter().map(|&scale| Bits::new(SCALE_BITS, scale.into())))
}

/// Numbers of `bits` bits as one word, the first lowest.
pub(crate) fn pack(numbers: &[u64], bits: usize) -> Bits {
    Bits::concat(numbers.iter().map(|&number| Bits::new(bits, number.into())))
}

/// The inverse of [`pack`].
pub(crate) fn unpack(word: &Bits, bits: usize) -> Vec<u64> {
    (0..word.width() / bits).map(|i| word.slice(i * bits, bits).to_u64()).collect()
}

pub(super) fn check_patterns(numbers: &[u64], format: Format) -> Result<()> {
    let Some(wide) = numbers.iter().find(|&&bits| bits / 2 >= format.sign_bit()) else {
        return Ok(());
    };
    let cause = format!("{wide:#x} is wider than the {} bits of {format}", format.bits());
    Err(Error::input(cause).with_help("give this format's bit patterns"))
}
