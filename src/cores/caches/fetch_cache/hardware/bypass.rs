//! Block RAMs whose address comes late in the clock, and which may be written as they are read.

use crate::blocks::apart;
use crate::blocks::one_hot::parts;
use crate::cores::caches::Sweep;
use crate::netlist::{Bits, Builder, Signal, cat, lit, mux, net};

/// A read, on the clock after it.
pub(super) struct Bypassed {
    stored: Signal,
    /// What replaces it, in the parts of the word that `clash` has a bit for.
    fresh: Signal,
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

impl Lookup {
    /// The parts of the word that `write` changed as it was read, and their value.
    fn overlap(self, m: &Builder, [enables, address, data]: [Signal; 3]) -> (Signal, Signal) {
        let [wrote, at, fresh] = [("wrote", enables), ("wrote_at", address), ("fresh", data)]
            .map(|(name, value)| m.capture(name, self.step, value));
        net!(clash = wrote.gate(equal_aside("same", at, self.held_index)));
        (clash, fresh.repeat(enables.width()))
    }
}

/// For each bit of `mask`, that part of `set` or of `clear`.
fn merged(mask: Signal, set: Signal, clear: Signal) -> Signal {
    let [set, clear] = [set, clear].map(|word| parts(word, mask.width()));
    cat((0..mask.width()).map(|part| mux(mask.bit(part), set[part], clear[part])))
}

impl Bypassed {
    /// `write` is an enable for each equal part of a word, an address, and the data for any part.
    pub fn new(
        m: &Builder,
        name: &str,
        sweep: Sweep,
        initial: Bits,
        lookup: Lookup,
        write @ [enables, address, data]: [Signal; 3],
    ) -> Self {
        let whole = [enables, address, data.repeat(enables.width())];
        let ram = sweep.ram(m, name, 1 << lookup.index.width(), initial, whole);
        m.scope(name, || {
            let stored = ram.read(m, "stored", lookup.read, lookup.index);
            let (clash, fresh) = lookup.overlap(m, write);
            Self { stored, fresh, clash }
        })
    }

    /// The same for a write that comes late: it reaches the RAM on the next clock.
    pub fn posted(
        m: &Builder,
        name: &str,
        sweep: Sweep,
        initial: Bits,
        lookup: Lookup,
        write @ [enables, address, data]: [Signal; 3],
    ) -> Self {
        let posted = [("write", enables), ("address", address), ("data", data)]
            .map(|(role, value)| m.delay(format!("{name}_posted_{role}"), value));
        let older = Self::new(m, name, sweep, initial, lookup, posted);
        m.scope(format!("{name}_newer"), || {
            let (clash, fresh) = lookup.overlap(m, write);
            let fresh = merged(clash, fresh, older.fresh).named("value");
            Self { fresh, clash: (clash | older.clash).named("overrides"), ..older }
        })
    }

    pub fn word(&self) -> Signal {
        merged(self.clash, self.fresh, self.stored)
    }

    /// A bit of a word of one part, as the AND of one that comes late and one that comes early.
    pub fn factors(&self, bit: usize) -> [Signal; 2] {
        [self.stored.bit(bit) | self.clash, self.fresh.bit(bit) | !self.clash]
    }

    /// Whether `enable` is 1, and the low bits of a word of one part are `wanted`.
    pub fn starts_with(&self, m: &Builder, wanted: Signal, enable: Signal) -> Signal {
        let [fresh, stored] = [self.fresh, self.stored].map(|word| word.resize(wanted.width()));
        let forced = enable & self.clash & equal_aside("fresh_hit", fresh, wanted);
        apart::equal(m, "tag", [stored, wanted], [enable & !self.clash, forced])
    }

    /// Whether `forced` is 1, or the bits from `low` up are `wanted` and were not being written.
    pub fn holds(&self, m: &Builder, low: usize, wanted: Signal, forced: Signal) -> Signal {
        let stored = self.stored.slice(low, wanted.width());
        apart::equal(m, "part", [stored, wanted], [!self.clash, forced])
    }
}
