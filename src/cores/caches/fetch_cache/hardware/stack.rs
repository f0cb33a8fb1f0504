//! The return address stack. It is circular: an overflow overwrites, and an underflow wraps.

use super::btb::Btb;
use super::hints::stored_hint;
use super::queue::Queue;
use super::{Front, is};
use crate::cores::caches::fetch_cache::{FetchCache, WayPolicy};
use crate::data::disassembly::Branch;
use crate::netlist::{Bits, Builder, Signal, cat, clog2, lit, mux};

/// The top of the stack.
#[derive(Clone, Copy)]
pub(super) struct Top {
    pub address: Signal,
    /// In its stored form; it has no bits unless the policy keeps hints here.
    pub hint: Signal,
}

pub(super) fn build(core: &FetchCache, m: &Builder, front: Front, queue: &Queue, btb: &Btb) -> Top {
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

    let steps = (repairs | front.delivered).named("stack_steps");
    let moves = |kind: Signal| cat([is(kind, Branch::Call), is(kind, Branch::Return)]);
    let repaired = moves(resolved.kind).gate(repairs).named("repaired_moves");
    let choice = btb.choice_among("moves", |_| !repairs, |entry| moves(entry.kind), repaired);
    let (push, pop) = choice.build(m, "moves").split(1);
    let (push, pop) = (push.named("push"), pop.named("pop"));
    pointer.set_if(steps, mux(push, base + 1, mux(pop, base - 1, base)));
    // It holds each call's last byte. The addition comes after the read, which has time to spare.
    let initial = Bits::concat([Bits::ones(core.addr_bits), Bits::zero(hint.width())]);
    let write = [steps & push, base + 1, cat([last, block, hint])];
    let stack = front.sweep.ram(m, "stack", core.ras_entries, initial, write);
    let (call, hint) = stack.read_now(pointer).named("stack_top").split(core.addr_bits);
    let ends_line = call.resize(clog2(core.line_bytes)).all();
    Top { address: call + 1, hint: hint.gate(!ends_line).named("return_hint") }
}
