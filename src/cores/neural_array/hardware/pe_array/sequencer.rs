//! A core's sequencer: fetches and checks each descriptor while the layer before it runs, and starts
//! its layer.

use std::collections::BTreeMap;

use super::super::super::NeuralArray;
use super::super::super::registers::{ArraySetting, Field, Table};
use super::super::Settings;
use crate::blocks::config_port::{Access, WORD, is_below};
use crate::blocks::decode;
use crate::netlist::{
    Builder, Code, Collision, Signal, any, cat, clog2, count_bits, index_bits, lit, mux, net,
    select,
};

/// A layer's descriptor.
pub(super) struct Descriptor {
    fields: BTreeMap<Field, Signal>,
    /// The places that a window can take down and across the padded input, at stride 1. A
    /// descriptor that has the output's size has none.
    pub spans: Option<[Signal; 2]>,
}

impl Descriptor {
    pub fn get(&self, field: Field) -> Option<Signal> {
        self.fields.get(&field).copied()
    }

    /// A copy, made on clocks where `load` is 1.
    fn held(&self, m: &Builder, load: Signal) -> Self {
        let field = |(&field, &value): (&Field, _)| (field, m.capture(field.name(), load, value));
        let spans = |[down, across]: [Signal; 2]| {
            [m.capture("height_span", load, down), m.capture("width_span", load, across)]
        };
        Self { fields: self.fields.iter().map(field).collect(), spans: self.spans.map(spans) }
    }
}

impl std::ops::Index<Field> for Descriptor {
    type Output = Signal;

    fn index(&self, field: Field) -> &Signal {
        &self.fields[&field]
    }
}

pub(super) struct Reports {
    /// The sources, one-hot, that complete a delivery to `slot` on this clock.
    pub delivered: Signal,
    pub slot: Signal,
    /// The next layer's destination is free.
    pub free: Signal,
    /// The layer has read all of its input, and then has sent all of its output.
    pub consumed: Signal,
    pub finished: Signal,
    pub error: Signal,
    pub configuring: Signal,
}

pub(super) struct Sequencer {
    pub layer: Descriptor,
    /// The layer that is to start next.
    pub next: Descriptor,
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
        let states = ["idle", "fetch", "check", "wait", "next"];
        let state = m.state_machine("sequencer", &states);
        let slot = m.reg("slot", count_bits(array.max_layers));
        let deliveries: Vec<Signal> = (0..array.max_layers)
            .map(|i| m.reg_reset(format!("delivered{i}"), array.cores + 1, 0))
            .collect();
        net!(slot_filled = decode(told.slot, array.max_layers));
        let load = m.wire("load", 1);
        let running_slot =
            m.capture("running_slot", load, slot.resize(index_bits(array.max_layers)));
        net!(slot_emptied = decode(running_slot, array.max_layers).gate(told.consumed));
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
        let Fetch { layer: next, fetched, faulty, read } = m.submodule(
            "descriptors",
            "holds the layers' descriptors, and reads and checks the next.",
            || m.scope("next", || Fetch::new(array, m, access, told.configuring, slot, begins)),
        );
        net!(used = next[Field::Sources].any());
        net!(refused = !layers.any() | used & faulty);

        m.comment("Start when the core is free, the input complete and the destination free.");
        let missing = next[Field::Sources] & !select(slot, &deliveries);
        let complete = m.delay("input_complete", !missing.any());
        let [running, start] = ["running", "start"].map(|name| m.reg_reset(name, 1, 0));
        // `free` shows the last layer's delivery three clocks after its last word.
        let landing = m.reg_reset("landing", 2, 0);
        landing.set(cat([told.finished, landing.bit(0)]));
        running.set(load | running & !landing.msb());
        load.drive(state.is("wait") & complete & told.free & !running & !told.error);
        start.set(load);
        let layer = next.held(m, load);
        slot.set_if(state.is("check") & !used | load, slot + 1);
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
            state.go_if(load, "next");
            state.go_if(told.error, "idle");
        });
        // The descriptor of the next vector's first layer is fetched early, and may be rewritten.
        state.go_if(told.configuring, "idle");
        let by_source =
            (0..=array.cores).flat_map(|source| deliveries.iter().map(move |d| d.bit(source)));
        Self {
            layer,
            next,
            start,
            deliveries: cat(by_source),
            illegal: state.is("check") & refused,
            busy: has_input | running,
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
        let words = array.descriptor_words();
        let (word_bits, slot_bits) = (clog2(words), clog2(array.max_layers));
        let ram =
            m.memory("descriptors", WORD, array.max_layers << word_bits, Collision::Undefined);
        let at = access.at;
        let exists = is_below(at.row, array.max_layers) & is_below(at.word, words);
        net!(at_descriptor = at.table.eq(Table::Descriptors) & exists);
        let accessed = cat([at.word.resize(word_bits), at.row.resize(slot_bits)]);
        ram.write(access.start & access.write & at_descriptor, accessed, access.data);
        let number = m.reg("descriptor_word", word_bits);
        number.set(mux(begin, 0, number + 1));
        let address = mux(configuring, accessed, cat([number, slot.resize(slot_bits)]));
        let word = m.delay("descriptor", ram.read(m, "descriptor_ram", lit(1, 1), address));
        let arrivals = m.reg_reset("arrivals", words + 2, 0);
        arrivals.set(cat([begin, arrivals]).resize(arrivals.width()));
        arrivals.set_if(configuring, 0);

        let (mut fields, mut faults) = (BTreeMap::new(), Vec::new());
        for field in Field::built(array) {
            let index = field as usize;
            let (arrives, value) =
                (arrivals.bit(2 + index / 2), word.chunks(Field::BITS)[index % 2]);
            let ((least, most), (low, high)) = (field.range(array), value.split(field.bits(array)));
            fields.insert(field, m.capture(field.name(), arrives, low));
            faults.push(arrives & (high.any() | low.lt(least) | low.gt(most)));
        }
        let span = |name: &str, size: Field, kernel: Field| {
            let [size, kernel, padding] = [size, kernel, Field::Padding].map(|f| fields[&f]);
            let padded =
                m.delay(format!("padded_{name}"), size.add_wide(cat([lit(1, 0), padding])));
            let (slack, short) = padded.sub_wide(kernel).split(padded.width());
            (m.delay(format!("{name}_span"), slack + 1), m.delay(format!("{name}_short"), short))
        };
        let spans = (!Field::OutHeight.is_built(array)).then(|| {
            let down = span("height", Field::Height, Field::KernelHeight);
            [down, span("width", Field::Width, Field::KernelWidth)]
        });
        let too_small = any(spans.iter().flatten().map(|&(_, short)| short));
        let faulty = m.reg("out_of_range", 1);
        // Other words were perhaps never written. An enable keeps their X out of a mapped netlist.
        faulty.set_if(arrivals.split(2).1.any().named("field_arrives"), faulty | any(faults));
        faulty.set_if(begin, 0);
        let layer = Descriptor { fields, spans: spans.map(|spans| spans.map(|(span, _)| span)) };
        Self {
            layer,
            fetched: arrivals.msb(),
            faulty: faulty | too_small,
            read: word.gate(at_descriptor),
        }
    }
}
