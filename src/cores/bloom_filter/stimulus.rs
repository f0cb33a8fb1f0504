use super::Op::{Insert, Query};
use super::{BloomFilter, Command, Driver};
use crate::blocks::bloom::WORD_BITS;
use crate::cores::bloom_index::stimulus as keys;
use crate::netlist::index_bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &BloomFilter, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    let keys = keys::keys(core.indexer(), random, count / 2 + 4);
    let (last_lane, words) = (core.lanes - 1, core.words());
    let positions = core.model().positions;

    // A miss in the empty filter, a query straight after its insert, and a second insert.
    for key in &keys[..4] {
        for op in [Query, Insert, Query, Insert] {
            driver.key(0, op, key, Some(random));
        }
    }
    for command in [Command::Merge, Command::Clear] {
        driver.command(command, words - 1, u32::MAX);
        driver.key(last_lane, Query, &keys[0], Some(random));
    }
    // A near miss for each position of a key, and then a hit.
    let key = &keys[keys.len() - 1];
    let own = positions.of(key);
    own.iter().for_each(|at| _ = driver.command(Command::Write, at / WORD_BITS, u32::MAX));
    for at in own {
        driver.command(Command::Write, at / WORD_BITS, !(1 << (at % WORD_BITS)));
        driver.key(last_lane, Query, key, Some(random));
        driver.command(Command::Or, at / WORD_BITS, 1 << (at % WORD_BITS));
    }
    driver.key(last_lane, Query, key, Some(random));
    // The ends of the filter, and past them.
    let top = (1 << index_bits(words)) - 1;
    for address in [0, words - 1, top] {
        driver.command(Command::Write, address, 0x8000_0001);
        driver.command(Command::Read, address, 1);
    }
    (Command::Or as u32 + 1..8).for_each(|op| driver.raw_command(op, 0, u32::MAX, 0));
    driver.command(Command::Read, 0, 0);

    for _ in 0..count {
        let key = random.pick(&keys);
        let address = match random.chance(0.8) {
            true => random.pick(&positions.of(key)) / WORD_BITS,
            false => random.below(top + 1),
        };
        let data = random.corner(WORD_BITS).to_u64() as u32;
        match random.below(60) {
            0 => _ = driver.command(Command::Clear, address, data),
            1 | 2 => _ = driver.command(Command::Merge, address, data),
            3 | 4 => _ = driver.command(Command::Write, address, data),
            5 | 6 => _ = driver.command(Command::Or, address, data),
            7..=13 => _ = driver.command(Command::Read, address, data),
            choice => {
                let op = [Query, Insert][choice % 2];
                driver.key(random.below(core.lanes), op, key, Some(random));
            }
        }
    }
    // Keys crowd the pipeline, each straight after one that may have written its word.
    driver.command(Command::Clear, 0, 0);
    for (i, key) in keys.iter().enumerate() {
        for op in [Query, Insert, Query] {
            driver.key(i % core.lanes, op, key, None);
        }
        if i % 8 == 7 {
            driver.command(Command::Read, positions.of(key)[0] / WORD_BITS, 0);
        }
    }
    // The whole image of a small filter, and then the full filter.
    if words <= count {
        (0..words).for_each(|address| _ = driver.command(Command::Read, address, 0));
        (0..words).for_each(|address| _ = driver.command(Command::Write, address, u32::MAX));
        keys[..4].iter().for_each(|key| _ = driver.key(last_lane, Query, key, Some(random)));
    }
}
