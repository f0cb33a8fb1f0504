//! Reading a stored row back, between commands.

use super::SemanticComparator;
use super::front::Front;
use super::sweep::Reading;
use crate::blocks::constant::divide_constant;
use crate::netlist::{Builder, Instance, Signal, Stream, cat, clog2, mux, net, select};

/// Also drives the shelves' read ports, which a `sweep` shares. Returns 1 while a peek is waiting
/// or under way.
pub(super) fn describe(
    p: &SemanticComparator,
    m: &Builder,
    peek: &Stream,
    front: &Front,
    shelves: &[Instance],
    sweep: Option<Reading>,
) -> Signal {
    m.comment("A peek finds its lane and slot, reads every shelf, and picks one.");
    let (steps, shown) = (m.reg_reset("peek_steps", 3, 0), m.reg_reset("peek_shown", 1, 0));
    net!(peeking = steps.any() | shown);
    peek.ready.drive(front.quiet & !peeking);
    steps.set(cat([peek.fire(), steps]).resize(3));
    let row = m.capture("peeked_row", peek.ready, peek.field("row"));
    let (slot, lane) = divide_constant("peeked", row, p.lanes);
    let (slot, lane) = (
        m.delay("peeked_slot", slot.resize(p.slot_bits())),
        m.delay("peeked_lane", lane.resize(clog2(p.lanes))),
    );
    let (read, context, slot) = match sweep {
        Some(own) => (
            own.active | steps.bit(1),
            mux(own.active, own.context, front.context),
            mux(own.active, own.slot, slot),
        ),
        None => (steps.bit(1), front.context, slot),
    };
    for shelf in shelves {
        shelf.connect("read", read).connect("read_context", context).connect("read_slot", slot);
    }
    let picked =
        |port| select(lane, &shelves.iter().map(|shelf| shelf.output(port)).collect::<Vec<_>>());
    let stored =
        m.capture("peeked_stored", steps.msb(), picked("row_stored") & row.le(p.max_rows - 1));
    let (id, coeff) =
        m.capture("peeked", steps.msb(), picked("row")).gate(stored).split(p.hash_bits);
    let entry = m.stream("peek_answer", shown, &[("stored", stored), ("id", id), ("coeff", coeff)]);
    shown.set(steps.msb() | shown & !entry.ready);
    m.output_stream("entry", &entry);
    peek.valid | peeking
}
