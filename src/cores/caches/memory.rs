//! A memory of any size, whose bytes start as a hash of their address.

use rustc_hash::FxHashMap;

use crate::netlist::Bits;

/// The bytes of one entry, which is a processor's widest word.
pub(crate) const BLOCK: u64 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Memory(FxHashMap<u64, u128>);

/// 128 well-mixed bits, by the finaliser of Steele, Lea and Flood's SplitMix.
pub(crate) fn scramble(number: u64) -> u128 {
    let mix = |x: u64| {
        let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    };
    u128::from(mix(number)) << 64 | u128::from(mix(!number))
}

impl Memory {
    fn block(&self, number: u64) -> u128 {
        self.0.get(&number).copied().unwrap_or_else(|| scramble(number))
    }

    /// The word of `bytes` that holds `address`.
    pub fn read(&self, address: u64, bytes: usize) -> u128 {
        let offset = (address % BLOCK) as usize & !(bytes - 1);
        self.block(address / BLOCK) >> (8 * offset) & u128::MAX >> (128 - 8 * bytes)
    }

    /// The same, of a word that may be wider than an entry.
    pub fn read_wide(&self, address: u64, bytes: usize) -> Bits {
        if bytes as u64 <= BLOCK {
            return Bits::new(8 * bytes, self.read(address, bytes));
        }
        let (start, piece) = (address - address % bytes as u64, bytes.min(BLOCK as usize));
        let pieces = (0..bytes as u64).step_by(piece);
        Bits::concat(pieces.map(|at| Bits::new(8 * piece, self.read(start + at, piece))))
    }

    pub fn write_wide(&mut self, address: u64, word: &Bits, strobes: u32) {
        let bytes = word.width() / 8;
        let (start, piece) = (address - address % bytes as u64, bytes.min(BLOCK as usize));
        for at in (0..bytes).step_by(piece) {
            self.write(
                start + at as u64,
                piece,
                word.slice(8 * at, 8 * piece).to_u128(),
                (strobes >> at) as u16,
            );
        }
    }

    /// Takes the aligned block of `bytes` at `address` from `other`.
    pub fn copy_from(&mut self, other: &Self, address: u64, bytes: usize) {
        let piece = bytes.min(BLOCK as usize);
        for at in (0..bytes as u64).step_by(piece).map(|offset| address + offset) {
            self.write(at, piece, other.read(at, piece), u16::MAX);
        }
    }

    /// Writes those bytes of that word whose bits in `strobes` are set.
    pub fn write(&mut self, address: u64, bytes: usize, data: u128, strobes: u16) {
        let offset = (address % BLOCK) as usize & !(bytes - 1);
        let mut block = self.block(address / BLOCK).to_le_bytes();
        for i in (0..bytes).filter(|i| strobes >> i & 1 == 1) {
            block[offset + i] = data.to_le_bytes()[i];
        }
        self.0.insert(address / BLOCK, u128::from_le_bytes(block));
    }

    /// The bytes that differ from the hash, at most.
    pub fn written(&self) -> u64 {
        self.0.len() as u64 * BLOCK
    }

    /// Gives each block that is the same in `other` its first contents again, in both, unless its
    /// address `stays`.
    pub fn forget_shared(&mut self, other: &mut Self, stays: impl Fn(u64) -> bool) {
        self.0.retain(|&number, block| {
            let goes = other.block(number) == *block && !stays(number * BLOCK);
            if goes {
                other.0.remove(&number);
            }
            !goes
        });
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.0.keys().chain(other.0.keys()).all(|&number| self.block(number) == other.block(number))
    }
}
