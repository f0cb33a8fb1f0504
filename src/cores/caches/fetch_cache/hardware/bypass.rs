//! Block RAMs whose address comes late in the clock, and which may be written as they are read.

use crate::blocks::apart;
use crate::blocks::one_hot::parts;
use crate::cores::caches::{Init, Write};
use crate::netlist::{Bits, Builder, Collision, Signal, Target, cat, lit, mux, net};

/// A read, on the clock after it.
pub(super) struct Bypassed {
    stored: Signal,
    /// What replaces it, in the parts of the word that `clash` has a bit for.
    fresh: Signal,
    clash: Signal,
}

/// Two bits whose AND is wanted. Only `late` waits for the RAM.
pub(super) struct Factors {
    pub late: Signal,
    pub early: Signal,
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
    /// What is read goes to a register on the next clock, so the word may change after that.
    pub is_ahead: bool,
}

/// Up to this depth, synthesis makes a table of LUT RAM, which can be read without a clock.
const LUT_RAM_WORDS: usize = 64;

/// `a == b`, on a carry chain. Yosys takes a block RAM's outputs for as early as a register's, and
/// makes every path as deep as the deepest. A chain keeps this comparison out of that depth.
fn equal_aside(name: &str, a: Signal, b: Signal) -> Signal {
    (!(a ^ b)).add_wide(lit(1, 1)).named(format!("{name}_chain")).bit(a.width()).named(name)
}

impl Lookup {
    /// The parts of the word that `write` changed as it was read, and their value.
    fn overlap(self, m: &Builder, Write { enables, address, data }: Write) -> (Signal, Signal) {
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
    /// The data of `write` is that of one part of a word, whichever is enabled.
    pub fn new(
        m: &Builder,
        name: &str,
        init: Init,
        initial: Bits,
        lookup: Lookup,
        write: Write,
    ) -> Self {
        let whole = Write { data: write.data.repeat(write.enables.width()), ..write };
        let depth = 1 << lookup.index.width();
        if lookup.is_ahead && depth <= LUT_RAM_WORDS && m.target() != Target::Ice40 {
            let ram = init.ram_with(m, name, (depth, Collision::Old), initial, whole);
            let stored = ram.read_now(lookup.held_index).named(format!("{name}_stored"));
            return Self {
                stored,
                fresh: lit(stored.width(), 0),
                clash: lit(write.enables.width(), 0),
            };
        }
        let ram = init.ram(m, name, depth, initial, whole);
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
        init: Init,
        initial: Bits,
        lookup: Lookup,
        write: Write,
    ) -> Self {
        let post = |role: &str, value| m.delay(format!("{name}_posted_{role}"), value);
        let posted = Write {
            enables: post("write", write.enables),
            address: post("address", write.address),
            data: post("data", write.data),
        };
        let older = Self::new(m, name, init, initial, lookup, posted);
        m.scope(format!("{name}_newer"), || {
            let (clash, fresh) = lookup.overlap(m, write);
            net!(value = merged(clash, fresh, older.fresh));
            Self { fresh: value, clash: (clash | older.clash).named("overrides"), ..older }
        })
    }

    /// The word of a table whose writes come late, as it is when the fetch of `lookup` is issued.
    pub fn at_issue(
        m: &Builder,
        name: &str,
        init: Init,
        initial: Bits,
        lookup: Lookup,
        write: Write,
    ) -> Signal {
        if !lookup.is_ahead {
            return Self::posted(m, name, init, initial, lookup, write).word();
        }
        let word = Self::new(m, name, init, initial, lookup, write).word();
        let overwritten = write.enables.gate(write.address.eq(lookup.held_index));
        let fresh = write.data.repeat(overwritten.width());
        merged(overwritten.named(format!("{name}_overwritten")), fresh, word)
    }

    pub fn word(&self) -> Signal {
        merged(self.clash, self.fresh, self.stored)
    }

    /// A bit of a word of one part, as the AND of one that comes late and one that comes early.
    pub fn factors(&self, bit: usize) -> Factors {
        Factors {
            late: self.stored.bit(bit) | self.clash,
            early: self.fresh.bit(bit) | !self.clash,
        }
    }

    /// Whether `enable` is 1, and the low bits of a word of one part are `wanted`.
    pub fn starts_with(&self, m: &Builder, wanted: Signal, enable: Signal) -> Signal {
        let [fresh, stored] = [self.fresh, self.stored].map(|word| word.resize(wanted.width()));
        if self.clash.as_constant().is_some() {
            return stored.eq(wanted) & enable;
        }
        let forced = enable & self.clash & equal_aside("fresh_hit", fresh, wanted);
        apart::equal(
            m,
            "tag",
            apart::Match { stored, wanted, enable: enable & !self.clash, forced },
        )
    }

    /// Whether `forced` is 1, or the bits from `low` up are `wanted` and were not being written.
    pub fn holds(&self, m: &Builder, low: usize, wanted: Signal, forced: Signal) -> Signal {
        let stored = self.stored.slice(low, wanted.width());
        apart::equal(m, "part", apart::Match { stored, wanted, enable: !self.clash, forced })
    }
}
