//! The hardware of HoLiSwap: the counters that find a set's hot lines.

use super::hot_lines::HotLines;
use crate::blocks::lru::exchange;
use crate::blocks::one_hot::parts;
use crate::blocks::xorshift32;
use crate::netlist::{Builder, Signal, cat, clog2, count_bits, lit, mux, net};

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
            net!(epoch_ends = ages & age.eq(self.code(self.epoch) - 1));
            let counted = (0..ways).map(|way| {
                let count = mux(used.bit(way), after_hit[way], hits[way]);
                count.gate(!cleared.bit(way)).named(format!("counted{way}"))
            });
            let hits = exchange(&counted.collect::<Vec<_>>(), swapped);
            m.output("next", cat([mux(ages, age + 1, age), cat(hits)]).gate(!epoch_ends));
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
        let noise = m.reg_reset("noise", 32, xorshift32(lit(32, self.seed)));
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
