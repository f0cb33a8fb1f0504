//! HoLiSwap (Turakhia and others, section 2): a line that is hit often within its set's epoch moves
//! to way 0, whose wires are the shortest.

use super::powers_of_two;
use crate::Result;
use crate::blocks::lru::exchange;
use crate::blocks::one_hot::parts;
use crate::blocks::{xorshift32, xorshift32_after};
use crate::netlist::{Builder, Signal, cat, clog2, count_bits, lit, mux, net};
use crate::params::rules::{Rules, refuse};

/// The keys of the swap, which two cores have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HotLines {
    pub epoch: usize,
    pub threshold: usize,
    /// A counter holds k for 2^(k-1), and steps with that chance.
    pub logarithmic: bool,
    pub seed: u32,
}

/// What an access does to the counters of its set. Masks have a bit for each way.
pub(crate) struct Heating {
    /// 1 on the clock on which it takes effect.
    pub commit: Signal,
    /// The way that was hit or filled, if any.
    pub used: Signal,
    /// Ways that get a new line or lose theirs.
    pub cleared: Signal,
    /// The way that changes places with way 0, if any.
    pub swapped: Signal,
}

impl HotLines {
    pub fn check(self, rules: &mut Rules, active: bool) -> Result<()> {
        let keys = ["epoch", "hot_threshold", "log_counters", "seed"];
        rules.only_if(active, "holiswap = true", &keys)?;
        rules.only_if(self.logarithmic, "log_counters = true", &["seed"])?;
        powers_of_two(&[("epoch", self.epoch), ("hot_threshold", self.threshold)])?;
        if self.threshold >= self.epoch {
            let cause = format!(
                "hot_threshold = {} is not below epoch = {}, so no line would stay hot",
                self.threshold, self.epoch
            );
            return refuse("hot_threshold", cause, "use half of epoch");
        }
        Ok(())
    }

    /// What a counter holds for `count`, a power of two.
    fn code(self, count: usize) -> usize {
        if self.logarithmic { clog2(count) + 1 } else { count }
    }

    fn epoch_bits(self) -> usize {
        count_bits(self.code(self.epoch) - 1)
    }

    /// The bits of a set's counters, which start as zero.
    pub fn bits(self, ways: usize) -> usize {
        self.epoch_bits() + ways * count_bits(self.code(self.threshold))
    }

    /// From a set's `counters`: the ways in which a hit calls for a swap, and the next counters.
    pub fn build(self, m: &Builder, counters: Signal, access: &Heating) -> (Signal, Signal) {
        let ways = access.used.width();
        let module = m.define("hot_lines", |m| {
            m.about("counts each line's hits in its set's epoch, and names the hot ones.");
            m.document(&[("hot", "ways that a hit would send to way 0")]);
            let (age, hits) = m.input("counters", counters.width()).split(self.epoch_bits());
            let [used, cleared, swapped] =
                ["used", "cleared", "swapped"].map(|port| m.input(port, ways));
            let noise = self.noise(m, used);
            let (top, hits) = (self.code(self.threshold), parts(hits, ways));
            let after_hit = |(way, &count): (usize, &Signal)| {
                let count = count.named(format!("hits{way}"));
                let steps = count.ne(top) & self.steps(count, noise.slice(0, 16));
                mux(steps, count + 1, count).named(format!("after_hit{way}"))
            };
            let after_hit: Vec<Signal> = hits.iter().enumerate().map(after_hit).collect();
            let reached = cat(after_hit[1..].iter().map(|count| count.eq(top)));
            m.output("hot", cat([lit(1, 0), reached.gate(hits[0].ne(top))]));

            m.comment("The end of an epoch zeroes the set's counters.");
            net!(age = age);
            net!(ages = used.any() & self.steps(age, noise.slice(16, 16)));
            let ends = (ages & age.eq(self.code(self.epoch) - 1)).named("epoch_ends");
            let counted = (0..ways).map(|way| {
                let count = mux(used.bit(way), after_hit[way], hits[way]);
                count.gate(!cleared.bit(way)).named(format!("counted{way}"))
            });
            let hits = exchange(&counted.collect::<Vec<_>>(), swapped);
            m.output("next", cat([mux(ages, age + 1, age), cat(hits)]).gate(!ends));
        });
        let unit = m.instance("hot_lines", &module);
        unit.connect("counters", counters).connect("used", access.used);
        unit.connect("cleared", access.cleared).connect("swapped", access.swapped);
        if self.logarithmic {
            unit.connect("commit", access.commit);
        }
        (unit.output("hot"), unit.output("next"))
    }

    /// Random bits that are new for each access.
    fn noise(self, m: &Builder, used: Signal) -> Signal {
        if !self.logarithmic {
            return lit(32, 0);
        }
        let noise = m.reg_reset("noise", 32, xorshift32_after(self.seed));
        noise.set_if(m.input("commit", 1) & used.any(), xorshift32(noise));
        noise
    }

    /// Whether a counter that holds `code` steps.
    fn steps(self, code: Signal, noise: Signal) -> Signal {
        if !self.logarithmic {
            return lit(1, 1);
        }
        let lucky = (0..1usize << code.width()).map(|k| !noise.slice(0, k.saturating_sub(1)).any());
        cat(lucky).bit_at(code)
    }
}
