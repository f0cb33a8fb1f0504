//! A core's sequencer: fetches each layer descriptor in turn, checks it, and starts the layer.

use super::super::super::NeuralArray;
use super::super::super::registers::{ArraySetting, Field, Table};
use super::super::Settings;
use crate::blocks::config_port::{Access, WORD, is_below};
use crate::blocks::decode;
use crate::netlist::{
    Builder, Code, Collision, Signal, any, cat, clog2, count_bits, lit, mux, net, select,
};

/// The descriptor of the layer in hand.
pub(super) struct Descriptor {
    fields: Vec<Signal>,
    /// The places that a window can take down and across the padded input, at stride 1.
    pub down: Signal,
    pub across: Signal,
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

impl Sequencer {
    pub fn new(array: &NeuralArray, m: &Builder, access: Access, told: &Reports) -> Self {
        m.comment("Sequencer: a delivery wakes it, and it goes through its slots in order.");
        let mut settings = Settings::new(access);
        let layers = settings.add(
            m,
            "layers",
            (ArraySetting::Layers, 0),
            0..=ArraySetting::Layers.most(array),
            0,
        );
        let states = ["idle", "fetch", "check", "wait", "start", "run", "next"];
        let state = m.state_machine("sequencer", &states);
        let slot = m.reg("slot", count_bits(array.max_layers));
        let deliveries: Vec<Signal> = (0..array.max_layers)
            .map(|i| m.reg_reset(format!("delivered{i}"), array.cores + 1, 0))
            .collect();
        net!(slot_filled = decode(told.slot, array.max_layers));
        net!(slot_emptied = decode(slot, array.max_layers).gate(told.consumed));
        for (i, &sources) in deliveries.iter().enumerate() {
            sources.set(mux(
                told.error,
                0,
                sources.gate(!slot_emptied.bit(i)) | told.delivered.gate(slot_filled.bit(i)),
            ));
        }
        net!(has_input = cat(deliveries.iter().copied()).any());
        net!(wakes = has_input & !told.error);
        net!(has_more = slot.ne(layers) & !told.error);
        slot.set_if(state.is("idle"), 0);

        net!(begins = state.is("idle") & wakes | state.is("next") & has_more);
        let Fetch { layer, fetched, faulty, read } =
            Fetch::new(array, m, access, told.configuring, slot, begins);
        net!(used = layer[Field::Sources].any());
        net!(refused = !layers.any() | used & faulty);

        m.comment("Start when the input is complete and the destination is free.");
        let missing = layer[Field::Sources] & !select(slot, &deliveries);
        let complete = m.delay("input_complete", !missing.any());
        slot.set_if(state.is("check") & !used | state.is("run") & told.finished, slot + 1);
        m.when(state.is("idle"), || state.go_if(wakes, "fetch"));
        m.when(state.is("next"), || {
            state.go("idle");
            state.go_if(has_more, "fetch");
        });
        m.when(state.is("fetch"), || state.go_if(fetched, "check"));
        m.when(state.is("check"), || {
            state.go("next");
            state.go_if(used, "wait");
            state.go_if(refused, "idle");
        });
        m.when(state.is("wait"), || {
            state.go_if(complete & told.free, "start");
            state.go_if(told.error, "idle");
        });
        m.when(state.is("start"), || state.go("run"));
        m.when(state.is("run"), || state.go_if(told.finished, "next"));
        let by_source =
            (0..=array.cores).flat_map(|source| deliveries.iter().map(move |d| d.bit(source)));
        Self {
            layer,
            start: state.is("start"),
            deliveries: cat(by_source),
            illegal: state.is("check") & refused,
            busy: has_input | !state.is("idle"),
            read: settings.read | read,
        }
    }
}

/// The descriptor memory, and the reading of one descriptor from it.
struct Fetch {
    layer: Descriptor,
    /// Its last word arrives.
    fetched: Signal,
    /// From the clock after that, it is illegal.
    faulty: Signal,
    /// The word of an access.
    read: Signal,
}

impl Fetch {
    /// Reads from the clock after `begin`.
    fn new(
        array: &NeuralArray,
        m: &Builder,
        access: Access,
        configuring: Signal,
        slot: Signal,
        begin: Signal,
    ) -> Self {
        m.comment("Descriptor memory, read one word a clock. Each field is checked as it passes.");
        let (word_bits, slot_bits) = (clog2(Field::WORDS), clog2(array.max_layers));
        let ram =
            m.memory("descriptors", WORD, array.max_layers << word_bits, Collision::Undefined);
        let at = access.at;
        let exists = is_below(at.row, array.max_layers) & is_below(at.word, Field::WORDS);
        net!(at_descriptor = at.table.eq(Table::Descriptors) & exists);
        let accessed = cat([at.word.resize(word_bits), at.row.resize(slot_bits)]);
        ram.write(access.start & access.write & at_descriptor, accessed, access.data);
        let number = m.reg("descriptor_word", word_bits);
        number.set(mux(begin, 0, number + 1));
        let address = mux(configuring, accessed, cat([number, slot.resize(slot_bits)]));
        let word = m.delay("descriptor", ram.read(m, "descriptor_ram", lit(1, 1), address));
        let arrivals = m.reg_reset("arrivals", Field::WORDS + 2, 0);
        arrivals.set(cat([begin, arrivals]).resize(arrivals.width()));

        let (mut fields, mut faults) = (Vec::new(), Vec::new());
        for (index, &field) in Field::ALL.iter().enumerate() {
            let (arrives, value) =
                (arrivals.bit(2 + index / 2), word.chunks(Field::BITS)[index % 2]);
            let ((least, most), (low, high)) = (field.range(array), value.split(field.bits(array)));
            fields.push(m.capture(field.name(), arrives, low));
            faults.push(arrives & (high.any() | low.lt(least) | low.gt(most)));
        }
        let span = |name: &str, size: Field, kernel: Field| {
            let [size, kernel, padding] =
                [size, kernel, Field::Padding].map(|f| fields[f as usize]);
            let padded =
                m.delay(format!("padded_{name}"), size.add_wide(cat([lit(1, 0), padding])));
            let (slack, short) = padded.sub_wide(kernel).split(padded.width());
            (m.delay(format!("{name}_span"), slack + 1), m.delay(format!("{name}_short"), short))
        };
        let (down, too_low) = span("height", Field::Height, Field::KernelHeight);
        let (across, too_narrow) = span("width", Field::Width, Field::KernelWidth);
        let faulty = m.reg("out_of_range", 1);
        // Other words were perhaps never written. An enable keeps their X out of a mapped netlist.
        faulty.set_if(arrivals.split(2).1.any().named("field_arrives"), faulty | any(faults));
        faulty.set_if(begin, 0);
        let layer = Descriptor { fields, down, across };
        Self {
            layer,
            fetched: arrivals.msb(),
            faulty: faulty | too_low | too_narrow,
            read: word.gate(at_descriptor),
        }
    }
}
