//! A bench whose consumer and memory answer what the unit does, at any pace.
//!
//! It has no model of the predictors. What is delivered must be right under any timing, and the
//! predictions are judged afterwards, from its log.

use std::collections::VecDeque;

use super::program::Program;
use super::{Branch, FetchCache, FetchCacheBuilder, FilterPolicy, InfoBit, Resolution, WayPolicy};
use crate::cores::caches::memory::Memory;
use crate::netlist::{Bits, Interpreter};
use crate::{Design, Random};

/// A packet of the true path.
#[derive(Clone, Copy, Debug)]
struct Logged {
    clock: usize,
    pc: u64,
    next: u64,
    info: u64,
    was_right: bool,
}

struct Bench<'a> {
    core: &'a FetchCache,
    sim: Interpreter,
    random: Random,
    /// The chance that the consumer, or the memory, is willing on a clock.
    pace: f64,
    memory: Memory,
    /// The addresses of the beats that the memory owes.
    owed: VecDeque<u64>,
    offers_beat: bool,
}

impl<'a> Bench<'a> {
    fn new(core: &'a FetchCache, pace: f64) -> Self {
        let mut sim = Interpreter::new(&Design::new("unit", core.clone()).module().unwrap());
        sim.reset();
        let (random, memory, owed) = (Random::new(7), Memory::default(), VecDeque::new());
        Self { core, sim, random, pace, memory, owed, offers_beat: false }
    }

    fn get(&mut self, port: &str) -> u64 {
        self.sim.get(port).unwrap().to_u64()
    }

    fn set(&mut self, port: &str, value: impl Into<Bits>) {
        self.sim.set(port, value).unwrap();
    }

    fn is_willing(&mut self) -> bool {
        self.random.chance(self.pace)
    }

    /// Plays the memory's part of a clock, and ends that.
    fn tick(&mut self) {
        let (bytes, takes_address) = (self.core.bus_bits / 8, self.is_willing());
        self.offers_beat |= !self.owed.is_empty() && self.is_willing();
        self.set("m_axi_arready", takes_address);
        self.set("m_axi_rvalid", self.offers_beat);
        self.set("m_axi_rdata", self.memory.read_wide(*self.owed.front().unwrap_or(&0), bytes));
        if self.offers_beat && self.get("m_axi_rready") == 1 {
            self.owed.pop_front();
            self.offers_beat = false;
        }
        if takes_address && self.get("m_axi_arvalid") == 1 {
            let first = self.get("m_axi_araddr");
            let beats = 0..=self.get("m_axi_arlen");
            self.owed.extend(beats.map(|beat| first + beat * bytes as u64));
        }
        self.sim.tick();
    }

    /// Runs `path` from `start`, and checks every packet and every squash.
    fn follow(&mut self, start: u64, path: &[Resolution]) -> Vec<Logged> {
        let (bytes, mut log) = (self.core.fetch_bytes, Vec::new());
        let (mut delivered, mut expected, mut squashes) = (VecDeque::new(), start, false);
        self.set("ctl_pc", start);
        for clock in 0..200 * path.len() + 1000 {
            let Some(&truth) = path.get(log.len()) else { return log };
            let takes_packet = self.is_willing();
            let resolves = !delivered.is_empty() && self.is_willing();
            self.set("ctl_valid", clock == 0);
            self.set("pkt_ready", takes_packet);
            self.set("res_valid", resolves);
            self.set("res_kind", truth.kind);
            self.set("res_taken", truth.taken);
            self.set("res_last", truth.last);
            self.set("res_next", truth.next);
            assert_eq!(self.get("squash") == 1, std::mem::replace(&mut squashes, clock == 0));
            if takes_packet && self.get("pkt_valid") == 1 {
                let [pc, next, info] = ["pkt_pc", "pkt_next", "pkt_info"].map(|it| self.get(it));
                assert_eq!(pc, std::mem::replace(&mut expected, next), "{:?}", self.core);
                assert_eq!(self.sim.get("pkt_data").unwrap(), self.memory.read_wide(pc, bytes));
                delivered.push_back(Logged { clock, pc, next, info, was_right: true });
                assert!(delivered.len() <= self.core.queue_depth);
            }
            if resolves && self.get("res_ready") == 1 {
                let packet = delivered.pop_front().unwrap();
                assert_eq!(
                    packet.pc,
                    log.len().checked_sub(1).map_or(start, |last| path[last].next)
                );
                squashes = packet.next != truth.next;
                log.push(Logged { was_right: !squashes, ..packet });
                if squashes {
                    delivered.clear();
                    expected = truth.next;
                }
            }
            self.tick();
        }
        panic!("{:?} stopped after {} packets", self.core, log.len());
    }

