//! From the captured match bits to results.

use super::{NearestMemory, cycle};
use crate::blocks::{Priority, PriorityEncoder, scan};
use crate::netlist::{Builder, Signal, StateMachine, Stream, index_bits, net, select};

/// All rows shift their match bits into their receivers at once.
pub(super) struct Shifting {
    pub count: Signal,
    /// The count is at its end, and the shift there is made.
    pub last: Signal,
    pub done: Signal,
}

impl Shifting {
    pub fn new(core: &NearestMemory, m: &Builder, state: &StateMachine) -> Self {
        m.comment("Shift the captured matches out of all rows.");

        let (count, last) = cycle(m, "shifts", core.cols, state.is("shift"));
        net!(shifted = state.is("shift") & last);
        Self { count, last, done: shifted }
    }
}

pub(super) struct Results {
    pub wanted: Signal,
    pub started: Signal,
    pub distance: Signal,
    /// For each row, a bit for each vector that ends in it, and their number.
    pub received: Vec<Signal>,
    pub groups: Vec<Signal>,
}

pub(super) struct Readout {
    /// The `r` stream, and whether a result can enter it.
    pub out: Stream,
    pub ready: Signal,
    /// The last of the captured vectors has gone.
    pub listed: Signal,
    /// The query has had fewer results than it asked for.
    pub wants_more: Signal,
}

impl Readout {
    pub fn new(
        core: &NearestMemory,
        m: &Builder,
        state: &StateMachine,
        results: &Results,
        shifted: Signal,
    ) -> Self {
        m.comment("Go through the rows, counting the vectors that end in them.");
        let width = index_bits(core.elements());
        let (listing, base) = (m.reg_reset("listing", 1, 0), m.reg("base", width));
        let step = m.wire("next_row", 1);
        let (row, last_row) = cycle(m, "row", core.rows, step);
        net!(row_received = select(row, &results.received));
        let rows = m.stream(
            "rows",
            listing,
            &[("request", row_received), ("base", base), ("last_row", last_row)],
        );
        step.drive(rows.fire());
        listing.set(shifted | listing & !(step & last_row));
        base.set_if(step, base + select(row, &results.groups).resize(width));
        base.set_if(shifted, 0);
        let listed = scan(m, "list", PriorityEncoder::new(Priority::Lsb), &rows);

        m.comment("Give the first k. If there are fewer, say so with one beat more.");
        let left = m.reg("left", results.wanted.width());
        net!(is_result = listed.valid & listed.field("found") & left.any());
        let index = listed.field("base") + listed.field("index").resize(width);
        let fields = [
            ("index", index.gate(is_result)),
            ("dist", results.distance.gate(is_result)),
            ("found", is_result),
            ("last", !is_result | left.eq(1)),
        ];
        let result = m.stream("result", is_result | state.is("miss"), &fields);
        listed.ready.drive(result.ready);
        left.set_if(is_result & result.ready, left - 1);
        left.set_if(results.started, results.wanted);
        Self {
            out: result.register(m, "answer"),
            ready: result.ready,
            listed: listed.fire() & listed.field("last") & listed.field("last_row"),
            wants_more: left.any(),
        }
    }
}
