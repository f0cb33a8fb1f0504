//! Selective direct mapping (Powell and others, section 2.2.2). A line lives in the home way that
//! its tag's low bits name, until it has been evicted three times.

use crate::blocks::decode;
use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::engine::{Compare, Pipeline};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Bits, Builder, Instance, Module, Signal, any, cat, clog2, lit, mux, net};

pub struct SelectiveDm {
    /// For the probing request: whether to read its home way alone, and that way.
    direct: Signal,
    home: Signal,
    held_direct: Signal,
    held_home: Signal,
    victims: Instance,
    events: Events,
}

impl SelectiveDm {
    pub fn new(core: &DataCache, m: &Builder, pipe: &Pipeline, pc_index: Signal) -> Self {
        m.comment("Selective direct mapping: each load learns whether its lines are at home.");
        let (update, held) = (pipe.update, pipe.held);
        let [home, held_home] =
            [("probe_home", pipe.probe), ("held_home", held)].map(|(name, request)| {
                decode(request.tag.resize(clog2(core.ways)), core.ways).named(name)
            });
        let read = pipe.accept & pipe.offered.load;
        let name = ("mapping", "for each instruction, a count of its hits away from the home way");
        let table = pipe.stages.table(m, name, Bits::zero(2), read, pc_index);
        let count = table.held;
        net!(at_home = (update.used & held_home).any());
        let next =
            mux(at_home, mux(count.any(), count - 1, count), mux(count.all(), count, count + 1));
        net!(load_hit = update.commit & held.load & update.used.any() & !update.filled);
        table.write(load_hit, next);
        let list = victim_list(m, core.victim_entries, held.set.width() + held.tag.width());
        Self {
            direct: !table.probe.msb(),
            home,
            held_direct: !count.msb(),
            held_home,
            victims: m.instance("victims", &list),
            events: vec![(Event::TableReads, read), (Event::TableWrites, load_hit)],
        }
    }

    /// The first ways of the probing load, given those of `lookup`.
    pub fn steer(&self, mask: Signal) -> Signal {
        mux(self.direct, self.home, mask)
    }

    /// The way for the held request's line, given the one that LRU would replace.
    pub fn place(&self, victim: Signal) -> Signal {
        mux(self.victims.output("conflicts"), victim, self.held_home)
    }

    pub fn learn(&self, m: &Builder, pipe: &Pipeline, compare: &Compare, events: &mut Events) {
        m.comment("The victim list is asked about the missing line, then told of the evicted one.");
        let (held, update, outcome) = (pipe.held, pipe.update, compare.outcome);
        let evicted = m.delay("evicted_tag", compare.tag_of(compare.changing().0));
        net!(evicts = update.filled & update.removed.any());
        let line = cat([held.set, mux(pipe.stages.comparing, held.tag, evicted)]);
        self.victims.connect("line", line).connect("record", evicts);
        let direct_hit = outcome.answered & outcome.hit & held.load & self.held_direct;
        events.extend(&self.events);
        events.extend([
            (Event::DmCorrect, direct_hit & !outcome.second),
            (Event::DmWrong, direct_hit & outcome.second),
            (Event::VictimUpdates, evicts),
        ]);
    }
}

fn victim_list(m: &Builder, entries: usize, line_bits: usize) -> Module {
    m.define("victims", |m| {
        m.about(
            "recently evicted lines, each with a count of its evictions; 0 marks a free entry.",
        );
        m.document(&[
            ("record", "counts an eviction of the line"),
            ("conflicts", "it has had three"),
        ]);
        let (line, record) = (m.input("line", line_bits), m.input("record", 1));
        let oldest = m.reg_reset("oldest", entries, 1);
        let allocate = m.wire("allocate", 1);
        let entry = |i: usize| {
            let (own, count) =
                (m.reg(format!("line{i}"), line_bits), m.reg_reset(format!("count{i}"), 2, 0));
            let found = (count.any() & own.eq(line)).named(format!("found{i}"));
            count.set_if(record & found & !count.all(), count + 1);
            m.when(allocate & oldest.bit(i), || {
                own.set(line);
                count.set(lit(2, 1));
            });
            (found, found & count.all())
        };
        let (found, full): (Vec<_>, Vec<_>) = (0..entries).map(entry).unzip();
        allocate.drive(record & !any(found));
        oldest.set_if(allocate, oldest.rotate_left(1));
        m.output("conflicts", any(full));
    })
}
