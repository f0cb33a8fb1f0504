//! The tag and data RAMs. Their read enables are what the low-energy schemes save.

use super::Geometry;
use crate::blocks::apart::or_bus;
use crate::blocks::{granted, one_hot_index};
use crate::netlist::{
    Builder, Collision, Instance, Module, Signal, cat, clog2, index_bits, lit, mux, net,
};

/// What is in one RAM for all ways. A mask for that RAM may name only one way.
#[derive(Clone, Copy)]
pub(crate) enum Sharing {
    None,
    Data,
    All,
}

/// The RAMs of all ways. What a way has read stays on its outputs until it reads again.
pub(crate) struct Ways {
    /// One for each way, or one that all share. A unit may be in both lists.
    tag_units: Vec<Instance>,
    data_units: Vec<Instance>,
    pub tags: Vec<Signal>,
    pub words: Vec<Signal>,
}

/// This clock's reads. Masks have a bit for each way.
pub(crate) struct Reading {
    pub tags: Signal,
    pub set: Signal,
    pub data: Signal,
    /// Whether a data RAM that all ways share reads. Then `data` only has to be right if so.
    pub any_data: Signal,
    /// For each way, a word of a line and then the set.
    pub addresses: Vec<Signal>,
}

/// This clock's writes, all in one set.
pub(crate) struct Writing {
    pub tags: Signal,
    pub set: Signal,
    pub tag: Signal,
    pub data: Signal,
    pub word: Signal,
    /// A bit for each equal part of a word.
    pub lanes: Signal,
    pub value: Signal,
}

/// Two lines changing places: way 0 and the way in `other` each write what the other has read.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub active: Signal,
    pub other: Signal,
}

impl Ways {
    pub fn new(
        m: &Builder,
        sizes: Geometry,
        tag_bits: usize,
        lanes: usize,
        sharing: Sharing,
    ) -> Self {
        let (own, all) = (sizes.sets, sizes.sets * sizes.ways);
        let each = |module: &Module| -> Vec<Instance> {
            (0..sizes.ways).map(|way| m.instance(format!("way{way}"), module)).collect()
        };
        let (tag_units, data_units) = match sharing {
            Sharing::None => {
                let units = each(&define(m, "way", sizes, own, tag_bits, lanes));
                (units.clone(), units)
            }
            Sharing::All => {
                let unit = m.instance("ways", &define(m, "way", sizes, all, tag_bits, lanes));
                (vec![unit.clone()], vec![unit])
            }
            Sharing::Data => {
                let tags = if tag_bits > 0 {
                    each(&define(m, "way", sizes, own, tag_bits, 0))
                } else {
                    Vec::new()
                };
                (tags, vec![m.instance("data", &define(m, "data", sizes, all, 0, lanes))])
            }
        };
        let outputs = |units: &[Instance], port| -> Vec<Signal> {
            units.iter().cycle().take(sizes.ways).map(|unit| unit.output(port)).collect()
        };
        let tag_units = if tag_bits > 0 { tag_units } else { Vec::new() };
        Self {
            tags: if tag_bits > 0 {
                outputs(&tag_units, "tag")
            } else {
                vec![lit(0, 0); sizes.ways]
            },
            words: outputs(&data_units, "word"),
            tag_units,
            data_units,
        }
    }

    /// The tag that the way in `select` has read; zero if there is none.
    pub fn tag(&self, select: Signal) -> Signal {
        chosen(&self.tag_units, select, &self.tags)
    }

    /// The word that the way in `select` has read; zero if there is none.
    pub fn word(&self, select: Signal) -> Signal {
        chosen(&self.data_units, select, &self.words)
    }

    /// The same, through no more LUTs than it must pass after a slow RAM.
    pub fn quick_word(&self, m: &Builder, select: Signal) -> Signal {
        match self.data_units.len() {
            1 => self.word(select),
            _ => or_bus(m, "way_bus", select, &self.words),
        }
    }

