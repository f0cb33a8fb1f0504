//! State that requests read and then rewrite, such as a set's LRU order.

use crate::cores::caches::{Init, Write};
use crate::netlist::{Bits, Builder, Instance, Signal, Target, clog2, lit, mux, net};

/// The depth of a LUT RAM, which every family but iCE40 has.
const LUT_RAM_WORDS: usize = 16;

/// A RAM with one word for each request in the pipeline, kept up to date as earlier ones write.
pub(crate) struct Table {
    pub probe: Signal,
    pub held: Signal,
    unit: Option<Instance>,
}

impl Table {
    /// Replaces the held request's word. A load that hits must write, or give its word as `next`.
    pub fn write(&self, enable: Signal, next: Signal) {
        if let Some(unit) = &self.unit {
            unit.connect("write", enable).connect("next", next);
        }
    }
}

/// How requests move through the pipeline, which every table follows.
#[derive(Clone, Copy)]
pub(crate) struct Stages {
    pub init: Init,
    /// The probe stage takes what is offered.
    pub enter: Signal,
    /// The probing request reads the ways, and becomes the held one.
    pub advance: Signal,
    /// The held request has just probed.
    pub comparing: Signal,
    /// Whether the probing request sees what the held one writes on the same clock.
    pub forwards: bool,
}

impl Stages {
    /// A table whose word at `index` is read for the offered request if `read` is 1.
    pub fn table(
        self,
        m: &Builder,
        (name, about): (&str, &str),
        initial: Bits,
        read: Signal,
        index: Signal,
    ) -> Table {
        let (width, depth) = (initial.width(), 1 << index.width());
        if width == 0 {
            return Table { probe: lit(0, 0), held: lit(0, 0), unit: None };
        }
        let module = m.define(name, |m| {
            m.about(format!("{about}."));
            m.document(&[
                ("enter", "the probe stage takes the request with this index"),
                ("advance", "that request becomes the held one"),
                ("comparing", "the held request has yet to write"),
                ("write", "replaces the held request's word"),
            ]);
            let init =
                Init { active: m.input("init", 1), index: m.input("init_index", clog2(depth)) };
            let [enter, read] = ["enter", "read"].map(|port| m.input(port, 1));
            let index = m.input("index", clog2(depth));
            let [advance, comparing, write] =
                ["advance", "comparing", "write"].map(|port| m.input(port, 1));
            let next = m.input("next", width);
            let probe_index = m.capture("probe_index", enter, index);
            let held_index = m.capture("held_index", advance, probe_index);
            let ram = init.ram(
                m,
                "words",
                depth,
                initial,
                Write { enables: write, address: held_index, data: next },
            );
            net!(same = held_index.eq(probe_index));
            let forwarded = |current| mux(comparing & same, next, current).named("forwarded");
            let (current, held) = if depth <= LUT_RAM_WORDS && m.target() != Target::Ice40 {
                m.comment("Each stage reads its word without a clock, so it sees every write.");
                (ram.read_now(probe_index).named("current"), ram.read_now(held_index))
            } else {
                let stored = ram.read(m, "stored", read, index);
                m.comment("A write at or after the read overrides what was read.");
                net!(overrides = enter | write & same);
                let stale = m.capture("stale", overrides, write & (!enter | held_index.eq(index)));
                net!(current = mux(stale, m.capture("fresh", overrides, next), stored));
                (current, m.capture("held", advance, forwarded(current)))
            };
            m.output("probe", if self.forwards { forwarded(current) } else { current });
            m.output("held", held);
        });
        let unit = m.instance(name, &module);
        unit.connect("init", self.init.active);
        unit.connect("init_index", self.init.index.resize(index.width()));
        unit.connect("enter", self.enter).connect("read", read).connect("index", index);
        unit.connect("advance", self.advance).connect("comparing", self.comparing);
        Table { probe: unit.output("probe"), held: unit.output("held"), unit: Some(unit) }
    }
}
