//! The controller's states, and what leads from one to the next.

use crate::netlist::{Builder, Signal, StateMachine};

pub(super) const STATES: &[&str] =
    &["walk", "idle", "read", "load", "search", "shift", "emit", "next", "miss"];

/// What the parts tell the controller.
pub(super) struct Events {
    /// The walk is at the last switch.
    pub walked: Signal,
    /// A beat of `cfg` moves.
    pub configures: Signal,
    /// A read's beat of `mem` moves, and then its beat of `rd`.
    pub reads: Signal,
    pub replied: Signal,
    /// A query's first beat moves, or its last.
    pub started: Signal,
    pub last_beat: Signal,
    /// The search has captured the nearest vectors that are left, or none is left.
    pub found: Signal,
    pub exhausted: Signal,
    /// The rows are at their last shift.
    pub last_shift: Signal,
    /// The last of the captured vectors has gone.
    pub listed: Signal,
    /// The query wants more results.
    pub wants_more: Signal,
    /// A result can leave.
    pub result_ready: Signal,
}

/// The transitions. Of two from one state, the later line wins.
pub(super) fn build(m: &Builder, state: &StateMachine, on: &Events) {
    m.comment("A query is loaded, and then searched, shifted out and emitted for each distance.");
    m.when(state.is("walk"), || state.go_if(on.walked, "idle"));
    m.when(state.is("idle"), || {
        state.go_if(on.configures, "walk");
        state.go_if(on.reads, "read");
        state.go_if(on.started, "load");
        state.go_if(on.last_beat, "search");
    });
    m.when(state.is("read"), || state.go_if(on.replied, "idle"));
    m.when(state.is("load"), || state.go_if(on.last_beat, "search"));
    m.when(state.is("search"), || {
        state.go_if(on.found, "shift");
        state.go_if(on.exhausted, "miss");
    });
    m.when(state.is("shift"), || state.go_if(on.last_shift, "emit"));
    m.when(state.is("emit"), || state.go_if(on.listed, "next"));
    m.when(state.is("next"), || {
        state.go("idle");
        state.go_if(on.wants_more, "search");
    });
    m.when(state.is("miss"), || state.go_if(on.result_ready, "idle"));
}
