use super::{Distance, Metric, NearestMemory, Op};
use crate::netlist::Bits;
use crate::{Error, Result};

impl NearestMemory {
    /// Every reference's index and distance from `query`, the nearest first and the lowest index
    /// first among equals. With `squared`, the distance is the squared Euclidean one.
    pub fn model(
        &self,
        references: &[impl AsRef<[u16]>],
        query: &[u16],
        squared: bool,
    ) -> Vec<(usize, u64)> {
        let cost = |(a, b): (&u16, &u16)| u64::from(a.abs_diff(*b)).pow(1 + u32::from(squared));
        let distances = references.iter().map(|own| own.as_ref().iter().zip(query).map(cost).sum());
        let mut ranked: Vec<(usize, u64)> = distances.enumerate().collect();
        ranked.sort_by_key(|&(index, distance)| (distance, index));
        ranked
    }
}

/// What a query asks for, beside its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Query {
    pub(super) k: usize,
    pub(super) squared: bool,
    pub(super) limit: u64,
}

impl Query {
    /// The `k` nearest vectors, at any distance. The core gives 1 to `max_k`.
    pub fn nearest(k: usize) -> Self {
        Self { k, squared: true, limit: u64::MAX }
    }

    /// Chooses the distance, if the core has both. It starts as Euclidean.
    pub fn distance(self, distance: Distance) -> Self {
        Self { squared: distance == Distance::Euclidean, ..self }
    }

    /// Leaves out the vectors that are farther than `limit`.
    pub fn limit(self, limit: u64) -> Self {
        Self { limit, ..self }
    }
}

/// A [`NearestMemory`] in software.
#[derive(Clone, Debug)]
pub struct Model {
    core: NearestMemory,
    words: Vec<u16>,
    /// The elements of a vector.
    pub(super) length: usize,
    /// A flag for each vector that the switches make.
    pub(super) enabled: Vec<bool>,
}

impl Model {
    /// `core` as reset leaves it: no vector is enabled.
    pub fn new(core: &NearestMemory) -> Self {
        let words = vec![0; core.words()];
        let mut model = Self { core: core.clone(), words, length: 0, enabled: Vec::new() };
        model.chain(&core.switches(core.chain_len));
        model
    }

    /// The words of a vector.
    pub fn dimensions(&self) -> usize {
        self.length * self.core.dims_per_element
    }

    /// Chains the elements anew, and disables every vector. See [`NearestMemory::switches`].
    ///
    /// # Errors
    /// If the core is not `reconfigurable`.
    pub fn configure(&mut self, switches: impl Into<Bits>) -> Result<()> {
        if !self.core.reconfigurable {
            return Err(Error::input("the chains are fixed").with_help("set reconfigurable = true"));
        }
        self.chain(&switches.into());
        Ok(())
    }

    /// The vectors are the leading chains that are as long as the first.
    fn chain(&mut self, switches: &Bits) {
        let switches = switches.resize(self.core.elements() - 1);
        let chained: Vec<bool> = (0..switches.width()).map(|e| switches.bit(e)).collect();
        let mut lengths = chained.split(|&on| !on).map(|links| links.len() + 1).peekable();
        self.length = lengths.peek().copied().unwrap_or(1);
        self.enabled = lengths.take_while(|&length| length == self.length).map(|_| false).collect();
    }

    /// Carries out one beat of `mem`, and returns the word of a read. Past the end, nothing changes and
    /// words are 0.
    pub fn access(&mut self, op: Op, address: usize, data: u16) -> Option<u16> {
        match op {
            Op::Read => return Some(self.words.get(address).map_or(0, |&word| word)),
            Op::Write => self.words.get_mut(address).into_iter().for_each(|word| *word = data),
            Op::Enable | Op::Disable => {
                self.enabled.get_mut(address).into_iter().for_each(|flag| *flag = op == Op::Enable)
            }
        }
        None
    }

    /// Writes the vector `index`, and enables it.
    ///
    /// # Errors
    /// If there is no such vector, or `words` is no vector of this core.
    pub fn store(&mut self, index: usize, words: &[u16]) -> Result<()> {
        self.check(words)?;
        let Some(enabled) = self.enabled.get_mut(index) else {
            let cause = format!("there is no vector {index} among {}", self.enabled.len());
            return Err(Error::input(cause).with_help("raise rows or cols"));
        };
        *enabled = true;
        self.words[index * words.len()..][..words.len()].copy_from_slice(words);
        Ok(())
    }

    /// The index and distance of each result, the nearest first.
    ///
    /// # Errors
    /// If `words` is no vector of this core.
    pub fn query(&self, words: &[u16], query: Query) -> Result<Vec<(usize, u64)>> {
        self.check(words)?;
        let squared = match self.core.metric {
            Metric::Both => query.squared,
            metric => metric == Metric::Euclidean,
        };
        let mut results = self.ranked(words, squared);
        results.retain(|&(_, distance)| distance <= query.limit);
        results.truncate(query.k.clamp(1, self.core.max_k));
        Ok(results)
    }

    /// The enabled vectors, ranked as by [`NearestMemory::model`].
    pub(super) fn ranked(&self, query: &[u16], squared: bool) -> Vec<(usize, u64)> {
        let vectors: Vec<_> = self.words.chunks(query.len()).take(self.enabled.len()).collect();
        let mut ranked = self.core.model(&vectors, query, squared);
        ranked.retain(|&(index, _)| self.enabled[index]);
        ranked
    }

    fn check(&self, words: &[u16]) -> Result<()> {
        let (dimensions, bits) = (self.dimensions(), self.core.word_bits);
        if words.len() != dimensions {
            let cause =
                format!("the vector has {} words, and the chains hold {dimensions}", words.len());
            return Err(Error::input(cause).with_help("pad it with zeros, or change the chains"));
        }
        match words.iter().find(|&&word| u32::from(word) >> bits != 0) {
            Some(word) => Err(Error::input(format!("{word} does not fit word_bits = {bits}"))
                .with_help("raise word_bits")),
            None => Ok(()),
        }
    }
}
