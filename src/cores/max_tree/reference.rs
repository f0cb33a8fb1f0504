//! What `prove` holds the max tree to: no value beats the result, and one equals it.

use super::MaxTree;
use crate::design::contract::{Fields, Reference, Search};
use crate::netlist::{all, any, lit, mux};

pub(super) fn of(core: &MaxTree) -> Reference {
    let MaxTree { width, signed, minimum, index, .. } = *core;
    Reference::new(core.stages, Search::Sat, move |field: Fields| {
        let (values, best) = (field("values").chunks(width), field("best").signed_if(signed));
        let values = || values.iter().map(|value| value.signed_if(signed));
        let beaten =
            any(values().map(|value| if minimum { value.lt(best) } else { value.gt(best) }));
        let lowest = index.then(|| field("index")).map(|index| {
            let first = |rest, (i, value)| mux(best.eq(value), i, rest);
            index.eq(values().enumerate().rev().fold(lit(index.width(), 0), first))
        });
        all([!beaten, any(values().map(|value| value.eq(best)))].into_iter().chain(lowest))
    })
}
