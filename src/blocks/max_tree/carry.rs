//! A tree laid out for carry chains that can only add, as those of the iCE40.
//!
//! `b > a` is the carry of `b + !a`. A multiplexer's LUTs invert for nothing, so each contest hands
//! its winner on in the polarity that the next one needs, and only the inputs pass inverters.

use std::ops::Range;

use super::Best;
use crate::blocks::apart::apart;
use crate::netlist::{Builder, Signal, cat, index_bits, lit, mux};

/// The best of some neighbouring inputs. Where it is the lower of two, `value` is inverted.
struct Winner {
    value: Signal,
    index: Signal,
    /// Like `3`, or `3to5`.
    label: String,
}

/// The unsigned maximum of values of 3 bits or more. Where that saves a level, three parts meet at the root.
pub(super) fn maximum(m: &Builder, values: &[Signal]) -> Best {
    let count = values.len();
    let half = count.next_power_of_two() / 4;
    if count < 5 || count > 3 * half {
        let Winner { value, index, .. } = tree(m, values, 0..count, false);
        return Best { value, index };
    }
    // The middle part is needed in both polarities, so it is a level shallower if it can be.
    let middle = (count - 2 * half).max(half / 2);
    let (start, end) = ((count - middle) / 2, (count + middle) / 2);
    let (low, high) = (tree(m, values, 0..start, true), tree(m, values, end..count, false));
    let middle = tree(m, values, start..end, false);
    let inverted = Winner { value: !middle.value, label: middle.label.clone(), ..middle };
    let high_wins = beats(m, &high, &low) & beats(m, &high, &inverted);
    let others = contest(m, &low, &middle, 0..end, false);
    Best {
        value: mux(high_wins, high.value, others.value),
        index: mux(high_wins, high.index, others.index),
    }
}

fn tree(m: &Builder, values: &[Signal], part: Range<usize>, is_inverted: bool) -> Winner {
    let Range { start, end } = part;
    if part.len() == 1 {
        let value = if is_inverted { !values[start] } else { values[start] };
        return Winner {
            value,
            index: lit(index_bits(values.len()), start),
            label: start.to_string(),
        };
    }
    let middle = (start + end).div_ceil(2);
    let (low, high) = (tree(m, values, start..middle, true), tree(m, values, middle..end, false));
    contest(m, &low, &high, part, is_inverted)
}

fn contest(
    m: &Builder,
    low: &Winner,
    high: &Winner,
    part: Range<usize>,
    is_inverted: bool,
) -> Winner {
    let (high_wins, label) = (beats(m, high, low), format!("{}to{}", part.start, part.end - 1));
    let [(high_rest, a), (low_rest, b)] =
        [high.value, !low.value].map(|value| value.split(value.width() - 2));
    // Each of the top two bits is one LUT of the operands' top bits, and need not wait.
    let second = |own: Signal, other: Signal| own.bit(0) & (own.msb() | !other.msb());
    let top = cat([second(a, b) | second(b, a), a.msb() | b.msb()]);
    let larger = cat([mux(high_wins, high_rest, low_rest), top]);
    let value = match is_inverted {
        true => (!larger).kept(format!("best_{label}_inverted")),
        false => larger.named(format!("best_{label}")),
    };
    Winner {
        value,
        index: mux(high_wins, high.index, low.index).named(format!("index_{label}")),
        label,
    }
}

/// The carry needs a LUT to leave its chain, and that LUT compares the top bits. Mapped by itself,
/// it has the carry on the one input that the chain reaches.
fn beats(m: &Builder, high: &Winner, low: &Winner) -> Signal {
    let name = format!("from{}_beats_{}", high.label, low.label);
    let [(high, a), (low, b)] = [high.value, low.value].map(|value| value.split(value.width() - 1));
    let carry = high.add_wide(low).named(format!("{name}_sum")).msb();
    let module = ("carry", "the carry out of an addition's top bit.");
    apart(m, &name, module, [("a", a), ("b", b), ("carry", carry)], |[a, b, carry]| {
        a & b | (a | b) & carry
    })
}
