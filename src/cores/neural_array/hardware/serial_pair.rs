//! The bit-serial architecture: a layer that takes one input a clock, and one that gives one
//! output a clock.
//!
//! A layer *issues* a step by addressing its RAM, and executes it [`FETCH_CLOCKS`] later. The two
//! layers of a pair agree at issue, so they hand over without a lost clock.

use super::super::registers::{LayerSetting, Table};
use super::super::sizes::SerialLayer;
use super::super::{NeuralArray, PairStages};
use super::{Engine, Settings, flag_line, majority, results, signs_and_mask};
use crate::blocks::apart::or_bus;
use crate::blocks::config_port::{
    Access, Address, ConfigPort, WORD, WordRam, is, is_below, word_of,
};
use crate::blocks::{decode, queue, thermometer};
use crate::netlist::{
    Builder, Collision, Signal, Stream, any, cat, clog2, index_bits, lit, mux, net, select,
};

const FETCH_CLOCKS: usize = 2;

pub(super) fn build(array: &NeuralArray, m: &Builder, input: &Stream, port: &ConfigPort) -> Engine {
    let layers = array.serial_layers();
    let (mut stream, mut busy, mut read) = (input.clone(), Vec::new(), lit(WORD, 0));
    let mut mid_vector = lit(1, 0);
    for (number, layers) in layers.chunks(2).enumerate() {
        if number > 0 {
            m.comment("A queue for one vector, so that a slow pair does not stop the one before.");
            let bits = stream.with(&[("data", stream.field("data"))]);
            let depth = array.pair_outputs.next_power_of_two().max(4);
            let queue = queue(m, &format!("link{number}"), &bits, depth);
            busy.push(!queue.empty);
            stream = queue.out;
        }
        let pair =
            m.instance(format!("pair{number}"), &m.define("pair", |m| pair(array, m, layers)));
        let (second, unit) = port.access.at.unit.split(layers.len() - 1);
        let at = Address { unit, ..port.access.at };
        Access { at, ..port.access }.connect(&pair, number);
        pair.connect("cfg_layer", second).connect("configuring", port.pending);
        read |= pair.output("cfg_rdata").gate(is(unit, number));
        busy.push(pair.output("busy"));
        mid_vector = if number == 0 { pair.output("mid_vector") } else { mid_vector };
        stream = pair.feed("in", &stream).stream(m, "out");
    }
    Engine { output: stream, mid_vector, busy: any(busy), read }
}

/// What both layers of a pair go by.
struct Timing {
    /// Everything moves on clocks where this is 1.
    advance: Signal,
    /// A step may issue on this clock.
    slot: Signal,
    /// With interleaved masks: 0 reads connect bits, and 1 weights.
    phase: Signal,
    configuring: Signal,
}

fn pair(array: &NeuralArray, m: &Builder, layers: &[SerialLayer]) {
    m.about("A serial-in layer, a serial-out layer, or the one feeding the other.");
    let input = m.input_stream("in", &[("data", array.in_bits())]);
    let (access, configuring) = (Access::input(m, array.address_map()), m.input("configuring", 1));
    let addressed = m.input("cfg_layer", layers.len() - 1);
    let access_to = |layer| Access { start: access.start & is(addressed, layer), ..access };
    let advance = m.wire("advance", 1);
    let phase = m.reg_reset("phase", usize::from(array.interleaved()), 0);
    if array.interleaved() {
        phase.set_if(advance, !phase & !configuring);
    }
    let slot = if array.interleaved() { (advance & phase).named("slot") } else { advance };
    let timing = Timing { advance, slot, phase, configuring };

    let (mut reads, mut busy, mut mid_vector) = (Vec::new(), Vec::new(), lit(1, 0));
    let first = layers[0].serial_in.then(|| {
        let first =
            m.scope("first", || SerialIn::new(array, m, layers[0], &input, access_to(0), &timing));
        reads.push(first.read);
        busy.push(first.busy);
        mid_vector = first.mid_vector;
        first
    });
    let output = match (&first, array.pair_stages) {
        (Some(first), PairStages::SerialIn) => {
            input.ready.drive(slot);
            let fields = results(array, &first.sums, first.live, &[("last", lit(1, 1))]);
            let complete = flag_line(m, "complete", first.ends, FETCH_CLOCKS + 1, advance).msb();
            busy.push(complete);
            m.stream("result", complete, &fields)
        }
        _ => {
            let (layer, access) = (layers[layers.len() - 1], access_to(layers.len() - 1));
            let (start, hidden) = (m.wire("hand_over", 1), m.wire("hidden", array.pair_hidden));
            let second = m.scope("second", || {
                SerialOut::new(array, m, layer, (start, hidden), access, &timing)
            });
            let (starts, held) = hand_over(array, m, &input, first.as_ref(), &second, &timing);
            start.drive(starts);
            hidden.drive(held);
            reads.push(second.read);
            busy.push(second.busy);
            second.output
        }
    };
    advance.drive(output.ready);
    let output = output.skid(m, "output");
    m.output_stream("out", &output);
    m.output("mid_vector", mid_vector);
    m.output("busy", any(busy) | output.valid);
    m.output("cfg_rdata", select(addressed, &reads));
}