    pub fn connect(&self, read: &Reading, write: &Writing, crossing: Crossing) {
        let port = |units: &[Instance], way: usize, mask: Signal, address: Signal| match units.len()
            < mask.width()
        {
            true => (mask.any(), cat([address, one_hot_index(mask)])),
            false => (mask.bit(way), address),
        };
        let crossed = |way: usize, values: &[Signal], usual: Signal, name: &str| match way {
            _ if crossing.active.as_constant().is_some() => usual,
            0 => mux(crossing.active, granted(crossing.other, values), usual)
                .named(format!("way0_write_{name}")),
            _ => mux(crossing.active, values[0], usual).named(format!("upper_write_{name}")),
        };
        for (way, unit) in self.tag_units.iter().enumerate() {
            let (enable, line) = port(&self.tag_units, way, read.tags, read.set);
            unit.connect("tag_read", enable).connect("tag_read_line", line);
            let (enable, line) = port(&self.tag_units, way, write.tags, write.set);
            unit.connect("tag_write", enable).connect("tag_write_line", line);
            unit.connect("new_tag", crossed(way, &self.tags, write.tag, "tag"));
        }
        net!(write_address = cat([write.word, write.set]));
        for (way, unit) in self.data_units.iter().enumerate() {
            let (enable, address) = port(&self.data_units, way, read.data, read.addresses[way]);
            let enable = if self.data_units.len() == 1 { read.any_data } else { enable };
            unit.connect("read", enable).connect("read_address", address);
            let (enable, address) = port(&self.data_units, way, write.data, write_address);
            unit.connect("write", write.lanes.gate(enable)).connect("write_address", address);
            unit.connect("new_word", crossed(way, &self.words, write.value, "word"));
        }
    }
}

fn chosen(units: &[Instance], select: Signal, values: &[Signal]) -> Signal {
    if units.len() == 1 { values[0].gate(select.any()) } else { granted(select, values) }
}

/// RAMs for `lines`. There are no tags without `tag_bits`, and there is no data without `lanes`.
fn define(
    m: &Builder,
    role: &str,
    sizes: Geometry,
    lines: usize,
    tag_bits: usize,
    lanes: usize,
) -> Module {
    m.define(role, |m| {
        let parts = [("the tags", tag_bits), ("the data", lanes)];
        let held: Vec<&str> = parts.iter().filter(|part| part.1 > 0).map(|part| part.0).collect();
        m.about(format!("{} of {lines} lines.", held.join(" and ")));
        m.document(&[
            ("write", "a bit for each part of the word"),
            ("tag", "from the clock after a read until the next read"),
            ("word", "from the clock after a read until the next read"),
        ]);
        let address = |name, depth| m.input(name, clog2(depth)).resize(index_bits(depth));
        if tag_bits > 0 {
            let tags = m.memory("tags", tag_bits, lines, Collision::Undefined);
            let (read, line) = (m.input("tag_read", 1), address("tag_read_line", lines));
            let (write, written) = (m.input("tag_write", 1), address("tag_write_line", lines));
            tags.write(write, written, m.input("new_tag", tag_bits));
            m.output("tag", tags.read(m, "tag", read, line));
        }
        if lanes == 0 {
            return;
        }
        let depth = lines * sizes.words();
        let words = m.memory("words", sizes.word_bits, depth, Collision::Undefined);
        let (read, at) = (m.input("read", 1), address("read_address", depth));
        let (write, written) = (m.input("write", lanes), address("write_address", depth));
        words.write_lanes(write, written, m.input("new_word", sizes.word_bits));
        m.output("word", words.read(m, "word", read, at));
    })
}

/// The steps of a swap: each word of the two lines is read, and written on the next clock.
pub(crate) struct Swap {
    pub read_word: Signal,
    /// 1 with the last read.
    pub done: Signal,
    pub write: Signal,
    pub write_word: Signal,
}

impl Swap {
    /// `read` is 1 on each clock on which a word is read.
    pub fn new(m: &Builder, words: usize, read: Signal) -> Self {
        if read.as_constant().is_some() {
            let word = lit(clog2(words), 0);
            return Self { read_word: word, done: read, write: read, write_word: word };
        }
        let read_word = m.reg_reset("swap_word", clog2(words), 0);
        read_word.set_if(read, read_word.incremented());
        let write = m.reg_reset("swap_write", 1, 0);
        write.set(read);
        let write_word = m.delay("swap_write_word", read_word);
        Self { read_word, done: read & read_word.all(), write, write_word }
    }
}
