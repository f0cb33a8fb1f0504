//! What every part of the fetch unit sees of its two stages.

use super::bypass::Lookup;
use crate::cores::caches::Init;
use crate::netlist::{Builder, Signal};

/// The fetch that is issued and the packet that is live, as every part sees them.
#[derive(Clone, Copy)]
pub(super) struct Front {
    /// Clears the predictors after reset; and the caches, also on an invalidation.
    pub init: Init,
    pub invalidation: Init,
    /// The tags and the predictors are read, at this address; and the address of their last read.
    /// Unless the unit looks ahead, these are `issue`, `address` and `pc`.
    pub look: Signal,
    pub look_address: Signal,
    pub looked_address: Signal,
    pub looks_ahead: bool,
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
        self.lookup_at(index(self.look_address), index(self.looked_address))
    }

    pub fn lookup_at(self, index: Signal, held_index: Signal) -> Lookup {
        Lookup { step: self.look, read: self.look, index, held_index, is_ahead: self.looks_ahead }
    }

    /// What a lookup found, for the live packet.
    pub fn for_live(self, m: &Builder, name: &str, found: Signal) -> Signal {
        if self.looks_ahead { m.capture(name, self.issue, found) } else { found.named(name) }
    }
}
