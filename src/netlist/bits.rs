//! Bit vectors of any width.

use std::fmt;

use num_bigint::BigUint;
use smallvec::{SmallVec, smallvec};

/// A value of a fixed number of bits, bit 0 lowest.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bits {
    width: usize,
    /// Least significant first. Bits above `width` are zero.
    words: SmallVec<[u64; 4]>,
}

impl Bits {
    /// The low `width` bits of `value`.
    #[inline]
    pub fn new(width: usize, value: u128) -> Self {
        if width > 128 {
            return Self::from_words(width, [value as u64, (value >> 64) as u64]);
        }
        let value = value & u128::MAX.unbounded_shr(128 - width as u32);
        let words = [value as u64, (value >> 64) as u64, 0, 0];
        Self { width, words: SmallVec::from_buf_and_len(words, width.div_ceil(64)) }
    }

    /// `value` in two's complement, wrapped to `width` bits.
    pub fn signed(width: usize, value: i128) -> Self {
        Self::new(128, value as u128).sign_resize(width)
    }

    /// All zeros.
    pub fn zero(width: usize) -> Self {
        Self { width, words: smallvec![0; width.div_ceil(64)] }
    }

    /// All ones.
    pub fn ones(width: usize) -> Self {
        Self::from_words(width, std::iter::repeat(u64::MAX))
    }

    /// Bit `i` is `bit(i)`.
    pub fn from_fn(width: usize, mut bit: impl FnMut(usize) -> bool) -> Self {
        let mut bits = Self::zero(width);
        (0..width).for_each(|i| bits.set_bit(i, bit(i)));
        bits
    }

    /// Eight bits a byte, the first byte lowest.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let word = |chunk: &[u8]| chunk.iter().rev().fold(0, |word, &b| word << 8 | u64::from(b));
        Self::from_words(8 * bytes.len(), bytes.chunks(8).map(word))
    }

    /// Hexadecimal digits without a prefix; `None` if they are malformed or exceed `width`.
    pub fn from_hex(width: usize, digits: &str) -> Option<Self> {
        let mut bits = Self::zero(4 * digits.len());
        for (i, digit) in digits.bytes().rev().enumerate() {
            bits.words[i / 16] |= u64::from(char::from(digit).to_digit(16)?) << (4 * (i % 16));
        }
        (!digits.is_empty() && bits.significant_bits() <= width).then(|| bits.resize(width))
    }

    /// Joins `parts`, the first lowest.
    pub fn concat(parts: impl IntoIterator<Item = Bits>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            let low = whole.width;
            whole.width += part.width;
            whole.words.resize(whole.width.div_ceil(64), 0);
            whole.set_slice(low, &part);
        }
        whole
    }

    /// Missing words are zero; extra bits are dropped.
    pub(crate) fn from_words(width: usize, words: impl IntoIterator<Item = u64>) -> Self {
        let mut bits = Self::zero(width);
        bits.words.iter_mut().zip(words).for_each(|(slot, word)| *slot = word);
        if let Some(top) = bits.words.last_mut() {
            *top &= low_mask((width - 1) % 64 + 1);
        }
        bits
    }

    pub(crate) fn from_big(width: usize, value: &BigUint) -> Self {
        Self::from_words(width, value.iter_u64_digits())
    }

    pub(crate) fn to_big(&self) -> BigUint {
        BigUint::new(self.words.iter().flat_map(|&w| [w as u32, (w >> 32) as u32]).collect())
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    /// The number of bits.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Bit `index`; false beyond the width.
    pub fn bit(&self, index: usize) -> bool {
        index < self.width && self.words[index / 64] >> (index % 64) & 1 == 1
    }

    /// Sets bit `index`.
    ///
    /// # Panics
    /// If `index` is beyond the width.
    pub fn set_bit(&mut self, index: usize, value: bool) {
        assert!(index < self.width, "bit {index} of a {}-bit value", self.width);
        let word = &mut self.words[index / 64];
        *word = *word & !(1 << (index % 64)) | u64::from(value) << (index % 64);
    }

    /// `width` bits from bit `low` up; zeros beyond the end.
    #[must_use]
    pub fn slice(&self, low: usize, width: usize) -> Self {
        let mut part = Self::zero(width);
        copy_bits(&mut part.words, 0, &self.words, low, width.min(self.width.saturating_sub(low)));
        part
    }

    /// Overwrites the bits from `low` up with as much of `part` as fits.
    pub fn set_slice(&mut self, low: usize, part: &Bits) {
        let length = part.width.min(self.width.saturating_sub(low));
        copy_bits(&mut self.words, low, &part.words, 0, length);
    }

    /// Cut or extended with zeros.
    #[must_use]
    pub fn resize(&self, width: usize) -> Self {
        Self::from_words(width, self.words.iter().copied())
    }

    /// Cut or extended with the top bit.
    #[must_use]
    pub fn sign_resize(&self, width: usize) -> Self {
        let mut bits = if self.is_negative() { Self::ones(width) } else { Self::zero(width) };
        bits.set_slice(0, self);
        bits
    }

    /// Whether no bit is set.
    pub fn is_zero(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub(crate) fn is_ones(&self) -> bool {
        self.count_ones() == self.width
    }

    pub(crate) fn is_negative(&self) -> bool {
        self.width > 0 && self.bit(self.width - 1)
    }

    /// The number of set bits.
    pub fn count_ones(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The positions of the set bits, ascending.
    pub fn set_bits(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        (0..self.width).filter(|&i| self.bit(i))
    }

    /// The width without leading zeros.
    pub(crate) fn significant_bits(&self) -> usize {
        let top = self.words.iter().rposition(|&word| word != 0);
        top.map_or(0, |i| 64 * (i + 1) - self.words[i].leading_zeros() as usize)
    }

    /// The low 64 bits.
    pub fn to_u64(&self) -> u64 {
        self.words.first().copied().unwrap_or(0)
    }

    /// The low 128 bits.
    pub fn to_u128(&self) -> u128 {
        u128::from(self.words.get(1).copied().unwrap_or(0)) << 64 | u128::from(self.to_u64())
    }

    /// The value as two's complement, wrapped to 128 bits.
    pub fn to_i128(&self) -> i128 {
        self.sign_resize(128).to_u128() as i128
    }

    /// Appends the hexadecimal digits, without leading zeros.
    pub(crate) fn push_hex(&self, text: &mut Vec<u8>) {
        let digits = self.significant_bits().div_ceil(4);
        text.extend((0..digits).rev().map(|i| self.hex_digit(i)));
        if digits == 0 {
            text.push(b'0');
        }
    }

    fn hex_digit(&self, index: usize) -> u8 {
        b"0123456789abcdef"[(self.words[index / 16] >> (4 * (index % 16)) & 15) as usize]
    }
}

/// Appends the hexadecimal digits of `word`, without leading zeros.
#[inline]
pub(crate) fn push_hex(word: u64, text: &mut Vec<u8>) {
    if word < 10 {
        return text.push(b'0' + word as u8);
    }
    // Eight digits at once: a nibble goes to each byte, and those above 9 move up to the letters.
    let digits = |half: u32| {
        let wide = u64::from(half);
        let wide = (wide | wide << 16) & 0x0000_ffff_0000_ffff;
        let wide = (wide | wide << 8) & 0x00ff_00ff_00ff_00ff;
        let nibbles = (wide | wide << 4) & 0x0f0f_0f0f_0f0f_0f0f;
        let letters = (nibbles + 0x0606_0606_0606_0606) >> 4 & 0x0101_0101_0101_0101;
        (nibbles + 0x3030_3030_3030_3030 + letters * u64::from(b'a' - b'9' - 1)).to_be_bytes()
    };
    let zeros = word.leading_zeros() / 4;
    let (shifted, end) = (word << (4 * zeros), text.len() + 16 - zeros as usize);
    text.extend_from_slice([digits((shifted >> 32) as u32), digits(shifted as u32)].as_flattened());
    text.truncate(end);
}

/// A word with its low `count` bits set.
pub(crate) fn low_mask(count: usize) -> u64 {
    if count >= 64 { u64::MAX } else { (1 << count) - 1 }
}

/// Up to 64 bits of `words`, from bit `low` up.
pub(crate) fn read_bits(words: &[u64], low: usize, count: usize) -> u64 {
    let (index, shift) = (low / 64, low % 64);
    let upper = if shift + count > 64 { words[index + 1] << (64 - shift) } else { 0 };
    (words[index] >> shift | upper) & low_mask(count)
}

/// Overwrites `count` bits, which must lie in one word.
pub(crate) fn write_bits(words: &mut [u64], low: usize, count: usize, value: u64) {
    let word = &mut words[low / 64];
    *word = *word & !(low_mask(count) << (low % 64)) | value << (low % 64);
}

pub(crate) fn copy_bits(to: &mut [u64], to_low: usize, from: &[u64], low: usize, length: usize) {
    let mut done = 0;
    while done < length {
        let count = (64 - (to_low + done) % 64).min(length - done);
        write_bits(to, to_low + done, count, read_bits(from, low + done, count));
        done += count;
    }
}

/// All the digits of the width, so `{:x}` of an 8-bit 1 is `01`.
impl fmt::LowerHex for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = (0..self.width.div_ceil(4)).rev().map(|i| char::from(self.hex_digit(i)));
        f.pad_integral(true, "0x", &digits.collect::<String>())
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:#x} ({} bits)", self.width)
    }
}

