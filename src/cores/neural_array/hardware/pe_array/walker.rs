//! The window address generator: nested loops that issue one step a clock.

use super::super::super::NeuralArray;
use super::super::super::registers::Field;
use super::sequencer::Descriptor;
use crate::blocks::thermometer;
use crate::netlist::{Builder, Signal, clog2, count_bits, index_bits, lit, mux, net};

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
    /// One that counts to a `field` of the descriptor. If that is not built, it has one stride.
    fn over(
        m: &Builder,
        name: &'static str,
        field: Option<Signal>,
        step: Signal,
        restart: Signal,
    ) -> Self {
        match field {
            Some(count) => Self::new(m, name, (count, number(1)), step, restart),
            None => Self { name, step, restart, left: number(1), last: lit(1, 1), wraps: step },
        }
    }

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
    /// With it: the tap is in the padding, whose bit is 1.
    pub pads: Signal,
    pub hands_over: Signal,
    /// Which bit of the inputs the step takes.
    pub bit: Signal,
    /// The first handover of a window's sum, which takes the biases, and the last.
    pub opens_sum: Signal,
    pub closes_sum: Signal,
    /// The window is outside the pool's padding, and is the pool's last. Both hold without an issue.
    pub counts: Signal,
    pub ends_pool: Signal,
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
        let issue = m.wire("issue", 1);
        let loops = Loops::new(array, m, layer, issue, start);
        let Loops { y, x, plane, bit, group } = &loops;

        m.comment(
            "A handover waits until the chain has drained, and a group's first for its biases.",
        );
        let running = m.reg_reset("running", 1, 0);
        running.set((running & !y.place.wraps) | start);
        net!(window_ends = x.tap.last & y.tap.last & plane.last);
        let ends_pool = x.pool.last & y.pool.last;
        let (mut due, mut draining) = (lit(1, 1), lit(1, 0));
        let hands_over = m.wire("hands_over", 1);
        if array.chained() {
            let burst = Loop::over(m, "burst", layer.get(Field::Burst), issue, start | plane.wraps);
            due = (burst.last | window_ends).named("handover_due");
            draining = countdown(m, "drain", array.rows - 1, hands_over, advance);
        }
        hands_over.drive(issue & due);
        let fresh = m.reg("sum_fresh", 1);
        fresh.set_if(hands_over, window_ends & bit.last);
        fresh.set_if(start, 1);
        net!(opens_sum = hands_over & fresh);
        let channels = layer[Field::OutChannels].resize(Field::BITS + 1);
        let several = m.delay("several_groups", !channels.le(array.cols));
        net!(reloads_biases = start | (opens_sum & ends_pool & several));
        let loading = countdown(m, "bias_load", array.cols - 1, reloads_biases, advance);
        let loads_biases = m.reg_reset("loads_biases", 1, 0);
        loads_biases.set_if(advance, reloads_biases | loading);
        issue.drive(advance & running & !(due & (draining | (fresh & loading))));

        m.comment("Addresses, and whether the tap lies inside the image.");
        let act_address = loops.act_address(array, m, layer, advance);
        let weight_address = m.capture("weight_address", advance, loops.weight(array, m, layer));
        let [(has_column, counts_x), (has_row, counts_y)] =
            [x, y].map(|axis| axis.bounds(array, m, layer, advance));
        let inside = has_column & has_row;
        let place = (bit.left - 1).resize(clog2(array.most_bits()));
        let pad_bit = layer.get(Field::PadValue).map(|value| value.bit_at(place));
        let pad_bit = pad_bit.map_or(lit(1, 0), |bit| m.capture("pad_bit", advance, bit));
        let issued = m.reg_reset("issued", 1, 0);
        issued.set_if(advance, issue);
        let channels = m.capture("channel_mask", advance, thermometer(plane.left, array.rows));
        let live = m.reg_reset("live", array.rows, 0);
        live.set_if(advance, channels.gate(issued & (inside | pad_bit)));
        Self {
            act_address,
            weight_address,
            live,
            pads: m.capture("pads", advance, !inside),
            hands_over,
            bit: place,
            opens_sum,
            closes_sum: bit.wraps,
            counts: counts_x & counts_y,
            ends_pool,
            ends_layer: y.place.wraps,
            rewinds_biases: reloads_biases & (start | group.last),
            loads_biases,
        }
    }
}

/// The descriptor's fields for one direction.
struct AxisFields {
    name: &'static str,
    size: Field,
    stride: Field,
    padding: Field,
    pool_stride: Field,
    pool_padding: Field,
    span: Field,
    /// The words from one tap, one window of a pool and one output pixel to the next.
    pitches: [Field; 3],
}

const DOWN: AxisFields = AxisFields {
    name: "y",
    size: Field::Height,
    stride: Field::Stride,
    padding: Field::Padding,
    pool_stride: Field::PoolStrideY,
    pool_padding: Field::PoolPaddingY,
    span: Field::SpanY,
    pitches: [Field::RowPitch, Field::PoolRowStep, Field::RowStep],
};

const ACROSS: AxisFields = AxisFields {
    name: "x",
    size: Field::Width,
    stride: Field::StrideX,
    padding: Field::PaddingX,
    pool_stride: Field::PoolStrideX,
    pool_padding: Field::PoolPaddingX,
    span: Field::SpanX,
    pitches: [Field::PixelPitch, Field::PoolColumnStep, Field::ColumnStep],
};

