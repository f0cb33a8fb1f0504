//! The front: takes a command, and lets one table through the filter.

use super::super::COUNTER_BITS;
use super::{Op, SemanticComparator};
use crate::blocks::{fifo, occupancy, popcount};
use crate::cores::bloom_filter::{Command, Storage};
use crate::netlist::{
    Builder, Code, Instance, Signal, StateMachine, Stream, cat, index_bits, lit, mux, net,
};

pub(super) struct Parts<'a> {
    pub cmd: &'a Stream,
    pub hashed: &'a [Stream],
    pub filter: &'a Instance,
    pub stores: &'a [Instance],
    /// No command may start.
    pub held_off: Signal,
    /// A result leaves.
    pub retired: Signal,
    /// It is a load's.
    pub retired_load: Signal,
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

impl Front {
    pub fn new(core: &SemanticComparator, m: &Builder, parts: &Parts) -> Self {
        let (state, cmd) =
            (&m.state_machine("front", &["idle", "clear", "rows", "close"]), parts.cmd);
        net!(taken = cmd.fire());
        let loading = m.capture("loading", taken, cmd.field("op").eq(Op::Load));
        let Admission { context, quiet } = Admission::new(core, m, parts, state);
        let Filtering { lanes: filtered, filter_ready } =
            Filtering::new(core, m, parts, state, loading);

        m.comment("A table is through when every lane shows its end.");
        let across = |part: &dyn Fn(&Stream) -> Signal| cat(filtered.iter().map(part));
        net!(shown = across(&|lane| lane.valid));
        net!(ends = across(&|lane| lane.field("end")));
        let closing = m.reg_reset("closing", 1, 0);
        net!(through = (shown & ends).all() & !closing);
        net!(shown_rows = shown & !ends);
        net!(passed = (shown_rows & across(&|lane| lane.field("hit"))).gate(!loading));
        let fields = [("request", passed.gate(!closing)), ("close", closing), ("context", context)];
        let batches = m.stream("batch", closing | passed.any(), &fields);
        closing.set(through | closing & !batches.ready);
        net!(waiting = passed.gate(closing | !batches.ready));
        net!(rows_move = shown_rows & !waiting);

        m.comment("A load's rows go to the stores of their lanes.");
        for (i, (lane, store)) in filtered.iter().zip(parts.stores).enumerate() {
            lane.ready.drive(mux(ends.bit(i), through, !waiting.bit(i)));
            store.connect("context", context).connect("erase", state.is("clear"));
            store.connect("write", shown_rows.bit(i) & loading);
            store.connect("id", lane.field("id")).connect("coeff", lane.field("coeff"));
        }
        let full = cat(parts.stores.iter().map(|store| store.output("full")));
        let overflow = m.reg("overflow", 1);
        overflow.set(!taken & (overflow | loading & (shown_rows & full).any()));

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
                m.capture(
                    "accumulate",
                    taken,
                    cmd.field("accumulate") & cmd.field("op").eq(Op::Compare),
                ),
            ),
            ("start", m.capture("start", taken, clock)),
            ("rows", tally("rows", rows_move)),
            ("candidates", tally("candidates", passed & rows_move)),
            ("table_overflow", overflow),
        ];
        let summary = m.stream("summary", state.is("close"), &fields);
        // A lone command's registers hold until its result has gone.
        let summaries =
            fifo(m, "summaries", &summary, if core.contexts > 1 { core.in_flight() } else { 0 });
        let candidates =
            filtered.iter().map(|lane| cat([lane.field("id"), lane.field("coeff")])).collect();

        m.comment("A load clears the filter before its rows. The table's end closes any command.");
        m.when(state.is("idle"), || {
            state.go_if(taken & cmd.field("op").eq(Op::Load), "clear");
            state.go_if(taken & cmd.field("op").eq(Op::Compare), "rows");
        });
        m.when(state.is("clear"), || state.go_if(filter_ready, "rows"));
        m.when(state.is("close"), || state.go("idle"));
        state.go_if(through & !state.is("close"), "close");
        Self { batches, candidates, summaries, time, context, quiet }
    }
}

/// Decides when a command may start. Its fields are those of [`Front`].
struct Admission {
    context: Signal,
    quiet: Signal,
}

impl Admission {
    fn new(core: &SemanticComparator, m: &Builder, parts: &Parts, state: &StateMachine) -> Self {
        m.comment(
        "A command starts when its result is sure of a place, and a load when a context is free.",
    );
        let (cmd, compares) = (parts.cmd, parts.cmd.field("op").eq(Op::Compare));
        net!(starts_load = cmd.fire() & !compares);
        let in_flight = occupancy(m, "in_flight", core.in_flight(), cmd.fire(), parts.retired);
        let (mut has_space, context) =
            (in_flight.ne(core.in_flight()), m.reg_reset("context", core.context_bits(), 0));
        if core.contexts > 1 {
            let in_flight_loads =
                occupancy(m, "in_flight_loads", core.contexts - 1, starts_load, parts.retired_load);
            has_space &= compares | in_flight_loads.ne(core.contexts - 1);
            context.set_if(starts_load, mux(context.eq(core.contexts - 1), 0, context + 1));
        }
        cmd.ready.drive(state.is("idle") & has_space & !parts.held_off);
        net!(quiet = in_flight.eq(0));
        Self { context, quiet }
    }
}

/// Feeds the filter.
struct Filtering {
    /// Each lane's rows, with their verdicts.
    lanes: Vec<Stream>,
    /// The filter can take a command.
    filter_ready: Signal,
}

impl Filtering {
    fn new(
        core: &SemanticComparator,
        m: &Builder,
        parts: &Parts,
        state: &StateMachine,
        loading: Signal,
    ) -> Self {
        m.comment(
        "A load clears the filter, and then merges the lanes' copies. Rows wait inside for both.",
    );
        let (filter, names) = (parts.filter, core.filter());
        let merges =
            state.is("close") & loading & lit(1, core.lanes > 1 && core.storage != Storage::Reg);
        let op = mux(state.is("clear"), lit(Command::width(), Command::Clear), Command::Merge);
        let fields =
            [("op", op), ("addr", lit(index_bits(names.words()), 0)), ("data", lit(32, 0))];
        let filter_cmd = m.stream("to_filter", state.is("clear") | merges, &fields);
        filter.feed("cmd", &filter_cmd).stream(m, "rsp").ready.drive(true);
        net!(cleared = state.is("clear") & filter_cmd.ready);

        m.comment("Each lane is open from the start of a table to its end.");
        let open = m.reg_reset("open", core.lanes, 0);
        net!(ending = cat(parts.hashed.iter().map(|lane| lane.fire() & lane.field("end"))));
        open.set(
            open & !ending
                | (cleared | parts.cmd.fire() & parts.cmd.field("op").eq(Op::Compare))
                    .repeat(core.lanes),
        );
        let lane = |(i, hashed): (usize, &Stream)| {
            let key = m.stream(&format!("key{i}"), hashed.valid & open.bit(i), &hashed.except(&[]));
            hashed.ready.drive(key.ready & open.bit(i));
            filter.feed(
                &names.channel("key", i),
                &key.plus([("op", loading & !hashed.field("end"))]),
            );
            filter.stream(m, &names.channel("result", i))
        };
        Self {
            lanes: parts.hashed.iter().enumerate().map(lane).collect(),
            filter_ready: filter_cmd.ready,
        }
    }
}
