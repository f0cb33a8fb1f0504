//! Test traffic: a tight loop, and then a random program whose parts fight over a few sets.

use rustc_hash::FxHashMap;

use super::driver::Driver;
use super::{FetchCache, Resolution};
use crate::cores::caches::Fault;
use crate::cores::caches::fetch_cache::Branch;
use crate::{Random, Vectors};

#[derive(Clone, Copy)]
struct Instruction {
    last: u64,
    kind: Branch,
    target: u64,
    /// The chance that a conditional branch is taken, or that another keeps to its target.
    bias: f64,
}

/// Code that is made up as it is reached.
struct Program<'a> {
    core: &'a FetchCache,
    random: &'a mut Random,
    labels: Vec<u64>,
    /// The branches of each block, in order.
    blocks: FxHashMap<u64, Vec<Instruction>>,
    calls: Vec<u64>,
    pc: u64,
}

impl Program<'_> {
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
    fn step(&mut self) -> Resolution {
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

/// Loops over `blocks`, by branches of this `kind`, until all is learnt, and then at full speed.
fn tight_loop(
    core: &FetchCache,
    driver: &mut Driver,
    blocks: &[u64],
    kind: Branch,
    fast_laps: usize,
) {
    let bytes = core.fetch_bytes as u64;
    let lap = blocks.iter().zip(blocks.iter().cycle().skip(1)).map(|(&block, &next)| {
        let taken = next != block - block % bytes + bytes;
        Resolution { kind: if taken { kind } else { Branch::None }, taken, last: bytes - 1, next }
    });
    let lap: Vec<Resolution> = lap.collect();
    let mut learn = |laps: usize| {
        driver.restart(blocks[0], false);
        (0..laps).flat_map(|_| &lap).for_each(|&truth| driver.resolve(truth));
    };
    // Fill the history, then saturate the counters. A packet writes back the counters that it saw,
    // so old values would go round the queue for ever without the restarts.
    if kind == Branch::Conditional {
        [core.history_bits, 1, 1, 1].into_iter().for_each(&mut learn);
    }
    learn(4 + core.queue_depth.div_ceil(lap.len()));
    driver.ports.vectors.wait("res", "pkt");
    (0..fast_laps).flat_map(|_| &lap).for_each(|&truth| driver.resolve_freely(truth));
}

pub(super) fn write(core: &FetchCache, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);

    let bytes = core.fetch_bytes as u64;
    let run = |start: u64, blocks: u64| Vec::from_iter((0..blocks).map(|i| start + i * bytes));
    tight_loop(core, &mut driver, &run(0x100, 3), Branch::Jump, 6);
    // These lines share a set, so each loop after the first runs outside way 0, where it gets hot.
    let stride = (core.size_bytes / core.ways) as u64;
    let laps = if core.holiswap { 2 * core.hot_threshold } else { 4 };
    tight_loop(core, &mut driver, &[0x100 + stride], Branch::Jump, laps);
    driver.check_counters(true);

    for _ in 0..1 + count / 12 {
        random_program(core, &mut driver, random, 60 + count.min(60));
        // At full speed, tables are read as they are written.
        let start = random.word() % ((1 << core.addr_bits) / bytes - 3) * bytes;
        driver.fault = Fault::None;
        let kind = *random.pick(&[Branch::Jump, Branch::Conditional]);
        tight_loop(core, &mut driver, &run(start, random.within(1..=3) as u64), kind, 6);
        erratic_branch(core, &mut driver, random, start ^ stride, count.min(24));
    }
    // Two entries that differ in one bit, one written as the other is read. Both must fit a set.
    if core.btb_ways > 1 && core.btb_branch_ways != 1 {
        for bit in (0..core.addr_bits).take(count / 4) {
            let start = random.bits(core.addr_bits).to_u64();
            tight_loop(core, &mut driver, &[start, start ^ 1 << bit], Branch::Jump, 8);
        }
    }
    driver.check_counters(false);
}

/// A block that repeats or falls through at random, and a next one that jumps back. After each
/// misprediction, the first block's hint is written as it is read.
fn erratic_branch(
    core: &FetchCache,
    driver: &mut Driver,
    random: &mut Random,
    start: u64,
    steps: usize,
) {
    let last = core.fetch_bytes as u64 - 1;
    driver.restart(start, false);
    for _ in 0..steps {
        let taken = random.chance(0.5);
        let next = if taken { start } else { core.after(start + last) };
        driver.resolve(Resolution { kind: Branch::Conditional, taken, last, next });
        if !taken {
            driver.resolve(Resolution { kind: Branch::Jump, taken: true, last, next: start });
        }
    }
}

/// Runs a new program for `steps`, with bus errors, restarts and changes of its code.
fn random_program(core: &FetchCache, driver: &mut Driver, random: &mut Random, steps: usize) {
    let (bytes, top) = (core.fetch_bytes as u64, (1u64 << core.addr_bits) - 1);
    let stride = (core.size_bytes / core.ways) as u64;
    // One more line than a set holds; an alias for the filter's predictor; and the last block.
    let base = random.word() & top;
    let mut labels: Vec<u64> = (0..=core.ways as u64).map(|i| (base + i * stride) & top).collect();
    labels.extend([(base + 0x1000) & top, base ^ 1, base - base % bytes, top + 1 - bytes]);
    // Tags that differ from the first in one bit.
    labels.extend((0..3).map(|_| base ^ 1 << random.below(core.addr_bits)));
    let mut program =
        Program { core, random, labels, blocks: FxHashMap::default(), calls: Vec::new(), pc: base };
    driver.restart(base, true);
    for _ in 0..steps {
        match program.random.below(80) {
            0 | 1 => driver.fault = Fault::Read(program.random.below(256)),
            2 => {
                program.pc = *program.random.pick(&program.labels);
                driver.restart(program.pc, false);
            }
            3 => {
                program.blocks.remove(&(program.pc - program.pc % bytes));
                driver.ports.memory.write(program.pc, 4, program.random.word().into(), 0xf);
                driver.restart(program.pc, true);
            }
            _ => driver.resolve(program.step()),
        }
    }
}
