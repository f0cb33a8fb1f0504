//! Requests in, and vectors for every port out.

use super::memory::Memory;
use super::model::Model;
use super::ports::Ports;
use super::{Fault, Op, Request};
use crate::Vectors;

/// Writes the beats of requests to a `data_cache` or a `cam_cache`. It plays the memory behind the
/// AXI port, and expects the model's bursts and responses.
///
/// Memory starts as a hash of the address. Loads are expected to give what a flat memory holds,
/// while refills bring what the cache wrote back, so a store that is lost on its way shows.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) ports: Ports<'a>,
    /// Once the memory holds this many written bytes, further lines are forgotten as they reach it.
    pub(super) remembers: u64,
    model: Model,
    flat: Memory,
}

impl<'a> Driver<'a> {
    /// Starts from reset. `core` is a `&DataCache` or a `&CamCache`.
    pub fn new(core: impl Into<Model>, vectors: &'a mut Vectors) -> Self {
        let model: Model = core.into();
        let ports = Ports::new(vectors, model.shape.bus());
        Self { ports, remembers: u64::MAX, model, flat: Memory::default() }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Sends a request, and returns the `rsp_rdata` that is expected. A value that does not fit its
    /// port is reported when the vectors are played.
    pub fn send(&mut self, request: Request) -> u128 {
        let Request { op, address, data, strobes, fault, .. } = request;
        let (bytes, line_bytes) =
            (self.model.shape.bus_bits / 8, self.model.shape.sizes.line_bytes);
        let mut beat = self.ports.vectors.beat("req");
        beat.set("op", op).set("addr", address).set("wdata", data).set("wstrb", strobes);
        beat.set_optional("pc", request.pc).set_optional("handle", request.handle);
        beat.set_optional("core", request.core);
        drop(beat);

        let op = if op == Op::Store && !self.model.shape.writes { Op::Load } else { op };
        let effect = self.model.access(request);
        let (error, mut write_fails) = (effect.fails(fault), fault == Fault::Write);
        let read_fails = error && !write_fails;
        if effect.written_through {
            let word = address - address % bytes as u64;
            self.ports.write(word, &[data], strobes, std::mem::take(&mut write_fails));
        }
        for line in effect.written_back {
            self.write_back(line, std::mem::take(&mut write_fails));
        }
        if effect.refilled {
            self.ports.read(address - address % line_bytes as u64, fault);
        }
        if op == Op::Store && (effect.written_through || !read_fails) {
            self.flat.write(address, bytes, data, strobes);
        }
        let word = if op == Op::Load && !read_fails { self.flat.read(address, bytes) } else { 0 };
        let mut beat = self.ports.vectors.beat("rsp");
        beat.set("rdata", word).set("error", error).set("info", effect.info);
        word
    }

    fn write_back(&mut self, line: u64, fails: bool) {
        let (bytes, line_bytes) =
            (self.model.shape.bus_bits / 8, self.model.shape.sizes.line_bytes);
        let offsets = (0..line_bytes as u64).step_by(bytes);
        let words: Vec<u128> = offsets.map(|at| self.flat.read(line + at, bytes)).collect();
        self.ports.write(line, &words, u16::MAX >> (16 - bytes), fails);
        if self.ports.memory.written() > self.remembers {
            self.ports.memory.forget(line, line_bytes);
            self.flat.forget(line, line_bytes);
        }
    }

    /// Reads every counter, once all requests are answered, and expects the model's values. Those
    /// that count clocks only go to the log of `ctr_rdata`.
    pub fn read_counters(&mut self) {
        self.check_counters(false);
    }

    pub(super) fn check_counters(&mut self, then_clear: bool) {
        if self.model.events.is_empty() {
            return;
        }
        let sizes = self.model.shape.sizes;
        let swap = if self.model.shape.swaps { sizes.words() + 2 } else { 0 };
        self.ports.read_counters(&self.model.events, sizes.ways, self.model.policy.tally(), swap);
        if then_clear {
            self.ports.clear_counters(self.model.policy.tally_mut());
        }
        self.ports.vectors.barrier("req");
    }

    /// Flushes all lines. Returns whether both memories then hold the same.
    #[must_use]
    pub(super) fn close(&mut self) -> bool {
        self.send(Request::new(Op::FlushAll, 0));
        self.flat.equals(&self.ports.memory)
    }
}
