//! The branch target buffer. Fetches read its entries, and resolves a second copy of their tags.

mod bank;
mod training;

use self::bank::{Bank, Written, outputs};
use self::training::Learnt;
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::blocks::granted;
use crate::blocks::one_hot::fields;
use crate::cores::caches::fetch_cache::{Branch, FetchCache, RETURN_BITS, WayPolicy};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Bits, Builder, Code, Instance, Signal, cat, clog2, lit, net};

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

pub(super) struct Btb {
    entries: Vec<Entry>,
    hits: Signal,
    /// The live packet's entry; zeros on a miss.
    pub last: Signal,
    pub taken: Signal,
    pub conditional: Signal,
    pub learnt: Learnt,
    is_late: bool,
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

impl FetchCache {
    pub(super) fn btb_set(&self, address: Signal) -> Signal {
        self.split(address).1.resize(clog2(self.btb_sets()))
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
        // Looking ahead, a resolve has a clock to find its entry, and writes on the next.
        let trained = if front.looks_ahead { resolved.delayed(m) } else { resolved };
        let (wanted, writes) = (m.wire("btb_wanted", ways), m.wire("btb_writes", ways));
        let narrows = core.btb_branch_ways > 0;
        let looked =
            if narrows { m.capture("btb_looked", front.issue, wanted) } else { !lit(ways, 0) };
        let written = Written::new(core, trained.pc, writes);
        net!(resolved_entry = cat([trained.kind, trained.last, trained.next]));
        let checks_returns = core.way_policy == WayPolicy::WpBtb && !core.has_bus_port();
        let top = top.resize(if checks_returns { RETURN_BITS.min(core.addr_bits) } else { 0 });
        let bank = Bank {
            step: front.look,
            address: front.look_address,
            reads: wanted,
            held: front.looked_address,
            counts: looked.gate(front.live | front.looks_ahead),
            top: if front.looks_ahead { lit(0, 0) } else { top },
            data: resolved_entry,
        };
        let units = bank.build(core, m, front, "btb_way", written);
        let btb_hits = match front.looks_ahead {
            true => front.for_live(m, "btb_matches", outputs(&units, "hit")).gate(front.live),
            false => outputs(&units, "hit"),
        };
        net!(btb_hits = btb_hits);
        let entry = |(way, unit): (usize, &Instance)| {
            let widths = [Branch::width(), resolved.last.width(), core.addr_bits];
            let [kind, last, target] = fields(unit.output("data"), widths);
            m.scope(format!("entry{way}"), || {
                let [kind, last, target] = [("kind", kind), ("last", last), ("target", target)]
                    .map(|(name, found)| front.for_live(m, name, found));
                // A bus port learns only conditional branches.
                let kind =
                    if core.has_bus_port() { kind.bit(0).resize(kind.width()) } else { kind };
                // Jumps, calls and returns have the codes from 2 up, and only a return the top bit.
                net!(taken = kind.split(1).1.any() | kind.bit(0) & direction);
                let returns = kind.msb();
                let follows = match checks_returns {
                    false => lit(1, 1),
                    true if front.looks_ahead => !returns | target.resize(top.width()).eq(top),
                    true => unit.output("follows"),
                };
                Entry { way, kind, last, target, taken, returns, follows }
            })
        };
        let entries: Vec<Entry> = units.iter().enumerate().map(entry).collect();
        let own = |name: &str, field: fn(&Entry) -> Signal| {
            granted(btb_hits, &entries.iter().map(field).collect::<Vec<_>>())
                .named(format!("btb_{name}"))
        };
        let (kind, last, taken) =
            (own("kind", |e| e.kind), own("last", |e| e.last), own("taken", |e| e.taken));

        let same = queue.carry(m, "target", own("target", |e| e.target)).eq(queue.true_next);
        let saw_entry = queue.recall(m, "btb_hit", btb_hits.any().named("btb_hit"));
        net!(saw_target = saw_entry & m.capture("same_target", queue.takes, same));
        let learnt = Learnt::new(core, m, front, queue, trained, written, saw_target);

        net!(resolved_branch = !resolved.kind.eq(Branch::None));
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
            learnt,
            is_late: !front.looks_ahead,
            entries,
            issue: front.issue,
            wanted,
            events: by_class.chain([(Event::BtbAllocs, learnt.allocates)]).collect(),
        }
    }

    /// What `each` gives for the entry that hits, or else `otherwise`.
    pub fn choice(&self, name: &str, each: impl Fn(&Entry) -> Signal, otherwise: Signal) -> Choice {
        let named = |entry: &Entry| each(entry).named(format!("entry{}_{name}", entry.way));
        let values = self.entries.iter().map(named).collect();
        Choice {
            hits: self.hits,
            offers: !lit(self.hits.width(), 0),
            values,
            otherwise,
            is_late: self.is_late,
        }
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
