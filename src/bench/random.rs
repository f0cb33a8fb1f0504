//! Random stimulus that is the same on every platform.

use std::ops::RangeInclusive;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::netlist::Bits;

/// A seeded source of test values.
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// Equal seeds give equal values.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// 64 random bits.
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number from 0 to `end - 1`; 0 if `end` is.
    pub fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.word()) * end as u128) >> 64) as usize
    }

    /// A number in `range`.
    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below((range.end() + 1).saturating_sub(*range.start()))
    }

    /// A number from 0 up to but excluding 1.
    pub fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// `true` with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }

    /// One of `choices`.
    ///
    /// # Panics
    /// If there are none.
    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    /// Evenly random bits.
    pub fn bits(&mut self, width: usize) -> Bits {
        Bits::from_words(width, (0..width.div_ceil(64)).map(|_| self.word()))
    }

    /// Bits that favour corners: none or all set, a few set or clear, a run of ones.
    pub fn corner(&mut self, width: usize) -> Bits {
        let (a, b) = (self.below(width + 1), self.below(width + 1));
        let (kind, noise, invert) = (self.below(8), self.bits(width), self.chance(0.4));
        let bit = |i: usize| match kind {
            0 => false,
            1 => i + 1 == width,
            2 => i == a,
            3 => i == a || i == b,
            4 => i < a,
            5 => (a.min(b)..a.max(b)).contains(&i) && noise.bit(i),
            _ => noise.bit(i),
        };
        Bits::from_fn(width, |i| bit(i) != invert)
    }
}
