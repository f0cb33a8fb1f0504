//! A block diagram, from the text drawing that a datasheet shows.
//!
//! Boxes have square corners and wires round ones. Two spaces part one label from the next.

use super::svg::{Anchor, BLUE, INK, PALE, Point, Svg};

/// The size of a character.
const CELL: Point = (8, 18);

const UP: Point = (0, -1);
const RIGHT: Point = (1, 0);
const DOWN: Point = (0, 1);
const LEFT: Point = (-1, 0);

/// The directions in which a wire leaves this character.
fn arms(glyph: char) -> &'static [Point] {
    match glyph {
        '─' => &[LEFT, RIGHT],
        '│' => &[UP, DOWN],
        '╭' => &[RIGHT, DOWN],
        '╮' => &[LEFT, DOWN],
        '╰' => &[UP, RIGHT],
        '╯' => &[UP, LEFT],
        '├' => &[UP, DOWN, RIGHT],
        '┤' => &[UP, DOWN, LEFT],
        '┬' => &[LEFT, RIGHT, DOWN],
        '┴' => &[LEFT, RIGHT, UP],
        '┼' => &[UP, DOWN, LEFT, RIGHT],
        '▲' => &[DOWN],
        '►' => &[LEFT],
        '▼' => &[UP],
        '◄' => &[RIGHT],
        _ => &[],
    }
}

fn is_arrow(glyph: char) -> bool {
    arms(glyph).len() == 1
}

fn centre(column: usize, row: usize) -> Point {
    (CELL.0 * (column as i32 + 2), CELL.1 * (row as i32 + 1))
}

struct Drawing {
    rows: Vec<Vec<char>>,
    /// The characters of the boxes' edges, which are taken out of `rows`.
    edges: Vec<(usize, usize)>,
    svg: Svg,
}

pub fn draw(text: &str) -> String {
    let width = text.lines().map(|line| line.chars().count()).max().unwrap();
    let rows = text.lines().map(|line| format!("{line:width$}").chars().collect()).collect();
    let mut drawing = Drawing { rows, edges: Vec::new(), svg: Svg::default() };
    let height = drawing.rows.len();
    let places = || (0..height).flat_map(|row| (0..width).map(move |column| (column, row)));
    places().for_each(|(column, row)| drawing.block(column, row));
    places().for_each(|(column, row)| drawing.wire(column, row));
    (0..height).for_each(|row| drawing.labels(row));
    drawing.svg.finish(centre(width + 1, height))
}

impl Drawing {
    /// Draws the box whose top left corner is here, if there is one.
    fn block(&mut self, left: usize, top: usize) {
        if self.rows[top][left] != '┌' {
            return;
        }
        let right = (left..).find(|&column| self.rows[top][column] == '┐').unwrap();
        let bottom = (top..).find(|&row| self.rows[row][left] == '└').unwrap();
        self.svg.rectangle(centre(left, top), centre(right, bottom), PALE, BLUE);
        let across = (left..=right).flat_map(|column| [(column, top), (column, bottom)]);
        for (column, row) in
            across.chain((top..=bottom).flat_map(|row| [(left, row), (right, row)]))
        {
            self.rows[row][column] = ' ';
            self.edges.push((column, row));
        }
    }

    /// Where a wire ends that leaves this character in a direction: at a box, or else at the next one.
    fn reach(&self, column: usize, row: usize, (right, down): Point) -> Point {
        let next =
            (column.wrapping_add_signed(right as isize), row.wrapping_add_signed(down as isize));
        let (x, y) = centre(column, row);
        let halves = if self.edges.contains(&next) { 2 } else { 1 };
        (x + right * halves * CELL.0 / 2, y + down * halves * CELL.1 / 2)
    }

    fn wire(&mut self, column: usize, row: usize) {
        let (glyph, middle) = (self.rows[row][column], centre(column, row));
        let ends: Vec<Point> =
            arms(glyph).iter().map(|&arm| self.reach(column, row, arm)).collect();
        if is_arrow(glyph) {
            let (right, down) = arms(glyph)[0];
            let tip = self.reach(column, row, (-right, -down));
            let base = (tip.0 + 8 * right, tip.1 + 8 * down);
            let wing = |side: i32| (base.0 + 4 * side * down, base.1 + 4 * side * right);
            self.svg.line(&[ends[0], base], INK);
            self.svg.shape(&[tip, wing(1), wing(-1)], INK, "none");
        } else {
            ends.chunks(2)
                .for_each(|pair| self.svg.line(&[&[pair[0], middle], &pair[1..]].concat(), INK));
        }
    }

    fn labels(&mut self, row: usize) {
        let letter = |&glyph: &char| if arms(glyph).is_empty() { glyph } else { ' ' };
        let line: String = self.rows[row].iter().map(letter).collect();
        let mut column = 0;
        for part in line.split("  ") {
            let (length, label) = (part.chars().count(), part.trim());
            if !label.is_empty() {
                let first = column + usize::from(part.starts_with(' '));
                let (x, y) = centre(first, row);
                let offset = CELL.0 * (label.chars().count() as i32 - 1) / 2;
                self.svg.text((x + offset, y), Anchor::Middle, label);
            }
            column += length + 2;
        }
    }
}
