//! Pseudo-random sequences from shifts and XOR gates.

use crate::netlist::{Builder, Signal, cat, lit, net};

/// For each width from 2, the bits that a Galois register of maximal period feeds back into.
const TAPS: [u32; 31] = [
    0x3,
    0x6,
    0xc,
    0x14,
    0x30,
    0x60,
    0xb8,
    0x110,
    0x240,
    0x500,
    0x829,
    0x100d,
    0x2015,
    0x6000,
    0xd008,
    0x1_2000,
    0x2_0400,
    0x4_0023,
    0x9_0000,
    0x14_0000,
    0x30_0000,
    0x42_0000,
    0xe1_0000,
    0x120_0000,
    0x200_0023,
    0x400_0013,
    0x900_0000,
    0x1400_0000,
    0x2000_0029,
    0x4800_0000,
    0x8020_0003,
];

/// A linear-feedback shift register that steps on clocks where `advance` is 1. Reset sets it to 1.
///
/// With 2 to 32 bits it visits every value but 0 before it repeats. Any other `width` is cut from,
/// or padded from, the nearest of those.
pub fn lfsr(m: &Builder, name: &str, width: usize, advance: Signal) -> Signal {
    let bits = width.clamp(2, 32);
    let state = m.reg_reset(name, bits, 1);
    let taps = TAPS[bits - 2];
    let (feedback, rest) = state.split(1);
    let shifted = rest.resize(bits).bits().into_iter().enumerate();
    let next = shifted.map(|(i, bit)| bit ^ (feedback & lit(1, taps >> i & 1)));
    state.set_if(advance, cat(next));
    state.resize(width)
}

/// The 32-bit state after `state` in Marsaglia's xorshift generator (13, 17, 5).
///
/// Unlike in an [`lfsr`], every step renews the whole word. The state 0 leads to itself.
pub fn xorshift32(state: Signal) -> Signal {
    net!(xorshift_13 = state ^ (state << 13));
    net!(xorshift_17 = xorshift_13 ^ (xorshift_13 >> 17));
    (xorshift_17 ^ (xorshift_17 << 5)).named("xorshift_next")
}

/// [`xorshift32`] for golden models.
pub(crate) fn xorshift32_after(mut state: u32) -> u32 {
    state ^= state << 13;
    state ^= state >> 17;
    state ^ state << 5
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter, Module};

    /// `x` to the power `exponent`, modulo the register's polynomial, in the register's bit order.
    fn power(width: usize, exponent: u64) -> u32 {
        let step = |state: u32| state >> 1 ^ if state & 1 == 1 { TAPS[width - 2] } else { 0 };
        let times = |a: u32, b: u32| (0..width).fold(0, |sum, i| step(sum) ^ (a * (b >> i & 1)));
        (0..64).rev().fold(1 << (width - 1), |result, i| {
            let square = times(result, result);
            if exponent >> i & 1 == 1 { step(square) } else { square }
        })
    }

    #[test]
    fn every_polynomial_is_primitive() {
        for width in 2..=32 {
            let (period, one) = ((1u64 << width) - 1, 1 << (width - 1));
            assert_eq!(power(width, period), one, "{width} bits");
            let small = (1..=period.isqrt()).filter(|d| period.is_multiple_of(*d));
            for divisor in small.flat_map(|d| [d, period / d]).filter(|&d| d < period) {
                assert_ne!(power(width, divisor), one, "{width} bits repeat after {divisor}");
            }
        }
    }

    #[test]
    fn the_register_visits_every_value_but_zero() {
        for width in [2, 5, 8] {
            let build = |m: &Builder| m.output("state", lfsr(m, "noise", width, lit(1, 1)));
            let mut sim = Interpreter::new(&Module::build("noise", build).unwrap());
            sim.reset();
            let step = |_| {
                sim.tick();
                sim.get("state").unwrap().to_u64()
            };
            let mut seen: Vec<u64> = (1..1 << width).map(step).collect();
            seen.sort_unstable();
            assert_eq!(seen, (1..1 << width).collect::<Vec<u64>>());
        }
    }

    #[test]
    fn xorshift_gives_the_known_sequence() {
        let build = |m: &Builder| m.output("next", xorshift32(m.input("state", 32)));
        let mut sim = Interpreter::new(&Module::build("step", build).unwrap());
        for pair in [1, 270_369, 67_634_689, 2_647_435_461_u32].windows(2) {
            sim.set("state", Bits::new(32, pair[0].into())).unwrap();
            assert_eq!(sim.get("next").unwrap().to_u64(), u64::from(pair[1]));
            assert_eq!(xorshift32_after(pair[0]), pair[1]);
        }
    }
}
