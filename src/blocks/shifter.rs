//! Barrel shifters that remember what they drop.

use crate::netlist::{Signal, any, cat, clog2, lit, mux};

/// The result of a right shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shifted {
    pub value: Signal,
    /// 1 if a set bit fell off the low end.
    pub sticky: Signal,
}

/// `value >> amount`, all of it. Short steps go first, which is cheapest when the low bits of
/// `value` are constant zeros and lets the top bits of `amount` arrive last.
pub(crate) fn shift_right_sticky(value: Signal, amount: Signal) -> Shifted {
    shift(value, amount, value.width(), 0..amount.width())
}

/// The low `width` bits of `value >> amount`. Long steps go first, so each step is narrower.
pub(crate) fn extract_sticky(value: Signal, amount: Signal, width: usize) -> Shifted {
    shift(value, amount, width, (0..amount.width()).rev())
}

fn shift(
    mut value: Signal,
    amount: Signal,
    width: usize,
    steps: impl Iterator<Item = usize>,
) -> Shifted {
    let mut reach = (1usize << amount.width()) - 1;
    let mut lost = Vec::new();
    for step in steps {
        let (places, taken) = (1 << step, amount.bit(step));
        reach -= places;
        let needed = value.width().min(width + reach);
        let (low, high) = value.split(places.min(value.width()));
        lost.push((taken & low.any()).named(format!("lost_by{places}")));
        value = mux(taken, high.resize(needed), value.resize(needed)).named(format!("by{places}"));
    }
    Shifted { value: value.resize(width), sticky: any(lost) }
}

/// `amount` in the fewest bits that can count to `limit`. If it does not fit them, or `force` is
/// 1, the result is some number from `limit` up: only the bits that this takes are set.
pub(crate) fn saturate_amount(amount: Signal, limit: usize, force: Signal) -> Signal {
    let width = clog2(limit + 1);
    let (low, high) = amount.resize(amount.width().max(width)).split(width);
    let beyond = high.any() | force;
    let free = ((1 << width) - limit).ilog2() as usize;
    let (kept, raised) = low.split(free);
    cat([kept, raised | lit(1, beyond).repeat(raised.width())])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Interpreter, Module};

    #[test]
    fn every_shift_of_every_value() {
        for (width, kept) in [(1, 1), (5, 5), (7, 3), (8, 8), (9, 2)] {
            let module = Module::build("shift", |m| {
                let (value, amount) = (m.input("value", width), m.input("amount", 5));
                let amount = saturate_amount(amount, width, m.input("force", 1));
                let shifted = match kept == width {
                    true => shift_right_sticky(value, amount),
                    false => extract_sticky(value, amount, kept),
                };
                m.output("shifted", cat([shifted.sticky, shifted.value]));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            for (value, amount) in (0..1u64 << width).flat_map(|v| (0..40u64).map(move |a| (v, a)))
            {
                sim.set("value", value).unwrap();
                sim.set("amount", amount % 32).unwrap();
                sim.set("force", amount >= 32).unwrap();
                let sticky = u64::from(value % (1 << amount) != 0);
                let expected = (value >> amount) % (1 << kept) * 2 + sticky;
                assert_eq!(sim.get("shifted").unwrap().to_u64(), expected, "{value} >> {amount}");
            }
        }
    }
}
