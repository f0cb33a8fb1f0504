//! The vectors of the ports that all three caches have: the memory behind AXI, and the counters.

use super::memory::Memory;
use crate::Vectors;
use crate::blocks::axi::Bus;
use crate::blocks::counters::SETTLING;
use crate::cores::caches::{Bank, Fault, Tally};
use crate::netlist::{Bits, clog2};

const OKAY: u8 = 0;
/// SLVERR, and DECERR.
const ERRORS: [u8; 2] = [2, 3];

/// One beat of the bus.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Single {
    pub address: u64,
    pub bytes: usize,
    pub is_device: bool,
}

#[derive(Debug)]
pub(crate) struct Ports<'a> {
    pub vectors: &'a mut Vectors,
    /// What the bus's subordinate holds.
    pub memory: Memory,
    /// Whether the subordinate now and then takes only an address first, or only the data.
    pub staggers_writes: bool,
    bus: Bus,
}

impl<'a> Ports<'a> {
    pub fn new(vectors: &'a mut Vectors, bus: Bus) -> Self {
        Self { vectors, memory: Memory::default(), staggers_writes: false, bus }
    }

    fn address(
        &mut self,
        channel: &str,
        Single { address, bytes, is_device }: Single,
        beats: usize,
    ) {
        let mut beat = self.vectors.beat(channel);
        beat.set("addr", address).set("len", beats - 1);
        for (name, _, value) in self.bus.attributes() {
            beat.set(name, value);
        }
        beat.set("size", clog2(bytes));
        if is_device {
            beat.set("cache", 0u8);
        }
    }

    /// The first beat of the line at `address`.
    fn line(&self, address: u64) -> Single {
        Single { address, bytes: self.bus.data_bits / 8, is_device: false }
    }

    /// Expects a read of the line at `address`, and answers it.
    pub fn read(&mut self, address: u64, fault: Fault) {
        self.read_burst(self.line(address), self.bus.beats(), fault);
    }

    pub fn read_single(&mut self, single: Single, fails: bool) {
        self.read_burst(single, 1, if fails { Fault::Read(0) } else { Fault::None });
    }

    fn read_burst(&mut self, first: Single, beats: usize, fault: Fault) {
        let bytes = self.bus.data_bits / 8;
        self.address("m_axi_ar", first, beats);
        self.vectors.wait("m_axi_r", "m_axi_ar");
        for i in 0..beats {
            let response = match fault {
                Fault::Read(beat) if beat % beats == i => ERRORS[beat % 2],
                _ => OKAY,
            };
            let data = self.memory.read_wide(first.address + (i * bytes) as u64, bytes);
            let mut beat = self.vectors.beat("m_axi_r");
            beat.set("data", data).set("resp", response).set("last", i + 1 == beats).set("id", 0u8);
        }
    }

    /// Expects a write of the line at `address`, and answers it.
    pub fn write_line(&mut self, address: u64, words: &[Bits], fails: bool) {
        self.write_burst(
            self.line(address),
            words,
            u32::MAX >> (32 - self.bus.data_bits / 8),
            fails,
        );
    }

    pub fn write_single(&mut self, single: Single, word: Bits, strobes: u32, fails: bool) {
        self.write_burst(single, &[word], strobes, fails);
    }

    fn write_burst(&mut self, first: Single, words: &[Bits], strobes: u32, fails: bool) {
        let (bursts, sent) = (self.vectors.count("m_axi_aw"), self.vectors.count("m_axi_w"));
        match bursts % 3 {
            1 if self.staggers_writes => self.vectors.wait_for("m_axi_aw", "m_axi_w", sent + 1),
            2 if self.staggers_writes => self.vectors.wait_for("m_axi_w", "m_axi_aw", bursts + 1),
            _ => {}
        }
        self.address("m_axi_aw", first, words.len());
        let bytes = self.bus.data_bits / 8;
        for (i, word) in words.iter().enumerate() {
            self.memory.write_wide(first.address + (i * bytes) as u64, word, strobes);
            let mut beat = self.vectors.beat("m_axi_w");
            beat.set("data", word).set("strb", strobes).set("last", i + 1 == words.len());
        }
        self.vectors.wait("m_axi_b", "m_axi_aw");
        self.vectors.wait("m_axi_b", "m_axi_w");
        let response = if fails { ERRORS[bursts as usize % 2] } else { OKAY };
        self.vectors.beat("m_axi_b").set("resp", response).set("id", 0u8);
    }

    /// Reads every counter, once all beats so far have moved and the cache has had `rest` clocks
    /// to fall idle. Those that count clocks are not compared.
    pub fn read_counters(&mut self, bank: &Bank, tally: &Tally, rest: usize) {
        self.vectors.barrier("ctr_addr");
        self.vectors.delay("ctr_addr", (rest + SETTLING) as u32);
        for (address, counter) in bank.counters().enumerate() {
            self.vectors.wait("ctr_addr", "ctr_rdata");
            self.vectors.beat("ctr_addr").set("ctr_addr", address);
            self.vectors.wait("ctr_rdata", "ctr_addr");
            self.vectors.comment("ctr_rdata", &counter.0.to_string());
            let mut beat = self.vectors.beat("ctr_rdata");
            match bank.value(tally, counter) {
                None => beat.skip("ctr_rdata"),
                Some(value) => beat.set("ctr_rdata", value),
            };
        }
    }

    /// Zeroes the counters, after they have been read.
    pub fn clear_counters(&mut self, tally: &mut Tally) {
        self.vectors.wait("ctr_clear", "ctr_rdata");
        for level in [true, false] {
            self.vectors.beat("ctr_clear").set("ctr_clear", level);
        }
        *tally = Tally::default();
    }
}
