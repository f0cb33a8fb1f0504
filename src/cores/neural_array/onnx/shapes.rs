//! The operators that only move values, and broadcasting.

use super::node::{Node, invalid};
use crate::Result;
use crate::data::onnx::{Tensor, checked_size};

/// The steps between neighbours along each axis.
fn strides(shape: &[usize]) -> Vec<usize> {
    (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect()
}

/// For each value of a tensor of `shape`, the sum of its indices times `steps`.
fn places(shape: &[usize], steps: &[usize]) -> Vec<usize> {
    shape.iter().zip(steps).fold(vec![0], |outer, (&size, &step)| {
        outer.iter().flat_map(|start| (0..size).map(move |i| start + i * step)).collect()
    })
}

/// The shape that two tensors broadcast to.
pub(super) fn joined(a: &[usize], b: &[usize]) -> Result<Vec<usize>> {
    let side = |shape: &[usize], back: usize| shape.iter().rev().nth(back).copied().unwrap_or(1);
    let join = |back| match (side(a, back), side(b, back)) {
        (1, size) | (size, 1) => Ok(size),
        (one, other) if one == other => Ok(one),
        _ => Err(invalid(format!("the shapes {a:?} and {b:?} do not match"))),
    };
    let shape = (0..a.len().max(b.len())).rev().map(join).collect::<Result<Vec<_>>>()?;
    checked_size(&shape).map(|_| shape)
}

/// The value of `tensor` at each place of `shape`.
pub(super) fn broadcast(tensor: &Tensor, shape: &[usize]) -> Result<Vec<f32>> {
    let whole = joined(&tensor.shape, shape)?;
    if whole.iter().product::<usize>() != shape.iter().product::<usize>() {
        return Err(invalid(format!("a constant of {:?} is larger than {shape:?}", tensor.shape)));
    }
    let own = tensor.shape.iter().zip(strides(&tensor.shape));
    let mut steps = vec![0; whole.len() - tensor.shape.len()];
    steps.extend(own.map(|(&size, step)| if size == 1 { 0 } else { step }));
    Ok(places(&whole, &steps).into_iter().map(|place| tensor.values[place]).collect())
}

/// One of `count` places. A negative `index` counts from the end.
pub(super) fn index(index: i64, count: usize) -> Result<usize> {
    let place = if index < 0 { index + count as i64 } else { index };
    let place = usize::try_from(place).ok().filter(|&place| place < count);
    place.ok_or_else(|| invalid(format!("the axis or index {index} is not among {count}")))
}

/// If the node only moves values, does that to `shape` and `values`, and returns true.
pub(super) fn rearrange<T: Copy>(
    node: &Node,
    shape: &mut Vec<usize>,
    values: &mut Vec<T>,
) -> Result<bool> {
    let (rank, axes) = (shape.len(), node.ints("axes").or_else(|| node.whole(1)));
    let indices = |axes: Vec<i64>, count| -> Result<Vec<usize>> {
        checked_size(&vec![1; axes.len()])?;
        axes.into_iter().map(|axis| index(axis, count)).collect()
    };
    let moved: Vec<usize> = match node.operator() {
        "Identity" => shape.clone(),
        "Reshape" => reshaped(&node.input(1)?.values, shape),
        "Flatten" => {
            let axis = node.int("axis", 1);
            let axis = if axis == rank as i64 { rank } else { index(axis, rank)? };
            vec![shape[..axis].iter().product(), shape[axis..].iter().product()]
        }
        "Squeeze" => {
            let axes = axes.map(|axes| indices(axes, rank)).transpose()?;
            let goes = |axis| axes.as_ref().map_or(shape[axis] == 1, |axes| axes.contains(&axis));
            (0..rank).filter(|&axis| !goes(axis)).map(|axis| shape[axis]).collect()
        }
        "Unsqueeze" => {
            let axes = axes.unwrap_or_default();
            let count = rank + axes.len();
            let (axes, mut sides) = (indices(axes, count)?, shape.iter().copied());
            let side = |axis| if axes.contains(&axis) { 1 } else { sides.next().unwrap_or(1) };
            (0..count).map(side).collect()
        }
        "Transpose" => {
            let order = node.ints("perm").unwrap_or_else(|| (0..rank as i64).rev().collect());
            let order = indices(order, rank)?;
            if order.len() != rank || (0..rank).any(|axis| !order.contains(&axis)) {
                return Err(invalid(format!("perm = {order:?} is no order of {rank} axes")));
            }
            let [sides, steps] = [shape.clone(), strides(shape)]
                .map(|list| order.iter().map(|&axis| list[axis]).collect::<Vec<_>>());
            *values = places(&sides, &steps).into_iter().map(|place| values[place]).collect();
            sides
        }
        _ => return Ok(false),
    };
    if checked_size(&moved)? != values.len() {
        return Err(invalid(format!("the shape {shape:?} cannot become {moved:?}")));
    }
    *shape = moved;
    Ok(true)
}

/// A size of 0 is that of `shape`, and one of -1 takes what is left.
fn reshaped(sizes: &[f32], shape: &[usize]) -> Vec<usize> {
    let known = |(axis, &size): (usize, &f32)| match size as i64 {
        0 => Some(shape.get(axis).copied().unwrap_or(0)),
        size => usize::try_from(size).ok(),
    };
    let known: Vec<Option<usize>> = sizes.iter().enumerate().map(known).collect();
    let taken = known.iter().flatten().fold(1_usize, |size, &side| size.saturating_mul(side));
    let left = shape.iter().product::<usize>() / taken.max(1);
    known.into_iter().map(|size| size.unwrap_or(left)).collect()
}
