//! Rasters: a dot for each event, with time across and the event's address up.

use std::collections::BTreeMap;
use std::path::Path;

use plotters::prelude::*;

use super::{Area, COLOURS, Drawn, FONT};
use crate::Result;

/// Dots in one cell of this grid merge, which bounds the memory and the file for any stream.
const GRID: (u64, u64) = (440, 110);
const PANEL: (u32, u32) = (980, 300);

/// One panel.
pub(crate) struct Raster {
    title: String,
    address: &'static str,
    extent: (u64, u64),
    /// The side of a dot, in pixels.
    dot: i32,
    /// The first dot of each cell, and how many fell there.
    cells: BTreeMap<(u64, u64), ((u64, u64), u64)>,
}

impl Raster {
    /// A panel for times and addresses below `extent`. `address` names its vertical axis.
    pub fn new(title: String, address: &'static str, extent: (u64, u64), dot: i32) -> Self {
        let extent = (extent.0.max(1), extent.1.max(1));
        Self { title, address, extent, dot, cells: BTreeMap::new() }
    }

    pub fn add(&mut self, time: u64, address: u64) {
        let cell = (time * GRID.0 / self.extent.0, address * GRID.1 / self.extent.1);
        self.cells.entry(cell).or_insert(((time, address), 0)).1 += 1;
    }

    fn draw(&self, area: &Area, time: &str, colour: RGBColor) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 18))
            .margin(8)
            .margin_right(28)
            .x_label_area_size(36)
            .y_label_area_size(56)
            .build_cartesian_2d(0..self.extent.0, 0..self.extent.1)?;
        let mut axes = chart.configure_mesh();
        axes.disable_mesh().label_style((FONT, 14)).y_labels(6);
        axes.x_desc(time).y_desc(self.address).draw()?;
        let most = self.cells.values().map(|&(_, count)| count).max().unwrap_or(1);
        let (low, high) = (-self.dot / 2, self.dot - self.dot / 2);
        let dot = |&(place, count): &((u64, u64), u64)| {
            let shade = (6.0 + 4.0 * count as f64 / most as f64).round() / 10.0;
            let square = Rectangle::new([(low, low), (high, high)], colour.mix(shade).filled());
            EmptyElement::at(place) + square
        };
        chart.draw_series(self.cells.values().map(dot)).map(drop)
    }
}

/// Writes `panels` one above another. `time` names their horizontal axis.
pub(crate) fn rasters(path: &Path, time: &str, panels: &[Raster]) -> Result<()> {
    super::write(path, (PANEL.0, PANEL.1 * panels.len() as u32), |page| {
        let areas = page.split_evenly((panels.len(), 1));
        let mut panels = panels.iter().zip(&areas).zip(COLOURS.into_iter().cycle());
        panels.try_for_each(|((panel, area), colour)| panel.draw(area, time, colour))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_dot_is_drawn_until_the_grid_is_full() {
        let folder = tempfile::tempdir().unwrap();
        let dots = |count: u64| {
            let mut panel = Raster::new("a < b".into(), "neuron", (count, 997), 2);
            (0..count).for_each(|time| panel.add(time, time * 31 % 997));
            rasters(&folder.path().join("a.svg"), "event", &[panel]).unwrap();
            let text = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
            assert!(text.contains("a &lt; b") && text.trim_end().ends_with("</svg>"));
            text.matches("#0072B2").count() as u64
        };
        assert_eq!([0, 1, 50].map(dots), [0, 1, 50]);
        assert_eq!(dots(1_000_000), GRID.0 * GRID.1);
    }
}
