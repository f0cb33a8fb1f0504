//! The parallel architecture: a cell for every weight, in tiles of neurons that share their inputs.

use super::super::registers::{LayerSetting, Table};
use super::super::{NeuralArray, Topology};
use super::{Engine, Named, Settings, flag_line, majority, results};
use crate::blocks::config_port::{Access, WORD, is, word_of};
use crate::blocks::{decode, granted, thermometer};
use crate::netlist::{Builder, Instance, Signal, Stream, cat, lit, net, select};

/// The clocks that a tile takes. A switch box in front of it counts as one more.
fn stages(array: &NeuralArray) -> usize {
    if array.topology == Topology::Switched { 2 } else { 3 }
}

pub(super) fn build(array: &NeuralArray, m: &Builder, input: &Stream, access: Access) -> Engine {
    m.comment("Only the live inputs and neurons count; the others are not connected.");
    let mut settings = Settings::new(access);
    let (all, at) = (array.tile_inputs, (LayerSetting::LiveInputs, 0));
    let live_inputs = settings.add(m, "live_inputs", at, 0..=all, all);
    let live = m.delay("input_mask", thermometer(live_inputs, all));

    let module = m.define("tile", |m| tile(array, m));
    let advance = m.wire("advance", 1);
    let place = |number: usize| {
        let tile = m.instance(format!("tile{number}"), &module);
        access.connect(tile.connect("advance", advance), number);
        tile
    };
    let tiles: Vec<Instance> = (0..array.tiles).map(place).collect();
    let (output, busy) = match array.topology {
        Topology::Switched => {
            advance.drive(true);
            switched(array, m, input, live, &tiles, &mut settings)
        }
        _ => fixed(array, m, input, live, &tiles, advance),
    };
    let words: Vec<Signal> = tiles.iter().map(|tile| tile.output("cfg_rdata")).collect();
    let read = settings.read | granted(decode(access.at.unit, array.tiles), &words);
    Engine { output, mid_vector: lit(1, 0), busy, read }
}

/// The output's fields, each of `tiles`' ports joined by `join`.
fn fields(
    array: &NeuralArray,
    tiles: &[Instance],
    join: impl Fn(Vec<Signal>) -> Signal,
) -> Vec<Named> {
    let joined = |port: &str| join(tiles.iter().map(|tile| tile.output(port)).collect());
    let sums = if array.emit_sums { joined("sums") } else { lit(0, 0) };
    vec![("data", joined("data")), ("sums", sums), ("last", lit(1, 1))]
}

/// Tiles in series or side by side, one vector a clock. Returns the output and `busy`.
fn fixed(
    array: &NeuralArray,
    m: &Builder,
    input: &Stream,
    live: Signal,
    tiles: &[Instance],
    advance: Signal,
) -> (Stream, Signal) {
    let series = array.topology == Topology::Series;
    let mut feed = (input.field("data"), live);
    for tile in tiles {
        tile.connect("x", feed.0).connect("live_inputs", feed.1);
        if series {
            feed = (tile.output("data"), tile.output("live"));
        }
    }
    m.comment("All stages move together.");
    let (depth, last) = if series { (array.tiles, &tiles[array.tiles - 1..]) } else { (1, tiles) };
    let valid = flag_line(m, "valid", input.valid, depth * stages(array), advance);
    let output = m.stream("result", valid.msb(), &fields(array, last, cat));
    advance.drive(!output.valid | output.ready);
    input.ready.drive(advance);
    (output, valid.split(1).1.any())
}

/// What a switch box can pass on to its tile.
struct Source {
    x: Signal,
    live: Signal,
    /// `x` belongs to the held vector.
    settled: Signal,
}

