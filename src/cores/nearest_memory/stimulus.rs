use super::model::Contents;
use super::{DISABLE, ENABLE, Metric, NearestMemory, READ, WRITE};
use crate::netlist::{Bits, count_bits, index_bits};
use crate::{Random, Vectors};

/// The greatest distance that the stimulus waits to have counted: that of one word of 8 bits.
pub(super) const LONGEST_COUNT: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ask {
    pub k: usize,
    pub squared: bool,
    pub limit: u64,
}

/// Sends beats in an order that fixes their answers, and expects the model's.
pub(super) struct Driver<'a> {
    p: &'a NearestMemory,
    pub vectors: &'a mut Vectors,
    pub contents: Contents,
}

impl<'a> Driver<'a> {
    pub fn new(p: &'a NearestMemory, vectors: &'a mut Vectors) -> Self {
        Self { p, vectors, contents: Contents::new(p) }
    }

    /// The words of a vector.
    pub fn dimensions(&self) -> usize {
        self.contents.length * self.p.dims_per_element
    }

    fn send(&mut self, channel: &str) -> crate::Beat<'_> {
        let inputs = ["mem", "q", "cfg"].into_iter().take(2 + usize::from(self.p.reconfigurable));
        inputs
            .filter(|&other| other != channel)
            .for_each(|other| self.vectors.wait(channel, other));
        self.vectors.beat(channel)
    }

    pub fn configure(&mut self, switches: &Bits) {
        self.send("cfg").set("sr", switches);
        self.contents.configure(switches);
    }

    pub fn access(&mut self, op: u8, address: usize, data: u16) {
        self.send("mem").set("op", op).set("addr", address).set("wdata", data);
        let Contents { words, enabled, .. } = &mut self.contents;
        match op {
            WRITE => words.get_mut(address).into_iter().for_each(|word| *word = data),
            READ => _ = self.vectors.beat("rd").set("data", words.get(address).map_or(0, |&w| w)),
            _ => enabled.get_mut(address).into_iter().for_each(|flag| *flag = op == ENABLE),
        }
    }

    /// Writes the vector `index`, and enables it.
    pub fn store(&mut self, index: usize, words: &[u16]) {
        let base = index * self.dimensions();
        words.iter().enumerate().for_each(|(j, &word)| self.access(WRITE, base + j, word));
        self.access(ENABLE, index, 0);
    }

    /// Returns the results. The beats after the first carry other options, which must not count.
    pub fn query(&mut self, words: &[u16], ask: Ask) -> Vec<(usize, u64)> {
        for (j, &word) in words.iter().enumerate() {
            let Ask { k, squared, limit } = ask;
            let (k, squared, limit) = if j == 0 { (k, squared, limit) } else { (1, !squared, 0) };
            let mut beat = self.send("q");
            beat.set("data", word).set("k", k).set("metric", !squared).set("limit", limit);
        }
        let k = ask.k.clamp(1, self.p.max_k);
        let mut results = self.contents.ranked(self.p, words, ask.squared);
        results.retain(|&(_, distance)| distance <= ask.limit);
        results.truncate(k);
        for place in 0..k.min(results.len() + 1) {
            let (found, (index, distance)) =
                results.get(place).map_or((false, (0, 0)), |&r| (true, r));
            let mut beat = self.vectors.beat("r");
            beat.set("index", index).set("dist", distance).set("found", found);
            beat.set("last", !found || place + 1 == k);
        }
        results
    }
}

struct Tests<'a> {
    driver: Driver<'a>,
    random: &'a mut Random,
    /// The greatest distance to wait for.
    budget: u64,
    top: u16,
}

