//! The order in which the ways of a set were last used.

use super::granted;
use super::one_hot::{lowest, parts};
use crate::netlist::{Bits, Builder, Signal, all, cat, clog2, count_bits, lit, mux};

/// Up to this many ways, a bit for each pair is as small as an age for each way, and an update is
/// one gate deep.
const MOST_PAIRED: usize = 4;

/// A true LRU order, read from the word that stores it. Masks have a bit for each way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lru {
    ways: usize,
    pub word: Signal,
}

impl Lru {
    pub fn new(ways: usize, word: Signal) -> Self {
        Self { ways, word }
    }

    /// The word in which way 0 is the newest and the last way the oldest.
    pub fn initial(ways: usize) -> Bits {
        match ways <= MOST_PAIRED {
            true => Bits::zero(ways * (ways - 1) / 2),
            false => Bits::concat((0..ways).map(|way| Bits::new(clog2(ways), way as u128))),
        }
    }

    /// Each way's age, from 0 for the newest, if the word holds ages.
    fn ages(self) -> Option<Vec<Signal>> {
        (self.ways > MOST_PAIRED).then(|| parts(self.word, self.ways))
    }

    /// The word whose bit for each pair of ways `low < high` says whether `high` is the newer.
    fn paired(self, bit: impl Fn(usize, usize) -> Signal) -> Self {
        let pairs = (0..self.ways).flat_map(|high| (0..high).map(move |low| (low, high)));
        Self::new(self.ways, cat(pairs.map(|(low, high)| bit(low, high))))
    }

    /// Whether way `a` was used after way `b`.
    pub fn newer(self, a: usize, b: usize) -> Signal {
        match self.ages() {
            _ if a == b => lit(1, 0),
            _ if a < b => !self.newer(b, a),
            Some(ages) => ages[a].lt(ages[b]),
            None => self.word.bit(a * (a - 1) / 2 + b),
        }
    }

    /// The order after a use of the way in `used`, if there is one.
    pub fn touch(self, m: &Builder, name: &str, used: Signal) -> Self {
        if self.ages().is_none() {
            let next =
                self.paired(|low, high| used.bit(high) | self.newer(high, low) & !used.bit(low));
            return Self::new(self.ways, next.word.named(name));
        }
        let module = m.define("lru_touch", |m| {
            m.about("the used way gets age 0, and the ways that were newer age by one.");
            let ages = parts(m.input("ages", self.word.width()), self.ways);
            let used = m.input("used", self.ways);
            let ages: Vec<_> = (0..self.ways).map(|i| ages[i].named(format!("age{i}"))).collect();
            let used_age = granted(used, &ages).named("used_age");
            let next = ages.iter().enumerate().map(|(i, &age)| {
                mux(age.lt(used_age), age + 1, age.gate(!used.bit(i))).named(format!("next{i}"))
            });
            m.output("next", cat(next));
        });
        let unit = m.instance(name, &module);
        unit.connect("ages", self.word).connect("used", used);
        Self::new(self.ways, unit.output("next"))
    }

    /// The order after way 0 changes places with the way in `other`, if there is one.
    pub fn exchange(self, other: Signal) -> Self {
        if let Some(ages) = self.ages() {
            return Self::new(self.ways, cat(exchange(&ages, other)));
        }
        self.paired(|low, high| {
            (1..self.ways).fold(self.newer(high, low), |bit, way| {
                let from = |at: usize| if at == way { 0 } else { [way, at][at.min(1)] };
                mux(other.bit(way), self.newer(from(high), from(low)), bit)
            })
        })
    }

    /// The `count` ways that were used last.
    pub fn newest(self, count: usize) -> Signal {
        let rank = |way: usize| match self.ages() {
            Some(ages) => ages[way].resize(count_bits(self.ways)),
            None => (0..self.ways)
                .map(|other| self.newer(other, way).resize(count_bits(self.ways)))
                .fold(lit(count_bits(self.ways), 0), |sum, newer| sum + newer),
        };
        match count {
            _ if count >= self.ways => !lit(self.ways, 0),
            1 if self.ages().is_none() => self.newest_of(!lit(self.ways, 0)),
            _ if count.is_power_of_two() => {
                cat((0..self.ways).map(|way| !rank(way).split(clog2(count)).1.any()))
            }
            _ => cat((0..self.ways).map(|way| rank(way).lt(count))),
        }
    }

