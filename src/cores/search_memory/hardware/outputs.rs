//! The priority circuit, the responses and the bytes that leave.

use super::super::Resolver;
use super::SearchMemory;
use super::array::Array;
use super::micro::Operation;
use super::neighbours::Neighbours;
use crate::blocks::adder::sum_tree;
use crate::blocks::apart::or_bus;
use crate::blocks::{
    EncoderStyle, Priority, PriorityEncoder, Queue, one_hot_index, popcount, queue,
};
use crate::netlist::{
    Builder, Optimize, Signal, Stream, cat, count_bits, index_bits, lit, mux, net, select,
};

/// The cells at a leaf of the priority tree, for speed.
const GROUP: usize = 16;

/// A queue that is deep enough for all that is in flight when it stops the issue.
pub(super) struct OutputQueue(pub Queue);

impl OutputQueue {
    fn new(m: &Builder, name: &str, input: &Stream, stages: usize) -> Self {
        Self(queue(m, name, input, (stages + 11).next_power_of_two()))
    }

    pub fn has_space(&self) -> Signal {
        self.0.used.lt(4)
    }
}

pub(super) struct Summary {
    /// The first matched cell, `priority_stages` clocks after M.
    pub grant: Signal,
    first: Signal,
    pub any: Signal,
    /// An instruction's last operation executed on the last clock.
    closed: Signal,
    pub in_flight: Signal,
    pub queue: OutputQueue,
}

/// The lowest bit of `request` alone, and whether there is one.
fn first_request(core: &SearchMemory, m: &Builder, request: Signal) -> (Signal, Signal) {
    let encoder = |style| PriorityEncoder::new(Priority::Lsb).style(style);
    let is_tree = core.priority == Resolver::Tree;
    if !is_tree || m.optimize() == Optimize::Area {
        let style = if is_tree { EncoderStyle::Lookahead } else { EncoderStyle::Ripple };
        let winner = encoder(style).build(m, "pick", request);
        return (winner.grant, winner.found);
    }
    let groups = request.chunks(GROUP);
    net!(asking = cat(groups.iter().map(|group| group.any())));
    let first = encoder(EncoderStyle::Lookahead).build(m, "group", asking).grant;
    // In a group, a borrow runs up a carry chain as far as the first request.
    let within = |(group, first): (Signal, Signal)| (group & !(group - 1)).gate(first);
    (cat(groups.into_iter().zip(first.bits()).map(within)), request.any())
}

/// What a priority circuit finds.
struct Matches {
    grant: Signal,
    any: Signal,
    first: Signal,
    count: Signal,
}

impl Matches {
    /// The same for a whole chain. Only its first instance learns the whole of `first` and `count`.
    fn in_chain(self, core: &SearchMemory, m: &Builder, chain: &Neighbours) -> Self {
        m.comment("A match in an earlier instance denies the grant. Later ones add their matches.");
        let [above, below] = ["any_above", "any_below"].map(|field| chain.incoming(field));
        let bits = index_bits(core.chain_cells());
        let starts: Vec<_> = (0..core.instances).map(|i| lit(bits, i * core.cells)).collect();
        net!(first_cell = select(chain.incoming("position"), &starts));
        let first = mux(self.any, first_cell + self.first.resize(bits), chain.incoming("first"));
        let (first, count) = (
            first.named("chain_first"),
            (self.count + chain.incoming("count")).named("chain_count"),
        );
        chain.pass_on("any_above", above | self.any);
        chain.pass_on("any_below", below | self.any);
        chain.pass_on("first", first);
        chain.pass_on("count", count);
        let grant = self.grant.gate(!above).named("chain_grant");
        Self { grant, any: (above | self.any | below).named("chain_any"), first, count }
    }
}

