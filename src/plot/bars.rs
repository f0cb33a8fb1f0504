//! Bar charts that compare a few named things, in a panel for each measure.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, COLOURS, Drawn, FONT};
use crate::Result;

/// In pixels.
const PANEL_WIDTH: u32 = 300;
const ROW: i32 = 28;
const TOP: i32 = 52;
const MARGIN: i32 = 12;
/// The room for a bar's number.
const NUMBER: i32 = 76;

/// One panel. Its bars start at zero.
pub(crate) struct Bars {
    pub title: String,
    pub unit: String,
    pub values: Vec<f64>,
}

fn text(area: &Area, text: &str, size: u32, side: HPos, at: (i32, i32)) -> Drawn {
    let style = TextStyle::from((FONT, size)).pos(Pos::new(side, VPos::Center));
    area.draw_text(text, &style, at)
}

fn middle(row: usize) -> i32 {
    TOP + ROW * row as i32 + ROW / 2
}

impl Bars {
    fn draw(&self, area: &Area, colour: RGBColor) -> Drawn {
        text(area, &self.title, 18, HPos::Left, (MARGIN, 18))?;
        text(area, &self.unit, 14, HPos::Left, (MARGIN, 38))?;
        let most = self.values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let room = f64::from(PANEL_WIDTH as i32 - MARGIN - NUMBER);
        for (row, &value) in self.values.iter().enumerate() {
            let (end, y) = (MARGIN + (room * (value / most).max(0.0)) as i32, middle(row));
            area.draw(&Rectangle::new([(MARGIN, y - 10), (end, y + 10)], colour.filled()))?;
            let places = [1.0, 10.0, 100.0].iter().filter(|&&limit| value < limit).count();
            text(area, &format!("{value:.places$}"), 15, HPos::Left, (end + 6, y))?;
        }
        let axis = [(MARGIN, TOP), (MARGIN, TOP + ROW * self.values.len() as i32)];
        area.draw(&PathElement::new(axis, BLACK))
    }
}

/// Writes `panels` side by side, each with a bar for each of `labels`.
pub(crate) fn bars(path: &Path, labels: &[&str], panels: &[Bars]) -> Result<()> {
    let longest = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
    let names = 7 * longest as u32 + 2 * MARGIN as u32;
    let height = (TOP + ROW * labels.len() as i32 + MARGIN) as u32;
    super::write(path, (names + PANEL_WIDTH * panels.len() as u32, height), |page| {
        let (left, right) = page.split_horizontally(names);
        for (row, label) in labels.iter().enumerate() {
            text(&left, label, 15, HPos::Right, (names as i32, middle(row)))?;
        }
        let areas = right.split_evenly((1, panels.len()));
        let mut panels = panels.iter().zip(&areas).zip(COLOURS.into_iter().cycle());
        panels.try_for_each(|((panel, area), colour)| panel.draw(area, colour))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_in_proportion_and_labels_stay_text() {
        let folder = tempfile::tempdir().unwrap();
        let panel = Bars { title: "reads".into(), unit: "<b>".into(), values: vec![4.0, 1.0] };
        bars(&folder.path().join("a.svg"), &["a & b", "c"], &[panel]).unwrap();
        let text = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
        for part in ["width=\"212\"", "width=\"53\"", "a &amp; b", "&lt;b&gt;", "4.00"] {
            assert!(text.contains(part), "{part}\n{text}");
        }
    }
}
