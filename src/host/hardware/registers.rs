//! Decoding addresses: each part of the design claims its words, and the port's answer follows.

use super::bus::{Access, Port};
use crate::host::WORD;
use crate::host::map::{Refusal, Window};
use crate::netlist::{Builder, Code, Signal, any, cat, lit, mux, net};

/// The bits of the errors word.
pub(super) const REFUSALS: usize = Refusal::ALL.len();

pub(super) struct Registers<'a> {
    m: &'a Builder,
    pub port: &'a Port,
    /// 1 on a clock that writes a plain input.
    pub sets_input: Signal,
    /// Each word that can be read, or 0 unless it is being read.
    words: Vec<Signal>,
    /// Whether the address is that of each word that can be read or written.
    read_hits: Vec<Signal>,
    write_hits: Vec<Signal>,
    /// Reasons to refuse the access on its first clock.
    full: Vec<Signal>,
    empty: Vec<Signal>,
    partial: Vec<Signal>,
}

/// The second clock of a write to one word.
pub(super) struct Written {
    /// 1 even if the master has given up.
    pub decoded: Signal,
    pub done: Signal,
    /// A bit for each byte that changes.
    pub bytes: Signal,
}

/// Gives `register` the bytes of `data` whose bits in `bytes` are 1.
pub(super) fn write_bytes(register: Signal, bytes: Signal, data: Signal) {
    if register.width() <= 8 {
        return register.set_if(bytes.bit(0), data.resize(register.width()));
    }
    register.set(merged(register, bytes, data));
}

fn merged(old: Signal, bytes: Signal, data: Signal) -> Signal {
    let byte = |(i, old): (usize, Signal)| mux(bytes.bit(i), data.slice(8 * i, old.width()), old);
    cat(old.chunks(8).into_iter().enumerate().map(byte))
}

/// `name`, with the number of one of `count` words if there are several.
pub(super) fn numbered(name: &str, word: usize, count: usize) -> String {
    if count > 1 { format!("{name}_word{word}") } else { name.to_owned() }
}

impl<'a> Registers<'a> {
    pub fn new(m: &'a Builder, port: &'a Port) -> Self {
        let (words, read_hits, write_hits, full, empty, partial) = Default::default();
        Self { m, port, sets_input: lit(1, 0), words, read_hits, write_hits, full, empty, partial }
    }

    pub fn readable(&mut self, name: &str, address: usize, value: Signal) {
        let hit = self.port.read.is_at(name, address);
        self.read_hits.push(hit);
        self.show(name, hit, value);
    }

    fn show(&mut self, name: &str, is_read: Signal, value: Signal) {
        self.words.push(value.gate(is_read).named(format!("{name}_if_read")).resize(WORD));
    }

    pub fn writable(&mut self, name: &str, address: usize) -> Written {
        let hit = self.port.write.is_at(name, address);
        self.write_hits.push(hit);
        self.written(name, hit)
    }

    fn written(&self, name: &str, allowed: Signal) -> Written {
        let decoded = self.second_clock(&format!("{name}_write"), self.port.write, allowed);
        let done = decoded & self.port.is_wanted;
        Written {
            decoded,
            done,
            bytes: self.port.write_bytes.gate(done).named(format!("{name}_bytes")),
        }
    }

    /// A register that is 1 on the second clock of each `access` that met `condition` on its first.
    fn second_clock(&self, name: &str, access: Access, condition: Signal) -> Signal {
        let register = self.m.reg_reset(name, 1, 0);
        register.set(access.starts & condition);
        register
    }

    /// The words of an input stream. They take writes while its queue `has_room`.
    pub fn sending(&mut self, window: &Window, has_room: Signal) -> Vec<Written> {
        let is_whole = self.port.write_bytes.all().named("write_is_whole");
        let word = |(name, address): (String, usize)| {
            let hit = self.port.write.is_at(&name, address);
            self.write_hits.push(hit);
            self.full.push(hit & !has_room);
            if address < window.last() {
                return self.written(&name, hit & has_room);
            }
            self.partial.push(hit & !is_whole);
            self.written(&name, hit & has_room & is_whole)
        };
        words_of(window).map(word).collect()
    }

