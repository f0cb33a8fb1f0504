//! The tag and data RAMs. Their read enables are what the low-energy schemes save.

use super::Geometry;
use crate::blocks::apart::or_bus;
use crate::blocks::one_hot::parts;
use crate::blocks::{granted, one_hot_index};
use crate::netlist::{
    Builder, Collision, Instance, Module, Signal, cat, clog2, index_bits, lit, mux, net,
};

/// How the ways share RAMs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Each way has its own.
    Separate,
    /// All are in one pair of RAMs, so that a mask may name only one way.
    Shared,
    /// The same part of every way's word is in one block RAM, so that the choice among them is made
    /// beside it. A read of any way reads them all.
    Interleaved,
}

/// The RAMs of all ways. What a way has read stays on its outputs until it reads again.
pub(crate) struct Ways {
    /// One for each way, or one that all share.
    units: Vec<Instance>,
    /// The data of all ways, if the units lack it.
    interleaved: Option<Instance>,
    pub tags: Vec<Signal>,
    pub words: Vec<Signal>,
}

/// This clock's reads. Masks have a bit for each way.
pub(crate) struct Reading {
    pub tags: Signal,
    pub set: Signal,
    pub data: Signal,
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
        layout: Layout,
    ) -> Self {
        let is_shared = layout == Layout::Shared;
        let lines = if is_shared { sizes.sets * sizes.ways } else { sizes.sets };
        let own_lanes = (layout != Layout::Interleaved).then_some(lanes);
        let module = define(m, sizes, lines, tag_bits, own_lanes);
        let units: Vec<Instance> = match is_shared {
            true => vec![m.instance("ways", &module)],
            false => (0..sizes.ways).map(|way| m.instance(format!("way{way}"), &module)).collect(),
        };
        let interleaved =
            own_lanes.is_none().then(|| m.instance("data", &interleaved(m, sizes, lanes)));
        let each = || units.iter().cycle().take(sizes.ways);
        let tags = each().map(|unit| if tag_bits == 0 { lit(0, 0) } else { unit.output("tag") });
        Self {
            tags: tags.collect(),
            words: match &interleaved {
                Some(data) => parts(data.output("words"), sizes.ways),
                None => each().map(|unit| unit.output("word")).collect(),
            },
            interleaved,
            units,
        }
    }

    /// The tag that the way in `select` has read; zero if there is none.
    pub fn tag(&self, select: Signal) -> Signal {
        self.chosen(select, &self.tags)
    }

    /// The word that the way in `select` has read; zero if there is none.
    pub fn word(&self, select: Signal) -> Signal {
        self.chosen(select, &self.words)
    }

    /// The same, through no more LUTs than it must pass after a slow RAM.
    pub fn quick_word(&self, m: &Builder, select: Signal) -> Signal {
        if self.units.len() == 1 {
            self.word(select)
        } else {
            or_bus(m, "way_bus", select, &self.words)
        }
    }

    fn chosen(&self, select: Signal, values: &[Signal]) -> Signal {
        if self.units.len() == 1 { values[0].gate(select.any()) } else { granted(select, values) }
    }

    pub fn connect(&self, read: &Reading, write: &Writing, crossing: Crossing) {
        net!(write_address = cat([write.word, write.set]));
        if let Some(data) = &self.interleaved {
            data.connect("read", read.data.any()).connect("read_address", read.addresses[0]);
            data.connect("ways", write.data).connect("write", write.lanes);
            data.connect("write_address", write_address).connect("new_word", write.value);
        }
        for (way, unit) in self.units.iter().enumerate() {
            let port = |mask: Signal, address: Signal| match self.units.len() < mask.width() {
                true => (mask.any(), cat([address, one_hot_index(mask)])),
                false => (mask.bit(way), address),
            };
            let crossed = |values: &[Signal], usual: Signal, name: &str| match way {
                _ if crossing.active.as_constant().is_some() => usual,
                0 => mux(crossing.active, granted(crossing.other, values), usual)
                    .named(format!("way0_write_{name}")),
                _ => mux(crossing.active, values[0], usual).named(format!("upper_write_{name}")),
            };
            if write.tag.width() > 0 {
                let (enable, line) = port(read.tags, read.set);
                unit.connect("tag_read", enable).connect("tag_read_line", line);
                let (enable, line) = port(write.tags, write.set);
                unit.connect("tag_write", enable).connect("tag_write_line", line);
                unit.connect("new_tag", crossed(&self.tags, write.tag, "tag"));
            }
            if self.interleaved.is_some() {
                continue;
            }
            let (enable, address) = port(read.data, read.addresses[way]);
            unit.connect("read", enable).connect("read_address", address);
            let (enable, address) = port(write.data, write_address);
            unit.connect("write", write.lanes.gate(enable)).connect("write_address", address);
            unit.connect("new_word", crossed(&self.words, write.value, "word"));
        }
    }
}

fn define(
    m: &Builder,
    sizes: Geometry,
    lines: usize,
    tag_bits: usize,
    lanes: Option<usize>,
) -> Module {
    m.define("way", |m| {
        m.about(format!(
            "the tags{} of {lines} lines.",
            if lanes.is_some() { " and the data" } else { "" }
        ));
        m.document(&[
            ("write", "a bit for each part of the word"),
            ("tag", "from the clock after a read until the next read"),
            ("word", "likewise"),
        ]);
        let address = |name, depth| m.input(name, clog2(depth)).resize(index_bits(depth));
        if tag_bits > 0 {
            let tags = m.memory("tags", tag_bits, lines, Collision::Undefined);
            let (read, line) = (m.input("tag_read", 1), address("tag_read_line", lines));
            let (write, written) = (m.input("tag_write", 1), address("tag_write_line", lines));
            tags.write(write, written, m.input("new_tag", tag_bits));
            m.output("tag", tags.read(m, "tag", read, line));
        }
        let Some(lanes) = lanes else { return };
        let depth = lines * sizes.words();
        let words = m.memory("words", sizes.word_bits, depth, Collision::Undefined);
        let (read, at) = (m.input("read", 1), address("read_address", depth));
        let (write, written) = (m.input("write", lanes), address("write_address", depth));
        words.write_lanes(write, written, m.input("new_word", sizes.word_bits));
        m.output("word", words.read(m, "word", read, at));
    })
}

fn interleaved(m: &Builder, sizes: Geometry, lanes: usize) -> Module {
    m.define("data", |m| {
        m.about("the data of all ways. A row has each part of a word, for each way in turn.");
        m.document(&[
            ("ways", "a bit for each way to write"),
            ("write", "a bit for each part of the word"),
            ("words", "each way's, from the clock after a read until the next read"),
        ]);
        let (ways, depth) = (sizes.ways, sizes.sets * sizes.words());
        let rows = m.memory("rows", ways * sizes.word_bits, depth, Collision::Undefined);
        let (read, at) = (m.input("read", 1), m.input("read_address", clog2(depth)));
        let (chosen, write) = (m.input("ways", ways), m.input("write", lanes));
        let (written, new) =
            (m.input("write_address", clog2(depth)), m.input("new_word", sizes.word_bits));
        let enables = cat(write.bits().into_iter().map(|lane| chosen.gate(lane)));
        rows.write_lanes(
            enables,
            written,
            cat(parts(new, lanes).into_iter().map(|part| part.repeat(ways))),
        );
        let row = parts(rows.read(m, "row", read, at), lanes * ways);
        m.output(
            "words",
            cat((0..ways).flat_map(|way| row.iter().copied().skip(way).step_by(ways))),
        );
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
