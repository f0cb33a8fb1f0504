//! The system: learners and a readout on one event bus, behind one configuration port.

mod learner;
mod matcher;
mod packet_maker;
mod ports;
mod readout;
mod settings;
mod swapper;
mod trainer;
mod workbench;

use super::SwapLearner;
use crate::blocks::config_port::{ConfigPort, is_below};
use crate::blocks::{granted, round_robin};
use crate::netlist::{Builder, Instance, Signal, Stream, all, any, cat, lit, net};

pub(super) fn build(core: &SwapLearner, m: &Builder) {
    m.about("neurons that learn which event types keep occurring together.");
    m.document(&[
        ("in_addr", "the event's type"),
        ("in_pop", "its population; events of other populations are dropped"),
        ("in_mark", "1 on a beat without an event, which is dropped"),
        ("in_x", "the pixel's column; a pixel outside the crop is dropped"),
        ("in_y", "its row"),
        ("in_p", "1 for an on event"),
        ("aer_in_req", "rises once `aer_in_addr` is valid, and falls after the acknowledge rises"),
        ("aer_in_addr", "the event's type; with a sensor, x from bit 0, then y, then the polarity"),
        ("aer_in_ack", "rises once the event is taken, and falls after the request falls"),
        ("aer_out_req", "rises a clock or more after `aer_out_addr` is valid"),
        ("aer_out_addr", "the neuron plus `out_base`, or the readout's class"),
        ("aer_out_ack", "rises once the event is taken, and falls after the request falls"),
        ("out_addr", "the neuron plus `out_base`, or the readout's class"),
        ("out_pop", "the population of the unit that sent the beat"),
        ("out_mark", "1 on the beat that closes a packet; `out_addr` is then `out_base`"),
        ("busy", "1 while initialising, and until every accepted event has had its effect"),
    ]);
    let input = ports::input(core, m);
    let (starting, working) = (m.wire("starting", 1), m.wire("working", 1));
    let port = ConfigPort::new(m, core.address_map(), !starting, !working);

    let units = units(core, m);
    for (number, unit) in units.iter().enumerate() {
        port.access.connect(unit, number);
    }
    let each = |port: &str| units.iter().map(|unit| unit.output(port)).collect::<Vec<_>>();
    starting.drive(any(each("starting")));
    let nobody = port.access.start & !is_below(port.access.at.unit, units.len());
    let done = cat(each("cfg_done"));
    port.answer(done.any() | nobody, granted(done, &each("cfg_rdata")));

    m.comment("An access waits for the events before it, so later events wait for the access.");
    net!(open = !port.pending & !starting);
    let fields: Vec<_> = input.fields().collect();
    let accepted = m.stream("events", input.valid & open, &fields);
    input.ready.drive(accepted.ready & open);
    let (events, arriving) = ports::events(core, m, &accepted);

    let output = match &units[..] {
        [only] => only.feed("in", &events).stream(m, "out"),
        _ => bus(core, m, &events, &units),
    };
    let leaving = ports::output(core, m, &output);
    working.drive(any(each("busy")) | output.valid | arriving | leaving);
    m.output("busy", working);
}

/// The learners, then the readout.
fn units(core: &SwapLearner, m: &Builder) -> Vec<Instance> {
    let mut units = Vec::new();
    for (number, own) in core.learners().iter().enumerate() {
        let layer = own.pop_out - core.pop_out + 1;
        let role = if layer == 1 { "learner" } else { "upper_learner" };
        m.comment(format!("Unit {number}: population {} to {}.", own.pop_in, own.pop_out));
        let unit =
            m.instance(core.unit_name(number), &m.define(role, |m| learner::build(own, m, core)));
        unit.connect("out_base", own.out_base).connect("first_skip", own.skip_events);
        unit.connect("seed", own.seed);
        units.push(unit);
    }
    if core.classes > 0 {
        m.comment(format!("Unit {}: the readout.", units.len()));
        units.push(m.instance("readout", &m.define("readout", |m| readout::build(core, m))));
    }
    units
}

/// The width of an address on the bus.
fn bus_bits(core: &SwapLearner) -> usize {
    if core.is_system() { core.event_bits().max(core.out_bits()) } else { core.event_bits() }
}

/// Merges `events` and the units' outputs, and returns the units' beats in the order of the bus.
fn bus(core: &SwapLearner, m: &Builder, events: &Stream, units: &[Instance]) -> Stream {
    m.comment("Bus: one beat a clock, in turns among the sources whose listeners all have room.");
    let mut sources = vec![events.clone()];
    sources.extend(units.iter().map(|unit| unit.stream(m, "out")));
    let listens = |unit: &Instance, pop: Signal| unit.output("pop_in").eq(pop);
    let log_has_space = m.wire("log_has_space", 1);
    let request = |(number, source): (usize, &Stream)| {
        let accepts =
            |unit: &Instance| unit.output("in_ready") | !listens(unit, source.field("pop"));
        let logged = if number == 0 { lit(1, 1) } else { log_has_space };
        (source.valid & logged & all(units.iter().map(accepts))).named(format!("request{number}"))
    };
    net!(bus_requests = cat(sources.iter().enumerate().map(request)));
    let grant = round_robin(m, "bus", bus_requests, lit(1, 1));
    for (source, granted) in sources.iter().zip(grant.bits()) {
        source.ready.drive(granted);
    }
    let [addr, pop, mark] =
        [("addr", bus_bits(core)), ("pop", core.pop_bits), ("mark", 1)].map(|f| {
            let offers: Vec<_> =
                sources.iter().map(|source| source.field(f.0).resize(f.1)).collect();
            granted(grant, &offers).named(format!("bus_{}", f.0))
        });
    for unit in units {
        unit.connect("in_valid", bus_requests.any()).connect("in_addr", addr);
        unit.connect("in_pop", pop).connect("in_mark", mark);
    }

    m.comment("The output shows every beat that a unit put on the bus.");
    let fields = [("addr", addr.resize(core.out_bits())), ("pop", pop), ("mark", mark)];
    let log = m.stream("log", (grant >> 1).any(), &fields);
    log_has_space.drive(log.ready);
    log.skid(m, "log_skid").register(m, "log_out")
}
