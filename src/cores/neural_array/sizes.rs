//! The sizes that follow from the keys.

use super::registers::{ArraySetting, Field, Table};
use super::{Arch, MaskTiming, NeuralArray, PairStages, Reduction, Topology};
use crate::blocks::config_port::{Address, AddressMap, WORD};
use crate::netlist::{Code, clog2, count_bits};

/// One layer of the dataflow, and how its work is spread over time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fold {
    pub inputs: usize,
    pub neurons: usize,
    /// The neurons that are worked on at once. It divides `rows`.
    pub elements: usize,
    /// The clocks for a group of that many neurons, and the number of groups.
    pub steps: usize,
    pub groups: usize,
}

/// One layer of a serial pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct SerialLayer {
    /// Whether it takes one input a clock. The other kind gives one output a clock.
    pub serial_in: bool,
    pub inputs: usize,
    pub neurons: usize,
}

impl NeuralArray {
    /// The bits that store `count` weights: their signs, then their connect bits.
    pub(super) fn cell_bits(&self, count: usize) -> usize {
        if self.ternary { 2 * count } else { count }
    }

    /// The configuration words between one column's weights and the next one's.
    pub(super) fn column_words(&self) -> usize {
        self.cell_bits(self.rows).div_ceil(WORD).next_power_of_two()
    }

    /// Activation addresses count modulo this.
    pub(super) fn act_span(&self) -> usize {
        self.act_depth.next_power_of_two()
    }

    /// The most pixels of an image, a window or a stride, in either direction.
    pub(super) fn longest_side(&self) -> usize {
        self.act_depth.max(15)
    }

    /// The most bits of any layer's inputs.
    pub(super) fn most_bits(&self) -> usize {
        self.input_bits.max(self.act_bits)
    }

    /// The words up to the last field that is built.
    pub(super) fn descriptor_words(&self) -> usize {
        Field::built(self).last().map_or(0, |&field| field as usize / 2 + 1)
    }

    /// Each group of biases has a row for each node of its search, and row 0 is spare.
    pub(super) fn threshold_rows(&self) -> usize {
        if self.act_bits > 1 { (self.bias_depth / self.cols) << self.act_bits } else { 0 }
    }

    pub(super) fn tables(&self) -> &'static [Table] {
        &Table::ALL[..Table::Thresholds as usize + usize::from(self.threshold_rows() > 0)]
    }

    /// The dataflow's layers. Each has the fewest elements that keep to `interval`.
    pub(super) fn folds(&self) -> Vec<Fold> {
        let fold = |sizes: &[usize]| {
            let (inputs, neurons, steps) = (sizes[0], sizes[1], sizes[0].div_ceil(self.rows));
            let suits = |&count: &usize| {
                let is_enough =
                    count >= neurons || steps * neurons.div_ceil(count) <= self.interval;
                self.rows.is_multiple_of(count) && is_enough
            };
            let elements = (1..self.rows).find(suits).unwrap_or(self.rows);
            Fold { inputs, neurons, elements, steps, groups: neurons.div_ceil(elements) }
        };
        self.layer_sizes.windows(2).map(fold).collect()
    }

    /// The clocks of the dataflow's slowest layer.
    pub(super) fn dataflow_clocks(&self) -> usize {
        self.folds().iter().map(|fold| fold.steps * fold.groups).max().unwrap_or(0)
    }

    /// The dataflow's pipeline stages that count a step's agreements.
    pub(super) fn count_stages(&self) -> usize {
        2 + clog2(self.rows.div_ceil(4))
    }

    pub(super) fn chained(&self) -> bool {
        self.reduction == Reduction::Chain
    }

    pub(super) fn longest_burst(&self) -> usize {
        if self.chained() { ((1 << (self.pe_acc_width - 1)) - 1).min(0xffff) } else { 0xffff }
    }

    pub(super) fn interleaved(&self) -> bool {
        self.mask_timing == MaskTiming::Interleaved
    }

    /// The width that holds any sum of `fan_in` products and a bias.
    pub(super) fn sum_bits_for(&self, fan_in: usize) -> usize {
        count_bits(fan_in + (1 << (self.bias_width - 1))) + 1
    }

    /// The width of each sum in `out_sums`.
    pub(super) fn sum_bits(&self) -> usize {
        self.sum_bits_for(match self.arch {
            Arch::PeArray => self.weight_depth * self.rows * ((1 << self.most_bits()) - 1),
            Arch::Dataflow => self.layer_sizes[self.layer_sizes.len() - 2],
            Arch::Parallel => self.tile_inputs,
            Arch::SerialPair if self.pair_stages == PairStages::SerialIn => self.pair_inputs,
            Arch::SerialPair => self.pair_hidden,
        })
    }

    /// The width of `in_data`.
    pub(super) fn in_bits(&self) -> usize {
        match self.arch {
            Arch::PeArray | Arch::Dataflow => self.rows,
            Arch::Parallel => self.tile_inputs,
            Arch::SerialPair if self.pair_stages == PairStages::SerialOut => self.pair_hidden,
            Arch::SerialPair => 1,
        }
    }

    /// The width of `out_data`.
    pub(super) fn out_bits(&self) -> usize {
        match self.arch {
            Arch::PeArray => self.cols,
            Arch::Dataflow => self.folds().last().map_or(0, |fold| fold.elements),
            Arch::Parallel if self.topology == Topology::Wide => self.tiles * self.tile_neurons,
            Arch::Parallel => self.tile_neurons,
            Arch::SerialPair if self.pair_stages == PairStages::SerialIn => self.pair_hidden,
            Arch::SerialPair => 1,
        }
    }

    /// The serial layers in order. Each is a unit of the address map.
    pub(super) fn serial_layers(&self) -> Vec<SerialLayer> {
        let (hidden, outputs) = (self.pair_hidden, self.pair_outputs);
        let first = |inputs| SerialLayer { serial_in: true, inputs, neurons: hidden };
        let second = SerialLayer { serial_in: false, inputs: hidden, neurons: outputs };
        let inputs = |pair| if pair == 0 { self.pair_inputs } else { outputs };
        match self.pair_stages {
            PairStages::SerialIn => vec![first(self.pair_inputs)],
            PairStages::SerialOut => vec![second],
            PairStages::Both => (0..self.pairs).flat_map(|i| [first(inputs(i)), second]).collect(),
        }
    }

    pub(super) fn address_map(&self) -> AddressMap {
        let words = |count: usize| self.cell_bits(count).div_ceil(WORD);
        let (unit, row, word) = match self.arch {
            Arch::PeArray => (
                self.cores,
                self.weight_depth
                    .max(self.bias_depth)
                    .max(self.max_layers)
                    .max(self.threshold_rows()),
                (self.cols * self.column_words()).max(self.descriptor_words()),
            ),
            Arch::Dataflow => {
                let elements = self.folds().iter().map(|fold| fold.elements).max().unwrap_or(0);
                (self.folds().len(), self.dataflow_clocks(), elements * self.column_words())
            }
            Arch::Parallel => (self.tiles, self.tile_neurons, words(self.tile_inputs)),
            Arch::SerialPair => {
                let layers = self.serial_layers();
                let rows = layers.iter().map(|layer| layer.inputs.max(layer.neurons)).max();
                let rows = rows.unwrap_or(0) << usize::from(self.interleaved());
                (layers.len(), rows, words(self.pair_hidden))
            }
        };
        AddressMap(Address {
            unit,
            table: self.tables().len(),
            row: row.max(ArraySetting::ALL.len()),
            word,
        })
    }
}