/// Drives the input's `ready`. Returns when the second layer starts, and the vector that it sees.
fn hand_over(
    array: &NeuralArray,
    m: &Builder,
    input: &Stream,
    first: Option<&SerialIn>,
    second: &SerialOut,
    timing: &Timing,
) -> (Signal, Signal) {
    let Timing { advance, slot, .. } = *timing;
    let (starts, fresh) = match first {
        Some(first) if !array.pipelined => {
            m.comment("The second layer reads the counters, so the first waits for it.");
            input.ready.drive(slot & !second.running);
            return (first.ends, cat(first.sums.iter().map(|sum| !sum.msb())));
        }
        Some(first) => {
            input.ready.drive(slot & (second.free | !first.last));
            (first.ends, first.next_signs)
        }
        None => {
            input.ready.drive(slot & second.free);
            let late = |value, clock| m.capture(format!("vector{clock}"), advance, value);
            (input.fire(), (1..=FETCH_CLOCKS).fold(input.field("data"), late))
        }
    };
    m.comment("The pipeline register frees the first layer for the next vector.");
    let loads = flag_line(m, "loads", starts, FETCH_CLOCKS, advance).msb();
    (starts, m.capture("held", advance & loads, fresh))
}

/// A counter of steps from 0 to `count - 1`, and whether it is at the last.
fn step_counter(m: &Builder, most: usize, count: Signal, step: Signal) -> (Signal, Signal) {
    let index = m.reg_reset("step", index_bits(most), 0);
    net!(last = index.eq(m.delay("last_step", (count - 1).resize(index.width()))));
    index.set_if(step, (index + 1).gate(!last));
    (index, last)
}

/// The weight RAM. Returns the cells of `step` for execution, and the word of an access.
fn cells(
    array: &NeuralArray,
    m: &Builder,
    (step, steps): (Signal, usize),
    access: Access,
    timing: &Timing,
) -> (Signal, Signal) {
    let (width, depth) = match array.interleaved() {
        true => (array.pair_hidden, 2 * steps),
        false => (array.cell_bits(array.pair_hidden), steps),
    };
    let ram = WordRam::new(m, "cells", width, depth);
    let row = access.at.row.resize(index_bits(depth));
    net!(at_cells = access.at.table.eq(Table::Weights) & is_below(access.at.row, depth));
    let enables = decode(access.at.word, ram.words()).gate(access.start & access.write & at_cells);
    ram.write(enables, row, access.data.repeat(ram.words()).resize(width));
    let address = mux(timing.configuring, row, cat([timing.phase, step]).resize(row.width()));
    let word = m.capture("cells", timing.advance, ram.read(m, timing.advance, address));
    let mask =
        if array.interleaved() { m.capture("mask", timing.advance, word) } else { lit(0, 0) };
    (cat([word, mask]), word_of(word, access.at.word).gate(at_cells))
}

struct SerialIn {
    sums: Vec<Signal>,
    /// The outputs as they will be after the step being executed.
    next_signs: Signal,
    live: Signal,
    /// The step to issue is a vector's last, and it does issue.
    last: Signal,
    ends: Signal,
    mid_vector: Signal,
    busy: Signal,
    read: Signal,
}

