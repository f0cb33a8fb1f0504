//! The configuration address map, the layer descriptor and the derived sizes.

use super::{Arch, MaskTiming, NeuralArray, PairStages, Reduction, Topology};
use crate::blocks::config_port::{Address, AddressMap, WORD};
use crate::netlist::{Code, codes, count_bits};

codes! {
    /// The tables of each unit, which is a core, a tile or a serial layer.
    pub enum Table: "table" {
        /// A setting in each row.
        Settings = 0,
        /// Rows of weights: their signs, and then any connect bits.
        Weights = 1,
        /// A bias in each row, in two's complement.
        Biases = 2,
        /// A layer's descriptor in each row. Only the PE array has them.
        Descriptors = 3,
    }
}

codes! {
    /// The rows of the PE array's settings. Each core has `Layers`, and only unit 0 the others.
    pub enum ArraySetting: "setting" {
        /// The descriptors that the core goes through.
        Layers = 0,
        /// The beats of `in` in a sample. With 0, none is taken.
        InputWords = 1,
        /// A bit for each core that takes the input.
        InputCores = 2,
        /// The slot of the first layer in those cores.
        InputSlot = 3,
        /// The activation word there that takes the first beat.
        InputAddress = 4,
        /// Reads as `error`. Any write clears it.
        ClearError = 5,
    }
}

codes! {
    /// The rows of a tile's or a serial layer's settings.
    pub enum LayerSetting: "setting" {
        /// The inputs that vote. Of the tiles, only the first has it.
        LiveInputs = 0,
        /// The neurons that are in use.
        LiveNeurons = 1,
        /// What feeds a switched tile: 0 for the input, or 1 more than a lower tile.
        Source = 2,
        /// In unit 0: the switched tile that gives the output.
        OutputTile = 3,
    }
}

codes! {
    /// The fields of a layer descriptor: 16 bits each, two to a word, the even one low.
    pub enum Field: "field" {
        /// A bit for each core that delivers the layer's input, and then one for `in`. With 0,
        /// the slot is skipped.
        Sources = 0,
        /// The steps that an element accumulates before it hands its sum over.
        Burst = 1,
        /// The rows of the input.
        Height = 2,
        /// The columns of the input.
        Width = 3,
        /// The channels of the input.
        Channels = 4,
        /// The output channels that this core computes.
        OutChannels = 5,
        /// The rows of the window.
        KernelHeight = 6,
        /// The columns of the window.
        KernelWidth = 7,
        /// The pixels from one window to the next.
        Stride = 8,
        /// The pixels around the input that do not vote.
        Padding = 9,
        /// The activation address of the padded input's first pixel. Addresses wrap.
        Origin = 10,
        /// The words from one input pixel to the next.
        PixelPitch = 11,
        /// The words from one input row to the next.
        RowPitch = 12,
        /// `stride` times `pixel_pitch`.
        ColumnStep = 13,
        /// `stride` times `row_pitch`.
        RowStep = 14,
        /// The layer's first row of weights.
        WeightBase = 15,
        /// The layer's first bias.
        BiasBase = 16,
        /// A bit for each core that takes the output. With 0, it goes to `out`.
        DestCores = 17,
        /// The slot of the next layer in those cores.
        DestSlot = 18,
        /// The activation word there that takes this core's first channel.
        DestAddress = 19,
        /// That channel's bit in the word.
        DestBit = 20,
        /// The words from one output pixel to the next.
        DestPitch = 21,
        /// This core's first channel in the whole layer.
        FirstChannel = 22,
        /// The channel after its last, or 0 at the layer's end.
        NextChannel = 23,
    }
}

/// A row of [`Table::Settings`].
pub(super) trait Setting: Code {
    fn address(self, unit: usize) -> Address {
        Table::Settings.at(unit, self.value() as usize, 0)
    }
}

impl Setting for ArraySetting {}
impl Setting for LayerSetting {}

impl Table {
    pub(super) fn at(self, unit: usize, row: usize, word: usize) -> Address {
        Address { unit, table: self as usize, row, word }
    }
}

impl ArraySetting {
    /// The greatest value that it holds.
    pub(super) fn most(self, array: &NeuralArray) -> usize {
        match self {
            Self::Layers => array.max_layers,
            Self::InputWords => array.act_depth,
            Self::InputCores => (1 << array.cores) - 1,
            Self::InputSlot => array.max_layers - 1,
            Self::InputAddress => array.act_depth - 1,
            Self::ClearError => 1,
        }
    }
}

impl Field {
    pub(super) const BITS: usize = 16;
    pub(super) const WORDS: usize = Self::ALL.len() / 2;

    /// The least and greatest legal value.
    pub(super) fn range(self, array: &NeuralArray) -> (usize, usize) {
        let side = array.act_depth.max(15);
        let (least, most) = match self {
            Self::Sources => (0, (2 << array.cores) - 1),
            Self::Burst => (1, array.longest_burst()),
            Self::Height | Self::Width | Self::Stride => (1, side),
            Self::KernelHeight | Self::KernelWidth => (1, side),
            Self::Padding => (0, side),
            Self::Channels => (1, array.act_depth * array.rows),
            Self::OutChannels => (1, array.bias_depth),
            // Addresses wrap, so any bits will do.
            Self::Origin | Self::PixelPitch | Self::RowPitch => (0, array.act_span() - 1),
            Self::ColumnStep | Self::RowStep | Self::DestPitch => (0, array.act_span() - 1),
            Self::WeightBase => (0, array.weight_depth - 1),
            Self::BiasBase => (0, array.bias_depth - 1),
            Self::DestCores => (0, (1 << array.cores) - 1),
            Self::DestSlot => (0, array.max_layers - 1),
            Self::DestAddress => (0, array.act_depth - 1),
            Self::DestBit => (0, array.rows - 1),
            Self::FirstChannel | Self::NextChannel => (0, array.bias_depth * array.cores - 1),
        };
        (least, most.min((1 << Self::BITS) - 1))
    }

    pub(super) fn bits(self, array: &NeuralArray) -> usize {
        count_bits(self.range(array).1)
    }
}

/// One layer of a serial pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct SerialLayer {
    /// Whether it takes one input a clock. The other kind gives one output a clock.
    pub serial_in: bool,
    pub inputs: usize,
    pub neurons: usize,
}

/// Derived sizes.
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
            Arch::PeArray => self.weight_depth * self.rows,
            Arch::Parallel => self.tile_inputs,
            Arch::SerialPair if self.pair_stages == PairStages::SerialIn => self.pair_inputs,
            Arch::SerialPair => self.pair_hidden,
        })
    }

    /// The width of `in_data`.
    pub(super) fn in_bits(&self) -> usize {
        match self.arch {
            Arch::PeArray => self.rows,
            Arch::Parallel => self.tile_inputs,
            Arch::SerialPair if self.pair_stages == PairStages::SerialOut => self.pair_hidden,
            Arch::SerialPair => 1,
        }
    }

    /// The width of `out_data`.
    pub(super) fn out_bits(&self) -> usize {
        match self.arch {
            Arch::PeArray => self.cols,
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
                self.weight_depth.max(self.bias_depth).max(self.max_layers),
                (self.cols * self.column_words()).max(Field::WORDS),
            ),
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
            table: Table::ALL.len(),
            row: row.max(ArraySetting::ALL.len()),
            word,
        })
    }
}
