//! The instruction set.

use crate::blocks::float::Format;
use crate::cores::matrix_unit::Flags;
use crate::netlist::Bits;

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

/// The values of the `op` field.
#[derive(Clone, Copy)]
pub(super) enum Opcode {
    Write,
    Read,
    SetMode,
    LoadMatrix,
    Multiply,
    Accumulate,
    Elementwise,
    Rotate,
}

/// In the order of [`Opcode`].
pub(super) const OPCODES: [&str; 8] =
    ["write", "read", "set_mode", "load_matrix", "multiply", "accumulate", "elementwise", "rotate"];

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
    pub(super) fn fields(&self, idle: usize) -> (Opcode, Fields) {
        let none = Fields { a: idle, b: idle, c: idle, d: idle, count: idle };
        match *self {
            Self::Write { d, .. } => (Opcode::Write, Fields { d, ..none }),
            Self::Read { a } => (Opcode::Read, Fields { a, ..none }),
            Self::SetMode(_) => (Opcode::SetMode, none),
            Self::LoadMatrix { a } => (Opcode::LoadMatrix, Fields { a, ..none }),
            Self::Multiply { d, a } => (Opcode::Multiply, Fields { d, a, ..none }),
            Self::Accumulate { d, a, c } => (Opcode::Accumulate, Fields { d, a, c, ..none }),
            Self::Elementwise { d, a, b, c } => {
                (Opcode::Elementwise, Fields { d, a, b, c, ..none })
            }
            Self::Rotate { d, a, count } => (Opcode::Rotate, Fields { d, a, count, ..none }),
        }
    }
}
