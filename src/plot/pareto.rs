//! Cost against speed, with a line through the points that no other beats in both.

use std::path::Path;

use plotters::prelude::*;

use super::{COLOURS, FONT};
use crate::Result;

/// The most labels that stay readable.
const LABELS: usize = 24;

pub(crate) struct Dot {
    pub series: String,
    pub label: String,
    pub at: (f64, f64),
    pub on_front: bool,
}

/// `dots` are in order of their series, and then from left to right.
pub(crate) fn pareto(path: &Path, (across, up): (&str, &str), dots: &[Dot]) -> Result<()> {
    let most = |value: fn(&Dot) -> f64| dots.iter().map(value).fold(1.0, f64::max);
    super::write(path, (980, 620), |page| {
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
                Circle::new(dot.at, 5, if dot.on_front { colour.filled() } else { colour.into() })
            };
            chart.draw_series(series.iter().map(mark))?;
        }
        let named: Vec<&Dot> =
            dots.iter().filter(|dot| dot.on_front || dots.len() <= LABELS).collect();
        let label = |dot: &&Dot| {
            EmptyElement::at(dot.at) + Text::new(dot.label.clone(), (8, 4), (FONT, 12))
        };
        chart.draw_series(named.iter().step_by(named.len().div_ceil(LABELS).max(1)).map(label))?;
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::LowerRight).label_font((FONT, 14)).draw()
    })
}
