//! One array with its sequencer.
//!
//! The sequencer breaks instructions into operations on one column each. An operation is issued
//! with its address, *fetches* the column on the next clock, and *executes* on the one after.
//! Nothing stalls behind the issue, which waits for room in the output queues instead.

use super::array::Array;
use super::command::Command;
use super::micro::Pipeline;
use super::neighbours::Neighbours;
use super::outputs::{Bytes, Summary};
use super::sequencer::{Feedback, Sequencer};
use super::{Inputs, Outputs, SearchMemory};
use crate::netlist::{Builder, Signal, net};

pub(super) struct Bank {
    pub outputs: Outputs,
    /// Nothing is left to do.
    pub idle: Signal,
}

impl Bank {
    pub fn new(core: &SearchMemory, m: &Builder, inputs: &Inputs) -> Self {
        let chain = Neighbours::new(core, m);
        let command = Command::new(core, m, &inputs.cmd);
        let feedback = Feedback {
            queues_ready: m.reg_reset("queues_ready", 1, 1),
            any: m.wire("any_matched", 1),
            located: m.wire("located", 1),
            located_col: m.wire("located_col", core.col_bits()),
        };
        let sequencer = Sequencer::new(core, m, inputs, &command, &feedback);
        let pipe = Pipeline::new(core, m, inputs, &command, &sequencer);
        let grant = m.wire("grant", core.cells);
        let array = Array::new(core, m, &pipe, grant, &chain);

        let summary = Summary::new(core, m, &pipe.execute, &array, &chain);
        grant.drive(summary.grant);
        feedback.any.drive(summary.any);
        m.comment("CHAR_WRITE scans backwards, so the last byte that it sees match is the first.");
        let locating = m.reg_reset("locating", 1, 0);
        locating.set(pipe.execute["locate"]);
        feedback.located.drive(locating & (array.carry & grant).any());
        let col = m.delay("executed_col", pipe.execute["col"]);
        feedback.located_col.drive(col);

        let Bytes { out, unload, queue: bytes } =
            m.submodule("readout", "picks the bytes that are read, and queues them.", || {
                Bytes::new(core, m, &pipe.execute, &array, &summary, &chain, col)
            });
        feedback.queues_ready.set(summary.queue.has_space() & bytes.has_space());
        let working = sequencer.busy | pipe.in_flight | summary.in_flight;
        net!(idle = !working & summary.queue.0.empty & bytes.0.empty);
        Self { outputs: Outputs { out, rsp: summary.queue.0.out, unload }, idle }
    }
}
