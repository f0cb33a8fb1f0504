//! The swapper: moves weights from events that the packet lacks to events that it has.
//!
//! A walker visits one row a clock, round from a random start. Two finders queue the rows that hold
//! candidates and hand out their bits in order. A swap takes a bit from each, and two clocks.

use super::workbench::{Flip, ROW_CLOCKS};
use crate::blocks::thermometer;
use crate::cores::swap_learner::SwapLearner;
use crate::netlist::{
    Builder, Collision, Signal, cat, clog2, count_bits, index_bits, lit, mux, net,
};

pub(super) struct Inputs {
    /// 1 for a clock, to make up to `count` swaps from event type `from` on.
    pub start: Signal,
    pub count: Signal,
    pub from: Signal,
    /// Row [`Swapper::row`] of the weights and of the packet, [`ROW_CLOCKS`] later.
    pub weights: Signal,
    pub packet: Signal,
    /// The row to show while there is no walk.
    pub resting_row: Signal,
}

pub(super) struct Swapper {
    pub row: Signal,
    pub flip: Flip,
    /// 1 once for each swap.
    pub swapped: Signal,
    /// 1 from the clock after `start` until the last flip is out.
    pub busy: Signal,
}

impl Swapper {
    pub fn new(core: &SwapLearner, m: &Builder, inputs: &Inputs) -> Self {
        m.comment(
            "Walker. The start row comes first from the start bit up, and last for the rest.",
        );
        let (from_column, from_row) = inputs.from.split(clog2(core.row_bits()));
        let active = m.reg_reset("active", 1, 0);
        let (row, left) =
            (m.reg("row", from_row.width()), m.reg("rows_left", count_bits(core.rows() + 1)));
        let (first, last) = (left.eq(core.rows() + 1), left.eq(1));
        let before =
            m.capture("before_start", inputs.start, thermometer(from_column, core.row_bits()));
        if core.rows() > 1 {
            row.set(mux(active, mux(row.eq(core.rows() - 1), 0, row + 1), inputs.resting_row));
            row.set_if(inputs.start, from_row);
        }
        left.set_if(left.any(), left - 1);
        left.set_if(inputs.start, core.rows() + 1);

        let late = |name: &str, value: Signal| {
            (1..=ROW_CLOCKS).fold(value, |value, clock| m.delay(format!("{name}{clock}"), value))
        };
        // The walk's rows, as they pass the row readers, the finders' inputs and their queues.
        let under_way = m.reg("under_way", ROW_CLOCKS + 2);
        under_way.set(cat([left.any(), under_way]).resize(ROW_CLOCKS + 2).gate(active));
        let skipped = before.gate(late("first", first)) | (!before).gate(late("last", last));
        net!(walked = (!skipped).gate(under_way.bit(ROW_CLOCKS - 1)));
        let walking = m.delay("walking", !active | left.any() | under_way.any());

        m.comment("Finders, for the weights to clear and the weights to set.");
        let module = m.define("finder", |m| finder(core, m));
        let (swap, shown_row) = (m.wire("swap", 1), late("row", row));
        let (weights, packet) = (inputs.weights, inputs.packet);
        let [unused, missing] = [("unused", weights & !packet), ("missing", packet & !weights)]
            .map(|(name, bits)| {
                let finder = m.instance(name, &module);
                finder.connect("active", active).connect("row", shown_row);
                finder.connect("candidates", bits & walked).connect("take", swap);
                finder
            });

        m.comment("One swap in two clocks, until the count or either finder runs out.");
        let to_go = m.reg("to_go", inputs.count.width());
        let spent = m.reg("spent", 1);
        swap.drive(active & !spent & unused.output("found") & missing.output("found"));
        m.when(swap, || {
            to_go.set(to_go - 1);
            spent.set(to_go.eq(1));
        });
        let exhausted = !walking & (unused.output("empty") | missing.output("empty"));
        active.set_if(spent | exhausted.named("exhausted"), 0);
        m.when(inputs.start, || {
            active.set(1);
            to_go.set(inputs.count);
            spent.set(!inputs.count.any());
        });
        let flips = m.reg_reset("flips", 2, 0);
        flips.set(cat([swap, flips.bit(0)]));
        let flip = |valid: Signal, finder: &crate::netlist::Instance| Flip {
            valid,
            row: if core.rows() > 1 { finder.output("taken_row") } else { lit(0, 0) },
            bits: finder.output("taken_bit"),
        };
        let flip = flip(flips.bit(0), &unused).or(flip(flips.bit(1), &missing));
        Self { row, flip, swapped: flips.bit(0), busy: (active | flips.any()).named("busy") }
    }
}

fn finder(core: &SwapLearner, m: &Builder) {
    m.about("Queues the rows that hold candidates, and hands out their bits from the lowest up.");
    m.document(&[
        ("active", "0 empties the finder"),
        ("take", "uses up a bit; `found` is then 0 for at least a clock"),
        ("empty", "no bit is left of the rows that came three or more clocks ago"),
        ("taken_bit", "one-hot; holds until the next `take`"),
    ]);
    let (active, row) = (m.input("active", 1), m.input("row", clog2(core.rows())));
    let (candidates, take) = (m.input("candidates", core.row_bits()), m.input("take", 1));

    m.comment("The queue holds a whole walk, so the walker never waits.");
    let depth = core.rows() + 1;
    let (row, candidates) = (m.delay("new_row", row), m.delay("new_bits", candidates));
    let queue = m.memory("queue", row.width() + core.row_bits(), depth, Collision::Undefined);
    let (written, read) = (m.reg("written", count_bits(depth)), m.reg("read", count_bits(depth)));
    let place = |pointer: Signal| pointer.resize(index_bits(depth));
    net!(push = active & candidates.any());
    queue.write(push, place(written), cat([candidates, row]));
    written.set_if(push, written + 1);
    let (head_bits, head_row) =
        queue.read(m, "head", lit(1, 1), place(read)).split(core.row_bits());
    let queued = m.delay("queued", active & read.ne(written));

    m.comment("The row in hand.");
    let (bits, found) = (m.reg("bits", core.row_bits()), m.reg("found", 1));
    let more = m.reg("more", 1);
    net!(pop = !found & !more & queued);
    // Subtracting 1 clears the lowest bit that is set.
    net!(rest = bits & (bits - 1));
    m.when(pop, || {
        bits.set(head_bits);
        read.set(read + 1);
    });
    found.set_if(pop | more, 1);
    more.set(take & rest.any());
    m.when(take, || {
        bits.set(rest);
        found.set(0);
    });
    m.when(!active, || [written, read, found, more].into_iter().for_each(|reg| reg.set(0)));
    m.output("found", found);
    m.output("empty", !found & !more & !queued);
    m.output("taken_row", m.capture("taken_row", take, m.capture("row", pop, head_row)));
    m.output("taken_bit", m.capture("taken_bit", take, bits ^ rest));
}
