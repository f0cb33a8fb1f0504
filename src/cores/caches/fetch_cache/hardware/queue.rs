//! The packets that have been delivered and not yet resolved.

use super::front::Front;
use crate::cores::caches::fetch_cache::FetchCache;
use crate::netlist::{Builder, Collision, Signal, Stream, clog2, count_bits, index_bits, mux, net};

/// A resolve, on the clock after its beat. All but the first two hold until the next resolve.
#[derive(Clone, Copy)]
pub(super) struct Resolved {
    pub valid: Signal,
    pub mispredicted: Signal,
    pub kind: Signal,
    pub taken: Signal,
    pub last: Signal,
    pub next: Signal,
    pub pc: Signal,
}

impl Resolved {
    /// The same, a clock later.
    pub fn delayed(self, m: &Builder) -> Self {
        let [valid, mispredicted] = [("valid", self.valid), ("mispredicted", self.mispredicted)]
            .map(|(name, flag)| {
                let late = m.reg_reset(format!("trained_{name}"), 1, 0);
                late.set(flag);
                late
            });
        let [kind, taken, last, next, pc] = [
            ("kind", self.kind),
            ("taken", self.taken),
            ("last", self.last),
            ("next", self.next),
            ("pc", self.pc),
        ]
        .map(|(name, value)| m.capture(format!("trained_{name}"), self.valid, value));
        Self { valid, mispredicted, kind, taken, last, next, pc }
    }
}

pub(super) struct Queue {
    /// A fetch holds a slot from its issue until its resolve has trained.
    pub has_space: Signal,
    /// There will be space on the next clock, even if a fetch is issued on this one.
    pub has_more_space: Signal,
    /// The number of delivered packets in it.
    pub waiting: Signal,
    /// A resolve moves, for the oldest packet; and it differs from `predicted`, a wire to drive.
    pub takes: Signal,
    pub mispredicts: Signal,
    pub predicted: Signal,
    /// That packet's address, and the true next one.
    pub oldest_pc: Signal,
    pub true_next: Signal,
    pub resolved: Resolved,
    slots: Slots,
}

#[derive(Clone, Copy)]
struct Slots {
    depth: usize,
    live: Signal,
    tail: Signal,
    head: Signal,
}

impl Slots {
    /// The live packet rewrites its slot on every clock, so the write need not wait for its hit.
    fn carry(self, m: &Builder, name: &str, value: Signal) -> Signal {
        if value.as_constant().is_some() {
            return value;
        }
        let [tail, head] = [self.tail, self.head].map(|at| at.resize(index_bits(self.depth)));
        let column = m.memory(&format!("queue_{name}"), value.width(), self.depth, Collision::Old);
        column.write(self.live, tail, value);
        column.read_now(head).named(format!("oldest_{name}"))
    }
}

impl Queue {
    pub fn new(core: &FetchCache, m: &Builder, front: Front, res: &Stream) -> Self {
        m.comment("The queue of unresolved packets. Each thing that they carry has a RAM in it.");
        let depth = core.queue_depth;
        let [tail, head] = ["tail", "head"].map(|name| m.reg_reset(name, clog2(depth), 0));
        let [used, waiting] =
            ["used", "waiting"].map(|name| m.reg_reset(name, count_bits(depth), 0));
        res.ready.drive(waiting.any() & !front.squash);
        net!(takes = res.fire());
        let [valid, mispredicted] =
            ["resolving", "mispredicted"].map(|name| m.reg_reset(name, 1, 0));
        tail.set_if(front.delivered, tail.incremented());
        head.set_if(takes, head.incremented());
        used.set_if(front.issue ^ valid, mux(valid, used - 1, used + 1));
        waiting.set_if(front.delivered ^ takes, mux(takes, waiting - 1, waiting + 1));
        m.when(front.squash, || [tail, head, used, waiting].iter().for_each(|count| count.set(0)));
        let slots = Slots { depth: depth.next_power_of_two(), live: front.live, tail, head };
        let oldest_pc = slots.carry(m, "pc", front.pc);
        let predicted = m.wire("predicted", core.addr_bits);
        net!(mispredicts = takes & res.field("next").ne(predicted));
        valid.set(takes);
        mispredicted.set(mispredicts);
        let [kind, taken, last, next] = ["kind", "taken", "last", "next"]
            .map(|field| m.capture(format!("resolved_{field}"), takes, res.field(field)));
        let pc = m.capture("resolved_pc", takes, oldest_pc);
        Self {
            has_space: used.ne(depth).named("has_space"),
            has_more_space: used.ne(depth - 1) | valid,
            waiting,
            takes,
            mispredicts,
            predicted,
            oldest_pc,
            true_next: res.field("next"),
            resolved: Resolved { valid, mispredicted, kind, taken, last, next, pc },
            slots,
        }
    }

    /// What `value` was when the oldest packet was delivered.
    pub fn carry(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        self.slots.carry(m, name, value)
    }

    /// What `value` was when the resolved packet was delivered.
    pub fn recall(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        let oldest = self.carry(m, name, value);
        match oldest.as_constant() {
            Some(_) => oldest,
            None => m.capture(format!("resolved_{name}"), self.takes, oldest),
        }
    }
}
