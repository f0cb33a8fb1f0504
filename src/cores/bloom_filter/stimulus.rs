use super::{BloomFilter, Command, INSERT, Model, QUERY, Storage};
use crate::blocks::bloom::WORD_BITS;
use crate::cores::bloom_index::stimulus as keys;
use crate::netlist::index_bits;
use crate::{Random, Vectors};

/// Sends keys and commands in an order that fixes their answers, and expects the model's.
pub(super) struct Driver<'a> {
    core: &'a BloomFilter,
    vectors: &'a mut Vectors,
    /// One for each lane, unless the lanes share their flip-flops.
    copies: Vec<Model>,
    /// Each lane's streams, in and out.
    channels: Vec<[String; 2]>,
    /// The lanes that have queried, and that have inserted, since all last waited for each other.
    active: [Vec<usize>; 2],
}

impl<'a> Driver<'a> {
    pub fn new(core: &'a BloomFilter, vectors: &'a mut Vectors) -> Self {
        let copies = if core.storage == Storage::Reg { 1 } else { core.lanes };
        let channels = (0..core.lanes).map(|i| ["key", "result"].map(|name| core.channel(name, i)));
        let (copies, channels) = (vec![core.model(); copies], channels.collect());
        Self { core, vectors, copies, channels, active: Default::default() }
    }

    pub fn key(&mut self, lane: usize, op: u64, key: &[u8], ragged: Option<&mut Random>) {
        let [input, output] = &self.channels[lane];
        self.vectors.wait(input, "rsp");
        // Shared flip-flops show one lane's insert to another's query, so the two must not race.
        if self.core.storage == Storage::Reg {
            for &other in self.active[1 - op as usize].iter().filter(|&&other| other != lane) {
                self.vectors.wait(input, &self.channels[other][1]);
            }
            if !self.active[op as usize].contains(&lane) {
                self.active[op as usize].push(lane);
            }
        }
        keys::send(self.core.indexer(), self.vectors, input, key, &[("op", op)], ragged);
        let copy = lane % self.copies.len();
        let hit = match op {
            INSERT => self.copies[copy].insert(key) && self.core.lanes == 1,
            _ => self.copies[copy].contains(key),
        };
        self.vectors.beat(output).set("hit", hit);
    }

    /// The command goes as soon as the last keys have entered, while they are still in flight.
    pub fn command(&mut self, command: Command, address: usize, data: u32) {
        let joined = |copies: &[Model], address: usize| {
            copies.iter().filter_map(|copy| copy.words.get(address)).fold(0, |all, word| all | word)
        };
        let response = if command == Command::Read { joined(&self.copies, address) } else { 0 };
        let words = if command == Command::Merge { self.core.words() } else { 0 };
        let merged: Vec<u32> = (0..words).map(|address| joined(&self.copies, address)).collect();
        for copy in &mut self.copies {
            match (command, copy.words.get_mut(address)) {
                (Command::Clear, _) => copy.words.fill(0),
                (Command::Merge, _) => copy.words.clone_from(&merged),
                (Command::Write, Some(word)) => *word = data,
                (Command::Or, Some(word)) => *word |= data,
                _ => {}
            }
        }
        self.raw_command(command as u32, address, data, response);
    }

    fn raw_command(&mut self, op: u32, address: usize, data: u32, response: u32) {
        self.channels.iter().for_each(|[input, _]| self.vectors.wait("cmd", input));
        self.vectors.beat("cmd").set("op", op).set("addr", address).set("data", data);
        self.vectors.beat("rsp").set("data", response);
        self.active = Default::default();
    }
}

pub(super) fn write(core: &BloomFilter, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    let keys = keys::keys(core.indexer(), random, count / 2 + 4);
    let (last_lane, words) = (core.lanes - 1, core.words());
    let positions = core.model().positions;

    // A miss in the empty filter, a query straight after its insert, and a second insert.
    for key in &keys[..4] {
        for op in [QUERY, INSERT, QUERY, INSERT] {
            driver.key(0, op, key, Some(random));
        }
    }
    for command in [Command::Merge, Command::Clear] {
        driver.command(command, words - 1, u32::MAX);
        driver.key(last_lane, QUERY, &keys[0], Some(random));
    }
    // A near miss for each position of a key, and then a hit.
    let key = &keys[keys.len() - 1];
    let own = positions.of(key);
    own.iter().for_each(|at| driver.command(Command::Write, at / WORD_BITS, u32::MAX));
    for at in own {
        driver.command(Command::Write, at / WORD_BITS, !(1 << (at % WORD_BITS)));
        driver.key(last_lane, QUERY, key, Some(random));
        driver.command(Command::Or, at / WORD_BITS, 1 << (at % WORD_BITS));
    }
    driver.key(last_lane, QUERY, key, Some(random));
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
            0 => driver.command(Command::Clear, address, data),
            1 | 2 => driver.command(Command::Merge, address, data),
            3 | 4 => driver.command(Command::Write, address, data),
            5 | 6 => driver.command(Command::Or, address, data),
            7..=13 => driver.command(Command::Read, address, data),
            choice => driver.key(random.below(core.lanes), choice as u64 % 2, key, Some(random)),
        }
    }
    // Keys crowd the pipeline, each straight after one that may have written its word.
    driver.command(Command::Clear, 0, 0);
    for (i, key) in keys.iter().enumerate() {
        for op in [QUERY, INSERT, QUERY] {
            driver.key(i % core.lanes, op, key, None);
        }
        if i % 8 == 7 {
            driver.command(Command::Read, positions.of(key)[0] / WORD_BITS, 0);
        }
    }
    // The whole image of a small filter, and then the full filter.
    if words <= count {
        (0..words).for_each(|address| driver.command(Command::Read, address, 0));
        (0..words).for_each(|address| driver.command(Command::Write, address, u32::MAX));
        keys[..4].iter().for_each(|key| driver.key(last_lane, QUERY, key, Some(random)));
    }
}
