//! The supervised readout: names the class whose weights best match a frame's spikes.

use super::bus_bits;
use crate::blocks::config_port::{Access, WORD, WordRam, is, is_below, word_of};
use crate::blocks::{decode, queue, saturate};
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{CLASS_WEIGHT_BITS, LABEL, Table};
use crate::netlist::{Builder, Collision, cat, count_bits, index_bits, lit, mux, net};

const EVENT_QUEUE: usize = 16;

const STATES: [&str; 10] =
    ["erase", "listen", "settle", "rank", "name", "mark", "recall", "fetch", "adjust", "store"];

pub(super) fn build(core: &SwapLearner, m: &Builder) {
    m.about("Sums a weight for each class over a frame's spikes, names the best, and learns.");
    let (inputs, address_bits) = (core.readout_inputs(), index_bits(core.readout_inputs()));
    let input =
        m.input_stream("in", &[("addr", bus_bits(core)), ("pop", core.pop_bits), ("mark", 1)]);
    let access = Access::input(m, core.address_map());

    m.comment("Queue the spikes and marks of the last layer.");
    let (addr, mark) = (input.field("addr"), input.field("mark"));
    let ours = input.field("pop").eq(core.top_pop()) & (mark | is_below(addr, inputs));
    let fields = [("addr", addr.resize(address_bits)), ("mark", mark)];
    let wanted = m.stream("wanted", input.valid & ours, &fields);
    input.ready.drive(wanted.ready);
    let queue = queue(m, "events", &wanted, EVENT_QUEUE);
    let event = &queue.out;

    m.comment("Listen: note each spike, and add its weights to the sums.");
    let state = m.state_machine("readout", &STATES);
    event.ready.drive(state.is("listen"));
    let length = m.reg_reset("frame_length", count_bits(inputs), 0);
    net!(heard = event.fire() & !event.field("mark") & length.ne(inputs));
    let frame = m.memory("frame", address_bits, inputs, Collision::Undefined);
    frame.write(heard, length.resize(address_bits), event.field("addr"));
    length.set_if(heard, length + 1);
    let adding = m.reg_reset("adding", 3, 0);
    adding.set(cat([heard, adding]).resize(3));

    let address = m.reg_reset("address", address_bits, 0);
    address.set_if(state.is("listen"), access.at.row.resize(address_bits));
    address.set_if(heard, event.field("addr"));
    let ram = WordRam::new(m, "weights", core.classes * CLASS_WEIGHT_BITS, inputs);
    let weights = m.delay("weights", ram.read(m, lit(1, 1), address));

    let label = m.reg_reset("label", count_bits(core.classes), 0);
    let labelled = m.delay("labelled", decode(label, core.classes + 1) >> 1);
    let sum_bits = CLASS_WEIGHT_BITS + address_bits;
    let module = m.define("class", |m| class(m, sum_bits));
    let shifting = state.is("rank");
    let (mut sum, mut adjusted) = (lit(sum_bits, 0), vec![lit(0, 0); core.classes]);
    for (number, weight) in weights.chunks(CLASS_WEIGHT_BITS).into_iter().enumerate().rev() {
        let class = m.instance(format!("class{number}"), &module);
        class.connect("weight", weight).connect("labelled", labelled.bit(number));
        class.connect("add", adding.msb()).connect("shift", shifting).connect("next_sum", sum);
        class.connect("clear", state.is("erase"));
        (sum, adjusted[number]) = (class.output("sum"), class.output("adjusted"));
    }

    m.comment("Rank: the sums shift past one comparator, and zeros follow them.");
    let [class, best] = ["class", "best_class"].map(|name| m.reg(name, index_bits(core.classes)));
    let best_sum = m.reg("best_sum", sum_bits).signed();
    net!(naming = state.is("name") & best_sum.any());
    let addr = best.resize(core.out_bits()).gate(naming);
    let pop = lit(core.pop_bits, core.top_pop() + 1);
    let fields = [("addr", addr), ("pop", pop), ("mark", state.is("mark"))];
    let output = m.stream("verdict", naming | state.is("mark"), &fields);
    m.output_stream("out", &output);

    m.comment("Learn: with a label, adjust the weights of each spike in the frame.");
    let spike = frame.read(m, "spike", lit(1, 1), (length - 1).resize(address_bits));
    let fetching = m.reg_reset("fetching", 2, 0);
    fetching.set(cat([state.is("fetch"), fetching.bit(0)]));

    m.comment(
        "The readout's states. Reset erases the weights, and `adjust` lasts until they are read.",
    );
    m.when(state.is("listen"), || state.go_if(event.valid & event.field("mark"), "settle"));
    m.when(state.is("settle"), || {
        [class, best_sum].into_iter().for_each(|register| register.set(0));
        state.go_if(!adding.any(), "rank");
    });
    m.when(state.is("rank"), || {
        m.when(sum.signed().gt(best_sum).named("better"), || {
            best.set(class);
            best_sum.set(sum);
        });
        class.set(class + 1);
        state.go_if(class.eq(core.classes - 1), "name");
    });
    m.when(state.is("name"), || state.go_if(output.ready | !naming, "mark"));
    m.when(state.is("mark"), || state.go_if(output.ready, "recall"));
    m.when(state.is("recall"), || {
        net!(learns = labelled.any() & length.any());
        state.go("listen");
        state.go_if(learns, "fetch");
        length.set((length - 1).gate(learns));
    });
    m.when(state.is("fetch"), || {
        address.set(spike);
        state.go("adjust");
    });
    state.go_if(fetching.msb(), "store");
    m.when(state.is("store"), || state.go("recall"));
    m.when(state.is("erase"), || {
        address.set(address + 1);
        state.go_if(address.eq(inputs - 1), "listen");
    });

    m.comment("An access reads or replaces the label, or one word of the weights.");
    let age = m.reg_reset("access_age", 3, 0);
    age.set(cat([access.start, age]).resize(3));
    let exists = is_below(access.at.row, inputs) & is_below(access.at.word, ram.words());
    net!(in_weights = access.at.table.eq(Table::Weights) & exists);
    let at_label =
        access.at.table.eq(Table::Registers) & is(access.at.row, LABEL) & is(access.at.word, 0);
    label.set_if(access.start & access.write & at_label, access.data.resize(label.width()));
    net!(poking = age.msb() & access.write & in_weights);
    let whole = (state.is("store") | state.is("erase")).repeat(ram.words());
    let poked = access.data.gate(!state.is("erase")).repeat(ram.words()).resize(weights.width());
    let enables = whole | decode(access.at.word, ram.words()).gate(poking);
    ram.write(enables, address, mux(state.is("store"), cat(adjusted), poked).named("new_weights"));
    let word = word_of(weights, access.at.word).gate(in_weights);
    m.output("cfg_done", age.msb());
    m.output("cfg_rdata", word | label.resize(WORD).gate(at_label));
    m.output("pop_in", lit(core.pop_bits, core.top_pop()));
    m.output("starting", state.is("erase"));
    m.output("busy", !queue.empty | !state.is("listen") | adding.any());
}

fn class(m: &Builder, sum_bits: usize) {
    m.about("One class of the readout: its sum, and its weight after a label.");
    let weight = m.input("weight", CLASS_WEIGHT_BITS).signed();
    let [labelled, add, shift, clear] =
        ["labelled", "add", "shift", "clear"].map(|n| m.input(n, 1));
    let sum = m.reg("sum", sum_bits);
    sum.set_if(add, sum + weight.resize(sum_bits));
    sum.set_if(shift, m.input("next_sum", sum_bits));
    sum.set_if(clear, 0);
    m.output("sum", sum);
    net!(reward = mux(labelled, lit(3, 2), lit(3, -1)).signed());
    m.output("adjusted", saturate(weight.add_wide(reward).named("exact"), CLASS_WEIGHT_BITS));
}
