//! The dataflow architecture: a unit for each dense layer, all at work on different vectors.
//!
//! A layer begins a vector only when the next has a buffer free for its result. So nothing stalls
//! half-way, and no register of the datapath has an enable.

use super::super::NeuralArray;
use super::super::registers::{LayerSetting, Table};
use super::super::sizes::Fold;
use super::{Engine, Settings, results, signs_and_mask};
use crate::Target;
use crate::blocks::config_port::{Access, ConfigPort, WORD, WordRam, is, is_below, word_of};
use crate::blocks::constant::divide_constant;
use crate::blocks::{decode, granted, occupancy, queue, thermometer};
use crate::netlist::{
    Builder, Collision, Instance, Signal, Stream, any, cat, clog2, count_bits, index_bits, lit,
    mux, net, select,
};

/// The vectors that each layer's input buffer holds, and the output's queue.
const BUFFERS: usize = 4;
/// Clocks from a step's issue until its weights and inputs are in registers.
const FETCH_CLOCKS: usize = 2;

pub(super) fn build(array: &NeuralArray, m: &Builder, input: &Stream, port: &ConfigPort) -> Engine {
    let folds = array.folds();
    let place = |(number, &fold): (usize, &Fold)| {
        let role = Role { fold, is_first: number == 0, is_last: number + 1 == folds.len() };
        let module = m.define("layer", |m| layer(array, m, role));
        let layer = m.instance(format!("layer{number}"), &module);
        port.access.connect(&layer, number);
        layer.connect("configuring", port.pending);
        layer
    };
    let layers: Vec<Instance> = folds.iter().enumerate().map(place).collect();
    let (first, last) = (&layers[0], &layers[layers.len() - 1]);

    m.comment("The last layer's results wait here.");
    let sums = if array.emit_sums { last.output("sums") } else { lit(0, 0) };
    let fields = [("data", last.output("data")), ("sums", sums), ("last", last.output("last"))];
    let results = m.stream("result", last.output("valid"), &fields);
    let output = queue(m, "results", &results, BUFFERS * folds[folds.len() - 1].groups).out;

    m.comment(
        "A buffer is claimed when its writer begins a vector, until its reader has ended it.",
    );
    let mid_vector = first.output("mid_vector");
    let claims = layers.iter().map(|layer| layer.output("begins"));
    let claims = [input.fire() & !mid_vector].into_iter().chain(claims);
    let releases = layers.iter().map(|layer| layer.output("ends"));
    let releases = releases.chain([output.fire() & output.field("last")]);
    let count = |(number, (up, down))| occupancy(m, &format!("claimed{number}"), BUFFERS, up, down);
    let claimed: Vec<Signal> = claims.zip(releases).enumerate().map(count).collect();
    input.ready.drive(mid_vector | claimed[0].ne(BUFFERS));
    first.connect("write", input.fire()).connect("word", input.field("data"));
    for (layer, next) in layers.iter().zip(&claimed[1..]) {
        layer.connect("has_space", next.ne(BUFFERS));
    }
    for pair in layers.windows(2) {
        for (from, to) in [("valid", "write"), ("data", "word"), ("last", "last_word")] {
            pair[1].connect(to, pair[0].output(from));
        }
    }
    let words: Vec<Signal> = layers.iter().map(|layer| layer.output("cfg_rdata")).collect();
    let read = granted(decode(port.access.at.unit, layers.len()), &words);
    Engine { output, mid_vector, busy: any(claimed.iter().map(|count| count.any())), read }
}

#[derive(Clone, Copy)]
struct Role {
    fold: Fold,
    is_first: bool,
    is_last: bool,
}

/// A live count of things, taken `size` at a time.
struct Pieces {
    /// The number of the last piece.
    last: Signal,
    /// The things that it holds.
    mask: Signal,
}

impl Pieces {
    fn new(m: &Builder, name: &str, live: Signal, size: usize, most: usize) -> Self {
        let (last, rest) = divide_constant(name, m.delay(format!("last_{name}"), live - 1), size);
        let mask = cat([lit(1, 1), thermometer(rest.resize(index_bits(size)), size - 1)]);
        let last = m.delay(format!("last_{name}_piece"), last.resize(clog2(most)));
        Self { last, mask: m.delay(format!("{name}_mask"), mask) }
    }

