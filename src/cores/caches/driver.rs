//! Requests in, and vectors for every port out.

use super::memory::{BLOCK, Memory};
use super::model::{Effect, Model};
use super::ports::{Ports, Single};
use super::processor::{Answer, Burst, Processor};
use super::request::span;
use super::{CpuPort, ErrorKind, Fault, Op, Request};
use crate::Vectors;
use crate::netlist::Bits;

/// The clocks for which a store can outlast its acknowledgement, if it needs no bus.
const POSTED: usize = 6;
/// The written bytes that a long run keeps at least.
const REMEMBERED: u64 = 1 << 16;

/// Writes the beats of requests to a `data_cache` or a `cam_cache`, on whichever processor ports it
/// has. It plays the memory behind the AXI port, and expects the model's bursts and responses.
///
/// Memory starts as a hash of the address. Loads are expected to give what a flat memory holds,
/// while refills bring what the cache wrote back, so a store that is lost on its way shows.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) ports: Ports<'a>,
    pub(super) processor: Processor,
    /// Once the memory holds this many written bytes, it is time to forget old lines.
    remembers: u64,
    model: Model,
    flat: Memory,
    /// A buffered store has failed since the last flush, clean or invalidation.
    has_lost_store: bool,
    last_error: (ErrorKind, u64),
}

