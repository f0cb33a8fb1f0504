//! Test numbers that crowd the corners of floating-point addition.

use super::Mode;
use super::model::{Arithmetic, Operand};
use crate::Random;
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::{SCALE_NAN, SCALE_ONE};

/// The positive numbers at the edges of `format`, with those that make ties beside 1 and the largest.
pub(crate) fn landmarks(format: Format) -> Vec<u64> {
    if format.is_integer() {
        let half = format.sign_bit() as i64;
        return [0, 1, -1, half / 2, half - 1, 1 - half, -half].map(|n| format.wrap(n)).into();
    }
    let (hidden, beyond) = (1 << format.fraction_bits(), format.beyond_finite());
    let one = format.encode(1.0);
    let half_step =
        |bits: u64| format.encode((format.decode(bits) - format.decode(bits - 1)) / 2.0);
    let mut numbers =
        vec![0, 1, hidden - 1, hidden, one, one + 1, one + hidden - 1, half_step(one + 1)];
    numbers.extend([beyond - 1, half_step(beyond - 1), format.nan()]);
    if format.has_infinity() {
        numbers.extend([beyond, beyond + 1]);
    }
    numbers
}

/// A random vector. Its elements share a character, so that their products meet in the window.
pub(crate) fn vector(format: Format, length: usize, random: &mut Random) -> Vec<u64> {
    if format.is_integer() {
        let edges = *random.pick(&[0.0, 0.3, 1.0]);
        let element = |_| match random.chance(edges) {
            true => *random.pick(&landmarks(format)),
            false => random.corner(format.bits()).to_u64(),
        };
        return (0..length).map(element).collect();
    }
    let (fraction, bias, top) = (format.fraction_bits(), format.bias(), format.top_exponent());
    // Products of two from the quarter points underflow or overflow.
    let anywhere = random.below(top + 1);
    let centre =
        *random.pick(&[bias, bias, bias, bias, 0, top, bias / 2, bias + bias / 2, anywhere]);
    let spread = *random.pick(&[0, 1, 2, 4, fraction, fraction + 4, 2 * fraction + 6]);
    let zeros = *random.pick(&[0.0, 0.0, 0.0, 0.3, 0.6, 1.0 - 1.0 / (length + 1) as f64]);
    let edges = *random.pick(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 2.0]) / (length + 1) as f64;
    let negative = *random.pick(&[0.0, 0.5, 0.5, 0.5, 1.0]);
    // Short fractions make exact sums and ties.
    let kept = *random.pick(&[0, 1, fraction.min(2), fraction / 2, fraction, fraction, fraction]);
    let element = |_| {
        let magnitude = if random.chance(edges) {
            *random.pick(&landmarks(format))
        } else if random.chance(zeros) {
            0
        } else {
            let field =
                (centre + random.below(2 * spread + 1)).saturating_sub(spread).min(top) as u64;
            let bits = field << fraction | random.corner(kept).to_u64() << (fraction - kept);
            bits.min(format.beyond_finite() - 1)
        };
        magnitude | format.zero(random.chance(negative))
    };
    let mut numbers: Vec<u64> = (0..length).map(element).collect();
    // Where both vectors have such twins, their products cancel or double.
    if random.chance(0.25) {
        for pair in numbers.chunks_exact_mut(2) {
            pair[1] = pair[0] ^ format.zero(random.chance(0.5)) ^ u64::from(random.chance(0.2));
        }
    }
    numbers
}

/// A random `a` or column of `B`. Its scales are mostly close, so that its blocks meet in the window.
pub(crate) fn operand(mode: Mode, random: &mut Random) -> Operand {
    let elements = vector(mode.input, mode.terms, random);
    if !mode.scaled {
        return elements.into();
    }
    let (one, top) = (usize::from(SCALE_ONE), usize::from(SCALE_NAN - 1));
    let anywhere = random.below(top + 1);
    let centre = *random.pick(&[one, one, one, one, 0, top, one / 2, one + one / 2, anywhere]);
    let spread = *random.pick(&[0, 2, 8, 40]);
    let scale = |_| match random.chance(0.02) {
        true => SCALE_NAN,
        false => (centre + random.below(2 * spread + 1)).saturating_sub(spread).min(top) as u8,
    };
    Operand { elements, scales: (0..mode.blocks()).map(scale).collect() }
}

/// A `c` that is apt to cancel `a · b`, to tie with it, or to lie at the edge of its window.
pub(super) fn addend(
    arithmetic: &Arithmetic,
    a: &Operand,
    b: &Operand,
    random: &mut Random,
) -> u64 {
    let format = arithmetic.output;
    let (fraction, sign) = (format.fraction_bits(), format.zero(random.chance(0.5)));
    let kind = random.below(8);
    if kind < 2 {
        return if kind == 0 { sign } else { vector(format, 1, random)[0] };
    }
    let (sum, _) = arithmetic.scaled_dot(a, b, 0);
    if format.is_integer() {
        // The result lands beside zero, or beside the place where it wraps.
        let target = *random.pick(&[0, format.sign_bit() as i64]) + random.below(4) as i64 - 2;
        return format.wrap(target - format.whole(sum));
    }
    let magnitude = sum % format.sign_bit();
    let finite = |bits: u64| bits.min(format.beyond_finite() - 1);
    if kind < 4 {
        let close = (magnitude + *random.pick(&[0, 1, 2, 2, 2, 3, 4])).saturating_sub(2);
        // The rest of a partial cancellation may start at any bit.
        let blur = random.within(1..=fraction);
        let near = if kind == 2 { close } else { magnitude ^ random.bits(blur).to_u64() };
        return finite(near) | format.zero(!format.is_negative(sum));
    }
    let reach =
        if kind < 6 { fraction + random.below(3) } else { random.below(2 * fraction + 8) } as u64;
    let field = magnitude >> fraction;
    let field = if random.chance(0.5) { field + reach } else { field.saturating_sub(reach) };
    finite(field.min(format.top_exponent() as u64) << fraction | random.corner(fraction).to_u64())
        | sign
}
