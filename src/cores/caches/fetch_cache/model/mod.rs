//! The golden model: fetches and resolves, one after another, with no clock.

mod btb;
mod filter;
mod predictor;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::{FetchCache, InfoBit, Resolution, SOURCES, Source, WayPolicy};
use crate::cores::caches::fetch_cache::Branch;
use crate::cores::caches::model::{Directory, Effect, Heat, Set, mask};
use crate::cores::caches::{Event, Tally};
use crate::netlist::{Code, clog2};
use btb::{Btb, Class, Found, Slot};
use filter::Filter;
use predictor::{Direction, Seen, Stack};

/// What is known of a fetch before it is made.
#[derive(Clone, Copy, Debug, Default)]
struct NextFetch {
    pc: u64,
    way: Option<usize>,
    source: Source,
    class: Option<Class>,
}

/// A beat of `pkt`, without its data.
#[derive(Clone, Copy, Debug)]
pub struct Packet {
    /// The address that was fetched.
    pub pc: u64,
    /// Whether a branch is predicted taken.
    pub taken: bool,
    /// The offset in the block of the last byte that is predicted to be used.
    pub last: u64,
    /// The predicted next address.
    pub next: u64,
    /// Whether its line was read from memory.
    pub missed: bool,
    /// The way that holds its line; none after a bus error.
    pub way: Option<usize>,
    /// The value of `pkt_info`.
    pub info: u64,
    /// What it found in the BTB.
    entry: Option<Found>,
    btb_reads: usize,
    direction: Seen,
    stack_top: usize,
}

/// A resolved packet that is to learn from its successor.
#[derive(Clone, Copy, Debug)]
struct Resolved {
    pc: u64,
    taken: bool,
    slot: Option<Slot>,
    allocated: bool,
    mispredicted: bool,
}

/// The golden model of a [`FetchCache`]. It follows addresses, predictions and counters, and holds
/// no instructions.
#[derive(Clone, Debug)]
pub struct Model {
    core: FetchCache,
    cache: Directory,
    heat: Option<Heat>,
    filter: Option<Filter>,
    btb: Btb,
    direction: Direction,
    stack: Stack,
    /// For `sawp`, by block, the way of the block after it.
    fall_ways: Vec<Option<usize>>,
    next_fetch: NextFetch,
    pub(super) queue: VecDeque<Packet>,
    /// The last resolved packet; and it again, while its successor has not been fetched.
    previous: Option<Resolved>,
    pending: Option<Resolved>,
}

impl Model {
    pub(super) fn new(core: &FetchCache) -> Self {
        Self {
            core: core.clone(),
            cache: Directory::new(core.sizes()),
            heat: core.holiswap.then(|| Heat::new(core.hot_lines())),
            filter: (core.filter_lines() > 0).then(|| Filter::new(core)),
            btb: Btb::new(core),
            direction: Direction::new(core),
            stack: Stack::new(core),
            fall_ways: vec![None; core.sawp_entries],
            next_fetch: NextFetch { pc: core.reset_pc, ..NextFetch::default() },
            queue: VecDeque::new(),
            previous: None,
            pending: None,
        }
    }

    /// The counter with this name among [`FetchCache::counter_names`]. It is `None` if there is no
    /// such counter, or if it counts clocks, which only the hardware knows.
    pub fn counter(&self, name: &str) -> Option<u64> {
        self.core.bank().named(&self.cache.tally, name)
    }

    /// Fetches the next packet, unless `queue_depth` of them wait to be resolved.
    pub fn fetch(&mut self) -> Option<Packet> {
        self.has_space().then(|| self.fetch_packet(false))
    }

    pub(super) fn has_space(&self) -> bool {
        self.queue.len() < self.core.queue_depth
    }

    pub(super) fn tally(&mut self) -> &mut Tally {
        &mut self.cache.tally
    }

    /// A packet at such an address has no way, and reads no memory.
    pub(super) fn is_uncached(&self, address: u64) -> bool {
        self.core.uncached.iter().any(|range| address.wrapping_sub(range[0]) < range[1])
    }

