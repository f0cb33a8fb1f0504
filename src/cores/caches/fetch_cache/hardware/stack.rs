//! The return address stack. It is circular: an overflow overwrites, and an underflow wraps.

use super::btb::Btb;
use super::front::Front;
use super::hints::stored_hint;
use super::queue::Queue;
use crate::cores::caches::Write;
use crate::cores::caches::fetch_cache::{Branch, FetchCache, WayPolicy};
use crate::netlist::{Bits, Builder, Signal, cat, clog2, lit, mux, net};

/// The top of the stack.
#[derive(Clone, Copy)]
pub(super) struct Top {
    pub address: Signal,
    /// In its stored form; it has no bits unless the policy keeps hints here.
    pub hint: Signal,
}

impl Top {
    pub fn new(core: &FetchCache, m: &Builder, front: Front, queue: &Queue, btb: &Btb) -> Self {
        m.comment("The return stack follows the predictions. A misprediction winds it back first.");
        let (resolved, repairs) = (queue.resolved, queue.resolved.mispredicted);
        let keeps_hints = matches!(core.way_policy, WayPolicy::Sawp | WayPolicy::Footprint);
        let way = if keeps_hints { stored_hint(front.way).named("way_hint") } else { lit(0, 0) };
        let pointer = m.reg_reset("stack_pointer", clog2(core.ras_entries), 0);
        let either = |name: &str, repaired: Signal, predicted: Signal| {
            mux(repairs, repaired, predicted).named(format!("stack_{name}"))
        };
        let base = either("base", queue.recall(m, "pointer", pointer), pointer);
        let last = either("last", resolved.last, btb.last);
        let block = core.split(either("pc", resolved.pc, front.pc)).1;
        let hint = either("hint", queue.recall(m, "call_way", way), way);

        net!(stack_steps = repairs | front.delivered);
        let moves = |kind: Signal| cat([kind.eq(Branch::Call), kind.eq(Branch::Return)]);
        net!(repaired_moves = moves(resolved.kind).gate(repairs));
        let choice =
            btb.choice_among("moves", |_| !repairs, |entry| moves(entry.kind), repaired_moves);
        let chosen = choice.build(m, "moves");
        net!(push = chosen.bit(0));
        net!(pop = chosen.bit(1));
        pointer.set_if(stack_steps, mux(push, base + 1, mux(pop, base - 1, base)));
        // It holds each call's last byte. The addition comes after the read, which has time to spare.
        let initial = Bits::concat([Bits::ones(core.addr_bits), Bits::zero(hint.width())]);
        let write = Write {
            enables: stack_steps & push,
            address: base + 1,
            data: cat([last, block, hint]),
        };
        let stack = front.init.ram(m, "stack", core.ras_entries, initial, write);
        let (call, hint) = stack.read_now(pointer).named("stack_top").split(core.addr_bits);
        let ends_line = call.resize(clog2(core.line_bytes)).all();
        let (address, hint) = (call + 1, hint.gate(!ends_line).named("return_hint"));
        if !front.looks_ahead {
            return Self { address, hint };
        }
        // Only a taken branch moves the stack, and no packet is live on the clock after that.
        Self { address: m.delay("top_address", address), hint: m.delay("top_hint", hint) }
    }
}
