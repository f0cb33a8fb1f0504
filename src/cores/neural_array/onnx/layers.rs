//! The weights and windows of `MatMul`, `Gemm`, `Conv` and `MaxPool`.

use super::super::builder::{MOST_VALUES, check_pool, check_window, window_order};
use super::super::model::{Shape, Slide, Window};
use super::super::pointwise::{Operand, Step};
use super::elementwise::finite;
use super::node::{Node, invalid};
use super::shapes::broadcast;
use crate::base::error::shown;
use crate::data::onnx::Tensor;
use crate::{Error, Result};

/// A layer in real numbers.
pub(super) struct Linear {
    /// A dense layer has none.
    pub window: Option<Window>,
    /// For each output: in the order of its input's tensor if it is dense, and else of a feature map.
    pub weights: Vec<Vec<f32>>,
    /// What follows the products.
    pub steps: Vec<Step>,
}

/// A tensor of batch, channels and one or two sides, as a feature map.
pub(super) fn image(shape: &[usize]) -> Result<Shape> {
    match *shape {
        [1, channels, height, width] => Ok(Shape { height, width, channels }),
        [1, channels, width] => Ok(Shape { height: 1, width, channels }),
        _ => Err(Error::input(format!("its input has the shape {shape:?}"))
            .with_help("supported are [1, channels, height, width] and [1, channels, width]")),
    }
}

pub(super) fn dense(node: &Node, shape: &[usize]) -> Result<Linear> {
    node.require("transA", 0)?;
    let (matrix, is_transposed) = (node.input(1)?, node.int("transB", 0) != 0);
    let inputs: usize = shape.iter().product();
    if shape.last() != Some(&inputs) {
        let error = Error::input(format!("its input of {shape:?} has several rows"));
        return Err(error.with_help("supported is one row: flatten it first, or use Conv"));
    }
    let weights: Vec<Vec<f32>> = match matrix.shape[..] {
        [(1..), length] if is_transposed && length == inputs => {
            matrix.values.chunks(inputs).map(Vec::from).collect()
        }
        [length, outputs @ (1..)] if !is_transposed && length == inputs => {
            let column = |first| matrix.values[first..].iter().step_by(outputs).copied().collect();
            (0..outputs).map(column).collect()
        }
        _ => return Err(invalid(format!("it has weights of {:?} for {shape:?}", matrix.shape))),
    };
    let mut steps = vec![Step::Multiply(finite(Operand(vec![node.float("alpha", 1.0)]))?)];
    if let Some(biases) = node.optional(2) {
        let biases = broadcast(biases, &[1, weights.len()])?.into_iter();
        let biases = biases.map(|bias| bias * node.float("beta", 1.0)).collect();
        steps.push(Step::Add(finite(Operand(biases))?));
    }
    Ok(Linear { window: None, weights, steps })
}

pub(super) fn convolution(node: &Node, shape: &[usize]) -> Result<Linear> {
    node.require("group", 1)?;
    let (input, Tensor { shape: sizes, values, .. }) = (image(shape)?, node.input(1)?);
    if sizes.len() != shape.len() || sizes[1] != input.channels || values.is_empty() {
        return Err(invalid(format!("it has weights of {sizes:?} for {shape:?}")));
    }
    let kernel: Vec<i64> = sizes[2..].iter().map(|&side| side as i64).collect();
    let window = window(node, &kernel, &shape[2..])?;
    check_window(window, input)?;
    let rows = values.chunks(values.len() / sizes[0]);
    let weights = rows.map(|row| window_order(row, input.channels).collect()).collect();
    let bias = |biases| Ok(Step::Add(finite(Operand(broadcast(biases, &sizes[..1])?))?));
    let steps = node.optional(2).map(bias).into_iter().collect::<Result<_>>()?;
    Ok(Linear { window: Some(window), weights, steps })
}

pub(super) fn pool(node: &Node, shape: &[usize]) -> Result<Window> {
    let input = image(shape)?;
    let mut pool = window(node, &node.ints("kernel_shape").unwrap_or_default(), &shape[2..])?;
    check_pool(pool, input)?;
    if node.int("ceil_mode", 0) != 0 {
        for (slide, size) in [(&mut pool.y, input.height), (&mut pool.x, input.width)] {
            let last = slide.span(size) - 1;
            let further = last.next_multiple_of(slide.stride);
            // No window starts in the padding at the end.
            slide.after += if further < size + slide.before { further - last } else { 0 };
        }
    }
    Ok(pool)
}

/// The window of a `kernel` on an image with these one or two `sides`.
fn window(node: &Node, kernel: &[i64], sides: &[usize]) -> Result<Window> {
    node.require("dilations", 1)?;
    let rank = sides.len();
    let list = |name: &str, values: Vec<i64>, length: usize, least: i64| {
        let is_legal = |value: &i64| (least..=MOST_VALUES as i64).contains(value);
        match values.len() == length && values.iter().all(is_legal) {
            true => Ok(values.into_iter().map(|value| value as usize).collect::<Vec<_>>()),
            false => Err(invalid(format!("{name} needs {length} numbers of {least} or more"))),
        }
    };
    let kernel = list("kernel_shape", kernel.to_vec(), rank, 1)?;
    let strides = list("strides", node.ints("strides").unwrap_or(vec![1; rank]), rank, 1)?;
    let pads = list("pads", node.ints("pads").unwrap_or(vec![0; 2 * rank]), 2 * rank, 0)?;
    let slide = |axis: usize| {
        let (kernel, stride, size) = (kernel[axis], strides[axis], sides[axis]);
        let same = ((size.div_ceil(stride) - 1) * stride + kernel).saturating_sub(size);
        let (before, after) = match &*node.text("auto_pad") {
            "" | "NOTSET" => (pads[axis], pads[rank + axis]),
            "VALID" => (0, 0),
            "SAME_UPPER" => (same / 2, same.div_ceil(2)),
            "SAME_LOWER" => (same.div_ceil(2), same / 2),
            other => return Err(invalid(format!("auto_pad = {} is not known", shown(other)))),
        };
        Ok(Slide { kernel, stride, before, after })
    };
    let y = if rank == 2 { slide(0)? } else { Slide::new(1, 1, 0) };
    Ok(Window { y, x: slide(rank - 1)? })
}
