//! A matrix product of any size, as commands.
//!
//! Memory holds one tile of `b`, one tile from each of a block of rows of `a`, and the sums of those
//! rows for a few tiles of the result. So each tile of `b` serves the whole block, each tile of `a`
//! serves several of `b`, and a sum is not needed again until long after it was written.

use std::iter::once;
use std::ops::Range;

use super::{Command, MatrixSystem};
use crate::blocks::float::Format;
use crate::cores::matrix_unit::{Matrix, Product, pack};
use crate::netlist::Bits;
use crate::{Error, Result};

/// The commands for `a × b + c`, and the way from their responses to the result.
#[derive(Clone, Copy)]
pub struct Tiling<'a> {
    pub(super) product: Product<'a>,
    pub(super) devices: usize,
    /// Rows of `a` in a block.
    pub(super) height: usize,
    /// Tiles of the result's rows in a block.
    pub(super) breadth: usize,
}

impl MatrixSystem {
    /// Plans `a × b + c` in the mode of `format`. `c` may be one row, to add to every row.
    ///
    /// # Errors
    /// If the system lacks the format, or the shapes do not agree.
    pub fn tile<'a>(
        &self,
        format: Format,
        a: &'a Matrix,
        b: &'a Matrix,
        c: Option<&'a Matrix>,
    ) -> Result<Tiling<'a>> {
        Ok(self.tiling(Product::new(self.unit().mode(format)?, a, b, c)?))
    }

    pub(super) fn tiling<'a>(&self, product: Product<'a>) -> Tiling<'a> {
        let (rows, columns) = (product.a.height(), product.mode.columns);
        let span = product.mode.result_rows();
        let room = self.words - columns;
        let block = |breadth: usize| Tiling {
            product,
            devices: self.devices,
            height: room / (breadth * span + 1),
            breadth,
        };
        // The clocks that go to writing a again, and to writing and loading b again.
        let overhead = |tiling: &Tiling| {
            rows * product.breadth().div_ceil(tiling.breadth)
                + rows.div_ceil(tiling.height) * product.breadth() * (2 * columns + self.stages)
        };
        (1..=product.breadth().min((room - 1) / span))
            .map(block)
            .min_by_key(overhead)
            .unwrap_or(block(1))
    }
}

impl<'a> Tiling<'a> {
    /// The commands, made as they are needed.
    pub fn commands(&self) -> impl Iterator<Item = Command> + use<'a> {
        let tiling = *self;
        let blocks = self.blocks().flat_map(move |(rows, tiles)| tiling.block(rows, tiles));
        once(Command::SetMode(self.product.mode.input)).chain(blocks)
    }

    /// The result, from the data of the responses to [`commands`](Self::commands).
    ///
    /// # Errors
    /// If there are too few.
    pub fn gather(&self, responses: impl IntoIterator<Item = Bits>) -> Result<Matrix> {
        let (mut d, mode, mut responses) =
            (self.product.blank(), self.product.mode, responses.into_iter());
        for (j, row) in self.blocks().flat_map(|(rows, tiles)| pairs(tiles, rows)) {
            let missing = || {
                Error::input("the responses end early").with_help("pass one for every read command")
            };
            let rows = (0..mode.result_rows()).map(|_| responses.next().ok_or_else(missing));
            d.put(row, j * mode.columns, &mode.numbers_of(rows.collect::<Result<_>>()?));
        }
        Ok(d)
    }

    /// The rows and the tiles of each block of the result.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + use<> {
        let spans = |end: usize, step: usize| {
            (0..end).step_by(step).map(move |start| start..end.min(start + step))
        };
        let tiles = spans(self.product.breadth(), self.breadth);
        spans(self.product.a.height(), self.height)
            .flat_map(move |rows| tiles.clone().map(move |t| (rows.clone(), t)))
    }

    fn block(
        self,
        rows: Range<usize>,
        tiles: Range<usize>,
    ) -> impl Iterator<Item = Command> + use<'a> {
        let Self { product, devices, height, breadth } = self;
        let (mode, span) = (product.mode, product.mode.result_rows());
        let write =
            move |d, numbers: &[u64]| Command::Write { d, data: pack(numbers, mode.input.bits()) };
        // The sums come first, since they must be aligned.
        let d_row = move |j: usize, row: usize| (j % breadth * height + row % height) * span;
        let b_row = breadth * height * span;
        let a_row = move |row: usize| b_row + mode.columns + row % height;
        let sums = pairs(tiles.clone(), rows.clone());
        let start = sums.clone().flat_map(move |(j, row)| {
            let rows = mode.rows_of(&product.c_tile(row, j));
            (d_row(j, row)..).zip(rows).map(|(d, data)| Command::Write { d, data })
        });
        let slab = move |k: usize| {
            let a = rows.clone().map(|row| write(a_row(row), &product.a_tile(row, k).elements));
            let mut commands: Vec<Command> = a.collect();
            for j in tiles.clone() {
                let columns = (b_row..).zip(product.b_tile(k, j));
                commands.extend(columns.map(|(d, column)| write(d, &column.elements)));
                commands.push(
                    Command::LoadMatrix { a: b_row * devices }.scaled(product.b_scales(k, j)),
                );
                commands.extend(rows.clone().map(|row| {
                    let (d, a) = (d_row(j, row), a_row(row) * devices);
                    Command::Accumulate { d, a, c: d }
                        .scaled(product.tile_scales(product.a, row, k))
                }));
            }
            commands
        };
        let finish = sums.flat_map(move |(j, row)| {
            (d_row(j, row)..).take(span).map(move |row| Command::Read { a: row * devices })
        });
        start.chain((0..product.depth()).flat_map(slab)).chain(finish)
    }
}

fn pairs(outer: Range<usize>, inner: Range<usize>) -> impl Iterator<Item = (usize, usize)> + Clone {
    outer.flat_map(move |i| inner.clone().map(move |j| (i, j)))
}
