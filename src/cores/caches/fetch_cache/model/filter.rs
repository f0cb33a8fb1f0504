//! The model of the filter cache.

use crate::cores::caches::fetch_cache::{FetchCache, FilterPolicy, WINDOW};
use crate::cores::caches::{Event, Tally};

#[derive(Clone, Debug)]
pub(super) struct Filter {
    core: FetchCache,
    /// For each line, a block's number and the way that it came from.
    lines: Vec<Option<(u64, usize)>>,
    /// Whether the next fetch tries the filter.
    tries: bool,
    /// The source's NP table and `last_line`.
    successors: Vec<u64>,
    last_line: usize,
    /// For each fetch of this window, whether it predicted a hit.
    window: Vec<bool>,
    resting: bool,
}

impl Filter {
    pub fn new(core: &FetchCache) -> Self {
        Self {
            core: core.clone(),
            lines: vec![None; core.filter_lines()],
            tries: core.filter == FilterPolicy::Con,
            successors: vec![0; core.filter_lines()],
            last_line: 0,
            window: Vec::new(),
            resting: false,
        }
    }

    fn place(&self, pc: u64) -> (u64, usize) {
        let block = pc / self.core.fetch_bytes as u64;
        (block, block as usize % self.lines.len())
    }

    /// The remembered way, if the fetch at `pc` tries the filter and hits.
    pub fn find(&self, pc: u64) -> Option<usize> {
        let (block, index) = self.place(pc);
        self.lines[index].filter(|line| self.tries && line.0 == block).map(|line| line.1)
    }

    /// Follows a fetch that found its block in `way`. `confident` is set for a conditional branch.
    pub fn follow(
        &mut self,
        pc: u64,
        way: Option<usize>,
        confident: Option<bool>,
        tally: &mut Tally,
    ) {
        let ((block, index), hit) = (self.place(pc), self.find(pc).is_some());
        tally.count(match (self.tries, hit) {
            (false, _) => Event::Bypasses,
            (true, true) => Event::FilterHits,
            (true, false) => Event::FilterMisses,
        });
        let admits = self.tries || self.core.filter == FilterPolicy::Nfp && !self.resting;
        if let Some(way) = way.filter(|_| admits && !hit) {
            self.lines[index] = Some((block, way));
            tally.count(Event::FilterFills);
        }
        match self.core.filter {
            FilterPolicy::Cep => self.tries = confident.unwrap_or(self.tries),
            FilterPolicy::Nfp => {
                let low = pc / self.core.filter_bytes as u64 % (1 << self.core.np_bits);
                let go = self.successors[index] == low;
                self.successors[std::mem::replace(&mut self.last_line, index)] = low;
                self.window.extend(self.core.filter_auto_off.then_some(go));
                if self.window.len() == WINDOW {
                    self.resting = 4 * self.window.drain(..).filter(|go| !go).count() > 3 * WINDOW;
                }
                self.tries = go && !self.resting;
            }
            FilterPolicy::Con | FilterPolicy::None => {}
        }
    }

    pub fn invalidate(&mut self) {
        self.lines.fill(None);
    }
}
