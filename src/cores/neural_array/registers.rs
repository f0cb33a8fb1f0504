//! The tables and settings of the configuration port, and the layer descriptor.

use super::NeuralArray;
use crate::blocks::config_port::Address;
use crate::netlist::{Code, codes, count_bits};

codes! {
    /// The tables of each unit, which is a core, a tile or a layer.
    pub enum Table: "table" {
        /// A setting in each row.
        Settings = 0,
        /// Rows of weights: their signs, and then any connect bits.
        Weights = 1,
        /// A bias in each row, in two's complement.
        Biases = 2,
        /// A layer's descriptor in each row. Only the PE array has them.
        Descriptors = 3,
        /// With `act_bits` above 1: a threshold for each column in each row.
        Thresholds = 4,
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
    /// The rows of a tile's or a layer's settings.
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
    /// The fields of a layer descriptor: 16 bits each, two to a word, the even one low. Those after
    /// `NextChannel` count only in a core with the key that each names.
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
        /// The activation address of the first window's first pixel, even in padding. Addresses wrap.
        Origin = 10,
        /// The words from one input pixel to the next.
        PixelPitch = 11,
        /// The words from one input row to the next.
        RowPitch = 12,
        /// The words from one output pixel's first input to that of the next across.
        ColumnStep = 13,
        /// The same for the next output pixel down.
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
        /// `input_bits` or `act_bits`: the bits of an input. One is -1 or +1, and more are unsigned.
        InBits = 24,
        /// `input_bits` or `act_bits`: the words from one bit of a pixel's channels to the next lower.
        BitPitch = 25,
        /// `input_bits` or `act_bits`: what the padding holds. At 0 it does not vote.
        PadValue = 26,
        /// `act_bits`: the bits of an output.
        OutBits = 27,
        /// `act_bits`: the next layer's `bit_pitch`.
        DestBitPitch = 28,
        /// `act_bits`: the layer's first group of thresholds.
        ThresholdBase = 29,
        /// `per_axis` or `pooling`: the rows of the output.
        OutHeight = 30,
        /// `per_axis` or `pooling`: the columns of the output.
        OutWidth = 31,
        /// `per_axis`: the stride across. `stride` is then the one down.
        StrideX = 32,
        /// `per_axis`: the padding on the left. `padding` is then that at the top.
        PaddingX = 33,
        /// `pooling`: the rows of windows in a pool.
        PoolHeight = 34,
        /// `pooling`: the columns of windows in a pool.
        PoolWidth = 35,
        /// `pooling`: the input's rows from one pool to the next.
        PoolStrideY = 36,
        /// `pooling`: the input's columns from one pool to the next.
        PoolStrideX = 37,
        /// `pooling`: the input's rows by which the first pool starts early.
        PoolPaddingY = 38,
        /// `pooling`: the input's columns by which the first pool starts early.
        PoolPaddingX = 39,
        /// `pooling`: the rows of the padded input at which a window can start.
        SpanY = 40,
        /// `pooling`: the columns of the padded input at which a window can start.
        SpanX = 41,
        /// `pooling`: the words from one window of a pool to the next across.
        PoolColumnStep = 42,
        /// `pooling`: the words from one window of a pool to the next down.
        PoolRowStep = 43,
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

    /// Whether the hardware reads it.
    pub(super) fn is_built(self, array: &NeuralArray) -> bool {
        match self {
            _ if self <= Self::NextChannel => true,
            Self::InBits | Self::BitPitch | Self::PadValue => array.most_bits() > 1,
            Self::OutBits | Self::DestBitPitch | Self::ThresholdBase => array.act_bits > 1,
            Self::OutHeight | Self::OutWidth => array.per_axis || array.pooling,
            Self::StrideX | Self::PaddingX => array.per_axis,
            _ => array.pooling,
        }
    }

    pub(super) fn built(array: &NeuralArray) -> Vec<Self> {
        Self::ALL.iter().copied().filter(|field| field.is_built(array)).collect()
    }

    /// The least and greatest legal value.
    pub(super) fn range(self, array: &NeuralArray) -> (usize, usize) {
        let side = array.longest_side();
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
            Self::InBits => (1, array.most_bits()),
            Self::PadValue => (0, (1 << array.most_bits()) - 1),
            Self::OutBits => (1, array.act_bits),
            Self::ThresholdBase => (0, array.bias_depth / array.cols - 1),
            Self::BitPitch | Self::DestBitPitch => (0, array.act_span() - 1),
            Self::PoolColumnStep | Self::PoolRowStep => (0, array.act_span() - 1),
            Self::OutHeight | Self::OutWidth | Self::SpanY | Self::SpanX => (1, 3 * side),
            Self::StrideX | Self::PoolStrideY | Self::PoolStrideX => (1, side),
            Self::PoolHeight | Self::PoolWidth => (1, side),
            Self::PaddingX | Self::PoolPaddingY | Self::PoolPaddingX => (0, side),
        };
        (least, most.min((1 << Self::BITS) - 1))
    }

    pub(super) fn bits(self, array: &NeuralArray) -> usize {
        count_bits(self.range(array).1)
    }
}
