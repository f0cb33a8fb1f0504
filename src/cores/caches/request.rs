//! What the caches that take requests are asked to do.

use crate::netlist::codes;

codes! {
    /// The values of `req_op`. Those from 4 on need `maintenance`.
    pub enum Op: "op" {
        /// Reads a word.
        Load = 0,
        /// Writes bytes of a word. A cache without stores takes it for a load.
        Store = 1,
        /// Writes the address's line back if it is dirty, and invalidates it.
        FlushLine = 2,
        /// Does so to every line.
        FlushAll = 3,
        /// Writes the address's line back if it is dirty, and keeps it.
        CleanLine = 4,
        /// Invalidates the address's line, and drops any stores to it that memory lacks.
        InvalidateLine = 5,
        /// Cleans every line.
        CleanAll = 6,
        /// Invalidates every line.
        InvalidateAll = 7,
    }
}

impl Op {
    /// Whether it is a load or a store.
    pub(super) fn is_access(self) -> bool {
        matches!(self, Self::Load | Self::Store)
    }

    /// Whether it is for every line.
    pub(super) fn is_for_all(self) -> bool {
        matches!(self, Self::FlushAll | Self::CleanAll | Self::InvalidateAll)
    }
}

/// The first byte that `strobes` name in a word of `bytes`, and the size of the least aligned block
/// that holds them all. Without strobes it is the whole word.
pub(super) fn span(strobes: u32, bytes: usize) -> (usize, usize) {
    let Some(last) = strobes.checked_ilog2() else { return (0, bytes) };
    let first = strobes.trailing_zeros();
    (first as usize, ((first ^ last) as usize + 1).next_power_of_two())
}

/// An error that the bus gives, if the request brings such a burst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Fault {
    #[default]
    None,
    /// On this beat, modulo the burst's length.
    Read(usize),
    /// On its first burst. The memory takes the data all the same.
    Write,
}

/// A beat of `req`. Its hints start as 0, and a cache ignores those that it has no port for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Request {
    pub(super) op: Op,
    pub(super) address: u64,
    pub(super) data: u128,
    pub(super) strobes: u16,
    pub(super) pc: u64,
    pub(super) handle: u64,
    pub(super) core: usize,
    /// What the bus will do to it.
    pub(super) fault: Fault,
}

impl Request {
    /// A request with no data. `address` is that of a byte.
    pub fn new(op: Op, address: u64) -> Self {
        Self { op, address, data: 0, strobes: 0, pc: 0, handle: 0, core: 0, fault: Fault::None }
    }

    /// A load of the word that holds `address`.
    pub fn load(address: u64) -> Self {
        Self::new(Op::Load, address)
    }

    /// A store to that word, of the bytes of `data` whose bits in `strobes` are set.
    pub fn store(address: u64, data: u128, strobes: u16) -> Self {
        Self { data, strobes, ..Self::new(Op::Store, address) }
    }

    /// Sets the hint `req_pc`: the instruction's address.
    pub fn pc(self, pc: u64) -> Self {
        Self { pc, ..self }
    }

    /// Sets the hint `req_handle`: the base register XOR the offset.
    pub fn handle(self, handle: u64) -> Self {
        Self { handle, ..self }
    }

    /// Names the bytes of an uncached load, which is otherwise of the whole word.
    pub fn bytes(self, strobes: u16) -> Self {
        Self { strobes, ..self }
    }

    /// Sets the hint `req_core`: the requesting core. With several bus ports, it chooses the port.
    pub fn core(self, core: usize) -> Self {
        Self { core, ..self }
    }
}