    /// What a bus port learns when it leaves the oldest packet for the block that holds `address`.
    pub(super) fn departure(&self, address: u64) -> Resolution {
        let (packet, last) = (self.queue[0], self.core.fetch_bytes as u64 - 1);
        let next = address & !last;
        let taken = next != self.core.after(packet.pc | last);
        let has_branch = packet.entry.is_some_and(|(entry, _)| entry.kind != Branch::None);
        let kind = if taken || has_branch { Branch::Conditional } else { Branch::None };
        Resolution { kind, taken, last, next }
    }

    fn fall_index(&self, pc: u64) -> usize {
        (pc / self.core.fetch_bytes as u64) as usize % self.fall_ways.len()
    }

    /// Fetches the next packet. If that takes a refill, it `fails` or not.
    pub(super) fn fetch_packet(&mut self, fails: bool) -> Packet {
        let NextFetch { pc, way: hint, source, class } = self.next_fetch;
        let set = &self.cache.sets[self.cache.sizes.place(pc).set];
        let hint = if self.core.way_policy == WayPolicy::Mru { Some(set.order[0]) } else { hint };
        let kept = self.filter.as_ref().and_then(|filter| filter.find(pc));
        let (way, missed, second) = match kept {
            Some(way) => {
                let every = self.cache.sizes.all_ways();
                let tags = if self.core.looks_ahead() { every } else { 0 };
                self.tally().count_ways(Event::TagReads, tags);
                (Some(way), false, false)
            }
            None => self.access(pc, hint, source, fails),
        };

        let (entry, btb_reads) = self.btb.look_up(pc, class);
        let (direction, stack_top) = (self.direction.look_up(pc), self.stack.top);
        let kind = entry.map_or(Branch::None, |(entry, _)| entry.kind);
        let taken = kind != Branch::None && (kind != Branch::Conditional || direction.taken());
        let last = entry
            .filter(|_| taken)
            .map_or(self.core.fetch_bytes as u64 - 1, |(entry, _)| entry.last);
        self.next_fetch = self.predict(pc, entry, taken);
        self.stack.follow(kind, pc, last, way);
        if let Some(filter) = &mut self.filter {
            let confident = (kind == Branch::Conditional).then(|| direction.strong());
            filter.follow(pc, way, confident, &mut self.cache.tally);
        }
        self.tally().count(Event::Fetches);
        self.tally().count_if(Event::PredictedTaken, taken);
        self.tally().count(Event::HintTableReads);
        self.tally().add(Event::BtbWayReads, btb_reads);

        let flags = [
            (InfoBit::Miss, missed),
            (InfoBit::FilterHit, kept.is_some()),
            (InfoBit::SecondProbe, second),
        ];
        let flags = mask(flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0 as usize));
        let first = hint.map_or(self.cache.sizes.all_ways(), |way| 1 << way);
        let info = flags
            | (way.unwrap_or(0) as u64 | first << clog2(self.core.ways)) << InfoBit::ALL.len();
        let next = self.next_fetch.pc;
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
        self.train_hint();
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
        let (all_tags, refills) =
            (self.core.reads_all_tags(), found.is_none() && !self.is_uncached(pc));
        let later = match first & mask(found) {
            0 if all_tags => mask(found),
            0 => every & !first,
            _ => 0,
        };
        let tally = self.tally();
        tally.count_ways(Event::TagReads, if all_tags { every } else { first | later });
        tally.count_ways(Event::DataReads, first | later);
        tally.count_ways(Event::Served, mask(found));
        tally.count_if(Event::Misses, refills);
        tally.count_if(SOURCES[source as usize], hint.is_some() && hint == found);
        tally.count(match (hint, found) {
            (None, _) => Event::AllWay,
            (_, None) => Event::HintOnMiss,
            _ if hint == found => Event::HintRight,
            _ => Event::HintWrong,
        });
        if refills {
            self.cache.refill(place, victim, fails, &mut Effect::default());
        }
        let way = found.or((refills && !fails).then_some(victim));
        if let Some(way) = way {
            self.cache.touch(place.set, way, false);
            if let Some(heat) = &mut self.heat {
                heat.access(&mut self.cache, place.set, way, found.is_some());
            }
        }
        (way, found.is_none(), later != 0)
    }

    /// Where the packet at `pc` leads.
    fn predict(&self, pc: u64, found: Option<Found>, taken: bool) -> NextFetch {
        let policy = self.core.way_policy;
        let (entry, classes) = found.unwrap_or_default();
        let side = usize::from(taken);
        let source = if taken { Source::Target } else { Source::Fall };
        let next = if taken {
            entry.target
        } else {
            self.core.after(pc | (self.core.fetch_bytes as u64 - 1))
        };
        let own = NextFetch { pc: next, way: entry.hints[side], source, class: classes[side] };
        let (top, top_way) = self.stack.peek();
        match policy {
            WayPolicy::Sawp if !taken => {
                NextFetch { way: self.fall_ways[self.fall_index(pc)], ..own }
            }
            _ if entry.kind != Branch::Return => own,
            WayPolicy::Sawp | WayPolicy::Footprint => {
                NextFetch { pc: top, way: top_way, source: Source::Stack, ..own }
            }
            _ if (top ^ entry.target) % (1 << super::RETURN_BITS) == 0 => {
                NextFetch { pc: top, ..own }
            }
            _ => NextFetch { pc: top, ..NextFetch::default() },
        }
    }

    /// Gives the pending packet its successor's way, if that has been fetched.
    fn train_hint(&mut self) {
        let Some(&successor) = self.queue.front() else { return };
        let Some(resolved) = self.pending.take().filter(|_| self.core.trains()) else { return };
        let surprised = successor.missed || resolved.mispredicted || resolved.allocated;
        match (self.core.way_policy, resolved.slot) {
            (WayPolicy::Footprint, _) if !surprised && !self.core.footprint_repair => return,
            (WayPolicy::Sawp, _) if !resolved.taken => {
                let index = self.fall_index(resolved.pc);
                self.fall_ways[index] = successor.way;
            }
            (_, Some(slot)) => self.btb.set_hint(slot, resolved.taken, successor.way),
            (_, None) => return,
        }
        self.tally().count(Event::HintWrites);
    }

    /// Resolves the oldest packet, if there is one. A misprediction drops those behind it. Values
    /// wrap round at the widths of their ports.
    pub fn resolve(&mut self, truth: Resolution) {
        let (last, next) =
            (truth.last % self.core.fetch_bytes as u64, self.core.wrapped(truth.next));
        let truth = Resolution { last, next, ..truth };
        let Some(packet) = self.queue.pop_front() else { return };
        let (class, mispredicted) = (Class::of(truth.kind), packet.next != truth.next);
        let saw_target = packet.entry.is_some_and(|(entry, _)| entry.target == truth.next);
        if let Some(Resolved { slot: Some(slot), taken, allocated, .. }) = self.previous {
            self.btb.set_class(slot, taken, class, allocated);
        }
        let (slot, allocated) = self.btb.learn(packet.pc, truth, saw_target);
        if truth.kind == Branch::Conditional {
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
                self.next_fetch = NextFetch {
                    pc: truth.next,
                    way: entry.hints[side],
                    source,
                    class: classes[side],
                };
            }
        }
        self.previous =
            Some(Resolved { pc: packet.pc, taken: truth.taken, slot, allocated, mispredicted });
        self.pending = self.previous;
        self.train_hint();
    }

    fn squash(&mut self, pc: u64) {
        self.cache.tally.add(Event::Squashed, self.queue.len());
        self.queue.clear();
        self.next_fetch = NextFetch { pc, ..NextFetch::default() };
    }

    /// A beat of `ctl`: drops the unresolved packets, and goes on at `pc`. With `invalidate` it
    /// empties the cache and the filter.
    pub fn restart(&mut self, pc: u64, invalidate: bool) {
        self.squash(self.core.wrapped(pc));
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
        self.wrapped(address + 1)
    }

    fn wrapped(&self, address: u64) -> u64 {
        address % (1 << self.addr_bits)
    }
}
