//! The driver's side of a bus port: plain addresses in, and words out.

use super::Driver;
use crate::Vectors;
use crate::cores::caches::fetch_cache::{FetchCache, WORD_BITS};
use crate::cores::caches::ports::Single;
use crate::cores::caches::processor::{Answer, Burst, Order, Processor};
use crate::cores::caches::request::span;
use crate::cores::caches::{ErrorKind, Event, Fault, Op, Request};

const WORD_BYTES: usize = WORD_BITS / 8;

#[derive(Debug)]
pub(super) struct Port {
    processor: Processor,
    /// The clocks that the unit may need before it fetches again: to clear its tables, or its lines.
    clearing: usize,
    /// The oldest packet's error has been reported, so its block is fetched again.
    is_spoilt: bool,
    last_error: (ErrorKind, u64),
}

impl Port {
    pub fn new(core: &FetchCache, vectors: &Vectors) -> Self {
        Self {
            processor: Processor::new(core.port_shape(), core.system(), vectors),
            clearing: core.deepest(),
            is_spoilt: false,
            last_error: (ErrorKind::None, 0),
        }
    }

    /// The clocks from the last beat until the queue is surely full.
    pub fn rest(&mut self, core: &FetchCache) -> usize {
        core.filling() + std::mem::take(&mut self.clearing)
    }

    /// Makes the next request wait for every channel.
    pub fn hold(&mut self) {
        self.processor.is_held = true;
    }
}

impl Driver<'_> {
    /// Reads the word at `address` through a bus port, and returns what is expected of it.
    pub fn load(&mut self, address: u64) -> u32 {
        self.exchange(Request::load(address)).word as u32
    }

    pub(in super::super) fn send(&mut self, request: Request) {
        self.exchange(request);
    }

    pub(in super::super) fn is_maintained(&self) -> bool {
        self.port.processor.has_control
    }

    /// Reads these neighbouring words of one block as a burst.
    pub(in super::super) fn load_burst(&mut self, addresses: &[u64], id: u64) {
        // An error would end the block, and so make the burst's later beats resolve.
        let first = Request::load(addresses[0]);
        if self.exchange(first).error || self.model.is_uncached(first.address) {
            return;
        }
        self.port.processor.open(self.ports.vectors, &first);
        let beats: Vec<_> = addresses
            .iter()
            .map(|&at| (Request::load(at), self.serve(Request::load(at))))
            .collect();
        let burst = Burst { order: Order::Incrementing, beat_bytes: WORD_BYTES, id };
        self.port.processor.burst(self.ports.vectors, burst, &beats);
    }

    fn exchange(&mut self, request: Request) -> Answer {
        if request.op != Op::Load || !self.stays(request.address) {
            self.port.processor.idle = self.port.rest(self.core);
            self.port.hold();
        }
        self.port.processor.open(self.ports.vectors, &request);
        let answer = self.serve(request);
        self.port.processor.single(self.ports.vectors, request, answer);
        answer
    }

    /// Whether the oldest packet serves `address`.
    fn stays(&self, address: u64) -> bool {
        let block = |address| address / self.core.fetch_bytes as u64;
        block(address) == block(self.oldest().pc)
            && !self.port.is_spoilt
            && !self.model.is_uncached(address)
    }

    /// Plays the memory's side of `request`.
    fn serve(&mut self, Request { op, address, strobes, .. }: Request) -> Answer {
        let error = match op {
            Op::Load if self.model.is_uncached(address) => self.bypass(address, strobes),
            Op::Load => self.follow(address),
            Op::Store => true,
            _ => {
                let start = self.oldest().pc & !(self.core.fetch_bytes as u64 - 1);
                self.model.restart(start, true);
                self.fill();
                (self.port.is_spoilt, self.port.clearing) = (false, self.core.cache_depth());
                false
            }
        };
        let has_word = op == Op::Load && !error;
        let word = if has_word { self.ports.memory.read(address, WORD_BYTES) } else { 0 };
        Answer { word, error, info: 0, is_posted: false }
    }

    /// Makes the oldest packet that of `address`. Returns whether its refill failed.
    fn follow(&mut self, address: u64) -> bool {
        if !self.stays(address) {
            self.model.resolve(self.model.departure(address));
            self.fill();
        }
        self.port.is_spoilt = self.oldest().way.is_none();
        if self.port.is_spoilt {
            let line = address - address % self.core.line_bytes as u64;
            self.port.last_error = (ErrorKind::Refill, line);
        }
        self.port.is_spoilt
    }

    /// Expects one beat of the bus. Returns whether it fails.
    fn bypass(&mut self, address: u64, strobes: u16) -> bool {
        let (first, bytes) = span(strobes.into(), WORD_BYTES);
        let address = address - address % WORD_BYTES as u64 + first as u64;
        let fails = std::mem::take(&mut self.fault) != Fault::None;
        self.ports.read_single(Single { address, bytes, is_device: true }, fails);
        self.model.tally().count(Event::Uncached);
        if fails {
            self.port.last_error = (ErrorKind::Uncached, address);
        }
        fails
    }

    pub(in super::super) fn check_last_error(&mut self) {
        self.port.processor.check_last_error(self.ports.vectors, self.port.last_error);
    }
}
