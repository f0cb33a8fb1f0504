//! The instruction set.

use crate::blocks::float::Format;
use crate::cores::matrix_unit::Flags;
use crate::netlist::{Bits, codes};

/// The format of a conversion's factor.
pub(super) const FACTOR: Format = Format::Bf16;
/// The width of an address on the bus.
pub(super) const ADDRESS_BITS: usize = 32;
/// No burst crosses a multiple of this many vectors, and so none crosses 4 KiB.
pub(super) const LONGEST_BURST: usize = 16;

/// One instruction for all the processors.
///
/// A *vector* is one word for each processor. `a` and `b` are word addresses, at which a vector may
/// start anywhere. `c` and `d` are rows: row `r` is the vector at address `r × devices`.
/// Addresses wrap around at the end of memory. A *result* is a row or, in a wider accumulator, an
/// aligned group of rows; any row of the group names it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are explained above")]
pub enum Command {
    /// Stores `data`, its lowest word in processor 0.
    Write { d: usize, data: Bits },
    /// Sends the vector at `a` on the response stream.
    Read { a: usize },
    /// Chooses the format of the commands that follow. After reset it is the widest.
    SetMode(Format),
    /// Takes the matrix `B` of the current mode from memory, a column from each vector from `a` on.
    LoadMatrix { a: usize },
    /// `d = a × B`.
    Multiply { d: usize, a: usize },
    /// `d = a × B + c`.
    Accumulate { d: usize, a: usize, c: usize },
    /// `d[i] = a[i] × b[i] + c[i]`, each processor on its own word.
    Elementwise { d: usize, a: usize, b: usize, c: usize },
    /// Word `i` of `d` becomes word `(i + count) mod devices` of `a`.
    Rotate { d: usize, a: usize, count: usize },
    /// `d[i]` is the greater of `a[i]` and `c[i]`. All three are results. It needs `vector_ops`.
    Maximum { d: usize, a: usize, c: usize },
    /// The same with the lesser.
    Minimum { d: usize, a: usize, c: usize },
    /// Row `d` becomes the result `c` times a bf16 `factor`, rounded to the mode's input format and
    /// saturated. It needs `vector_ops`.
    Convert { d: usize, c: usize, factor: u16 },
    /// Copies `tile` from the bus to the rows from `d` on. This and the next four need `dma`.
    Load { d: usize, tile: Tile },
    /// Copies the rows from `c` on to `tile`.
    Store { c: usize, tile: Tile },
    /// A [`Swap`](Self::Swap); then takes the next `B` from the rows from that of `a` on, while
    /// arithmetic goes on with the present one.
    Preload { a: usize },
    /// Puts a preloaded `B` in use, if there is one.
    Swap,
    /// An [`Accumulate`](Self::Accumulate) for each of `rows` vectors from `a` on, into the results from
    /// `d` on. If `c` is `d`, it moves on with it.
    AccumulateRows { d: usize, a: usize, c: usize, rows: usize },
    /// A command with the E8M0 scales of its `a`, or of each column of its `B` in turn. Without them,
    /// every scale is 1.
    Scaled { command: Box<Command>, scales: Vec<u8> },
}

/// Vectors in the memory on the bus, in lines. Addresses are of bytes, and are rounded down to a
/// multiple of a vector's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// Where the first line starts.
    pub address: u32,
    /// From the start of one line to that of the next.
    pub stride: u32,
    /// The vectors in a line.
    pub length: usize,
    /// The vectors in all, each a row of the banks.
    pub rows: usize,
}

impl Tile {
    /// That of each vector, where one has `bytes`.
    pub(super) fn addresses(self, bytes: usize) -> impl Iterator<Item = u32> {
        let [address, stride] = [self.address, self.stride].map(|it| u64::from(it) / bytes as u64);
        let vector =
            move |i: usize| address + (i / self.length) as u64 * stride + (i % self.length) as u64;
        (0..self.rows).map(move |i| (vector(i) * bytes as u64) as u32)
    }
}

/// The answer to a [`Command::Read`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The vector, its first word lowest.
    pub data: Bits,
    /// Every exception since the previous read.
    pub flags: Flags,
    /// Whether a transfer has failed since the previous read.
    pub bus_error: bool,
}

