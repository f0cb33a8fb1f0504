//! A page of lines, shapes and text. Measures are in pixels, from the top left.

use std::fmt::Write;

pub type Point = (i32, i32);

pub const INK: &str = "#24292f";
pub const FAINT: &str = "#d0d7de";
pub const PALE: &str = "#ddeefa";
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub const BLUE: &str = "#0072b2";
pub const ORANGE: &str = "#d55e00";

/// The room to leave for a letter.
pub const LETTER: i32 = 8;

/// The part of a text that lies at its point.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Default)]
pub struct Svg(String);

fn listed(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" ")
}

impl Svg {
    pub fn line(&mut self, points: &[Point], colour: &str) {
        let points = listed(points);
        writeln!(self.0, r#"<polyline points="{points}" fill="none" stroke="{colour}"/>"#).unwrap();
    }

    pub fn shape(&mut self, points: &[Point], fill: &str, edge: &str) {
        let points = listed(points);
        writeln!(self.0, r#"<polygon points="{points}" fill="{fill}" stroke="{edge}"/>"#).unwrap();
    }

    pub fn rectangle(
        &mut self,
        (left, top): Point,
        (right, bottom): Point,
        fill: &str,
        edge: &str,
    ) {
        self.shape(&[(left, top), (right, top), (right, bottom), (left, bottom)], fill, edge);
    }

    /// `y` is the middle of the line.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let (y, text) = (y + 4, text.replace('&', "&amp;").replace('<', "&lt;"));
        writeln!(self.0, r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>"#).unwrap();
    }

    /// The file, with a white ground so that it reads on a dark page too.
    pub fn finish(self, (width, height): Point) -> String {
        let size = format!(r#"width="{width}" height="{height}""#);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">
<rect {size} fill="white"/>
<g font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}" stroke-width="1.5">
{}</g>
</svg>
"#,
            self.0
        )
    }
}
