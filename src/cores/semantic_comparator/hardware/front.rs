//! The front: takes a command, and lets one table through the filter.

use super::super::COUNTER_BITS;
use super::SemanticComparator;
use crate::blocks::{fifo, popcount};
use crate::cores::BloomStorage;
use crate::cores::bloom_filter::Command;
use crate::netlist::{
    Builder, Instance, Signal, StateMachine, Stream, cat, count_bits, index_bits, lit, mux, net,
};

pub(super) struct Parts<'a> {
    pub cmd: &'a Stream,
    pub hashed: &'a [Stream],
    pub filter: &'a Instance,
    pub shelves: &'a [Instance],
    /// No command may start.
    pub held_off: Signal,
    /// A result leaves; and it is a load's.
    pub retired: Signal,
}

pub(super) struct Front {
    /// Beats of `request`, with a bit for each lane, `close` and `context`.
    pub batches: Stream,
    /// Each lane's candidate: its ID, and above that its weight.
    pub candidates: Vec<Signal>,
    /// What a result needs to know of each command, in order.
    pub summaries: Stream,
    /// The count of clocks, as it will be on the next.
    pub time: Signal,
    /// The stored table that new commands use.
    pub context: Signal,
    /// No command is in flight.
    pub quiet: Signal,
}

/// A counter of things that have come `up` and not yet gone `down`.
fn level(m: &Builder, name: &str, most: usize, up: Signal, down: Signal) -> Signal {
    let count = m.reg_reset(name, count_bits(most), 0);
    count.set_if(up ^ down, count + (down.repeat(count.width()) | 1));
    count
}

impl Front {
    pub fn new(p: &SemanticComparator, m: &Builder, parts: &Parts) -> Self {
        let (state, cmd) =
            (&m.state_machine("front", &["idle", "clear", "rows", "close"]), parts.cmd);
        net!(taken = cmd.fire());
        let loading = m.capture("loading", taken, !cmd.field("op"));
        let (context, quiet) = admit(p, m, parts, state);
        let filtered = through_filter(p, m, parts, state, loading);

        m.comment("A table is through when every lane shows its end.");
        let across = |part: &dyn Fn(&Stream) -> Signal| cat(filtered.iter().map(part));
        let (shown, ends) = (
            across(&|lane| lane.valid).named("shown"),
            across(&|lane| lane.field("end")).named("ends"),
        );
        let closing = m.reg_reset("closing", 1, 0);
        net!(through = (shown & ends).all() & !closing);
        state.go_if(through, "close");
        let rows = (shown & !ends).named("shown_rows");
        net!(passed = (rows & across(&|lane| lane.field("hit"))).gate(!loading));
        let fields = [("request", passed.gate(!closing)), ("close", closing), ("context", context)];
        let batches = m.stream("batch", closing | passed.any(), &fields);
        closing.set(through | closing & !batches.ready);
        net!(waiting = passed.gate(closing | !batches.ready));
        let moves = (rows & !waiting).named("rows_move");

        m.comment("A load's rows go to the shelves of their lanes.");
        for (i, (lane, shelf)) in filtered.iter().zip(parts.shelves).enumerate() {
            lane.ready.drive(mux(ends.bit(i), through, !waiting.bit(i)));
            shelf.connect("context", context).connect("erase", state.is("clear"));
            shelf.connect("write", rows.bit(i) & loading);
            shelf.connect("id", lane.field("id")).connect("coeff", lane.field("coeff"));
        }
        let full = cat(parts.shelves.iter().map(|shelf| shelf.output("full")));
        let overflow = m.reg("overflow", 1);
        overflow.set(!taken & (overflow | loading & (rows & full).any()));

        m.comment("What the result will say of this command.");
        let tally = |name: &str, lanes: Signal| {
            let (total, lanes) = (m.reg(name, COUNTER_BITS), m.delay(format!("new_{name}"), lanes));
            total.set(mux(
                taken,
                0,
                total + popcount(m, &format!("count_{name}"), lanes).resize(COUNTER_BITS),
            ));
            total
        };
        let clock = m.reg_reset("clock", COUNTER_BITS, 0);
        net!(time = clock + 1);
        clock.set(time);
        let fields = [
            ("loaded", loading),
            ("tag", m.capture("tag", taken, cmd.field("tag"))),
            (
                "accumulate",
                m.capture("accumulate", taken, cmd.field("accumulate") & cmd.field("op")),
            ),
            ("start", m.capture("start", taken, clock)),
            ("rows", tally("rows", moves)),
            ("candidates", tally("candidates", passed & moves)),
            ("table_overflow", overflow),
        ];
        let summary = m.stream("summary", state.is("close"), &fields);
        state.go_if(state.is("close"), "idle");
        // A lone command's registers hold until its result has gone.
        let summaries =
            fifo(m, "summaries", &summary, if p.contexts > 1 { p.in_flight() } else { 0 });
        let candidates =
            filtered.iter().map(|lane| cat([lane.field("id"), lane.field("coeff")])).collect();
        Self { batches, candidates, summaries, time, context, quiet }
    }
}

