//! The configuration address map, the layer descriptor and the derived sizes.

use super::{Arch, MaskTiming, NeuralArray, PairStages, Reduction, Topology};
use crate::blocks::config_port::{Address, AddressMap, WORD};
use crate::netlist::count_bits;

/// The tables of each unit: a core, a tile, or a serial layer.
pub(super) const SETTINGS: usize = 0;
pub(super) const WEIGHTS: usize = 1;
pub(super) const BIASES: usize = 2;
pub(super) const DESCRIPTORS: usize = 3;

/// A register in the table [`SETTINGS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Setting {
    /// Of a core.
    Layers,
    /// Of the PE array, in unit 0.
    InputWords,
    InputCores,
    InputSlot,
    InputAddress,
    ClearError,
    /// Of a tile or a serial layer. Of the tiles, only the first has `LiveInputs`.
    LiveInputs,
    LiveNeurons,
    /// Of a switched tile: 0 for the input, or one more than the tile that feeds it.
    Source,
    /// Of the switched tiles, in unit 0.
    OutputTile,
}

impl Setting {
    pub fn row(self) -> usize {
        match self {
            Self::Layers | Self::LiveInputs => 0,
            Self::InputWords | Self::LiveNeurons => 1,
            Self::InputCores | Self::Source => 2,
            Self::InputSlot | Self::OutputTile => 3,
            Self::InputAddress => 4,
            Self::ClearError => 5,
        }
    }

    pub fn address(self, unit: usize) -> Address {
        Address { unit, table: SETTINGS, row: self.row(), word: 0 }
    }
}

/// The fields of a layer descriptor: 16 bits each, two to a word, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Sources,
    Burst,
    Height,
    Width,
    Channels,
    OutChannels,
    KernelHeight,
    KernelWidth,
    Stride,
    Padding,
    Origin,
    PixelPitch,
    RowPitch,
    ColumnStep,
    RowStep,
    WeightBase,
    BiasBase,
    DestCores,
    DestSlot,
    DestAddress,
    DestBit,
    DestPitch,
    FirstChannel,
    NextChannel,
}

impl Field {
    pub const BITS: usize = 16;
    pub const WORDS: usize = Self::NAMED.len() / 2;
    pub const NAMED: [(Self, &str); 24] = [
        (Self::Sources, "sources"),
        (Self::Burst, "burst"),
        (Self::Height, "height"),
        (Self::Width, "width"),
        (Self::Channels, "channels"),
        (Self::OutChannels, "out_channels"),
        (Self::KernelHeight, "kernel_height"),
        (Self::KernelWidth, "kernel_width"),
        (Self::Stride, "stride"),
        (Self::Padding, "padding"),
        (Self::Origin, "origin"),
        (Self::PixelPitch, "pixel_pitch"),
        (Self::RowPitch, "row_pitch"),
        (Self::ColumnStep, "column_step"),
        (Self::RowStep, "row_step"),
        (Self::WeightBase, "weight_base"),
        (Self::BiasBase, "bias_base"),
        (Self::DestCores, "dest_cores"),
        (Self::DestSlot, "dest_slot"),
        (Self::DestAddress, "dest_address"),
        (Self::DestBit, "dest_bit"),
        (Self::DestPitch, "dest_pitch"),
        (Self::FirstChannel, "first_channel"),
        (Self::NextChannel, "next_channel"),
    ];

    /// The least and greatest legal value.
    pub fn range(self, p: &NeuralArray) -> (usize, usize) {
        let side = p.act_depth.max(15);
        let (least, most) = match self {
            Self::Sources => (0, (2 << p.cores) - 1),
            Self::Burst => (1, p.longest_burst()),
            Self::Height | Self::Width | Self::Stride => (1, side),
            Self::KernelHeight | Self::KernelWidth => (1, side),
            Self::Padding => (0, side),
            Self::Channels => (1, p.act_depth * p.rows),
            Self::OutChannels => (1, p.bias_depth),
            // Addresses wrap, so any bits will do.
            Self::Origin | Self::PixelPitch | Self::RowPitch => (0, p.act_span() - 1),
            Self::ColumnStep | Self::RowStep | Self::DestPitch => (0, p.act_span() - 1),
            Self::WeightBase => (0, p.weight_depth - 1),
            Self::BiasBase => (0, p.bias_depth - 1),
            Self::DestCores => (0, (1 << p.cores) - 1),
            Self::DestSlot => (0, p.max_layers - 1),
            Self::DestAddress => (0, p.act_depth - 1),
            Self::DestBit => (0, p.rows - 1),
            Self::FirstChannel | Self::NextChannel => (0, p.bias_depth * p.cores - 1),
        };
        (least, most.min((1 << Self::BITS) - 1))
    }

    pub fn width(self, p: &NeuralArray) -> usize {
        count_bits(self.range(p).1)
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
        AddressMap(Address { unit, table: 4, row: row.max(Setting::ClearError.row() + 1), word })
    }
}
