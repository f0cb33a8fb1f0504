//! The RAMs of one copy of the BTB.

use crate::cores::caches::fetch_cache::hardware::bypass::{Bypassed, Lookup};
use crate::cores::caches::fetch_cache::hardware::front::Front;
use crate::cores::caches::fetch_cache::{Branch, FetchCache};
use crate::cores::caches::{Init, Write};
use crate::netlist::{Bits, Builder, Code, Instance, Module, Signal, cat, clog2, lit, net};

/// One copy of the BTB: how it is read, and the data that a resolve writes. Masks have a bit for each way.
pub(super) struct Bank {
    /// There is a new lookup, of this address, in these ways.
    pub step: Signal,
    pub address: Signal,
    pub reads: Signal,
    /// The address of the last lookup, and the ways that may hit it.
    pub held: Signal,
    pub counts: Signal,
    /// The low bits of the return address, if returns are checked against it.
    pub top: Signal,
    pub data: Signal,
}

/// The widths of a way's fields.
struct Widths {
    set: usize,
    tag: usize,
    data: usize,
    top: usize,
}

/// Where a resolve writes, in every copy.
#[derive(Clone, Copy)]
pub(super) struct Written {
    pub set: Signal,
    pub tag: Signal,
    /// A wire, with a bit for each way.
    pub ways: Signal,
}

impl Written {
    pub fn new(core: &FetchCache, pc: Signal, ways: Signal) -> Self {
        let (set, tag) = (core.btb_set(pc), core.btb_tag(pc));
        Self { set: set.named("resolved_set"), tag: tag.named("resolved_tag"), ways }
    }
}

impl FetchCache {
    /// Every bit but the set, the offset in the block too.
    pub(super) fn btb_tag(&self, address: Signal) -> Signal {
        let (offset, block) = self.split(address);
        cat([offset, block.split(clog2(self.btb_sets())).1])
    }
}

impl Bank {
    /// An instance for each way.
    pub fn build(
        self,
        core: &FetchCache,
        m: &Builder,
        front: Front,
        name: &str,
        Written { set, tag, ways }: Written,
    ) -> Vec<Instance> {
        let Self { step, address, reads, held, counts, top, data } = self;
        let widths =
            Widths { set: set.width(), tag: tag.width(), data: data.width(), top: top.width() };
        let module = way(core, m, name, widths);
        let held_tag = core.btb_tag(held).named(format!("{name}_tag"));
        let unit = |way: usize| {
            let unit = m.instance(format!("{name}{way}"), &module);
            unit.connect("init", front.init.active);
            unit.connect("init_set", front.init.index.resize(set.width()));
            unit.connect("step", step).connect("read", step & reads.bit(way));
            unit.connect("set", core.btb_set(address)).connect("held_set", core.btb_set(held));
            unit.connect("held_tag", held_tag).connect("write", ways.bit(way));
            unit.connect("counts", counts.bit(way)).connect("top", top);
            unit.connect("write_set", set).connect("write_tag", tag).connect("write_data", data);
            unit
        };
        (0..core.btb_ways).map(unit).collect()
    }
}

/// The bit `port` of each way.
pub(super) fn outputs(units: &[Instance], port: &str) -> Signal {
    cat(units.iter().map(|unit| unit.output(port)))
}

fn way(core: &FetchCache, m: &Builder, role: &str, widths: Widths) -> Module {
    let Widths { set: set_bits, tag: tag_bits, data: data_bits, top: top_bits } = widths;
    m.define(role, |m| {
        m.about("one way of the BTB. A word is, from bit 0: valid, the tag, and the data.");
        m.document(&[
            ("step", "there is a new lookup"),
            ("held_set", "of the last lookup, as are the outputs"),
            ("counts", "without it there is no hit"),
            ("top", "the low bits of the return address"),
            ("follows", "the entry is no return, or its target ends in `top`"),
        ]);
        let init = Init { active: m.input("init", 1), index: m.input("init_set", set_bits) };
        let [step, read] = ["step", "read"].map(|port| m.input(port, 1));
        let [index, held_index] = ["set", "held_set"].map(|port| m.input(port, set_bits));
        let wanted = cat([lit(1, 1), m.input("held_tag", tag_bits)]);
        let (write, at) = (m.input("write", 1), m.input("write_set", set_bits));
        let word =
            cat([lit(1, 1), m.input("write_tag", tag_bits), m.input("write_data", data_bits)]);
        let lookup = Lookup { step, read, index, held_index, is_ahead: core.looks_ahead() };
        let entry = Bypassed::new(
            m,
            "words",
            init,
            Bits::zero(word.width()),
            lookup,
            Write { enables: write, address: at, data: word },
        );
        net!(word = entry.word());
        m.output("valid", word.bit(0));
        m.output("hit", entry.starts_with(m, wanted, m.input("counts", 1)));
        let data = word.split(wanted.width()).1;
        m.output("data", data);
        if top_bits > 0 {
            let (target, returns) = (word.width() - core.addr_bits, data.bit(Branch::width() - 1));
            m.output("follows", entry.holds(m, target, m.input("top", top_bits), !returns));
        }
    })
}
