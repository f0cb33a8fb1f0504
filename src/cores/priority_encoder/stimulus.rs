use super::{Driver, PriorityEncoder};
use crate::netlist::Bits;
use crate::{Random, Vectors};

pub(super) fn write(
    core: &PriorityEncoder,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let (mut driver, width) = (Driver::new(core, vectors), core.width);
    for word in [Bits::zero(width), Bits::ones(width)] {
        driver.send(word);
    }
    // Each position alone; and then winning over all of lower rank, whichever end those are at.
    let positions = (0..width).step_by(width.div_ceil(count.max(32)));
    for at in positions.chain([width - 1]) {
        driver.send(Bits::from_fn(width, |i| i == at));
        if !core.scan {
            driver.send(Bits::from_fn(width, |i| i >= at));
            driver.send(Bits::from_fn(width, |i| i <= at));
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
        driver.send(word);
    }
}
