//! The fields of a layer's descriptor in one core of a PE array.

use std::ops::Range;

use super::super::NeuralArray;
use super::super::model::{Layer, Window};
use super::super::registers::Field;
use super::fit;
use crate::Result;
use crate::netlist::Code;

/// Where a core's share of a layer is, and where its results go.
pub(super) struct Site {
    pub channels: Range<usize>,
    pub sources: usize,
    pub burst: usize,
    /// Of the input.
    pub address: usize,
    pub weight_base: usize,
    pub bias_base: usize,
    pub out_bits: usize,
    /// The next layer's. All are 0 for the last.
    pub dest_cores: usize,
    pub dest_slot: usize,
    pub dest_address: usize,
}

/// The descriptor's words. A field that is not built is 0.
pub(super) fn words(array: &NeuralArray, layer: &Layer, site: &Site) -> Result<Vec<u32>> {
    let (Window { y, x }, pool) = (layer.window, layer.pool);
    for (pool, stride) in [(pool.y, y.stride), (pool.x, x.stride)] {
        fit(
            layer,
            (pool.kernel - 1) * stride,
            "pixels under a pool",
            ("act_depth", array.longest_side()),
        )?;
    }
    let mut words = vec![0; array.descriptor_words()];
    for field in Field::built(array) {
        let (value, (least, most)) = (value(array, layer, site, field), field.range(array));
        if !(least..=most).contains(&value) {
            let name = field.name();
            let error = layer.error(format!("has {name} = {value}, outside {least} to {most}"));
            return Err(error.with_help(match field {
                Field::Burst => "shorten the burst, or raise pe_acc_width",
                _ => "make the layer smaller, or the core's memories deeper",
            }));
        }
        words[field as usize / 2] |= (value as u32) << (field as usize % 2 * Field::BITS);
    }
    Ok(words)
}

fn value(array: &NeuralArray, layer: &Layer, site: &Site, field: Field) -> usize {
    let (input, Window { y, x }, pool) = (layer.input, layer.window, layer.pool);
    let planes = input.channels.div_ceil(array.rows);
    let dest_planes = layer.neurons.len().div_ceil(array.rows);
    let wrapped = |words: usize| words % array.act_span();
    let across = |pixels: usize| wrapped(wrapped(pixels) * planes * layer.input_bits);
    let down = |rows: usize| across(wrapped(rows) * input.width);
    let (early_y, early_x) = (pool.y.before * y.stride, pool.x.before * x.stride);
    let before_origin = wrapped(down(y.before + early_y) + across(x.before + early_x));
    match field {
        Field::Sources => site.sources,
        Field::Burst => site.burst,
        Field::Height => input.height,
        Field::Width => input.width,
        Field::Channels => input.channels,
        Field::OutChannels => site.channels.len(),
        Field::KernelHeight => y.kernel,
        Field::KernelWidth => x.kernel,
        Field::Stride => y.stride,
        Field::Padding => y.before,
        Field::Origin => wrapped(site.address + array.act_span() - before_origin),
        Field::PixelPitch => across(1),
        Field::RowPitch => down(1),
        Field::ColumnStep => across(x.stride * pool.x.stride),
        Field::RowStep => down(y.stride * pool.y.stride),
        Field::WeightBase => site.weight_base,
        Field::BiasBase => site.bias_base,
        Field::DestCores => site.dest_cores,
        Field::DestSlot => site.dest_slot,
        Field::DestAddress if site.dest_cores == 0 => 0,
        Field::DestAddress => site.dest_address + site.channels.start / array.rows,
        Field::DestBit => site.channels.start % array.rows,
        Field::DestPitch => wrapped(dest_planes * site.out_bits),
        Field::FirstChannel => site.channels.start,
        Field::NextChannel => site.channels.end % layer.neurons.len(),
        Field::InBits => layer.input_bits,
        Field::BitPitch => wrapped(planes),
        Field::PadValue => layer.pad_value.into(),
        Field::OutBits => site.out_bits,
        Field::DestBitPitch => wrapped(dest_planes),
        Field::ThresholdBase => site.bias_base / array.cols,
        Field::OutHeight => layer.output().height,
        Field::OutWidth => layer.output().width,
        Field::StrideX => x.stride,
        Field::PaddingX => x.before,
        Field::PoolHeight => pool.y.kernel,
        Field::PoolWidth => pool.x.kernel,
        Field::PoolStrideY => y.stride * pool.y.stride,
        Field::PoolStrideX => x.stride * pool.x.stride,
        Field::PoolPaddingY => early_y,
        Field::PoolPaddingX => early_x,
        Field::SpanY => y.span(input.height),
        Field::SpanX => x.span(input.width),
        Field::PoolColumnStep => across(x.stride),
        Field::PoolRowStep => down(y.stride),
    }
}
