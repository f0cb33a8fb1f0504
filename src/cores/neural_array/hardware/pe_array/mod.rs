//! The PE array: cores on a bus, with the input's DMA and the output's merger.
//!
//! A layer's input buffer is a *slot*. Each core notes which sources have delivered to each of its
//! slots: a layer starts when all its sources have, and its own last delivery has been used up.

mod column;
mod core;
mod packer;
mod pool;
mod quantiser;
mod sequencer;
mod walker;

use super::super::NeuralArray;
use super::super::registers::{ArraySetting, Field};
use super::{Engine, Settings};
use crate::blocks::config_port::ConfigPort;
use crate::blocks::{decode, granted, round_robin};
use crate::netlist::{Builder, Code, Instance, Signal, Stream, any, cat, index_bits, lit, net};

/// The fields of a word on the bus. `mask` says which bits to write, and `done` ends a delivery.
fn bus_fields(array: &NeuralArray) -> [(&'static str, usize); 6] {
    [
        ("cores", array.cores),
        ("slot", Field::DestSlot.bits(array)),
        ("address", index_bits(array.act_depth)),
        ("data", array.rows),
        ("mask", array.rows),
        ("done", 1),
    ]
}

pub(super) fn build(array: &NeuralArray, m: &Builder, input: &Stream, port: &ConfigPort) -> Engine {
    let mut settings = Settings::new(port.access);
    let error = m.reg_reset("error", 1, 0);
    let module = m.define("core", |m| core::build(array, m));
    let place = |number: usize| {
        let core = m.instance(format!("core{number}"), &module);
        port.access.connect(&core, number);
        core.connect("configuring", port.pending).connect("error", error);
        core
    };
    let cores: Vec<Instance> = (0..array.cores).map(place).collect();
    let each = |port: &str| cores.iter().map(|core| core.output(port)).collect::<Vec<_>>();

    m.comment("A destination is free once its cores have used up this source's last delivery.");
    let free = |source: usize, mask: Signal, slot: Signal| {
        let full = |deliveries: Signal| deliveries.chunks(array.max_layers)[source].bit_at(slot);
        let full = cat(each("deliveries").into_iter().map(full));
        m.delay(format!("source{source}_free"), !(full & mask).any())
    };
    let mut sources = Vec::new();
    for (number, core) in cores.iter().enumerate() {
        core.connect("free", free(number, core.output("dest_cores"), core.output("dest_slot")));
        sources.push(core.stream(m, "send"));
    }
    let (words, mid_vector) =
        dma(array, m, input, &mut settings, error, |c, s| free(array.cores, c, s));
    sources.push(words);
    let on_bus = bus(array, m, &sources, &cores);
    let output = merge(array, m, &cores, error);

    m.comment("An illegal descriptor stops everything until the error is cleared.");
    net!(at_error = settings.names(ArraySetting::ClearError, 0));
    error.set_if(port.access.start & port.access.write & at_error, 0);
    error.set_if(any(each("illegal")), 1);
    m.output("error", error);
    let read = granted(decode(port.access.at.unit, array.cores), &each("cfg_rdata"));
    let read = read | settings.read | (error & at_error).resize(read.width());
    let busy = mid_vector | on_bus | any(each("busy")) | output.valid;
    Engine { output, mid_vector, busy, read }
}

/// Turns the input into words for the bus. Also returns whether a vector is partly sent.
fn dma(
    array: &NeuralArray,
    m: &Builder,
    input: &Stream,
    settings: &mut Settings,
    error: Signal,
    free: impl Fn(Signal, Signal) -> Signal,
) -> (Stream, Signal) {
    m.comment("Input DMA. With `input_words` at 0, as after reset, nothing is taken.");
    let mut add = |setting: ArraySetting| {
        settings.add(m, &setting.name(), (setting, 0), 0..=setting.most(array), 0)
    };
    let (words, cores) = (add(ArraySetting::InputWords), add(ArraySetting::InputCores));
    let (slot, address) = (add(ArraySetting::InputSlot), add(ArraySetting::InputAddress));
    let sent = m.reg_reset("words_sent", address.width(), 0);
    net!(vector_done = sent.eq(m.delay("last_word", (words - 1).resize(sent.width()))));
    // `free` shows a delivery three clocks after its last word.
    let landing = m.reg_reset("landing", 2, 0);
    net!(dma_open = words.any() & free(cores, slot) & !landing.any() & !error);
    let values =
        [cores, slot, address + sent, input.field("data"), !lit(array.rows, 0), vector_done];
    let fields: Vec<_> = bus_fields(array).into_iter().map(|(name, _)| name).zip(values).collect();
    let stream = m.stream("dma", input.valid & dma_open, &fields);
    input.ready.drive(stream.ready);
    sent.set_if(stream.ready, (sent + 1).gate(!vector_done));
    sent.set_if(error, 0);
    landing.set(cat([stream.ready & vector_done, landing.bit(0)]));
    (stream, sent.any())
}

/// Carries one word a clock from `sources` to the cores. Returns whether it holds one.
fn bus(array: &NeuralArray, m: &Builder, sources: &[Stream], cores: &[Instance]) -> Signal {
    m.comment("Bus: the sources take turns, and a word may go to several cores.");
    let grant = round_robin(m, "bus", cat(sources.iter().map(|source| source.valid)), lit(1, 1));
    for (source, granted) in sources.iter().zip(grant.bits()) {
        source.ready.drive(granted);
    }
    let winner = |name| granted(grant, &sources.iter().map(|s| s.field(name)).collect::<Vec<_>>());
    let (to, from) = (m.reg_reset("bus_cores", array.cores, 0), m.delay("bus_source", grant));
    to.set(winner("cores"));
    for &(name, _) in &bus_fields(array)[1..] {
        let port = format!("bus_{name}");
        let value = m.delay(&port, winner(name));
        for core in cores {
            core.connect(&port, value);
        }
    }
    for (core, addressed) in cores.iter().zip(to.bits()) {
        core.connect("bus_valid", addressed).connect("bus_source", from);
    }
    to.any()
}

/// The cores' results for the output stream, each pixel's slices in channel order.
fn merge(array: &NeuralArray, m: &Builder, cores: &[Instance], error: Signal) -> Stream {
    m.comment("Output: it is the turn of the core whose slice starts at the next channel.");
    let channel = m.reg_reset("output_channel", Field::FirstChannel.bits(array), 0);
    let slices: Vec<Stream> = cores.iter().map(|core| core.stream(m, "out")).collect();
    let due = cat(slices.iter().map(|slice| slice.valid & slice.field("first").eq(channel)));
    net!(output_turn = due.gate(!error));
    let field =
        |name| granted(output_turn, &slices.iter().map(|s| s.field(name)).collect::<Vec<_>>());
    let last = field("ends_layer") & !field("next").any();
    let [data, sums, count] = ["data", "sums", "count"].map(|name| (name, field(name)));
    let merged = m.stream("merged", output_turn.any(), &[data, sums, count, ("last", last)]);
    for (slice, turn) in slices.iter().zip(output_turn.bits()) {
        slice.ready.drive((turn & merged.ready) | error);
    }
    channel.set_if(merged.fire() & field("ends_pixel"), field("next"));
    channel.set_if(error, 0);
    merged.register(m, "output")
}
