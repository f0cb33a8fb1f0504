//! One core: activation memory, sequencer, address generator, columns, bias chain and packer.

use super::super::super::NeuralArray;
use super::super::super::registers::{Field, Table};
use super::super::{flag_line, results};
use super::column::{self, HANDOVER_CLOCKS};
use super::sequencer::{Descriptor, Reports, Sequencer};
use super::walker::{Loop, Steps, number};
use super::{bus_fields, packer, pool, quantiser};
use crate::blocks::apart::or_bus;
use crate::blocks::config_port::{Access, WORD, is, is_below, word_of};
use crate::blocks::{decode, thermometer};
use crate::netlist::{
    Builder, Collision, Signal, Stream, clog2, count_bits, index_bits, lit, mux, net, select,
};

/// The columns whose weights are read back through one register.
const NEIGHBOURS: usize = 4;

/// What the parts of a core share.
struct Context<'a> {
    array: &'a NeuralArray,
    layer: &'a Descriptor,
    steps: &'a Steps,
    access: Access,
    configuring: Signal,
    /// The whole datapath moves on clocks where this is 1.
    advance: Signal,
}

pub(super) fn build(array: &NeuralArray, m: &Builder) {
    m.about("A core of the PE array, which runs its share of each layer in turn.");
    m.document(&[
        ("bus_source", "who sent the word, one-hot: the cores, then the input"),
        ("free", "the destination of the next layer is free"),
        ("deliveries", "for each source, the slots that hold a delivery from it"),
    ]);
    let (access, configuring) = (Access::input(m, array.address_map()), m.input("configuring", 1));
    let bus_valid = m.input("bus_valid", 1);
    let [_, slot, address, data, mask, done] = bus_fields(array).map(|(name, width)| {
        m.input(&format!("bus_{name}"), if name == "cores" { 0 } else { width })
    });
    let reports = Reports {
        delivered: m
            .input("bus_source", array.cores + 1)
            .gate(bus_valid & done)
            .named("delivering"),
        slot,
        free: m.input("free", 1),
        consumed: m.wire("consumed", 1),
        finished: m.wire("finished", 1),
        error: m.input("error", 1),
        configuring,
    };
    let sequencer = Sequencer::new(array, m, access, &reports);
    let (layer, advance) = (&sequencer.layer, m.wire("advance", 1));
    let steps = Steps::new(array, m, layer, sequencer.start, advance);
    let core = Context { array, layer, steps: &steps, access, configuring, advance };

    m.comment("Activation memory. A word from the bus is merged with the bits that it leaves.");
    let ram = m.memory("activations", array.rows, array.act_depth, Collision::Undefined);
    let writing = m.reg_reset("writing", 1, 0);
    writing.set(bus_valid);
    let [to, data, mask] = [("address", address), ("data", data), ("mask", mask)]
        .map(|(name, value)| m.delay(format!("write_{name}"), value));
    let (merged, again) =
        (m.wire("merged", array.rows), m.delay("same_word", writing & to.eq(address)));
    let old =
        mux(again, m.delay("just_written", merged), ram.read(m, "old_word", lit(1, 1), address));
    merged.drive((old & !mask) | (data & mask));
    ram.write(writing, to, merged);
    let x = ram.read(m, "x", advance, steps.act_address);

    let (sums, stored) = columns(m, &core, x);
    let (results, consumed) = collect(m, &core, sequencer.start, &sums);
    reports.consumed.drive(consumed);

    m.comment("Results go to the bus, or with no destination core to the output.");
    let to_bus = m.delay("to_bus", layer[Field::DestCores].any());
    let packed = m.stream("to_pack", results.valid & to_bus, &results.except(&[]));
    let sums = if array.emit_sums { results.field("sums") } else { lit(0, 0) };
    let mut fields = results.except(&["sums"]);
    fields.insert(1, ("sums", sums));
    fields.extend([("first", layer[Field::FirstChannel]), ("next", layer[Field::NextChannel])]);
    let shown = m.stream("to_show", results.valid & !to_bus, &fields);
    results.ready.drive(mux(to_bus, packed.ready, shown.ready));
    let (mut packed, mut stored) = (packed, stored);
    if array.act_bits > 1 {
        let inputs = quantiser::Inputs { layer, start: sequencer.start, access, configuring };
        let about = "turns sums into activations of several bits.";
        let (bits, threshold) = m.submodule("quantiser", about, || {
            m.scope("quantise", || quantiser::build(array, m, &inputs, &packed))
        });
        (packed, stored) = (bits, stored | threshold);
    }
    // Mapped with the rest, its shifters become wide LUTs.
    let words =
        m.submodule_apart("packer", "packs a layer's results into words for the bus.", || {
            m.scope("pack", || packer::build(array, m, layer, sequencer.start, &packed))
        });
    let sent = words.fire() & words.field("done");
    reports.finished.drive(sent | (shown.fire() & shown.field("ends_layer")));
    m.output_stream("send", &words);
    m.output_stream("out", &shown);

    m.output("dest_cores", sequencer.next[Field::DestCores]);
    m.output("dest_slot", sequencer.next[Field::DestSlot]);
    m.output("deliveries", sequencer.deliveries);
    m.output("illegal", sequencer.illegal);
    m.output("busy", sequencer.busy);
    m.output("cfg_rdata", sequencer.read | m.delay("stored_word", stored));
}