    /// The `words` of an output stream, which can be read while its queue `has_beat`. Returns 1 on
    /// the clock that takes the beat.
    pub fn receiving(&mut self, window: &Window, has_beat: Signal, words: &[Signal]) -> Signal {
        let (read, mut hit) = (self.port.read, lit(1, 0));
        for ((name, address), &word) in words_of(window).zip(words) {
            hit = read.is_at(&name, address);
            self.read_hits.push(hit);
            self.empty.push(hit & !has_beat);
            self.show(&name, hit & has_beat, word);
        }
        let takes = self.second_clock(&format!("{}_read", window.name), read, hit & has_beat);
        takes & self.port.is_wanted
    }

    /// A register of `width` bits from `address` on, which software reads and writes.
    pub fn stored(&mut self, name: &str, address: usize, width: usize) -> Signal {
        let count = width.div_ceil(WORD);
        let word = |word: usize| {
            let name = numbered(name, word, count);
            let register = self.m.reg_reset(&name, WORD.min(width - word * WORD), 0);
            write_bytes(register, self.writable(&name, address + word).bytes, self.port.write_data);
            self.readable(&name, address + word, register);
            register
        };
        cat((0..count).map(word).collect::<Vec<_>>())
    }

    /// A plain input. Its low words wait until the last is written, so it changes on one clock.
    pub fn setting(&mut self, window: &Window) -> Signal {
        let (name, count, data) = (&window.name, window.words.len(), self.port.write_data);
        let value = self.m.reg_reset(name, window.fields[0].width, 0);
        let mut next = Vec::new();
        for (number, word) in value.chunks(WORD).into_iter().enumerate() {
            let name = numbered(name, number, count);
            let written = self.writable(&name, window.address + number);
            self.readable(&name, window.address + number, word);
            if number + 1 < count {
                next.push(self.m.reg_reset(name, WORD, 0));
                write_bytes(next[number], written.bytes, data);
                continue;
            }
            self.sets_input |= written.done;
            match count {
                1 => write_bytes(value, written.bytes, data),
                _ => {
                    next.push(merged(word, written.bytes, data));
                    value.set_if(written.done, cat(next.iter().copied()));
                }
            }
        }
        value
    }

    /// A plain output. Reading its first word keeps the others as they were on that clock.
    pub fn reading(&mut self, window: &Window, value: Signal) {
        let (first, rest) = value.split(value.width().min(WORD));
        let kept = self.m.reg_reset(format!("{}_high", window.name), rest.width(), 0);
        for ((name, address), word) in words_of(window).zip(cat([first, kept]).chunks(WORD)) {
            self.readable(&name, address, word);
            if address == window.address && rest.width() > 0 {
                kept.set_if(self.port.read.starts & self.port.read.is_at(&name, address), rest);
            }
        }
    }

    /// Answers the port. Returns the errors of this clock, by [`Refusal`].
    pub fn respond(self) -> Signal {
        let Port { read, write, .. } = *self.port;
        self.m.comment(
            "The answer to an access. One that is refused reads as 0, and only sets an error.",
        );
        self.port.read_data.drive(self.words.iter().fold(lit(WORD, 0), |all, &word| all | word));
        net!(read_is_known = any(self.read_hits.iter().copied()));
        net!(read_finds_empty = any(self.empty.iter().copied()));
        net!(write_is_known = any(self.write_hits.iter().copied()));
        net!(write_finds_full = any(self.full.iter().copied()));
        net!(write_is_partial = any(self.partial.iter().copied()));
        read.is_allowed.drive(read_is_known & !read_finds_empty);
        write.is_allowed.drive(write_is_known & !write_finds_full & !write_is_partial);
        let reason = |refusal: &Refusal| match refusal {
            Refusal::Full => write.starts & write_finds_full,
            Refusal::Empty => read.starts & read_finds_empty,
            Refusal::Partial => write.starts & write_is_partial,
            Refusal::Address => write.starts & !write_is_known | read.starts & !read_is_known,
        };
        let refusals = self.m.reg_reset("refusals", REFUSALS, 0);
        refusals.set(cat(Refusal::ALL.iter().map(reason)));
        refusals.gate(self.port.is_wanted)
    }
}

/// The name and the address of each word.
fn words_of(window: &Window) -> impl Iterator<Item = (String, usize)> {
    let count = window.words.len();
    (0..count).map(move |word| (numbered(&window.name, word, count), window.address + word))
}