    /// A counter of pieces, and whether it is at the last.
    fn counter(&self, m: &Builder, name: &str, step: Signal) -> (Signal, Signal) {
        if self.last.width() == 0 {
            return (lit(0, 0), lit(1, 1));
        }
        let index = m.reg_reset(name, self.last.width(), 0);
        let is_last = index.eq(self.last).named(format!("{name}_is_last"));
        index.set_if(step, (index + 1).gate(!is_last));
        (index, is_last)
    }

    /// `word`, without the bits beyond the live ones.
    fn masked(&self, word: Signal, is_last: Signal) -> Signal {
        word & (self.mask | (!is_last).repeat(word.width()))
    }
}

/// `flag`, 0 to `clocks` clocks ago.
fn history(m: &Builder, name: &str, flag: Signal, clocks: usize) -> Signal {
    super::flag_line(m, name, flag, clocks, lit(1, 1))
}

fn layer(array: &NeuralArray, m: &Builder, role: Role) {
    m.about(
        "A dense layer: its input buffers, and elements that each work on one neuron at a time.",
    );
    m.document(&[
        ("write", "stores `word` as the next of a vector"),
        ("has_space", "the next buffer can take another vector"),
        ("begins", "the layer starts on a vector"),
        ("ends", "it reads that vector for the last time"),
    ]);
    let (fold, access) = (role.fold, Access::input(m, array.address_map()));
    let mut settings = Settings::new(access);
    let mut live = |name, setting, most| settings.add(m, name, (setting, 0), 1..=most, most);
    let inputs = live("live_inputs", LayerSetting::LiveInputs, fold.inputs);
    let neurons = live("live_neurons", LayerSetting::LiveNeurons, fold.neurons);
    let inputs = Pieces::new(m, "input", inputs, array.rows, fold.steps);
    let neurons = Pieces::new(m, "neuron", neurons, fold.elements, fold.groups);

    m.comment("Issue a step a clock: each word of the vector, for each group of neurons.");
    let (running, filled) = (m.reg_reset("running", 1, 0), m.wire("filled", 1));
    let (step, is_last_step) = inputs.counter(m, "step", running);
    net!(ends_group = running & is_last_step);
    net!(ends = ends_group & neurons.counter(m, "group", ends_group).1);
    let begins = m.wire("begins", 1);
    let waiting = occupancy(m, "waiting", BUFFERS, filled, begins);
    begins.drive(waiting.any() & m.input("has_space", 1) & (!running | ends));
    running.set(begins | running & !ends);
    m.output("begins", begins);
    m.output("ends", ends);
    let (x, is_filled) = buffers(array, m, role, &inputs, (step, ends));
    filled.drive(is_filled);

    m.comment("Addresses. The biases are read so that they meet the counts.");
    let (at, configuring) = (access.at, m.input("configuring", 1));
    let clocks = FETCH_CLOCKS + array.count_stages() + 1;
    let (closing, ending) =
        (history(m, "closing", ends_group, clocks), history(m, "ending", ends, clocks));
    let address = |name: &str, rows: usize, step: Signal, rewind: Signal| {
        let next = m.reg_reset(format!("next_{name}"), index_bits(rows), 0);
        next.set_if(step, (next + 1).gate(!rewind));
        mux(configuring, at.row.resize(next.width()), next).named(name)
    };
    let weight_row = address("weight_row", fold.steps * fold.groups, running, ends);
    let [bias_step, bias_rewind] = [closing, ending].map(|line| line.bit(array.count_stages()));
    let bias_row = address("bias_row", fold.groups, bias_step, bias_rewind);
    let opening = history(m, "opening", running & is(step, 0), clocks - 1).msb();
    let opening = if fold.steps == 1 { lit(1, 1) } else { opening };

    m.comment("The elements.");
    let (word, owner) = at.word.split(clog2(array.column_words()));
    let has_row = is_below(at.row, fold.steps * fold.groups);
    let at_weights = at.table.eq(Table::Weights) & has_row & is_below(owner, fold.elements);
    let has_bias = is_below(at.row, fold.groups) & is_below(at.word, fold.elements);
    // An access holds its address from the clock before its start until its answer.
    let at_weights = m.delay("at_weights", at_weights);
    let at_bias = m.delay("at_bias", at.table.eq(Table::Biases) & has_bias);
    net!(writing = access.start & access.write);
    let words = array.cell_bits(array.rows).div_ceil(WORD);
    net!(weight_writes = decode(word, words).gate(writing & at_weights));
    let module = m.define("element", |m| element(array, m, fold));
    let place = |number: usize| {
        let element = m.instance(format!("element{number}"), &module);
        element.connect("x", x).connect("weight_row", weight_row).connect("bias_row", bias_row);
        element.connect("weight_writes", weight_writes.gate(is(owner, number)));
        element.connect("bias_write", writing & at_bias & is(at.word, number));
        element.connect("word", access.data.resize(word_bits(array, fold)));
        if fold.steps > 1 {
            element.connect("open", opening);
        }
        element
    };
    let elements: Vec<Instance> = (0..fold.elements).map(place).collect();
    let each = |port: &str| elements.iter().map(|it| it.output(port)).collect::<Vec<_>>();
    let weights = word_of(select(owner, &each("cells")).named("element_cells"), word);
    let bias = select(at.word, &each("bias")).resize(WORD);
    let stored = m.delay("stored_word", weights.gate(at_weights) | bias.gate(at_bias));
    m.output("cfg_rdata", settings.read | stored);

    let (valid, last) = (closing.msb(), ending.msb());
    net!(result_mask = neurons.masked(!lit(fold.elements, 0), last));
    let fields = results(array, &each("sum"), result_mask, &[("last", last), ("valid", valid)]);
    if role.is_last {
        fields.into_iter().for_each(|(name, value)| m.output(name, value));
    } else {
        collect(array, m, fields[0].1, valid, last);
    }
}

