use std::cmp::Ordering;

use super::{Driver, MaxTree};
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(core: &MaxTree, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let MaxTree { inputs, width, .. } = *core;
    let mut driver = Driver::new(core, vectors);
    let sign = Bits::from_fn(width, |i| i + 1 == width);
    let extremes =
        [Bits::zero(width), Bits::ones(width), sign, Bits::ones(width - 1).resize(width)];
    for (one, rest) in extremes.iter().flat_map(|one| extremes.iter().map(move |rest| (one, rest)))
    {
        let at = random.below(inputs);
        driver.send_word(&Bits::concat(
            (0..inputs).map(|i| if i == at { one } else { rest }.clone()),
        ));
    }
    for _ in 0..count {
        // Values that share their top bits are decided low down, or tie.
        let (common, varied) =
            (random.corner(width), random.within(1..=width + width / 2).min(width));
        let rate = *random.pick(&[1.0, 0.5, 2.0 / inputs as f64]);
        let value = |_| {
            let mut value = common.clone();
            if random.chance(rate) {
                value.set_slice(0, &random.bits(varied));
            }
            value
        };
        driver.send_word(&Bits::concat((0..inputs).map(value)));
    }
    // Only a contest between the best two shows their comparator, and a group of eight has 28.
    for _ in 0..count * (inputs - 1).min(7).pow(2) / 2 {
        driver.send_word(&duel(core, random));
    }
}

/// Two values that first differ at a random bit, with the bits below against the winner, among
/// others that are the worst there is.
fn duel(core: &MaxTree, random: &mut Random) -> Bits {
    let MaxTree { inputs, width, signed, minimum, .. } = *core;
    let worst = Bits::from_fn(width, |i| minimum != (signed && i + 1 == width));
    let (common, at, blurred) = (random.bits(width), random.below(width), random.chance(0.5));
    let (mut values, first) = (vec![worst.clone(); inputs], random.below(inputs));
    let reach = *random.pick(&[inputs, 8, 8]);
    let second = (first + random.within(1..=reach.min(inputs) - 1)) % inputs;
    for (place, wins) in [(first, true), (second, false)] {
        values[place] = Bits::from_fn(width, |i| match i.cmp(&at) {
            Ordering::Greater => common.bit(i),
            Ordering::Equal => worst.bit(i) != wins,
            Ordering::Less if blurred && random.chance(0.5) => common.bit(i),
            Ordering::Less => worst.bit(i) == wins,
        });
    }
    Bits::concat(values)
}
