//! Turning keys and commands into beats, with the model's answers.

use super::{BloomFilter, Command, Model, Op, Storage};
use crate::cores::bloom_index::driver::send_key;
use crate::netlist::Code;
use crate::{Error, Random, Result, Vectors};

/// Sends keys and commands to a [`BloomFilter`] in an order that fixes their answers, and expects
/// the model's. An ID is given as its bytes, the lowest first.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a BloomFilter,
    pub(super) vectors: &'a mut Vectors,
    /// One for each lane, unless the lanes share their flip-flops.
    copies: Vec<Model>,
    /// Each lane's streams, in and out.
    channels: Vec<[String; 2]>,
    /// The lanes that have queried, and that have inserted, since all last waited for each other.
    active: [Vec<usize>; 2],
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a BloomFilter, vectors: &'a mut Vectors) -> Self {
        let copies = if core.storage == Storage::Reg { 1 } else { core.lanes };
        let channels = (0..core.lanes).map(|i| ["key", "result"].map(|name| core.channel(name, i)));
        let (copies, channels) = (vec![core.model(); copies], channels.collect());
        Self { core, vectors, copies, channels, active: Default::default() }
    }

    /// Adds `key` through `lane`. With one lane, returns whether it already tested positive; with
    /// more, `false`.
    ///
    /// # Errors
    /// If there is no such lane.
    pub fn insert(&mut self, lane: usize, key: &[u8]) -> Result<bool> {
        Ok(self.key(self.checked(lane)?, Op::Insert, key, None))
    }

    /// Whether `key` tests positive in `lane`. A lane with a RAM of its own sees the others' keys only
    /// after a [`Command::Merge`].
    ///
    /// # Errors
    /// If there is no such lane.
    pub fn query(&mut self, lane: usize, key: &[u8]) -> Result<bool> {
        Ok(self.key(self.checked(lane)?, Op::Query, key, None))
    }

    fn checked(&self, lane: usize) -> Result<usize> {
        let lanes = self.core.lanes;
        if lane >= lanes {
            let cause = format!("there is no lane {lane} with lanes = {lanes}");
            return Err(Error::input(cause).with_help("lanes count from 0"));
        }
        Ok(lane)
    }

    pub(super) fn key(
        &mut self,
        lane: usize,
        op: Op,
        key: &[u8],
        noise: Option<&mut Random>,
    ) -> bool {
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
        send_key(self.core.indexer(), self.vectors, input, key, &[("op", op as u64)], noise);
        let copy = lane % self.copies.len();
        let hit = match op {
            Op::Insert => self.copies[copy].insert(key) && self.core.lanes == 1,
            Op::Query => self.copies[copy].contains(key),
        };
        self.vectors.beat(output).set("hit", hit);
        hit
    }

    /// Sends a command as soon as the keys before it have entered. Returns `rsp_data`: the word that
    /// a read asked for, else 0.
    pub fn command(&mut self, command: Command, address: usize, data: u32) -> u32 {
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
        self.raw_command(command.value(), address, data, response);
        response
    }

    /// Sends any code as `cmd_op`, and expects `response`.
    pub(super) fn raw_command(&mut self, op: u32, address: usize, data: u32, response: u32) {
        self.channels.iter().for_each(|[input, _]| self.vectors.wait("cmd", input));
        self.vectors.beat("cmd").set("op", op).set("addr", address).set("data", data);
        self.vectors.beat("rsp").set("data", response);
        self.active = Default::default();
    }
}
