//! The rate of false positives of a real filter.
//!
//! The textbook's rate holds for independent positions. Ours come from two folds of W bits, so a
//! key's positions can coincide, and two keys can share many. A rate that is high enough is measured
//! on random folds. A lower one is the sum of those two effects, found by importance sampling.

use super::model::Positions;
use crate::Random;
use crate::blocks::bloom::IndexMethod;

/// A measurement ends after this many queries or this many hits, and needs the least hits.
const MOST_QUERIES: usize = 1 << 21;
const MOST_HITS: usize = 2000;
const LEAST_HITS: usize = 100;
const SAMPLES: usize = 1 << 15;
/// Two keys that share fewer positions than this may do so by chance, which the fill covers.
const LEAST_SHARED: usize = 4;

impl Positions {
    /// The chance that a random key hits after `keys` other random keys have been inserted.
    pub fn false_positive_rate(&self, keys: u64) -> f64 {
        let random = &mut Random::new(1);
        match self.fill(keys) {
            fill if keys == 0 || fill > 1.0 - 1e-6 => fill,
            _ if self.keys.method == IndexMethod::Independent => {
                self.independent_rate(keys, random)
            }
            _ => {
                let estimate = self.estimated_rate(keys, random);
                let is_in_reach = estimate * MOST_QUERIES as f64 > LEAST_HITS as f64 / 2.0;
                is_in_reach.then(|| self.measured_rate(keys, random)).flatten().unwrap_or(estimate)
            }
        }
    }

    /// The share of the bits that `keys` keys are expected to set.
    fn fill(&self, keys: u64) -> f64 {
        let drawn = keys as f64 * (self.keys.count / self.banks) as f64;
        -(drawn * (-1.0 / self.bank_bits as f64).ln_1p()).exp_m1()
    }

    /// A small filter's fill varies, and the fuller ones give more than their share of hits.
    fn independent_rate(&self, keys: u64, random: &mut Random) -> f64 {
        let (count, drawn) = (self.keys.count, keys as usize * self.keys.count);
        let filters = MOST_QUERIES / 8 / drawn.max(self.bank_bits);
        if self.banks > 1 || filters < 16 {
            return self.fill(keys).powi(count as i32);
        }
        let rate = |_| {
            let mut bits = vec![false; self.bank_bits];
            (0..drawn).for_each(|_| bits[random.below(self.bank_bits)] = true);
            (bits.iter().filter(|&&bit| bit).count() as f64 / bits.len() as f64).powi(count as i32)
        };
        (0..filters).map(rate).sum::<f64>() / filters as f64
    }

    /// The positions of the folds `a` and `b`.
    fn of_folds(&self, a: u64, b: u64) -> impl Iterator<Item = usize> {
        (0..self.keys.count).map(move |i| self.scaled(i, self.combined(a, self.offset(b, i))))
    }

    fn random_fold(&self, random: &mut Random) -> u64 {
        random.word() % self.modulus()
    }

    /// `None` if too few queries hit.
    fn measured_rate(&self, keys: u64, random: &mut Random) -> Option<f64> {
        let mut drawn = || self.of_folds(self.random_fold(random), self.random_fold(random));
        // Small filters differ from each other, so each gets only a few queries.
        let size = self.banks * self.bank_bits;
        let (mut queries, mut hits) = (0, 0);
        while queries < MOST_QUERIES && (hits < MOST_HITS || queries < MOST_QUERIES / 64) {
            let mut bits = vec![false; size];
            (0..keys).for_each(|_| drawn().for_each(|position| bits[position] = true));
            hits += (0..4 * size).filter(|_| drawn().all(|position| bits[position])).count();
            queries += 4 * size;
        }
        (hits >= LEAST_HITS).then(|| hits as f64 / queries as f64)
    }

    fn estimated_rate(&self, keys: u64, random: &mut Random) -> f64 {
        let (fill, words) = (self.fill(keys), Repetitive::new(self.keys.fold_bits));
        let mut sample = || {
            let alone = self.self_overlap(fill, &words, random);
            alone + keys as f64 * self.pair_overlap(fill, &words, random)
        };
        ((0..SAMPLES).map(|_| sample()).sum::<f64>() / SAMPLES as f64).min(1.0)
    }

    /// A sample of the chance that a query's distinct positions are all set, each by chance.
    fn self_overlap(&self, fill: f64, words: &Repetitive, random: &mut Random) -> f64 {
        let b = words.draw(random);
        let positions = distinct(self.of_folds(self.random_fold(random), b));
        fill.powi(positions.len() as i32) / words.density(b)
    }

    /// A sample of the chance that one key sets many of a query's positions, and chance the others.
    fn pair_overlap(&self, fill: f64, words: &Repetitive, random: &mut Random) -> f64 {
        let (count, modulus) = (self.keys.count, self.modulus());
        let (a, b) = (self.random_fold(random), self.random_fold(random));
        let query: Vec<usize> = self.of_folds(a, b).collect();

        // The key's B is close to a relative of the query's.
        let relatives = self.relatives(b);
        let other_b = self.combined(*random.pick(&relatives), words.draw(random));

        // Its A is such that its position j is the query's position i.
        let i = random.below(count);
        let j = if self.banks > 1 { i } else { random.below(count) };
        let start = |cell: usize| (cell as u64 * modulus).div_ceil(self.bank_bits as u64);
        let values = start(query[i] % self.bank_bits)..start(query[i] % self.bank_bits + 1);
        let value = values.start + random.word() % (values.end - values.start);
        let key: Vec<usize> =
            self.of_folds(self.apart(value, self.offset(other_b, j)), other_b).collect();

        let own = distinct(query.iter().copied());
        let unset = own.iter().filter(|position| !key.contains(position)).count();
        if own.len() - unset < LEAST_SHARED.min(own.len()).max(2) {
            return 0.0;
        }
        let matches = |position: &usize| key.iter().filter(|&other| other == position).count();
        let matches: usize = query.iter().map(matches).sum();
        let a_density =
            matches as f64 * self.bank_bits as f64 / (count * count / self.banks) as f64;
        let b_density =
            relatives.iter().map(|&relative| words.density(self.apart(other_b, relative)));
        let b_density = b_density.sum::<f64>() / relatives.len() as f64;
        (fill.powi(unset as i32) - fill.powi(own.len() as i32)) / (a_density * b_density)
    }

