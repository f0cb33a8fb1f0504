//! The memory on the bus, as the model sees it.

use rustc_hash::FxHashMap;

use crate::netlist::Bits;

const PAGE: usize = 4096;

/// 4 GiB of bytes, which are 0 until they are written. Addresses wrap.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pages: FxHashMap<usize, Vec<u8>>,
    /// A vector whose transfer gets a bus error.
    pub(crate) faulty: Option<u32>,
}

impl Memory {
    /// Puts `bytes` at `address` and after it.
    pub fn write(&mut self, address: u32, bytes: &[u8]) {
        for (offset, &byte) in bytes.iter().enumerate() {
            let at = address.wrapping_add(offset as u32) as usize;
            self.pages.entry(at / PAGE).or_insert_with(|| vec![0; PAGE])[at % PAGE] = byte;
        }
    }

    /// The `length` bytes from `address` on.
    pub fn read(&self, address: u32, length: usize) -> Vec<u8> {
        let byte = |offset: usize| {
            let at = address.wrapping_add(offset as u32) as usize;
            self.pages.get(&(at / PAGE)).map_or(0, |page| page[at % PAGE])
        };
        (0..length).map(byte).collect()
    }

    /// Its lowest byte goes first.
    pub(crate) fn write_word(&mut self, address: u32, word: &Bits) {
        let byte = |i: usize| word.slice(8 * i, 8).to_u64() as u8;
        self.write(address, &(0..word.width() / 8).map(byte).collect::<Vec<u8>>());
    }
}
