use super::BloomFilter;
use crate::blocks::bloom::WORD_BITS;
use crate::cores::bloom_index::model::Positions;

/// A Bloom filter in software that sets the same bits as a [`BloomFilter`]. A host can use it to
/// build an image for the `write` command. An ID is given as its bytes, the lowest first.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) positions: Positions,
    pub(super) words: Vec<u32>,
}

impl BloomFilter {
    /// An empty filter with these parameters.
    pub fn model(&self) -> Model {
        Model { positions: self.positions(), words: vec![0; self.words()] }
    }

    pub(crate) fn positions(&self) -> Positions {
        Positions::new(self.indexer(), self.filter_bits, self.banks())
    }
}

impl Model {
    /// Adds `key`. Returns whether it already tested positive.
    pub fn insert(&mut self, key: &[u8]) -> bool {
        let before = self.contains(key);
        for position in self.positions.of(key) {
            self.words[position / WORD_BITS] |= 1 << (position % WORD_BITS);
        }
        before
    }

    /// Whether all the bits of `key` are set.
    pub fn contains(&self, key: &[u8]) -> bool {
        let is_set =
            |position: usize| self.words[position / WORD_BITS] >> (position % WORD_BITS) & 1 == 1;
        self.positions.of(key).into_iter().all(is_set)
    }

    /// The image: bit `j` of the filter is bit `j % 32` of word `j / 32`.
    pub fn words(&self) -> &[u32] {
        &self.words
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn worked_example() {
        let mut filter =
            BloomFilter::builder().filter_bits(64).num_hashes(3).build().unwrap().model();
        for key in ["soccerplayer", "kick", "ball"] {
            assert!(!filter.insert(key.as_bytes()));
        }
        assert_eq!(filter.words(), [0x4440_0600, 0x0200_1500]);
        assert!(!filter.contains(b"look"));
        assert!(filter.contains(b"abolition"));
    }
}
