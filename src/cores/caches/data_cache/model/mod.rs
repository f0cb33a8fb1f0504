//! The golden model: which ways each request reads, and where its line goes.

mod dominance;
mod selective_dm;
#[cfg(test)]
mod tests;

use super::{DataCache, HALT_BITS, InfoBit, L0_LINE_BYTES, Lookup, WritePolicy};
use crate::cores::caches::model::{Directory, Effect, Heat, Policy, Set, mask};
use crate::cores::caches::{Event, Fault, Op, Place, Request, Tally};
use crate::netlist::{Code, index_bits};
use dominance::Dominance;
use selective_dm::SelectiveDm;

#[derive(Clone)]
pub(crate) struct DataModel {
    core: DataCache,
    cache: Directory,
    /// For `pc` and `xor`, the way of the last load at each index.
    last_ways: Vec<usize>,
    /// For `way_halt`, the lines of each way by their tags' low bits.
    census: Vec<[i32; 1 << HALT_BITS]>,
    dominance: Option<Dominance>,
    selective: Option<SelectiveDm>,
    heat: Option<Heat>,
    /// The number of the line in each place of the L0.
    l0: Vec<Option<u64>>,
}

impl DataModel {
    pub fn new(core: &DataCache) -> Self {
        Self {
            core: core.clone(),
            cache: Directory::new(core.sizes()),
            last_ways: vec![0; core.table_entries],
            census: vec![Default::default(); core.ways],
            dominance: (core.lookup == Lookup::Wadd).then(|| Dominance::new(core)),
            selective: core.selective_dm.then(|| SelectiveDm::new(core)),
            heat: core.holiswap.then(|| Heat::new(core.hot_lines())),
            l0: vec![None; core.l0_bytes / L0_LINE_BYTES],
        }
    }

    /// The entry of `last_ways` for a request, if the lookup has that table.
    fn entry(&self, request: &Request) -> Option<usize> {
        let index = match self.core.lookup {
            Lookup::Pc => request.pc >> self.core.pc_shift,
            Lookup::Xor => request.handle / self.core.line_bytes as u64,
            _ => return None,
        };
        Some(index as usize % self.core.table_entries)
    }

    /// What `lookup` would read first, and the ways that can hit.
    fn guess(&self, request: &Request, place: Place) -> (u64, u64) {
        let (core, set, every) =
            (&self.core, &self.cache.sets[place.set], self.cache.sizes.all_ways());
        let newest = 1 << set.order[0];
        let first = match core.lookup {
            Lookup::Parallel => every,
            Lookup::Sequential => 0,
            Lookup::Mru => newest,
            Lookup::Static0 => 1,
            Lookup::Pc | Lookup::Xor => {
                mask(self.entry(request).map(|entry| self.last_ways[entry]))
            }
            Lookup::PartialTag => {
                let alike = set.alike(place.tag, core.partial_bits);
                if !core.inhibit {
                    return (alike, alike);
                }
                mask(set.order.iter().copied().find(|way| alike >> way & 1 == 1))
            }
            Lookup::Wadd => {
                self.dominance.as_ref().map_or(0, |d| d.mask(set, place.set, request.core))
            }
            Lookup::WayHalt => {
                let low = place.tag as usize % (1 << HALT_BITS);
                let possible = mask((0..core.ways).filter(|&way| self.census[way][low] > 0));
                let narrows = core.halt_mru && possible & newest != 0;
                return (if narrows { newest } else { possible }, possible);
            }
        };
        (first, every)
    }

    /// Counts the reads of a load or a store. Returns its mask, and whether it probed twice.
    fn probe(&mut self, request: &Request, place: Place, found: Option<usize>) -> (u64, bool) {
        let (load, gated, hit) = (request.op == Op::Load, self.core.gate_tags, mask(found));
        let (mut guess, possible) = self.guess(request, place);
        let uses_table = self.entry(request).is_some() && (load || gated);
        let (tally, every) = (&mut self.cache.tally, self.cache.sizes.all_ways());
        tally.count_if(Event::TableReads, uses_table);
        if let Some(selective) = self.selective.as_mut().filter(|_| load) {
            guess = selective.load(request.pc, place, found, tally).unwrap_or(guess);
        }
        let guess = if load || gated { guess } else { 0 };
        let first = if gated && guess == 0 { possible } else { guess };
        let later = match first & hit {
            0 if gated => possible & !first,
            0 if load => hit,
            _ => 0,
        };
        tally.count_ways(Event::TagReads, if gated { first | later } else { every });
        tally.count_ways(
            if load { Event::DataReads } else { Event::DataWrites },
            if load { first | later } else { hit },
        );
        tally.count_ways(Event::Served, hit);
        tally.count_if(Event::SecondProbes, later != 0);
        tally.count_if(Event::Mispredicts, later & hit != 0 && first != 0);
        if load {
            tally.count(match first.count_ones() {
                0 => Event::ProbesNone,
                _ if first == every => Event::ProbesAll,
                1 => Event::ProbesOne,
                _ => Event::ProbesSome,
            });
        }
        if load && self.core.lookup == Lookup::PartialTag {
            let alike = self.cache.sets[place.set].alike(place.tag, self.core.partial_bits);
            tally.count(match found {
                None if alike == 0 => Event::NoPredictMiss,
                None => Event::OverPredictMiss,
                Some(_) if alike == hit => Event::PredictedUnique,
                Some(_) if guess == hit => Event::PredictedCollision,
                Some(_) => Event::MispredictCollision,
            });
        }
        (guess, later != 0)
    }

