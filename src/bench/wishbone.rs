//! A Wishbone master for a testbench, which makes a cache's processor port a pair of streams.

use crate::blocks::fifo;
use crate::netlist::{Builder, Instance, Module, mux, net};

/// The value of `cti` for a beat that another follows.
const INCREMENTING: u8 = 0b010;

/// Drives the port `name` of `design`, the instance `dut`. A beat of the input stream `name` is an
/// access, and a beat of `<name>_rsp` its answer. The harness's stalls are the master's wait states.
pub(crate) fn master(m: &Builder, design: &Module, dut: &Instance, name: &str) {
    let port = |signal: &str| format!("{name}_{signal}");
    let width =
        |signal: &str| design.0.port(&port(signal)).map_or(0, |it| design.0.ports[it].width);
    let fields = ["we", "adr", "sel", "dat_w", "cti", "bte"].map(|signal| (signal, width(signal)));
    let accesses = m.input_stream(name, &fields);
    m.comment(format!("The master of `{name}`. It keeps `cyc` high through a burst."));
    let answers = m.scope(name, || {
        let [ack, err, data] = ["ack", "err", "dat_r"].map(|signal| dut.output(&port(signal)));
        let answers = m.stream("answer", ack | err, &[("dat_r", data), ("err", err)]);
        let in_burst = m.reg_reset("in_burst", 1, 0);
        net!(asks = accesses.valid & answers.ready);
        in_burst.set(mux(answers.valid, ack & accesses.field("cti").eq(INCREMENTING), in_burst));
        accesses.ready.drive(answers.valid);
        dut.connect(&port("cyc"), asks | in_burst).connect(&port("stb"), asks);
        accesses.fields().for_each(|(signal, value)| _ = dut.connect(&port(signal), value));
        fifo(m, "answers", &answers, 4)
    });
    m.output_stream(&port("rsp"), &answers);
}
