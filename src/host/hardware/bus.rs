//! The two buses, as one kind of port.
//!
//! An access is decoded on its first clock, and takes effect on its second. Reads and writes have
//! their own logic, so that on AXI4-Lite neither ever waits for the other.

use crate::host::{Host, Map, WORD};
use crate::netlist::{Builder, Signal, cat, lit, net};

const WISHBONE_NOTES: &[(&str, &str)] = &[
    ("host_wb_cyc", "a cycle is open; an access that loses it before `ack` changes nothing"),
    ("host_wb_stb", "an access is asked for"),
    ("host_wb_we", "1 writes, and 0 reads"),
    ("host_wb_adr", "the address of a word"),
    ("host_wb_sel", "the bytes to write; a read is always of the whole word"),
    ("host_wb_dat_w", "the word to write"),
    ("host_wb_dat_r", "the word that was read"),
    ("host_wb_ack", "the access is done"),
    ("host_wb_err", "in place of `ack`: the access is refused"),
];

const AXI_NOTES: &[(&str, &str)] = &[
    ("s_axil_awaddr", "a byte's address; the low two bits are ignored"),
    ("s_axil_awprot", "ignored"),
    ("s_axil_wdata", "the word to write"),
    ("s_axil_wstrb", "its bytes that count"),
    ("s_axil_bresp", "OKAY, or SLVERR if the write is refused"),
    ("s_axil_araddr", "a byte's address; the low two bits are ignored"),
    ("s_axil_arprot", "ignored"),
    ("s_axil_rdata", "the word that was read"),
    ("s_axil_rresp", "OKAY, or SLVERR if the read is refused"),
];

/// One direction of the port.
#[derive(Clone, Copy)]
pub(super) struct Access {
    /// 1 on an access's first clock.
    pub starts: Signal,
    /// Of a word.
    address: Signal,
    /// What tells its decoder's nets from the other direction's, unless they share the address.
    prefix: &'static str,
    /// A wire to drive on the first clock: whether the address and the queues allow the access.
    pub is_allowed: Signal,
}

pub(super) struct Port {
    pub write: Access,
    pub read: Access,
    /// These two hold on both clocks of a write.
    pub write_data: Signal,
    pub write_bytes: Signal,
    /// A wire to drive on a read's first clock.
    pub read_data: Signal,
    /// On an access's second clock: whether the master still wants it.
    pub is_wanted: Signal,
    /// Where a read could be too early after a write, a wire that makes it wait.
    read_waits: Option<Signal>,
}

impl Port {
    pub fn new(m: &Builder, map: &Map) -> Self {
        match map.bus {
            Host::Axi4Lite => Self::axi4_lite(m, map.address_bits()),
            _ => Self::wishbone(m, map),
        }
    }

    /// Leaves a clock free between one with `written` and the next read, so that a plain output
    /// which follows a plain input through a register is up to date.
    pub fn hold_reads(&self, m: &Builder, written: Signal) {
        let Some(waits) = self.read_waits else { return };
        m.comment("A read waits a clock for the core to see a plain input that was just written.");
        let settling = m.reg_reset("settling", 1, 0);
        settling.set(written);
        waits.drive(settling);
    }

    fn wishbone(m: &Builder, map: &Map) -> Self {
        m.document(WISHBONE_NOTES);
        let input = |name: &str, width| m.input(&format!("host_wb_{name}"), width);
        let [cyc, stb, we] = ["cyc", "stb", "we"].map(|name| input(name, 1));
        let (address, write_bytes) = (input("adr", map.address_bits()), input("sel", WORD / 8));
        let write_data = input("dat_w", WORD);

        m.comment("Wishbone: an access is decoded on its first clock, and done on its second.");
        let answering = m.reg_reset("answering", 1, 0);
        let read_waits = map.holds_reads().then(|| m.wire("read_waits", 1));
        let waits = read_waits.unwrap_or(lit(1, 0));
        net!(requested = cyc & stb);
        let write = Access::new(m, "write", requested & !answering & we, address);
        let read = Access::new(m, "read", requested & !answering & !we & !waits, address);
        let read_data = m.wire("read_data", WORD);
        answering.set(write.starts | read.starts);
        let allowed = m.delay("allowed", we & write.is_allowed | !we & read.is_allowed);
        // Masters sample the data after a write too, so it must never be undefined.
        let data = m.reg_reset("read_data", WORD, 0);
        data.set_if(read.starts, read_data);
        m.output("host_wb_dat_r", data);
        m.output("host_wb_ack", requested & answering & allowed);
        m.output("host_wb_err", requested & answering & !allowed);
        let [write, read] = [write, read].map(|access| Access { prefix: "", ..access });
        Self { write, read, write_data, write_bytes, read_data, is_wanted: requested, read_waits }
    }

    fn axi4_lite(m: &Builder, address_bits: usize) -> Self {
        m.document(AXI_NOTES);
        let address = [("addr", address_bits + 2), ("prot", 3)];
        let word = |address: Signal| address.split(2).1;
        // OKAY is 0, and SLVERR is 2.
        let response = |name: &str, access: Access| {
            cat([lit(1, 0), m.capture(name, access.starts, !access.is_allowed)])
        };

        let aw = m.input_stream("s_axil_aw", &address);
        let w = m.input_stream("s_axil_w", &[("data", WORD), ("strb", WORD / 8)]);
        m.comment("AXI4-Lite writes: decoded once address and data are both there, then taken.");
        let [taking, answering] =
            ["taking_write", "answering_write"].map(|it| m.reg_reset(it, 1, 0));
        let is_whole = aw.valid & w.valid;
        let write =
            Access::new(m, "write", is_whole & !taking & !answering, word(aw.field("addr")));
        let b = m.stream("b", answering, &[("resp", response("write_refused", write))]);
        taking.set(write.starts);
        answering.set(taking | answering & !b.ready);
        aw.ready.drive(taking);
        w.ready.drive(taking);
        m.output_stream("s_axil_b", &b);

        let ar = m.input_stream("s_axil_ar", &address);
        m.comment("AXI4-Lite reads.");
        let [taking, answering] = ["taking_read", "answering_read"].map(|it| m.reg_reset(it, 1, 0));
        let read = Access::new(m, "read", ar.valid & !taking & !answering, word(ar.field("addr")));
        let read_data = m.wire("read_data", WORD);
        let data = m.capture("read_data", read.starts, read_data);
        let r =
            m.stream("r", answering, &[("data", data), ("resp", response("read_refused", read))]);
        taking.set(read.starts);
        answering.set(taking | answering & !r.ready);
        ar.ready.drive(taking);
        m.output_stream("s_axil_r", &r);

        let (write_data, write_bytes) = (w.field("data"), w.field("strb"));
        let (is_wanted, read_waits) = (lit(1, 1), None);
        Self { write, read, write_data, write_bytes, read_data, is_wanted, read_waits }
    }
}

impl Access {
    fn new(m: &Builder, name: &'static str, starts: Signal, address: Signal) -> Self {
        m.scope(name, || Self {
            starts: starts.named("starts"),
            address: address.named("address"),
            is_allowed: m.wire("is_allowed", 1),
            prefix: name,
        })
    }

    /// Whether the address is `address`, that of the word `name`.
    pub fn is_at(self, name: &str, address: usize) -> Signal {
        self.address.eq(address).named(format!("{}_at_{name}", self.prefix).trim_start_matches('_'))
    }
}
