//! What the caches' golden models are made of. A model knows where lines are and what is counted.
//! Data comes from a flat [`memory`], which knows nothing of caches.

mod directory;
mod driver;
mod hot_lines;
pub(crate) mod memory;
mod ports;

use super::{Op, Tally};
pub(crate) use directory::{Directory, Set};
pub(crate) use driver::{Driver, Requested};
pub(crate) use hot_lines::Heat;
pub(crate) use ports::{Fault, Ports};

/// A beat of `req`, and what the bus will do to it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Request {
    pub op: Op,
    pub address: u64,
    pub data: u128,
    pub strobes: u16,
    pub pc: u64,
    pub handle: u64,
    pub core: usize,
    pub fault: Fault,
}

/// What a request does outside the cache, in this order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effect {
    /// The store's word goes to memory.
    pub through: bool,
    /// The addresses of lines.
    pub written_back: Vec<u64>,
    pub refill: bool,
    /// The value of `rsp_info`.
    pub info: u64,
}

impl Effect {
    /// Whether `fault` meets one of these bursts.
    pub fn fails(&self, fault: Fault) -> bool {
        match fault {
            Fault::None => false,
            Fault::Read(_) => self.refill,
            Fault::Write => self.through || !self.written_back.is_empty(),
        }
    }
}

/// The model of a cache that takes requests.
pub(crate) trait Model {
    fn request(&mut self, request: &Request) -> Effect;

    fn tally(&mut self) -> &mut Tally;
}

/// The mask of the ways in `ways`.
pub(crate) fn mask(ways: impl IntoIterator<Item = usize>) -> u64 {
    ways.into_iter().fold(0, |mask, way| mask | 1 << way)
}
