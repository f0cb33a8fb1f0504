//! A matrix product of any size that lies in the memory on the bus, as commands.
//!
//! The upper half of the banks has the sums of a block of the result. The lower half has two *slabs*,
//! each a tile from every row of `a` and every column of `b` that the block needs, and then a row of
//! `c`. While one slab is multiplied, the other is loaded, and the next tile of `b` is preloaded.

use std::ops::Range;

use serde_json::json;

use super::tiling::Tiling;
use super::{Command, MatrixSystem, Memory, Tile};
use crate::base::template::template;
use crate::cores::matrix_unit::{Mode, Product, pack};
use crate::design::interface::Routine;

/// The clocks that a transfer or a preload takes besides its rows and the latency of arithmetic.
const START_UP: usize = 8;

/// Each matrix is padded to whole tiles, and `b` lies column by column.
#[derive(Clone, Copy)]
pub(super) struct Transfers<'a> {
    pub tiling: Tiling<'a>,
    /// The first row of the upper half.
    half: usize,
    vector_bytes: usize,
}

/// Tile `k` of some rows of `a`, and of the columns of `b` for some tiles of the result.
#[derive(Clone)]
struct Slab {
    rows: Range<usize>,
    tiles: Range<usize>,
    k: usize,
    /// Where it lies in the banks.
    first: usize,
}

/// The matrices, in their order in memory.
#[derive(Clone, Copy)]
enum Region {
    A,
    B,
    C,
    D,
}

impl MatrixSystem {
    pub(super) fn transfers<'a>(&self, product: Product<'a>) -> Transfers<'a> {
        let (height, breadth) =
            self.block_size(product.mode, product.a.height(), product.breadth());
        let tiling = Tiling { product, devices: self.devices, height, breadth };
        Transfers { tiling, half: self.words / 2, vector_bytes: self.vector_bytes() }
    }

    /// The rows and the tiles of the quickest blocks for a result of so many `rows` and `tiles`.
    fn block_size(&self, mode: Mode, rows: usize, tiles: usize) -> (usize, usize) {
        let (half, columns, span) = (self.words / 2, mode.columns, mode.result_rows());
        let block = |breadth: usize| {
            let beside_b = half.saturating_sub(breadth * (2 * columns + span)) / 2;
            (rows.min(half / (breadth * span)).min(beside_b), breadth)
        };
        // A slab takes as long as its arithmetic, its preloads or its two transfers.
        let clocks = |&(height, breadth): &(usize, usize)| {
            let start = self.stages + START_UP;
            let arithmetic = breadth * (height + 1).max(start + columns) + 2;
            rows.div_ceil(height)
                * tiles.div_ceil(breadth)
                * arithmetic.max(height + breadth * columns + 2 * start)
        };
        (1..=tiles)
            .map(block)
            .take_while(|&(height, _)| height > 0)
            .min_by_key(clocks)
            .unwrap_or(block(1))
    }

    /// The same plan as a function of the C driver, with blocks that suit large matrices.
    pub(super) fn c_routine(&self) -> Routine {
        let mode = |&mode: &Mode| {
            let (height, breadth) = self.block_size(mode, self.words, self.words);
            let (input, output, span) =
                (mode.input.to_string(), mode.output.to_string(), mode.result_rows());
            json!({"input": input, "output": output, "side": mode.columns, "span": span, "height": height, "breadth": breadth})
        };
        let plan = self.unit().plan();
        let values = json!({
            "modes": plan.modes.iter().map(mode).collect::<Vec<_>>(),
            "vector_bytes": self.vector_bytes(),
            "has_scales": self.block_scale,
        });
        Routine { template: template!("matrix_multiply.h"), channels: &["cmd", "rsp"], values }
    }
}

impl<'a> Transfers<'a> {
    /// Whether `c` is one row, to add to every row.
    fn has_bias(&self) -> bool {
        self.tiling.product.c.is_none_or(|c| c.height() == 1)
    }

    /// The lines of a region, and the vectors in each.
    fn shape(&self, region: Region) -> (usize, usize) {
        let product = &self.tiling.product;
        let (rows, result) = (product.a.height(), product.breadth() * product.mode.result_rows());
        match region {
            Region::A => (rows, product.depth()),
            Region::B => (product.breadth() * product.mode.columns, product.depth()),
            Region::C if self.has_bias() => (1, result),
            Region::C | Region::D => (rows, result),
        }
    }

    /// The first byte after the matrices.
    pub fn end(&self) -> u64 {
        self.address(Region::D, self.shape(Region::D).0, 0)
    }

    fn address(&self, region: Region, line: usize, vector: usize) -> u64 {
        let earlier = [Region::A, Region::B, Region::C].into_iter().take(region as usize);
        let start: usize =
            earlier.map(|region| self.shape(region)).map(|(lines, length)| lines * length).sum();
        (start + line * self.shape(region).1 + vector) as u64 * self.vector_bytes as u64
    }

    fn tile(&self, region: Region, lines: Range<usize>, vectors: Range<usize>) -> Tile {
        Tile {
            address: self.address(region, lines.start, vectors.start) as u32,
            stride: (self.shape(region).1 * self.vector_bytes) as u32,
            length: vectors.len(),
            rows: lines.len() * vectors.len(),
        }
    }

