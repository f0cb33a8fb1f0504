use super::PriorityEncoder;
use crate::blocks::Priority;
use crate::netlist::Bits;

impl PriorityEncoder {
    /// The index of the winning request, if any.
    pub fn model(&self, request: impl Into<Bits>) -> Option<usize> {
        self.ranking(&request.into()).first().copied()
    }

    /// Every request, the winner first.
    pub(super) fn ranking(&self, request: &Bits) -> Vec<usize> {
        let set = request.set_bits().filter(|&i| i < self.width);
        match self.priority {
            Priority::Lsb => set.collect(),
            Priority::Msb => set.rev().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn agrees_with_the_processor(word: u64, shift in 0..64u32) {
            let word: u64 = word >> shift << (shift / 2);
            let winner = |priority| PriorityEncoder::builder().width(64).priority(priority).build().unwrap().model(word);
            assert_eq!(winner(Priority::Lsb), (word != 0).then(|| word.trailing_zeros() as usize));
            assert_eq!(winner(Priority::Msb), word.checked_ilog2().map(|bit| bit as usize));
        }
    }
}
