//! What `prove` holds the count to: the bits, added one by one.

use super::Popcount;
use crate::design::contract::{Fields, Reference, Search};
use crate::netlist::lit;

pub(super) fn of(core: &Popcount) -> Reference {
    Reference::new(core.stages, Search::Bdd, |field: Fields| {
        let (bits, count) = (field("bits").bits(), field("count"));
        let width = count.width();
        count.eq(bits.into_iter().fold(lit(width, 0), |sum, bit| sum + bit.resize(width)))
    })
}
