//! A RAM whose bits are tested and set one at a time, and whose words can be fetched and stored.

use crate::base::choice::choice;
use crate::netlist::{Builder, Collision, Module, clog2, index_bits, lit, mux, net};

choice! {
    /// Where a Bloom filter keeps its bits.
    pub enum Storage {
        /// One RAM a lane, which tests a position a clock.
        Ram = "ram",
        /// One array of flip-flops for all lanes, which tests a key a clock.
        Reg = "reg",
        /// A RAM for each position, which tests a key a clock.
        Banked = "banked",
    }
}

pub(crate) const WORD_BITS: usize = 32;

/// A bank of `words` words. Bit operations and word operations must not overlap in time.
pub(crate) fn bank(m: &Builder, words: usize) -> Module {
    m.define("bank", |m| {
        m.about(format!("{} bits of a filter, in words of {WORD_BITS}.", words * WORD_BITS));
        m.document(&[
            ("test", "reads the bit at position"),
            ("found", "that bit, from the next clock until the next test"),
            ("mark", "sets that bit"),
            ("fetch", "reads a word"),
            ("fetched", "that word for one clock, else 0"),
            ("store_keep", "ORs the data into the word last fetched"),
        ]);
        let address_bits = index_bits(words);
        let test = m.input("test", 1);
        let (bit, address) = m.input("position", clog2(words * WORD_BITS)).split(clog2(WORD_BITS));
        let (address, mark) = (address.resize(address_bits), m.input("mark", 1));
        let (fetch, fetch_address) = (m.input("fetch", 1), m.input("fetch_address", address_bits));
        let (store, store_address) = (m.input("store", 1), m.input("store_address", address_bits));
        let (data, keep) = (m.input("store_data", WORD_BITS), m.input("store_keep", 1));

        m.comment("Setting a bit rewrites its word; a read on that clock gets the new word.");
        let ram = m.memory("words", WORD_BITS, words, Collision::New);
        let word = m.wire("word", WORD_BITS);
        let (bit, tested) = (m.capture("bit", test, bit), m.capture("address", test, address));
        net!(added = mux(mark, lit(WORD_BITS, 1) << bit, data));
        net!(written = word.gate(mark | keep) | added);
        net!(write = mark | store);
        ram.write(write, mux(mark, tested, store_address).named("write_address"), written);
        net!(read_address = mux(fetch, fetch_address, address));
        word.drive(ram.read(m, "read", test | fetch, read_address));
        m.output("found", word.bit_at(bit));
        m.output("fetched", word.gate(m.delay("fetch", fetch)));
    })
}
