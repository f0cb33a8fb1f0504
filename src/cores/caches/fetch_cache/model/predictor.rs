//! The models of the direction predictor and the return stack.

use crate::cores::caches::fetch_cache::{Branch, FOLD, FetchCache};

/// The counters that a fetch read, from 0 to 3, and where.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    index: usize,
    history: usize,
    bimodal: u8,
    global: u8,
    chooser: u8,
}

impl Seen {
    pub fn taken(self) -> bool {
        (if self.chooser >= 2 { self.global } else { self.bimodal }) >= 2
    }

    pub fn strong(self) -> bool {
        matches!((self.bimodal, self.global), (0, 0) | (3, 3))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Direction {
    core: FetchCache,
    history: usize,
    bimodal: Vec<u8>,
    global: Vec<u8>,
    chooser: Vec<u8>,
}

impl Direction {
    pub fn new(core: &FetchCache) -> Self {
        let [bimodal, global, chooser] = [(); 3].map(|()| vec![1; core.direction_entries]);
        Self { core: core.clone(), history: 0, bimodal, global, chooser }
    }

    pub fn look_up(&self, pc: u64) -> Seen {
        let (pc, history) = (pc >> self.core.pc_shift, self.history);
        let index = (pc ^ pc >> FOLD) as usize % self.bimodal.len();
        let (bimodal, chooser) = (self.bimodal[index], self.chooser[index]);
        Seen { index, history, bimodal, global: self.global[index ^ history], chooser }
    }

    pub fn learn(&mut self, seen: Seen, taken: bool) {
        let step =
            |count: u8, up: bool| if up { 3.min(count + 1) } else { count.saturating_sub(1) };
        let [bimodal_right, global_right] = [seen.bimodal, seen.global].map(|n| (n >= 2) == taken);
        self.bimodal[seen.index] = step(seen.bimodal, taken);
        self.global[seen.index ^ seen.history] = step(seen.global, taken);
        self.chooser[seen.index] = if bimodal_right == global_right {
            seen.chooser
        } else {
            step(seen.chooser, global_right)
        };
        self.history = (2 * self.history + usize::from(taken)) % (1 << self.core.history_bits);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Stack {
    core: FetchCache,
    /// Return addresses, each with its way if it is in the call's line.
    entries: Vec<(u64, Option<usize>)>,
    pub top: usize,
}

impl Stack {
    pub fn new(core: &FetchCache) -> Self {
        Self { core: core.clone(), entries: vec![(0, None); core.ras_entries], top: 0 }
    }

    pub fn peek(&self) -> (u64, Option<usize>) {
        self.entries[self.top]
    }

    /// Follows the packet at `pc`, which is in `way` and ends at the offset `last`.
    pub fn follow(&mut self, kind: Branch, pc: u64, last: u64, way: Option<usize>) {
        let (core, depth) = (&self.core, self.entries.len());
        if kind == Branch::Call {
            let address = core.after(pc - pc % core.fetch_bytes as u64 + last);
            self.top = (self.top + 1) % depth;
            self.entries[self.top] =
                (address, way.filter(|_| !address.is_multiple_of(core.line_bytes as u64)));
        } else if kind == Branch::Return {
            self.top = (self.top + depth - 1) % depth;
        }
    }
}