codes! {
    /// The values of `cmd_op`, that every system has.
    pub enum Op: "op" {
        /// Stores `cmd_data` in row `d`.
        Write = 0,
        /// Responds with the vector at `a`.
        Read = 1,
        /// Takes `cmd_mode` as the format of the commands that follow.
        SetMode = 2,
        /// Takes the matrix B from memory, a column from each vector from `a` on.
        LoadMatrix = 3,
        /// d = a x B.
        Multiply = 4,
        /// d = a x B + c.
        Accumulate = 5,
        /// d = a x b + c, each processor on its own word.
        Elementwise = 6,
        /// Word i of `d` becomes word i + `count` of `a`, round the ring.
        Rotate = 7,
    }
}

codes! {
    /// The values of `cmd_op` that `vector_ops` adds.
    pub enum VectorOp: "op" {
        /// d = the greater of a and c, number by number.
        Maximum = 8,
        /// d = the lesser of a and c, number by number.
        Minimum = 9,
        /// d = c x `factor`, rounded to the input format and saturated.
        Convert = 10,
    }
}

codes! {
    /// The values of `cmd_op` that `dma` adds.
    pub enum DmaOp: "op" {
        /// Copies a tile from the bus to the rows from `d` on.
        Load = 11,
        /// Copies the rows from `c` on to a tile on the bus.
        Store = 12,
        /// Swaps, and then takes the next B from the rows from that of `a` on.
        Preload = 13,
        /// Puts a preloaded B in use.
        Swap = 14,
    }
}

/// A command's numeric fields.
pub(super) struct Fields {
    pub a: usize,
    pub b: usize,
    pub c: usize,
    pub d: usize,
    pub count: usize,
    pub factor: u16,
    pub tile: Tile,
}

impl Command {
    /// With `scales`, if there are any.
    pub(super) fn scaled(self, scales: Vec<u8>) -> Self {
        if scales.is_empty() { self } else { Self::Scaled { command: self.into(), scales } }
    }

    /// The command without its scales, and those.
    pub(super) fn parts(&self) -> (&Self, &[u8]) {
        match self {
            Self::Scaled { command, scales } => (command.parts().0, scales),
            _ => (self, &[]),
        }
    }

    /// The value of `cmd_op`. The fields that the command does not use hold `idle`.
    pub(super) fn fields(&self, idle: usize) -> (Bits, Fields) {
        let tile =
            Tile { address: idle as u32, stride: idle as u32, length: idle + 1, rows: idle + 1 };
        let none =
            Fields { a: idle, b: idle, c: idle, d: idle, count: idle, factor: idle as u16, tile };
        match *self {
            Self::Write { d, .. } => (Op::Write.into(), Fields { d, ..none }),
            Self::Read { a } => (Op::Read.into(), Fields { a, ..none }),
            Self::SetMode(_) => (Op::SetMode.into(), none),
            Self::LoadMatrix { a } => (Op::LoadMatrix.into(), Fields { a, ..none }),
            Self::Multiply { d, a } => (Op::Multiply.into(), Fields { d, a, ..none }),
            Self::Accumulate { d, a, c } => Self::AccumulateRows { d, a, c, rows: 1 }.fields(idle),
            Self::AccumulateRows { d, a, c, rows } => {
                (Op::Accumulate.into(), Fields { d, a, c, tile: Tile { rows, ..tile }, ..none })
            }
            Self::Elementwise { d, a, b, c } => {
                (Op::Elementwise.into(), Fields { d, a, b, c, ..none })
            }
            Self::Rotate { d, a, count } => (Op::Rotate.into(), Fields { d, a, count, ..none }),
            Self::Maximum { d, a, c } => (VectorOp::Maximum.into(), Fields { d, a, c, ..none }),
            Self::Minimum { d, a, c } => (VectorOp::Minimum.into(), Fields { d, a, c, ..none }),
            Self::Convert { d, c, factor } => {
                (VectorOp::Convert.into(), Fields { d, c, factor, ..none })
            }
            Self::Load { d, tile } => (DmaOp::Load.into(), Fields { d, tile, ..none }),
            Self::Store { c, tile } => (DmaOp::Store.into(), Fields { c, tile, ..none }),
            Self::Preload { a } => (DmaOp::Preload.into(), Fields { a, ..none }),
            Self::Swap => (DmaOp::Swap.into(), none),
            Self::Scaled { ref command, .. } => command.fields(idle),
        }
    }
}
