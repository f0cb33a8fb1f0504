//! The contents of the sphere's neighbourhood ROM.

use std::f64::consts::{PI, TAU};

use fixedbitset::FixedBitSet;

/// Each unit is linked, both ways, to this many of the nearest.
const LINKS: usize = 6;

/// The hops between every two of `units` points of a Fibonacci lattice.
pub fn hop_table(units: usize) -> Vec<Vec<usize>> {
    let linked = adjacency(units);
    let row = |from: usize| {
        let mut ball = FixedBitSet::with_capacity(units);
        ball.insert(from);
        // A unit is as many hops away as there are balls round `from` that leave it out.
        let mut hops = vec![0; units];
        while !ball.is_full() {
            ball.zeroes().for_each(|unit| hops[unit] += 1);
            ball.clone().ones().for_each(|unit| ball.union_with(&linked[unit]));
        }
        hops
    };
    (0..units).map(row).collect()
}

fn adjacency(units: usize) -> Vec<FixedBitSet> {
    let golden_angle = TAU - PI * (5f64.sqrt() - 1.0);
    let latitude = |unit: usize| (1.0 - (2 * unit + 1) as f64 / units as f64).asin().sin_cos();
    let latitudes: Vec<(f64, f64)> = (0..units).map(latitude).collect();
    // By the spherical law of cosines, in billionths, so that equal chords tie on every platform.
    let chord_squared = |a: usize, b: usize| {
        let ((sin_a, cos_a), (sin_b, cos_b)) = (latitudes[a], latitudes[b]);
        let cosine = sin_a * sin_b + cos_a * cos_b * (a.abs_diff(b) as f64 * golden_angle).cos();
        (2e9 * (1.0 - cosine)).round() as u64
    };
    let mut linked = vec![FixedBitSet::with_capacity(units); units];
    for unit in 0..units {
        let mut others: Vec<usize> = (0..units).filter(|&other| other != unit).collect();
        others.sort_by_cached_key(|&other| chord_squared(unit, other));
        for other in others.into_iter().take(LINKS) {
            linked[unit].insert(other);
            linked[other].insert(unit);
        }
    }
    linked
}
