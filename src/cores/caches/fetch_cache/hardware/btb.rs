//! The branch target buffer. Fetches read its entries, and resolves a second copy of their tags.

use super::bypass::{Bypassed, Lookup};
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::blocks::apart::apart;
use crate::blocks::granted;
use crate::blocks::lru::Lru;
use crate::blocks::one_hot::fields;
use crate::cores::caches::fetch_cache::{Branch, BtbAlloc, FetchCache, RETURN_BITS, WayPolicy};
use crate::cores::caches::{Event, Events, Init, Write};
use crate::netlist::{Bits, Builder, Code, Instance, Module, Signal, cat, clog2, lit, mux, net};

/// What one way holds for the live packet, if its tag matches.
pub(super) struct Entry {
    pub way: usize,
    pub kind: Signal,
    last: Signal,
    pub target: Signal,
    pub taken: Signal,
    pub returns: Signal,
    /// It is no return, or its target is much like the top of the stack.
    pub follows: Signal,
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
    pub last: Signal,
    pub taken: Signal,
    pub conditional: Signal,
    pub learnt: Learnt,
    issue: Signal,
    /// A wire: the ways to read for the fetch being issued.
    wanted: Signal,
    events: Events,
}

/// The ways for packets with a branch, and for those without.
pub(super) struct Partition {
    pub branch_ways: Signal,
    pub plain_ways: Signal,
}

/// One copy of the BTB: how it is read, and what a resolve writes. Masks have a bit for each way.
struct Bank {
    /// There is a new lookup, of this address, in these ways.
    step: Signal,
    address: Signal,
    reads: Signal,
    /// The address of the last lookup, and the ways that may hit it.
    held: Signal,
    counts: Signal,
    /// The low bits of the return address, if returns are checked against it.
    top: Signal,
    data: Signal,
}

/// The widths of a way's fields.
struct Widths {
    set: usize,
    tag: usize,
    data: usize,
    top: usize,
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

    pub(super) fn btb_parts(&self) -> Partition {
        let (ways, lower) = (self.btb_ways, self.btb_branch_ways);
        let branch = lit(ways, Bits::from_fn(ways, |way| way < lower || lower == 0));
        Partition { branch_ways: branch, plain_ways: if lower == 0 { branch } else { !branch } }
    }
}

impl Btb {
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        queue: &Queue,
        direction: Signal,
        top: Signal,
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
        let bank = |name: &str, Bank { step, address, reads, held, counts, top, data }| {
            let widths =
                Widths { set: set.width(), tag: tag.width(), data: data.width(), top: top.width() };
            let module = way(m, name, widths, core.addr_bits);
            let held_tag = core.btb_tag(held).named(format!("{name}_tag"));
            let unit = |way: usize| {
                let unit = m.instance(format!("{name}{way}"), &module);
                unit.connect("init", front.init.active);
                unit.connect("init_set", front.init.index.resize(set.width()));
                unit.connect("step", step).connect("read", step & reads.bit(way));
                unit.connect("set", core.btb_set(address)).connect("held_set", core.btb_set(held));
                unit.connect("held_tag", held_tag).connect("write", writes.bit(way));
                unit.connect("counts", counts.bit(way)).connect("top", top);
                unit.connect("write_set", set)
                    .connect("write_tag", tag)
                    .connect("write_data", data);
                unit
            };
            (0..ways).map(unit).collect::<Vec<Instance>>()
        };
        let outputs = |units: &[Instance], port| cat(units.iter().map(|unit| unit.output(port)));
        net!(resolved_entry = cat([resolved.kind, resolved.last, resolved.next]));
        let checks_returns = core.way_policy == WayPolicy::WpBtb;
        let top = top.resize(if checks_returns { RETURN_BITS.min(core.addr_bits) } else { 0 });
        let units = bank(
            "btb_way",
            Bank {
                step: front.issue,
                address: front.address,
                reads: wanted,
                held: front.pc,
                counts: looked.gate(front.live),
                top,
                data: resolved_entry,
            },
        );
        net!(btb_hits = outputs(&units, "hit"));
        let entry = |(way, unit): (usize, &Instance)| {
            let widths = [Branch::width(), resolved.last.width(), core.addr_bits];
            let [kind, last, target] = fields(unit.output("data"), widths);
            m.scope(format!("entry{way}"), || {
                net!(kind = kind);
                net!(target = target);
                // Jumps, calls and returns have the codes from 2 up, and only a return the top bit.
                net!(taken = kind.split(1).1.any() | kind.bit(0) & direction);
                let follows = if checks_returns { unit.output("follows") } else { lit(1, 1) };
                Entry { way, kind, last, target, taken, returns: kind.msb(), follows }
            })
        };
        let entries: Vec<Entry> = units.iter().enumerate().map(entry).collect();
        let own = |name: &str, field: fn(&Entry) -> Signal| {
            granted(btb_hits, &entries.iter().map(field).collect::<Vec<_>>())
                .named(format!("btb_{name}"))
        };
        let (kind, last, taken) =
            (own("kind", |e| e.kind), own("last", |e| e.last), own("taken", |e| e.taken));

