//! The encoder with the fewest levels of LUTs: a bit of the index is that bit of the first
//! request's position.

use super::PriorityEncoder;
use crate::blocks::first::{Item, PAIRS, SINGLY};
use crate::netlist::{Builder, Signal, cat, clog2};

impl PriorityEncoder {
    pub(super) fn shallow(self, m: &Builder, request: Signal) -> (Signal, Signal) {
        let mut levels = vec![request.bits()];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let any = |(g, group): (usize, &[Signal])| {
                cat(group.iter().copied()).any().kept(format!("any{}_{g}", levels.len()))
            };
            levels.push(level.chunks(4).enumerate().map(any).collect());
        }
        let index_bit = |k: usize| {
            let item = |(place, &request)| Item { request, place, bit: place >> (k % 2) & 1 == 1 };
            let items: Vec<Item> = levels[k / 2].iter().enumerate().map(item).collect();
            m.scope(format!("bit{k}"), || self.index_bit(&items, &levels[k / 2 + 1], k % 2 == 1))
        };
        (levels[levels.len() - 1][0], cat((0..clog2(request.width())).map(index_bit)))
    }

    /// `any` has a signal for every four `items`, whose bits alternate singly or in `pairs`.
    fn index_bit(self, items: &[Item], any: &[Signal], pairs: bool) -> Signal {
        let (terms, ranked) = (if pairs { PAIRS } else { SINGLY }, self.ranked(items.to_vec()));
        // Four items can first become two: their own answer, and then whether they have a request.
        let reduce = |(group, &request): (&[Item], &Signal)| {
            let (own, place) = (terms.first(true, &self.ranked(group.to_vec())), group[0].place);
            [
                Item { request: own, place: place + 3, bit: true },
                Item { request, place, bit: false },
            ]
        };
        let reduced = self.ranked(items.chunks(4).zip(any).map(reduce).collect()).concat();
        // That is less logic, so it is taken unless it costs a level.
        match SINGLY.levels(true, &reduced) < terms.levels(true, &ranked) {
            true => SINGLY.first(true, &reduced),
            false => terms.first(true, &ranked),
        }
    }
}
