//! Reading a stored row back, between commands.

use super::SemanticComparator;
use super::front::Front;
use super::scan::Reading;
use crate::blocks::constant::divide_constant;
use crate::netlist::{Builder, Instance, Signal, Stream, cat, clog2, mux, net, select};

/// Also drives the stores' read ports, which a `scan` shares. Returns 1 while a read-back is
/// waiting or under way.
pub(super) fn build(
    core: &SemanticComparator,
    m: &Builder,
    peek: &Stream,
    front: &Front,
    stores: &[Instance],
    scan: Option<Reading>,
) -> Signal {
    m.comment("A read-back finds its lane and slot, reads every store, and picks one.");
    let (steps, shown) = (m.reg_reset("readback_steps", 3, 0), m.reg_reset("readback_valid", 1, 0));
    net!(reading_back = steps.any() | shown);
    peek.ready.drive(front.quiet & !reading_back);
    steps.set(cat([peek.fire(), steps]).resize(3));
    let row = m.capture("readback_row", peek.ready, peek.field("row"));
    let (slot, lane) = divide_constant("readback", row, core.lanes);
    let (slot, lane) = (
        m.delay("readback_slot", slot.resize(core.slot_bits())),
        m.delay("readback_lane", lane.resize(clog2(core.lanes))),
    );
    let (read, context, slot) = match scan {
        Some(own) => (
            own.active | steps.bit(1),
            mux(own.active, own.context, front.context),
            mux(own.active, own.slot, slot),
        ),
        None => (steps.bit(1), front.context, slot),
    };
    for store in stores {
        store.connect("read", read).connect("read_context", context).connect("read_slot", slot);
    }
    let picked =
        |port| select(lane, &stores.iter().map(|store| store.output(port)).collect::<Vec<_>>());
    let stored =
        m.capture("readback_stored", steps.msb(), picked("row_stored") & row.le(core.max_rows - 1));
    let (id, coeff) =
        m.capture("readback_entry", steps.msb(), picked("row")).gate(stored).split(core.hash_bits);
    let entry =
        m.stream("readback_answer", shown, &[("stored", stored), ("id", id), ("coeff", coeff)]);
    shown.set(steps.msb() | shown & !entry.ready);
    m.output_stream("entry", &entry);
    peek.valid | reading_back
}
