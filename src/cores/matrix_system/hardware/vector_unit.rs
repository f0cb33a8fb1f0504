//! Maximum, minimum and conversion, on every number of a result at once.

use crate::blocks::float::{Format, Rounding, Subnormals, Underflow, Unpacked, round, unpack};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_system::command::FACTOR;
use crate::cores::matrix_unit::{Flag, Mode, ModeDecoder, Plan, mode_input, mode_word};
use crate::netlist::{Builder, Instance, Module, Signal, cat, lit, mux, net};

/// A module without registers.
pub(super) fn define(plan: &Plan, m: &Builder) -> Module {
    m.define("vector_unit", |m| {
        m.about("takes the maximum or the minimum of a and c, or converts c to the input format.");
        m.document(&[("factor", "multiplies what is converted; bf16"), ("flags", &Flag::note())]);
        let active = ModeDecoder::new(plan, m).decode("is", m.input("mode", plan.mode_bits()));
        let (minimum, convert) = (m.input("minimum", 1), m.input("convert", 1));
        let [a, c] = ["a", "c"].map(|name| m.input(name, plan.c_bits()));
        let factor = m.input("factor", FACTOR.bits());
        let number =
            |all: Signal, format: Format, i: usize| all.slice(i * format.bits(), format.bits());

        m.comment("Compare. Modes with one accumulator share the comparators.");
        let mut comparators: Vec<(Format, Vec<Instance>)> = Vec::new();
        for &Mode { output, columns, .. } in plan.modes.iter().rev() {
            if comparators.iter().all(|(format, _)| *format != output) {
                let module = extremum(m, output, plan.subnormals);
                let place = |i: usize| {
                    let lane = m.instance(format!("compare_{output}_{i}"), &module);
                    lane.connect("a", number(a, output, i)).connect("c", number(c, output, i));
                    lane.connect("minimum", minimum);
                    lane
                };
                comparators.push((output, (0..columns).map(place).collect()));
            }
        }

        m.comment("Convert. A converter serves every mode that has its number.");
        let converter = |i: usize| {
            let first = plan.modes.iter().take_while(|mode| i >= mode.columns).count();
            let (modes, active) = (&plan.modes[first..], &active[first..]);
            let lane = m.instance(format!("convert{i}"), &converter(m, modes, plan.subnormals));
            let own = active.iter().zip(modes).map(|(&on, mode)| (on, number(c, mode.output, i)));
            lane.connect("mode", mode_word(active)).connect("c", overlay(own));
            lane.connect("factor", factor);
            lane
        };
        let converters: Vec<Instance> =
            (0..plan.most(|mode| mode.columns)).map(converter).collect();

        m.comment("Gather the numbers, and merge their flags.");
        let gather = |lanes: &[Instance], format: Format| {
            let flags = Flag::merged(cat(lanes.iter().map(|lane| lane.output("flags"))));
            cat([flags, cat(lanes.iter().map(|lane| lane.output("d").resize(format.bits())))])
        };
        let modes = || active.iter().copied().zip(&plan.modes);
        let compared = by_mode(modes().map(|(on, mode)| {
            let own = comparators.iter().find(|(format, _)| *format == mode.output);
            (on, gather(&own.expect("each accumulator has them").1[..mode.columns], mode.output))
        }));
        let converted = by_mode(
            modes().map(|(on, mode)| (on, gather(&converters[..mode.columns], mode.input))),
        );
        net!(
            result = by_mode([
                (convert, converted.named("converted")),
                (!convert, compared.named("compared"))
            ])
        );
        let (flags, d) = result.split(Flag::BITS);
        m.output("d", d);
        m.output("flags", flags);
    })
}

/// IEEE 754's `maximum` and `minimum`: a NaN wins, and −0 is less than +0.
fn extremum(m: &Builder, format: Format, subnormals: Subnormals) -> Module {
    m.define(&format!("extremum_{format}"), |m| {
        m.about(format!("the greater or the lesser of two {format} numbers."));
        let (bits, zero) = (format.bits(), lit(1, 0));
        let (a, c, minimum) = (m.input("a", bits), m.input("c", bits), m.input("minimum", 1));
        let ordered = |number: Signal| match format.is_integer() {
            true => number.signed(),
            false => (number ^ number.msb().repeat(bits - 1).resize(bits)).signed(),
        };
        net!(chosen = mux(ordered(a).lt(ordered(c)) ^ minimum, c, a));
        let [a, c] =
            [("a", a), ("c", c)].map(|(name, it)| m.scope(name, || unpack(it, format, subnormals)));
        let (magnitude, sign) = chosen.split(bits - 1);
        let is_kept = match subnormals {
            Subnormals::Flush if !format.is_integer() => {
                magnitude.split(format.fraction_bits()).1.any()
            }
            _ => lit(1, 1),
        };
        net!(nan = is_nan(&a) | is_nan(&c));
        m.output("d", mux(nan, format.nan(), cat([magnitude.gate(is_kept), sign])));
        m.output("flags", Flag::word(a.signalling | c.signalling, zero, zero));
    })
}

