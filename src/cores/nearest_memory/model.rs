use super::NearestMemory;
use crate::netlist::Bits;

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

/// What the memory holds.
pub(super) struct Contents {
    pub words: Vec<u16>,
    /// The elements of a vector.
    pub length: usize,
    /// A flag for each vector that the switches make.
    pub enabled: Vec<bool>,
}

impl Contents {
    pub fn new(core: &NearestMemory) -> Self {
        let mut contents = Self { words: vec![0; core.words()], length: 0, enabled: Vec::new() };
        contents.configure(&core.switches(core.chain_len));
        contents
    }

    /// The vectors are the leading chains that are as long as the first.
    pub fn configure(&mut self, switches: &Bits) {
        let chained: Vec<bool> = (0..switches.width() - 1).map(|e| switches.bit(e)).collect();
        let mut lengths = chained.split(|&on| !on).map(|links| links.len() + 1).peekable();
        self.length = lengths.peek().copied().unwrap_or(1);
        self.enabled = lengths.take_while(|&length| length == self.length).map(|_| false).collect();
    }

    /// The enabled vectors, ranked as by [`NearestMemory::model`].
    pub fn ranked(&self, core: &NearestMemory, query: &[u16], squared: bool) -> Vec<(usize, u64)> {
        let vectors: Vec<_> = self.words.chunks(query.len()).take(self.enabled.len()).collect();
        let mut ranked = core.model(&vectors, query, squared);
        ranked.retain(|&(index, _)| self.enabled[index]);
        ranked
    }
}
