//! The true path in, and vectors for every port out.

mod port;

use self::port::Port;
use super::{FetchCache, Model, Packet, Resolution};
use crate::Vectors;
use crate::cores::caches::Fault;
use crate::cores::caches::ports::Ports;
use crate::netlist::Bits;

/// Plays the consumer of packets and the memory behind the AXI port, and expects the model's
/// packets and bursts. Memory holds a hash of the address.
///
/// What the predictors learn depends on how fetches and resolves interleave. So a packet is resolved
/// only when the queue is full, which fixes their order whatever the stalls. A value that does not
/// fit its port is reported when the vectors are played.
///
/// With a bus for `cpu_port`, it takes plain addresses through [`load`](Self::load) instead.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a FetchCache,
    model: Model,
    pub(super) ports: Ports<'a>,
    /// What the bus does to the next refill.
    pub(super) fault: Fault,
    port: Port,
}

impl<'a> Driver<'a> {
    /// Starts from reset, and expects packets from `reset_pc` on until the queue is full.
    pub fn new(core: &'a FetchCache, vectors: &'a mut Vectors) -> Self {
        let mut driver = Self::before_fetching(core, vectors);
        driver.fill();
        driver
    }

    /// For a restart that comes while the tables are initialised, before anything is fetched.
    pub(super) fn before_fetching(core: &'a FetchCache, vectors: &'a mut Vectors) -> Self {
        let (port, ports) = (Port::new(core, vectors), Ports::new(vectors, core.bus()));
        Self { core, model: core.model(), ports, fault: Fault::None, port }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The packet that the next resolve is for.
    pub fn oldest(&self) -> Packet {
        self.model.queue[0]
    }

    /// Expects packets until the queue is full.
    fn fill(&mut self) {
        let (bytes, line_bytes) = (self.core.fetch_bytes, self.core.line_bytes as u64);
        while self.model.has_space() {
            let packet = self.model.fetch_packet(self.fault != Fault::None);
            if packet.missed && !self.model.is_uncached(packet.pc) {
                self.ports
                    .read(packet.pc - packet.pc % line_bytes, std::mem::take(&mut self.fault));
            }
            if self.core.has_bus_port() {
                continue;
            }
            let data =
                packet.way.map_or(Bits::zero(0), |_| self.ports.memory.read_wide(packet.pc, bytes));
            let mut beat = self.ports.vectors.beat("pkt");
            beat.set("pc", packet.pc).set("data", data).set("taken", packet.taken);
            beat.set("last", packet.last).set("next", packet.next);
            beat.set("error", packet.way.is_none()).set("info", packet.info);
        }
    }

    /// Resolves the oldest packet once the queue is full.
    pub fn resolve(&mut self, truth: Resolution) {
        self.ports.vectors.wait("res", "pkt");
        self.resolve_freely(truth);
    }

    /// Resolves it as soon as it is delivered. That is sound only while nothing new is learnt.
    pub(super) fn resolve_freely(&mut self, truth: Resolution) {
        let Resolution { kind, taken, last, next } = truth;
        self.ports
            .vectors
            .beat("res")
            .set("kind", kind)
            .set("taken", taken)
            .set("last", last)
            .set("next", next);
        self.model.resolve(truth);
        self.fill();
    }

    /// Starts again at `pc`, once the queue is full. With `invalidate` the cache is emptied first.
    pub fn restart(&mut self, pc: u64, invalidate: bool) {
        self.ports.vectors.barrier("ctl");
        self.ports.vectors.beat("ctl").set("pc", pc).set("invalidate", invalidate);
        self.model.restart(pc, invalidate);
        self.fill();
    }

    /// Reads every counter, once the queue is full, and expects the model's values. Those that
    /// count clocks only go to the log of `ctr_rdata`.
    pub fn read_counters(&mut self) {
        self.check_counters(false);
    }

    pub(super) fn check_counters(&mut self, then_clear: bool) {
        if !self.core.counters {
            return;
        }
        let swap = if self.core.holiswap { self.core.sizes().words() + 2 } else { 0 };
        let filling = if self.core.has_bus_port() { self.port.rest(self.core) } else { 0 };
        self.ports.read_counters(&self.core.bank(), self.model.tally(), swap + filling);
        if then_clear {
            self.ports.clear_counters(self.model.tally());
        }
        match self.core.has_bus_port() {
            true => self.port.hold(),
            false => self.ports.vectors.barrier("res"),
        }
    }
}
