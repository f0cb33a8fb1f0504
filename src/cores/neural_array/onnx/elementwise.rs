//! The operators that act on each number by itself, as steps.

use super::super::pointwise::{Operand, Quantiser, Rounding, Step};
use super::node::{Node, invalid};
use crate::base::error::shown;
use crate::data::onnx::{FLOAT, Tensor};
use crate::{Error, Result};

/// The most thresholds of a channel, which give 8 bits.
const MOST_THRESHOLDS: usize = 255;

/// Lays a constant over the tensor that a node acts on.
type Lay<'a> = &'a dyn Fn(&Tensor) -> Result<Operand>;

/// What the node does to its input at `position`, which has `shape`; or `None` for another kind of
/// operator.
pub(super) fn steps(
    node: &Node,
    position: usize,
    shape: &[usize],
    lay: Lay,
) -> Result<Option<Vec<Step>>> {
    if shape.contains(&0) {
        return Err(invalid("its input is empty"));
    }
    let operand = |position| finite(lay(node.input(position)?)?);
    let turn = || Step::Multiply(Operand(vec![-1.0]));
    Ok(Some(match (node.operator(), position) {
        ("Add", 0 | 1) => vec![Step::Add(operand(1 - position)?)],
        ("Mul", 0 | 1) => vec![Step::Multiply(operand(1 - position)?)],
        ("Sub", 0) => vec![Step::Add(negated(operand(1)?))],
        ("Sub", 1) => vec![turn(), Step::Add(operand(0)?)],
        ("Div", 0) => vec![divide(operand(1)?)?],
        ("Neg", 0) => vec![turn()],
        ("Relu", 0) => vec![Step::Relu],
        ("Cast", 0) => node.require("to", FLOAT.into()).map(|()| Vec::new())?,
        ("BatchNormalization", 0) => normalisation(node, shape, lay)?,
        ("BipolarQuant", 0) => vec![Step::Quantise(Quantiser::Sign), Step::Multiply(operand(1)?)],
        ("Quant" | "IntQuant", 0) => vec![
            divide(operand(1)?)?,
            Step::Add(operand(2)?),
            Step::Quantise(rounded(node)?),
            Step::Add(negated(operand(2)?)),
            Step::Multiply(operand(1)?),
        ],
        ("MultiThreshold", 0) => vec![
            Step::Quantise(counted(node, shape, lay)?),
            Step::Multiply(finite(Operand(vec![node.float("out_scale", 1.0)]))?),
            Step::Add(finite(Operand(vec![node.float("out_bias", 0.0)]))?),
        ],
        _ => return Ok(None),
    }))
}

pub(super) fn finite(operand: Operand) -> Result<Operand> {
    let error = || Error::input("a constant is infinite or NaN").with_help("check the training");
    operand.0.iter().all(|value| value.is_finite()).then_some(operand).ok_or_else(error)
}

fn negated(operand: Operand) -> Operand {
    Operand(operand.0.into_iter().map(|value| -value).collect())
}

fn divide(divisor: Operand) -> Result<Step> {
    let error = || Error::input("it divides by 0").with_help("check its scale or divisor");
    (!divisor.0.contains(&0.0)).then_some(Step::Divide(divisor)).ok_or_else(error)
}

/// `values` along `axis` of a tensor of `rank` dimensions.
fn along(axis: usize, rank: usize, values: Vec<f32>) -> Tensor {
    let shape = (axis..rank).map(|at| if at == axis { values.len() } else { 1 }).collect();
    Tensor { shape, values, is_whole: false }
}

/// One product and one sum, in the order of ONNX Runtime.
fn normalisation(node: &Node, shape: &[usize], lay: Lay) -> Result<Vec<Step>> {
    node.require("spatial", 1)?;
    node.require("training_mode", 0)?;
    let list = |position| match &node.input(position)?.values {
        values if Some(&values.len()) == shape.get(1) => Ok(values),
        values => Err(invalid(format!("it has {} channels, for {shape:?}", values.len()))),
    };
    let (gamma, beta, mean, variance) = (list(1)?, list(2)?, list(3)?, list(4)?);
    let line = |c: usize| {
        let scale = (variance[c] + node.float("epsilon", 1e-5)).sqrt().recip() * gamma[c];
        (scale, beta[c] - mean[c] * scale)
    };
    let (scales, offsets) = (0..gamma.len()).map(line).unzip();
    let operand = |values| finite(lay(&along(1, shape.len(), values))?);
    Ok(vec![Step::Multiply(operand(scales)?), Step::Add(operand(offsets)?)])
}

fn rounded(node: &Node) -> Result<Quantiser> {
    let bits = match node.input(3)?.values[..] {
        [bits] if bits.fract() == 0.0 && (1.0..=32.0).contains(&bits) => bits,
        _ => {
            let error = Error::input("its bit width is not one whole number from 1 to 32");
            return Err(error.with_help("give all channels the same width"));
        }
    };
    let rounding = match &*node.text("rounding_mode").to_uppercase() {
        "" | "ROUND" | "HALF_EVEN" => Rounding::HalfEven,
        "HALF_UP" => Rounding::HalfUp,
        "HALF_DOWN" => Rounding::HalfDown,
        "UP" => Rounding::Up,
        "DOWN" => Rounding::Down,
        "CEIL" => Rounding::Ceiling,
        "FLOOR" => Rounding::Floor,
        other => {
            let error = Error::input(format!("rounding_mode = {} is not supported", shown(other)));
            let known = "ROUND, HALF_EVEN, HALF_UP, HALF_DOWN, UP, DOWN, CEIL and FLOOR";
            return Err(error.with_help(format!("supported are {known}")));
        }
    };
    let (half, narrow) = ((bits - 1.0).exp2(), f32::from(node.int("narrow", 1) != 0));
    Ok(match node.int("signed", 1) != 0 {
        true if bits == 1.0 => Quantiser::Sign,
        true => Quantiser::Round { low: narrow - half, high: half - 1.0, rounding },
        false => Quantiser::Round { low: 0.0, high: 2.0 * half - 1.0 - narrow, rounding },
    })
}

fn counted(node: &Node, shape: &[usize], lay: Lay) -> Result<Quantiser> {
    let table = node.input(1)?;
    let &[rows @ (1..), count @ 1..=MOST_THRESHOLDS] = &table.shape[..] else {
        let error = Error::input(format!("its thresholds have the shape {:?}", table.shape));
        return Err(error.with_help(format!("supported are 1 to {MOST_THRESHOLDS} for a channel")));
    };
    // Without a layout, QONNX takes three dimensions as NWC.
    let usual = if shape.len() == 3 { 2 } else { 1 };
    let axis = node.text("data_layout").find('C').unwrap_or(usual);
    if shape.get(axis).is_none_or(|&channels| rows != 1 && rows != channels) {
        return Err(invalid(format!("it has thresholds for {rows} channels, for {shape:?}")));
    }
    let row = lay(&along(axis, shape.len(), (0..rows).map(|row| row as f32).collect()))?;
    Ok(Quantiser::Count { thresholds: table.values.chunks(count).map(Vec::from).collect(), row })
}
