//! What a family's cells cost on the chip.

use std::collections::BTreeMap;

use crate::Target;

/// A count of each kind of cell, by Yosys's name for it.
pub(super) type Cells = BTreeMap<String, u64>;

/// The LUT places that a cell takes, by the start of its name. The first match holds.
const ECP5: &[(&str, u64)] = &[("LUT4", 1), ("CCU2C", 2), ("TRELLIS_DPR16X4", 6)];
const GOWIN: &[(&str, u64)] = &[("LUT", 1), ("ALU", 1), ("RAM16", 6)];
const XILINX: &[(&str, u64)] = &[
    ("LUT", 1),
    ("INV", 1),
    ("SRL", 1),
    ("RAM32X1S", 1),
    ("RAM64X1S", 1),
    ("RAM32X1D", 2),
    ("RAM64X1D", 2),
    ("RAM128X1S", 2),
    ("RAM32M", 4),
    ("RAM64M", 4),
    ("RAM128X1D", 4),
    ("RAM256X1S", 4),
];

/// The number of `cells` whose names start with one of `starts`.
pub(super) fn count(cells: &Cells, starts: &[&str]) -> u64 {
    let chosen =
        cells.iter().filter(|(cell, _)| starts.iter().any(|start| cell.starts_with(start)));
    chosen.map(|(_, count)| count).sum()
}

/// The places for logic that `cells` take. `None` on iCE40, where only packing tells.
pub(super) fn of(cells: &Cells, target: Target) -> Option<u64> {
    let prices = match target {
        Target::Ecp5 => ECP5,
        Target::Gowin => GOWIN,
        Target::Xilinx => XILINX,
        Target::Ice40 | Target::Generic => return None,
    };
    let price = |cell: &str| prices.iter().find(|(start, _)| cell.starts_with(start));
    Some(cells.iter().filter_map(|(cell, count)| Some(price(cell)?.1 * count)).sum())
}

/// What a family's area is counted in.
pub(crate) fn unit(target: Target) -> &'static str {
    match target {
        Target::Ice40 => "logic cells",
        _ => "LUT sites",
    }
}
