//! State that requests read and then rewrite, such as a set's LRU order.

use super::Pipeline;
use crate::cores::caches::Sweep;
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

impl Pipeline {
    /// A table of zeros with a word for each set. `about` says what a word holds.
    pub fn set_table(&self, m: &Builder, name: &str, about: &str, width: usize) -> Table {
        self.table(m, (name, about), Bits::zero(width), self.accept, self.offered.set)
    }

    /// A table whose word at `index` is read for the offered request if `read` is 1.
    pub fn table(
        &self,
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
            let sweep =
                Sweep { active: m.input("sweep", 1), index: m.input("sweep_index", clog2(depth)) };
            let [enter, read] = ["enter", "read"].map(|port| m.input(port, 1));
            let index = m.input("index", clog2(depth));
            let [advance, comparing, write] =
                ["advance", "comparing", "write"].map(|port| m.input(port, 1));
            let next = m.input("next", width);
            let probe_index = m.capture("probe_index", enter, index);
            let held_index = m.capture("held_index", advance, probe_index);
            let ram = sweep.ram(m, "words", depth, initial, [write, held_index, next]);
            net!(same = held_index.eq(probe_index));
            let forwarded = |current| mux(comparing & same, next, current).named("forwarded");
            let (current, held) = if depth <= LUT_RAM_WORDS && m.target() != Target::Ice40 {
                m.comment("Each stage reads its word without a clock, so it sees every write.");
                (ram.read_now(probe_index).named("current"), ram.read_now(held_index))
            } else {
                let stored = ram.read(m, "stored", read, index);
                m.comment("A write at or after the read overrides what was read.");
                let load = (enter | write & same).named("override");
                let stale = m.capture("stale", load, write & (!enter | held_index.eq(index)));
                net!(current = mux(stale, m.capture("fresh", load, next), stored));
                (current, m.capture("held", advance, forwarded(current)))
            };
            m.output("probe", if self.shape.forwards { forwarded(current) } else { current });
            m.output("held", held);
        });
        let unit = m.instance(name, &module);
        unit.connect("sweep", self.sweep.active);
        unit.connect("sweep_index", self.sweep.index.resize(index.width()));
        unit.connect("enter", self.enter).connect("read", read).connect("index", index);
        unit.connect("advance", self.advance).connect("comparing", self.comparing);
        Table { probe: unit.output("probe"), held: unit.output("held"), unit: Some(unit) }
    }
}
