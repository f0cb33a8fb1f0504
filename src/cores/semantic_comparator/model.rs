use std::collections::BTreeMap;

use super::SemanticComparator;
use crate::cores::bloom_filter;
use crate::cores::bloom_index::model::{Positions, id_key};

/// A term's bytes, or those of its ID, and its weight.
pub(super) type Row = (Vec<u8>, u32);

/// A [`SemanticComparator`] in software.
#[derive(Clone, Debug)]
pub struct Model {
    core: SemanticComparator,
    hash: Positions,
    /// It only predicts the number of candidates.
    filter: bloom_filter::Model,
    /// Each stored row's ID and weight, by its number.
    pub(super) rows: BTreeMap<usize, Row>,
    weights: BTreeMap<Vec<u8>, u32>,
    previous: Comparison,
}

/// The result of a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// Of the products of the weights of shared terms.
    pub sum: u64,
    /// The rows that came with the command.
    pub rows: usize,
    /// Those that passed the filter.
    pub candidates: usize,
    /// Those that are stored.
    pub matches: usize,
    /// A load had rows that did not fit.
    pub table_overflow: bool,
    /// The sum did not fit.
    pub saturated: bool,
}

impl SemanticComparator {
    /// A comparator with these parameters and an empty table.
    pub fn model(&self) -> Model {
        Model {
            core: self.clone(),
            hash: Positions::new(self.indexer(), self.filter_bits, 1),
            filter: self.filter().model(),
            rows: BTreeMap::new(),
            weights: BTreeMap::new(),
            previous: Comparison::default(),
        }
    }
}

impl Model {
    fn id(&self, key: &[u8]) -> Vec<u8> {
        id_key(&self.hash.id(key))
    }

    /// Replaces the stored table with these terms and weights.
    pub fn load(&mut self, rows: &[(impl AsRef<[u8]>, u32)]) -> Comparison {
        self.load_numbered(rows.iter().map(|(key, weight)| (key.as_ref(), *weight)).enumerate())
    }

    pub(super) fn load_numbered<'a>(
        &mut self,
        rows: impl Iterator<Item = (usize, (&'a [u8], u32))>,
    ) -> Comparison {
        let mut result = Comparison::default();
        (self.filter, self.rows) = (self.core.filter().model(), BTreeMap::new());
        for (number, (key, weight)) in rows {
            result.rows += 1;
            self.filter.insert(key);
            if number < self.core.max_rows {
                self.rows.insert(number, (self.id(key), weight));
            } else {
                result.table_overflow = true;
            }
        }
        // Of equal IDs, the lowest row is put in last.
        self.weights = self.rows.values().rev().cloned().collect();
        result
    }

    /// The dot product of `rows` and the stored table; with `accumulate`, plus the last one.
    pub fn compare(&mut self, rows: &[(impl AsRef<[u8]>, u32)], accumulate: bool) -> Comparison {
        let start = if accumulate { self.previous } else { Comparison::default() };
        let product = |(key, weight): &(_, u32)| {
            Some(u128::from(*weight) * u128::from(*self.weights.get(&self.id(AsRef::as_ref(key)))?))
        };
        let products: Vec<u128> = rows.iter().filter_map(product).collect();
        let (sum, most) =
            (products.iter().sum::<u128>() + u128::from(start.sum), (1 << self.core.acc_bits) - 1);
        self.previous = Comparison {
            sum: sum.min(most) as u64,
            rows: rows.len(),
            candidates: rows.iter().filter(|row| self.filter.contains(row.0.as_ref())).count(),
            matches: products.len(),
            table_overflow: false,
            saturated: start.saturated || sum > most,
        };
        self.previous
    }
}
