//! The packet maker: collects distinct events in one bit vector while the other is scanned.
//!
//! Initialisation needs distinct random event types, so it sends its draws through here too.

use super::settings::Settings;
use crate::blocks::decode;
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::Register;
use crate::netlist::{Builder, Signal, Stream, cat, clog2, count_bits, mux, net, select};

/// What the rest of the learner asks of the packet maker. Each comes from a register.
pub(super) struct Inputs {
    /// Collect random draws, as many as a neuron has weights, in place of events.
    pub drawing: Signal,
    /// Empty the vector being filled.
    pub clear: Signal,
    /// Copy it to `packet`.
    pub publish: Signal,
}

pub(super) struct PacketMaker {
    /// The vector being scanned.
    pub packet: Signal,
    /// The other one is complete.
    pub full: Signal,
    pub busy: Signal,
    /// Steps the generator.
    pub draw: Signal,
    /// 1 when `address` was added to the vector for the first time.
    pub fresh: Signal,
    pub address: Signal,
}

impl PacketMaker {
    pub fn new(
        core: &SwapLearner,
        m: &Builder,
        settings: &Settings,
        events: &Stream,
        inputs: &Inputs,
    ) -> Self {
        m.comment("Packet maker. An event claims a place at once, and a duplicate gives it back.");
        let width = count_bits(core.event_types);
        let size = settings[Register::PacketSize].resize(width);
        // At 0, as FPGAs power up, the empty packet would be full.
        let target = m.reg_reset("target", width, core.weights);
        target.set(mux(inputs.drawing, core.weights, size));
        let claimed = m.reg_reset("claimed", width, 0);
        net!(has_space = claimed.lt(target));
        net!(open = has_space & !inputs.clear);

        let skipped = m.reg("skipped", core.event_bits());
        let skipping = m.reg("skipping", 1);
        let skip = settings[Register::SkipEvents];
        events.ready.drive(open & !inputs.drawing);
        m.when(events.valid & skipping & events.ready, || {
            skipped.set(skipped - 1);
            skipping.set(skipped.ne(1));
        });
        m.when(settings.init | settings.resync, || {
            skipped.set(skip);
            skipping.set(skip.any());
        });
        net!(take = open & (inputs.drawing | (events.valid & !skipping)));

        let valid = m.reg_reset("valid", 4, 0);
        valid.set(cat([take, valid]).resize(4));
        let taken = m.delay("taken", events.field("addr"));
        let address = m.delay("address", mux(inputs.drawing, settings.drawn, taken));
        let row = address.split(clog2(core.row_bits())).1;
        let early = mux(inputs.drawing, settings.drawn, taken).split(clog2(core.row_bits()));
        let columns = m.delay("columns", decode(early.0, core.row_bits()));
        let rows = m.delay("rows", decode(early.1, core.rows()).gate(valid.bit(0)));

        let (mut packet, mut seen) = (Vec::new(), Vec::new());
        for (number, chosen) in rows.bits().into_iter().enumerate() {
            let width = core.row_bits().min(core.event_types - number * core.row_bits());
            let module = m.define("packet_row", |m| packet_row(m, width));
            let instance = m.instance(format!("row{number}"), &module);
            instance.connect("chosen", chosen).connect("columns", columns.resize(width));
            instance.connect("clear", inputs.clear).connect("publish", inputs.publish);
            packet.push(instance.output("packet"));
            seen.push(instance.output("seen"));
        }
        let duplicate = m.delay("duplicate", select(m.delay("row", row), &seen));
        net!(returned = valid.bit(3) & duplicate);
        net!(kept = claimed - returned.resize(width));
        // Both sums are ready before `take`, which comes late, picks one.
        claimed.set(mux(take, (claimed + (!returned).resize(width)).named("more"), kept));
        claimed.set_if(inputs.clear, 0);

        let full = m.reg_reset("full", 1, 0);
        full.set(!has_space & !valid.any() & !inputs.clear);
        let address = m.delay("tested", m.delay("looked_up", address));
        Self {
            packet: cat(packet).named("bits"),
            full,
            busy: (valid.any() | !has_space).named("busy"),
            draw: open & inputs.drawing,
            fresh: (valid.bit(3) & !duplicate).named("fresh"),
            address,
        }
    }
}

fn packet_row(m: &Builder, width: usize) {
    m.about("One row of both packet vectors.");
    m.document(&[
        ("chosen", "sets the bit that `columns` names"),
        ("columns", "one-hot"),
        ("seen", "whether that bit was already set, a clock later"),
    ]);
    let (chosen, columns) = (m.input("chosen", 1), m.input("columns", width));
    let (clear, publish) = (m.input("clear", 1), m.input("publish", 1));
    let filling = m.reg("filling", width);
    filling.set(filling | columns.gate(chosen));
    filling.set_if(clear, 0);
    m.output("seen", m.delay("seen", (filling & columns).any()));
    m.output("packet", m.capture("packet", publish, filling));
}
