//! Test traffic: tight loops and random programs, on the streams or on a bus port.

use super::driver::Driver;
use super::program::Program;
use super::{CpuPort, FetchCache, Resolution};
use crate::cores::caches::fetch_cache::Branch;
use crate::cores::caches::{Fault, Op, Request};
use crate::netlist::Code;
use crate::{Random, Vectors};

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
    if core.has_bus_port() {
        for lap in 0..2 + count / 30 {
            plain_addresses(core, &mut driver, random, 30 + count.min(30));
            driver.check_counters(lap == 0);
        }
        return;
    }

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
    let mut program = Program::new(core, random);
    driver.restart(program.pc, true);
    for _ in 0..steps {
        match program.random.below(80) {
            0 | 1 => driver.fault = Fault::Read(program.random.below(256)),
            2 => {
                program.pc = *program.random.pick(&program.labels);
                driver.restart(program.pc, false);
            }
            3 => {
                program.rewrite();
                driver.ports.memory.write(program.pc, 4, program.random.word().into(), 0xf);
                driver.restart(program.pc, true);
            }
            _ => driver.resolve(program.step()),
        }
    }
}

/// Reads the words of a new program for `steps`, as a processor without a resolve port does.
fn plain_addresses(core: &FetchCache, driver: &mut Driver, random: &mut Random, steps: usize) {
    let (bytes, mut program) = (core.fetch_bytes as u64, Program::new(core, random));
    // Code that runs into each uncached range, and out of it.
    let edges = core.uncached.iter().flat_map(|range| [range[0], range[0] + range[1]]);
    program.labels.extend(edges.map(|edge| edge.saturating_sub(bytes)));
    for _ in 0..steps {
        let word = program.pc - program.pc % 4;
        match program.random.below(40) {
            0 | 1 => driver.fault = Fault::Read(program.random.below(256)),
            2 | 3 => program.pc = *program.random.pick(&program.labels),
            4 => driver.send(Request::store(word, 0, 0xf)),
            5 | 6 if driver.is_maintained() => {
                program.rewrite();
                driver.ports.memory.write(word, 4, program.random.word().into(), 0xf);
                let op = *program.random.pick(&Op::ALL[2..]);
                driver.send(Request::new(op, word));
            }
            _ => {}
        }
        let first = program.pc - program.pc % 4;
        let words: Vec<u64> = (first..=first | (bytes - 1)).step_by(4).collect();
        // A Wishbone port reads ahead to the end of the line, and would learn from that.
        let ends_line =
            (first | (bytes - 1)) % core.line_bytes as u64 == core.line_bytes as u64 - 1;
        if program.random.chance(0.5) && (core.cpu_port == CpuPort::Axi4 || ends_line) {
            driver.load_burst(&words, program.random.bits(core.id_bits).to_u64());
        } else {
            for &word in words.iter().take(3) {
                driver.send(Request::load(word).bytes(program.random.corner(4).to_u64() as u16));
            }
        }
        program.step();
    }
    driver.check_last_error();
}
