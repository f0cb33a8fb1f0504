use super::{Driver, Metric, NearestMemory, Op, Query};
use crate::netlist::{Bits, count_bits, index_bits};
use crate::{Random, Vectors};

/// The greatest distance that the stimulus waits to have counted: that of one word of 8 bits.
pub(super) const LONGEST_COUNT: usize = 1 << 16;

struct Tests<'a> {
    driver: Driver<'a>,
    random: &'a mut Random,
    /// The greatest distance to wait for.
    budget: u64,
    top: u16,
}

impl Tests<'_> {
    fn squared(&mut self) -> bool {
        match self.driver.core.metric {
            Metric::Both => self.random.chance(0.5),
            metric => metric == Metric::Euclidean,
        }
    }

    /// A query whose limit is off, unless its results would take too long to count.
    fn ask(&mut self, words: &[u16], k: usize, squared: bool, limit: Option<u64>) {
        let core = self.driver.core;
        let mut limit = limit.unwrap_or(u64::MAX).min((1 << core.dist_bits()) - 1);
        let ranked = self.driver.model.ranked(words, squared);
        let farthest = ranked.iter().take(k.clamp(1, core.max_k)).next_back();
        if core.counts() && farthest.is_some_and(|&(_, distance)| distance > self.budget) {
            limit = limit.min(self.budget);
        }
        self.driver.query(words, Query { k, squared, limit }).expect("it is a vector");
    }

    /// Samples the status once everything has settled.
    fn status(&mut self, switches: &Bits) {
        let Driver { core, vectors, model } = &mut self.driver;
        vectors.barrier("busy");
        vectors.poll("busy");
        vectors.beat("busy").set("busy", false);
        let switches = switches.resize(core.elements() - 1);
        let ports = [
            ("chain_len", model.length.into()),
            ("groups", model.enabled.len().into()),
            ("sr", switches),
        ];
        for (port, value) in ports.into_iter().filter(|_| core.reconfigurable) {
            vectors.wait(port, "busy");
            vectors.beat(port).set(port, value);
        }
        let inputs = ["mem", "q", "cfg"].into_iter().take(2 + usize::from(core.reconfigurable));
        inputs.for_each(|input| vectors.barrier(input));
    }

    fn enable_all(&mut self) {
        (0..self.driver.model.enabled.len())
            .for_each(|g| _ = self.driver.access(Op::Enable, g, self.top));
    }

    /// Every word is equal, so all vectors tie; then one word is as far off as time allows.
    fn extremes(&mut self, longest: u64) {
        let core = self.driver.core;
        let mut query = vec![self.top; self.driver.model.dimensions()];
        (0..core.words()).for_each(|address| _ = self.driver.access(Op::Write, address, self.top));
        let squared = self.squared();
        self.ask(&query, core.max_k, squared, None);
        self.enable_all();
        let usual = std::mem::replace(&mut self.budget, longest);
        for squared in [false, true] {
            if core.metric == Metric::Both || squared == (core.metric == Metric::Euclidean) {
                query.fill(self.top);
                self.ask(&query, core.max_k, squared, Some(0));
                let reach = if squared { longest.isqrt() } else { longest };
                query[0] = self.top - reach.min(self.top.into()) as u16;
                if !core.counts() {
                    query.fill(0);
                }
                self.ask(&query, 1, squared, None);
            }
        }
        self.budget = usual;
    }

    /// Stores vectors around one point, so that their distances are small and often tie.
    fn cluster(&mut self) -> Vec<u16> {
        let (core, dimensions) = (self.driver.core, self.driver.model.dimensions());
        let word = |random: &mut Random| random.corner(core.word_bits).to_u64() as u16;
        let centre: Vec<u16> = (0..dimensions).map(|_| word(self.random)).collect();
        for group in 0..self.driver.model.enabled.len() {
            let own = self.near(&centre);
            self.driver.store(group, &own).expect("it is a vector");
        }
        centre
    }

    fn near(&mut self, centre: &[u16]) -> Vec<u16> {
        let mut words = centre.to_vec();
        let reach = if self.driver.core.counts() { 3 } else { 16 };
        for _ in 0..self.random.below(if self.driver.core.counts() { 4 } else { 2 + centre.len() })
        {
            let ends = [
                0,
                centre.len() - 1,
                self.random.below(centre.len()),
                self.random.below(centre.len()),
            ];
            let at = *self.random.pick(&ends);
            words[at] = (words[at] ^ self.random.corner(reach).to_u64() as u16) & self.top;
        }
        words
    }

    fn mixed(&mut self, count: usize) {
        let (core, centre) = (self.driver.core, self.cluster());
        let (groups, addresses) = (self.driver.model.enabled.len(), 1 << index_bits(core.words()));
        for _ in 0..count {
            let (group, address) = (self.random.below(groups + 1), self.random.below(addresses));
            match self.random.below(10) {
                0 | 1 => _ = self.driver.access(Op::Disable, group.min(addresses - 1), 0),
                2 => _ = self.driver.access(Op::Enable, group.min(addresses - 1), 0),
                3 => {
                    _ = self.driver.access(
                        *self.random.pick(&[Op::Enable, Op::Disable]),
                        address,
                        0,
                    )
                }
                4 if address >= core.words() => {
                    _ = self.driver.access(Op::Write, address, self.top)
                }
                _ => _ = self.driver.access(Op::Read, address, self.top),
            }
            let (query, squared) = (self.near(&centre), self.squared());
            let ranked = self.driver.model.ranked(&query, squared);
            // A limit at a distance that occurs, or just short of it.
            let limit = ranked.get(self.random.below(3 * core.max_k));
            let limit = limit.filter(|_| self.random.chance(0.5));
            let limit = limit.map(|&(_, d)| d.saturating_sub(self.random.below(2) as u64));
            let k = self.random.below(1 << count_bits(core.max_k));
            self.ask(&query, k, squared, limit);
        }
        // Each vector alone shows its number, and then that none is left.
        (0..groups).for_each(|group| _ = self.driver.access(Op::Disable, group, 0));
        for group in (0..groups).rev().step_by(groups.div_ceil(count.max(1))) {
            self.driver.access(Op::Enable, group, 0);
            let squared = self.squared();
            self.ask(&centre, core.max_k, squared, None);
            self.driver.access(Op::Disable, group, 0);
        }
    }
}

