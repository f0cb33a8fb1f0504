//! How many hops apart two units are.

use std::collections::VecDeque;
use std::f64::consts::PI;

use crate::cores::data_generator::{DataGenerator, Topology};

/// The hops from `unit` to every unit, by a breadth-first search along `links`.
pub fn hops(links: &[Vec<usize>], unit: usize) -> Vec<usize> {
    let mut hops = vec![usize::MAX; links.len()];
    hops[unit] = 0;
    let mut queue = VecDeque::from([unit]);
    while let Some(near) = queue.pop_front() {
        for &next in &links[near] {
            if hops[next] == usize::MAX {
                hops[next] = hops[near] + 1;
                queue.push_back(next);
            }
        }
    }
    hops
}

/// Each unit's direct neighbours.
pub fn links(core: &DataGenerator) -> Vec<Vec<usize>> {
    let cols = match core.topology {
        Topology::Sphere => return sphere(core.units),
        Topology::Line => core.units,
        Topology::Grid | Topology::Hex => core.grid_cols,
    };
    let around = |unit: usize| {
        let (row, col) = (unit / cols, unit % cols);
        // Odd rows of the hexagonal grid sit half a place to the right.
        let far_side = if row % 2 == 1 { -1 } else { 1 };
        let steps = (-1..=1).flat_map(|down| (-1..=1).map(move |right| (down, right)));
        steps
            .filter(|&(down, right)| {
                core.topology != Topology::Hex || down == 0 || right != far_side
            })
            .filter_map(|(down, right)| {
                row.checked_add_signed(down).zip(col.checked_add_signed(right))
            })
            .filter(|&(row, col)| col < cols && row * cols + col < core.units)
            .map(|(row, col)| row * cols + col)
            .filter(|&other| other != unit)
            .collect()
    };
    (0..core.units).map(around).collect()
}

/// Points of a Fibonacci lattice, each linked both ways to its six nearest.
fn sphere(units: usize) -> Vec<Vec<usize>> {
    let point = |i: usize| {
        let height = 1.0 - (2 * i + 1) as f64 / units as f64;
        let (ring, angle) = ((1.0 - height * height).sqrt(), i as f64 * PI * (3.0 - 5f64.sqrt()));
        [ring * angle.cos(), ring * angle.sin(), height]
    };
    let points: Vec<[f64; 3]> = (0..units).map(point).collect();
    let mut links = vec![Vec::new(); units];
    for (unit, here) in points.iter().enumerate() {
        // Rounded, so that equal distances tie on every platform and the lower index wins.
        let distance = |other: usize| {
            let squares = here.iter().zip(points[other]).map(|(a, b)| (a - b) * (a - b));
            (squares.sum::<f64>() * 1e9).round() as u64
        };
        let mut others: Vec<_> = (0..units)
            .filter(|&other| other != unit)
            .map(|other| (distance(other), other))
            .collect();
        others.sort_unstable();
        for &(_, other) in others.iter().take(6) {
            links[unit].push(other);
            links[other].push(unit);
        }
    }
    links
}