impl Tests<'_> {
    fn squared(&mut self) -> bool {
        match self.driver.p.metric {
            Metric::Both => self.random.chance(0.5),
            metric => metric == Metric::Euclidean,
        }
    }

    /// A query whose limit is off, unless its results would take too long to count.
    fn ask(&mut self, words: &[u16], k: usize, squared: bool, limit: Option<u64>) {
        let p = self.driver.p;
        let mut limit = limit.unwrap_or(u64::MAX).min((1 << p.dist_bits()) - 1);
        let ranked = self.driver.contents.ranked(p, words, squared);
        let farthest = ranked.iter().take(k.clamp(1, p.max_k)).next_back();
        if p.counts() && farthest.is_some_and(|&(_, distance)| distance > self.budget) {
            limit = limit.min(self.budget);
        }
        self.driver.query(words, Ask { k, squared, limit });
    }

    /// Samples the status once everything has settled.
    fn status(&mut self, switches: &Bits) {
        let Driver { p, vectors, contents } = &mut self.driver;
        vectors.barrier("busy");
        vectors.poll("busy");
        vectors.beat("busy").set("busy", false);
        let switches = switches.resize(p.elements() - 1);
        let ports = [
            ("chain_len", contents.length.into()),
            ("groups", contents.enabled.len().into()),
            ("sr", switches),
        ];
        for (port, value) in ports.into_iter().filter(|_| p.reconfigurable) {
            vectors.wait(port, "busy");
            vectors.beat(port).set(port, value);
        }
        let inputs = ["mem", "q", "cfg"].into_iter().take(2 + usize::from(p.reconfigurable));
        inputs.for_each(|input| vectors.barrier(input));
    }

    fn enable_all(&mut self) {
        (0..self.driver.contents.enabled.len())
            .for_each(|g| self.driver.access(ENABLE, g, self.top));
    }

    /// Every word is equal, so all vectors tie; then one word is as far off as time allows.
    fn extremes(&mut self, longest: u64) {
        let p = self.driver.p;
        let mut query = vec![self.top; self.driver.dimensions()];
        (0..p.words()).for_each(|address| self.driver.access(WRITE, address, self.top));
        let squared = self.squared();
        self.ask(&query, p.max_k, squared, None);
        self.enable_all();
        let usual = std::mem::replace(&mut self.budget, longest);
        for squared in [false, true] {
            if p.metric == Metric::Both || squared == (p.metric == Metric::Euclidean) {
                query.fill(self.top);
                self.ask(&query, p.max_k, squared, Some(0));
                let reach = if squared { longest.isqrt() } else { longest };
                query[0] = self.top - reach.min(self.top.into()) as u16;
                if !p.counts() {
                    query.fill(0);
                }
                self.ask(&query, 1, squared, None);
            }
        }
        self.budget = usual;
    }

    /// Stores vectors around one point, so that their distances are small and often tie.
    fn cluster(&mut self) -> Vec<u16> {
        let (p, dimensions) = (self.driver.p, self.driver.dimensions());
        let word = |random: &mut Random| random.corner(p.word_bits).to_u64() as u16;
        let centre: Vec<u16> = (0..dimensions).map(|_| word(self.random)).collect();
        for group in 0..self.driver.contents.enabled.len() {
            let own = self.near(&centre);
            self.driver.store(group, &own);
        }
        centre
    }

    fn near(&mut self, centre: &[u16]) -> Vec<u16> {
        let mut words = centre.to_vec();
        let reach = if self.driver.p.counts() { 3 } else { 16 };
        for _ in 0..self.random.below(if self.driver.p.counts() { 4 } else { 2 + centre.len() }) {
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
        let (p, centre) = (self.driver.p, self.cluster());
        let (groups, addresses) = (self.driver.contents.enabled.len(), 1 << index_bits(p.words()));
        for _ in 0..count {
            let (group, address) = (self.random.below(groups + 1), self.random.below(addresses));
            match self.random.below(10) {
                0 | 1 => self.driver.access(DISABLE, group.min(addresses - 1), 0),
                2 => self.driver.access(ENABLE, group.min(addresses - 1), 0),
                3 => self.driver.access(*self.random.pick(&[ENABLE, DISABLE]), address, 0),
                4 if address >= p.words() => self.driver.access(WRITE, address, self.top),
                _ => self.driver.access(READ, address, self.top),
            }
            let (query, squared) = (self.near(&centre), self.squared());
            let ranked = self.driver.contents.ranked(p, &query, squared);
            // A limit at a distance that occurs, or just short of it.
            let limit = ranked.get(self.random.below(3 * p.max_k));
            let limit = limit.filter(|_| self.random.chance(0.5));
            let limit = limit.map(|&(_, d)| d.saturating_sub(self.random.below(2) as u64));
            let k = self.random.below(1 << count_bits(p.max_k));
            self.ask(&query, k, squared, limit);
        }
        // Each vector alone shows its number, and then that none is left.
        (0..groups).for_each(|group| self.driver.access(DISABLE, group, 0));
        for group in (0..groups).rev().step_by(groups.div_ceil(count.max(1))) {
            self.driver.access(ENABLE, group, 0);
            let squared = self.squared();
            self.ask(&centre, p.max_k, squared, None);
            self.driver.access(DISABLE, group, 0);
        }
    }
}

pub(super) fn write(p: &NearestMemory, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let (elements, top) = (p.elements(), ((1_u32 << p.word_bits) - 1) as u16);
    let mut tests = Tests { driver: Driver::new(p, vectors), random, budget: 400, top };
    tests.status(&p.switches(p.chain_len));
    tests.extremes((2 * count * count).clamp(100, LONGEST_COUNT) as u64);
    tests.mixed(count / 4 + 1);
    if !p.reconfigurable {
        return tests.mixed(count / 4 + 1);
    }
    let mut lengths = vec![p.cols + 1, elements, 2, 1, 3];
    lengths.extend((0..count / 50).map(|_| tests.random.within(1..=elements)));
    for (round, length) in lengths.into_iter().take(2 + count / 8).enumerate() {
        // The last switch must not count, and a stray one ends the vectors early.
        let mut switches = p.switches(length.min(elements));
        switches.set_bit(elements - 1, round % 2 == 1);
        if round % 3 == 2 {
            let stray = tests.random.within(elements / 3..=elements - 1);
            switches.set_bit(stray, !switches.bit(stray));
        }
        tests.driver.configure(&switches);
        tests.status(&switches);
        let squared = tests.squared();
        tests.ask(&vec![0; tests.driver.dimensions()], 1, squared, None);
        // The next configuration comes straight after an access.
        tests.mixed((count / 16 / length.min(4)).max(2));
        tests.driver.access(ENABLE, 0, 0);
    }
}
