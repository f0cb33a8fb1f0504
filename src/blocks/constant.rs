//! Multiplying and dividing by a constant with adders alone.

use rustc_hash::FxHashMap;

use crate::netlist::{Signal, cat, clog2, lit};

/// One adder: `(part × x) << shift`, plus or minus either `x` or `part × x` again.
#[derive(Clone, Copy)]
struct Step {
    part: u64,
    shift: usize,
    again: bool,
    subtract: bool,
}

/// The cheapest last step to the odd `factor`, and the cost of all steps (Bernstein, 1986).
fn plan(factor: u64, known: &mut FxHashMap<u64, (usize, Step)>) -> usize {
    if factor == 1 {
        return 0;
    }
    if let Some(&(cost, _)) = known.get(&factor) {
        return cost;
    }
    let mut steps = Vec::new();
    for (subtract, even) in [(false, factor - 1), (true, factor + 1)] {
        let shift = even.trailing_zeros() as usize;
        steps.push(Step { part: even >> shift, shift, again: false, subtract });
        for shift in 1..=factor.ilog2() as usize {
            let divisor = if subtract { (1 << shift) - 1 } else { (1 << shift) + 1 };
            if divisor > 1 && factor.is_multiple_of(divisor) {
                steps.push(Step { part: factor / divisor, shift, again: true, subtract });
            }
        }
    }
    // A subtraction spans the low bits too, and on some families needs inverters.
    let costed = |step: Step| (plan(step.part, known) + if step.subtract { 3 } else { 2 }, step);
    let best = steps.into_iter().map(costed).min_by_key(|&(cost, _)| cost).expect("two at least");
    known.insert(factor, best);
    best.0
}

/// `low + (high << shift)` in `width` bits. The bits below `shift` need no adder.
pub(crate) fn add_shifted(low: Signal, high: Signal, shift: usize, width: usize) -> Signal {
    let (below, above) = low.resize(width).split(shift.min(width));
    cat([below, above + high.resize(above.width())])
}

/// The unsigned `x` times `factor`, cut to `width` bits. Partial results are called `<name>_x3`.
pub(crate) fn times_constant(name: &str, x: Signal, factor: u32, width: usize) -> Signal {
    if factor == 0 {
        return lit(width, 0);
    }
    let zeros = factor.trailing_zeros() as usize;
    let (mut odd, mut known, mut chain) =
        (u64::from(factor >> zeros), FxHashMap::default(), vec![]);
    plan(odd, &mut known);
    while let Some(&(_, step)) = known.get(&odd) {
        chain.push((odd, step));
        odd = step.part;
    }
    let product = chain.into_iter().rev().fold(x, |part, (factor, step)| {
        let width = width.saturating_sub(zeros).min(x.width() + factor.ilog2() as usize + 1);
        let other = if step.again { part } else { x };
        let sum = match step.subtract {
            true => cat([lit(step.shift, 0), part]).resize(width) - other.resize(width),
            false => add_shifted(other, part, step.shift, width),
        };
        sum.named(format!("{name}_x{factor}"))
    });
    cat([lit(zeros, 0), product]).resize(width)
}

/// The quotient and the remainder of the unsigned `x`, of 16 bits at most, by `divisor`.
pub(crate) fn divide_constant(name: &str, x: Signal, divisor: usize) -> (Signal, Signal) {
    let (width, more) = (x.width(), clog2(divisor));
    if divisor.is_power_of_two() {
        let (remainder, quotient) = x.resize(width.max(more)).split(more);
        return (quotient, remainder);
    }
    // With this many bits, the rounding of the reciprocal never reaches the quotient.
    let reciprocal = (1_usize << (width + more)).div_ceil(divisor) as u32;
    let quotient = times_constant(name, x, reciprocal, 2 * width + 1);
    let quotient = (quotient >> (width + more)).resize((width + 1).saturating_sub(more));
    let quotient = quotient.named(format!("{name}_quotient"));
    let whole = times_constant(&format!("{name}_whole"), quotient, divisor as u32, more);
    (quotient, (x.resize(more) - whole).named(format!("{name}_remainder")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Interpreter, Module};

    proptest::proptest! {
        #[test]
        fn equals_the_quotient_and_remainder(x: u16, width in 1usize..=16, divisor in 1u64..1025) {
            let module = Module::build("divide", |m| {
                let (quotient, remainder) = divide_constant("y", m.input("x", width), divisor as usize);
                m.output("y", cat([quotient.resize(16), remainder.resize(16)]));
            });
            let (mut sim, x) = (Interpreter::new(&module.unwrap()), u64::from(x) % (1 << width));
            sim.set("x", x).unwrap();
            assert_eq!(sim.get("y").unwrap().to_u64(), (x / divisor) | (x % divisor) << 16);
        }

        #[test]
        fn equals_the_product(x: u16, factor in 0u32..1 << 21, width in 1usize..40) {
            let module = Module::build("times", |m| {
                m.output("y", times_constant("y", m.input("x", 16), factor, width));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            sim.set("x", x).unwrap();
            let product = u64::from(x) * u64::from(factor);
            assert_eq!(sim.get("y").unwrap().to_u64(), product & ((1 << width) - 1));
        }
    }
}