impl Summary {
    pub fn new(
        core: &SearchMemory,
        m: &Builder,
        op: &Operation,
        array: &Array,
        chain: &Neighbours,
    ) -> Self {
        let (stages, part) = (core.priority_stages, core.cells.div_ceil(4));
        m.comment("The priority circuit finds the first match, and counts all.");
        let resolver = m.define("resolver", |m| {
            m.about("grants the first request, and counts the requests of each quarter.");
            let request = m.input("request", core.cells);
            let (grant, found) = first_request(core, m, request);
            m.output("grant", grant);
            m.output("found", found);
            let count =
                |(i, bits)| popcount(m, &format!("quarter{i}"), bits).resize(count_bits(part));
            m.output("counts", cat(request.chunks(part).into_iter().enumerate().map(count)));
        });
        let unit = m.instance("resolver", &m.pipelined(&resolver, stages));
        unit.connect("request", array.matched);
        if stages > 0 {
            unit.connect("advance", true);
        }
        let (grant, any) = (unit.output("grant"), unit.output("found"));
        net!(first_matched = one_hot_index(grant));
        let count = sum_tree(&unit.output("counts").chunks(count_bits(part)))
            .resize(count_bits(core.chain_cells()));
        let own = Matches { grant, any, first: first_matched, count };
        let Matches { grant, any, first, count } =
            if core.chain_ports { own.in_chain(core, m, chain) } else { own };

        m.comment("A response waits for that circuit.");
        let responding = m.reg_reset("responding", stages + 1, 0);
        responding.set(cat([op["respond"], responding]).resize(stages + 1));
        let (closed, spilled) = (responding.bit(0), m.reg_reset("spilled", 1, 0));
        spilled.set(spilled & !closed | array.spills);
        let late = |name: &str, value: Signal, clocks: usize| {
            (1..=clocks).fold(value, |value, clock| m.delay(format!("{name}{clock}"), value))
        };
        let (spill, error) =
            (late("spill", spilled, stages), late("error", op["error"], stages + 1));
        let spill = spill | chain.incoming("spill");
        chain.pass_on("spill", spill);
        let fields =
            [("any", any), ("first", first), ("count", count), ("spill", spill), ("error", error)];
        let queue = OutputQueue::new(
            m,
            "responses",
            &m.stream("response", responding.msb(), &fields),
            stages,
        );
        Self { grant, first, any, closed, in_flight: responding.any(), queue }
    }
}

/// The streams `out` and `unload`, and their queue.
pub(super) struct Bytes {
    pub out: Stream,
    pub unload: Stream,
    pub queue: OutputQueue,
}

impl Bytes {
    /// `col` is that of the last operation.
    pub fn new(
        core: &SearchMemory,
        m: &Builder,
        op: &Operation,
        array: &Array,
        summary: &Summary,
        chain: &Neighbours,
        col: Signal,
    ) -> Self {
        m.comment("Pick the first matched cell's byte, or a part of M.");
        let (width, report) = (core.byte_bits, op["report"]);
        let part = m.reg("part", index_bits(core.chain_cells()));
        part.set_if(op["valid"], mux(report, part + 1, 0));
        let placed = |i: usize| array.matched.gate(chain.incoming("position").eq(i));
        let matched = cat((0..core.instances).map(placed));
        let parts = matched.resize(matched.width().next_multiple_of(width)).chunks(width);
        let byte = or_bus(m, "granted", summary.grant, &array.bytes);
        let data = m.delay("picked_data", mux(report, select(part, &parts).named("matches"), byte));
        // Every instance must know of a mark, to queue as many bytes as the first.
        let marked = chain.incoming("marked");
        chain.pass_on("marked", marked | data.msb());
        let data = data | chain.incoming("byte");
        chain.pass_on("byte", data);
        let cell = m.delay("picked_cell", mux(report, part, summary.first));
        let [only_marked, unload] =
            ["only_marked", "unload"].map(|name| m.delay(format!("picked_{name}"), op[name]));
        let picked = m.reg_reset("picked", 1, 0);
        picked.set(op["emit"]);

        m.comment(
            "A byte is held until the next one, or the instruction's end, shows if it is the last.",
        );
        net!(arrives = picked & (data.msb() | marked | !only_marked));
        let held = m.reg_reset("held", 1, 0);
        held.set(arrives | held & !summary.closed);
        let data = data & !lit(width, core.mark()).gate(only_marked);
        let fields = [("data", data), ("cell", cell), ("col", col), ("unload", unload)]
            .map(|(name, value)| (name, m.capture(format!("held_{name}"), arrives, value)));
        let leaves = m
            .stream("leaving", held & (arrives | summary.closed), &fields)
            .plus([("last", summary.closed)]);
        let queue = OutputQueue::new(m, "bytes", &leaves, 0);

        let (next, unloads) = (&queue.0.out, queue.0.out.field("unload"));
        let out = m.stream("to_host", next.valid & !unloads, &next.except(&["unload"]));
        let unload =
            m.stream("to_loader", next.valid & unloads, &next.except(&["unload", "cell", "col"]));
        next.ready.drive(mux(unloads, unload.ready, out.ready));
        Self { out, unload, queue }
    }
}