impl<'a> Driver<'a> {
    /// Starts from reset. `core` is a `&DataCache` or a `&CamCache`.
    pub fn new(core: impl Into<Model>, vectors: &'a mut Vectors) -> Self {
        let model: Model = core.into();
        Self {
            processor: Processor::new(model.shape, model.system.clone(), vectors),
            ports: Ports::new(vectors, model.shape.bus()),
            remembers: REMEMBERED,
            model,
            flat: Memory::default(),
            has_lost_store: false,
            last_error: (ErrorKind::None, 0),
        }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Sends a request, and returns the word that is expected of it. With several ports, its
    /// [`core`](Request::core) chooses one. A value that does not fit its port, or an operation that
    /// has none, is reported when the vectors are played.
    pub fn send(&mut self, request: Request) -> u128 {
        self.processor.open(self.ports.vectors, &request);
        let answer = self.serve(request);
        self.processor.single(self.ports.vectors, request, answer);
        answer.word
    }

    /// Keeps a long run's memory flat. Now and then, what has reached memory and left the cache gets
    /// its first contents again.
    pub(super) fn forget_old_lines(&mut self) {
        if self.flat.written() < self.remembers {
            return;
        }
        let (policy, step) = (&self.model.policy, self.model.shape.sizes.line_bytes);
        let is_cached = |block| (0..BLOCK).step_by(step).any(|at| policy.holds(block + at));
        self.flat.forget_shared(&mut self.ports.memory, is_cached);
        self.remembers = REMEMBERED.max(2 * self.flat.written());
    }

    /// Sends loads, or stores, as one burst of a bus port.
    pub(super) fn send_burst(&mut self, burst: Burst, requests: &[Request]) {
        self.processor.open(self.ports.vectors, &requests[0]);
        let beats: Vec<_> =
            requests.iter().map(|&request| (request, self.serve(request))).collect();
        self.processor.burst(self.ports.vectors, burst, &beats);
    }

    /// Plays the memory's side of `request`.
    fn serve(&mut self, request: Request) -> Answer {
        let (shape, Request { address, data, strobes, fault, .. }) = (self.model.shape, request);
        let (bytes, line_bytes) = (shape.data_bits / 8, shape.sizes.line_bytes);
        let op = match request.op {
            Op::Store if !shape.writes && self.model.system.port != CpuPort::Stream => {
                return Answer { word: 0, error: true, info: 0, is_posted: false };
            }
            Op::Store if !shape.writes => Op::Load,
            op => op,
        };
        let effect = self.model.access(request);
        let (error, mut write_fails) = (effect.fails(op, fault), fault == Fault::Write);
        let read_fails = error && !write_fails;
        if effect.uncached || effect.written_through {
            let fails = if op == Op::Load { read_fails } else { std::mem::take(&mut write_fails) };
            self.single(Request { op, ..request }, effect.uncached, fails);
        }
        for &line in &effect.written_back {
            self.write_back(line, std::mem::take(&mut write_fails));
        }
        effect
            .dropped
            .iter()
            .for_each(|&line| self.flat.copy_from(&self.ports.memory, line, line_bytes));
        if effect.refilled {
            let line = address - address % line_bytes as u64;
            self.ports.read(line, fault);
            self.note_error(read_fails, ErrorKind::Refill, line);
        }
        if op == Op::Store && (effect.written_through || !read_fails) {
            self.flat.write(address, bytes, data, strobes);
        }
        let word = if op == Op::Load && !read_fails { self.flat.read(address, bytes) } else { 0 };
        let is_posted = op == Op::Store && !effect.uncached;
        Answer { word, error: self.reported(op, &effect, error), info: effect.info, is_posted }
    }

    /// The error in the response. That of a buffered store waits for a maintenance operation.
    fn reported(&mut self, op: Op, effect: &Effect, error: bool) -> bool {
        if self.model.shape.buffers && effect.written_through {
            self.has_lost_store |= error;
            return false;
        }
        error | (!op.is_access() && std::mem::take(&mut self.has_lost_store))
    }

    fn note_error(&mut self, has_failed: bool, kind: ErrorKind, address: u64) {
        if has_failed {
            self.last_error = (kind, address);
        }
    }

    /// Expects `request` on the bus as one beat.
    fn single(&mut self, request: Request, is_uncached: bool, fails: bool) {
        let (bytes, bus_bytes) = (self.model.shape.data_bits / 8, self.model.shape.bus_bits / 8);
        let (word, lane) = (
            request.address - request.address % bus_bytes as u64,
            request.address as usize % bus_bytes / bytes,
        );
        let is_whole = request.op == Op::Load && request.strobes == 0;
        let strobes = if is_whole { u16::MAX >> (16 - bytes) } else { request.strobes };
        let strobes = u32::from(strobes) << (lane * bytes);
        let (first, size) = if is_uncached { span(strobes, bus_bytes) } else { (0, bus_bytes) };
        let single = Single { address: word + first as u64, bytes: size, is_device: is_uncached };
        if request.op == Op::Load {
            self.ports.read_single(single, fails);
        } else {
            let data = Bits::concat(vec![Bits::new(8 * bytes, request.data); bus_bytes / bytes]);
            self.ports.write_single(single, data, strobes, fails);
        }
        self.note_error(
            fails,
            if is_uncached { ErrorKind::Uncached } else { ErrorKind::WriteBack },
            single.address,
        );
    }

    fn write_back(&mut self, line: u64, fails: bool) {
        let (bytes, line_bytes) =
            (self.model.shape.bus_bits / 8, self.model.shape.sizes.line_bytes);
        let offsets = (0..line_bytes as u64).step_by(bytes);
        let words: Vec<Bits> = offsets.map(|at| self.flat.read_wide(line + at, bytes)).collect();
        self.ports.write_line(line, &words, fails);
        self.note_error(fails, ErrorKind::WriteBack, line);
    }

    /// Reads every counter, once all requests are answered, and expects the model's values. Those
    /// that count clocks only go to the log of `ctr_rdata`.
    pub fn read_counters(&mut self) {
        self.check_counters(false);
    }

    pub(super) fn check_counters(&mut self, then_clear: bool) {
        if self.model.system.bank.events.is_empty() {
            return;
        }
        let swap = if self.model.shape.swaps { self.model.shape.sizes.words() + 2 } else { 0 };
        let rest = swap + if self.model.system.port == CpuPort::Wishbone { POSTED } else { 0 };
        self.ports.read_counters(
            &self.model.system.bank,
            &self.model.policy.directory().tally,
            rest,
        );
        if then_clear {
            self.ports.clear_counters(self.model.policy.tally_mut());
        }
        self.processor.is_held = true;
    }

    pub(super) fn check_last_error(&mut self) {
        self.processor.check_last_error(self.ports.vectors, self.last_error);
    }

    /// Flushes all lines, if a port takes that. Returns whether both memories then hold the same.
    #[must_use]
    pub(super) fn close(&mut self) -> bool {
        if !self.processor.takes(Op::FlushAll) {
            return true;
        }
        self.send(Request::new(Op::FlushAll, 0));
        self.flat.equals(&self.ports.memory)
    }
}
