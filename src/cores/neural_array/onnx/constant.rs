//! Working out the nodes that see only constants, such as a weight's quantiser or a shape.

use super::super::pointwise;
use super::elementwise;
use super::node::{Node, invalid, unsupported};
use super::shapes::{broadcast, index, joined, rearrange};
use crate::Result;
use crate::data::onnx::{INT32, INT64, Tensor, checked_size};

fn list(values: Vec<f32>, is_whole: bool) -> Tensor {
    Tensor { shape: vec![values.len()], values, is_whole }
}

/// The part of `values` between two places, which count from the end if they are negative.
fn part<T>(values: &[T], start: i64, end: i64) -> &[T] {
    let length = values.len() as i64;
    let [start, end] =
        [start, end].map(|at| if at < 0 { at + length } else { at }.clamp(0, length));
    &values[start as usize..end.max(start) as usize]
}

pub(super) fn shape_of(node: &Node, shape: &[usize]) -> Tensor {
    let sides = part(shape, node.int("start", 0), node.int("end", i64::MAX));
    list(sides.iter().map(|&side| side as f32).collect(), true)
}

pub(super) fn evaluate(node: &Node) -> Result<Tensor> {
    if node.operator() == "Constant" {
        return literal(node);
    }
    let mut tensor = node.input(0)?.clone();
    let each = |change: &dyn Fn(f32) -> f32| Tensor {
        values: tensor.values.iter().map(|&it| change(it)).collect(),
        ..tensor.clone()
    };
    Ok(match node.operator() {
        "Shape" => shape_of(node, &tensor.shape),
        "Gather" | "Concat" | "Slice" => of_lists(node, tensor)?,
        "Add" => paired(node, |a, b| a + b)?,
        "Sub" => paired(node, |a, b| a - b)?,
        "Mul" => paired(node, |a, b| a * b)?,
        "Div" if tensor.is_whole => {
            paired(node, |a, b| (f64::from(a) / f64::from(b)).trunc() as f32)?
        }
        "Div" => paired(node, |a, b| a / b)?,
        "Pow" => paired(node, |a, b| if b == 0.5 { a.sqrt() } else { a.powf(b) })?,
        "Sqrt" => each(&f32::sqrt),
        "Reciprocal" => each(&f32::recip),
        "Cast" if [INT32, INT64].contains(&(node.int("to", 0) as i32)) => {
            Tensor { is_whole: true, ..each(&f32::trunc) }
        }
        _ if rearrange(node, &mut tensor.shape, &mut tensor.values)? => tensor,
        _ => {
            let operand = |it: &Tensor| broadcast(it, &tensor.shape).map(pointwise::Operand);
            let steps = elementwise::steps(node, 0, &tensor.shape, &operand)?;
            let steps = steps.ok_or_else(|| unsupported("its first input is a constant"))?;
            let values = tensor.values.iter().enumerate();
            let values = values.map(|(i, &value)| pointwise::apply(&steps, value, i)).collect();
            Tensor { values, is_whole: false, ..tensor }
        }
    })
}

fn literal(node: &Node) -> Result<Tensor> {
    let Some(it) = node.stored.attributes.first() else { return Err(invalid("it has no value")) };
    let single = |value: f32, is_whole| Tensor { shape: Vec::new(), values: vec![value], is_whole };
    match (&*it.name, &it.tensor) {
        ("value", Some(tensor)) => tensor.read(),
        ("value_float", _) => Ok(single(it.float, false)),
        ("value_int", _) => Ok(single(it.int as f32, true)),
        ("value_floats", _) => Ok(list(it.floats.clone(), false)),
        _ => Ok(list(it.ints.iter().map(|&value| value as f32).collect(), true)),
    }
}

fn paired(node: &Node, combine: impl Fn(f32, f32) -> f32) -> Result<Tensor> {
    let (a, b) = (node.input(0)?, node.input(1)?);
    let shape = joined(&a.shape, &b.shape)?;
    let pairs = broadcast(a, &shape)?.into_iter().zip(broadcast(b, &shape)?);
    Ok(Tensor { values: pairs.map(|(a, b)| combine(a, b)).collect(), shape, is_whole: a.is_whole })
}

/// The operators with which exporters put a shape together.
fn of_lists(node: &Node, first: Tensor) -> Result<Tensor> {
    let (is_whole, all) = (first.is_whole, || node.inputs.iter().flatten().map(|it| &it.tensor));
    let is_stepped = node.operator() == "Slice" && node.whole(4).is_some_and(|steps| steps != [1]);
    if first.shape.len() != 1 || all().any(|tensor| tensor.shape.len() > 1) || is_stepped {
        return Err(unsupported("it is supported only on lists such as shapes, with a step of 1"));
    }
    checked_size(&[all().map(|tensor| tensor.values.len()).sum()])?;
    if node.operator() == "Concat" {
        return Ok(list(all().flat_map(|tensor| tensor.values.clone()).collect(), is_whole));
    }
    let places = node.input(1)?;
    if node.operator() == "Gather" {
        let pick = |&place: &f32| Ok(first.values[index(place as i64, first.values.len())?]);
        let values = places.values.iter().map(pick).collect::<Result<_>>()?;
        return Ok(Tensor { shape: places.shape.clone(), values, is_whole });
    }
    match (&places.values[..], &node.input(2)?.values[..]) {
        (&[start], &[end]) => {
            Ok(list(part(&first.values, start as i64, end as i64).into(), is_whole))
        }
        _ => Err(invalid("a list has one start and one end")),
    }
}
