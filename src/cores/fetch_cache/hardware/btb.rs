//! The branch target buffer. Fetches read its entries, and resolves a second copy of their tags.

use std::ops::Range;

use super::bypass::{Bypassed, Lookup};
use super::queue::Queue;
use super::{Front, KIND_BITS, is};
use crate::blocks::granted;
use crate::blocks::lru::Lru;
use crate::blocks::one_hot::fields;
use crate::cores::caching::{Event, Events, Sweep};
use crate::cores::fetch_cache::{BtbAlloc, FetchCache};
use crate::data::disassembly::Branch;
use crate::netlist::{Bits, Builder, Instance, Module, Signal, cat, clog2, lit, mux};

/// What one way holds for the live packet, if its tag matches.
pub(super) struct Entry {
    pub way: usize,
    kind: Signal,
    last: Signal,
    pub target: Signal,
    pub taken: Signal,
    pub returns: Signal,
}

/// What a resolve does. Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(super) struct Learnt {
    /// The entry of the resolved packet, if it has or gets one.
    pub way: Signal,
    pub allocates: Signal,
    /// The entry, if it is rewritten with a target that the packet did not see.
    pub retargeted: Signal,
    /// The packet hit when it was fetched, and that entry's target was the true next address.
    pub saw_target: Signal,
}

pub(super) struct Btb {
    entries: Vec<Entry>,
    hits: Signal,
    /// The live packet's entry; zeros on a miss.
    pub kind: Signal,
    pub last: Signal,
    pub taken: Signal,
    pub conditional: Signal,
    pub learnt: Learnt,
    issue: Signal,
    /// A wire: the ways to read for the fetch being issued.
    wanted: Signal,
    events: Events,
}

impl FetchCache {
    pub(super) fn btb_set(&self, address: Signal) -> Signal {
        self.split(address).1.resize(clog2(self.btb_sets()))
    }

    /// Every other bit, the offset in the block too.
    fn btb_tag(&self, address: Signal) -> Signal {
        let (offset, block) = self.split(address);
        cat([offset, block.split(clog2(self.btb_sets())).1])
    }

    /// The ways for packets with a branch, and for those without.
    pub(super) fn btb_parts(&self) -> [Signal; 2] {
        let (ways, lower) = (self.btb_ways, self.btb_branch_ways);
        let branch = lit(ways, Bits::from_fn(ways, |way| way < lower || lower == 0));
        [branch, if lower == 0 { branch } else { !branch }]
    }
}

