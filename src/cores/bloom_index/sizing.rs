//! The size of a filter, from what the user set and what it is to hold.

use std::f64::consts::LN_2;

use super::model::Positions;
use crate::Result;
use crate::blocks::bloom::{IndexMethod, Indexer, KeyInput, SecondHash, Storage, WORD_BITS};
use crate::cores::fnv_hash;
use crate::netlist::clog2;
use crate::params::rules::{Rules, refuse};

const MOST_HASHES: usize = 20;
/// A predicted rate this many times the one asked for gets a warning; a remedy comes nearer.
const TOLERANCE: f64 = 1.5;
const NEAR: f64 = 1.2;

/// The keys as they stand, before anything is derived.
pub(crate) struct Wish {
    pub indexer: Indexer,
    pub filter_bits: usize,
    pub capacity: Option<usize>,
    pub rate: Option<f64>,
    pub storage: Storage,
}

/// Which sizes the user or a preset has set.
#[derive(Clone, Copy)]
struct Given {
    filter_bits: bool,
    num_hashes: bool,
    fold_bits: bool,
}

impl Wish {
    /// `filter_bits`, `num_hashes` and `fold_bits`.
    pub fn resolve(mut self, rules: &mut Rules) -> Result<(usize, usize, usize)> {
        self.check_hashes(rules)?;
        let [filter_bits, num_hashes, fold_bits] =
            ["filter_bits", "num_hashes", "fold_bits"].map(|key| rules.given(key));
        let given = Given { filter_bits, num_hashes, fold_bits };
        self.derive(given)?;
        self.check(given)?;
        self.shortfall(given).into_iter().for_each(|text| rules.warn(text));
        Ok((self.filter_bits, self.indexer.count, self.fold_bits(given)))
    }

    fn check(&self, given: Given) -> Result<()> {
        let (bits, hashes) = (self.filter_bits, self.indexer.count);
        let (largest, limit) = self.largest();
        if bits > largest {
            let key = if self.rate.is_some() { "capacity" } else { "filter_bits" };
            let cause = format!("a filter of {bits} bits is more than the {largest} that {limit}");
            return refuse(key, cause, "ask for a smaller filter");
        }
        let unit = self.unit();
        if !bits.is_multiple_of(unit) {
            let why = if unit > WORD_BITS { " (a word in each bank)" } else { "" };
            let cause = format!("filter_bits = {bits} is not a multiple of {unit}{why}");
            return refuse("filter_bits", cause, format!("use {}", self.rounded(bits)));
        }
        let (least, most, fold_bits) = (clog2(bits), self.widest_fold(), self.fold_bits(given));
        if !(least..=most).contains(&fold_bits) {
            let cause = format!("fold_bits = {fold_bits} does not suit filter_bits and hash_bits");
            return refuse("fold_bits", cause, format!("use {least} to {most}"));
        }
        if hashes > self.most_hashes(given) {
            let cause = format!("num_hashes = {hashes} needs more than {fold_bits} fold_bits");
            return refuse("num_hashes", cause, "lower it, raise fold_bits, or use a _mul method");
        }
        Ok(())
    }

    fn check_hashes(&self, rules: &mut Rules) -> Result<()> {
        let Indexer { input, method, second, hasher, .. } = self.indexer;
        let (bytes, independent) = (input == KeyInput::Bytes, method == IndexMethod::Independent);
        rules.only_if(bytes, "key_input = \"bytes\"", &["hash_arch", "bytes_per_cycle"])?;
        rules.only_if(!independent, "another method than \"independent\"", &["second_hash"])?;
        if !bytes && (independent || second == SecondHash::Js) {
            let key = if independent { "method" } else { "second_hash" };
            let cause = format!("this {key} hashes a key's bytes again, and an ID has none");
            return refuse(key, cause, "remove it, or set key_input = \"bytes\"");
        }
        fnv_hash::check(hasher)
    }

    fn derive(&mut self, given: Given) -> Result<()> {
        let Some(rate) = self.rate else {
            if !given.filter_bits {
                self.filter_bits = self.filter_bits.min(self.largest().0);
            }
            self.choose_hashes(given);
            if !given.filter_bits {
                self.filter_bits = self.rounded(self.filter_bits);
            }
            return Ok(());
        };
        let Some(keys) = self.capacity.map(|keys| keys as f64) else {
            let cause = "false_positive_rate needs the number of keys";
            return refuse("false_positive_rate", cause, "set capacity too");
        };
        if given.filter_bits {
            let cause = "filter_bits and false_positive_rate both set the filter's size";
            return refuse("filter_bits", cause, "remove one of them");
        }
        self.filter_bits = (-keys * rate.ln() / (LN_2 * LN_2)).ceil() as usize;
        self.filter_bits = self.filter_bits.next_multiple_of(WORD_BITS);
        if !self.choose_hashes(given) {
            // With another k than the best, the rate takes more bits.
            let hashes = self.indexer.count as f64;
            self.filter_bits =
                (-hashes * keys / (-rate.powf(hashes.recip())).ln_1p()).ceil() as usize;
        }
        self.filter_bits = self.filter_bits.next_multiple_of(self.unit());
        Ok(())
    }