impl From<bool> for Bits {
    fn from(value: bool) -> Self {
        Self::new(1, value.into())
    }
}

impl From<&Bits> for Bits {
    fn from(value: &Bits) -> Self {
        value.clone()
    }
}

macro_rules! from_unsigned {
    ($($int:ty),+) => {$(
        impl From<$int> for Bits {
            fn from(value: $int) -> Self {
                Self::new(<$int>::BITS as usize, value as u128)
            }
        }
    )+};
}
from_unsigned!(u8, u16, u32, u64, u128, usize);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_word_is_written_as_the_standard_library_does(word: u64, shift in 0..64) {
            let mut text = b"0x".to_vec();
            push_hex(word >> shift, &mut text);
            prop_assert_eq!(text, format!("{:#x}", word >> shift).into_bytes());
        }

        #[test]
        fn slices_agree_with_big_integers(bytes: Vec<u8>, low in 0..300usize, width in 0..300usize) {
            let expected = (BigUint::from_bytes_le(&bytes) >> low) % (BigUint::from(1u8) << width);
            prop_assert_eq!(Bits::from_bytes(&bytes).slice(low, width).to_big(), expected);
        }

        #[test]
        fn cutting_and_joining_restores(bytes: Vec<u8>, cut in 0..300usize) {
            let bits = Bits::from_bytes(&bytes);
            let cut = cut.min(bits.width());
            let parts = [bits.slice(0, cut), bits.slice(cut, bits.width() - cut)];
            prop_assert_eq!(Bits::concat(parts), bits);
        }
    }

    #[test]
    fn hex_and_signs() {
        assert_eq!(format!("{:x}", Bits::signed(70, -2)), "3ffffffffffffffffe");
        assert_eq!(Bits::signed(5, -3).to_i128(), -3);
        assert_eq!(Bits::from_hex(9, "01Ff"), Some(Bits::ones(9)));
        assert_eq!(Bits::from_hex(8, "1ff"), None);
        assert_eq!(Bits::from_hex(8, "g"), None);
    }
}
