//! The true path in, and vectors for every port out.
//!
//! What the predictors learn depends on how fetches and resolves interleave. So a packet is resolved
//! only when the queue is full, which fixes their order whatever the stalls.

use super::model::FetchModel;
use super::{FetchCache, Resolution};
use crate::Vectors;
use crate::cores::caches::model::{Fault, Ports};
use crate::netlist::Bits;

pub(super) struct Driver<'a> {
    core: &'a FetchCache,
    model: FetchModel,
    pub ports: Ports<'a>,
    /// What the bus does to the next refill.
    pub fault: Fault,
}

impl<'a> Driver<'a> {
    pub fn new(core: &'a FetchCache, vectors: &'a mut Vectors) -> Self {
        let ports = Ports::new(vectors, core.bus());
        Self { core, model: FetchModel::new(core), ports, fault: Fault::None }
    }

    /// Expects packets until the queue is full.
    pub fn fill(&mut self) {
        let (bytes, line_bytes) = (self.core.fetch_bytes, self.core.line_bytes as u64);
        while self.model.queue.len() < self.core.queue_depth {
            let packet = self.model.fetch(self.fault != Fault::None);
            if packet.missed {
                self.ports
                    .read(packet.pc - packet.pc % line_bytes, std::mem::take(&mut self.fault));
            }
            let (start, piece) = (packet.pc - packet.pc % bytes as u64, bytes.min(16));
            let pieces =
                (start..start + bytes as u64).step_by(piece).filter(|_| packet.way.is_some());
            let data = Bits::concat(
                pieces.map(|at| Bits::new(8 * piece, self.ports.memory.read(at, piece))),
            );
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
    pub fn resolve_freely(&mut self, truth: Resolution) {
        let Resolution { kind, taken, last, next } = truth;
        self.ports
            .vectors
            .beat("res")
            .set("kind", kind as u8)
            .set("taken", taken)
            .set("last", last)
            .set("next", next);
        self.model.resolve(truth);
        self.fill();
    }

    /// Starts again at `pc`, once the queue is full.
    pub fn restart(&mut self, pc: u64, invalidate: bool) {
        self.ports.vectors.barrier("ctl");
        self.ports.vectors.beat("ctl").set("pc", pc).set("invalidate", invalidate);
        self.model.restart(pc, invalidate);
        self.fill();
    }

    /// Compares every counter with the model's, if there are any, and perhaps zeroes them.
    pub fn check_counters(&mut self, then_clear: bool) {
        if !self.core.counters {
            return;
        }
        let swap = if self.core.holiswap { self.core.sizes().words() + 2 } else { 0 };
        self.ports.read_counters(&self.core.events(), self.core.ways, self.model.tally(), swap);
        if then_clear {
            self.ports.clear_counters(self.model.tally());
        }
        self.ports.vectors.barrier("res");
    }
}
