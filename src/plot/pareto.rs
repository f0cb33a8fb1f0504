//! Cost against speed, with a line through the points that no other beats in both.

use std::path::Path;

use plotters::prelude::*;

use super::{COLOURS, FONT};
use crate::Result;

const PAGE: (u32, u32) = (980, 620);
/// With more dots than this, only those of the front are named.
const LABELS: usize = 24;
/// The pixels of a label's letter, at most, and of its line.
const LETTER: i32 = 6;
const LINE: i32 = 13;
const RADIUS: i32 = 5;

pub(crate) struct Dot {
    pub series: String,
    pub label: String,
    pub at: (f64, f64),
    pub on_front: bool,
}

/// `dots` are in order of their series, and then from left to right.
pub(crate) fn pareto(path: &Path, (across, up): (&str, &str), dots: &[Dot]) -> Result<()> {
    let most = |value: fn(&Dot) -> f64| dots.iter().map(value).fold(1.0, f64::max);
    super::write(path, PAGE, |page| {
        let mut chart = ChartBuilder::on(page)
            .margin(20)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(
                0.0..1.25 * most(|dot| dot.at.0),
                0.0..1.1 * most(|dot| dot.at.1),
            )?;
        let whole = |value: &f64| value.to_string();
        let mut axes = chart.configure_mesh();
        axes.max_light_lines(0).label_style((FONT, 14)).x_label_formatter(&whole);
        axes.y_label_formatter(&whole).x_desc(across).y_desc(up).draw()?;
        for (series, colour) in
            dots.chunk_by(|a, b| a.series == b.series).zip(COLOURS.into_iter().cycle())
        {
            let front = series.iter().filter(|dot| dot.on_front).map(|dot| dot.at);
            chart
                .draw_series([PathElement::new(front.collect::<Vec<_>>(), colour.stroke_width(2))])?
                .label(format!("Pareto front, {}", series[0].series))
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
                });
            let mark = |dot: &Dot| {
                Circle::new(
                    dot.at,
                    RADIUS,
                    if dot.on_front { colour.filled() } else { colour.into() },
                )
            };
            chart.draw_series(series.iter().map(mark))?;
        }
        let mut taken: Vec<Patch> =
            dots.iter().map(|dot| Patch::around(chart.backend_coord(&dot.at))).collect();
        // The front has the first choice of places.
        let front = dots.iter().filter(|dot| dot.on_front);
        let others = dots.iter().filter(|dot| !dot.on_front && dots.len() <= LABELS);
        for dot in front.chain(others) {
            if let Some(patch) = place(&dot.label, chart.backend_coord(&dot.at), &taken) {
                page.draw(&Text::new(dot.label.as_str(), (patch.left, patch.top), (FONT, 12)))?;
                taken.push(patch);
            }
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::LowerRight).label_font((FONT, 14)).draw()
    })
}

/// The pixels that a dot or a label covers.
#[derive(Clone, Copy)]
struct Patch {
    left: i32,
    top: i32,
    right: i32,
    bottom: i32,
}

impl Patch {
    fn around((x, y): (i32, i32)) -> Self {
        Self { left: x - RADIUS, top: y - RADIUS, right: x + RADIUS, bottom: y + RADIUS }
    }

    fn meets(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }
}

/// A free place on the page beside the dot at `(x, y)`. A label that finds none is left out.
fn place(label: &str, (x, y): (i32, i32), taken: &[Patch]) -> Option<Patch> {
    let (width, gap) = (LETTER * label.chars().count() as i32, RADIUS + 3);
    let tops = [y + 2, y - LINE - 2, y - LINE / 2, y + LINE, y - 2 * LINE];
    let corners =
        [x + gap, x - gap - width].into_iter().flat_map(|left| tops.map(|top| (left, top)));
    corners
        .map(|(left, top)| Patch { left, top, right: left + width, bottom: top + LINE })
        .filter(|patch| patch.left >= 0 && patch.right <= PAGE.0 as i32)
        .find(|&patch| !taken.iter().any(|&other| patch.meets(other)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_of_crowded_dots_keep_apart() {
        let mut taken = vec![Patch::around((400, 300))];
        while let Some(patch) = place("style=compare stages=2", (400, 300), &taken) {
            assert!(taken.iter().all(|&other| !patch.meets(other)));
            taken.push(patch);
        }
        assert_eq!(taken.len(), 1 + 4);
        assert!(place("stages=2", (975, 300), &[]).unwrap().right < 975);
    }
}