    /// Sets k from the capacity. Returns whether it is the best k for this size.
    fn choose_hashes(&mut self, given: Given) -> bool {
        let Some(keys) = self.capacity else { return false };
        let best = ((self.filter_bits as f64 / keys as f64 * LN_2).round() as usize).max(1);
        if !given.num_hashes {
            self.indexer.count = best.min(self.most_hashes(given));
        }
        self.indexer.count == best
    }

    /// The most bits, and what limits them.
    fn largest(&self) -> (usize, &'static str) {
        match self.storage {
            Storage::Reg => (1 << 14, "storage = \"reg\" holds"),
            _ if self.widest_fold() < 20 => (1 << self.widest_fold(), "hash_bits = 32 addresses"),
            _ => (1 << 20, "this core holds"),
        }
    }

    /// What the size is a multiple of.
    fn unit(&self) -> usize {
        WORD_BITS * if self.storage == Storage::Banked { self.indexer.count } else { 1 }
    }

    /// The next legal size, or else the largest.
    fn rounded(&self, bits: usize) -> usize {
        bits.next_multiple_of(self.unit()).min(self.largest().0 / self.unit() * self.unit())
    }

    fn widest_fold(&self) -> usize {
        (self.indexer.hasher.bits / 2 - 2).min(30)
    }

    /// Three spare bits keep the scaling to a size that is no power of two even.
    fn fold_bits(&self, given: Given) -> usize {
        if given.fold_bits {
            return self.indexer.fold_bits;
        }
        let spare = if self.filter_bits.is_power_of_two() { 0 } else { 3 };
        (clog2(self.filter_bits) + spare).max(17).min(self.widest_fold())
    }

    /// A rotation or a shift repeats itself after W places.
    fn most_hashes(&self, given: Given) -> usize {
        match self.indexer.method {
            IndexMethod::XorMul | IndexMethod::AddMul | IndexMethod::Independent => MOST_HASHES,
            _ => self.fold_bits(given).min(MOST_HASHES),
        }
    }

    /// The predicted rate of false positives at `keys`, once the sizes are derived.
    fn predicted(&self, given: Given, keys: usize) -> f64 {
        let indexer = Indexer { fold_bits: self.fold_bits(given), ..self.indexer };
        let banks = if self.storage == Storage::Banked { indexer.count } else { 1 };
        Positions::new(indexer, self.filter_bits, banks).false_positive_rate(keys as u64)
    }

    /// The warning, if these sizes miss the rate that they were derived from.
    fn shortfall(&self, given: Given) -> Option<String> {
        let (keys, rate) = self.capacity.zip(self.rate)?;
        let predicted = Some(self.predicted(given, keys)).filter(|&it| it > TOLERANCE * rate)?;
        let remedy =
            self.other_positions(given, keys, rate).or_else(|| self.more_bits(given, keys, rate));
        Some(format!(
            "false_positive_rate = {rate:e} is out of reach: with method = \"{}\" and fold_bits = {}, \
             {} bits give about {predicted:.1e}; {}",
            self.indexer.method,
            self.fold_bits(given),
            self.filter_bits,
            remedy.as_deref().unwrap_or("no setting meets it, so lower capacity")
        ))
    }

    /// A wider fold or another method that meets `rate`, the cheapest first.
    fn other_positions(&self, given: Given, keys: usize, rate: f64) -> Option<String> {
        let (own, widest) = (self.indexer.method, self.widest_fold());
        let may_rehash =
            self.indexer.input == KeyInput::Bytes && self.indexer.second == SecondHash::Rotate;
        let folded = [own, IndexMethod::AddRot].map(|method| (method, Some(widest)));
        let mut choices =
            folded.into_iter().chain(may_rehash.then_some((IndexMethod::Independent, None)));
        choices.find_map(|(method, wider)| {
            let given = Given { fold_bits: given.fold_bits || wider.is_some(), ..given };
            let fold_bits = wider.unwrap_or(self.indexer.fold_bits);
            let mut other =
                Self { indexer: Indexer { method, fold_bits, ..self.indexer }, ..*self };
            other.derive(given).and_then(|()| other.check(given)).ok()?;
            let method = (method != own).then(|| format!("method = \"{method}\""));
            let keys_to_set: Vec<String> =
                method.into_iter().chain(wider.map(|bits| format!("fold_bits = {bits}"))).collect();
            (other.predicted(given, keys) <= NEAR * rate)
                .then(|| format!("set {}", keys_to_set.join(" and ")))
        })
    }

    /// A larger filter that meets `rate`.
    fn more_bits(&self, given: Given, keys: usize, rate: f64) -> Option<String> {
        let given = Given { fold_bits: true, ..given };
        let indexer = Indexer { fold_bits: self.widest_fold(), ..self.indexer };
        let larger = std::iter::successors(Some(2 * self.filter_bits), |bits| Some(2 * bits));
        let mut larger = larger.take_while(|&bits| bits <= self.largest().0);
        let bits = larger.find(|&filter_bits| {
            Self { indexer, filter_bits, ..*self }.predicted(given, keys) <= rate
        })?;
        Some(format!(
            "in its place set filter_bits = {bits}, num_hashes = {} and fold_bits = {}",
            indexer.count, indexer.fold_bits
        ))
    }
}
