//! The golden model: fetches and resolves, one after another, with no clock.

mod btb;
mod filter;
mod predictor;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::{FLAGS, FetchCache, Flag, Resolution, SOURCES, Source, WayPolicy};
use crate::cores::caches::model::{Directory, Effect, Heat, Set, mask};
use crate::cores::caches::{Event, Tally};
use crate::data::disassembly::Branch;
use crate::netlist::clog2;
use btb::{Btb, Class, Found, Slot};
use filter::Filter;
use predictor::{Direction, Seen, Stack};

/// What is known of a fetch before it is made.
#[derive(Clone, Copy, Debug, Default)]
struct Lead {
    pc: u64,
    way: Option<usize>,
    source: Source,
    class: Option<Class>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Packet {
    pub pc: u64,
    /// As predicted.
    pub taken: bool,
    pub last: u64,
    pub next: u64,
    pub missed: bool,
    /// None after a bus error.
    pub way: Option<usize>,
    pub info: u64,
    /// What it found in the BTB.
    entry: Option<Found>,
    btb_reads: usize,
    direction: Seen,
    stack_top: usize,
}

/// A resolved packet that is to learn from its successor.
#[derive(Clone, Copy, Debug)]
struct Pupil {
    pc: u64,
    taken: bool,
    slot: Option<Slot>,
    allocated: bool,
    mispredicted: bool,
}

pub(super) struct FetchModel {
    core: FetchCache,
    cache: Directory,
    heat: Option<Heat>,
    filter: Option<Filter>,
    btb: Btb,
    direction: Direction,
    stack: Stack,
    /// For `sawp`, by block, the way of the block after it.
    fall_ways: Vec<Option<usize>>,
    lead: Lead,
    pub queue: VecDeque<Packet>,
    /// The last resolved packet; and it again, while its successor has not been fetched.
    previous: Option<Pupil>,
    pending: Option<Pupil>,
}

impl FetchModel {
    pub fn new(core: &FetchCache) -> Self {
        Self {
            core: core.clone(),
            cache: Directory::new(core.sizes()),
            heat: core.holiswap.then(|| Heat::new(core.hot_lines())),
            filter: (core.filter_lines() > 0).then(|| Filter::new(core)),
            btb: Btb::new(core),
            direction: Direction::new(core),
            stack: Stack::new(core),
            fall_ways: vec![None; core.sawp_entries],
            lead: Lead { pc: core.reset_pc, ..Lead::default() },
            queue: VecDeque::new(),
            previous: None,
            pending: None,
        }
    }

    pub fn tally(&mut self) -> &mut Tally {
        &mut self.cache.tally
    }

    fn fall_index(&self, pc: u64) -> usize {
        (pc / self.core.fetch_bytes as u64) as usize % self.fall_ways.len()
    }

    /// Fetches the next packet. If that takes a refill, it `fails` or not.
    pub fn fetch(&mut self, fails: bool) -> Packet {
        let Lead { pc, way: hint, source, class } = self.lead;
        let set = &self.cache.sets[self.cache.sizes.place(pc).set];
        let hint = if self.core.way_policy == WayPolicy::Mru { Some(set.order[0]) } else { hint };
        let kept = self.filter.as_ref().and_then(|filter| filter.find(pc));
        let (way, missed, second) = match kept {
            Some(way) => (Some(way), false, false),
            None => self.access(pc, hint, source, fails),
        };

        let (entry, btb_reads) = self.btb.look_up(pc, class);
        let (direction, stack_top) = (self.direction.look_up(pc), self.stack.top);
        let kind = entry.map_or(Branch::None, |(entry, _)| entry.kind);
        let taken = kind != Branch::None && (kind != Branch::Cond || direction.taken());
        let last = entry
            .filter(|_| taken)
            .map_or(self.core.fetch_bytes as u64 - 1, |(entry, _)| entry.last);
        self.lead = self.predict(pc, entry, taken);
        self.stack.follow(kind, pc, last, way);
        if let Some(filter) = &mut self.filter {
            let confident = (kind == Branch::Cond).then(|| direction.strong());
            filter.follow(pc, way, confident, &mut self.cache.tally);
        }
        self.tally().count(Event::Fetches);
        self.tally().count(Event::HintTableReads);
        self.tally().add(Event::BtbWayReads, btb_reads);

        let flags = [(Flag::Miss, missed), (Flag::Filter, kept.is_some()), (Flag::Second, second)];
        let flags = mask(flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0 as usize));
        let first = hint.map_or(self.cache.sizes.all_ways(), |way| 1 << way);
        let info = flags | (way.unwrap_or(0) as u64 | first << clog2(self.core.ways)) << FLAGS;
        let next = self.lead.pc;
        let packet = Packet {
            pc,
            taken,
            last,
            next,
            missed,
            way,
            info,
            entry,
            btb_reads,
            direction,
            stack_top,
        };
        self.queue.push_back(packet);
        self.teach();
        packet
    }

