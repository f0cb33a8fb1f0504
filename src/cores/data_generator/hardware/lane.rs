//! The local circuit: stores rules, measures their distance, and moves them.
//!
//! The controller sweeps `component` over a rule, one a clock. One subtractor serves both the
//! distance, a clock later, and the update, which writes three clocks later.

use super::super::registers::{GAIN_FRACTION, Register};
use super::super::{DataGenerator, Metric};
use crate::blocks::saturate;
use crate::netlist::{Builder, Collision, Signal, cat, clog2, count_bits, lit, mux, net, select};

/// Clocks from a component's place in the sweep until its update is written.
pub(super) const UPDATE_CLOCKS: usize = 3;

/// The width of the `rate` input: a shift, or a product of two gains.
pub(super) fn rate_bits(p: &DataGenerator) -> usize {
    if p.multiplies() { 2 * GAIN_FRACTION + 1 } else { 5 }
}

pub(super) fn describe(m: &Builder, p: &DataGenerator) {
    m.about("A local circuit: stores rules, measures their distance, and moves them.");
    m.document(&[
        ("goal", "the example's component; its fraction bits are 1 while measuring"),
        ("restart", "clears the distance"),
        ("measure", "adds the component of a clock ago to the distance"),
        ("beyond", "the distance bits that put a rule out of reach"),
        ("chosen", "lets this lane write the components in `writes`"),
        ("loading", "writes `loaded` in place of the update"),
        ("stored", "the component of a clock ago"),
    ]);
    let written = m.wire("written", p.stored_bits());
    let rule = storage(m, p, written);
    let whole = |component: &Signal| component.slice(p.frac_bits, p.data_width);
    m.output("u", cat(rule[p.input_dim..].iter().map(whole)));

    m.comment("Subtract one component from the example's.");
    let component = select(m.input("component", clog2(p.components())), &rule).named("picked");
    let gap = m.delay("gap", m.input("goal", p.stored_bits()).sub_wide(component));
    let stored = m.delay("stored", component);
    m.output("stored", stored);

    let distance = distance(m, p, gap.slice(p.frac_bits, p.data_width + 1));
    m.output("distance", distance);
    m.output("active", !(distance & m.input("beyond", p.distance_bits())).any());

    let loaded = m.input("loaded", p.stored_bits());
    written.drive(match p.learning {
        true => mux(m.input("loading", 1), loaded, updated(m, p, gap, stored, distance)),
        false => loaded,
    });
}

/// The components of this pass's rule.
fn storage(m: &Builder, p: &DataGenerator, written: Signal) -> Vec<Signal> {
    m.comment("Rule memory.");
    let writes = m.input("writes", p.components()).gate(m.input("chosen", 1)).named("enables");
    let [pass, write_pass] = ["pass", "write_pass"].map(|name| m.input(name, clog2(p.passes())));
    if p.passes() == 1 {
        let register = |(k, enable)| m.capture(format!("component{k}"), enable, written);
        return writes.bits().into_iter().enumerate().map(register).collect();
    }
    let ram = |(k, enable)| {
        let name = format!("component{k}");
        let ram =
            m.memory(&format!("{name}_ram"), p.stored_bits(), p.passes(), Collision::Undefined);
        ram.write(enable, write_pass, written);
        ram.read(m, &name, lit(1, 1), pass)
    };
    writes.bits().into_iter().enumerate().map(ram).collect()
}

/// Accumulates `gap`, the signed difference of the whole parts.
fn distance(m: &Builder, p: &DataGenerator, gap: Signal) -> Signal {
    m.comment("Distance. Inverting a negative gap and adding its sign gives its magnitude.");
    let (low, negative) = gap.split(p.data_width);
    net!(inverted = low ^ negative.repeat(p.data_width));
    let magnitude = || (inverted + negative.resize(p.data_width)).named("whole_magnitude");
    let width = p.distance_bits();
    let distance = m.reg("distance", width);
    let next = match p.metric {
        // The sign enters as the carry out of an extra low bit, so there is one adder.
        Metric::Manhattan => {
            let sum = cat([lit(1, 1), distance]) + cat([negative, inverted]).resize(width + 1);
            sum.named("sum").slice(1, width)
        }
        Metric::Chebyshev => mux(magnitude().gt(distance), magnitude(), distance),
        Metric::MahalanobisDiag => {
            let scale = m.input("scale", Register::Scale(0).width(p));
            distance + ((magnitude() * magnitude()).named("square") >> scale).resize(width)
        }
    };
    distance.set_if(m.input("measure", 1), next);
    distance.set_if(m.input("restart", 1), 0);
    distance
}

/// `stored`, moved by a part of `gap`, two clocks later.
fn updated(
    m: &Builder,
    p: &DataGenerator,
    gap: Signal,
    stored: Signal,
    distance: Signal,
) -> Signal {
    m.comment(
        "Update, 1: shifting the magnitude rounds towards zero. Repulsion fades with distance.",
    );
    let (width, repelling) = (p.stored_bits(), m.input("repelling", 1));
    let (low, negative) = gap.split(width);
    let magnitude = m.delay("magnitude", (low ^ negative.repeat(width)) + negative.resize(width));
    let down = m.delay("down", negative ^ repelling);
    let shift_bits = count_bits(width);
    let fading = distance >> m.input("repel_shift", Register::RepelShift.width(p));
    let fading =
        m.delay("fading", saturate(fading.named("scaled_distance"), shift_bits).gate(repelling));

    m.comment("Update, 2: the step.");
    let rate = m.input("rate", rate_bits(p));
    let step = match p.multiplies() {
        true => (magnitude * rate).named("product").slice(2 * GAIN_FRACTION, width) >> fading,
        false => magnitude >> m.delay("shift", saturate(rate.add_wide(fading), shift_bits)),
    };
    let (step, down) = (m.delay("step", step), m.delay("step_down", down));
    let stored = m.delay("stored_at_step", m.delay("stored_at_magnitude", stored));

    m.comment("Update, 3: add or subtract it, and clamp.");
    let signed_step = step.resize(width + 1) ^ down.repeat(width + 1);
    let moved = cat([lit(1, 1), stored, lit(1, 0)]) + cat([down, signed_step]);
    let (moved, outside) = moved.named("moved").slice(1, width + 1).split(width);
    let (fraction, whole) = moved.split(p.frac_bits);
    let fraction = fraction.gate(!outside & !whole.all());
    cat([fraction, mux(outside, (!down).repeat(p.data_width), whole)]).named("updated")
}
