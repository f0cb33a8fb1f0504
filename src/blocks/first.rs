//! "Is the first request a yes?", in the fewest levels of 4-input LUTs.
//!
//! Write `first(v, list)` for "the list's first request has the bit `v`". Where `first(0, head)` is
//! false, the head's requests with a 0 cannot be first and may be struck out, and likewise for 1. So
//! a LUT takes four such terms of one level less, each as long as that level allows, and each on what
//! the terms before it left. That covers about three times the requests with each level, where a
//! tree of multiplexers covers twice as many.

use crate::netlist::{Signal, lit};

/// A request and its bit. The `place` tells it from the others, and goes into the names of nets.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub request: Signal,
    pub place: usize,
    pub bit: bool,
}

/// For each input of a LUT, whether its term is about the LUT's own value of the bit.
#[derive(Clone, Copy)]
pub(super) struct Terms([bool; 4]);

/// For bits that alternate.
pub(super) const SINGLY: Terms = Terms([false, true, false, true]);
/// For bits that alternate two by two.
pub(super) const PAIRS: Terms = Terms([false, false, true, true]);

/// The bit and the items of each term of one LUT, and the items that are then left.
type Split = (Vec<(bool, Vec<Item>)>, Vec<Item>);

impl Terms {
    /// 1 if the first request among `items` has this `bit`.
    pub fn first(self, bit: bool, items: &[Item]) -> Signal {
        let items = up_to_last(bit, items);
        let (Some(start), Some(end)) = (items.first(), items.last()) else { return lit(1, 0) };
        let inputs: Vec<(bool, Signal)> = if items.len() <= 4 {
            items.iter().map(|item| (item.bit, item.request)).collect()
        } else {
            // Of the orders of terms that cover the items, the best reads the fewest twice.
            let levels = self.levels(bit, items);
            let orders = (0..8).map(|n| Terms([n & 4 > 0, n & 2 > 0, n & 1 > 0, true]));
            let splits =
                [self].into_iter().chain(orders).map(|order| self.split(order, levels, bit, items));
            let whole = splits.filter(|(_, left)| left.iter().all(|item| item.bit != bit));
            let read = |(terms, _): &Split| {
                terms.iter().map(|(own, head)| up_to_last(*own, head).len()).sum::<usize>()
            };
            let (terms, _) = whole.min_by_key(read).expect("this many levels are enough");
            terms.into_iter().map(|(own, head)| (own, self.first(own, &head))).collect()
        };
        let decide = |rest: Signal, (own, input): (bool, Signal)| match own == bit {
            true => input | rest,
            false => !input & rest,
        };
        let value = inputs.into_iter().rev().fold(lit(1, 0), decide);
        value.kept(format!("is{}_{}_{}", u8::from(bit), start.place, end.place))
    }

    pub fn levels(self, bit: bool, items: &[Item]) -> u32 {
        let items = up_to_last(bit, items);
        let fits = |&levels: &u32| self.reach(levels, bit, items) == items.len();
        (1..).find(fits).expect("each level reaches further")
    }

    /// How many of `items` a term of this many levels can cover.
    fn reach(self, levels: u32, bit: bool, items: &[Item]) -> usize {
        let items = &items[..items.len().min(4usize.pow(levels))];
        if levels == 1 || items.len() <= 4 {
            return items.len();
        }
        let (_, left) = self.split(self, levels, bit, items);
        let missed = left.iter().find(|item| item.bit == bit);
        let position = |missed: &Item| items.iter().position(|item| item.place == missed.place);
        missed.and_then(position).unwrap_or(items.len())
    }

    fn split(self, order: Terms, levels: u32, bit: bool, items: &[Item]) -> Split {
        let (mut terms, mut left) = (Vec::new(), items.to_vec());
        for same in order.0 {
            let alike = left.iter().take(4usize.pow(levels - 1)).all(|item| item.bit == bit);
            let own = bit == (same || alike);
            let head = left[..self.reach(levels - 1, own, &left)].to_vec();
            left.splice(..head.len(), head.iter().copied().filter(|item| item.bit != own));
            terms.push((own, head));
        }
        (terms, left)
    }
}

/// The items that bear on whether the first has this `bit`.
fn up_to_last(bit: bool, items: &[Item]) -> &[Item] {
    &items[..items.iter().rposition(|item| item.bit == bit).map_or(0, |last| last + 1)]
}
