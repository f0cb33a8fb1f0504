//! Normalising a fixed-point value and rounding it, to nearest even.
//!
//! A negative value is never negated by an adder of its own. Its bits are inverted, and the adder
//! that rounds supplies the 1: for a truncated `q`, `-(q + up)` is `!q + !up`.
//!
//! Several formats share the logic. Their significands are right-aligned, so the guard and sticky
//! bits stay in one place and only the packing differs.

use super::Format;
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
    /// The number to round is `value × 2^(exponent − scale)`.
    pub scale: i64,
}

/// How values below the smallest normal number are found, and what becomes of them.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Underflow {
    Gradual,
    /// Those that gradual underflow would round to a subnormal number become zero.
    Flush,
    /// The caller knows them in advance. This word is 0 for any other value; for those, it has a
    /// one where the smallest normal number has its own.
    Marked(Signal),
}

#[derive(Clone, Debug)]
pub(crate) struct Rounded {
    /// The exponent and fraction fields of the active format, or an integer's magnitude.
    pub fields: Signal,
    /// 1 if the value is too large even before it is rounded. `fields` then means nothing.
    pub too_large: Signal,
    /// 1 for that, or if rounding took `fields` to the first code past the finite numbers.
    pub overflow: Signal,
    /// 1 if rounding or flushing changed the value.
    pub inexact: Signal,
    /// 1 if the value was not zero.
    pub nonzero: Signal,
}

impl Rounding {
    /// An integer is rounded as the fraction of a subnormal number.
    fn fraction_bits(&self) -> usize {
        if self.format.is_integer() { self.format.bits() } else { self.format.fraction_bits() }
    }

    /// Where the smallest normal number has its one in twice the value, if the exponent is 0.
    fn floor(&self) -> i64 {
        let lowest = match self.format.is_integer() {
            true => self.format.bits() as i64,
            false => 1 - self.format.bias() as i64,
        };
        self.scale + lowest + 1
    }

    /// Whether `word`, which starts with the fields, is past the finite numbers.
    fn is_beyond(&self, word: Signal) -> Signal {
        let (fraction, rest) = word.split(self.fraction_bits());
        let (field, carry) = rest.split(self.format.exponent_bits());
        match self.format {
            format if format.has_infinity() => field.all(),
            format if format.has_nan() => cat([fraction, field]).all(),
            _ => carry.resize(1),
        }
    }
}

/// Rounds the magnitude of `value`, which is in two's complement.
pub(crate) fn round(
    m: &Builder,
    value: Signal,
    exponent: Signal,
    formats: &[Rounding],
    underflow: Underflow,
) -> Rounded {
    let each =
        |of: &dyn Fn(&Rounding) -> Signal| by_mode(formats.iter().map(|r| (r.active, of(r))));
    let widest = formats.iter().map(Rounding::fraction_bits).max().unwrap_or(0);
    let reach = formats.iter().map(|r| r.floor().unsigned_abs() as usize).max().unwrap_or(0);
    let width = 1 + count_bits(reach + (1 << exponent.width()) + value.width());

    m.comment("Find the first bit that differs from the sign. A 0 below the value gives -1 one.");
    net!(negative = value.msb());
    let doubled = cat([lit(1, 0), value]);
    net!(flipped = doubled.resize(value.width()) ^ negative.repeat(value.width()));
    let marker = match underflow {
        Underflow::Marked(marker) => cat([lit(1, 0), marker]).resize(flipped.width()),
        _ => lit(flipped.width(), 0),
    };
    let winner = PriorityEncoder::new(Priority::Msb).build(m, "leading", flipped | marker);
    let (nonzero, leading) = (winner.found, winner.index);

    m.comment("How far that bit is above the place where the smallest normal number has its one.");
    net!(
        floor = constant_by_mode(width, formats.iter().map(|r| (r.active, r.floor())))
            - exponent.resize(width)
    );
    net!(headroom = leading.resize(width) - floor);
    let padded = cat([lit(widest + 1, 0), doubled]);
    let (tiny, top) = match underflow {
        Underflow::Marked(marker) => (marker.any(), leading),
        Underflow::Flush => (headroom.msb(), leading),
        Underflow::Gradual => {
            let floor = saturate_amount(floor, padded.width(), lit(1, 0));
            (headroom.msb(), mux(headroom.msb(), floor, leading.resize(floor.width())))
        }
    };
    net!(normal = nonzero & !tiny);
    net!(base = headroom.resize(width - 1).gate(normal));

    m.comment("Shift the fraction down to the guard bit.");
    let narrowest = formats.iter().map(Rounding::fraction_bits).min().unwrap_or(0);
    let bits = top.width().max(count_bits(widest - narrowest)) + usize::from(narrowest < widest);
    let narrower = formats.iter().map(|r| (r.active, (widest - r.fraction_bits()) as i64));
    let mut amount = top.named("unit_place").resize(bits) + constant_by_mode(bits, narrower);
    if bits > count_bits(padded.width()) {
        amount = saturate_amount(amount, padded.width(), lit(1, 0));
    }
    // Only a subnormal result reaches above the sign.
    let padded = padded.signed_if(matches!(underflow, Underflow::Gradual));
    let shifted = extract_sticky(padded, amount.named("amount"), widest + 1);
    let (guard, truncated) = shifted.value.split(1);
    net!(guard = guard);
    net!(sticky = shifted.sticky);
    net!(fraction = truncated ^ negative.repeat(widest));

    m.comment("Round to nearest even. The hidden bit, and any carry into it, raise the exponent.");
    let odd = truncated.bit(0);
    let (mut up, mut inexact) = (guard & (sticky | odd) ^ negative, guard | sticky);
    let (mut fraction, mut hidden) = (fraction, normal);
    if matches!(underflow, Underflow::Flush) {
        // Just under the smallest normal number, the last bit is the guard bit of gradual underflow.
        let ones = each(&|r| fraction.slice(1, r.fraction_bits() - 1).all());
        let carries = odd & (inexact | !negative) ^ negative;
        net!(becomes_normal = nonzero & headroom.all() & ones & carries);
        inexact |= tiny & nonzero & (odd | !becomes_normal);
        (fraction, up, hidden) = (fraction.gate(!tiny), up & !tiny, normal | becomes_normal);
    }
    net!(up = up);
    let parts =
        |r: &Rounding| (fraction.resize(r.fraction_bits()), base.resize(r.format.exponent_bits()));
    net!(truncated_fields = each(&|r| cat([parts(r).0, parts(r).1, lit(1, 0)])));
    net!(increment = each(&|r| cat([up.resize(r.fraction_bits()), hidden])));
    net!(fields = truncated_fields + increment.resize(truncated_fields.width()));
    let is_too_large = |r: &Rounding| {
        let ((fraction, low), top) = (parts(r), r.format.top_exponent());
        let is_above = base.split(low.width().min(base.width())).1.any();
        match r.format {
            format if format.is_integer() => normal,
            format if format.has_infinity() => is_above | low.split(1).1.all(),
            format if format.has_nan() => is_above | low.all() | low.eq(top - 1) & fraction.all(),
            _ => is_above | low.all(),
        }
    };
    net!(too_large = each(&is_too_large));
    let overflow = too_large | each(&|r| r.is_beyond(fields));
    Rounded { fields, too_large, overflow, inexact, nonzero }
}
