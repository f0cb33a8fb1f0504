//! What `prove` holds the encoder to: a chain of ifs.

use super::PriorityEncoder;
use crate::blocks::Priority;
use crate::design::contract::{Fields, Reference, Search};
use crate::netlist::{all, cat, lit, mux};

pub(super) fn of(core: &PriorityEncoder) -> Option<Reference> {
    let PriorityEncoder { width, priority, one_hot, leading_zeros, .. } = *core;
    let holds = move |field: Fields| {
        let (request, found, index) = (field("request"), field("found"), field("index"));
        // Of the places with a request, the last in the list gives its value.
        let last = |places: Vec<(usize, usize)>, none| {
            places.into_iter().fold(none, |rest, (i, value)| mux(request.bit(i), value, rest))
        };
        let place = |n: usize| if priority == Priority::Msb { n } else { width - 1 - n };
        let winner =
            last((0..width).map(|n| (place(n), place(n))).collect(), lit(index.width(), 0));
        let grant =
            one_hot.then(|| field("grant").eq(cat((0..width).map(|i| found & index.eq(i)))));
        let zeros = leading_zeros.then(|| field("leading_zeros")).map(|zeros| {
            zeros.eq(last(
                (0..width).map(|i| (i, width - 1 - i)).collect(),
                lit(zeros.width(), width),
            ))
        });
        all([found.eq(request.any()), index.eq(winner)].into_iter().chain(grant).chain(zeros))
    };
    (!core.scan).then(|| Reference::new(core.stages, Search::Sat, holds))
}