pub(super) fn write(
    core: &NearestMemory,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let (elements, top) = (core.elements(), ((1_u32 << core.word_bits) - 1) as u16);
    let mut tests = Tests { driver: Driver::new(core, vectors), random, budget: 400, top };
    tests.status(&core.switches(core.chain_len));
    tests.extremes((2 * count * count).clamp(100, LONGEST_COUNT) as u64);
    tests.mixed(count / 4 + 1);
    if !core.reconfigurable {
        return tests.mixed(count / 4 + 1);
    }
    let mut lengths = vec![core.cols + 1, elements, 2, 1, 3];
    lengths.extend((0..count / 50).map(|_| tests.random.within(1..=elements)));
    for (round, length) in lengths.into_iter().take(2 + count / 8).enumerate() {
        // The last switch must not count, and a stray one ends the vectors early.
        let mut switches = core.switches(length.min(elements));
        switches.set_bit(elements - 1, round % 2 == 1);
        if round % 3 == 2 {
            let stray = tests.random.within(elements / 3..=elements - 1);
            switches.set_bit(stray, !switches.bit(stray));
        }
        tests.driver.configure(&switches).expect("the core is reconfigurable");
        tests.status(&switches);
        let squared = tests.squared();
        tests.ask(&vec![0; tests.driver.model.dimensions()], 1, squared, None);
        // The next configuration comes straight after an access.
        tests.mixed((count / 16 / length.min(4)).max(2));
        tests.driver.access(Op::Enable, 0, 0);
    }
}