/// The input buffers. Returns the word of `step` after the fetch, and when a vector is complete.
fn buffers(
    array: &NeuralArray,
    m: &Builder,
    role: Role,
    inputs: &Pieces,
    (step, ends): (Signal, Signal),
) -> (Signal, Signal) {
    m.comment("Input buffers. Bits beyond the live inputs are 0.");
    let (mut write, mut word) = (m.input("write", 1), m.input("word", array.rows));
    let last = if role.is_first {
        let (arriving, is_last) = inputs.counter(m, "arriving", write);
        m.output("mid_vector", !is(arriving, 0));
        write = history(m, "writing", write, 1).msb();
        word = m.delay("masked_word", inputs.masked(word, is_last));
        m.delay("last_word", is_last)
    } else {
        m.input("last_word", 1)
    };
    net!(vector_stored = write & last);
    let [tail, head] = [("tail", vector_stored), ("head", ends)].map(|(name, step)| {
        let buffer = m.reg_reset(name, clog2(BUFFERS), 0);
        buffer.set_if(step, buffer + 1);
        buffer
    });
    let written = m.reg_reset("written", step.width(), 0);
    if step.width() > 0 {
        written.set_if(write, (written + 1).gate(!last));
    }
    let ram = m.memory("vectors", array.rows, BUFFERS << step.width(), Collision::Undefined);
    ram.write(write, cat([written, tail]), word);
    (m.delay("x", ram.read(m, "vector_word", lit(1, 1), cat([step, head]))), vector_stored)
}

/// Gathers the groups' `bits` into words for the next layer.
fn collect(array: &NeuralArray, m: &Builder, bits: Signal, valid: Signal, last: Signal) {
    m.comment("Gather the results into words. The first part of a word clears the others.");
    let parts = array.rows / bits.width();
    let part = m.reg_reset("part", clog2(parts), 0);
    net!(word_full = is(part, parts - 1) | last);
    if parts > 1 {
        part.set_if(valid, (part + 1).gate(!word_full));
    }
    let gather = |number: usize| {
        let held = m.reg(format!("gathered{number}"), bits.width());
        if number > 0 {
            held.set_if(is(part, 0), 0);
        }
        held.set_if(is(part, number), bits);
        held
    };
    m.output("data", cat((0..parts).map(gather)));
    m.output("valid", history(m, "sending", valid & word_full, 1).msb());
    m.output("last", m.delay("sending_last", last));
}

