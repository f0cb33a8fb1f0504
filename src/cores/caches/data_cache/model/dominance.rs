//! The model of way access dominance detection.

use std::cmp::Reverse;

use crate::cores::caches::Event;
use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::model::{Directory, Set, mask};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Verdict {
    #[default]
    None,
    Slack,
    /// With the rank of the way that hit.
    Wrong(usize),
}

/// What one core remembers of one set.
#[derive(Clone, Copy, Debug, Default)]
struct Trend {
    /// The number of ways to read, while prediction is on.
    candidates: Option<usize>,
    last_hit: Option<bool>,
    verdict: Verdict,
}

/// A trend for each set and core.
#[derive(Clone)]
pub(super) struct Dominance(Vec<Vec<Trend>>);

/// The ways that `core` has marked, by count and then by recency.
fn ranked(set: &Set, core: usize) -> Vec<usize> {
    let mut ways: Vec<usize> = set.ways(|line| line.marks >> core & 1 == 1).collect();
    ways.sort_by_key(|&way| Reverse(set.lines[way].map(|line| line.count)));
    ways
}

impl Dominance {
    pub fn new(core: &DataCache) -> Self {
        Self(vec![vec![Trend::default(); core.cores]; core.sizes().sets])
    }

    pub fn mask(&self, set: &Set, index: usize, core: usize) -> u64 {
        let count = self.0[index][core].candidates.unwrap_or(usize::MAX);
        mask(ranked(set, core).into_iter().take(count))
    }

    /// Follows a hit in `way`, or its fill, before the set's order changes.
    pub fn learn(
        &mut self,
        cache: &mut Directory,
        index: usize,
        core: usize,
        way: usize,
        hit: bool,
    ) {
        let (set, trend) = (&mut cache.sets[index], &mut self.0[index][core]);
        let ranking = ranked(set, core);
        let position = ranking.iter().position(|&other| other == way);
        let rank = position.unwrap_or(ranking.len()) + 1;
        let again = trend.last_hit.replace(hit) == Some(hit);
        let before = std::mem::take(&mut trend.verdict);
        if again && !hit {
            trend.candidates = None;
            for way in ranking {
                set.lines[way].iter_mut().for_each(|line| line.count = 0);
            }
        }
        if let Some(line) = &mut set.lines[way] {
            (line.count, line.marks) = (3.min(line.count + 1), line.marks | 1 << core);
        }
        match trend.candidates.filter(|_| hit) {
            None if again && hit => {
                let active = set.ways(|line| line.marks >> core & 1 == 1 && line.count > 0);
                trend.candidates = Some(active.count());
            }
            None => {}
            Some(n) => {
                let inside = position.is_some() && rank <= n;
                cache.tally.count(Event::WaddOnHits);
                cache.tally.count_if(Event::WaddCorrect, inside);
                match (inside, before) {
                    (false, Verdict::Wrong(earlier)) => trend.candidates = Some(rank.max(earlier)),
                    (false, _) => trend.verdict = Verdict::Wrong(rank),
                    (true, _) if rank == n => {}
                    (true, Verdict::Slack) => trend.candidates = Some(n - 1),
                    (true, _) => trend.verdict = Verdict::Slack,
                }
            }
        }
    }
}
