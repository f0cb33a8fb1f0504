//! What the caches' golden models are made of. A model knows where lines are and what is counted,
//! and nothing of data.

mod directory;
mod hot_lines;

use std::fmt;

use super::{Event, Fault, Op, Request, Shape, System, Tally};
pub(crate) use directory::{Directory, Set};
pub(crate) use hot_lines::Heat;

/// What a request does. A write-through comes first, then the write-backs, then the refill.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effect {
    /// Whether a load or a store found its line.
    pub hit: bool,
    /// The way that was hit or chosen for the refill. A flush and a hit in an L0 have none.
    pub way: Option<usize>,
    /// Whether the store's word goes to memory.
    pub written_through: bool,
    /// The addresses of the lines that go to memory.
    pub written_back: Vec<u64>,
    /// Whether the request's line is read from memory.
    pub refilled: bool,
    /// The addresses of the dirty lines that an invalidation drops.
    pub dropped: Vec<u64>,
    /// Whether a load or a store goes past the cache, as one beat of the bus.
    pub uncached: bool,
    /// The value of `rsp_info`.
    pub info: u64,
}

impl Effect {
    /// Whether `fault` meets one of these bursts, which `op` brought.
    pub(crate) fn fails(&self, op: Op, fault: Fault) -> bool {
        match fault {
            Fault::None => false,
            _ if self.uncached => (fault == Fault::Write) == (op == Op::Store),
            Fault::Read(_) => self.refilled,
            Fault::Write => self.written_through || !self.written_back.is_empty(),
        }
    }
}

/// How one kind of cache looks lines up and replaces them.
pub(crate) trait Policy: Send + Sync {
    fn request(&mut self, request: &Request) -> Effect;

    fn directory(&self) -> &Directory;

    /// Whether any part of the cache has a copy of the byte at `address`.
    fn holds(&self, address: u64) -> bool {
        self.directory().holds(address)
    }

    fn tally_mut(&mut self) -> &mut Tally;

    fn boxed_clone(&self) -> Box<dyn Policy>;
}

impl Clone for Box<dyn Policy> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

/// The golden model of a `data_cache` or a `cam_cache`, which starts empty. It follows lines and
/// counters, and holds no data.
#[derive(Clone)]
pub struct Model {
    pub(super) shape: Shape,
    pub(super) system: System,
    pub(super) policy: Box<dyn Policy>,
}

impl Model {
    /// Serves one request. Its address wraps round at `addr_bits`, and its core at `cores`.
    pub fn access(&mut self, request: Request) -> Effect {
        let op = if request.op == Op::Store && !self.shape.writes { Op::Load } else { request.op };
        let address = request.address & u64::MAX >> (64 - self.shape.sizes.addr_bits);
        if op.is_access() && self.system.is_uncached(address) {
            self.policy.tally_mut().count(Event::Uncached);
            return Effect { uncached: true, ..Effect::default() };
        }
        let (core, cores) = (request.core, self.shape.cores);
        let core = if core < cores { core } else { core % cores };
        self.policy.request(&Request { op, address, core, ..request })
    }

    /// The counter with this name among the core's `counter_names()`. It is `None` if there is no
    /// such counter, or if it counts clocks, which only the hardware knows.
    pub fn counter(&self, name: &str) -> Option<u64> {
        self.system.bank.named(&self.policy.directory().tally, name)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// The mask of the ways in `ways`.
pub(crate) fn mask(ways: impl IntoIterator<Item = usize>) -> u64 {
    ways.into_iter().fold(0, |mask, way| mask | 1 << way)
}
