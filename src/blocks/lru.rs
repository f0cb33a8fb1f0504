//! The order in which the ways of a set were last used.

use super::granted;
use super::one_hot::{lowest, parts};
use crate::netlist::{Bits, Builder, Module, Signal, all, cat, clog2, count_bits, lit, mux, net};

/// Up to this many ways, a bit for each pair is as small as an age for each way, and an update is
/// one gate deep.
const MOST_PAIRED: usize = 4;

/// A true LRU order, read from the word that stores it. Masks have a bit for each way.
///
/// With many ways, the word holds each way's age before the last use, and then the age of the way
/// that was used. Ageing the others is left to the next reader, so that it need not follow a hit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lru {
    ways: usize,
    pub word: Signal,
    /// The true ages, from 0 for the newest, if the word holds ages.
    ages: Option<Signal>,
}

impl Lru {
    pub fn new(m: &Builder, name: &str, ways: usize, word: Signal) -> Self {
        let word = word.named(name);
        let ages = (ways > MOST_PAIRED).then(|| {
            let unit = m.instance(format!("{name}_aged"), &ageing(m, ways));
            unit.connect("order", word).output("ages")
        });
        Self { ways, word, ages }
    }

    /// The word in which way 0 is the newest and the last way the oldest.
    pub fn initial(ways: usize) -> Bits {
        let age = |way: usize| Bits::new(clog2(ways), way as u128);
        match ways <= MOST_PAIRED {
            true => Bits::zero(ways * (ways - 1) / 2),
            false => Bits::concat((0..ways).chain([0]).map(age)),
        }
    }

    /// The same order a clock later, with its ages worked out.
    pub fn delayed(self, m: &Builder, name: &str) -> Self {
        let ages = self.ages.map(|ages| m.delay(format!("{name}_ages"), ages));
        Self { word: m.delay(name, self.word), ages, ..self }
    }

    fn ages(self) -> Option<Vec<Signal>> {
        self.ages.map(|ages| parts(ages, self.ways))
    }

    /// The word whose bit for each pair of ways `low < high` says whether `high` is the newer.
    fn paired(self, bit: impl Fn(usize, usize) -> Signal) -> Signal {
        let pairs = (0..self.ways).flat_map(|high| (0..high).map(move |low| (low, high)));
        cat(pairs.map(|(low, high)| bit(low, high)))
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
        let word = match self.ages() {
            Some(ages) => {
                cat([cat(ages.clone()), granted(used, &ages).named(format!("{name}_used"))])
            }
            None => {
                self.paired(|low, high| used.bit(high) | self.newer(high, low) & !used.bit(low))
            }
        };
        Self::new(m, name, self.ways, word)
    }

    /// The order after way 0 changes places with the way in `other`, if there is one.
    pub fn exchange(self, m: &Builder, name: &str, other: Signal) -> Self {
        let word = if self.ages.is_some() {
            let (ages, used) = stored(self.word, self.ways);
            cat([cat(exchange(&ages, other)), used])
        } else {
            self.paired(|low, high| {
                (1..self.ways).fold(self.newer(high, low), |bit, way| {
                    let from = |at: usize| match at {
                        0 => way,
                        _ if at == way => 0,
                        _ => at,
                    };
                    mux(other.bit(way), self.newer(from(high), from(low)), bit)
                })
            })
        };
        Self::new(m, name, self.ways, word)
    }

    /// The `count` ways that were used last.
    pub fn newest(self, count: usize) -> Signal {
        let (every, width) = (!lit(self.ways, 0), count_bits(self.ways));
        match count {
            0 => !every,
            _ if count >= self.ways => every,
            _ if self.ages.is_some() => {
                // A way from beyond them pushes the last of them out.
                let (ages, used) = stored(self.word, self.ways);
                let within = |age: Signal| match count.is_power_of_two() {
                    true => !age.split(clog2(count)).1.any(),
                    false => age.lt(count),
                };
                let stays = within(used);
                cat(ages
                    .iter()
                    .map(|&age| age.eq(used) | within(age) & (stays | age.ne(count - 1))))
            }
            1 => self.newest_of(every),
            _ => cat((0..self.ways).map(|way| {
                let newer = (0..self.ways).map(|other| self.newer(other, way).resize(width));
                newer.fold(lit(width, 0), |sum, newer| sum + newer).lt(count)
            })),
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
        net!(empty_ways = allowed & !valid);
        mux(empty_ways.any(), lowest(m, "first_empty", empty_ways), oldest.named("oldest_way"))
    }
}

/// The stored ages, and that of the way that was used after them.
fn stored(word: Signal, ways: usize) -> (Vec<Signal>, Signal) {
    let (ages, used) = word.split(ways * clog2(ways));
    (parts(ages, ways), used)
}

fn ageing(m: &Builder, ways: usize) -> Module {
    m.define("lru_ages", |m| {
        m.about("the way that was used gets age 0, and those that were newer age by one.");
        m.document(&[("order", "each way's age before that use, and then the used way's")]);
        let (ages, used) = stored(m.input("order", Lru::initial(ways).width()), ways);
        net!(used = used);
        let aged = ages.iter().enumerate().map(|(way, age)| {
            let age = age.named(format!("before{way}"));
            mux(age.lt(used), age + 1, age.gate(age.ne(used))).named(format!("after{way}"))
        });
        m.output("ages", cat(aged));
    })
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
                let lru = Lru::new(m, "order", ways, m.reg_reset("word", initial.width(), initial));
                let [used, other, mask] = ["used", "other", "mask"].map(|port| m.input(port, ways));
                lru.word.set(lru.touch(m, "touched", used).exchange(m, "moved", other).word);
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