/// The loops of one direction: over a window's taps, a pool's windows and the output's pixels.
struct Axis {
    fields: AxisFields,
    tap: Loop,
    pool: Loop,
    place: Loop,
}

impl Axis {
    /// Whether the tap is inside the image, a clock after issue; and at issue, whether its window is
    /// outside the pool's padding. Places before the image wrap round to large numbers.
    fn bounds(
        &self,
        array: &NeuralArray,
        m: &Builder,
        layer: &Descriptor,
        advance: Signal,
    ) -> (Signal, Signal) {
        let wide = |value: Signal| value.resize(Field::Height.bits(array) + 2);
        let own_or = |own: Field, shared: Field| wide(layer.get(own).unwrap_or(layer[shared]));
        let (fields, stride) = (&self.fields, own_or(self.fields.stride, Field::Stride));
        let (corner, counts) = match layer.get(fields.pool_stride) {
            Some(pool_stride) => {
                let pool = self.place.times(m, "at", wide(pool_stride));
                let corner =
                    pool + self.pool.times(m, "at", stride) - wide(layer[fields.pool_padding]);
                let corner = corner.named(format!("corner_{}", fields.name));
                (corner, corner.lt(wide(layer[fields.span])))
            }
            None => (self.place.times(m, "at", stride), lit(1, 1)),
        };
        let at = self.tap.times(m, "at", wide(number(1))) + corner;
        let at = m.capture(fields.name, advance, at - own_or(fields.padding, Field::Padding));
        (at.lt(wide(layer[fields.size])), counts)
    }
}

struct Loops {
    y: Axis,
    x: Axis,
    plane: Loop,
    bit: Loop,
    group: Loop,
}

impl Loops {
    fn new(
        array: &NeuralArray,
        m: &Builder,
        layer: &Descriptor,
        issue: Signal,
        start: Signal,
    ) -> Self {
        m.comment("Loops, innermost first: taps, channels, any bits and pool, group, column, row.");
        let over =
            |name, field, inner: &Loop| Loop::over(m, name, layer.get(field), inner.wraps, start);
        let pieces = |name, field, size, inner: &Loop| {
            Loop::new(m, name, (layer[field], number(size)), inner.wraps, start)
        };
        let tap_x = Loop::over(m, "tap_x", layer.get(Field::KernelWidth), issue, start);
        let tap_y = over("tap_y", Field::KernelHeight, &tap_x);
        let plane = pieces("plane", Field::Channels, array.rows, &tap_y);
        let bit = over("bit", Field::InBits, &plane);
        let pool_x = over("pool_x", Field::PoolWidth, &bit);
        let pool_y = over("pool_y", Field::PoolHeight, &pool_x);
        let group = pieces("group", Field::OutChannels, array.cols, &pool_y);
        let [rows, columns] = match layer.spans {
            Some(spans) => spans.map(|span| (span, layer[Field::Stride])),
            None => [Field::OutHeight, Field::OutWidth].map(|size| (layer[size], number(1))),
        };
        let column = Loop::new(m, "column", columns, group.wraps, start);
        let row = Loop::new(m, "row", rows, column.wraps, start);
        let y = Axis { fields: DOWN, tap: tap_y, pool: pool_y, place: row };
        let x = Axis { fields: ACROSS, tap: tap_x, pool: pool_x, place: column };
        Self { y, x, plane, bit, group }
    }

    /// A clock after issue.
    fn act_address(
        &self,
        array: &NeuralArray,
        m: &Builder,
        layer: &Descriptor,
        advance: Signal,
    ) -> Signal {
        let width = index_bits(array.act_depth);
        let offset = |of: &Loop, pitch: Option<Signal>| {
            pitch.map_or(lit(width, 0), |pitch| of.times(m, "offset", pitch.resize(width)))
        };
        let [x, y] = [&self.x, &self.y].map(|axis| {
            let loops = [&axis.tap, &axis.pool, &axis.place];
            [0, 1, 2].map(|level| offset(loops[level], layer.get(axis.fields.pitches[level])))
        });
        let within = x[0] + y[0] + offset(&self.plane, Some(number(1)));
        let within = within + offset(&self.bit, layer.get(Field::BitPitch));
        let corner = x[2] + y[2] + layer[Field::Origin].resize(width) + (x[1] + y[1]);
        m.capture("act_address", advance, corner + within)
    }

    /// The row of weights. Each bit and each window of a pool goes through the group's rows again.
    fn weight(&self, array: &NeuralArray, m: &Builder, layer: &Descriptor) -> Signal {
        let weight = m.reg("weight", index_bits(array.weight_depth));
        let base = layer[Field::WeightBase].resize(weight.width());
        let mut next = weight + 1;
        if array.pooling || array.most_bits() > 1 {
            let first = m.reg("group_weight", weight.width());
            first.set_if(self.group.step, next);
            first.set_if(self.group.restart, base);
            next = mux(self.plane.wraps & !self.group.step, first, next);
        }
        weight.set_if(self.x.tap.step, next);
        weight.set_if(self.group.restart, base);
        weight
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