/// Tiles behind switch boxes, with one vector in flight. Returns the output and `busy`.
fn switched(
    array: &NeuralArray,
    m: &Builder,
    input: &Stream,
    live: Signal,
    tiles: &[Instance],
    settings: &mut Settings,
) -> (Stream, Signal) {
    m.comment("The vector is held, and settles through the tiles that the switches chain.");
    let (held, done) = (m.reg_reset("held", 1, 0), m.wire("done", 1));
    input.ready.drive(!held);
    held.set((held | input.valid) & !done);
    let mut sources =
        vec![Source { x: m.capture("vector", !held, input.field("data")), live, settled: held }];
    for (number, tile) in tiles.iter().enumerate() {
        let at = (LayerSetting::Source, number);
        let switch = settings.add(m, &format!("source{number}"), at, 0..=number, number);
        let pick = |part: fn(&Source) -> Signal| {
            select(switch, &sources.iter().map(part).collect::<Vec<_>>())
        };
        let (x, live, settled) = (pick(|it| it.x), pick(|it| it.live), pick(|it| it.settled));
        tile.connect("x", x).connect("live_inputs", live);
        let age = m.reg_reset(format!("settled{number}"), stages(array), 0);
        age.set(cat([settled, age]).resize(stages(array)).gate(!done));
        sources.push(Source {
            x: tile.output("data"),
            live: tile.output("live"),
            settled: age.msb(),
        });
    }
    let last = array.tiles - 1;
    let chosen = settings.add(m, "output_tile", (LayerSetting::OutputTile, 0), 0..=last, last);
    let settled: Vec<Signal> = sources[1..].iter().map(|source| source.settled).collect();
    let fields = fields(array, tiles, |ports| select(chosen, &ports));
    let output = m.stream("result", select(chosen, &settled), &fields);
    done.drive(output.fire());
    (output, held)
}

fn tile(array: &NeuralArray, m: &Builder) {
    m.about("A layer of neurons that share their inputs.");
    let (x, live_inputs) =
        (m.input("x", array.tile_inputs), m.input("live_inputs", array.tile_inputs));
    let (advance, access) = (m.input("advance", 1), Access::input(m, array.address_map()));
    let (mut settings, all) = (Settings::new(access), array.tile_neurons);
    let live = settings.add(m, "live_neurons", (LayerSetting::LiveNeurons, 0), 0..=all, all);
    let live = m.delay("live", thermometer(live, all));

    let cell_bits = array.cell_bits(array.tile_inputs);
    net!(at_bias = access.at.table.eq(Table::Biases) & is(access.at.word, 0));
    let at_cells = decode(access.at.word, cell_bits.div_ceil(WORD));
    net!(at_words = cat([at_cells.gate(access.at.table.eq(Table::Weights)), at_bias]));
    net!(writes = at_words.gate(access.start & access.write));
    net!(chosen = decode(access.at.row, all));
    let module = m.define("neuron", |m| neuron(array, m, writes.width()));
    let place = |number: usize| {
        let neuron = m.instance(format!("neuron{number}"), &module);
        neuron.connect("x", x).connect("live", live_inputs).connect("advance", advance);
        neuron.connect("writes", writes.gate(chosen.bit(number)));
        neuron.connect("word", access.data.resize(cell_bits.max(array.bias_width).min(WORD)));
        neuron
    };
    let neurons: Vec<Instance> = (0..all).map(place).collect();
    let each = |port: &str| neurons.iter().map(|neuron| neuron.output(port)).collect::<Vec<_>>();
    for (name, value) in results(array, &each("sum"), live, &[]) {
        m.output(name, value);
    }
    m.output("live", live);

    m.comment("Reading back.");
    let exists = chosen.any();
    let cells = word_of(select(access.at.row, &each("cells")).named("row_cells"), access.at.word);
    let bias = select(access.at.row, &each("bias")).named("row_bias").resize(WORD);
    let stored = cells.gate(access.at.table.eq(Table::Weights)) | bias.gate(at_bias);
    m.output("cfg_rdata", m.delay("read", settings.read | stored.gate(exists)));
}

fn neuron(array: &NeuralArray, m: &Builder, words: usize) {
    m.about("A neuron with its own weights and bias.");
    m.document(&[("writes", "stores `word` in each word of the cells, or in the bias")]);
    let cell_bits = array.cell_bits(array.tile_inputs);
    let writes = m.input("writes", words);
    let word = m.input("word", cell_bits.max(array.bias_width).min(WORD));
    let store = |number: usize| {
        let width = WORD.min(cell_bits - number * WORD);
        m.capture(format!("cells{number}"), writes.bit(number), word.resize(width))
    };
    let cells = cat((0..words - 1).map(store));
    let bias = m.capture("bias", writes.msb(), word.resize(array.bias_width));
    let adder = m.instance("majority", &majority(array, m, array.tile_inputs, stages(array)));
    adder
        .connect("x", m.input("x", array.tile_inputs))
        .connect("live", m.input("live", array.tile_inputs));
    adder.connect("cells", cells).connect("bias", bias).connect("advance", m.input("advance", 1));
    m.output("sum", adder.output("sum"));
    m.output("cells", cells);
    m.output("bias", bias);
}
