//! One learner: input queue, packet maker, neuron RAM, matcher and trainer.

use super::matcher::{self, Neuron};
use super::packet_maker::PacketMaker;
use super::settings::Settings;
use super::{bus_bits, packet_maker, trainer};
use crate::blocks::config_port::{Access, is_below};
use crate::blocks::queue;
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{Register, Table};
use crate::netlist::{Builder, Collision, cat, mux, net};

/// Spikes that can wait for the output without sending the scan back.
const SPIKE_QUEUE: usize = 16;

/// `core` is this learner, and `system` the core that it is part of.
pub(super) fn build(core: &SwapLearner, m: &Builder, system: &SwapLearner) {
    m.about("Neurons with binary weights that learn which event types keep occurring together.");
    let input =
        m.input_stream("in", &[("addr", bus_bits(system)), ("pop", core.pop_bits), ("mark", 1)]);
    let out_base = m.input("out_base", system.out_bits());
    let access = Access::input(m, system.address_map());
    let [draw, drawing, fetch] = ["draw", "drawing_weights", "fetch"].map(|name| m.wire(name, 1));
    let fetched = m.wire("fetched", core.neuron_bits());
    let settings = Settings::new(core, m, access, draw);

    m.comment("Queue the events of our population.");
    let (addr, pop) = (input.field("addr"), input.field("pop"));
    net!(ours = pop.eq(settings[Register::PopIn]) & is_below(addr, core.event_types));
    let wanted = input.valid & !input.field("mark") & ours;
    let wanted = m.stream("wanted", wanted, &[("addr", addr.resize(core.event_bits()))]);
    input.ready.drive(wanted.ready);
    let events = queue(m, "events", &wanted, core.in_fifo);

    let [clear, publish] = ["clear_packet", "publish"].map(|name| m.reg_reset(name, 1, 0));
    let inputs = packet_maker::Inputs { drawing, clear, publish };
    let maker = m.submodule("packet_maker", "gathers distinct events into a packet.", || {
        m.scope("maker", || PacketMaker::new(core, m, &settings, &events.out, &inputs))
    });

    let ram = m.memory("neurons", Neuron::bits(core), core.neurons, Collision::Undefined);
    let inputs = matcher::Inputs { start: publish, borrow: fetch, borrowed: fetched };
    let scan =
        m.scope("scan", || matcher::Matcher::new(core, m, &settings, ram, maker.packet, &inputs));

    m.comment("Queue the lessons and the spikes.");
    let lessons = queue(m, "lessons", &scan.lessons, core.learn_fifo);
    let spikes = queue(m, "spikes", &scan.spikes, SPIKE_QUEUE);
    let (neuron, mark) = (spikes.out.field("neuron"), spikes.out.field("mark"));
    let addr = out_base + neuron.resize(out_base.width()).gate(!mark);
    let fields = [("addr", addr), ("pop", settings[Register::PopOut]), ("mark", mark)];
    m.output_stream("out", &spikes.out.with(&fields));

    let visit = m.wire("visit", 1);
    let jobs = trainer::Jobs { lessons: &lessons.out, recycle: visit, access };
    let trainer = trainer::Trainer::new(core, m, &settings, &maker, scan.stored, &jobs);
    ram.write(trainer.store, trainer.neuron, trainer.changed.word());
    fetch.drive(trainer.fetch);
    fetched.drive(trainer.neuron);
    drawing.drive(trainer.drawing);
    draw.drive(maker.draw | trainer.draw);

    m.comment("The next packet starts once every change from the last one is stored.");
    net!(drained = !scan.busy & lessons.empty & !trainer.busy & !publish);
    let mut free = drained;
    if core.recycle {
        let (due, next) = (m.reg_reset("visit_due", 1, 0), settings[Register::RecycleNext]);
        due.set_if(publish, settings[Register::LearnEn]);
        visit.drive(due & drained);
        m.when(visit, || {
            due.set(0);
            next.set(mux(next.eq(core.neurons - 1), 0, next + 1));
        });
        next.set_if(settings.init, 0);
        free = (drained & !due).named("free");
    } else {
        visit.drive(false);
    }
    net!(packet_starts = maker.full & free & !clear);
    publish.set(packet_starts);
    clear.set(packet_starts | settings.resync | trainer.wipe);

    m.comment("Counters and status.");
    let spiked = scan.spikes.fire() & !scan.spikes.field("mark");
    let counted = [publish, spiked, scan.lessons.fire(), trainer.swapped];
    for (counter, event) in Register::COUNTERS.into_iter().zip(counted) {
        settings.count(m, counter, event);
    }
    // A register's access lasts until a new packet size or a command has taken effect.
    let age = m.reg_reset("register_access_age", 3, 0);
    let is_register = access.at.table.eq(Table::Registers);
    age.set(cat([access.start & is_register, age]).resize(3));
    m.output("cfg_done", age.msb() | trainer.answered);
    m.output("cfg_rdata", mux(is_register, settings.read, trainer.answer));
    m.output("pop_in", settings[Register::PopIn]);
    net!(initialising = settings.starting | drawing | clear & !publish);
    m.output("starting", initialising);
    m.output("busy", initialising | !events.empty | maker.busy | !free | !spikes.empty);
}