impl Btb {
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        queue: &Queue,
        direction: Signal,
    ) -> Self {
        m.comment("The BTB, as the live packet read it.");
        let (ways, resolved) = (core.btb_ways, queue.resolved);
        let (wanted, writes) = (m.wire("btb_wanted", ways), m.wire("btb_writes", ways));
        let narrows = core.btb_branch_ways > 0;
        let looked =
            if narrows { m.capture("btb_looked", front.issue, wanted) } else { !lit(ways, 0) };
        let (set, tag) = (
            core.btb_set(resolved.pc).named("resolved_set"),
            core.btb_tag(resolved.pc).named("resolved_tag"),
        );
        let bank = |name: &str,
                    step: Signal,
                    reads: Signal,
                    [address, held]: [Signal; 2],
                    data: Signal| {
            let module = way(m, name, set.width(), tag.width(), data.width());
            let held_tag = core.btb_tag(held).named(format!("{name}_tag"));
            let unit = |way: usize| {
                let unit = m.instance(format!("{name}{way}"), &module);
                unit.connect("sweep", front.sweep.active);
                unit.connect("sweep_set", front.sweep.index.resize(set.width()));
                unit.connect("step", step).connect("read", step & reads.bit(way));
                unit.connect("set", core.btb_set(address)).connect("held_set", core.btb_set(held));
                unit.connect("held_tag", held_tag).connect("write", writes.bit(way));
                unit.connect("write_set", set)
                    .connect("write_tag", tag)
                    .connect("write_data", data);
                unit
            };
            (0..ways).map(unit).collect::<Vec<Instance>>()
        };
        let outputs = |units: &[Instance], port| cat(units.iter().map(|unit| unit.output(port)));
        let data = cat([resolved.kind, resolved.last, resolved.next]).named("resolved_entry");
        let units = bank("btb_way", front.issue, wanted, [front.address, front.pc], data);
        let hits = (outputs(&units, "hit") & looked.gate(front.live)).named("btb_hits");
        let entry = |(way, unit): (usize, &Instance)| {
            let widths = [KIND_BITS, resolved.last.width(), core.addr_bits];
            let [kind, last, target] = fields(unit.output("data"), widths);
            m.scope(format!("entry{way}"), || {
                let (kind, target) = (kind.named("kind"), target.named("target"));
                // Jumps, calls and returns have the codes from 2 up.
                let taken = (kind.split(1).1.any() | kind.bit(0) & direction).named("taken");
                Entry { way, kind, last, target, taken, returns: kind.msb() }
            })
        };
        let entries: Vec<Entry> = units.iter().enumerate().map(entry).collect();
        let own = |name: &str, field: fn(&Entry) -> Signal| {
            granted(hits, &entries.iter().map(field).collect::<Vec<_>>())
                .named(format!("btb_{name}"))
        };
        let (kind, last, taken) =
            (own("kind", |e| e.kind), own("last", |e| e.last), own("taken", |e| e.taken));

        m.comment("A resolve looks again, so that two packets in flight cannot allocate twice.");
        let same = queue.carry(m, "target", own("target", |e| e.target)).eq(queue.true_next);
        let saw_entry = queue.recall(m, "btb_hit", hits.any().named("btb_hit"));
        let saw_target =
            (saw_entry & m.capture("same_target", queue.takes, same)).named("saw_target");
        let copies = bank(
            "btb_copy",
            queue.takes,
            !lit(ways, 0),
            [queue.oldest_pc, resolved.pc],
            resolved.kind,
        );
        let found = outputs(&copies, "hit").gate(resolved.valid).named("btb_found");
        let branches = (!is(resolved.kind, Branch::None)).named("resolved_branch");
        let deserves = match core.btb_alloc {
            BtbAlloc::AnyFetch => lit(1, 1),
            BtbAlloc::AnyBranch => branches,
            BtbAlloc::Taken => resolved.taken,
        };
        let allocates = (resolved.valid & deserves & !found.any()).named("allocates");
        let next_order = m.wire("btb_next_order", Lru::initial(ways).width());
        let write = [resolved.valid, set, next_order];
        let orders = front.sweep.ram(m, "btb_orders", core.btb_sets(), Lru::initial(ways), write);
        let lru = Lru::new(m, "btb_order", ways, orders.read_now(set));
        let [branch_ways, plain_ways] = core.btb_parts();
        let allowed = mux(branches, branch_ways, plain_ways);
        let victim =
            m.scope("btb", || lru.victim(m, outputs(&copies, "valid"), allowed).named("victim"));
        let way = (found | victim.gate(allocates).named("btb_new_way")).named("resolved_entry_way");
        next_order.drive(lru.touch(m, "btb_touched", way).word);
        let differs =
            cat(copies.iter().map(|copy| resolved.taken | copy.output("data").ne(resolved.kind)));
        let written =
            (found & differs.named("btb_differs") | victim.gate(allocates)).named("btb_written");
        writes.drive(written);

        let reads = queue.recall(m, "btb_reads", looked);
        let classes = [
            (branches, [Event::BtbLookupsBranch, Event::BtbHitsBranch, Event::BtbWayReadsBranch]),
            (!branches, [Event::BtbLookupsPlain, Event::BtbHitsPlain, Event::BtbWayReadsPlain]),
        ];
        let by_class = classes.into_iter().flat_map(|(class, events)| {
            let counts = (resolved.valid & class).named(events[0].to_string());
            events.into_iter().zip([counts, counts & saw_entry, reads.gate(counts)])
        });
        Self {
            hits,
            kind,
            last,
            taken,
            conditional: is(kind, Branch::Cond),
            learnt: Learnt { way, allocates, retargeted: written.gate(!saw_target), saw_target },
            entries,
            issue: front.issue,
            wanted,
            events: by_class.chain([(Event::BtbAllocs, allocates)]).collect(),
        }
    }

    /// What `each` gives for the entry that hits, or else `otherwise`. It is worked out for every
    /// way while the tags are compared.
    pub fn choose(&self, name: &str, each: impl Fn(&Entry) -> Signal, otherwise: Signal) -> Signal {
        let named = |entry: &Entry| each(entry).named(format!("entry{}_{name}", entry.way));
        let choices: Vec<Signal> = self.entries.iter().map(named).collect();
        let among = |ways: Range<usize>, otherwise: Signal| {
            ways.rev().fold(otherwise, |rest, way| mux(self.hits.bit(way), choices[way], rest))
        };
        let (half, last) = (choices.len() / 2, choices.len() - 1);
        let lower = among(0..half, otherwise).named(format!("lower_{name}"));
        let upper = among(half..last, choices[last]).named(format!("upper_{name}"));
        mux(self.hits.split(half).1.any().named("btb_upper_hit"), upper, lower)
    }

    /// Says which ways the fetch being issued reads.
    pub fn read(&self, ways: Signal, events: &mut Events) {
        self.wanted.drive(ways);
        events.extend(&self.events);
        events.push((Event::BtbWayReads, ways.gate(self.issue)));
    }
}

fn way(m: &Builder, role: &str, set_bits: usize, tag_bits: usize, data_bits: usize) -> Module {
    m.define(role, |m| {
        m.about("one way of the BTB. A word is, from bit 0: valid, the tag, and the data.");
        m.document(&[
            ("step", "there is a new lookup"),
            ("held_set", "of the last lookup, as are the outputs"),
        ]);
        let sweep = Sweep { active: m.input("sweep", 1), index: m.input("sweep_set", set_bits) };
        let [step, read] = ["step", "read"].map(|port| m.input(port, 1));
        let [index, held_index] = ["set", "held_set"].map(|port| m.input(port, set_bits));
        let wanted = cat([lit(1, 1), m.input("held_tag", tag_bits)]);
        let (write, at) = (m.input("write", 1), m.input("write_set", set_bits));
        let word =
            cat([lit(1, 1), m.input("write_tag", tag_bits), m.input("write_data", data_bits)]);
        let lookup = Lookup { step, read, index, held_index };
        let entry =
            Bypassed::new(m, "words", sweep, Bits::zero(word.width()), lookup, [write, at, word]);
        let word = entry.word().named("word");
        m.output("valid", word.bit(0));
        m.output("hit", entry.starts_with(wanted));
        m.output("data", word.split(wanted.width()).1);
    })
}
