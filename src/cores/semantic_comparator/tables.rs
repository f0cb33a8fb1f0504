//! From documents to tables of terms and weights.

use std::collections::BTreeMap;
use std::path::Path;

use crate::Result;
use crate::base::store;
use crate::data::concept_tree::{self, joined};
use crate::data::terms::{self, Terms, unit_length};
use crate::data::text::{self, Lines};
use crate::data::words::words;

const LARGEST_FILE: usize = 1 << 24;

pub(super) const TABLE: store::Kind = store::Kind::new("a table of terms", terms::HEAD);

#[derive(Clone, Debug)]
pub(super) struct Document {
    pub terms: Terms,
    /// The weights are counts of words, which rarity may weigh.
    pub is_text: bool,
}

fn counts(text: &str, pairs: bool) -> Terms {
    let (words, mut terms) = (words(text), Terms::new());
    let pairs =
        words.windows(2).filter(|_| pairs).map(|pair| joined(pair.iter().map(String::as_str)));
    words.iter().cloned().chain(pairs).for_each(|term| *terms.entry(term).or_default() += 1.0);
    terms
}

impl Document {
    /// The end of its name tells the kind of file.
    pub fn read(path: &Path, pairs: bool) -> Result<Self> {
        let text = text::read(path, LARGEST_FILE)?;
        let is = |end: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(end));
        let terms = match () {
            () if is("tree") => concept_tree::expand(path, &text)?,
            () if is("tsv") => terms::parse(path, &text)?,
            () => return Ok(Self { terms: counts(&text, pairs), is_text: true }),
        };
        Ok(Self { terms, is_text: false })
    }
}

/// In how many texts each term occurs.
#[derive(Debug, Default)]
pub(super) struct Corpus {
    pub texts: usize,
    holders: BTreeMap<String, usize>,
}

impl Corpus {
    pub fn add(&mut self, terms: &Terms) {
        self.texts += 1;
        terms.keys().for_each(|term| *self.holders.entry(term.clone()).or_default() += 1);
    }

    /// Counts each line of a file as a text, for the terms that are known already.
    pub fn add_background(&mut self, path: &Path, pairs: bool) -> Result<()> {
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_filled()? {
            let mut terms = counts(line, pairs);
            terms.retain(|term, _| self.holders.contains_key(term));
            self.add(&terms);
        }
        Ok(())
    }

    /// TF-IDF: each count times the logarithm of how rare its term is.
    pub fn weigh(&self, terms: &mut Terms) {
        for (term, weight) in terms {
            *weight *= (self.texts as f64 / self.holders.get(term).map_or(1.0, |&n| n as f64)).ln();
        }
    }
}

/// Scaled to unit length and rounded to `bits` bits, of which the top one is 1. Zeros are dropped.
pub(super) fn fixed_point(terms: &Terms, bits: usize) -> Vec<(String, u32)> {
    let one = f64::from(1_u32 << (bits - 1));
    let rounded = unit_length(terms.clone())
        .into_iter()
        .map(|(term, weight)| (term, (weight * one).round() as u32));
    rounded.filter(|row| row.1 > 0).collect()
}
