use super::PriorityEncoder;
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(
    core: &PriorityEncoder,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let width = core.width;
    for word in [Bits::zero(width), Bits::ones(width)] {
        request(core, vectors, &word);
    }
    // Each position alone; and then winning over all of lower rank, whichever end those are at.
    let positions = (0..width).step_by(width.div_ceil(count.max(32)));
    for at in positions.chain([width - 1]) {
        request(core, vectors, &Bits::from_fn(width, |i| i == at));
        if !core.scan {
            request(core, vectors, &Bits::from_fn(width, |i| i >= at));
            request(core, vectors, &Bits::from_fn(width, |i| i <= at));
        }
    }
    for _ in 0..count {
        // A scan takes a clock for each set bit.
        let sparse = core.scan || random.chance(0.5);
        let density = random.within(1..=6) as f64 / width as f64;
        let word = if sparse {
            Bits::from_fn(width, |_| random.chance(density))
        } else {
            random.corner(width)
        };
        request(core, vectors, &word);
    }
}

/// One word and its answers.
pub(super) fn request(core: &PriorityEncoder, vectors: &mut Vectors, word: &Bits) {
    vectors.beat("in").set("request", word);
    let ranking = core.ranking(word);
    let beats = if core.scan { ranking.len().max(1) } else { 1 };
    for beat in 0..beats {
        let winner = ranking.get(beat).copied();
        vectors
            .beat("out")
            .set("found", winner.is_some())
            .set("index", winner.unwrap_or(0))
            .set_optional("grant", Bits::from_fn(core.width, |i| Some(i) == winner))
            .set_optional("leading_zeros", core.width - word.significant_bits())
            .set_optional("last", beat + 1 == beats);
    }
}
