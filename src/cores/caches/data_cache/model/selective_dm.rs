//! The model of selective direct mapping.

use std::collections::VecDeque;

use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::{Event, Place, Tally};

/// A line with this many evictions is conflicting.
const CONFLICT: usize = 3;

#[derive(Clone)]
pub(super) struct SelectiveDm {
    core: DataCache,
    /// For each instruction, from 0 to 3.
    counts: Vec<u8>,
    /// Lines and their evictions, the oldest entry first.
    victims: VecDeque<(Place, usize)>,
}

impl SelectiveDm {
    pub fn new(core: &DataCache) -> Self {
        Self { core: core.clone(), counts: vec![0; core.table_entries], victims: VecDeque::new() }
    }

    fn home(&self, place: Place) -> usize {
        place.tag as usize % self.core.ways
    }

    /// Follows a load. Returns the mask of its home way, if it reads that alone.
    pub fn load(
        &mut self,
        pc: u64,
        place: Place,
        found: Option<usize>,
        tally: &mut Tally,
    ) -> Option<u64> {
        let home = self.home(place);
        let count = &mut self.counts[(pc >> self.core.pc_shift) as usize % self.core.table_entries];
        let direct = *count < 2;
        tally.count(Event::TableReads);
        if let Some(way) = found {
            *count = if way == home { count.saturating_sub(1) } else { 3.min(*count + 1) };
            tally.count(Event::TableWrites);
            tally.count_if(if way == home { Event::DmCorrect } else { Event::DmWrong }, direct);
        }
        direct.then_some(1 << home)
    }

    /// The way for a missing line, unless it is conflicting.
    pub fn home_of(&self, place: Place) -> Option<usize> {
        let conflicts =
            self.victims.iter().any(|&(line, count)| line == place && count >= CONFLICT);
        (!conflicts).then(|| self.home(place))
    }

    pub fn evicted(&mut self, place: Place, tally: &mut Tally) {
        tally.count(Event::VictimUpdates);
        match self.victims.iter_mut().find(|entry| entry.0 == place) {
            Some(entry) => entry.1 += 1,
            None => self.victims.push_back((place, 1)),
        }
        if self.victims.len() > self.core.victim_entries {
            self.victims.pop_front();
        }
    }
}
