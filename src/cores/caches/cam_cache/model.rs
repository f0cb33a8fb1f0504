//! The golden model: which candidates each request reads, and where its line goes.

use super::{CamCache, Probe, Scheme, VERDICTS, Verdict, WriteMiss, WritePolicy};
use crate::cores::caches::model::{Directory, Effect, Policy, mask};
use crate::cores::caches::{Event, Fault, Op, Place, Request, Tally};
use crate::netlist::Code;

#[derive(Clone)]
pub(crate) struct CamModel {
    core: CamCache,
    cache: Directory,
}

impl CamModel {
    pub fn new(core: &CamCache) -> Self {
        Self { core: core.clone(), cache: Directory::new(core.sizes()) }
    }

    /// The search of the source's Fig. 9. Returns how it ends, and the way to use.
    fn search(&mut self, place: Place) -> (Verdict, usize) {
        let (core, set) = (&self.core, &self.cache.sets[place.set]);
        let (candidates, found) = (set.alike(place.tag, core.cam_bits), set.find(place.tag));
        let newest = mask(set.order[..core.gen1_ways].iter().copied());
        let generations = [
            (candidates & newest, Event::Gen1Reads, Verdict::Gen1Hit),
            (candidates & !newest, Event::Gen2Reads, Verdict::Gen2Hit),
        ];
        for (ways, reads, verdict) in generations {
            let hit = found.filter(|way| ways >> way & 1 == 1);
            let read = match hit {
                Some(way) if core.probe == Probe::Serial => ways & u64::MAX >> (63 - way),
                _ => ways,
            };
            self.cache.tally.add(reads, read.count_ones() as usize);
            if let Some(way) = hit {
                return (verdict, way);
            }
        }
        match core.scheme {
            _ if candidates == 0 => (Verdict::CamMiss, set.victim()),
            Scheme::Lphac => (Verdict::SramMiss, candidates.trailing_zeros() as usize),
            _ => (Verdict::SramMiss, set.victim()),
        }
    }
}

impl Policy for CamModel {
    fn request(&mut self, request: &Request) -> Effect {
        let place = self.cache.sizes.place(request.address);
        if !request.op.is_access() {
            return self.cache.maintain(request.op, place);
        }
        let store = request.op == Op::Store;
        let (verdict, way) = self.search(place);
        self.cache.tally.count(Event::Accesses);
        self.cache.tally.count(VERDICTS[verdict as usize]);
        self.cache.tally.count_if(Event::Stores, store);
        let missed = matches!(verdict, Verdict::CamMiss | Verdict::SramMiss);
        let written_through = store && self.core.write_policy == WritePolicy::Through;
        if missed && written_through {
            return Effect { info: verdict as u64, written_through, ..Effect::default() };
        }
        let info = verdict as u64 | (way as u64) << Verdict::width();
        let mut effect =
            Effect { hit: !missed, way: Some(way), info, written_through, ..Effect::default() };
        let fails = missed && matches!(request.fault, Fault::Read(_));
        if missed {
            effect.written_through = store && self.core.write_miss == WriteMiss::ThroughAllocate;
            self.cache.refill(place, way, fails, &mut effect);
        }
        if !fails {
            self.cache.touch(place.set, way, store && !effect.written_through);
        }
        effect
    }

    fn directory(&self) -> &Directory {
        &self.cache
    }

    fn tally_mut(&mut self) -> &mut Tally {
        &mut self.cache.tally
    }

    fn boxed_clone(&self) -> Box<dyn Policy> {
        Box::new(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::cores::CamCacheBuilder;

    /// One set of one-byte lines, so that an address is a tag.
    fn filled(builder: CamCacheBuilder, tags: &[u64]) -> CamModel {
        let mut model = CamModel::new(&builder.sets(1).line_bytes(1).data_bits(8).build().unwrap());
        tags.iter().for_each(|&tag| _ = load(&mut model, tag));
        model
    }

    /// The verdict, the way, and the reads of each generation.
    fn load(model: &mut CamModel, address: u64) -> [u64; 4] {
        *model.tally_mut() = Tally::default();
        let info = model.request(&Request::load(address)).info;
        let [first, second] =
            [Event::Gen1Reads, Event::Gen2Reads].map(|e| model.directory().tally.get(e, 0));
        [info & 3, info >> 2, first, second]
    }

    #[test]
    fn the_sources_figure_4() {
        for (scheme, way, again) in [(Scheme::Lphac, 2, 3), (Scheme::Generational, 3, 0)] {
            let builder = CamCache::builder().addr_bits(6).ways(4).cam_bits(4).scheme(scheme);
            let fresh = || filled(builder.clone(), &[0b111111, 0b100101, 0b101000]);
            assert_eq!(load(&mut fresh(), 0b101000), [0, 2, 1, 0]);
            assert_eq!(load(&mut fresh(), 0b100000), [2, 3, 0, 0]);
            let mut model = fresh();
            assert_eq!(load(&mut model, 0b001000), [3, way, 1, 0]);
            assert_eq!(load(&mut model, 0b101000)[0], again);
        }
    }

    #[test]
    fn the_sources_figure_10() {
        let tag =
            |line: u64| line << 4 | if [2, 4, 30].contains(&line) { 0b1001 } else { line % 8 };
        let tags: Vec<u64> = (0..32).chain([29, 3, 2]).map(tag).collect();
        let fresh = || filled(CamCache::builder().cam_bits(4).gen1_ways(3), &tags);
        assert_eq!(load(&mut fresh(), tag(2)), [0, 2, 1, 0]);
        assert_eq!(load(&mut fresh(), tag(30)), [1, 30, 1, 2]);
    }

    #[test]
    fn every_s_and_r_misses_as_a_plain_lru_list_does() {
        for (s, r) in (0..=6).flat_map(|s| (0..=5).map(move |r| (s, r))) {
            let builder = CamCache::builder().addr_bits(6).ways(5).cam_bits(s).gen1_ways(r);
            let (mut model, mut random, mut list) =
                (filled(builder, &[]), Random::new(1), Vec::new());
            for _ in 0..200 {
                let tag = 7 * random.below(9) as u64;
                let rank = list.iter().position(|&other| other == tag);
                let expected = rank.map_or(2, |rank| u64::from(rank >= r));
                assert_eq!(load(&mut model, tag)[0].min(2), expected);
                list.retain(|&other| other != tag);
                list.insert(0, tag);
                list.truncate(5);
            }
        }
    }
}
