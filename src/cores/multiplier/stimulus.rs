//! Extreme elements in every mode, then random ones.

use super::{Driver, Multiplier};
use crate::netlist::{Bits, count_bits};
use crate::{Random, Vectors};

pub(super) fn write(core: &Multiplier, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    let modes = 1 << count_bits(core.levels);
    let fill = |mode: usize, width: usize, element: &mut dyn FnMut(usize) -> Bits| {
        let bits = core.width >> mode.min(core.levels);
        Bits::concat((0..width / bits).map(|_| element(bits)))
    };
    let extremes: [fn(usize) -> Bits; 3] = [
        Bits::ones,
        |bits| Bits::from_fn(bits, |i| i + 1 == bits),
        |bits| Bits::from_fn(bits, |i| i + 1 < bits),
    ];
    for mode in 0..modes {
        for (mut x, mut y) in extremes.into_iter().flat_map(|x| extremes.map(|y| (x, y))) {
            let (x, y) = (fill(mode, core.x_bits(), &mut x), fill(mode, core.y_bits(), &mut y));
            for independent in [false, true].into_iter().take(1 + usize::from(core.independent)) {
                driver.send(mode, independent, &x, &y);
            }
        }
    }
    for _ in 0..count {
        let (mode, independent) = (random.below(modes), core.independent && random.chance(0.5));
        let [x, y] = [core.x_bits(), core.y_bits()]
            .map(|width| fill(mode, width, &mut |bits| random.corner(bits)));
        driver.send(mode, independent, &x, &y);
    }
}
