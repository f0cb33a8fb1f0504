//! A random program for tests, whose parts fight over a few sets.

use rustc_hash::FxHashMap;

use super::{Branch, FetchCache, Resolution};
use crate::Random;

#[derive(Clone, Copy)]
struct Instruction {
    last: u64,
    kind: Branch,
    target: u64,
    /// The chance that a conditional branch is taken, or that another keeps to its target.
    bias: f64,
}

/// Code that is made up as it is reached.
pub(super) struct Program<'a> {
    core: &'a FetchCache,
    pub random: &'a mut Random,
    pub labels: Vec<u64>,
    /// The branches of each block, in order.
    blocks: FxHashMap<u64, Vec<Instruction>>,
    calls: Vec<u64>,
    pub pc: u64,
}

impl<'a> Program<'a> {
    pub fn new(core: &'a FetchCache, random: &'a mut Random) -> Self {
        let (bytes, top) = (core.fetch_bytes as u64, (1u64 << core.addr_bits) - 1);
        let stride = (core.size_bytes / core.ways) as u64;
        // One more line than a set holds; an alias for the filter's predictor; and the last block.
        let base = random.word() & top;
        let mut labels: Vec<u64> =
            (0..=core.ways as u64).map(|i| (base + i * stride) & top).collect();
        labels.extend([(base + 0x1000) & top, base ^ 1, base - base % bytes, top + 1 - bytes]);
        // Tags that differ from the first in one bit.
        labels.extend((0..3).map(|_| base ^ 1 << random.below(core.addr_bits)));
        Self { core, random, labels, blocks: FxHashMap::default(), calls: Vec::new(), pc: base }
    }

    /// Gives the block at `pc` other branches.
    pub fn rewrite(&mut self) {
        self.blocks.remove(&(self.pc - self.pc % self.core.fetch_bytes as u64));
    }

    fn branch(&mut self, block: u64, last: u64) -> Instruction {
        use Branch::{Call, Conditional, Jump, Return};
        let kind =
            *self.random.pick(&[Conditional, Conditional, Conditional, Jump, Call, Call, Return]);
        let back = block.saturating_sub((self.random.below(3) * self.core.fetch_bytes) as u64);
        let loops = kind == Conditional && self.random.chance(0.5);
        let target = if loops { back } else { *self.random.pick(&self.labels) };
        let biases: &[f64] = if kind == Conditional { &[0.05, 0.5, 0.85] } else { &[0.7, 0.95] };
        Instruction { last, kind, target, bias: *self.random.pick(biases) }
    }

    /// Executes from `pc` to the first taken branch or the end of its block.
    pub fn step(&mut self) -> Resolution {
        let bytes = self.core.fetch_bytes as u64;
        let (block, offset) = (self.pc - self.pc % bytes, self.pc % bytes);
        if !self.blocks.contains_key(&block) {
            let places = [self.random.below(bytes as usize - 1) as u64, bytes - 1];
            let places: Vec<u64> = places.into_iter().filter(|_| self.random.chance(0.4)).collect();
            let branches = places.into_iter().map(|last| self.branch(block, last)).collect();
            self.blocks.insert(block, branches);
        }
        let next = self.core.after(block + bytes - 1);
        let mut truth = Resolution { kind: Branch::None, taken: false, last: bytes - 1, next };
        for &Instruction { last, kind, target, bias } in
            self.blocks[&block].iter().filter(|b| b.last >= offset)
        {
            let (usual, other) = (self.random.chance(bias), *self.random.pick(&self.labels));
            let next = match kind {
                Branch::Conditional if !usual => {
                    truth.kind = kind;
                    continue;
                }
                Branch::Return => self.calls.pop().unwrap_or(other),
                _ if usual => target,
                _ => other,
            };
            self.calls.extend((kind == Branch::Call).then(|| self.core.after(block + last)));
            truth = Resolution { kind, taken: true, last, next };
            break;
        }
        self.pc = truth.next;
        truth
    }
}