    /// Reads `addresses` on Wishbone, in bursts where they follow each other. Returns each one's clock.
    fn read(&mut self, addresses: &[u64]) -> Vec<usize> {
        let mut clocks = Vec::new();
        self.set("cpu_wb_cyc", true);
        self.set("cpu_wb_stb", true);
        for clock in 0..200 * addresses.len() + 1000 {
            let Some(&address) = addresses.get(clocks.len()) else { return clocks };
            let goes_on = addresses.get(clocks.len() + 1) == Some(&(address + 4));
            self.set("cpu_wb_adr", address / 4);
            self.set("cpu_wb_cti", if goes_on { 0b010u8 } else { 0b111 });
            if self.get("cpu_wb_ack") == 1 {
                assert_eq!(u128::from(self.get("cpu_wb_dat_r")), self.memory.read(address, 4));
                clocks.push(clock);
            }
            self.tick();
        }
        panic!("{:?} stopped after {} words", self.core, clocks.len());
    }
}

fn small(latency: usize) -> FetchCacheBuilder {
    let cache =
        FetchCache::builder().size_bytes(1024).addr_bits(16).fetch_bytes(8).latency(latency);
    cache.btb_entries(16).direction_entries(64).queue_depth(4).counters(false)
}

/// Every policy, at both latencies.
fn variants() -> impl Iterator<Item = FetchCacheBuilder> {
    [1, 2].into_iter().flat_map(|latency| {
        let with = |policy| small(latency).way_policy(policy);
        [
            with(WayPolicy::WpBtb).btb_entries(512),
            with(WayPolicy::Parallel).btb_ways(1).filter(FilterPolicy::Cep).filter_bytes(32),
            with(WayPolicy::Mru).holiswap(true).epoch(8),
            with(WayPolicy::Sawp).sawp_entries(16).filter(FilterPolicy::Nfp).filter_bytes(64),
            with(WayPolicy::Footprint).queue_depth(7),
        ]
    })
}

fn random_path(core: &FetchCache, seed: u64) -> (u64, Vec<Resolution>) {
    let mut random = Random::new(seed);
    let mut program = Program::new(core, &mut random);
    (program.pc, (0..300).map(|_| program.step()).collect())
}

#[test]
fn what_is_delivered_is_right_at_any_pace() {
    for (core, seed) in variants().map(|it| it.build().unwrap()).zip(1..) {
        let (start, path) = random_path(&core, seed);
        for pace in [1.0, 0.7, 0.3] {
            assert_eq!(Bench::new(&core, pace).follow(start, &path).len(), path.len());
        }
    }
}

#[test]
fn a_bus_port_gives_the_right_words_at_any_pace() {
    for (core, seed) in variants().zip(1..) {
        let core = core.cpu_port(super::CpuPort::Wishbone).build().unwrap();
        let (_, path) = random_path(&core, seed);
        let words =
            path.iter().flat_map(|step| (step.next / 4..=(step.next / 4) | 1).map(|it| 4 * it));
        let words: Vec<u64> = words.collect();
        for pace in [1.0, 0.4] {
            assert_eq!(Bench::new(&core, pace).read(&words).len(), words.len());
        }
    }
}

/// Laps of a loop of six blocks from 0x100.
fn laps(count: usize) -> Vec<Resolution> {
    let fall = |block: u64| Resolution {
        kind: Branch::None,
        taken: false,
        last: 7,
        next: 0x100 + 8 * block,
    };
    let back = Resolution { kind: Branch::Conditional, taken: true, last: 7, next: 0x100 };
    (1..6).map(fall).chain([back]).collect::<Vec<_>>().repeat(count)
}

#[test]
fn a_loop_is_learnt_and_its_branch_costs_what_the_latency_says() {
    for latency in [1, 2] {
        let core = small(latency).build().unwrap();
        let log = Bench::new(&core, 1.0).follow(0x100, &laps(14));
        // The first lap cannot know of the branch.
        let after = log[6].clock - log[5].clock;
        assert_eq!((log[5].was_right, after), (false, 3 + latency));
        let last = &log[log.len() - 13..];
        let gaps: Vec<usize> = last.windows(2).map(|pair| pair[1].clock - pair[0].clock).collect();
        assert_eq!(gaps, [latency, 1, 1, 1, 1, 1].repeat(2));
        for packet in last {
            let mask = packet.info >> (InfoBit::SecondProbe as usize + 1 + 2);
            assert!(packet.was_right && mask.is_power_of_two(), "{packet:?}");
        }
    }
}

#[test]
fn a_burst_on_a_learnt_path_takes_a_word_a_clock() {
    for latency in [1, 2] {
        let core =
            small(latency).cpu_port(super::CpuPort::Wishbone).fetch_bytes(4).build().unwrap();
        let line: Vec<u64> = (0x100..0x120).step_by(4).collect();
        let clocks = Bench::new(&core, 1.0).read(&line.repeat(14));
        let last = &clocks[clocks.len() - 9..];
        let gaps: Vec<usize> = last.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert_eq!(gaps, [2, 1, 1, 1, 1, 1, 1, 1]);
    }
}
