//! The charts of the cost page, from its own tables.

use super::svg::{Anchor, BLUE, FAINT, INK, ORANGE, Svg};

const ROW: i32 = 24;
const TOP: i32 = 58;
/// The room for a row's name.
const NAMES: i32 = 440;

/// The cells of each row of the table `name`, without code marks.
fn table(page: &str, name: &str) -> Vec<Vec<String>> {
    let text = page.split_once(&format!("<!-- bench: {name} -->\n")).unwrap().1;
    let cells =
        |line: &str| line.split('|').skip(1).map(|cell| cell.trim().replace('`', "")).collect();
    text.lines().take_while(|line| line.starts_with('|')).skip(2).map(cells).collect()
}

fn number(text: &str) -> Option<f64> {
    text.trim().replace(',', "").parse().ok()
}

/// A design with many keys keeps its first, and the last ones that fit.
fn shortened(design: &str) -> String {
    const LETTERS: usize = 72;
    let mut words: Vec<&str> = design.split(' ').collect();
    while words.join(" ").chars().count() > LETTERS {
        words.splice(2..4, ["…"]);
    }
    words.join(" ")
}

fn middle(row: usize) -> i32 {
    TOP + ROW * row as i32 + ROW / 2
}

/// Ours over the peer's, in area and in clock. A bar starts at 1, and is orange where we lose.
pub fn peers(page: &str) -> String {
    const PANEL: i32 = 250;
    /// The pixels for a factor of two.
    const OCTAVE: f64 = 60.0;
    let (mut svg, rows) = (Svg::default(), table(page, "peers"));
    let panels = [("area: less is better", 2, false), ("clock: more is better", 7, true)];
    for (panel, (title, column, is_more_better)) in panels.into_iter().enumerate() {
        let one = NAMES + PANEL * panel as i32 + PANEL / 2;
        svg.text((one, 18), Anchor::Middle, title);
        svg.text((one, 42), Anchor::Middle, "ours ÷ the peer's");
        for (row, cells) in rows.iter().enumerate() {
            let Some((ours, theirs)) = cells[column].split_once(':') else { continue };
            let (ratio, y) = (number(ours).unwrap() / number(theirs).unwrap(), middle(row));
            let end = one + (OCTAVE * ratio.log2()).round() as i32;
            let colour = if (ratio >= 1.0) == is_more_better { BLUE } else { ORANGE };
            svg.rectangle((one, y - 8), (end, y + 8), colour, "none");
            let (x, anchor) =
                if ratio < 1.0 { (end - 5, Anchor::End) } else { (end + 5, Anchor::Start) };
            svg.text((x, y), anchor, &format!("{ratio:.2}"));
        }
        svg.line(&[(one, TOP), (one, middle(rows.len()) - ROW / 2)], INK);
    }
    for (row, cells) in rows.iter().enumerate() {
        svg.text((12, middle(row)), Anchor::Start, &shortened(&cells[0]));
    }
    svg.finish((NAMES + 2 * PANEL, middle(rows.len())))
}

/// Each saving for which a publication prints a plain number, beside ours.
pub fn claims(page: &str) -> String {
    const PERCENT: f64 = 5.0;
    let saving = |cells: Vec<String>| {
        let figures = (number(&cells[2])?, number(&cells[3])?);
        let name = format!("{}: {}", cells[0], cells[1].strip_suffix(" (%)")?);
        cells[1].contains("saving").then_some((name, figures))
    };
    let rows: Vec<_> = table(page, "claims").into_iter().filter_map(saving).collect();
    let place = |percent: f64| NAMES + 50 + (PERCENT * percent).round() as i32;
    let mut svg = Svg::default();
    for percent in (0..=80).step_by(20) {
        let x = place(percent.into());
        svg.line(&[(x, TOP), (x, middle(rows.len()) - ROW / 2)], FAINT);
        svg.text((x, TOP - 12), Anchor::Middle, &format!("{percent}%"));
    }
    let theirs = |svg: &mut Svg, x: i32, y: i32| {
        svg.shape(&[(x - 7, y), (x, y - 7), (x + 7, y), (x, y + 7)], "white", ORANGE);
    };
    let ours =
        |svg: &mut Svg, x: i32, y: i32| svg.rectangle((x - 4, y - 4), (x + 4, y + 4), BLUE, "none");
    theirs(&mut svg, place(10.0), 18);
    svg.text((place(13.0), 18), Anchor::Start, "the publication");
    ours(&mut svg, place(45.0), 18);
    svg.text((place(48.0), 18), Anchor::Start, "ours");
    for (row, (name, (published, measured))) in rows.iter().enumerate() {
        let y = middle(row);
        svg.text((12, y), Anchor::Start, name);
        svg.line(&[(place(*published), y), (place(*measured), y)], INK);
        theirs(&mut svg, place(*published), y);
        ours(&mut svg, place(*measured), y);
    }
    svg.finish((place(85.0), middle(rows.len())))
}
