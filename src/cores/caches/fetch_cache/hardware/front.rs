//! What every part of the fetch unit sees of its two stages.

use super::bypass::Lookup;
use crate::cores::caches::Init;
use crate::netlist::Signal;

/// The fetch that is issued and the packet that is live, as every part sees them.
#[derive(Clone, Copy)]
pub(super) struct Front {
    /// Clears the predictors after reset; and the caches, also on an invalidation.
    pub init: Init,
    pub invalidation: Init,
    pub issue: Signal,
    pub address: Signal,
    pub live: Signal,
    pub pc: Signal,
    /// The live packet's way, one-hot; none after a bus error.
    pub way: Signal,
    pub delivered: Signal,
    /// Drops the live packet and the queue, after a misprediction or a restart.
    pub squash: Signal,
    pub restart: Signal,
}

impl Front {
    /// The read of a table at the `index` of each fetch's address.
    pub fn lookup(self, index: impl Fn(Signal) -> Signal) -> Lookup {
        let (index, held_index) = (index(self.address), index(self.pc));
        Lookup { step: self.issue, read: self.issue, index, held_index }
    }
}
