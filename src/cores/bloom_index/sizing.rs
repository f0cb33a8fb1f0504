//! The size of a filter, from what the user set and what it is to hold.

use std::f64::consts::LN_2;

use crate::Result;
use crate::blocks::bloom::{IndexMethod, Indexer, KeyInput, SecondHash, WORD_BITS};
use crate::cores::rules::{Rules, refuse};
use crate::cores::{BloomStorage, fnv_hash};
use crate::netlist::clog2;

const MOST_HASHES: usize = 20;

/// The keys as they stand, before anything is derived.
pub(crate) struct Wish {
    pub indexer: Indexer,
    pub filter_bits: usize,
    pub capacity: Option<usize>,
    pub rate: Option<f64>,
    pub storage: BloomStorage,
}

/// The fraction of `bits` that `keys` keys of `hashes` positions are expected to set.
pub(crate) fn fill(bits: usize, hashes: usize, keys: u64) -> f64 {
    -(-(hashes as f64) * keys as f64 / bits as f64).exp_m1()
}

impl Wish {
    /// `filter_bits`, `num_hashes` and `fold_bits`.
    pub fn resolve(mut self, rules: &mut Rules) -> Result<(usize, usize, usize)> {
        self.check_hashes(rules)?;
        self.derive(rules)?;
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
        let (least, most, fold_bits) = (clog2(bits), self.widest_fold(), self.fold_bits(rules));
        if !(least..=most).contains(&fold_bits) {
            let cause = format!("fold_bits = {fold_bits} does not suit filter_bits and hash_bits");
            return refuse("fold_bits", cause, format!("use {least} to {most}"));
        }
        if hashes > self.most_hashes(rules) {
            let cause = format!("num_hashes = {hashes} needs more than {fold_bits} fold_bits");
            return refuse("num_hashes", cause, "lower it, raise fold_bits, or use a _mul method");
        }
        self.warn(rules, fold_bits);
        Ok((bits, hashes, fold_bits))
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

    fn derive(&mut self, rules: &Rules) -> Result<()> {
        let given = rules.given("filter_bits");
        let Some(rate) = self.rate else {
            if !given {
                self.filter_bits = self.filter_bits.min(self.largest().0);
            }
            self.choose_hashes(rules);
            if !given {
                self.filter_bits = self.rounded(self.filter_bits);
            }
            return Ok(());
        };
        let Some(keys) = self.capacity.map(|keys| keys as f64) else {
            let cause = "false_positive_rate needs the number of keys";
            return refuse("false_positive_rate", cause, "set capacity too");
        };
        if given {
            let cause = "filter_bits and false_positive_rate both set the filter's size";
            return refuse("filter_bits", cause, "remove one of them");
        }
        self.filter_bits = (-keys * rate.ln() / (LN_2 * LN_2)).ceil() as usize;
        self.filter_bits = self.filter_bits.next_multiple_of(WORD_BITS);
        if !self.choose_hashes(rules) {
            // With another k than the best, the rate takes more bits.
            let hashes = self.indexer.count as f64;
            self.filter_bits =
                (-hashes * keys / (-rate.powf(hashes.recip())).ln_1p()).ceil() as usize;
        }
        self.filter_bits = self.filter_bits.next_multiple_of(self.unit());
        Ok(())
    }

    /// Sets k from the capacity. Returns whether it is the best k for this size.
    fn choose_hashes(&mut self, rules: &Rules) -> bool {
        let Some(keys) = self.capacity else { return false };
        let best = ((self.filter_bits as f64 / keys as f64 * LN_2).round() as usize).max(1);
        if !rules.given("num_hashes") {
            self.indexer.count = best.min(self.most_hashes(rules));
        }
        self.indexer.count == best
    }

    /// The most bits, and what limits them.
    fn largest(&self) -> (usize, &'static str) {
        match self.storage {
            BloomStorage::Reg => (1 << 14, "storage = \"reg\" holds"),
            _ if self.widest_fold() < 20 => (1 << self.widest_fold(), "hash_bits = 32 addresses"),
            _ => (1 << 20, "this core holds"),
        }
    }

    /// What the size is a multiple of.
    fn unit(&self) -> usize {
        WORD_BITS * if self.storage == BloomStorage::Banked { self.indexer.count } else { 1 }
    }

    /// The next legal size, or else the largest.
    fn rounded(&self, bits: usize) -> usize {
        bits.next_multiple_of(self.unit()).min(self.largest().0 / self.unit() * self.unit())
    }

    fn widest_fold(&self) -> usize {
        (self.indexer.hasher.bits / 2 - 2).min(30)
    }

    /// Three spare bits keep the scaling to a size that is no power of two even.
    fn fold_bits(&self, rules: &Rules) -> usize {
        if rules.given("fold_bits") {
            return self.indexer.fold_bits;
        }
        let spare = if self.filter_bits.is_power_of_two() { 0 } else { 3 };
        (clog2(self.filter_bits) + spare).max(17).min(self.widest_fold())
    }

    /// A rotation or a shift repeats itself after W places.
    fn most_hashes(&self, rules: &Rules) -> usize {
        match self.indexer.method {
            IndexMethod::XorMul | IndexMethod::AddMul | IndexMethod::Independent => MOST_HASHES,
            _ => self.fold_bits(rules).min(MOST_HASHES),
        }
    }

    /// When B is all zeros or all ones, a key's positions coincide and one set bit makes a hit.
    fn warn(&self, rules: &mut Rules, fold_bits: usize) {
        let Some((keys, rate)) = self.capacity.zip(self.rate) else { return };
        let fill = fill(self.filter_bits, self.indexer.count, keys as u64);
        let floor = fill * 2f64.powi(1 - fold_bits as i32);
        let coincide = self.indexer.method != IndexMethod::Independent;
        if coincide && self.storage != BloomStorage::Banked && rate < floor {
            rules.warn(format!(
                "false_positive_rate = {rate:e} is out of reach: with fold_bits = {fold_bits} the \
                 rate is at least {floor:.1e}; raise fold_bits, or use method = \"independent\""
            ));
        }
    }
}
