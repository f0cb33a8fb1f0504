//! The direction predictor: a bimodal and a global table of 2-bit counters, and a chooser.

use super::bypass::Bypassed;
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::blocks::one_hot::fields;
use crate::cores::caches::Write;
use crate::cores::caches::fetch_cache::{Branch, FOLD, FetchCache};
use crate::netlist::{Bits, Builder, Signal, cat, clog2, mux, net};

/// For a conditional branch in the live packet.
pub(super) struct Direction {
    pub taken: Signal,
    /// Both tables are saturated the same way.
    pub strong: Signal,
    history: Signal,
    /// Wires: the two tables' indices for the next lookup.
    local_index: Signal,
    global_index: Signal,
}

impl Direction {
    pub fn new(core: &FetchCache, m: &Builder, front: Front, queue: &Queue) -> Self {
        m.comment("The direction predictor. A resolve steps the counters that its packet saw.");
        let (bits, resolved) = (clog2(core.direction_entries), queue.resolved);
        let [local_index, global_index] =
            ["local_index", "global_index"].map(|name| m.wire(name, bits));
        let held_index = index(core, front.looked_address).named("held_direction_index");
        net!(resolved_direction_index = index(core, resolved.pc));
        net!(direction_trains = resolved.valid & resolved.kind.eq(Branch::Conditional));
        let history = m.reg_reset("history", core.history_bits, 0);
        history.set_if(direction_trains, cat([resolved.taken, history]).resize(core.history_bits));
        let held_history = m.capture("held_history", front.look, history);
        let live_history = front.for_live(m, "live_history", held_history);
        let seen_history = queue.recall(m, "history", live_history).resize(bits);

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

        let weak = Bits::new(4, 0b0101);
        let write = Write {
            enables: direction_trains,
            address: resolved_direction_index,
            data: local.named("next_local"),
        };
        let local = Bypassed::new(
            m,
            "by_address",
            front.init,
            weak,
            front.lookup_at(local_index, held_index),
            write,
        );
        let shared = front.lookup_at(global_index, held_index ^ held_history.resize(bits));
        net!(resolved_global_index = resolved_direction_index ^ seen_history);
        let write =
            Write { enables: direction_trains, address: resolved_global_index, data: global };
        let global = Bypassed::new(m, "by_history", front.init, Bits::new(2, 1), shared, write);
        let (found_local, found_global) = (local.word(), global.word());
        let (bimodal, chooser) = front.for_live(m, "bimodal_and_chooser", found_local).split(2);
        let global_count = front.for_live(m, "global_count", found_global);
        counts.drive(cat([bimodal, chooser, global_count]));
        let (found_bimodal, found_chooser) = found_local.split(2);
        let taken = mux(found_chooser.msb(), found_global.msb(), found_bimodal.msb());
        let both = cat([bimodal, global_count]);
        Self {
            taken: front.for_live(m, "direction", taken),
            strong: (both.all() | !both.any()).named("confident"),
            history,
            local_index,
            global_index,
        }
    }

    /// Gives the tables the `address` of the next lookup.
    pub fn look_up(&self, core: &FetchCache, m: &Builder, address: &Choice) {
        let local = address.map("local_index", |pc| index(core, pc));
        let global = local.map("global_index", |index| index ^ self.history.resize(index.width()));
        let pick =
            |name, index: Choice| index.build_with(m, name, ("index", ""), [], |index, []| index);
        self.local_index.drive(pick("local_index", local));
        self.global_index.drive(pick("global_index", global));
    }
}

fn index(core: &FetchCache, pc: Signal) -> Signal {
    let (pc, bits) = (pc >> core.pc_shift, clog2(core.direction_entries));
    pc.resize(bits) ^ (pc >> FOLD).resize(bits)
}

/// A 2-bit counter after a step `up` or down.
fn stepped(count: Signal, up: Signal) -> Signal {
    let is_saturated = count.eq(up.repeat(2));
    mux(is_saturated, count, mux(up, count + 1, count - 1))
}
