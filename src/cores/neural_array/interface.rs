//! The address map as software sees it.

use super::registers::{ArraySetting, Field, LayerSetting, Setting, Table};
use super::{Arch, NeuralArray, Topology};
use crate::blocks::config_port::WORD;
use crate::design::Interface;
use crate::design::interface::{Named, Register};
use crate::netlist::{Code, count_bits};

impl NeuralArray {
    /// The `cfg_addr` of a word in a row of a unit's table, or `None` if a part is too large for the map.
    /// The row of a setting is its [`ArraySetting`] or [`LayerSetting`].
    pub fn address(&self, unit: usize, table: Table, row: usize, word: usize) -> Option<u32> {
        let map = self.address_map();
        let is_inside = unit < map.0.unit && row < map.0.row && word < map.0.word;
        let is_inside = is_inside && self.tables().contains(&table);
        is_inside.then(|| map.join(table.at(unit, row, word)))
    }
}

pub(super) fn of(array: &NeuralArray) -> Interface {
    let tables = array.tables().iter().copied().map(Named::of);
    let interface = Interface::default().values("the table in cfg_addr", tables);
    let units = (0..array.address_map().0.unit).map(|number| Unit { array, number });
    match array.arch {
        Arch::PeArray => interface
            .values(
                "a descriptor's 16-bit fields, from the lowest",
                Field::built(array).into_iter().map(Named::of),
            )
            .registers(units.flat_map(Unit::core)),
        Arch::Parallel => interface.registers(units.flat_map(Unit::tile)),
        Arch::SerialPair => interface.registers(units.flat_map(Unit::serial_layer)),
        Arch::Dataflow => interface.registers(units.flat_map(Unit::dataflow_layer)),
    }
}

/// Lists the registers of one unit.
#[derive(Clone, Copy)]
struct Unit<'a> {
    array: &'a NeuralArray,
    number: usize,
}

impl Unit<'_> {
    fn name(self, of: impl Code) -> String {
        let kind = match self.array.arch {
            Arch::PeArray => "core",
            Arch::Parallel => "tile",
            Arch::SerialPair | Arch::Dataflow => "layer",
        };
        format!("{kind}{}_{}", self.number, of.name())
    }

    fn setting(self, setting: impl Setting, most: usize) -> Register {
        let address = self.array.address_map().join(setting.address(self.number));
        Register::new(self.name(setting), address, count_bits(most), setting.about())
    }

    fn table(self, table: Table, rows: usize, bits: usize, about: impl Into<String>) -> Register {
        let [first, second] =
            [0, 1].map(|row| self.array.address_map().join(table.at(self.number, row, 0)));
        Register::new(self.name(table), first, bits, about).table(rows, second - first)
    }

    fn biases(self, rows: usize) -> Register {
        self.table(Table::Biases, rows, self.array.bias_width, Table::Biases.about())
    }

    fn core(self) -> Vec<Register> {
        let array = self.array;
        let own =
            ArraySetting::ALL.iter().filter(|&&it| self.number == 0 || it == ArraySetting::Layers);
        let (pitch, cells) = (array.column_words(), array.cell_bits(array.rows));
        let about = format!(
            "A step in each row. Column c has {cells} bits from word {pitch} * c on: the signs, \
             and then any connect bits."
        );
        let tables = [
            self.table(
                Table::Weights,
                array.weight_depth,
                (array.cols - 1) * pitch * WORD + cells,
                about,
            ),
            self.biases(array.bias_depth),
            self.table(
                Table::Descriptors,
                array.max_layers,
                array.descriptor_words() * WORD,
                "A layer's descriptor in each row.",
            ),
        ];
        let thresholds = (array.threshold_rows() > 0).then(|| {
            let about = format!(
                "For each column a signed {}-bit threshold, and above it a bit that inverts the \
                 activation. Row {} * g + n is node n of group g: node \
                 1 is the middle threshold, and node n has 2n below it and 2n + 1 above.",
                array.sum_bits(),
                1 << array.act_bits
            );
            let bits = (array.cols - 1) * WORD + array.sum_bits() + 1;
            self.table(Table::Thresholds, array.threshold_rows(), bits, about)
        });
        let settings = own.map(|&setting| self.setting(setting, setting.most(array)));
        settings.chain(tables).chain(thresholds).collect()
    }

    fn dataflow_layer(self) -> Vec<Register> {
        let (array, fold) = (self.array, self.array.folds()[self.number]);
        let (pitch, cells) = (array.column_words(), array.cell_bits(array.rows));
        let weights = format!(
            "The live steps of each group in turn. Element e has {cells} bits from word {pitch} * \
             e on: the signs, and then any connect bits. Without those, an unused sign is 1."
        );
        let biases = "A group in each row, and a word for each element: the neuron's bias, less \
                      the number of its connected weights.";
        let others = (fold.elements - 1) * WORD;
        vec![
            self.setting(LayerSetting::LiveInputs, fold.inputs),
            self.setting(LayerSetting::LiveNeurons, fold.neurons),
            self.table(Table::Weights, fold.steps * fold.groups, others * pitch + cells, weights),
            self.table(
                Table::Biases,
                fold.groups,
                others + array.sum_bits_for(fold.inputs),
                biases,
            ),
        ]
    }

    fn tile(self) -> Vec<Register> {
        let array = self.array;
        let (is_first, is_switched) = (self.number == 0, array.topology == Topology::Switched);
        let settings = [
            (is_first, LayerSetting::LiveInputs, array.tile_inputs),
            (true, LayerSetting::LiveNeurons, array.tile_neurons),
            (is_switched, LayerSetting::Source, self.number),
            (is_switched && is_first, LayerSetting::OutputTile, array.tiles - 1),
        ];
        let about = "A neuron in each row: the signs, and then any connect bits.";
        let tables = [
            self.table(
                Table::Weights,
                array.tile_neurons,
                array.cell_bits(array.tile_inputs),
                about,
            ),
            self.biases(array.tile_neurons),
        ];
        let own = settings.into_iter().filter(|&(is_built, ..)| is_built);
        own.map(|(_, setting, most)| self.setting(setting, most)).chain(tables).collect()
    }

    fn serial_layer(self) -> Vec<Register> {
        let (array, layer) = (self.array, self.array.serial_layers()[self.number]);
        let (steps, step) =
            if layer.serial_in { (layer.inputs, "An input") } else { (layer.neurons, "A neuron") };
        let (rows, bits, layout) = match array.interleaved() {
            true => {
                (2 * steps, array.pair_hidden, "two rows: the connect bits, and then the signs")
            }
            false => (
                steps,
                array.cell_bits(array.pair_hidden),
                "row: the signs, and then any connect bits",
            ),
        };
        vec![
            self.setting(LayerSetting::LiveInputs, layer.inputs),
            self.setting(LayerSetting::LiveNeurons, layer.neurons),
            self.table(Table::Weights, rows, bits, format!("{step} in each {layout}.")),
            self.biases(layer.neurons),
        ]
    }
}
