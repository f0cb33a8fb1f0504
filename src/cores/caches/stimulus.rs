//! Test traffic for the caches that take requests: a few sets, each with more lines than ways.

use super::driver::Driver;
use super::model::Model;
use super::processor::{Burst, Order};
use super::{CpuPort, Fault, Geometry, Op, Place, Request, System};
use crate::{Random, Vectors};

/// No AXI4 burst crosses a multiple of this.
const PAGE: u64 = 4096;

/// What a core's policies need in order to act.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// The hits in a row that make a line hot.
    pub streak: usize,

    /// The low bits of a tag that are compared early.
    pub partial_bits: usize,
}

struct Traffic<'a> {
    driver: Driver<'a>,
    random: &'a mut Random,
    sizes: Geometry,
    system: System,
    word_bits: usize,
    needs: Needs,
    sets: Vec<usize>,
    /// The first `ways + 1` share their partial bits, as far as there are enough tags.
    tags: Vec<u64>,
    pcs: Vec<u64>,
    last: Request,
}

impl Traffic<'_> {
    fn address(&mut self, set: usize, tag: usize) -> u64 {
        let place = Place { set: self.sets[set], tag: self.tags[tag] };
        self.sizes.address(place) + self.random.below(self.sizes.line_bytes) as u64
    }

    /// Sends a request with the hints of the last one.
    fn send(&mut self, op: Op, address: u64, fault: Fault) {
        let request = self.request(op, address, fault);
        if self.driver.processor.takes(op) {
            self.driver.send(request);
        }
    }

    fn request(&mut self, op: Op, address: u64, fault: Fault) -> Request {
        let data = self.random.bits(self.word_bits).to_u128();
        let strobes = self.random.corner(self.word_bits / 8).to_u64() as u16;
        self.last = Request { op, address, data, strobes, fault, ..self.last };
        self.last
    }

    /// An address at or near an end of an uncached range, on either side of it.
    fn near_uncached(&mut self) -> u64 {
        let range = self.random.pick(&self.system.uncached).clone();
        let (edge, reach) =
            (*self.random.pick(&[*range.start(), *range.end()]), self.sizes.line_bytes);
        let address =
            edge.wrapping_add(self.random.below(2 * reach) as u64).wrapping_sub(reach as u64);
        address & u64::MAX >> (64 - self.sizes.addr_bits)
    }

    /// A burst of loads or of stores from about `address`, if the port has bursts.
    ///
    /// A Wishbone port reads ahead, so its counters are foreseeable only if `is_exact`: the burst then
    /// ends where the port stops.
    fn burst(&mut self, address: u64, is_exact: bool) {
        let (bytes, line) = (self.word_bits as u64 / 8, self.sizes.line_bytes as u64);
        let (op, is_axi) = (
            *self.random.pick(&[Op::Load, Op::Load, Op::Store]),
            self.system.port == CpuPort::Axi4,
        );
        let orders = [Order::Incrementing, Order::Incrementing, Order::Wrapping, Order::Fixed];
        let order = orders[self.random.below(if is_axi { 4 } else { 3 })];
        let size =
            if is_axi { bytes >> self.random.below(bytes.ilog2() as usize + 1) } else { bytes };
        let mut start =
            if is_axi && order != Order::Wrapping { address } else { address - address % size };
        let mut count = match order {
            Order::Wrapping => (if is_axi { 2 } else { 4 }) << self.random.below(3),
            _ => self.random.within(1..=12) as u64,
        };
        let block = match order {
            Order::Wrapping => count * size,
            _ => PAGE.min(u64::MAX >> (64 - self.sizes.addr_bits) | 1).next_power_of_two(),
        };
        if is_exact && !is_axi && order == Order::Wrapping {
            start -= start % block.min(line);
        } else if is_exact && !is_axi {
            count = ((start % line + count * size).next_multiple_of(line) - start % line) / size;
        }
        if order == Order::Incrementing {
            count = count.min((block - start % block).div_ceil(size));
        }
        if self.system.port == CpuPort::Stream || block.ilog2() as usize > self.sizes.addr_bits {
            return;
        }
        let beat = |number: u64| {
            let moved =
                start - start % block + (start % block - start % size + number * size) % block;
            let address = if number == 0 || order == Order::Fixed { start } else { moved };
            let named =
                (1u32 << ((address - address % size) % bytes + size)) - (1 << (address % bytes));
            let request = self.request(op, address, Fault::None);
            let kept = if op == Op::Store || !is_axi { request.strobes } else { u16::MAX };
            Request { strobes: kept & named as u16, ..request }
        };
        let requests: Vec<Request> = (0..count).map(beat).collect();
        let id = self.random.bits(self.system.id_bits).to_u64();
        self.driver.send_burst(Burst { order, beat_bytes: size as usize, id }, &requests);
    }

    /// Sends each of `ops` to one word of a line of the first set.
    fn visit(&mut self, tag: usize, ops: &[Op]) {
        let address = self.address(0, tag);
        ops.iter().for_each(|&op| self.send(op, address, Fault::None));
    }

    fn corners(&mut self) {
        use Op::{FlushAll, FlushLine, Load, Store};
        let ways = self.sizes.ways;
        self.visit(0, &[Load, Load, Load, Store, Load, Store, Store, Load, FlushLine, Load]);
        // Two lines that fight over one home way; then cycles that fit the set, and that do not.
        (0..14).for_each(|i| self.visit(i % 2, &[Load]));
        (0..2 * ways).for_each(|i| self.visit(i % ways, &[if i % 3 == 0 { Store } else { Load }]));
        (0..ways + 3).for_each(|i| self.visit((ways + i) % (ways + 1), &[Load]));
        // The newest of lines with equal partial tags leaves, and an older one takes over.
        self.visit(1, &[FlushLine, FlushLine]);
        [0, 1, 0].into_iter().for_each(|tag| self.visit(tag, &[Load]));
        // Each of two dirty lines gets hot, with a request right behind its swap.
        for tag in [1, 0] {
            (0..self.needs.streak).for_each(|i| self.visit(tag, &[[Load, Load, Store][i % 3]]));
        }
        // Errors in a refill's first and last beat, in a write-back, and in a flush.
        let faults = [Fault::Read(0), Fault::Read(usize::MAX), Fault::Write];
        (0..ways).for_each(|tag| self.visit(tag, &[Store]));
        for (i, fault) in faults.into_iter().rev().chain(faults).enumerate() {
            let address = self.address(0, ways + i % 3);
            self.send(if i % 2 == 0 { Store } else { Load }, address, fault);
            self.send(Load, address, Fault::None);
        }
        self.send(FlushAll, 0, Fault::Write);
        self.driver.check_last_error();
    }

    /// What the keys for a system add, with a store before each thing that must wait for it.
    fn system_corners(&mut self) {
        use Op::{CleanAll, CleanLine, InvalidateAll, InvalidateLine, Load, Store};
        if self.driver.processor.takes(CleanLine) {
            for op in [CleanLine, InvalidateLine, CleanAll, InvalidateAll] {
                self.visit(1, &[Load, Store]);
                self.visit(0, &[Load, Store, op, op, Load]);
                self.visit(1, &[Load]);
            }
        }
        let faults = [Fault::None, Fault::Read(0), Fault::Write];
        for number in 0..12 * self.system.uncached.len().min(1) {
            self.visit(0, &[Store]);
            let address = self.near_uncached();
            self.send([Store, Load][number % 2], address, faults[number % 3]);
            self.driver.check_last_error();
        }
    }

    fn step(&mut self) {
        let random = &mut *self.random;
        if random.chance(0.5) {
            (self.last.pc, self.last.handle) = (*random.pick(&self.pcs), *random.pick(&self.pcs));
        }
        if random.chance(0.3) {
            self.last.core = random.below(self.driver.model().shape.cores.max(self.system.ports));
        }
        let maintains = self.driver.processor.takes(Op::CleanLine);
        let op = match random.below(200) {
            0 if maintains => *random.pick(&[Op::FlushAll, Op::CleanAll, Op::InvalidateAll]),
            0 => Op::FlushAll,
            1..=3 if maintains => Op::CleanLine,
            4..=6 if maintains => Op::InvalidateLine,
            1..=8 => Op::FlushLine,
            9..=60 => Op::Store,
            _ => Op::Load,
        };
        let fault = match random.below(30) {
            0 => Fault::Read(random.below(256)),
            1 => Fault::Write,
            _ => Fault::None,
        };
        let set = if random.chance(0.7) { 0 } else { random.below(self.sets.len()) };
        let reach = *random.pick(&[2, 3, self.sizes.ways, self.tags.len()]);
        let tag = self.tags.len() - 1 - random.below(reach);
        let address = if random.chance(0.3) { self.last.address } else { self.address(set, tag) };
        let is_near = !self.system.uncached.is_empty() && self.random.chance(0.15);
        let address = if is_near { self.near_uncached() } else { address };
        match self.system.port != CpuPort::Stream && self.random.chance(0.25) {
            true => self.burst(address, true),
            false => self.send(op, address, fault),
        }
    }
}