/// Decides when a command may start. Returns the context, and whether none is in flight.
fn admit(
    p: &SemanticComparator,
    m: &Builder,
    parts: &Parts,
    state: &StateMachine,
) -> (Signal, Signal) {
    m.comment(
        "A command starts when its result is sure of a place, and a load when a context is free.",
    );
    let (cmd, compares) = (parts.cmd, parts.cmd.field("op"));
    let loads = (cmd.fire() & !compares).named("starts_load");
    let flying = level(m, "flying", p.in_flight(), cmd.fire(), parts.retired.bit(0));
    let (mut room, context) =
        (flying.ne(p.in_flight()), m.reg_reset("context", p.context_bits(), 0));
    if p.contexts > 1 {
        let flying_loads = level(m, "flying_loads", p.contexts - 1, loads, parts.retired.bit(1));
        room &= compares | flying_loads.ne(p.contexts - 1);
        context.set_if(loads, mux(context.eq(p.contexts - 1), 0, context + 1));
    }
    cmd.ready.drive(state.is("idle") & room & !parts.held_off);
    state.go_if(cmd.fire(), "rows");
    state.go_if(loads, "clear");
    (context, flying.eq(0).named("quiet"))
}

/// Feeds the filter, and returns each lane's rows with their verdicts.
fn through_filter(
    p: &SemanticComparator,
    m: &Builder,
    parts: &Parts,
    state: &StateMachine,
    loading: Signal,
) -> Vec<Stream> {
    m.comment(
        "A load clears the filter, and then merges the lanes' copies. Rows wait inside for both.",
    );
    let (filter, names) = (parts.filter, p.filter());
    let merges =
        state.is("close") & loading & lit(1, p.lanes > 1 && p.storage != BloomStorage::Reg);
    let op = mux(state.is("clear"), lit(3, Command::Clear as u8), Command::Merge as u8);
    let fields = [("op", op), ("addr", lit(index_bits(names.words()), 0)), ("data", lit(32, 0))];
    let order = m.stream("order", state.is("clear") | merges, &fields);
    filter.feed("cmd", &order).stream(m, "rsp").ready.drive(true);
    net!(cleared = state.is("clear") & order.ready);
    state.go_if(cleared, "rows");

    m.comment("Each lane is open from the start of a table to its end.");
    let open = m.reg_reset("open", p.lanes, 0);
    net!(ending = cat(parts.hashed.iter().map(|lane| lane.fire() & lane.field("end"))));
    open.set(open & !ending | (cleared | parts.cmd.fire() & parts.cmd.field("op")).repeat(p.lanes));
    let lane = |(i, hashed): (usize, &Stream)| {
        let key = m.stream(&format!("key{i}"), hashed.valid & open.bit(i), &hashed.except(&[]));
        hashed.ready.drive(key.ready & open.bit(i));
        filter.feed(&names.channel("key", i), &key.plus([("op", loading & !hashed.field("end"))]));
        filter.stream(m, &names.channel("result", i))
    };
    parts.hashed.iter().enumerate().map(lane).collect()
}
