//! Normalising and rounding a fixed-point magnitude, to nearest even.
//!
//! Several formats share the logic. Their significands are right-aligned, so the guard and sticky
//! bits stay in one place and only the final packing differs.

use super::{Format, Subnormals};
use crate::blocks::modal::{by_mode, constant_by_mode};
use crate::blocks::shifter::{extract_sticky, saturate_amount};
use crate::blocks::{Priority, PriorityEncoder};
use crate::netlist::{Builder, Signal, cat, count_bits, lit, mux, net};

/// One of the formats that [`round`] can produce.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rounding {
    /// 1 while this format is wanted.
    pub active: Signal,
    pub format: Format,
    /// The value to round is `magnitude × 2^(exponent − scale)`.
    pub scale: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Rounded {
    /// For each format, the exponent and fraction fields. They mean nothing on overflow.
    pub fields: Vec<Signal>,
    pub overflow: Signal,
    /// 1 if rounding or flushing changed the value.
    pub inexact: Signal,
    /// 1 if the magnitude was not zero.
    pub nonzero: Signal,
}

pub(crate) fn round(
    m: &Builder,
    magnitude: Signal,
    exponent: Signal,
    formats: &[Rounding],
    subnormals: Subnormals,
) -> Rounded {
    let fraction_of = |rounding: &Rounding| rounding.format.fraction_bits();
    let widest = formats.iter().map(fraction_of).max().unwrap_or(0);
    let floor_of = |rounding: &Rounding| rounding.scale + 1 - rounding.format.bias() as i64;
    let reach = formats.iter().map(|r| floor_of(r).unsigned_abs() as usize).max().unwrap_or(0);
    let width = 1 + count_bits(reach.max(1 << exponent.width()) + magnitude.width() + widest);

    m.comment("Find the leading one, and the place where the smallest normal number has its own.");
    let winner = PriorityEncoder::new(Priority::Msb).build(m, "leading", magnitude);
    let (nonzero, leading) = (winner.found, winner.index);
    let floor = constant_by_mode(width, formats.iter().map(|r| (r.active, floor_of(r))));
    net!(floor = floor - exponent.resize(width));
    net!(headroom = leading.resize(width) - floor);
    net!(tiny = headroom.msb() | !nonzero);

    m.comment("Shift the significand down to the guard bit.");
    let padded = cat([lit(widest + 1, 0), magnitude]);
    let bits = count_bits(padded.width()) + 1;
    let top = match subnormals {
        Subnormals::Keep => {
            let floor = saturate_amount(floor, padded.width(), lit(1, 0));
            mux(headroom.msb(), floor.resize(bits), leading.resize(bits))
        }
        Subnormals::Flush => leading.resize(bits),
    };
    let narrower = formats.iter().map(|r| (r.active, (widest - fraction_of(r)) as i64));
    let amount = top.named("unit_place") + constant_by_mode(bits, narrower);
    net!(amount = saturate_amount(amount, padded.width(), lit(1, 0)));
    let shifted = extract_sticky(padded, amount, widest + 2);
    let (guard, significand) = shifted.value.split(1);
    net!(guard = guard);
    net!(sticky = shifted.sticky);

    m.comment("Round to nearest even. A carry out of the significand raises the exponent.");
    let nearest = guard & (sticky | significand.bit(0));
    // Just under the smallest normal number, the last bit stands for the guard bit of gradual
    // underflow. Adding one carries exactly when that would round up to a normal number.
    let up = if subnormals == Subnormals::Flush { nearest | tiny } else { nearest };
    net!(rounded = significand.add_wide(up.named("up")));
    let units = by_mode(formats.iter().map(|r| (r.active, rounded.slice(fraction_of(r), 2))));
    let (field, flushed) = match subnormals {
        Subnormals::Keep => {
            net!(base = headroom.resize(width - 1).gate(!tiny));
            ((base + units.resize(width - 1)).named("field"), lit(1, 0))
        }
        Subnormals::Flush => {
            net!(unflushed = headroom + units.resize(width));
            net!(flushed = tiny & !(headroom.all() & units.msb() & nonzero));
            (unflushed.resize(width - 1).gate(!flushed).named("field"), flushed)
        }
    };
    let lost = if subnormals == Subnormals::Flush { tiny & nonzero } else { lit(1, 0) };

    let pack = |rounding: &Rounding| {
        let format = rounding.format;
        let fraction = rounded.slice(0, format.fraction_bits()).gate(!flushed);
        let field = field.resize(field.width().max(format.exponent_bits()));
        let (field, excess) = field.split(format.exponent_bits());
        let fields = cat([fraction, field]);
        let at_top = if format.has_infinity() { field.all() } else { fields.all() };
        (fields, (rounding.active, excess.any() | at_top))
    };
    let (fields, overflows): (Vec<_>, Vec<_>) = formats.iter().map(pack).unzip();
    Rounded { fields, overflow: by_mode(overflows), inexact: guard | sticky | lost, nonzero }
}
