//! From the captured match bits to results.

use super::{NearestMemory, advance, cycle};
use crate::blocks::{Priority, PriorityEncoder, scan};
use crate::netlist::{Builder, Signal, StateMachine, Stream, index_bits, select};

/// All rows shift their match bits into their receivers at once.
pub(super) struct Shifting {
    pub count: Signal,
    pub done: Signal,
}

impl Shifting {
    pub fn new(p: &NearestMemory, m: &Builder, state: &StateMachine, found: Signal) -> Self {
        m.comment("Shift the captured matches out of all rows.");
        state.go_if(found, "shift");
        let (count, last) = cycle(m, "shifts", p.cols, state.is("shift"));
        let done = (state.is("shift") & last).named("shifted");
        state.go_if(done, "emit");
        Self { count, done }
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

impl Results {
    /// The `r` stream. Drives `resume` when the query wants more than was captured.
    pub fn emit(
        &self,
        p: &NearestMemory,
        m: &Builder,
        state: &StateMachine,
        shifted: Signal,
        resume: Signal,
    ) -> Stream {
        m.comment("Go through the rows, counting the vectors that end in them.");
        let width = index_bits(p.elements());
        let (listing, base) = (m.reg_reset("listing", 1, 0), m.reg("base", width));
        let step = m.wire("next_row", 1);
        let (row, last_row) = cycle(m, "row", p.rows, step);
        let request = select(row, &self.received).named("row_received");
        let rows = m.stream(
            "rows",
            listing,
            &[("request", request), ("base", base), ("last_row", last_row)],
        );
        step.drive(rows.fire());
        listing.set(shifted | listing & !(step & last_row));
        base.set_if(step, base + select(row, &self.groups).resize(width));
        base.set_if(shifted, 0);
        let listed = scan(m, "list", PriorityEncoder::new(Priority::Lsb), &rows);

        m.comment("Give the first k. If there are fewer, say so with one beat more.");
        let left = m.reg("left", self.wanted.width());
        let found = (listed.valid & listed.field("found") & left.any()).named("is_result");
        let index = listed.field("base") + listed.field("index").resize(width);
        let fields = [
            ("index", index.gate(found)),
            ("dist", self.distance.gate(found)),
            ("found", found),
            ("last", !found | left.eq(1)),
        ];
        let result = m.stream("result", found | state.is("miss"), &fields);
        listed.ready.drive(result.ready);
        left.set_if(found & result.ready, left - 1);
        left.set_if(self.started, self.wanted);
        state.go_if(listed.fire() & listed.field("last") & listed.field("last_row"), "next");
        resume.drive(state.is("next") & left.any());
        advance(state, "next", !left.any(), "idle");
        state.go_if(resume, "search");
        advance(state, "miss", result.ready, "idle");
        result.register(m, "answer")
    }
}