    /// The folds that give the positions of `b` again, a few places on or in reverse.
    fn relatives(&self, b: u64) -> Vec<u64> {
        let (width, modulus) = (self.keys.fold_bits, self.modulus());
        match self.keys.method {
            _ if self.banks > 1 => vec![b],
            IndexMethod::AddMul | IndexMethod::XorMul => vec![b, (modulus - b) % modulus],
            _ => (0..width).map(|places| (b << places | b >> (width - places)) % modulus).collect(),
        }
    }
}

fn distinct(positions: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut positions: Vec<usize> = positions.collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}

/// Random words whose bits mostly repeat with some period. Such folds, and such differences between
/// folds, are what makes positions coincide.
struct Repetitive {
    width: usize,
    /// By period from 1 up, and by the number of bits that break it: how much likelier a word is
    /// than a uniform one.
    densities: Vec<Vec<f64>>,
}

impl Repetitive {
    /// The chance that a bit differs from the one a period below it.
    const BREAK: f64 = 0.06;
    /// The shares of uniform words, and of those with period 1. The other periods share the rest.
    const UNIFORM: f64 = 0.25;
    const RUNS: f64 = 0.4;

    fn new(width: usize) -> Self {
        let periods = width / 2;
        let of_period = |period: usize| {
            let rest = (1.0 - Self::UNIFORM - Self::RUNS) / (periods - 1) as f64;
            let (share, bound) = (if period == 1 { Self::RUNS } else { rest }, width - period);
            let density = |breaks: usize| {
                let kept = (2.0 * (1.0 - Self::BREAK)).powi((bound - breaks) as i32);
                share * kept * (2.0 * Self::BREAK).powi(breaks as i32)
            };
            (0..=bound).map(density).collect()
        };
        Self { width, densities: (1..=periods).map(of_period).collect() }
    }

    fn draw(&self, random: &mut Random) -> u64 {
        let period = match random.fraction() {
            share if share < Self::UNIFORM => self.width,
            share if share < Self::UNIFORM + Self::RUNS => 1,
            _ => random.within(2..=self.densities.len()),
        };
        (period..self.width).fold(random.word() % (1 << period), |word, bit| {
            word | (word >> (bit - period) & 1 ^ u64::from(random.chance(Self::BREAK))) << bit
        })
    }

    /// How much likelier `word` is here than among uniform words.
    fn density(&self, word: u64) -> f64 {
        let of_period = |(densities, period): (&Vec<f64>, usize)| {
            densities
                [((word ^ word >> period) % (1 << (self.width - period))).count_ones() as usize]
        };
        Self::UNIFORM + self.densities.iter().zip(1..).map(of_period).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::choice::Choice;
    use crate::cores::bloom_filter::{BloomFilter, Storage};

    /// Keys of random bytes, through the real hash.
    fn real_rate(core: &BloomFilter, keys: u64, expected: f64) -> f64 {
        let (random, filters) = (&mut Random::new(2), 40);
        let queries = (300.0 / expected) as usize / filters;
        let mut hits = 0;
        for _ in 0..filters {
            let mut filter = core.model();
            for _ in 0..keys {
                filter.insert(&random.word().to_le_bytes());
            }
            hits += (0..queries).filter(|_| filter.contains(&random.word().to_le_bytes())).count();
        }
        hits as f64 / (queries * filters) as f64
    }

    #[track_caller]
    fn assert_close(predicted: f64, measured: f64, factor: f64, case: impl std::fmt::Debug) {
        let ratio = predicted / measured;
        assert!(
            ratio < factor && ratio > factor.recip(),
            "{case:?}: {predicted:e} for {measured:e}"
        );
    }

    #[test]
    fn every_method_has_its_predicted_rate() {
        for &method in IndexMethod::ALL {
            for (bits, hashes, fold_bits, keys, storage) in [
                (96, 7, 17, 6, Storage::Ram),
                (1024, 5, 10, 80, Storage::Ram),
                (384, 6, 12, 24, Storage::Banked),
            ] {
                let sized = BloomFilter::builder().filter_bits(bits).num_hashes(hashes);
                let core =
                    sized.fold_bits(fold_bits).method(method).storage(storage).build().unwrap();
                let predicted = core.positions().false_positive_rate(keys);
                assert_close(predicted, real_rate(&core, keys, predicted), 1.3, (method, bits));
            }
        }
    }

    /// Here the textbook's rate is far below the true one, which can still just be measured.
    #[test]
    fn the_estimate_for_low_rates_agrees_with_measurement() {
        for &method in &IndexMethod::ALL[..6] {
            for (bits, hashes, fold_bits, keys) in
                [(512, 9, 9, 14), (224, 10, 11, 6), (256, 8, 8, 4)]
            {
                let sized = BloomFilter::builder().filter_bits(bits).num_hashes(hashes);
                let positions =
                    sized.fold_bits(fold_bits).method(method).build().unwrap().positions();
                let random = &mut Random::new(3);
                let measured = positions.measured_rate(keys, random).unwrap();
                assert_close(positions.estimated_rate(keys, random), measured, 1.5, (method, bits));
            }
        }
    }
}