fn is_nan(number: &Unpacked) -> Signal {
    number.special & !number.nonzero
}

fn converter(m: &Builder, modes: &[Mode], subnormals: Subnormals) -> Module {
    let role =
        modes.iter().fold("convert".to_owned(), |role, mode| format!("{role}_{}", mode.input));
    m.define(&role, |m| {
        m.about("rounds c x factor to the input format, and saturates.");
        let active = mode_input(m, modes);
        let modes = || active.iter().copied().zip(modes);
        let c = m.input("c", modes().map(|(_, mode)| mode.output.bits()).max().unwrap_or(0));
        let factor = m.input("factor", FACTOR.bits());
        let factor = m.scope("factor", || unpack(factor, FACTOR, subnormals));
        let in_mode = |(on, mode): (Signal, &Mode)| {
            let format = mode.output;
            (
                on,
                m.scope(format!("c_{format}"), || {
                    unpack(c.resize(format.bits()), format, subnormals)
                }),
            )
        };
        let c = Unpacked::by_mode("c", &modes().map(in_mode).collect::<Vec<_>>());

        m.comment("Multiply.");
        let is_zero = |number: &Unpacked| !number.special & !number.nonzero;
        net!(special = c.special | factor.special);
        net!(
            undefined = c.special & c.nonzero & is_zero(&factor)
                | factor.special & factor.nonzero & is_zero(&c)
        );
        net!(nan = is_nan(&c) | is_nan(&factor) | undefined);
        net!(negative = c.sign ^ factor.sign);
        net!(product = c.significand * factor.significand.gate(c.nonzero & factor.nonzero));
        let rounding = |(active, mode): (Signal, &Mode)| {
            let scale = |format: Format| (format.bias() + format.fraction_bits()) as i64;
            let implicit = (mode.fraction_bits() - mode.input.fraction_bits()) as i64;
            Rounding {
                active,
                format: mode.input,
                scale: scale(mode.output) + scale(FACTOR) - implicit,
            }
        };
        let formats: Vec<Rounding> = modes().map(rounding).collect();
        net!(exponent = c.exponent.add_wide(factor.exponent));
        let rounded = round(m, cat([product, lit(1, 0)]), exponent, &formats, Underflow::Gradual);

        m.comment("Saturate, and give the sign.");
        let finish = |(on, mode): (Signal, &Mode)| {
            let format = mode.input;
            let (number, exceeds, flushed) = signed(rounded.fields, negative, format, subnormals);
            let overflow =
                (!nan & (special | rounded.overflow | exceeds)).named(format!("{format}_overflow"));
            let [low, high] = [true, false].map(|side| lit(format.bits(), format.largest(side)));
            let d = mux(nan, format.nan(), mux(overflow, mux(negative, low, high), number));
            let invalid =
                if format.has_nan() { undefined | c.signalling | factor.signalling } else { nan };
            let flags =
                Flag::word(invalid, overflow, overflow | !nan & (rounded.inexact | flushed));
            ((on, d.named(format!("d_{format}"))), (on, flags))
        };
        let (d, flags): (Vec<_>, Vec<_>) = modes().map(finish).unzip();
        m.output("d", overlay(d));
        m.output("flags", by_mode(flags));
    })
}

/// The number of a rounded magnitude; whether an integer is out of range; and whether flushing
/// changed it.
fn signed(
    fields: Signal,
    negative: Signal,
    format: Format,
    subnormals: Subnormals,
) -> (Signal, Signal, Signal) {
    let (bits, zero) = (format.bits(), lit(1, 0));
    let magnitude = fields.resize(bits - 1);
    if format.is_integer() {
        let number = (fields.resize(bits) ^ negative.repeat(bits)) + negative.resize(bits);
        return (number, fields.bit(bits - 1) & (!negative | magnitude.any()), zero);
    }
    let (fraction, field) = magnitude.split(format.fraction_bits());
    let is_flushed = if subnormals == Subnormals::Flush { !field.any() } else { zero };
    (cat([fraction.gate(!is_flushed), field, negative]), zero, is_flushed & fraction.any())
}
