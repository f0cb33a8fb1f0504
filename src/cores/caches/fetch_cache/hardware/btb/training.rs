//! What a resolve does to the BTB.

use super::Partition;
use super::bank::{Bank, Written, outputs};
use crate::blocks::apart::apart;
use crate::blocks::lru::Lru;
use crate::cores::caches::Write;
use crate::cores::caches::fetch_cache::hardware::front::Front;
use crate::cores::caches::fetch_cache::hardware::queue::{Queue, Resolved};
use crate::cores::caches::fetch_cache::{Branch, BtbAlloc, FetchCache};
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

/// What a resolve does. Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(in super::super) struct Learnt {
    /// The resolve, on the clock on which it writes. All but `saw_target` are of that clock.
    pub packet: Resolved,
    /// The entry of the resolved packet, if it has or gets one.
    pub way: Signal,
    pub allocates: Signal,
    /// The entry, if it is rewritten with a target that the packet did not see.
    pub retargeted: Signal,
    /// The packet hit when it was fetched, and that entry's target was the true next address.
    pub saw_target: Signal,
}

/// What the resolved packet's set holds. Masks have a bit for each way.
struct Found {
    own: Signal,
    valid: Signal,
    kinds: Vec<Signal>,
}

impl Found {
    fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        queue: &Queue,
        trained: Resolved,
        written: Written,
    ) -> Self {
        m.comment("A resolve looks again, so that two packets in flight cannot allocate twice.");
        let (ways, resolved) = (core.btb_ways, queue.resolved);
        let bank = Bank {
            step: queue.takes,
            address: queue.oldest_pc,
            reads: !lit(ways, 0),
            held: resolved.pc,
            counts: resolved.valid.repeat(ways),
            top: lit(0, 0),
            data: trained.kind,
        };
        let copies = bank.build(core, m, front, "btb_copy", written);
        let [own, valid] = ["hit", "valid"].map(|port| outputs(&copies, port));
        let kinds = copies.iter().map(|copy| copy.output("data"));
        if !front.looks_ahead {
            return Self { own: own.named("btb_found"), valid, kinds: kinds.collect() };
        }
        m.comment("The resolve before it is written only now.");
        net!(btb_replaced = written.ways.gate(core.btb_set(resolved.pc).eq(written.set)));
        net!(same_tag = core.btb_tag(resolved.pc).eq(written.tag) & resolved.valid);
        let kind = |(way, kind)| {
            m.delay(format!("found{way}_kind"), mux(btb_replaced.bit(way), trained.kind, kind))
        };
        Self {
            own: m.delay("btb_found", own & !btb_replaced | btb_replaced.gate(same_tag)),
            valid: m.delay("btb_valid", valid | btb_replaced),
            kinds: kinds.enumerate().map(kind).collect(),
        }
    }
}

impl Learnt {
    /// Drives the ways that are `written`.
    pub(super) fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        queue: &Queue,
        packet: Resolved,
        written: Written,
        saw_target: Signal,
    ) -> Self {
        let (ways, set) = (core.btb_ways, written.set);
        let found = Found::new(core, m, front, queue, packet, written);
        net!(has_branch = !packet.kind.eq(Branch::None));
        let qualifies = match core.btb_alloc {
            BtbAlloc::AnyFetch => lit(1, 1),
            BtbAlloc::AnyBranch => has_branch,
            BtbAlloc::Taken => packet.taken,
        };
        net!(wants_entry = packet.valid & qualifies);
        net!(allocates = wants_entry & !found.own.any());
        let next_order = m.wire("btb_next_order", Lru::initial(ways).width());
        let write = Write { enables: packet.valid, address: set, data: next_order };
        let orders = front.init.ram(m, "btb_orders", core.btb_sets(), Lru::initial(ways), write);
        let lru = Lru::new(m, "btb_order", ways, orders.read_now(set));
        let Partition { branch_ways, plain_ways } = core.btb_parts();
        let allowed = mux(has_branch, branch_ways, plain_ways);
        let victim = m.scope("btb", || lru.victim(m, found.valid, allowed).named("victim"));
        // The ways of `on_hit` that were found, or else the victim.
        let entry_among = |name: &str, on_hit: Signal| {
            let on_miss = victim.gate(wants_entry).named("btb_new_way");
            let entry =
                |[found, on_hit, on_miss]: [Signal; 3]| found & on_hit | on_miss.gate(!found.any());
            if front.looks_ahead {
                return entry([found.own, on_hit, on_miss]).named(name);
            }
            let inputs = [("found", found.own), ("on_hit", on_hit), ("on_miss", on_miss)];
            let about = (name, "the way that a resolve finds, or else the one that it allocates.");
            apart(m, name, about, inputs, entry)
        };
        let way = entry_among("btb_entry", !lit(ways, 0));
        next_order.drive(lru.touch(m, "btb_touched", way).word);
        let differs = cat(found.kinds.iter().map(|kind| packet.taken | kind.ne(packet.kind)));
        let rewritten = entry_among("btb_written", differs.named("btb_differs"));
        written.ways.drive(rewritten);
        let was_right =
            if front.looks_ahead { m.delay("trained_saw_target", saw_target) } else { saw_target };
        Self { packet, way, allocates, retargeted: rewritten.gate(!was_right), saw_target }
    }
}
