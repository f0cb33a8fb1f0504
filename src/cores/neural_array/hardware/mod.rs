//! What the architectures share: their ports, their registers and the neuron's sum.

mod dataflow;
mod parallel;
mod pe_array;
mod serial_pair;

use super::registers::{Setting, Table};
use super::{Arch, NeuralArray};
use crate::blocks::config_port::{Access, ConfigPort, WORD, is};
use crate::blocks::popcount;
use crate::netlist::{Builder, Module, Signal, Stream, cat, count_bits, lit, net};

/// Clocks from the start of an access until its word is ready.
const ACCESS_CLOCKS: usize = 3;

/// A field of a stream.
type Named = (&'static str, Signal);

/// What an architecture gives back to the ports.
struct Engine {
    output: Stream,
    /// A vector is partly taken, so the input must stay open.
    mid_vector: Signal,
    /// A vector is anywhere inside.
    busy: Signal,
    /// The addressed word, up to two clocks after the access starts.
    read: Signal,
}

pub(super) fn build(array: &NeuralArray, m: &Builder) {
    m.about("an inference engine for binary and ternary neural networks.");
    let planes = match array.input_bits {
        1 => "",
        _ => ". Of wider inputs, one bit of each: a pixel's highest first",
    };
    m.document(&[
        (
            "in_data",
            &format!("activations, the lowest index in bit 0; 1 is +1 and 0 is -1{planes}"),
        ),
        ("out_data", "1 for each sum that is 0 or more; unused bits are 0"),
        ("out_sums", &format!("a signed {}-bit sum for each bit of `out_data`", array.sum_bits())),
        ("out_count", "the bits of `out_data` that are in use"),
        ("out_last", "1 on a vector's last beat"),
        ("busy", "a vector or an access is under way"),
        ("error", "a descriptor was illegal; holds until `clear_error` is written"),
    ]);
    let input = m.input_stream("in", &[("data", array.in_bits())]);
    let (idle, open) = (m.wire("idle", 1), m.wire("input_open", 1));
    let port = ConfigPort::new(m, array.address_map(), idle, lit(1, 1));
    let vectors = m.stream("vector", input.valid & open, &[("data", input.field("data"))]);
    let engine = match array.arch {
        Arch::PeArray => pe_array::build(array, m, &vectors, &port),
        Arch::Parallel => parallel::build(array, m, &vectors, port.access),
        Arch::SerialPair => serial_pair::build(array, m, &vectors, &port),
        Arch::Dataflow => dataflow::build(array, m, &vectors, &port),
    };

    m.comment("An access waits for the vectors inside, and goes before the next one.");
    idle.drive(!engine.busy);
    open.drive(engine.mid_vector | !(port.offered | port.pending));
    input.ready.drive(vectors.ready & open);
    port.answer_after(m, ACCESS_CLOCKS, m.delay("read_word", engine.read));
    m.output_stream("out", &engine.output);
    m.output("busy", engine.busy | port.pending);
}

/// A unit's registers.
struct Settings {
    access: Access,
    /// The addressed one, or 0.
    read: Signal,
}

impl Settings {
    fn new(access: Access) -> Self {
        Self { access, read: lit(WORD, 0) }
    }

    /// 1 while the access names `setting` of `unit`. Within a unit's module, that is unit 0.
    fn names(&self, setting: impl Setting, unit: usize) -> Signal {
        let at = self.access.at;
        is(at.unit, unit) & at.table.eq(Table::Settings) & at.row.eq(setting) & is(at.word, 0)
    }

    /// A register that ignores values outside `range`.
    fn add(
        &mut self,
        m: &Builder,
        name: &str,
        (setting, unit): (impl Setting, usize),
        range: std::ops::RangeInclusive<usize>,
        reset: usize,
    ) -> Signal {
        let value = m.reg_reset(name, count_bits(*range.end()), reset);
        let named = self.names(setting, unit).named(format!("at_{name}"));
        let (low, high) = self.access.data.split(value.width());
        let legal = !high.any() & low.ge(*range.start()) & low.le(*range.end());
        value.set_if(self.access.start & self.access.write & named & legal, low);
        self.read |= value.resize(WORD).gate(named);
        value
    }
}

/// Splits stored cells into the weights' signs and a mask of those that are connected.
fn signs_and_mask(array: &NeuralArray, cells: Signal) -> (Signal, Signal) {
    match array.ternary {
        true => cells.split(cells.width() / 2),
        false => (cells, !lit(cells.width(), 0)),
    }
}

/// The signed sum of the products: +1 for each `live` input that agrees, -1 for each other one.
fn votes(m: &Builder, agree: Signal, live: Signal) -> Signal {
    net!(agreeing = popcount(m, "agreeing", agree & live));
    net!(voters = popcount(m, "voters", live));
    let width = count_bits(live.width()) + 1;
    (cat([lit(1, 0), agreeing]).resize(width) - voters.resize(width)).signed().named("votes")
}

/// A neuron that sees all its `inputs` at once, cut into `stages`.
fn majority(array: &NeuralArray, m: &Builder, inputs: usize, stages: usize) -> Module {
    let datapath = m.define("majority", |m| {
        m.about("A neuron's sum: XNOR each live input with its weight, count, and add the bias.");
        let (x, live) = (m.input("x", inputs), m.input("live", inputs));
        let (signs, connected) = signs_and_mask(array, m.input("cells", array.cell_bits(inputs)));
        let votes = votes(m, (!(x ^ signs)).named("agree"), (live & connected).named("voting"));
        let (bias, width) =
            (m.input("bias", array.bias_width).signed(), array.sum_bits_for(inputs));
        m.output("sum", votes.resize(width) + bias.resize(width));
    });
    m.pipelined(&datapath, stages)
}

/// The fields `data` and `sums` for some neurons' sums, and then `more`. Those outside `live` give 0.
fn results(array: &NeuralArray, sums: &[Signal], live: Signal, more: &[Named]) -> Vec<Named> {
    let data = cat(sums.iter().map(|sum| !sum.msb())) & live;
    let shown = sums.iter().zip(live.bits()).filter(|_| array.emit_sums);
    let sums = cat(shown.map(|(sum, live)| sum.unsigned().gate(live)));
    [&[("data", data), ("sums", sums)], more].concat()
}

/// One-bit `flag` after 0 to `clocks` clocks on which `advance` is 1. Reset clears the line.
fn flag_line(m: &Builder, name: &str, flag: Signal, clocks: usize, advance: Signal) -> Signal {
    let line = m.reg_reset(name, clocks, 0);
    line.set_if(advance, cat([flag, line]).resize(clocks));
    cat([flag, line])
}