pub(crate) fn write(
    model: Model,
    needs: Needs,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let (shape, sizes) = (model.shape, model.shape.sizes);
    let (tag_bits, partial) = (sizes.tag_bits(), needs.partial_bits.min(8));
    let low = random.word() % (1 << partial);
    let alike = (0..=sizes.ways as u64).map(|i| i << partial | low);
    let mut tags: Vec<u64> = alike.collect();
    tags.extend((0..sizes.ways + 2).map(|i| match i % 3 {
        0 => random.corner(tag_bits).to_u64(),
        1 => low ^ 1 << random.below(tag_bits),
        _ => random.below(16) as u64,
    }));
    tags.iter_mut().for_each(|tag| *tag &= u64::MAX >> (64 - tag_bits));
    let mut traffic = Traffic {
        system: model.system.clone(),
        driver: Driver::new(model, vectors),
        sets: vec![random.below(sizes.sets), sizes.sets - 1, 0],
        pcs: (0..5).map(|_| random.bits(sizes.addr_bits).to_u64()).collect(),
        random,
        sizes,
        word_bits: shape.data_bits,
        needs,
        tags,
        last: Request::load(0),
    };
    traffic.driver.ports.staggers_writes = true;
    traffic.corners();
    traffic.system_corners();
    traffic.driver.check_counters(true);
    (0..count).for_each(|_| traffic.step());
    assert!(traffic.driver.close(), "the model has lost a store");
    traffic.driver.check_counters(false);
    traffic.driver.check_last_error();
    // How far a port reads ahead depends on timing, and so would the swaps that this brings.
    if traffic.system.port == CpuPort::Wishbone && !shape.swaps {
        for number in 0..count / 4 + 4 {
            let address = traffic.address(number % 2, number % 3);
            traffic.burst(address, false);
        }
    }
}