/// The bits of a configuration word that an element stores.
fn word_bits(array: &NeuralArray, fold: Fold) -> usize {
    array.cell_bits(array.rows).max(array.sum_bits_for(fold.inputs)).min(WORD)
}

fn element(array: &NeuralArray, m: &Builder, fold: Fold) {
    m.about("One neuron at a time. Each input that agrees with its weight adds 2 to the bias.");
    m.document(&[
        ("weight_row", "two clocks before its `x`"),
        ("open", "the sum starts from the bias"),
    ]);
    let (width, cell_bits) = (array.sum_bits_for(fold.inputs), array.cell_bits(array.rows));
    let word = m.input("word", word_bits(array, fold));
    let weights = WordRam::new(m, "weights", cell_bits, fold.steps * fold.groups);
    let row = m.input("weight_row", index_bits(fold.steps * fold.groups));
    let writes = m.delay("weight_writes", m.input("weight_writes", weights.words()));
    weights.write(writes, row, word.repeat(weights.words()).resize(cell_bits));
    let cells = m.delay("cells", weights.read(m, lit(1, 1), row));
    let biases = m.memory("biases", width, fold.groups, Collision::Undefined);
    let row = m.input("bias_row", index_bits(fold.groups));
    biases.write(m.delay("bias_write", m.input("bias_write", 1)), row, word.resize(width));
    let bias = m.delay("bias", biases.read(m, "bias_word", lit(1, 1), row));

    let (signs, connected) = signs_and_mask(array, cells);
    net!(agree = !(m.input("x", array.rows) ^ signs) & connected);
    let count = count(array, m, agree);
    let sum = m.reg("sum", width);
    let so_far = if fold.steps > 1 { mux(m.input("open", 1), bias, sum) } else { bias };
    sum.set(so_far + cat([lit(1, 0), count]).resize(width));
    m.output("sum", sum);
    m.output("cells", cells);
    m.output("bias", bias);
}

/// The number of bits that `agree`, after the counting stages. Each stage is one LUT or one carry
/// chain deep, which leaves synthesis no room to trade area for depth.
fn count(array: &NeuralArray, m: &Builder, agree: Signal) -> Signal {
    let lut_inputs = if m.target() == Target::Xilinx { 6 } else { 4 };
    // Six inputs take three binary products, and give a full adder's sum or carry.
    let has_triples = lut_inputs == 6 && !array.ternary && array.rows >= 12;
    let triples = if has_triples { array.rows / 3 } else { 0 };
    let [a, b, c] = [0, 1, 2].map(|i| agree.slice(i * triples, triples));
    let ones = m.delay("ones", cat([a ^ b ^ c, agree.split(3 * triples).1]));
    let twos = m.delay("twos", a & b | a & c | b & c);
    let mut terms = Vec::new();
    for (weight, bits) in [ones, twos].into_iter().enumerate() {
        for group in bits.chunks(lut_inputs) {
            let tally = m.delay(format!("tally{}", terms.len()), tally(group));
            terms.push(cat([lit(weight, 0), tally]));
        }
    }
    for level in 1..array.count_stages() - 1 {
        let add = |(number, pair): (usize, &[Signal])| {
            let sum = if let &[a, b] = pair { a.add_wide(b) } else { pair[0] };
            let width = sum.width().min(count_bits(array.rows));
            m.delay(format!("level{level}_sum{number}"), sum.resize(width))
        };
        terms = terms.chunks(2).enumerate().map(add).collect();
    }
    terms[0]
}

/// The number of ones among a few `bits`, in gates alone. A bit of it is the parity of the carries
/// from the bit below.
fn tally(bits: Signal) -> Signal {
    let (mut column, mut total) = (bits.bits(), Vec::new());
    while let Some((&first, rest)) = column.split_first() {
        let (mut sum, mut carries) = (first, Vec::new());
        for pair in rest.chunks(2) {
            let (a, b) = (pair[0], pair.get(1).copied().unwrap_or(lit(1, 0)));
            carries.push(a & b | sum & (a | b));
            sum = sum ^ a ^ b;
        }
        total.push(sum);
        column = carries;
    }
    cat(total)
}