    fn access(&mut self, request: &Request, place: Place) -> Effect {
        let (store, mut effect) = (request.op == Op::Store, Effect::default());
        let found = self.cache.sets[place.set].find(place.tag);
        let (guess, second) = self.probe(request, place, found);
        let [requests, misses] = if store {
            [Event::Stores, Event::StoreMisses]
        } else {
            [Event::Loads, Event::LoadMisses]
        };
        self.cache.tally.count(requests);
        self.cache.tally.count_if(misses, found.is_none());
        effect.written_through = store && self.core.write_policy == WritePolicy::Through;
        if effect.written_through && found.is_none() {
            return Effect { info: self.info([false, second, false], 0, guess), ..effect };
        }

        self.take_census(place.set, -1);
        let fails = found.is_none() && matches!(request.fault, Fault::Read(_));
        let way = found.unwrap_or_else(|| {
            let set: &Set = &self.cache.sets[place.set];
            let way =
                self.selective.as_ref().and_then(|s| s.home_of(place)).unwrap_or(set.victim());
            if let (Some(selective), Some(line), false) =
                (&mut self.selective, set.lines[way], fails)
            {
                selective.evicted(Place { tag: line.tag, ..place }, &mut self.cache.tally);
            }
            self.cache.refill(place, way, fails, &mut effect);
            way
        });
        let mut swapped = false;
        if !fails {
            if let Some(dominance) = &mut self.dominance {
                dominance.learn(&mut self.cache, place.set, request.core, way, found.is_some());
            }
            self.cache.touch(place.set, way, store && !effect.written_through);
            let heat = self.heat.as_mut();
            swapped =
                heat.is_some_and(|h| h.access(&mut self.cache, place.set, way, found.is_some()));
            if let Some(entry) = self.entry(request).filter(|_| !store) {
                self.last_ways[entry] = if swapped { 0 } else { way };
                self.cache.tally.count(Event::TableWrites);
            }
        }
        self.take_census(place.set, 1);
        let info = self.info([found.is_some(), second, swapped], way, guess);
        Effect { hit: found.is_some(), way: Some(way), info, ..effect }
    }

    fn info(&self, [hit, second, swapped]: [bool; 3], way: usize, guess: u64) -> u64 {
        let flags = [(InfoBit::Hit, hit), (InfoBit::SecondProbe, second), (InfoBit::Swap, swapped)];
        let flags = mask(flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0 as usize));
        flags | (way as u64 | guess << index_bits(self.core.ways)) << InfoBit::ALL.len()
    }

    /// Adds the lines of a set to the census, or with a `sign` of -1 takes them out.
    fn take_census(&mut self, set: usize, sign: i32) {
        if self.core.lookup == Lookup::WayHalt {
            for (counts, line) in self.census.iter_mut().zip(&self.cache.sets[set].lines) {
                line.inspect(|line| counts[line.tag as usize % (1 << HALT_BITS)] += sign);
            }
        }
    }

    fn main_cache(&mut self, request: &Request) -> Effect {
        let place = self.cache.sizes.place(request.address);
        match request.op {
            op if op.is_access() => self.access(request, place),
            op if op.is_for_all() => {
                if op != Op::CleanAll {
                    self.census.fill(Default::default());
                }
                self.cache.maintain(op, place)
            }
            op => {
                self.cache.tally.count_ways(Event::TagReads, self.cache.sizes.all_ways());
                self.take_census(place.set, -1);
                let effect = self.cache.maintain(op, place);
                self.take_census(place.set, 1);
                effect
            }
        }
    }
}

impl Policy for DataModel {
    fn request(&mut self, request: &Request) -> Effect {
        if self.l0.is_empty() {
            return self.main_cache(request);
        }
        let line = request.address / L0_LINE_BYTES as u64;
        let index = line as usize % self.l0.len();
        if request.op == Op::Load && self.l0[index] == Some(line) {
            self.cache.tally.count(Event::L0Hits);
            let info = mask([InfoBit::Hit as usize, InfoBit::L0Hit as usize]);
            return Effect { hit: true, info, ..Effect::default() };
        }
        self.cache.tally.count_if(Event::L0Misses, request.op == Op::Load);
        let effect = self.main_cache(request);
        match request.op {
            op if !op.is_access() => self.l0.fill(None),
            op if effect.fails(op, request.fault) => self.l0[index] = None,
            Op::Load => self.l0[index] = Some(line),
            _ => {}
        }
        effect
    }

    fn directory(&self) -> &Directory {
        &self.cache
    }

    fn holds(&self, address: u64) -> bool {
        let line = address / L0_LINE_BYTES as u64;
        let in_l0 = !self.l0.is_empty() && self.l0[line as usize % self.l0.len()] == Some(line);
        in_l0 || self.cache.holds(address)
    }

    fn tally_mut(&mut self) -> &mut Tally {
        &mut self.cache.tally
    }

    fn boxed_clone(&self) -> Box<dyn Policy> {
        Box::new(self.clone())
    }
}