    /// The way of `mask` that was used last.
    pub fn newest_of(self, mask: Signal) -> Signal {
        self.extreme(mask, true)
    }

    fn extreme(self, mask: Signal, newest: bool) -> Signal {
        let Some(ages) = self.ages() else {
            let beats = |a, b| if newest { self.newer(a, b) } else { self.newer(b, a) };
            return cat((0..self.ways).map(|way| {
                let rivals = (0..self.ways).filter(|&other| other != way);
                mask.bit(way) & all(rivals.map(|other| !mask.bit(other) | beats(way, other)))
            }));
        };
        // From the top bit of the ages down, keep the ways that have the wanted bit, if any has.
        (0..clog2(self.ways)).rev().fold(mask, |left, bit| {
            let column = cat(ages.iter().map(|age| age.bit(bit)));
            let better = left & if newest { !column } else { column };
            mux(better.any(), better, left)
        })
    }

    /// The way of `allowed` to replace: the lowest that is not `valid`, or else the oldest.
    pub fn victim(self, m: &Builder, valid: Signal, allowed: Signal) -> Signal {
        let oldest = match self.ages() {
            Some(ages) if allowed.as_constant().is_some_and(|mask| mask.is_ones()) => {
                cat(ages.iter().map(|age| age.eq(self.ways - 1)))
            }
            _ => self.extreme(allowed, false),
        };
        let empty = (allowed & !valid).named("empty_ways");
        mux(empty.any(), lowest(m, "first_empty", empty), oldest.named("oldest_way"))
    }
}

/// One value for each way, after way 0 changes places with the way in `other`, if there is one.
pub(crate) fn exchange(values: &[Signal], other: Signal) -> Vec<Signal> {
    let upper = other.split(1).1;
    let first = mux(upper.any(), granted(upper, &values[1..]), values[0]);
    let rest = (1..values.len()).map(|way| mux(other.bit(way), values[0], values[way]));
    [first].into_iter().chain(rest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;
    use crate::netlist::{Interpreter, Module};

    #[test]
    fn both_encodings_follow_a_list() {
        for ways in [2, 3, 4, 5, 8] {
            let module = Module::build("order", |m| {
                let initial = Lru::initial(ways);
                let lru = Lru::new(ways, m.reg_reset("word", initial.width(), initial));
                let [used, other, mask] = ["used", "other", "mask"].map(|port| m.input(port, ways));
                lru.word.set(lru.touch(m, "touched", used).exchange(other).word);
                m.output("newest", lru.newest_of(mask));
                m.output("victim", lru.victim(m, !lit(ways, 0), mask));
                (0..=ways).for_each(|count| m.output(&format!("top{count}"), lru.newest(count)));
            });
            let (mut sim, mut random) = (Interpreter::new(&module.unwrap()), Random::new(1));
            let mut order: Vec<usize> = (0..ways).collect();
            sim.reset();
            for _ in 0..200 {
                let (used, other, mask) =
                    (random.below(ways), random.below(ways), random.below(1 << ways));
                for (port, value) in [("used", 1 << used), ("other", 1 << other), ("mask", mask)] {
                    sim.set(port, Bits::new(ways, value as u128)).unwrap();
                }
                let bits = || order.iter().map(|way| 1u64 << way);
                let among = || bits().filter(|bit| bit & mask as u64 != 0);
                assert_eq!(sim.get("newest").unwrap().to_u64(), among().next().unwrap_or(0));
                assert_eq!(sim.get("victim").unwrap().to_u64(), among().next_back().unwrap_or(0));
                for count in 0..=ways {
                    let top = sim.get(&format!("top{count}")).unwrap().to_u64();
                    assert_eq!(top, bits().take(count).sum::<u64>());
                }
                sim.tick();
                order.sort_by_key(|&way| way != used);
                let moved = |&way: &usize| if way == other { 0 } else { [other, way][way.min(1)] };
                order = order.iter().map(moved).collect();
            }
        }
    }
}
