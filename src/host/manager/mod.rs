//! The testbench's side of the bus: a module that holds the design, and has its core's channels.
//!
//! It does what a driver would, round and round, so the core's own vectors play through the bus in
//! every simulator. An input's beat is acknowledged only once the core has taken it, which keeps the
//! order that the vectors ask for. Between beats it misuses the bus, and checks the answers.

mod bus;
mod script;
mod tasks;

use self::bus::Noise;
use self::script::Script;
use super::Map;
use crate::Result;
use crate::bench::wishbone;
use crate::netlist::{Builder, Instance, Module, any};

/// A stream without beats, on which the manager reports what the design's registers did wrong.
const FAULTS: &str = "host_fault";

/// The clocks that the bus may add to a wait between beats.
pub(crate) fn patience(map: &Map) -> u64 {
    const CLOCKS_FOR_A_WORD: u64 = 200;
    CLOCKS_FOR_A_WORD * map.end() as u64
}

/// `design` inside a module that drives its buses: that of its host, if it has the registers of
/// `map`, and its `wishbone_ports`. `None` if it has no such bus.
pub(crate) fn bench(
    design: &Module,
    map: Option<&Map>,
    wishbone_ports: &[String],
) -> Result<Option<Module>> {
    let is_hosts =
        |port: &str| map.is_some_and(|map| port == "irq" || port.starts_with(map.bus.prefix()));
    let is_driven =
        |port: &str| is_hosts(port) || wishbone_ports.iter().any(|name| port.starts_with(name));
    let describe = |m: &Builder| {
        m.about("plays the core's channels over its buses, as a processor would.");
        let dut = m.instance("design", &design.external());
        dut.expose(m, |port| !is_driven(port));
        wishbone_ports.iter().for_each(|name| wishbone::master(m, design, &dut, name));
        map.inspect(|map| manage(m, &dut, map));
    };
    let is_needed = map.is_some() || !wishbone_ports.is_empty();
    is_needed.then(|| Module::build(&format!("{}_tb_host", design.0.name), describe)).transpose()
}

fn manage(m: &Builder, dut: &Instance, map: &Map) {
    let listening = m.wire("harness_is_ready", 1);
    let noise = Noise::new(m, listening);
    let mut script = Script::new(m, map);
    let response = bus::drive(m, dut, map, script.request, noise);
    tasks::describe(&mut script, map, response, noise);
    let faults = script.finish(response);

    m.comment("The first fault is a beat that the vectors do not list.");
    let found = m.reg_reset("found_fault", 1, 0);
    found.set_if(any(faults.flags.iter().map(|flag| flag.1)), 1);
    let fields = faults.flags.into_iter().chain(faults.details);
    let fields =
        fields.map(|(name, value)| (name, m.capture(format!("fault_{name}"), !found, value)));
    let report = m.stream("fault", found, &fields.collect::<Vec<_>>());
    m.output_stream(FAULTS, &report);
    listening.drive(report.ready);
}
