//! Way halting, as Oh and Chung compare with it (section II): a way is read only if one of its
//! lines, in any set, has the address's low tag bits.

use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::engine::{Compare, LowTags, Pipeline};
use crate::cores::caches::{Init, Write};
use crate::netlist::{Bits, Builder, Instance, Module, Signal, cat, count_bits, mux, net};

pub struct WayHalt {
    /// The ways that may hold the probing request's line.
    pub candidates: Signal,
    tags: LowTags,
    units: Vec<Instance>,
}

impl WayHalt {
    pub fn new(core: &DataCache, m: &Builder, pipe: &Pipeline) -> Self {
        m.comment("Way halting: each way counts its lines by the low bits of their tags.");
        let bits = core.halt_bits();
        let (tags, module) = (LowTags::new(m, pipe, bits), census(m, bits, core.sizes().sets));
        let unit = |way| {
            let unit = m.instance(format!("census{way}"), &module);
            unit.connect("init", pipe.stages.init.active);
            unit.connect("init_index", pipe.stages.init.index.resize(bits));
            unit.connect("asked", pipe.probe.tag.resize(bits));
            unit
        };
        let units: Vec<Instance> = (0..core.ways).map(unit).collect();
        net!(candidates = cat(units.iter().map(|unit| unit.output("present"))));
        Self { candidates, tags, units }
    }

    /// Lines are counted out as a transfer starts, and in as it finishes.
    pub fn count(&self, m: &Builder, pipe: &Pipeline, compare: &Compare) {
        m.comment("Lines are counted out as a transfer starts, and in as it finishes.");
        let (update, valid) = (pipe.update, pipe.held_lines.valid);
        let (changing, starts) = compare.changing();
        net!(leaving = (changing & valid).gate(starts));
        let swapped = (changing & update.moved(valid)).gate(update.swapped.any());
        net!(arriving = update.filled_way | swapped);
        for (way, unit) in self.units.iter().enumerate() {
            unit.connect("add", arriving.bit(way)).connect("remove", leaving.bit(way));
            unit.connect("changed", mux(starts, self.tags.held[way], self.tags.next[way]));
        }
    }
}

fn census(m: &Builder, bits: usize, sets: usize) -> Module {
    m.define("census", |m| {
        m.about("for each value of a tag's low bits, the lines of one way that have it.");
        let init = Init { active: m.input("init", 1), index: m.input("init_index", bits) };
        let [asked, changed] = ["asked", "changed"].map(|port| m.input(port, bits));
        let [add, remove] = ["add", "remove"].map(|port| m.input(port, 1));
        let next = m.wire("next", count_bits(sets));
        let write = Write { enables: add | remove, address: changed, data: next };
        let counts = init.ram(m, "counts", 1 << bits, Bits::zero(next.width()), write);
        net!(count = counts.read_now(changed));
        next.drive(mux(add, count + 1, count - 1));
        m.output("present", counts.read_now(asked).any());
    })
}
