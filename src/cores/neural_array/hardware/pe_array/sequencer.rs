//! A core's sequencer: fetches each layer descriptor in turn, checks it, and starts the layer.

use super::super::super::NeuralArray;
use super::super::super::registers::{DESCRIPTORS, Field, Setting};
use super::super::Settings;
use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::blocks::decode;
use crate::netlist::{Builder, Collision, Signal, any, cat, clog2, count_bits, lit, mux, select};

/// The descriptor of the layer in hand.
pub(super) struct Descriptor {
    fields: Vec<Signal>,
    /// The places that a window can take down and across the padded input, at stride 1.
    pub spans: [Signal; 2],
}

impl std::ops::Index<Field> for Descriptor {
    type Output = Signal;

    fn index(&self, field: Field) -> &Signal {
        &self.fields[field as usize]
    }
}

pub(super) struct Reports {
    /// The sources, one-hot, that complete a delivery to `slot` on this clock.
    pub delivered: Signal,
    pub slot: Signal,
    /// The layer's destination is free.
    pub free: Signal,
    /// The layer has read all of its input, and then has sent all of its output.
    pub consumed: Signal,
    pub finished: Signal,
    pub error: Signal,
    pub configuring: Signal,
}

pub(super) struct Sequencer {
    pub layer: Descriptor,
    pub start: Signal,
    /// For each source, a bit for each slot that it has delivered to.
    pub deliveries: Signal,
    pub illegal: Signal,
    pub busy: Signal,
    pub read: Signal,
}

pub(super) fn describe(m: &Builder, p: &NeuralArray, access: Access, told: &Reports) -> Sequencer {
    m.comment("Sequencer: a delivery wakes it, and it goes through its slots in order.");
    let mut settings = Settings::new(access);
    let layers = settings.add(m, "layers", (Setting::Layers, 0), 0..=p.max_layers, 0);
    let states = ["rest", "fetch", "check", "wait", "start", "run", "next"];
    let state = m.state_machine("sequencer", &states);
    let slot = m.reg("slot", count_bits(p.max_layers));
    let deliveries: Vec<Signal> =
        (0..p.max_layers).map(|i| m.reg_reset(format!("delivered{i}"), p.cores + 1, 0)).collect();
    let to = decode(told.slot, p.max_layers).named("slot_filled");
    let from = decode(slot, p.max_layers).gate(told.consumed).named("slot_emptied");
    for (i, &sources) in deliveries.iter().enumerate() {
        sources.set(mux(
            told.error,
            0,
            sources.gate(!from.bit(i)) | told.delivered.gate(to.bit(i)),
        ));
    }
    let awake = cat(deliveries.iter().copied()).any().named("has_input");
    let begins = (state.is("rest") & awake & !told.error).named("wakes");
    slot.set_if(state.is("rest"), 0);
    let more = (state.is("next") & slot.ne(layers) & !told.error).named("has_more");
    state.go_if(state.is("next"), "rest");
    state.go_if(begins | more, "fetch");

    let (layer, fetched, faulty, read) = fetch(m, p, access, told.configuring, slot, begins | more);
    state.go_if(fetched, "check");
    let used = layer[Field::Sources].any();
    let illegal = state.is("check") & (!layers.any() | (used & faulty));
    let skips = state.is("check") & !used;
    state.go_if(state.is("check"), "wait");

    m.comment("Start when the input is complete and the destination is free.");
    let missing = layer[Field::Sources] & !select(slot, &deliveries);
    let complete = m.delay("input_complete", !missing.any());
    state.go_if(state.is("wait") & complete & told.free, "start");
    state.go_if(state.is("start"), "run");
    m.when(skips | (state.is("run") & told.finished), || {
        slot.set(slot + 1);
        state.go("next");
    });
    state.go_if(illegal | (state.is("wait") & told.error), "rest");
    let by_source = (0..=p.cores).flat_map(|source| deliveries.iter().map(move |d| d.bit(source)));
    Sequencer {
        layer,
        start: state.is("start"),
        deliveries: cat(by_source),
        illegal,
        busy: awake | !state.is("rest"),
        read: settings.read | read,
    }
}

/// Reads a descriptor from the clock after `begin`. Returns it, its last clock, whether it is
/// illegal (from the clock after that), and the word of an access.
fn fetch(
    m: &Builder,
    p: &NeuralArray,
    access: Access,
    configuring: Signal,
    slot: Signal,
    begin: Signal,
) -> (Descriptor, Signal, Signal, Signal) {
    m.comment("Descriptor memory, read one word a clock. Each field is checked as it passes.");
    let (word_bits, slot_bits) = (clog2(Field::WORDS), clog2(p.max_layers));
    let ram = m.memory("descriptors", WORD, p.max_layers << word_bits, Collision::Undefined);
    let at = access.at;
    let exists = is_below(at.row, p.max_layers) & is_below(at.word, Field::WORDS);
    let here = (is(at.table, DESCRIPTORS) & exists).named("at_descriptor");
    let accessed = cat([at.word.resize(word_bits), at.row.resize(slot_bits)]);
    ram.write(access.start & access.write & here, accessed, access.data);
    let number = m.reg("descriptor_word", word_bits);
    number.set(mux(begin, 0, number + 1));
    let address = mux(configuring, accessed, cat([number, slot.resize(slot_bits)]));
    let word = m.delay("descriptor", ram.read(m, "descriptor_ram", lit(1, 1), address));
    let arrivals = m.reg_reset("arrivals", Field::WORDS + 2, 0);
    arrivals.set(cat([begin, arrivals]).resize(arrivals.width()));

    let (mut fields, mut faults) = (Vec::new(), Vec::new());
    for (index, (field, name)) in Field::NAMED.into_iter().enumerate() {
        let (arrives, value) = (arrivals.bit(2 + index / 2), word.chunks(Field::BITS)[index % 2]);
        let ((least, most), (low, high)) = (field.range(p), value.split(field.width(p)));
        fields.push(m.capture(name, arrives, low));
        faults.push(arrives & (high.any() | low.lt(least) | low.gt(most)));
    }
    let span = |name: &str, size: Field, kernel: Field| {
        let [size, kernel, padding] = [size, kernel, Field::Padding].map(|f| fields[f as usize]);
        let padded = m.delay(format!("padded_{name}"), size.add_wide(cat([lit(1, 0), padding])));
        let (room, short) = padded.sub_wide(kernel).split(padded.width());
        (m.delay(format!("{name}_span"), room + 1), m.delay(format!("{name}_short"), short))
    };
    let (down, too_low) = span("height", Field::Height, Field::KernelHeight);
    let (across, too_narrow) = span("width", Field::Width, Field::KernelWidth);
    let faulty = m.reg("out_of_range", 1);
    // Other words were perhaps never written. An enable keeps their X out of a mapped netlist.
    faulty.set_if(arrivals.split(2).1.any().named("field_arrives"), faulty | any(faults));
    faulty.set_if(begin, 0);
    let layer = Descriptor { fields, spans: [down, across] };
    (layer, arrivals.msb(), faulty | too_low | too_narrow, word.gate(here))
}
