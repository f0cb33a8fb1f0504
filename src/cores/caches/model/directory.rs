//! Which lines a set-associative cache holds, and in which order they were used.

use std::ops::RangeInclusive;

use super::{Effect, mask};
use crate::cores::caches::{Event, Geometry, Op, Place, Tally};

/// A line, with all that policies keep for it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    pub tag: u64,
    pub dirty: bool,
    /// For HoLiSwap: its hits in this epoch.
    pub heat: usize,
    /// For way access dominance: its count, and a bit for each core that has used it.
    pub count: u8,
    pub marks: u8,
}

#[derive(Clone, Debug)]
pub(crate) struct Set {
    pub lines: Vec<Option<Line>>,
    /// Every way, even an empty one, from the newest to the oldest.
    pub order: Vec<usize>,
    /// For HoLiSwap: the accesses in this epoch.
    pub age: usize,
}

impl Set {
    pub fn new(ways: usize) -> Self {
        Self { lines: vec![None; ways], order: (0..ways).collect(), age: 0 }
    }

    /// The ways whose lines pass `test`, the newest first.
    pub fn ways(&self, test: impl Fn(&Line) -> bool) -> impl Iterator<Item = usize> {
        self.order.iter().copied().filter(move |&way| self.lines[way].as_ref().is_some_and(&test))
    }

    /// The mask of the ways whose tags agree with `tag` in their low `bits`.
    pub fn alike(&self, tag: u64, bits: usize) -> u64 {
        mask(self.ways(|line| (line.tag ^ tag).trailing_zeros() as usize >= bits))
    }

    pub fn find(&self, tag: u64) -> Option<usize> {
        self.ways(|line| line.tag == tag).next()
    }

    /// The lowest empty way, or else the oldest.
    pub fn victim(&self) -> usize {
        self.lines.iter().position(Option::is_none).unwrap_or(self.order[self.order.len() - 1])
    }

    pub fn touch(&mut self, way: usize) {
        let rank = self.order.iter().position(|&other| other == way).unwrap_or(0);
        if rank > 0 {
            self.order.copy_within(..rank, 1);
            self.order[0] = way;
        }
    }

    /// Way 0 and `way` change places.
    pub fn exchange(&mut self, way: usize) {
        self.lines.swap(0, way);
        for other in self.order.iter_mut().filter(|other| [0, way].contains(other)) {
            *other = way - *other;
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Directory {
    pub sizes: Geometry,
    pub sets: Vec<Set>,
    pub tally: Tally,
}

impl Directory {
    pub fn new(sizes: Geometry) -> Self {
        Self { sizes, sets: vec![Set::new(sizes.ways); sizes.sets], tally: Tally::default() }
    }

    pub fn holds(&self, address: u64) -> bool {
        let place = self.sizes.place(address);
        self.sets[place.set].find(place.tag).is_some()
    }

    /// Writes a way's line back if it is dirty.
    fn clean(&mut self, set: usize, way: usize, effect: &mut Effect) {
        if let Some(Line { tag, dirty: dirty @ true, .. }) = &mut self.sets[set].lines[way] {
            *dirty = false;
            effect.written_back.push(self.sizes.address(Place { set, tag: *tag }));
            self.tally.count(Event::Writebacks);
            self.tally.add(Event::BulkReads, self.sizes.words());
        }
    }

    /// Empties a way. A dirty line is written back.
    pub fn evict(&mut self, set: usize, way: usize, effect: &mut Effect) {
        self.clean(set, way, effect);
        self.sets[set].lines[way] = None;
    }

    /// Replaces what is in `way` by the line at `place`, or by nothing if the refill `fails`.
    pub fn refill(&mut self, place: Place, way: usize, fails: bool, effect: &mut Effect) {
        self.evict(place.set, way, effect);
        effect.refilled = true;
        self.tally.add(Event::BulkWrites, self.sizes.words());
        if !fails {
            self.sets[place.set].lines[way] = Some(Line { tag: place.tag, ..Line::default() });
            self.tally.count(Event::Fills);
        }
    }

    /// Makes the line in `way` the newest, and dirty if it is `written`.
    pub fn touch(&mut self, set: usize, way: usize, written: bool) {
        self.sets[set].touch(way);
        self.sets[set].lines[way].iter_mut().for_each(|line| line.dirty |= written);
    }

    /// The lines to maintain for `range`: all that it touches or, if those are more than the cache
    /// holds, its first and those that are here.
    pub fn lines_in(&self, range: RangeInclusive<u64>) -> Vec<u64> {
        let (sizes, bytes) = (self.sizes, self.sizes.line_bytes as u64);
        let (first, last) = (range.start() / bytes, range.end() / bytes);
        if last - first < (sizes.sets * sizes.ways) as u64 {
            return (first..=last).map(|line| line * bytes).collect();
        }
        let here = self.sets.iter().enumerate().flat_map(|(set, lines)| {
            lines
                .lines
                .iter()
                .flatten()
                .map(move |line| sizes.address(Place { set, tag: line.tag }))
        });
        let later = here.filter(|address| (first + 1..=last).contains(&(address / bytes)));
        [first * bytes].into_iter().chain(later).collect()
    }

    /// Flushes, cleans or invalidates the line at `place`, or all lines.
    pub fn maintain(&mut self, op: Op, place: Place) -> Effect {
        let (mut effect, Geometry { sets, ways, .. }) = (Effect::default(), self.sizes);
        let lines: Vec<(usize, usize)> = match op.is_for_all() {
            true => (0..sets).flat_map(|set| (0..ways).map(move |way| (set, way))).collect(),
            false => self.sets[place.set]
                .find(place.tag)
                .map(|way| (place.set, way))
                .into_iter()
                .collect(),
        };
        for (set, way) in lines {
            match op {
                Op::CleanLine | Op::CleanAll => self.clean(set, way, &mut effect),
                Op::InvalidateLine | Op::InvalidateAll => {
                    let dirty = self.sets[set].lines[way].take().filter(|line| line.dirty);
                    effect
                        .dropped
                        .extend(dirty.map(|line| self.sizes.address(Place { set, tag: line.tag })));
                }
                _ => self.evict(set, way, &mut effect),
            }
        }
        effect
    }
}
