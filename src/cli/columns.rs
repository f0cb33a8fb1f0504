//! Tables and paragraphs that fit a terminal.

use std::io::{self, IsTerminal};

use crate::flow::datasheet::Rows;

/// The width of text that goes to a file or a pipe.
const USUAL_WIDTH: usize = 100;
const GAP: &str = "  ";
/// No column is squeezed below this.
const NARROWEST: usize = 12;

fn page_width() -> usize {
    if io::stdout().is_terminal() { textwrap::termwidth() } else { USUAL_WIDTH }
}

pub(super) fn paragraphs(text: &str) -> String {
    textwrap::fill(text, page_width())
}

/// Rows in aligned columns, without Markdown's code marks. A long cell takes several lines.
pub(super) fn table(rows: &Rows) -> String {
    fitted(rows, page_width())
}

fn fitted(rows: &Rows, page: usize) -> String {
    let rows: Rows =
        rows.iter().map(|row| row.iter().map(|cell| cell.replace('`', "")).collect()).collect();
    let widths = widths(&rows, page);
    let mut text = String::new();
    for row in &rows {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| textwrap::wrap(cell, width)).collect();
        for line in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let parts = cells
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("{:width$}", cell.get(line).map_or("", |part| part)));
            text += parts.collect::<Vec<_>>().join(GAP).trim_end();
            text.push('\n');
        }
    }
    text
}

/// Each column's width. The one with the most room for its text gives way, until all fit the page.
fn widths(rows: &Rows, page: usize) -> Vec<usize> {
    let length = |text: &str| text.chars().count();
    let column = |at: usize| rows.iter().map(move |row| row[at].as_str());
    let columns = 0..rows[0].len();
    let mut widths: Vec<_> =
        columns.clone().map(|at| column(at).map(length).max().unwrap_or(0)).collect();
    let longest_word = |at| column(at).flat_map(str::split_whitespace).map(length).max();
    let least: Vec<_> =
        columns.clone().map(|at| longest_word(at).unwrap_or(0).max(NARROWEST)).collect();
    let totals: Vec<usize> = columns.clone().map(|at| column(at).map(length).sum()).collect();
    while widths.iter().sum::<usize>() + GAP.len() * (widths.len() - 1) > page {
        let room = |&at: &usize| widths[at].pow(2) * 1000 / totals[at];
        let Some(at) = columns.clone().filter(|&at| widths[at] > least[at]).max_by_key(room) else {
            break;
        };
        widths[at] -= 1;
    }
    widths
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::datasheet::row;

    #[test]
    fn a_long_cell_wraps_inside_its_column() {
        let rows = vec![row([&"key", &"meaning"]), row([&"`ways`", &"how many lines a set holds"])];
        assert_eq!(fitted(&rows, 40), "key   meaning\nways  how many lines a set holds\n");
        assert_eq!(fitted(&rows, 22), "key   meaning\nways  how many lines a\n      set holds\n");
    }
}
