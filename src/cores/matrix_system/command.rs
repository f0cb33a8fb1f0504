//! The instruction set.

use crate::blocks::float::Format;
use crate::cores::matrix_unit::Flags;
use crate::netlist::{Bits, codes};

/// One instruction for all the processors.
///
/// A *vector* is one word for each processor. `a` and `b` are word addresses, at which a vector may
/// start anywhere. `c` and `d` are rows: row `r` is the vector at address `r × devices`.
/// Addresses wrap around at the end of memory.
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
}

/// The answer to a [`Command::Read`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The vector, its first word lowest.
    pub data: Bits,
    /// Every exception since the previous read.
    pub flags: Flags,
}

codes! {
    /// The values of `cmd_op`, one for each kind of [`Command`].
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

/// A command's numeric fields.
pub(super) struct Fields {
    pub a: usize,
    pub b: usize,
    pub c: usize,
    pub d: usize,
    pub count: usize,
}

impl Command {
    /// The fields that the command does not use hold `idle`.
    pub(super) fn fields(&self, idle: usize) -> (Op, Fields) {
        let none = Fields { a: idle, b: idle, c: idle, d: idle, count: idle };
        match *self {
            Self::Write { d, .. } => (Op::Write, Fields { d, ..none }),
            Self::Read { a } => (Op::Read, Fields { a, ..none }),
            Self::SetMode(_) => (Op::SetMode, none),
            Self::LoadMatrix { a } => (Op::LoadMatrix, Fields { a, ..none }),
            Self::Multiply { d, a } => (Op::Multiply, Fields { d, a, ..none }),
            Self::Accumulate { d, a, c } => (Op::Accumulate, Fields { d, a, c, ..none }),
            Self::Elementwise { d, a, b, c } => (Op::Elementwise, Fields { d, a, b, c, ..none }),
            Self::Rotate { d, a, count } => (Op::Rotate, Fields { d, a, count, ..none }),
        }
    }
}
