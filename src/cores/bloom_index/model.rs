use super::BloomIndex;
use crate::blocks::bloom::{IndexMethod, Indexer, KeyInput, SecondHash};
use crate::cores::fnv_hash::model::Fnv;
use crate::netlist::Bits;

/// Where keys go in a filter of `banks` equal parts. With several, each index has its own.
#[derive(Clone, Debug)]
pub(crate) struct Positions {
    pub(super) keys: Indexer,
    fnv: Fnv,
    pub(super) banks: usize,
    pub(super) bank_bits: usize,
}

impl Positions {
    pub fn new(keys: Indexer, filter_bits: usize, banks: usize) -> Self {
        Self { keys, fnv: Fnv::new(keys.hasher.bits), banks, bank_bits: filter_bits / banks }
    }

    /// With `key_input = "id"`, a key is the bytes of its ID, the lowest first.
    pub fn id(&self, key: &[u8]) -> Bits {
        match self.keys.input {
            KeyInput::Bytes => self.fnv.hash(key),
            KeyInput::Id => Bits::from_bytes(key).resize(self.keys.hasher.bits),
        }
    }

    pub fn of(&self, key: &[u8]) -> Vec<usize> {
        let (id, width) = (self.id(key), self.keys.fold_bits);
        let fold = |hash: u64| (hash ^ hash >> width) % self.modulus();
        let turned = Bits::from_fn(64, |i| id.bit((i + id.width() / 2 + 1) % id.width()));
        let (a, b) = match self.keys.second {
            SecondHash::Rotate => (fold(turned.to_u64()), fold(id.to_u64())),
            SecondHash::Js => (fold(id.to_u64()), fold(js(key))),
        };
        let value = |i: usize| match self.keys.method {
            IndexMethod::Independent => fold(self.fnv.hash(&[&[i as u8], key].concat()).to_u64()),
            _ => self.combined(a, self.offset(b, i)),
        };
        (0..self.keys.count).map(|i| self.scaled(i, value(i))).collect()
    }

    /// The number of values that a fold can have.
    pub(super) fn modulus(&self) -> u64 {
        1 << self.keys.fold_bits
    }

    /// What value `i` takes from the fold `b`.
    pub(super) fn offset(&self, b: u64, i: usize) -> u64 {
        match self.keys.method {
            IndexMethod::XorRot | IndexMethod::AddRot => (b << i) + (b << i >> self.keys.fold_bits),
            IndexMethod::XorShift | IndexMethod::AddShift => b << i,
            IndexMethod::XorMul | IndexMethod::AddMul | IndexMethod::Independent => b * i as u64,
        }
    }

    fn is_additive(&self) -> bool {
        matches!(
            self.keys.method,
            IndexMethod::AddRot | IndexMethod::AddMul | IndexMethod::AddShift
        )
    }

    pub(super) fn combined(&self, a: u64, offset: u64) -> u64 {
        (if self.is_additive() { a + offset } else { a ^ offset }) % self.modulus()
    }

    /// The fold that is [`combined`](Self::combined) with `offset` to give `value`.
    pub(super) fn apart(&self, value: u64, offset: u64) -> u64 {
        (if self.is_additive() { value.wrapping_sub(offset) } else { value ^ offset })
            % self.modulus()
    }

    /// The position of value `i`.
    pub(super) fn scaled(&self, i: usize, value: u64) -> usize {
        let bank = if self.banks > 1 { i } else { 0 };
        bank * self.bank_bits + ((value * self.bank_bits as u64) >> self.keys.fold_bits) as usize
    }
}

/// An ID as a key.
pub(crate) fn id_key(id: &Bits) -> Vec<u8> {
    (0..id.width()).step_by(8).map(|low| id.slice(low, 8).to_u64() as u8).collect()
}

fn js(key: &[u8]) -> u64 {
    key.iter().fold(1_315_423_911, |hash: u64, &byte| {
        hash ^ (hash << 5).wrapping_add(byte.into()).wrapping_add(hash >> 2)
    })
}

impl BloomIndex {
    pub(super) fn positions(&self) -> Positions {
        Positions::new(self.indexer(), self.filter_bits, 1)
    }

    /// The positions of `key`. An ID is given as its bytes, the lowest first.
    pub fn model(&self, key: &[u8]) -> Vec<usize> {
        self.positions().of(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These were worked out from the definitions by a separate program.
    #[test]
    fn worked_examples() {
        let with = |method| BloomIndex::builder().method(method);
        let usual = BloomIndex::builder;
        for (core, key, indices) in [
            (usual(), "", [23994, 65254, 112734, 79151, 12237, 6664, 29058]),
            (usual(), "foobar", [105897, 80180, 28686, 57979, 116369, 102212, 72942]),
            (usual(), "ball", [54288, 63355, 45485, 15361, 75609, 70120, 97418]),
            (usual().filter_bits(10240), "ball", [4241, 4949, 3553, 1200, 5906, 5478, 7610]),
            (with(IndexMethod::AddRot), "ball", [59810, 67707, 83501, 115089, 47193, 42474, 33036]),
            (with(IndexMethod::AddMul), "ball", [51913, 59810, 67707, 75604, 83501, 91398, 99295]),
            (
                with(IndexMethod::AddShift),
                "ball",
                [59810, 67707, 83501, 115089, 47193, 42473, 33033],
            ),
            (with(IndexMethod::XorMul), "ball", [51913, 54288, 63355, 38466, 45485, 20724, 29663]),
            (
                with(IndexMethod::XorShift),
                "ball",
                [54288, 63355, 45485, 15361, 75609, 70121, 97417],
            ),
            (
                with(IndexMethod::AddMul).second_hash(SecondHash::Js),
                "ball",
                [7897, 40385, 72873, 105361, 6777, 39265, 71753],
            ),
        ] {
            assert_eq!(core.build().unwrap().model(key.as_bytes()), indices);
        }
    }
}
