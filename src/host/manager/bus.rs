//! A master for each bus, which waits at random wherever the bus allows.

use crate::blocks::xorshift32;
use crate::host::{Host, Map, WORD};
use crate::netlist::{Builder, Instance, Signal, any, cat, lit, mux, net};

/// Random bits. They are 0 until the harness first stalls, so its steady pass has no waits.
#[derive(Clone, Copy)]
pub(super) struct Noise(pub Signal);

impl Noise {
    /// The harness's stalls, which its seed chooses, stir the generator.
    pub fn new(m: &Builder, harness_is_ready: Signal) -> Self {
        m.comment("Random bits, from the harness's first stall on.");
        let (state, stalls) = (m.reg_reset("random", WORD, 1), m.reg_reset("stalls", 1, 0));
        state.set(xorshift32(state) ^ harness_is_ready.resize(WORD));
        stalls.set_if(!harness_is_ready, 1);
        Self(state.gate(stalls).named("noise"))
    }

    /// 1 on one clock in `2^bits`, by the bits from `low` on.
    pub fn chance(self, low: usize, bits: usize) -> Signal {
        self.0.slice(low, bits).all()
    }

    /// `value` while it `counts`, and junk otherwise.
    fn unless(self, counts: Signal, value: Signal) -> Signal {
        mux(counts, value, self.0.reversed().resize(value.width()))
    }
}

/// An access. All of it holds until its response.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub is_open: Signal,
    pub is_write: Signal,
    pub address: Signal,
    pub data: Signal,
    pub bytes: Signal,
}

#[derive(Clone, Copy)]
pub(super) struct Response {
    /// 1 for the clock that ends the access.
    pub ends: Signal,
    pub is_refused: Signal,
    pub data: Signal,
    /// `irq` as it follows from the status on the clock that was read.
    pub irq: Signal,
    /// The design breaks a rule of the bus on this clock.
    pub is_illegal: Signal,
}

pub(super) fn drive(
    m: &Builder,
    dut: &Instance,
    map: &Map,
    request: Request,
    noise: Noise,
) -> Response {
    match map.bus {
        Host::Axi4Lite => axi4_lite(m, dut, request, noise),
        _ => wishbone(m, dut, request, noise),
    }
}

fn wishbone(m: &Builder, dut: &Instance, request: Request, noise: Noise) -> Response {
    m.comment("Wishbone. At times an access is dropped before its answer, and asked for again.");
    let [ack, err] = ["host_wb_ack", "host_wb_err"].map(|port| dut.output(port));
    let asked = m.reg_reset("asked", 1, 0);
    net!(asking = request.is_open & !mux(asked, noise.chance(0, 3), noise.chance(3, 2)));
    net!(ends = ack | err);
    asked.set(asking & !ends);
    let [first, second] = [5, 6].map(|bit| noise.chance(bit, 1));
    dut.connect("host_wb_cyc", asking | first & !second);
    dut.connect("host_wb_stb", asking | second & !first);
    dut.connect("host_wb_we", noise.unless(asking, request.is_write));
    dut.connect("host_wb_adr", noise.unless(asking, request.address));
    dut.connect("host_wb_sel", noise.unless(asking & request.is_write, request.bytes));
    dut.connect("host_wb_dat_w", noise.unless(asking & request.is_write, request.data));
    let (data, irq) = (dut.output("host_wb_dat_r"), dut.output("irq"));
    Response { ends, is_refused: err, data, irq, is_illegal: ends & !asking | ack & err }
}

fn axi4_lite(m: &Builder, dut: &Instance, request: Request, noise: Noise) -> Response {
    m.comment("AXI4-Lite. Each channel waits by itself, so data may come before its address.");
    let port = |channel: &str, signal: &str| format!("s_axil_{channel}{signal}");
    let ends = m.wire("ends", 1);
    let send = |channel: &str, is_due: Signal, waits: Signal, fields: &[(&str, Signal)]| {
        let [offered, sent] =
            ["offered", "sent"].map(|it| m.reg_reset(format!("{channel}_{it}"), 1, 0));
        let valid = (request.is_open & is_due & !sent & (offered | !waits))
            .named(format!("{channel}_valid"));
        let ready = dut.output(&port(channel, "ready"));
        offered.set(valid & !ready);
        sent.set((sent | valid & ready) & !ends);
        dut.connect(&port(channel, "valid"), valid);
        for &(field, value) in fields {
            dut.connect(&port(channel, field), noise.unless(valid, value));
        }
        sent
    };
    let address = [("addr", cat([lit(2, 0), request.address])), ("prot", lit(3, 0))];
    let data = [("data", request.data), ("strb", request.bytes)];
    let aw_sent = send("aw", request.is_write, noise.chance(0, 1), &address);
    let w_sent = send("w", request.is_write, noise.chance(1, 1), &data);
    let ar_sent = send("ar", !request.is_write, noise.chance(2, 2), &address);

    let mut illegal = Vec::new();
    let mut receive = |channel: &str, is_due: Signal, waits: Signal| {
        let [valid, resp] = ["valid", "resp"].map(|signal| dut.output(&port(channel, signal)));
        let stalled = m.reg_reset(format!("{channel}_stalled"), 1, 0);
        stalled.set(valid & waits);
        dut.connect(&port(channel, "ready"), !waits);
        illegal.push(mux(valid, !is_due | resp.bit(0), stalled));
        (valid & !waits, resp.bit(1))
    };
    let (written, write_refused) = receive("b", aw_sent & w_sent, noise.chance(4, 2));
    let (read, read_refused) = receive("r", ar_sent, noise.chance(6, 2));
    ends.drive(written | read);
    Response {
        ends,
        is_refused: mux(request.is_write, write_refused, read_refused),
        data: dut.output("s_axil_rdata"),
        irq: m.capture("irq_at_read", dut.output("s_axil_arready"), dut.output("irq")),
        is_illegal: any(illegal),
    }
}