/// The columns' sums, and the weights or bias that an access reads.
fn columns(m: &Builder, core: &Context, x: Signal) -> (Vec<Signal>, Signal) {
    let Context { array, layer, steps, access, configuring, advance } = *core;
    let late = |name: &str, flag: Signal, clocks: usize| flag_line(m, name, flag, clocks, advance);
    let (at, writing) = (access.at, access.start & access.write);

    m.comment("Bias memory. The next group's biases shift in from the clock that takes these.");
    let biases = m.memory("biases", array.bias_width, array.bias_depth, Collision::Undefined);
    let at_bias = at.table.eq(Table::Biases) & is_below(at.row, array.bias_depth) & is(at.word, 0);
    let pointer = m.reg("bias_pointer", index_bits(array.bias_depth));
    net!(bias_address = mux(configuring, at.row.resize(pointer.width()), pointer));
    biases.write(
        writing & at_bias.named("at_bias"),
        bias_address,
        access.data.resize(array.bias_width),
    );
    let loading = late("bias_loading", steps.loads_biases, HANDOVER_CLOCKS);
    pointer.set_if(advance & loading.bit(HANDOVER_CLOCKS - 1), pointer + 1);
    let rewinds = late("bias_rewinding", steps.rewinds_biases, HANDOVER_CLOCKS - 1).msb();
    pointer.set_if(advance & rewinds, layer[Field::BiasBase].resize(pointer.width()));
    let bias = biases.read(m, "bias_word", advance, bias_address);

    m.comment("The columns.");
    let module = m.define("column", |m| column::build(array, m));
    let (word, column) = at.word.split(clog2(array.column_words()));
    let exists = is_below(at.row, array.weight_depth) & is_below(column, array.cols);
    net!(at_weights = at.table.eq(Table::Weights) & exists);
    let writes =
        decode(word, array.cell_bits(array.rows).div_ceil(WORD)).gate(writing & at_weights);
    let step = steps.weight_address;
    let (x, live) = operands(m, core, x);
    let mut shared = vec![
        ("advance", advance),
        ("address", mux(configuring, at.row.resize(step.width()), step).named("weight_row")),
        ("word", access.data.resize(array.cell_bits(array.rows).min(WORD))),
        ("x", x),
        ("live", live),
        ("open", late("opening", steps.opens_sum, HANDOVER_CLOCKS + 1).msb()),
        ("shift_bias", (advance & loading.msb()).named("shift_bias")),
    ];
    let hand_over = late("handing_over", steps.hands_over, HANDOVER_CLOCKS).msb();
    shared.extend(array.chained().then_some(("hand_over", hand_over)));
    if array.most_bits() > 1 {
        let delay = |bit, clock| m.capture(format!("bit_after{clock}"), advance, bit);
        let bit = (1..=HANDOVER_CLOCKS).fold(steps.bit, delay);
        shared.push(("bit", m.capture("handed_bit", advance & hand_over, bit)));
    }
    let place = |number: usize| {
        let instance = m.instance(format!("column{number}"), &module);
        for &(port, value) in &shared {
            instance.connect(port, value);
        }
        instance.connect("writes", writes.named("weight_writes").gate(is(column, number)));
        instance
    };
    let columns: Vec<_> = (0..array.cols).map(place).collect();
    columns
        .iter()
        .rev()
        .fold(bias, |next, column| column.connect("next_bias", next).output("bias"));
    let each = |port: &str| columns.iter().map(|column| column.output(port)).collect::<Vec<_>>();
    let weights = read_back(m, &each("cells"), column, word);
    (each("sum"), weights.gate(at_weights) | bias.resize(WORD).gate(at_bias))
}

