//! A tree laid out for carry chains that can only add, as those of the iCE40.
//!
//! `b > a` is the carry of `b + !a`. A multiplexer's LUTs invert for nothing, so each contest hands
//! its winner on in the polarity that the next one needs, and only the inputs pass inverters.

use std::ops::Range;

use super::Best;
use crate::netlist::{Signal, index_bits, lit, mux};

/// The best of some neighbouring inputs. Where it is the lower of two, `value` is inverted.
struct Winner {
    value: Signal,
    index: Signal,
    /// Like `3`, or `3to5`.
    label: String,
}

/// The unsigned maximum. Where that saves a level, three parts meet at the root.
pub(super) fn maximum(values: &[Signal]) -> Best {
    let count = values.len();
    let half = count.next_power_of_two() / 4;
    if count < 5 || count > 3 * half {
        let Winner { value, index, .. } = tree(values, 0..count, false);
        return Best { value, index };
    }
    // The middle part is needed in both polarities, so it is a level shallower if it can be.
    let middle = (count - 2 * half).max(half / 2);
    let (start, end) = ((count - middle).div_ceil(2), (count + middle).div_ceil(2));
    let (low, high) = (tree(values, 0..start, true), tree(values, end..count, false));
    let middle = tree(values, start..end, false);
    let inverted = Winner { value: !middle.value, label: middle.label.clone(), ..middle };
    let high_wins = beats(&high, &low) & beats(&high, &inverted);
    let others = contest(&low, &middle, 0..end, false);
    Best {
        value: mux(high_wins, high.value, others.value),
        index: mux(high_wins, high.index, others.index),
    }
}

fn tree(values: &[Signal], part: Range<usize>, is_inverted: bool) -> Winner {
    let Range { start, end } = part;
    if part.len() == 1 {
        let value = if is_inverted { !values[start] } else { values[start] };
        return Winner { value, index: lit(index_bits(values.len()), start), label: start.to_string() };
    }
    let middle = (start + end).div_ceil(2);
    let (low, high) = (tree(values, start..middle, true), tree(values, middle..end, false));
    contest(&low, &high, part, is_inverted)
}

fn contest(low: &Winner, high: &Winner, part: Range<usize>, is_inverted: bool) -> Winner {
    let (high_wins, label) = (beats(high, low), format!("{}to{}", part.start, part.end - 1));
    let value = match is_inverted {
        true => mux(high_wins, !high.value, low.value).kept(format!("best_{label}_inverted")),
        false => mux(high_wins, high.value, !low.value).kept(format!("best_{label}")),
    };
    Winner { value, index: mux(high_wins, high.index, low.index).named(format!("index_{label}")), label }
}

/// The carry needs a LUT to leave its chain, and that LUT compares the top bits.
fn beats(high: &Winner, low: &Winner) -> Signal {
    let name = format!("from{}_beats_{}", high.label, low.label);
    let [(high, high_top), (low, low_top)] =
        [high.value, low.value].map(|value| value.split(value.width() - 1));
    let carry = high.add_wide(low).named(format!("{name}_sum")).msb();
    (high_top & low_top | (high_top | low_top) & carry).kept(name)
}
