//! What `prove` holds the multiplier to: Verilog's `*` and `+`, mode by mode.

use super::Multiplier;
use crate::design::contract::{Fields, Reference, Search};
use crate::netlist::{Signal, cat, lit, mux};

/// No solver finishes on a wider multiplier.
const WIDEST: usize = 10;

pub(super) fn of(core: &Multiplier) -> Option<Reference> {
    let own = core.clone();
    let holds = move |field: Fields| {
        let results = |level: usize, independent: bool| {
            let (side, bits) = (1 << level, own.width >> level);
            let (count, width) = own.fields(level, independent);
            let element = |word, i: usize| field(word).slice(i * bits, bits).signed_if(own.signed);
            let product = |i: usize, j: usize| (element("x", i) * element("y", j)).resize(width);
            let result = |j: usize| match independent {
                true => product(j, j),
                false => (0..side).fold(lit(width, 0), |sum, i| sum + product(i, j * side + i)),
            };
            cat((0..count).map(result)).resize(own.result_bits())
        };
        let from_level = |lower: Signal, level: usize| {
            let result = match own.independent {
                true => mux(field("independent"), results(level, true), results(level, false)),
                false => results(level, false),
            };
            mux(field("mode").ge(level), result, lower)
        };
        field("result").eq((1..=own.levels).fold(results(0, false), from_level))
    };
    (core.width <= WIDEST).then(|| Reference::new(core.stages, Search::Bdd, holds))
}