    /// Reads the main cache. Returns the way, whether it missed and whether it probed twice.
    fn access(
        &mut self,
        pc: u64,
        hint: Option<usize>,
        source: Source,
        fails: bool,
    ) -> (Option<usize>, bool, bool) {
        let (place, every) = (self.cache.sizes.place(pc), self.cache.sizes.all_ways());
        let set = &self.cache.sets[place.set];
        let (found, victim) = (set.find(place.tag), set.victim());
        let first = hint.map_or(every, |way| 1 << way);
        let all_tags = self.core.way_policy == WayPolicy::Sawp;
        let later = match first & mask(found) {
            0 if all_tags => mask(found),
            0 => every & !first,
            _ => 0,
        };
        let tally = self.tally();
        tally.count_ways(Event::TagReads, if all_tags { every } else { first | later });
        tally.count_ways(Event::DataReads, first | later);
        tally.count_ways(Event::Served, mask(found));
        tally.count_if(Event::Misses, found.is_none());
        tally.count_if(SOURCES[source as usize], hint.is_some() && hint == found);
        tally.count(match (hint, found) {
            (None, _) => Event::AllWay,
            (_, None) => Event::HintOnMiss,
            _ if hint == found => Event::HintRight,
            _ => Event::HintWrong,
        });
        if found.is_none() {
            self.cache.refill(place, victim, fails, &mut Effect::default());
        }
        let way = found.or((!fails).then_some(victim));
        if let Some(way) = way {
            self.cache.touch(place.set, way, false);
            if let Some(heat) = &mut self.heat {
                heat.access(&mut self.cache, place.set, way, found.is_some());
            }
        }
        (way, found.is_none(), later != 0)
    }

    /// Where the packet at `pc` leads.
    fn predict(&self, pc: u64, found: Option<Found>, taken: bool) -> Lead {
        let policy = self.core.way_policy;
        let (entry, classes) = found.unwrap_or_default();
        let side = usize::from(taken);
        let source = if taken { Source::Target } else { Source::Fall };
        let next = if taken {
            entry.target
        } else {
            self.core.after(pc | (self.core.fetch_bytes as u64 - 1))
        };
        let own = Lead { pc: next, way: entry.hints[side], source, class: classes[side] };
        let (top, top_way) = self.stack.peek();
        match policy {
            WayPolicy::Sawp if !taken => Lead { way: self.fall_ways[self.fall_index(pc)], ..own },
            _ if entry.kind != Branch::Return => own,
            WayPolicy::Sawp | WayPolicy::Footprint => {
                Lead { pc: top, way: top_way, source: Source::Stack, ..own }
            }
            _ if (top ^ entry.target) % (1 << super::RETURN_BITS) == 0 => Lead { pc: top, ..own },
            _ => Lead { pc: top, ..Lead::default() },
        }
    }

    /// Gives the pending packet its successor's way, if that has been fetched.
    fn teach(&mut self) {
        let Some(&successor) = self.queue.front() else { return };
        let Some(pupil) = self.pending.take().filter(|_| self.core.trains()) else { return };
        let surprised = successor.missed || pupil.mispredicted || pupil.allocated;
        match (self.core.way_policy, pupil.slot) {
            (WayPolicy::Footprint, _) if !surprised && !self.core.footprint_repair => return,
            (WayPolicy::Sawp, _) if !pupil.taken => {
                let index = self.fall_index(pupil.pc);
                self.fall_ways[index] = successor.way;
            }
            (_, Some(slot)) => self.btb.set_hint(slot, pupil.taken, successor.way),
            (_, None) => return,
        }
        self.tally().count(Event::HintWrites);
    }

    /// Resolves the oldest packet, if there is one.
    pub fn resolve(&mut self, truth: Resolution) {
        let Some(packet) = self.queue.pop_front() else { return };
        let (class, mispredicted) = (Class::of(truth.kind), packet.next != truth.next);
        let saw_target = packet.entry.is_some_and(|(entry, _)| entry.target == truth.next);
        if let Some(Pupil { slot: Some(slot), taken, allocated, .. }) = self.previous {
            self.btb.set_class(slot, taken, class, allocated);
        }
        let (slot, allocated) = self.btb.learn(packet.pc, truth, saw_target);
        if truth.kind == Branch::Cond {
            self.direction.learn(packet.direction, truth.taken);
        }
        let [lookups, hits, reads] = match class {
            Class::Branch => {
                [Event::BtbLookupsBranch, Event::BtbHitsBranch, Event::BtbWayReadsBranch]
            }
            Class::Plain => [Event::BtbLookupsPlain, Event::BtbHitsPlain, Event::BtbWayReadsPlain],
        };
        let tally = self.tally();
        [Event::Resolves, lookups].into_iter().for_each(|event| tally.count(event));
        tally.count_if(hits, packet.entry.is_some());
        tally.add(reads, packet.btb_reads);
        tally.count_if(Event::BtbAllocs, allocated);
        tally.count_if(Event::Redirects, mispredicted);
        if mispredicted {
            self.squash(truth.next);
            self.stack.top = packet.stack_top;
            self.stack.follow(truth.kind, packet.pc, truth.last, packet.way);
            let usable = self.core.way_policy == WayPolicy::WpBtb && (saw_target || !truth.taken);
            if let Some((entry, classes)) = packet.entry.filter(|_| usable) {
                let (side, source) =
                    if truth.taken { (1, Source::Target) } else { (0, Source::Fall) };
                self.lead =
                    Lead { pc: truth.next, way: entry.hints[side], source, class: classes[side] };
            }
        }
        self.previous =
            Some(Pupil { pc: packet.pc, taken: truth.taken, slot, allocated, mispredicted });
        self.pending = self.previous;
        self.teach();
    }

    fn squash(&mut self, pc: u64) {
        self.cache.tally.add(Event::Squashed, self.queue.len());
        self.queue.clear();
        self.lead = Lead { pc, ..Lead::default() };
    }

    /// A beat of `ctl`.
    pub fn restart(&mut self, pc: u64, invalidate: bool) {
        self.squash(pc);
        (self.previous, self.pending) = (None, None);
        if invalidate {
            self.cache.sets.fill(Set::new(self.core.ways));
            self.filter.iter_mut().for_each(Filter::invalidate);
        }
    }
}

impl FetchCache {
    /// The address after `address`, which wraps.
    pub(super) fn after(&self, address: u64) -> u64 {
        (address + 1) % (1 << self.addr_bits)
    }
}
