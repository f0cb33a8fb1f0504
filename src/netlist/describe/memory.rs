//! Memories, in the shapes that synthesis maps to RAM.

use std::panic::Location;

use super::builder::scoped;
use super::draft::{self, fail};
use super::signal::guarded;
use crate::netlist::ir::{Array, Item, Op, Write};
use crate::netlist::{Bits, Builder, Signal, cat, index_bits, lit, mux};

/// What a clocked read returns for bits that are written on the same clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collision {
    /// The old bits. Where the RAM cannot do that, synthesis adds logic.
    Old,
    /// The new bits, through a bypass. Describe the writes before the reads.
    New,
    /// Anything, which costs nothing. The interpreter returns noise, to expose a design that cares.
    Undefined,
}

/// An array of words. Addresses have [`index_bits`]`(depth)` bits; one past the last word writes
/// nothing and reads an undefined value.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    module: u32,
    index: usize,
    width: usize,
    depth: usize,
    collision: Collision,
}

impl Builder {
    /// A memory whose contents are undefined at power-up and untouched by reset.
    #[track_caller]
    pub fn memory(&self, name: &str, width: usize, depth: usize, collision: Collision) -> Memory {
        if depth == 0 {
            fail(format!("memory `{name}` has no words"));
        }
        let (name, loose) = (scoped(name), collision != Collision::Old);
        let array = Array { name, width, depth, contents: None, loose, writes: Vec::new() };
        draft::with(|draft| {
            let index = draft.module.memories.len();
            draft.module.memories.push(array);
            draft.module.body.push(Item::Memory(index));
            Memory { module: draft.serial, index, width, depth, collision }
        })
    }
}

impl Memory {
    /// Gives the first words a power-up value, and the rest zero. Without writes, this is a ROM.
    #[track_caller]
    pub fn preload(self, words: impl IntoIterator<Item = Bits>) -> Self {
        let words: Vec<Bits> = words.into_iter().collect();
        if words.len() > self.depth || words.iter().any(|word| word.width() != self.width) {
            fail(format!("these contents are not up to {} {}-bit words", self.depth, self.width));
        }
        self.edit(|array| array.contents = Some(words));
        self
    }

    /// Writes a word on clocks where `enable` is 1.
    #[track_caller]
    pub fn write(self, enable: Signal, address: Signal, data: Signal) {
        self.write_lanes(lit(1, enable), address, data);
    }

    /// Writes the equal parts of a word, such as bytes, whose bits in `enables` are 1.
    #[track_caller]
    pub fn write_lanes(self, enables: Signal, address: Signal, data: Signal) {
        if enables.width() == 0 || !self.width.is_multiple_of(enables.width()) {
            return fail(format!("{} bits do not make {} lanes", self.width, enables.width()));
        }
        let place = Location::caller();
        let lane = self.width / enables.width();
        let address = lit(index_bits(self.depth), address);
        for (i, data) in lit(self.width, data).chunks(lane).into_iter().enumerate() {
            let enable = guarded(enables.bit(i));
            let write = draft::with(|draft| {
                draft.module.body.push(Item::Write(self.index));
                let [enable, address, data] = [enable, address, data].map(|s| draft.id(s, place));
                Write { enable, address, data, low: i * lane }
            });
            let already_read = draft::with(|draft| {
                let read = Op::Read { memory: self.index };
                self.collision == Collision::New && draft.module.nodes.iter().any(|n| n.op == read)
            });
            if already_read {
                fail("with `Collision::New`, describe a memory's writes before its reads");
            }
            self.edit(|array| array.writes.push(write));
        }
    }

    /// The word at `address`, a clock after `enable` was 1; it holds until the next read.
    /// This form becomes block RAM.
    #[track_caller]
    pub fn read(self, m: &Builder, name: &str, enable: Signal, address: Signal) -> Signal {
        let mut word = m.capture(name, enable, self.read_now(address));
        if self.collision != Collision::New {
            return word;
        }
        let writes = self.edit(|array| array.writes.clone()).unwrap_or_default();
        for (i, write) in writes.iter().enumerate() {
            let [writing, written, data] = [write.enable, write.address, write.data]
                .map(|id| draft::with(|draft| draft.signal(id)));
            let name = if writes.len() > 1 { format!("{name}_{i}") } else { name.to_owned() };
            let clash = m.capture(format!("{name}_clash"), enable, writing & written.eq(address));
            let fresh = m.capture(format!("{name}_fresh"), enable, data);
            let (below, rest) = word.split(write.low);
            let (stale, above) = rest.split(data.width());
            word = cat([below, mux(clash, fresh, stale), above]);
        }
        word.named(name)
    }

    /// The word at `address`, without a clock. This form becomes LUT RAM where the family has it.
    #[track_caller]
    pub fn read_now(self, address: Signal) -> Signal {
        let address = lit(index_bits(self.depth), address);
        if self.width == 0 || self.edit(|_| ()).is_none() {
            return lit(self.width, 0);
        }
        let place = Location::caller();
        draft::with(|draft| {
            let args = [draft.id(address, place)].into_iter().collect();
            let id = draft.push(Op::Read { memory: self.index }, args, self.width, None);
            draft.signal(id)
        })
    }

    #[track_caller]
    fn edit<T>(self, change: impl FnOnce(&mut Array) -> T) -> Option<T> {
        let result = draft::with(|draft| {
            (draft.serial == self.module).then(|| change(&mut draft.module.memories[self.index]))
        });
        if result.is_none() {
            fail("this memory belongs to another module");
        }
        result
    }
}