        m.comment("A resolve looks again, so that two packets in flight cannot allocate twice.");
        let same = queue.carry(m, "target", own("target", |e| e.target)).eq(queue.true_next);
        let saw_entry = queue.recall(m, "btb_hit", btb_hits.any().named("btb_hit"));
        net!(saw_target = saw_entry & m.capture("same_target", queue.takes, same));
        let copies = bank(
            "btb_copy",
            Bank {
                step: queue.takes,
                address: queue.oldest_pc,
                reads: !lit(ways, 0),
                held: resolved.pc,
                counts: resolved.valid.repeat(ways),
                top: lit(0, 0),
                data: resolved.kind,
            },
        );
        let found = outputs(&copies, "hit").named("btb_found");
        net!(resolved_branch = !resolved.kind.eq(Branch::None));
        let qualifies = match core.btb_alloc {
            BtbAlloc::AnyFetch => lit(1, 1),
            BtbAlloc::AnyBranch => resolved_branch,
            BtbAlloc::Taken => resolved.taken,
        };
        net!(wants_entry = resolved.valid & qualifies);
        net!(allocates = wants_entry & !found.any());
        let next_order = m.wire("btb_next_order", Lru::initial(ways).width());
        let write = Write { enables: resolved.valid, address: set, data: next_order };
        let orders = front.init.ram(m, "btb_orders", core.btb_sets(), Lru::initial(ways), write);
        let lru = Lru::new(m, "btb_order", ways, orders.read_now(set));
        let Partition { branch_ways, plain_ways } = core.btb_parts();
        let allowed = mux(resolved_branch, branch_ways, plain_ways);
        let victim =
            m.scope("btb", || lru.victim(m, outputs(&copies, "valid"), allowed).named("victim"));
        // The ways of `on_hit` that were found, or else the victim.
        let entry_among = |name: &str, on_hit: Signal| {
            let on_miss = victim.gate(wants_entry).named("btb_new_way");
            let inputs = [("found", found), ("on_hit", on_hit), ("on_miss", on_miss)];
            let about = (name, "the way that a resolve finds, or else the one that it allocates.");
            apart(m, name, about, inputs, |[found, on_hit, on_miss]| {
                found & on_hit | on_miss.gate(!found.any())
            })
        };
        let way = entry_among("btb_entry", !lit(ways, 0));
        next_order.drive(lru.touch(m, "btb_touched", way).word);
        let differs =
            cat(copies.iter().map(|copy| resolved.taken | copy.output("data").ne(resolved.kind)));
        let written = entry_among("btb_written", differs.named("btb_differs"));
        writes.drive(written);

        let reads = queue.recall(m, "btb_reads", looked);
        let classes = [
            (
                resolved_branch,
                [Event::BtbLookupsBranch, Event::BtbHitsBranch, Event::BtbWayReadsBranch],
            ),
            (
                !resolved_branch,
                [Event::BtbLookupsPlain, Event::BtbHitsPlain, Event::BtbWayReadsPlain],
            ),
        ];
        let by_class = classes.into_iter().flat_map(|(class, events)| {
            let counts = (resolved.valid & class).named(events[0].to_string());
            events.into_iter().zip([counts, counts & saw_entry, reads.gate(counts)])
        });
        Self {
            hits: btb_hits,
            last,
            taken,
            conditional: kind.eq(Branch::Conditional),
            learnt: Learnt { way, allocates, retargeted: written.gate(!saw_target), saw_target },
            entries,
            issue: front.issue,
            wanted,
            events: by_class.chain([(Event::BtbAllocs, allocates)]).collect(),
        }
    }

    /// What `each` gives for the entry that hits, or else `otherwise`.
    pub fn choice(&self, name: &str, each: impl Fn(&Entry) -> Signal, otherwise: Signal) -> Choice {
        let named = |entry: &Entry| each(entry).named(format!("entry{}_{name}", entry.way));
        let values = self.entries.iter().map(named).collect();
        Choice { hits: self.hits, offers: !lit(self.hits.width(), 0), values, otherwise }
    }

    /// The same, among the entries that `offers` holds for.
    pub fn choice_among(
        &self,
        name: &str,
        offers: impl Fn(&Entry) -> Signal,
        each: impl Fn(&Entry) -> Signal,
        otherwise: Signal,
    ) -> Choice {
        Choice {
            offers: cat(self.entries.iter().map(offers)).named(format!("{name}_offers")),
            ..self.choice(name, each, otherwise)
        }
    }

    /// Says which ways the fetch being issued reads.
    pub fn read(&self, ways: Signal, events: &mut Events) {
        self.wanted.drive(ways);
        events.extend(&self.events);
        events.push((Event::BtbWayReads, ways.gate(self.issue)));
    }
}

fn way(m: &Builder, role: &str, widths: Widths, addr_bits: usize) -> Module {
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
        let lookup = Lookup { step, read, index, held_index };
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
            let (target, returns) = (word.width() - addr_bits, data.bit(Branch::width() - 1));
            m.output("follows", entry.holds(m, target, m.input("top", top_bits), !returns));
        }
    })
}
