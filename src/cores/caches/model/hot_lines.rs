//! The model of HoLiSwap. Counts are true numbers here; a logarithmic one doubles.

use super::Directory;
use crate::blocks::xorshift32_after;
use crate::cores::caches::Event;
use crate::cores::caches::hot_lines::HotLines;

#[derive(Clone, Debug)]
pub(crate) struct Heat {
    keys: HotLines,
    noise: u32,
}

impl Heat {
    pub fn new(keys: HotLines) -> Self {
        Self { keys, noise: keys.seed }
    }

    /// `count` after one more event. A logarithmic count of n doubles with a chance of 1 in n.
    fn step(&self, count: usize, noise: u32) -> usize {
        match self.keys.logarithmic && count > 0 {
            true if (noise as usize).is_multiple_of(count) => 2 * count,
            true => count,
            false => count + 1,
        }
    }

    /// Follows a hit or a fill in `way`. Returns whether its line moved to way 0.
    pub fn access(&mut self, cache: &mut Directory, set: usize, way: usize, hit: bool) -> bool {
        self.noise = xorshift32_after(self.noise);
        let set = &mut cache.sets[set];
        if let Some(line) = set.lines[way].as_mut().filter(|_| hit) {
            line.heat = self.step(line.heat, self.noise).min(self.keys.threshold);
        }
        set.age = self.step(set.age, self.noise >> 16);
        let [own, first] = [way, 0].map(|way| set.lines[way].map_or(0, |line| line.heat));
        let swaps = own == self.keys.threshold && own > first;
        if swaps {
            set.exchange(way);
            cache.tally.count_ways(Event::Swaps, 1 << way);
            cache.tally.add(Event::BulkReads, 2 * cache.sizes.words());
            cache.tally.add(Event::BulkWrites, 2 * cache.sizes.words());
        }
        if set.age == self.keys.epoch {
            set.age = 0;
            set.lines.iter_mut().flatten().for_each(|line| line.heat = 0);
        }
        swaps
    }
}
