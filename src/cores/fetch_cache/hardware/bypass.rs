//! Block RAMs whose address comes late in the clock, and which may be written as they are read.

use crate::cores::caching::Sweep;
use crate::netlist::{Bits, Builder, Signal, mux};

/// A read, on the clock after it.
pub(super) struct Bypassed {
    stored: Signal,
    fresh: Signal,
    clash: Signal,
}

/// The read side of such a RAM.
pub(super) struct Lookup {
    /// 1 when there is a new address, and when the RAM is to read it.
    pub step: Signal,
    pub read: Signal,
    pub index: Signal,
    /// `index` of the last step. Comparing it a clock late keeps the comparison off its path.
    pub held_index: Signal,
}

impl Bypassed {
    /// `write` is an enable, an address and the data.
    pub fn new(
        m: &Builder,
        name: &str,
        sweep: Sweep,
        initial: Bits,
        lookup: &Lookup,
        write: [Signal; 3],
    ) -> Self {
        let ram = sweep.ram(m, name, 1 << lookup.index.width(), initial, write);
        m.scope(name, || {
            let stored = ram.read(m, "stored", lookup.read, lookup.index);
            let [wrote, at, fresh] =
                [("wrote", write[0]), ("wrote_at", write[1]), ("fresh", write[2])]
                    .map(|(name, value)| m.capture(name, lookup.step, value));
            Self { stored, fresh, clash: (wrote & at.eq(lookup.held_index)).named("clash") }
        })
    }

    /// What `work` makes of the word. The bypass comes after it, and so adds little delay.
    pub fn map(&self, work: impl Fn(Signal) -> Signal) -> Signal {
        mux(self.clash, work(self.fresh), work(self.stored))
    }

    pub fn word(&self) -> Signal {
        self.map(|word| word)
    }
}
