//! Test traffic for the caches that take requests: a few sets, each with more lines than ways.

use super::driver::Driver;
use super::model::Model;
use super::{Fault, Geometry, Op, Place, Request};
use crate::{Random, Vectors};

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
        let data = self.random.bits(self.word_bits).to_u128();
        let strobes = self.random.corner(self.word_bits / 8).to_u64() as u16;
        self.last = Request { op, address, data, strobes, fault, ..self.last };
        self.driver.send(self.last);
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
    }

    fn step(&mut self) {
        let random = &mut *self.random;
        if random.chance(0.5) {
            (self.last.pc, self.last.handle) = (*random.pick(&self.pcs), *random.pick(&self.pcs));
        }
        if random.chance(0.3) {
            self.last.core = random.below(self.driver.model().shape.cores);
        }
        let op = match random.below(200) {
            0 => Op::FlushAll,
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
        self.send(op, address, fault);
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
        driver: Driver::new(model, vectors),
        sets: vec![random.below(sizes.sets), sizes.sets - 1, 0],
        pcs: (0..5).map(|_| random.bits(sizes.addr_bits).to_u64()).collect(),
        random,
        sizes,
        word_bits: shape.bus_bits,
        needs,
        tags,
        last: Request::load(0),
    };
    traffic.driver.ports.staggers_writes = true;
    traffic.corners();
    traffic.driver.check_counters(true);
    (0..count).for_each(|_| traffic.step());
    assert!(traffic.driver.close(), "the model has lost a store");
    traffic.driver.check_counters(false);
}
