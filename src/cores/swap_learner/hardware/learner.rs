//! One learner: input queue, packet maker, neuron RAM, matcher and trainer.

use super::super::SwapLearner;
use super::super::registers::{REGISTERS, Register};
use super::matcher::{self, Neuron};
use super::settings::Settings;
use super::{bus_bits, packet_maker, trainer};
use crate::blocks::config_port::{Access, is, is_below};
use crate::blocks::queue;
use crate::netlist::{Builder, Collision, cat, mux, net};

/// Spikes that can wait for the output without sending the scan back.
const SPIKE_QUEUE: usize = 16;

/// `p` is this learner, and `system` the core that it is part of.
pub(super) fn describe(m: &Builder, p: &SwapLearner, system: &SwapLearner) {
    m.about("Neurons with binary weights that learn which event types keep occurring together.");
    let input =
        m.input_stream("in", &[("addr", bus_bits(system)), ("pop", p.pop_bits), ("mark", 1)]);
    let out_base = m.input("out_base", system.out_bits());
    let access = Access::input(m, system.address_map());
    let [draw, drawing, fetch] = ["draw", "drawing_weights", "fetch"].map(|name| m.wire(name, 1));
    let fetched = m.wire("fetched", p.neuron_bits());
    let settings = Settings::new(m, p, access, draw);

    m.comment("Queue the events of our population.");
    let (addr, pop) = (input.field("addr"), input.field("pop"));
    let ours = pop.eq(settings[Register::PopIn]) & is_below(addr, p.event_types);
    let wanted = input.valid & !input.field("mark") & ours.named("ours");
    let wanted = m.stream("wanted", wanted, &[("addr", addr.resize(p.event_bits()))]);
    input.ready.drive(wanted.ready);
    let events = queue(m, "events", &wanted, p.in_fifo);

    let [clear, publish] = ["clear_packet", "publish"].map(|name| m.reg_reset(name, 1, 0));
    let orders = packet_maker::Orders { drawing, clear, publish };
    let maker = m.scope("maker", || packet_maker::describe(m, p, &settings, &events.out, &orders));

    let ram = m.memory("neurons", Neuron::bits(p), p.neurons, Collision::Undefined);
    let orders = matcher::Orders { start: publish, borrow: fetch, borrowed: fetched };
    let scan = m.scope("scan", || matcher::describe(m, p, &settings, ram, maker.packet, &orders));

    m.comment("Queue the lessons and the spikes.");
    let lessons = queue(m, "lessons", &scan.lessons, p.learn_fifo);
    let spikes = queue(m, "spikes", &scan.spikes, SPIKE_QUEUE);
    let (neuron, mark) = (spikes.out.field("neuron"), spikes.out.field("mark"));
    let addr = out_base + neuron.resize(out_base.width()).gate(!mark);
    let fields = [("addr", addr), ("pop", settings[Register::PopOut]), ("mark", mark)];
    m.output_stream("out", &spikes.out.with(&fields));

    let visit = m.wire("visit", 1);
    let jobs = trainer::Jobs { lessons: &lessons.out, recycle: visit, access };
    let trainer = trainer::describe(m, p, &settings, &maker, scan.stored, &jobs);
    ram.write(trainer.store, trainer.neuron, trainer.changed.word());
    fetch.drive(trainer.fetch);
    fetched.drive(trainer.neuron);
    drawing.drive(trainer.drawing);
    draw.drive(maker.draw | trainer.draw);

    m.comment("The next packet starts once every change from the last one is stored.");
    net!(calm = !scan.busy & lessons.empty & !trainer.busy & !publish);
    let mut free = calm;
    if p.recycle {
        let (due, next) = (m.reg_reset("visit_due", 1, 0), settings[Register::RecycleNext]);
        due.set_if(publish, settings[Register::LearnEn]);
        visit.drive(due & calm);
        m.when(visit, || {
            due.set(0);
            next.set(mux(next.eq(p.neurons - 1), 0, next + 1));
        });
        next.set_if(settings.init, 0);
        free = (calm & !due).named("free");
    } else {
        visit.drive(false);
    }
    let starts = (maker.full & free & !clear).named("packet_starts");
    publish.set(starts);
    clear.set(starts | settings.resync | trainer.wipe);

    m.comment("Counters and status.");
    let spiked = scan.spikes.fire() & !scan.spikes.field("mark");
    let counted = [publish, spiked, scan.lessons.fire(), trainer.swapped];
    for (counter, event) in Register::COUNTERS.into_iter().zip(counted) {
        settings.count(m, counter, event);
    }
    // A register's access lasts until a new packet size or a command has taken effect.
    let age = m.reg_reset("register_access_age", 3, 0);
    let is_register = is(access.at.table, REGISTERS);
    age.set(cat([access.start & is_register, age]).resize(3));
    m.output("cfg_done", age.msb() | trainer.answered);
    m.output("cfg_rdata", mux(is_register, settings.read, trainer.answer));
    m.output("pop_in", settings[Register::PopIn]);
    let starting = (settings.starting | drawing | clear & !publish).named("initialising");
    m.output("starting", starting);
    m.output("busy", starting | !events.empty | maker.busy | !free | !spikes.empty);
}
