//! Arithmetic that stops at the ends of its range.

use crate::netlist::{Builder, Signal, cat, lit, mux};

/// `value` in `width` bits, or the nearest number that fits. A signed value stays signed.
pub fn saturate(value: Signal, width: usize) -> Signal {
    let kept = value.resize(width);
    if width == 0 || width >= value.width() {
        return kept;
    }
    let fits = kept.resize(value.width()).eq(value);
    let limit = match value.is_signed() {
        true => cat([(!value.msb()).repeat(width - 1), value.msb()]),
        false => !lit(width, 0),
    };
    mux(fits, kept, limit).signed_if(value.is_signed())
}

/// A counter that steps `up` or `down` and stays at 0 and at all ones. Both at once cancel out.
/// Reset sets it to `start`.
pub fn saturating_counter(
    m: &Builder,
    name: &str,
    width: usize,
    start: u64,
    up: Signal,
    down: Signal,
) -> Signal {
    let count = m.reg_reset(name, width, start);
    let moves = (up & !down & !count.all()) | (down & !up & count.any());
    let step = cat([up | down, down]).signed().resize(width).unsigned();
    count.set_if(moves.named(format!("{name}_moves")), count + step);
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter, Module};

    #[test]
    fn every_six_bit_value_saturates_to_the_nearest() {
        for width in 1..=7 {
            let module = Module::build("limit", |m| {
                let value = m.input("value", 6);
                m.output("signed", saturate(value.signed(), width));
                m.output("natural", saturate(value, width));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            let half = 1 << (width - 1);
            for value in -32..32 {
                sim.set("value", Bits::signed(6, value)).unwrap();
                assert_eq!(sim.get("signed").unwrap().to_i128(), value.clamp(-half, half - 1));
                let natural = sim.get("natural").unwrap().to_u128() as i128;
                assert_eq!(natural, (value & 63).min(2 * half - 1));
            }
        }
    }

    #[test]
    fn the_counter_stops_at_both_ends() {
        for width in 1..=3 {
            let module = Module::build("counter", |m| {
                let (up, down) = (m.input("up", 1), m.input("down", 1));
                m.output("count", saturating_counter(m, "level", width, 1, up, down));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            sim.reset();
            let mut count = 1_i64;
            for step in "++++++++*.----------*.++-".chars() {
                let (up, down) = ("+*".contains(step), "-*".contains(step));
                sim.set("up", up).unwrap();
                sim.set("down", down).unwrap();
                sim.tick();
                count = (count + i64::from(up) - i64::from(down)).clamp(0, (1 << width) - 1);
                assert_eq!(sim.get("count").unwrap().to_u64() as i64, count);
            }
        }
    }
}
