//! The neighbourhood decoder: which lanes hold a unit within the radius of the winner.

use super::sphere::hop_table;
use crate::cores::data_generator::{DataGenerator, Topology};
use crate::netlist::{Bits, Builder, Collision, Signal, all, cat, clog2, count_bits, lit, mux};

/// The quotient and remainder of `value` by a constant, by long division.
pub(super) fn divide(value: Signal, divisor: usize) -> (Signal, Signal) {
    let width = clog2(divisor);
    if divisor.is_power_of_two() {
        let (remainder, quotient) = value.resize(value.width().max(width)).split(width);
        return (quotient, remainder);
    }
    let (mut quotient, mut remainder) = (lit(0, 0), lit(width, 0));
    for bit in value.bits().into_iter().rev() {
        let partial = cat([bit, remainder]);
        let fits = partial.ge(divisor);
        remainder = mux(fits, partial - divisor, partial).resize(width);
        quotient = cat([fits, quotient]);
    }
    (quotient, remainder)
}

/// A bit for each lane, two clocks after its inputs settle. `base` is the unit in lane 0.
pub(super) fn build(
    core: &DataGenerator,
    m: &Builder,
    winner: Signal,
    radius: Signal,
    pass: Signal,
    base: Signal,
) -> Signal {
    if core.topology == Topology::Sphere {
        return from_table(core, m, winner, radius, pass);
    }
    m.comment("Neighbourhood: a unit is near if it is within the radius on every axis.");
    let bounds = |(name, centre): (&str, Signal)| {
        let centre = m.delay(format!("winner_{name}"), centre);
        let low = m.delay(format!("least_{name}"), centre.sub_wide(radius));
        (low, m.delay(format!("most_{name}"), centre.add_wide(radius).resize(low.width())))
    };
    let bounds: Vec<(Signal, Signal)> = axes(core, winner).into_iter().map(bounds).collect();
    let near = |lane: usize| {
        let within = |((name, place), &(low, high)): ((&str, Signal), &(Signal, Signal))| {
            let place = if core.passes() > 1 {
                m.delay(format!("lane{lane}_{name}"), place)
            } else {
                place
            };
            // Lanes that stand still share the test of their row or column.
            let name = match place.as_constant() {
                Some(place) => format!("near_{name}{}", place.to_u64()),
                None => format!("lane{lane}_near_{name}"),
            };
            let place = place.resize(low.width());
            (low.le(place) & high.ge(place)).named(name)
        };
        all(axes(core, base + lane).into_iter().zip(&bounds).map(within))
    };
    cat((0..core.lanes).map(near)).named("near")
}

/// Coordinates in which the hops between two units are their greatest difference.
fn axes(core: &DataGenerator, unit: Signal) -> Vec<(&'static str, Signal)> {
    if core.topology == Topology::Line {
        return vec![("place", unit)];
    }
    let (row, col) = divide(unit, core.grid_cols);
    let rows = core.units / core.grid_cols;
    let (row, col) = (row.resize(count_bits(rows - 1)), col.resize(count_bits(core.grid_cols - 1)));
    if core.topology == Topology::Grid {
        return vec![("row", row), ("col", col)];
    }
    let width = count_bits(core.grid_cols + rows);
    let (row, col) = (row.resize(width), col.resize(width));
    // On a hexagonal grid the axes are the row and both diagonals, offset to stay positive.
    let rising = col + rows / 2 - (row >> 1);
    vec![("row", row), ("rising", rising), ("falling", col + ((row + 1) >> 1))]
}

fn from_table(
    core: &DataGenerator,
    m: &Builder,
    winner: Signal,
    radius: Signal,
    pass: Signal,
) -> Signal {
    m.comment("Neighbourhood: a table of the hops from the winner to each lane's unit.");
    let table = hop_table(core.units);
    let width = count_bits(table.iter().flatten().copied().max().unwrap_or(0));
    let word = |address: usize| {
        let (winner, pass) = (address >> pass.width(), address % (1 << pass.width()));
        let hops = table[winner].iter().skip(pass * core.lanes).take(core.lanes);
        Bits::concat(hops.map(|&hops| Bits::new(width, hops as u128))).resize(width * core.lanes)
    };
    let depth = core.units << pass.width();
    let rom = m.memory("hop_table", width * core.lanes, depth, Collision::Old);
    let hops = rom.preload((0..depth).map(word)).read(m, "hops", lit(1, 1), cat([pass, winner]));
    let near = hops.chunks(width).into_iter().map(|hops| hops.resize(width.max(radius.width())));
    m.delay("near", cat(near.map(|hops| hops.le(radius.resize(hops.width())))))
}
