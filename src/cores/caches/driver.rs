//! Requests in, and vectors for every port out.

use super::memory::Memory;
use super::{Fault, Model, Ports, Request};
use crate::Vectors;
use crate::cores::caches::engine::Shape;
use crate::cores::caches::{Event, Op};

/// A cache that takes requests.
pub(crate) trait Requested {
    type Model: Model;

    fn shape(&self) -> Shape;

    /// What it counts, in order of address; nothing if it has no counters.
    fn events(&self) -> Vec<Event>;

    fn model(&self) -> Self::Model;
}

/// Loads are expected to give what a flat memory holds, while refills bring what the cache wrote
/// back. So a store that is lost on its way shows.
pub(crate) struct Driver<'a, M> {
    pub ports: Ports<'a>,
    /// Once the slave holds this many written bytes, further lines are forgotten as they reach it.
    pub remembers: u64,
    model: M,
    shape: Shape,
    events: Vec<Event>,
    flat: Memory,
}

impl<'a, M: Model> Driver<'a, M> {
    pub fn new(core: &impl Requested<Model = M>, vectors: &'a mut Vectors) -> Self {
        let (shape, flat) = (core.shape(), Memory::default());
        let ports = Ports::new(vectors, shape.bus());
        Self { ports, remembers: u64::MAX, model: core.model(), shape, events: core.events(), flat }
    }

    pub fn send(&mut self, request: &Request) {
        let &Request { op, address, data, strobes, fault, .. } = request;
        let (bytes, line_bytes) = (self.shape.bus_bits / 8, self.shape.sizes.line_bytes);
        let mut beat = self.ports.vectors.beat("req");
        beat.set("op", op as u8).set("addr", address).set("wdata", data).set("wstrb", strobes);
        beat.set_optional("pc", request.pc).set_optional("handle", request.handle);
        beat.set_optional("core", request.core);
        drop(beat);

        let op = if op == Op::Store && !self.shape.writes { Op::Load } else { op };
        let effect = self.model.request(&Request { op, ..*request });
        let (error, mut write_fails) = (effect.fails(fault), fault == Fault::Write);
        let read_fails = error && !write_fails;
        if effect.through {
            let word = address - address % bytes as u64;
            self.ports.write(word, &[data], strobes, std::mem::take(&mut write_fails));
        }
        for line in effect.written_back {
            self.write_back(line, std::mem::take(&mut write_fails));
        }
        if effect.refill {
            self.ports.read(address - address % line_bytes as u64, fault);
        }
        if op == Op::Store && (effect.through || !read_fails) {
            self.flat.write(address, bytes, data, strobes);
        }
        let word = if op == Op::Load && !read_fails { self.flat.read(address, bytes) } else { 0 };
        let mut beat = self.ports.vectors.beat("rsp");
        beat.set("rdata", word).set("error", error).set("info", effect.info);
    }

    fn write_back(&mut self, line: u64, fails: bool) {
        let (bytes, line_bytes) = (self.shape.bus_bits / 8, self.shape.sizes.line_bytes);
        let offsets = (0..line_bytes as u64).step_by(bytes);
        let words: Vec<u128> = offsets.map(|at| self.flat.read(line + at, bytes)).collect();
        self.ports.write(line, &words, u16::MAX >> (16 - bytes), fails);
        if self.ports.memory.written() > self.remembers {
            self.ports.memory.forget(line, line_bytes);
            self.flat.forget(line, line_bytes);
        }
    }

    /// Compares every counter with the model's, if there are any, and perhaps zeroes them.
    pub fn check_counters(&mut self, then_clear: bool) {
        if self.events.is_empty() {
            return;
        }
        let sizes = self.shape.sizes;
        let swap = if self.shape.swaps { sizes.words() + 2 } else { 0 };
        self.ports.read_counters(&self.events, sizes.ways, self.model.tally(), swap);
        if then_clear {
            self.ports.clear_counters(self.model.tally());
        }
        self.ports.vectors.barrier("req");
    }

    /// Flushes all lines. Returns whether the slave then holds what the flat memory does.
    #[must_use]
    pub fn close(&mut self) -> bool {
        self.send(&Request { op: Op::FlushAll, ..Request::default() });
        self.flat.equals(&self.ports.memory)
    }
}