impl SerialIn {
    fn new(
        array: &NeuralArray,
        m: &Builder,
        layer: SerialLayer,
        input: &Stream,
        access: Access,
        timing: &Timing,
    ) -> Self {
        m.comment("Serial-in layer: each input bit reads a weight for every neuron's counter.");
        let (SerialLayer { inputs, neurons, .. }, advance) = (layer, timing.advance);
        let mut settings = Settings::new(access);
        let live_inputs =
            settings.add(m, "live_inputs", (LayerSetting::LiveInputs, 0), 1..=inputs, inputs);
        let live =
            settings.add(m, "live_neurons", (LayerSetting::LiveNeurons, 0), 1..=neurons, neurons);
        let (step, last) = step_counter(m, inputs, live_inputs, input.fire());
        let (cells, cell_word) = cells(array, m, (step, inputs), access, timing);
        let late = |name: &str, flag| flag_line(m, name, flag, FETCH_CLOCKS, advance);
        let issued = late("issued", input.fire());
        let (x, first) = (late("x", input.field("data")).msb(), late("opens", !step.any()).msb());
        net!(executes = advance & issued.msb());

        let (signs, connected) = signs_and_mask(array, cells);
        net!(at_bias = access.at.table.eq(Table::Biases) & is(access.at.word, 0));
        net!(chosen = decode(access.at.row, neurons).gate(at_bias));
        net!(bias_writes = chosen.gate(access.start & access.write));
        let module = m.define("counter", |m| counter(array, m, array.sum_bits_for(inputs)));
        let place = |number: usize| {
            let counter = m.instance(format!("neuron{number}"), &module);
            counter.connect("x", x).connect("first", first).connect("count", executes);
            counter
                .connect("weight", signs.bit(number))
                .connect("connected", connected.bit(number));
            counter.connect("write", bias_writes.bit(number));
            counter.connect("new_bias", access.data.resize(array.bias_width));
            counter
        };
        let counters: Vec<_> = (0..neurons).map(place).collect();
        let each = |port: &str| counters.iter().map(|unit| unit.output(port)).collect::<Vec<_>>();
        let bias = m.delay("bias_read", or_bus(m, "bias_bus", chosen, &each("bias")));
        Self {
            sums: each("sum"),
            next_signs: cat(each("next_sign")),
            live: m.delay("live", thermometer(live, neurons)),
            last,
            ends: (input.fire() & last).named("ends"),
            mid_vector: step.any(),
            busy: step.any() | issued.split(1).1.any(),
            read: settings.read | cell_word | bias.resize(WORD),
        }
    }
}

fn counter(array: &NeuralArray, m: &Builder, width: usize) {
    m.about("A neuron of the serial-in layer: an up/down counter that starts from its bias.");
    let [x, weight, connected, first, count, write] =
        ["x", "weight", "connected", "first", "count", "write"].map(|name| m.input(name, 1));
    let bias = m.capture("bias", write, m.input("new_bias", array.bias_width));
    let sum = m.reg("sum", width);
    net!(product = cat([connected, connected & (x ^ weight)]).signed());
    net!(next = mux(first, bias.signed().resize(width), sum) + product.resize(width));
    sum.set_if(count, next);
    m.output("sum", sum);
    m.output("next_sign", !next.msb());
    m.output("bias", bias);
}

struct SerialOut {
    output: Stream,
    running: Signal,
    /// It may be started in this slot.
    free: Signal,
    busy: Signal,
    read: Signal,
}

impl SerialOut {
    fn new(
        array: &NeuralArray,
        m: &Builder,
        layer: SerialLayer,
        (start, x): (Signal, Signal),
        access: Access,
        timing: &Timing,
    ) -> Self {
        m.comment(
            "Serial-out layer: each step reads one neuron's weights for a parallel majority.",
        );
        let (SerialLayer { inputs, neurons, .. }, advance) = (layer, timing.advance);
        let mut settings = Settings::new(access);
        let live_inputs =
            settings.add(m, "live_inputs", (LayerSetting::LiveInputs, 0), 1..=inputs, inputs);
        let live =
            settings.add(m, "live_neurons", (LayerSetting::LiveNeurons, 0), 1..=neurons, neurons);
        let running = m.reg_reset("running", 1, 0);
        net!(issue = running & timing.slot);
        let (step, last) = step_counter(m, neurons, live, issue);
        running.set((running & !(issue & last)) | start);
        let (cells, cell_word) = cells(array, m, (step, neurons), access, timing);

        let biases = m.memory("biases", array.bias_width, neurons, Collision::Undefined);
        let at_bias = access.at.table.eq(Table::Biases) & is(access.at.word, 0);
        net!(at_bias = at_bias & is_below(access.at.row, neurons));
        let row = access.at.row.resize(step.width());
        biases.write(
            access.start & access.write & at_bias,
            row,
            access.data.resize(array.bias_width),
        );
        let bias = biases.read(m, "bias_word", advance, mux(timing.configuring, row, step));
        let bias = m.capture("bias", advance, bias);

        let stages = 1 + clog2(inputs).div_ceil(3);
        let adder = m.instance("majority", &majority(array, m, inputs, stages));
        adder.connect("x", x).connect("live", m.delay("live", thermometer(live_inputs, inputs)));
        adder.connect("cells", cells).connect("bias", bias).connect("advance", advance);
        let issued = flag_line(m, "issued", issue, FETCH_CLOCKS + stages, advance);
        let closes = flag_line(m, "closes", last, FETCH_CLOCKS + stages, advance).msb();
        let fields = results(array, &[adder.output("sum")], lit(1, 1), &[("last", closes)]);
        Self {
            output: m.stream("result", issued.msb(), &fields),
            running,
            free: (!running | last).named("free"),
            busy: running | issued.split(1).1.any(),
            read: settings.read | cell_word | bias.resize(WORD).gate(at_bias),
        }
    }
}