/// The columns' inputs, and which of them vote. Of a wider input, a 1 votes as +1 and a 0 does not.
fn operands(m: &Builder, core: &Context, stored: Signal) -> (Signal, Signal) {
    let Some(bits) = core.layer.get(Field::InBits) else { return (stored, core.steps.live) };
    let is_signed = m.delay("one_bit_inputs", bits.eq(1));
    net!(operands = stored | core.steps.pads.repeat(stored.width()));
    (operands, (core.steps.live & (operands | is_signed.repeat(stored.width()))).named("voters"))
}

/// A `word` of a `column`'s cells. Many columns' RAMs lie far apart, so that takes a clock more.
fn read_back(m: &Builder, cells: &[Signal], column: Signal, word: Signal) -> Signal {
    if cells.len() <= 2 * NEIGHBOURS {
        let owner = decode(column, cells.len());
        return word_of(or_bus(m, "cells_bus", owner, cells), word);
    }
    let among = |cells: &[Signal], name: &str| word_of(select(column, cells).named(name), word);
    let group = |(number, cells)| {
        m.delay(format!("group{number}_word"), among(cells, &format!("group{number}_cells")))
    };
    let groups: Vec<Signal> = cells.chunks(NEIGHBOURS).enumerate().map(group).collect();
    select(column.split(clog2(NEIGHBOURS)).1, &groups).named("column_word")
}

/// Each group's result as a stream, and the clock on which the layer has read all its input.
fn collect(m: &Builder, core: &Context, start: Signal, sums: &[Signal]) -> (Stream, Signal) {
    m.comment("A group's sums are complete when its last handover has drained.");
    let Context { array, layer, steps, advance, .. } = *core;
    let clocks = HANDOVER_CLOCKS + 1 + if array.chained() { array.rows } else { 1 };
    let late = |name: &str, flag: Signal, clocks: usize| flag_line(m, name, flag, clocks, advance);
    let (mut complete, mut sums) = (late("closing", steps.closes_sum, clocks).msb(), sums.to_vec());
    if array.pooling {
        let counts = late("counting", steps.counts, clocks).msb();
        let ends_pool = late("ending_pool", steps.ends_pool, clocks).msb();
        let window = pool::Window { complete: complete & advance, counts, ends_pool };
        sums = pool::greatest(m, &window, &sums);
        complete = late("pooled", complete & ends_pool, 1).msb();
    }
    let ending = late("ending", steps.ends_layer, clocks + usize::from(array.pooling));
    let groups = (layer[Field::OutChannels], number(array.cols));
    let group = Loop::new(m, "result", groups, complete & advance, start);
    net!(result_count = mux(group.last, group.left.resize(count_bits(array.cols)), array.cols));
    net!(result_mask = thermometer(result_count, array.cols));
    let more = [("count", result_count), ("ends_pixel", group.last), ("ends_layer", ending.msb())];
    // The quantiser needs the sums, even where the output does not show them.
    let inner = NeuralArray { emit_sums: array.emit_sums || array.act_bits > 1, ..array.clone() };
    let results = m.stream("result", complete, &results(&inner, &sums, result_mask, &more));
    advance.drive(results.ready);
    (results.skid(m, "result_skid"), ending.bit(2) & advance)
}
