//! A bank for a high clock. A block RAM answers late, so its output goes straight to a register.
//! Two inserts are then on their way when a position is read, and must be forwarded to it. Words of
//! a byte keep that logic small.

use crate::blocks::decode;
use crate::netlist::{Builder, Collision, Module, clog2, index_bits, mux, net};

pub(crate) const BYTE_BITS: usize = 8;

/// A bank of `bytes`. Bit operations and byte operations must not overlap in time.
pub(crate) fn pipelined_bank(m: &Builder, bytes: usize) -> Module {
    m.define("bank", |m| {
        m.about(format!("{} bits of a filter, in bytes.", bytes * BYTE_BITS));
        m.document(&[
            ("advance", "the three stages move on clocks where this is 1"),
            ("mark", "sets the bit at position"),
            ("found", "two stages later: whether that bit was set before"),
            ("fetch", "reads a byte"),
            ("fetched", "two stages later: that byte, else 0"),
            ("store", "three stages later: replaces that byte"),
            ("store_keep", "ORs the data into it"),
        ]);
        let (advance, address_bits) = (m.input("advance", 1), index_bits(bytes));
        let (bit, address) = m.input("position", clog2(bytes * BYTE_BITS)).split(clog2(BYTE_BITS));
        let (mark, fetch) = (m.input("mark", 1), m.input("fetch", 1));
        let address =
            mux(fetch, m.input("fetch_address", address_bits), address.resize(address_bits));
        let (store, data) = (m.input("store", 1), m.input("store_data", BYTE_BITS));
        let keep = m.input("store_keep", 1);
        let next = |name: &str, value| m.capture(name, advance, value);
        let flag = |name: &str, value| {
            let register = m.reg_reset(name, 1, 0);
            register.set_if(advance, value);
            register
        };

        m.comment("Stage 1: the RAM answers.");
        let ram = m.memory("bytes", BYTE_BITS, bytes, Collision::Undefined);
        let stored = ram.read(m, "stored", advance, address.named("address"));
        let (address1, bit1) = (next("address_s1", address), next("bit_s1", bit));
        let (mark1, fetch1) = (flag("mark_s1", mark), flag("fetch_s1", fetch));

        m.comment("Stage 2: test the bit, and set it. The RAM's byte may be stale.");
        let (address2, bit2) = (next("address_s2", address1), next("bit_s2", bit1));
        let (mark2, fetch2) = (flag("mark_s2", mark1), flag("fetch_s2", fetch1));
        let stored = next("stored_s2", stored);
        let added = next("added", decode(bit1, BYTE_BITS).gate(mark1));
        let (is_stale, forwarded) = (m.reg("is_stale", 1), m.reg("forwarded", BYTE_BITS));
        net!(current = mux(is_stale, forwarded, stored));
        net!(marked = current | added);
        m.output("found", current.bit_at(bit2));
        m.output("fetched", stored.gate(fetch2));

        m.comment(
            "Stage 3 keeps what was written. A read sees neither that nor the write of stage 2.",
        );
        let (address3, mark3) = (next("address_s3", address2), flag("mark_s3", mark2));
        let written = next("written", marked);
        net!(follows_s2 = mark2 & address2.eq(address1));
        net!(follows_s3 = mark3 & address3.eq(address1));
        is_stale.set_if(advance, follows_s2 | follows_s3);
        forwarded.set_if(advance, mux(follows_s2, marked, written));
        ram.write(
            (advance & mark2 | store).named("write"),
            mux(store, address3, address2).named("write_address"),
            mux(store, data | written.gate(keep), marked).named("write_data"),
        );
    })
}
