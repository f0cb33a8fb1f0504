//! The window address generator: six nested loops that issue one step a clock.

use super::super::super::NeuralArray;
use super::super::super::registers::Field;
use super::sequencer::Descriptor;
use crate::blocks::thermometer;
use crate::netlist::{Builder, Signal, count_bits, index_bits, lit, net};

/// A loop that covers `span` in strides.
pub(super) struct Loop {
    name: &'static str,
    step: Signal,
    restart: Signal,
    /// What remains of the span, this stride included.
    pub left: Signal,
    pub last: Signal,
    /// It steps from its last stride back to its first.
    pub wraps: Signal,
}

impl Loop {
    /// It also starts again on `restart`.
    pub fn new(
        m: &Builder,
        name: &'static str,
        (span, stride): (Signal, Signal),
        step: Signal,
        restart: Signal,
    ) -> Self {
        let width = span.width().max(stride.width() + 1);
        let (span, stride) = (span.resize(width), stride.resize(width));
        let left = m.reg(format!("{name}_left"), width);
        let last = m.reg(format!("{name}_last"), 1);
        let wraps = (step & last).named(format!("{name}_wraps"));
        let restart = wraps | restart;
        left.set_if(step, left - stride);
        last.set_if(step, left.le(stride << 1));
        left.set_if(restart, span);
        last.set_if(restart, span.le(stride));
        Self { name, step, restart, left, last, wraps }
    }

    /// The strides so far times `pitch`, in the width of `pitch`.
    fn times(&self, m: &Builder, what: &str, pitch: Signal) -> Signal {
        let total = m.reg(format!("{}_{what}", self.name), pitch.width());
        total.set_if(self.step, total + pitch);
        total.set_if(self.restart, 0);
        total
    }
}

/// A constant in as few bits as it needs.
pub(super) fn number(value: usize) -> Signal {
    lit(count_bits(value), value)
}

/// The flags belong to the clock of issue, and are 0 without one.
pub(super) struct Steps {
    /// One clock after issue.
    pub act_address: Signal,
    pub weight_address: Signal,
    /// Two clocks after issue: the rows that have a value.
    pub live: Signal,
    pub hands_over: Signal,
    /// The first handover of a group, which takes the biases, and the last.
    pub opens_group: Signal,
    pub closes_group: Signal,
    pub ends_layer: Signal,
    /// The bias chain begins to load, and does so from the layer's first group.
    pub rewinds_biases: Signal,
    /// 1 for `cols` clocks, from the clock after a load begins.
    pub loads_biases: Signal,
}

impl Steps {
    pub fn new(
        array: &NeuralArray,
        m: &Builder,
        layer: &Descriptor,
        start: Signal,
        advance: Signal,
    ) -> Self {
        m.comment("Loops, innermost first: tap column, tap row, channels, group, column, row.");
        let (issue, one, stride) = (m.wire("issue", 1), number(1), layer[Field::Stride]);
        let tap_x = Loop::new(m, "tap_x", (layer[Field::KernelWidth], one), issue, start);
        let tap_y = Loop::new(m, "tap_y", (layer[Field::KernelHeight], one), tap_x.wraps, start);
        let plane =
            Loop::new(m, "plane", (layer[Field::Channels], number(array.rows)), tap_y.wraps, start);
        let groups = (layer[Field::OutChannels], number(array.cols));
        let group = Loop::new(m, "group", groups, plane.wraps, start);
        let column = Loop::new(m, "column", (layer.across, stride), group.wraps, start);
        let row = Loop::new(m, "row", (layer.down, stride), column.wraps, start);

        m.comment(
            "A handover waits until the chain has drained, and a group's first for its biases.",
        );
        let running = m.reg_reset("running", 1, 0);
        running.set((running & !row.wraps) | start);
        net!(window_ends = tap_x.last & tap_y.last & plane.last);
        let (mut due, mut draining) = (lit(1, 1), lit(1, 0));
        let hands_over = m.wire("hands_over", 1);
        if array.chained() {
            let burst =
                Loop::new(m, "burst", (layer[Field::Burst], one), issue, start | plane.wraps);
            due = (burst.last | window_ends).named("handover_due");
            draining = countdown(m, "drain", array.rows - 1, hands_over, advance);
        }
        hands_over.drive(issue & due);
        let fresh = m.reg("group_fresh", 1);
        fresh.set_if(hands_over, window_ends);
        fresh.set_if(start, 1);
        net!(opens_group = hands_over & fresh);
        let several = m.delay("several_groups", !groups.0.resize(Field::BITS + 1).le(array.cols));
        net!(reloads_biases = start | (opens_group & several));
        let loading = countdown(m, "bias_load", array.cols - 1, reloads_biases, advance);
        let loads_biases = m.reg_reset("loads_biases", 1, 0);
        loads_biases.set_if(advance, reloads_biases | loading);
        issue.drive(advance & running & !(due & (draining | (fresh & loading))));

        m.comment("Addresses, and whether the tap lies inside the image.");
        let pitch = |field: Field| layer[field].resize(index_bits(array.act_depth));
        let within = tap_x.times(m, "offset", pitch(Field::PixelPitch))
            + tap_y.times(m, "offset", pitch(Field::RowPitch))
            + plane.times(m, "offset", one.resize(index_bits(array.act_depth)));
        let corner = column.times(m, "offset", pitch(Field::ColumnStep))
            + row.times(m, "offset", pitch(Field::RowStep))
            + pitch(Field::Origin);
        let weight = m.reg("weight", index_bits(array.weight_depth));
        weight.set_if(issue, weight + 1);
        weight.set_if(start | group.wraps, layer[Field::WeightBase].resize(weight.width()));
        // Taps in the padding before the image wrap round to large numbers.
        let inside = |name: &str, tap: &Loop, place: &Loop, size: Field| {
            let wide = |value: Signal| value.resize(layer.down.width());
            let at = tap.times(m, "at", wide(one)) + place.times(m, "at", wide(stride));
            m.capture(name, advance, at - wide(layer[Field::Padding])).lt(wide(layer[size]))
        };
        let inside =
            inside("x", &tap_x, &column, Field::Width) & inside("y", &tap_y, &row, Field::Height);
        let issued = m.reg_reset("issued", 1, 0);
        issued.set_if(advance, issue);
        let channels = m.capture("channel_mask", advance, thermometer(plane.left, array.rows));
        let live = m.reg_reset("live", array.rows, 0);
        live.set_if(advance, channels.gate(issued & inside));
        Self {
            act_address: m.capture("act_address", advance, corner + within),
            weight_address: m.capture("weight_address", advance, weight),
            live,
            hands_over,
            opens_group,
            closes_group: plane.wraps,
            ends_layer: row.wraps,
            rewinds_biases: reloads_biases & (start | group.last),
            loads_biases,
        }
    }
}

/// 1 for `clocks` advancing clocks after `start`.
fn countdown(m: &Builder, name: &str, clocks: usize, start: Signal, advance: Signal) -> Signal {
    if clocks == 0 {
        return lit(1, 0);
    }
    let left = m.reg(format!("{name}_left"), count_bits(clocks));
    let active = m.reg_reset(format!("{name}_active"), 1, 0);
    m.when(advance & active, || {
        left.set(left - 1);
        active.set(left.ne(1));
    });
    m.when(start, || {
        left.set(clocks);
        active.set(1);
    });
    active
}
