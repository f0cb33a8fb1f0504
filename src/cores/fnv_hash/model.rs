use num_bigint::BigUint;

use super::FnvHash;
use crate::netlist::Bits;

/// FNV defines its offset basis as the FNV-0 hash of this text.
const SIGNATURE: &[u8] = b"chongo <Landon Curt Noll> /\\../\\";

/// FNV-1a at one width.
#[derive(Clone, Debug)]
pub(crate) struct Fnv {
    bits: usize,
    prime: BigUint,
    mask: BigUint,
    basis: BigUint,
}

impl Fnv {
    pub fn new(bits: usize) -> Self {
        let power = |exponent: usize| BigUint::from(1u8) << exponent;
        let prime = match bits {
            32 => power(24) + 0x193u32,
            64 => power(40) + 0x1b3u32,
            128 => power(88) + 0x13bu32,
            _ => power(168) + 0x163u32,
        };
        let mask = power(bits) - 1u8;
        let fnv0 = |hash: BigUint, &byte: &u8| ((hash * &prime) & &mask) ^ BigUint::from(byte);
        Self { basis: SIGNATURE.iter().fold(BigUint::ZERO, fnv0), bits, prime, mask }
    }

    pub fn hash(&self, key: &[u8]) -> Bits {
        let step =
            |hash: BigUint, &byte: &u8| ((hash ^ BigUint::from(byte)) * &self.prime) & &self.mask;
        Bits::from_big(self.bits, &key.iter().fold(self.basis.clone(), step))
    }
}

impl FnvHash {
    /// The hash of `key`.
    pub fn model(&self, key: &[u8]) -> Bits {
        Fnv::new(self.hash_bits).hash(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the test vectors of the FNV specification (RFC 9923).
    #[test]
    fn published_vectors() {
        for (bits, key, hash) in [
            (32, "", "811c9dc5"),
            (32, "a", "e40c292c"),
            (32, "foobar", "bf9cf968"),
            (64, "", "cbf29ce484222325"),
            (64, "a", "af63dc4c8601ec8c"),
            (64, "foobar", "85944171f73967e8"),
            (128, "", "6c62272e07bb014262b821756295c58d"),
            (128, "foobar", "343e1662793c64bf6f0d3597ba446f18"),
            (256, "", "dd268dbcaac550362d98c384c4e576ccc8b1536847b6bbb31023b4c8caee0535"),
            (256, "foobar", "b055ea2f306cadad4f0f81c02d3889dc32453dad5ae35b753ba1a91084af3428"),
        ] {
            assert_eq!(Some(Fnv::new(bits).hash(key.as_bytes())), Bits::from_hex(bits, hash));
        }
    }
}
