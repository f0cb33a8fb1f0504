//! The local circuit: stores rules, measures their distance, and moves them.
//!
//! The controller steps `component` through a rule, one a clock. One subtractor serves both the
//! distance, a clock later, and the update, which writes three clocks later.

use crate::blocks::saturate;
use crate::cores::data_generator::registers::{GAIN_FRACTION, Register};
use crate::cores::data_generator::{DataGenerator, Metric};
use crate::netlist::{Builder, Collision, Signal, cat, clog2, count_bits, lit, mux, net, select};

/// Clocks from a component's issue until its update is written.
pub(super) const UPDATE_CLOCKS: usize = 3;

/// The width of the `rate` input: a shift, or a product of two gains.
pub(super) fn rate_bits(core: &DataGenerator) -> usize {
    if core.multiplies() { 2 * GAIN_FRACTION + 1 } else { 5 }
}

pub(super) fn build(core: &DataGenerator, m: &Builder) {
    m.about("A local circuit: stores rules, measures their distance, and moves them.");
    m.document(&[
        ("goal", "the example's component; its fraction bits are 1 while measuring"),
        ("restart", "clears the distance"),
        ("measure", "adds the component of a clock ago to the distance"),
        ("beyond", "the distance bits that put a rule out of reach"),
        ("far_bits", "the distance bits that are too high for the shift that fades repulsion"),
        ("chosen", "lets this lane write the components in `writes`"),
        ("loading", "writes `loaded` in place of the update"),
        ("stored", "the component of a clock ago"),
    ]);
    let written = m.wire("written", core.stored_bits());
    let rule = storage(core, m, written);
    let whole = |component: &Signal| component.slice(core.frac_bits, core.data_width);
    m.output("u", cat(rule[core.input_dim..].iter().map(whole)));

    m.comment("Subtract one component from the example's.");
    net!(picked = select(m.input("component", clog2(core.components())), &rule));
    let gap = m.delay("gap", m.input("goal", core.stored_bits()).sub_wide(picked));
    let stored = m.delay("stored", picked);
    m.output("stored", stored);

    let distance = distance(core, m, gap.slice(core.frac_bits, core.data_width + 1));
    m.output("distance", distance);
    m.output("active", !(distance & m.input("beyond", core.distance_bits())).any());

    let loaded = m.input("loaded", core.stored_bits());
    written.drive(match core.learning {
        true => mux(m.input("loading", 1), loaded, updated(core, m, gap, stored, distance)),
        false => loaded,
    });
}

/// The components of this pass's rule.
fn storage(core: &DataGenerator, m: &Builder, written: Signal) -> Vec<Signal> {
    m.comment("Rule memory.");
    net!(enables = m.input("writes", core.components()).gate(m.input("chosen", 1)));
    let [pass, write_pass] = ["pass", "write_pass"].map(|name| m.input(name, clog2(core.passes())));
    if core.passes() == 1 {
        let register = |(k, enable)| m.capture(format!("component{k}"), enable, written);
        return enables.bits().into_iter().enumerate().map(register).collect();
    }
    let ram = |(k, enable)| {
        let name = format!("component{k}");
        let ram = m.memory(
            &format!("{name}_ram"),
            core.stored_bits(),
            core.passes(),
            Collision::Undefined,
        );
        ram.write(enable, write_pass, written);
        ram.read(m, &name, lit(1, 1), pass)
    };
    enables.bits().into_iter().enumerate().map(ram).collect()
}

/// Accumulates `gap`, the signed difference of the whole parts.
fn distance(core: &DataGenerator, m: &Builder, gap: Signal) -> Signal {
    m.comment("Distance. Inverting a negative gap and adding its sign gives its magnitude.");
    let (low, negative) = gap.split(core.data_width);
    net!(inverted = low ^ negative.repeat(core.data_width));
    let magnitude = || (inverted + negative.resize(core.data_width)).named("whole_magnitude");
    let width = core.distance_bits();
    let distance = m.reg("distance", width);
    let next = match core.metric {
        // The sign enters as the carry out of an extra low bit, so there is one adder.
        Metric::Manhattan => {
            let sum = cat([lit(1, 1), distance]) + cat([negative, inverted]).resize(width + 1);
            sum.named("sum").slice(1, width)
        }
        Metric::Chebyshev => mux(magnitude().gt(distance), magnitude(), distance),
        Metric::MahalanobisDiag => {
            let scale = m.input("scale", Register::Scale(0).width(core));
            distance + ((magnitude() * magnitude()).named("square") >> scale).resize(width)
        }
    };
    distance.set_if(m.input("measure", 1), next);
    distance.set_if(m.input("restart", 1), 0);
    distance
}

/// `stored`, moved by a part of `gap`, two clocks later.
fn updated(
    core: &DataGenerator,
    m: &Builder,
    gap: Signal,
    stored: Signal,
    distance: Signal,
) -> Signal {
    m.comment(
        "Update, 1: shifting the magnitude rounds towards zero. Repulsion fades with distance.",
    );
    let (width, repelling) = (core.stored_bits(), m.input("repelling", 1));
    let (low, negative) = gap.split(width);
    let magnitude = m.delay("magnitude", (low ^ negative.repeat(width)) + negative.resize(width));
    let down = m.delay("down", negative ^ repelling);
    let shift_bits = count_bits(width);
    let scaled = distance >> m.input("repel_shift", Register::RepelShift.width(core));
    net!(faded = (distance & m.input("far_bits", distance.width())).any());
    let fading = scaled.named("scaled_distance").resize(shift_bits) | faded.repeat(shift_bits);
    let fading = m.delay("fading", fading.gate(repelling));

    m.comment("Update, 2: the step.");
    let rate = m.input("rate", rate_bits(core));
    let step = match core.multiplies() {
        true => (magnitude * rate).named("product").slice(2 * GAIN_FRACTION, width) >> fading,
        false => magnitude >> m.delay("shift", saturate(rate.add_wide(fading), shift_bits)),
    };
    let (step, down) = (m.delay("step", step), m.delay("step_down", down));
    let stored = m.delay("stored_at_step", m.delay("stored_at_magnitude", stored));

    m.comment("Update, 3: add or subtract it, and clamp.");
    // Inverting the step and carrying `down` in from an extra low bit subtracts it.
    let signed_step = step.resize(width + 1) ^ down.repeat(width + 1);
    let moved = cat([lit(1, 1), stored, lit(1, 0)]) + cat([down, signed_step]);
    let (moved, outside) = moved.named("moved").slice(1, width + 1).split(width);
    let (fraction, whole) = moved.split(core.frac_bits);
    let fraction = fraction.gate(!outside & !whole.all());
    cat([fraction, mux(outside, (!down).repeat(core.data_width), whole)]).named("updated")
}
