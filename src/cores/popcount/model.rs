use super::Popcount;
use crate::netlist::Bits;

impl Popcount {
    /// The number of set bits among the low `width` of `bits`.
    pub fn model(&self, bits: impl Into<Bits>) -> usize {
        bits.into().set_bits().filter(|&i| i < self.width).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn agrees_with_the_processor(word: u128) {
            assert_eq!(Popcount::builder().width(64).build().unwrap().model(word), (word as u64).count_ones() as usize);
        }
    }
}
