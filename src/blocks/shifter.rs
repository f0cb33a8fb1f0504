//! Barrel shifters that remember what they drop.

use crate::netlist::{Signal, any, cat, clog2, lit, mux};

/// The result of a right shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shifted {
    pub value: Signal,
    /// 1 if a set bit fell off the low end.
    pub sticky: Signal,
}

/// `value`, with `padding` zeros below it, `>> amount`. Short steps go first: the word then grows
/// into the padding slowly, and the top bits of `amount` may arrive last.
pub(crate) fn shift_right_sticky(mut value: Signal, mut padding: usize, amount: Signal) -> Shifted {
    let mut lost = Vec::new();
    for step in 0..amount.width() {
        let growth = padding.min(1 << step);
        padding -= growth;
        let grown = cat([lit(growth, 0), value]);
        value = shift_step(grown, lit(1, 0), (amount, step), grown.width(), &mut lost);
    }
    Shifted { value: cat([lit(padding, 0), value]), sticky: any(lost) }
}

/// The low `width` bits of `value >> amount`. Long steps go first, so each step is narrower.
/// A signed value shifts its sign in.
pub(crate) fn extract_sticky(mut value: Signal, amount: Signal, width: usize) -> Shifted {
    let fill = if value.is_signed() { value.msb() } else { lit(1, 0) };
    let mut lost = Vec::new();
    for step in (0..amount.width()).rev() {
        let needed = value.width().min(width + (1 << step) - 1);
        value = shift_step(value, fill, (amount, step), needed, &mut lost);
    }
    Shifted { value: value.resize(width), sticky: any(lost) }
}

/// The low `width` bits of `value`, shifted as one bit of `amount` says. Adds to `lost` whether a set
/// bit fell off.
fn shift_step(
    value: Signal,
    fill: Signal,
    (amount, step): (Signal, usize),
    width: usize,
    lost: &mut Vec<Signal>,
) -> Signal {
    let (places, taken) = (1 << step, amount.bit(step));
    let (low, high) = value.split(value.width().min(places));
    lost.push((taken & low.any()).named(format!("lost_by{places}")));
    let shifted = cat([high, fill.repeat(low.width())]);
    mux(taken, shifted.resize(width), value.unsigned().resize(width)).named(format!("by{places}"))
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
                    true => shift_right_sticky(value, 0, amount),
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
