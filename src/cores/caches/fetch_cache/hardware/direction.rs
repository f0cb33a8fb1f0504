//! The direction predictor: a bimodal and a global table of 2-bit counters, and a chooser.

use super::bypass::{Bypassed, Lookup};
use super::choice::Choice;
use super::queue::Queue;
use super::{Front, is};
use crate::blocks::one_hot::fields;
use crate::cores::caches::fetch_cache::{FOLD, FetchCache};
use crate::data::disassembly::Branch;
use crate::netlist::{Bits, Builder, Signal, cat, clog2, lit, mux, net};

/// For a conditional branch in the live packet.
pub(super) struct Direction {
    pub taken: Signal,
    /// Both tables are saturated the same way.
    pub strong: Signal,
    history: Signal,
    /// Wires: the two tables' indices for the fetch being issued.
    indices: [Signal; 2],
}

impl Direction {
    /// Gives the tables the `address` of the fetch being issued.
    pub fn aim(&self, core: &FetchCache, m: &Builder, address: &Choice) {
        let local = address.map("local_index", |pc| index(core, pc));
        let global = local.map("global_index", |index| index ^ self.history.resize(index.width()));
        for (wire, (name, index)) in
            self.indices.iter().zip([("local_index", local), ("global_index", global)])
        {
            wire.drive(index.build_with(m, name, ("index", ""), [], |index, []| index));
        }
    }
}

fn index(core: &FetchCache, pc: Signal) -> Signal {
    let (pc, bits) = (pc >> core.pc_shift, clog2(core.direction_entries));
    pc.resize(bits) ^ (pc >> FOLD).resize(bits)
}

/// A 2-bit counter after a step `up` or down.
fn stepped(count: Signal, up: Signal) -> Signal {
    mux(count.eq(up.repeat(2)), count, count + cat([lit(1, 1), !up]))
}

pub(super) fn build(core: &FetchCache, m: &Builder, front: Front, queue: &Queue) -> Direction {
    m.comment("The direction predictor. A resolve steps the counters that its packet saw.");
    let (bits, resolved) = (clog2(core.direction_entries), queue.resolved);
    let indices = ["local_index", "global_index"].map(|name| m.wire(name, bits));
    let held_index = index(core, front.pc).named("held_direction_index");
    let resolved_index = index(core, resolved.pc).named("resolved_direction_index");
    let trains = (resolved.valid & is(resolved.kind, Branch::Cond)).named("direction_trains");
    let history = m.reg_reset("history", core.history_bits, 0);
    history.set_if(trains, cat([resolved.taken, history]).resize(core.history_bits));
    let held_history = m.capture("held_history", front.issue, history);
    let seen_history = queue.recall(m, "history", held_history).resize(bits);

    let counts = m.wire("direction_counts", 6);
    let [bimodal, chooser, global] = fields(queue.recall(m, "counts", counts), [2; 3]);
    let [bimodal, chooser, global] =
        [("bimodal", bimodal), ("chooser", chooser), ("global", global)]
            .map(|(name, count)| count.named(format!("seen_{name}")));
    net!(global_right = global.msb().eq(resolved.taken));
    let chooser = mux(
        bimodal.msb() ^ global.msb(),
        stepped(chooser, global_right).named("stepped_chooser"),
        chooser,
    );
    let local = cat([
        stepped(bimodal, resolved.taken).named("next_bimodal"),
        chooser.named("next_chooser"),
    ]);
    let global = stepped(global, resolved.taken).named("next_global");

    let lookup =
        |index, held_index| Lookup { step: front.issue, read: front.issue, index, held_index };
    let (weak, write) = (Bits::new(4, 0b0101), [trains, resolved_index, local.named("next_local")]);
    let local =
        Bypassed::new(m, "by_address", front.sweep, weak, lookup(indices[0], held_index), write);
    let shared = lookup(indices[1], held_index ^ held_history.resize(bits));
    let write = [trains, (resolved_index ^ seen_history).named("resolved_global_index"), global];
    let global = Bypassed::new(m, "by_history", front.sweep, Bits::new(2, 1), shared, write);
    let (bimodal, chooser) = local.word().named("bimodal_and_chooser").split(2);
    let global = global.word().named("global_count");
    counts.drive(cat([bimodal, chooser, global]));
    let both = cat([bimodal, global]);
    Direction {
        taken: mux(chooser.msb(), global.msb(), bimodal.msb()).named("direction"),
        strong: (both.all() | !both.any()).named("confident"),
        history,
        indices,
    }
}
