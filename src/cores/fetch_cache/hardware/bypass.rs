//! Block RAMs whose address comes late in the clock, and which may be written as they are read.

use crate::blocks::one_hot::parts;
use crate::cores::caching::Sweep;
use crate::netlist::{Bits, Builder, Signal, cat, lit, mux};

/// A read, on the clock after it.
pub(super) struct Bypassed {
    stored: Signal,
    fresh: Signal,
    /// A bit for each part of the word.
    clash: Signal,
}

/// The read side of such a RAM.
#[derive(Clone, Copy)]
pub(super) struct Lookup {
    /// 1 when there is a new address, and when the RAM is to read it.
    pub step: Signal,
    pub read: Signal,
    pub index: Signal,
    /// `index` of the last step. Comparing it a clock late keeps the comparison off its path.
    pub held_index: Signal,
}

/// `a == b`, on a carry chain. Yosys takes a block RAM's outputs for as early as a register's, and
/// makes every path as deep as the deepest. A chain keeps this comparison out of that depth.
fn equal_aside(name: &str, a: Signal, b: Signal) -> Signal {
    (!(a ^ b)).add_wide(lit(1, 1)).named(format!("{name}_chain")).bit(a.width()).named(name)
}

impl Bypassed {
    /// `write` is an enable for each equal part of a word, an address, and the data for any part.
    pub fn new(
        m: &Builder,
        name: &str,
        sweep: Sweep,
        initial: Bits,
        lookup: Lookup,
        [enables, address, data]: [Signal; 3],
    ) -> Self {
        let write = [enables, address, data.repeat(enables.width())];
        let ram = sweep.ram(m, name, 1 << lookup.index.width(), initial, write);
        m.scope(name, || {
            let stored = ram.read(m, "stored", lookup.read, lookup.index);
            let [wrote, at, fresh] = [("wrote", enables), ("wrote_at", address), ("fresh", data)]
                .map(|(name, value)| m.capture(name, lookup.step, value));
            let clash = wrote.gate(equal_aside("same", at, lookup.held_index)).named("clash");
            Self { stored, fresh, clash }
        })
    }

    pub fn word(&self) -> Signal {
        let parts = parts(self.stored, self.clash.width()).into_iter().zip(self.clash.bits());
        cat(parts.map(|(stored, clash)| mux(clash, self.fresh, stored)))
    }

    /// Whether the low bits of a word of one part are `wanted`.
    pub fn starts_with(&self, wanted: Signal) -> Signal {
        let [fresh, stored] = [self.fresh, self.stored].map(|word| word.resize(wanted.width()));
        mux(self.clash, equal_aside("fresh_hit", fresh, wanted), stored.eq(wanted))
    }
}