    /// Puts `a`, `b` and `c` in their places.
    pub fn lay_out(&self, memory: &mut Memory) {
        let (product, mode) = (self.tiling.product, self.tiling.product.mode);
        let mut put = |region, line, vector, numbers: &[u64], bits: usize| {
            let word = pack(numbers, bits);
            let word = word.resize(word.width().next_multiple_of(8 * self.vector_bytes));
            memory.write_word(self.address(region, line, vector) as u32, &word);
        };
        for k in 0..product.depth() {
            for row in 0..product.a.height() {
                put(Region::A, row, k, &product.a_tile(row, k).elements, mode.input.bits());
            }
            let columns = (0..product.breadth()).flat_map(|j| product.b_tile(k, j));
            for (line, column) in columns.enumerate() {
                put(Region::B, line, k, &column.elements, mode.input.bits());
            }
        }
        for (j, row) in product.result_tiles().filter(|&(_, row)| row < self.shape(Region::C).0) {
            put(
                Region::C,
                row,
                j * mode.result_rows(),
                &product.c_tile(row, j),
                mode.output.bits(),
            );
        }
    }

    /// The commands, made as they are needed. The stores come in the order that [`Tiling::gather`] takes.
    pub fn commands(&self) -> impl Iterator<Item = Command> + use<'a> {
        let (plan, depth) = (*self, self.tiling.product.depth());
        let slabs =
            self.tiling.blocks().flat_map(move |block| (0..depth).map(move |k| (block.clone(), k)));
        let slab = move |(number, ((rows, tiles), k))| Slab {
            rows,
            tiles,
            k,
            first: number % 2 * plan.slab_rows(),
        };
        let mut slabs = slabs.enumerate().map(slab).peekable();
        let start = slabs.peek().map(|first| {
            [plan.load_b(first), plan.load_a(first), plan.preload(first, first.tiles.start)]
        });
        let work = std::iter::from_fn(move || Some(plan.multiply(&slabs.next()?, slabs.peek())));
        let mode = Command::SetMode(self.tiling.product.mode.input);
        std::iter::once(mode).chain(start.into_iter().flatten()).chain(work.flatten())
    }

    fn slab_rows(&self) -> usize {
        self.tiling.height + self.tiling.breadth * self.tiling.product.mode.columns
    }

    fn load_a(&self, slab: &Slab) -> Command {
        Command::Load {
            d: slab.first,
            tile: self.tile(Region::A, slab.rows.clone(), slab.k..slab.k + 1),
        }
    }

    fn load_b(&self, slab: &Slab) -> Command {
        let columns = self.tiling.product.mode.columns;
        let lines = slab.tiles.start * columns..slab.tiles.end * columns;
        Command::Load {
            d: slab.first + self.tiling.height,
            tile: self.tile(Region::B, lines, slab.k..slab.k + 1),
        }
    }

    fn preload(&self, slab: &Slab, j: usize) -> Command {
        let Tiling { product, devices, height, .. } = self.tiling;
        let row = slab.first + height + (j - slab.tiles.start) * product.mode.columns;
        Command::Preload { a: row * devices }.scaled(product.b_scales(slab.k, j))
    }

    fn multiply(&self, slab: &Slab, next: Option<&Slab>) -> Vec<Command> {
        let Tiling { product, height, breadth, .. } = self.tiling;
        let (span, mut commands) = (product.mode.result_rows(), Vec::new());
        let sums = |j: usize| self.half + (j - slab.tiles.start) * height * span;
        let bias = |j: usize| self.half - (breadth + slab.tiles.start - j) * span;
        let result =
            |region, j: usize| self.tile(region, slab.rows.clone(), j * span..(j + 1) * span);
        if slab.k == 0 && self.has_bias() {
            let tile = self.tile(Region::C, 0..1, slab.tiles.start * span..slab.tiles.end * span);
            commands.push(Command::Load { d: bias(slab.tiles.start), tile });
        } else if slab.k == 0 {
            let load = |j: usize| Command::Load { d: sums(j), tile: result(Region::C, j) };
            commands.extend(slab.tiles.clone().map(load));
        }
        for (index, j) in slab.tiles.clone().enumerate() {
            commands.extend(next.filter(|_| index == 0).map(|next| self.load_b(next)));
            commands.extend(
                next.filter(|_| index == slab.tiles.len() / 2).map(|next| self.load_a(next)),
            );
            // A preload puts the one before it in use.
            commands.push(match next {
                _ if j + 1 < slab.tiles.end => self.preload(slab, j + 1),
                Some(next) => self.preload(next, next.tiles.start),
                None => Command::Swap,
            });
            let c = if slab.k == 0 && self.has_bias() { bias(j) } else { sums(j) };
            commands.extend(self.accumulate(slab, sums(j), c));
            if slab.k + 1 == product.depth() {
                commands.push(Command::Store { c: sums(j), tile: result(Region::D, j) });
            }
        }
        commands
    }

    /// One command for all rows, unless each has scales of its own.
    fn accumulate(&self, slab: &Slab, d: usize, c: usize) -> Vec<Command> {
        let Tiling { product, devices, .. } = self.tiling;
        if product.a.scales.is_empty() {
            return vec![Command::AccumulateRows {
                d,
                a: slab.first * devices,
                c,
                rows: slab.rows.len(),
            }];
        }
        let one = |(index, row): (usize, usize)| {
            let own = d + index * product.mode.result_rows();
            let (a, c) = ((slab.first + index) * devices, if c == d { own } else { c });
            Command::Accumulate { d: own, a, c }.scaled(product.tile_scales(product.a, row, slab.k))
        };
        slab.rows.clone().enumerate().map(one).collect()
    }
}
