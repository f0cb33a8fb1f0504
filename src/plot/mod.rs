//! Charts as SVG files. Each kind of chart has a file here, and draws through [`write`].

mod bars;
mod pareto;
mod raster;

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

pub(crate) use self::bars::{Bars, bars};
pub(crate) use self::pareto::{Dot, pareto};
pub(crate) use self::raster::{Raster, rasters};
use crate::base::store::Kind;
use crate::{Error, Result};

pub(crate) const SVG: Kind = Kind::new("a picture that Coreloom drew", "<svg class=\"coreloom\"")
    .or_older(is_unmarked_chart);

/// The first release's charts have no class. They are known by their page and their first title.
fn is_unmarked_chart(start: &str) -> bool {
    let titles = ["\narea (LUTs)\n", "\nModelled energy\n", "\nInput events\n"];
    start.starts_with("<svg width=")
        && start.contains("opacity=\"1\" fill=\"#FFFFFF\" stroke=\"none\"/>\n<text")
        && titles.iter().any(|title| start.contains(title))
}

const FONT: &str = "sans-serif";
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Writes what `draw` puts on a white page of `size` pixels.
fn write(path: &Path, size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> Result<()> {
    let mut text = String::new();
    let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let drawn = page.fill(&WHITE).and_then(|()| draw(&page)).and_then(|()| page.present());
    drop(page);
    drawn.map_err(|cause| Error::input(format!("cannot draw {}: {cause}", path.display())))?;
    SVG.write(path, &text.replacen("<svg", SVG.head, 1))
}
