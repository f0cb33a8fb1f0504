//! One array with its sequencer.
//!
//! The sequencer breaks instructions into operations on one column each. An operation is issued
//! with its address, *fetches* the column on the next clock, and *executes* on the one after.
//! Nothing stalls behind the issue, which waits for room in the output queues instead.

use super::command::Command;
use super::sequencer::{Feedback, Sequencer};
use super::{Inputs, Outputs, SearchMemory, array, micro, outputs};
use crate::netlist::{Builder, Signal, net};

/// Returns the output streams, and a signal that is 1 while nothing is left to do.
pub(super) fn describe(p: &SearchMemory, m: &Builder, inputs: &Inputs) -> (Outputs, Signal) {
    let command = Command::new(p, m, &inputs.cmd);
    let feedback = Feedback {
        room: m.reg_reset("room", 1, 1),
        any: m.wire("any_matched", 1),
        located: m.wire("located", 1),
        located_col: m.wire("located_col", p.col_bits()),
    };
    let sequencer = Sequencer::new(p, m, inputs, &command, &feedback);
    let pipe = micro::pipeline(p, m, inputs, &command, &sequencer);
    let grant = m.wire("grant", p.cells);
    let array = array::describe(p, m, &pipe, grant);

    let summary = outputs::summarise(p, m, &pipe.execute, &array);
    grant.drive(summary.grant);
    feedback.any.drive(summary.any);
    m.comment("CHAR_WRITE scans backwards, so the last byte that it sees match is the first.");
    let locating = m.reg_reset("locating", 1, 0);
    locating.set(pipe.execute["locate"]);
    feedback.located.drive(locating & (array.carry & grant).any());
    let col = m.delay("executed_col", pipe.execute["col"]);
    feedback.located_col.drive(col);

    let (out, unload, bytes) = outputs::bytes(p, m, &pipe.execute, &array, &summary, col);
    feedback.room.set(summary.queue.has_room() & bytes.has_room());
    let working = sequencer.busy | pipe.in_flight | summary.in_flight;
    net!(idle = !working & summary.queue.0.empty & bytes.0.empty);
    (Outputs { out, rsp: summary.queue.0.out, unload }, idle)
}
