//! Taking comments and brackets out of a table's lines.

use crate::Result;
use crate::data::text::Lines;

/// A line of a table, and its number in the file.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub number: u64,
    pub text: &'a str,
    /// Whether a comment of Verilog's kind came before its end.
    pub is_verilog: bool,
}

/// Gives `visit` each line that holds anything. Between the brackets of a MATLAB or Python literal,
/// `;` and `]` end a line too.
pub(super) fn each_line(mut lines: Lines, mut visit: impl FnMut(Line) -> Result<()>) -> Result<()> {
    let (mut comments, mut is_literal, mut number) = (Comments::default(), false, 0);
    let mut code = String::new();
    while let Some(mut text) = lines.next()? {
        number += 1;
        if comments.in_block
            || text.bytes().any(|byte| matches!(byte, b'#' | b'/' | b'%' | b'[' | 0x1a))
        {
            comments.strip(text, &mut code);
            text = &code;
            if let Some(rows) = opened_literal(text) {
                (is_literal, text) = (true, rows);
            }
        }
        let mut give = |text: &str| match text.trim().is_empty() {
            true => Ok(()),
            false => visit(Line { number, text, is_verilog: comments.is_verilog }),
        };
        if is_literal {
            let rows = text.split([';', '[', ']']);
            rows.map(|row| row.trim().trim_matches(',')).try_for_each(give)?;
        } else {
            give(text)?;
        }
    }
    Ok(())
}

/// What follows the `[` of `[1 2`, or of `A = [1 2`. A title such as `[mV]` opens none.
fn opened_literal(text: &str) -> Option<&str> {
    let (before, rows) = text.split_once('[')?;
    let first = rows.trim_start_matches([' ', '[']).chars().next();
    let opens = before.trim().is_empty() || before.trim_end().ends_with('=');
    (opens && first.is_none_or(|c| c.is_ascii_digit() || "+-.".contains(c))).then_some(rows)
}

#[derive(Default)]
struct Comments {
    in_block: bool,
    is_verilog: bool,
}

impl Comments {
    /// Leaves in `code` what is not a comment in `line`.
    fn strip(&mut self, line: &str, code: &mut String) {
        code.clear();
        let (mut rest, mut quoted) = (line, false);
        let bare = line.trim_start_matches(|c: char| c.is_whitespace() || "\",;|".contains(c));
        while let Some(next) = rest.chars().next() {
            let is_first = rest.len() == bare.len();
            let follows_space = !quoted && code.ends_with(char::is_whitespace);
            match next {
                _ if self.in_block => {
                    let after = rest.split_once("*/").map(|(_, after)| after);
                    (self.in_block, rest) = (after.is_none(), after.unwrap_or(""));
                    continue;
                }
                '/' if !quoted && rest.starts_with("/*") => {
                    (self.in_block, self.is_verilog, rest) = (true, true, &rest[2..]);
                    code.push(' ');
                    continue;
                }
                '/' if !quoted && rest.starts_with("//") => {
                    self.is_verilog = true;
                    return;
                }
                '#' if is_error_value(rest) => {}
                '#' | '%' if is_first => return code.clear(),
                '#' if follows_space => return,
                // With no words after it, `%` is a unit.
                '%' if follows_space && rest[1..].trim_start().starts_with(char::is_alphabetic) => {
                    return;
                }
                // The end of a DOS file.
                '\u{1a}' => return,
                _ => quoted ^= next == '"',
            }
            code.push(next);
            rest = &rest[next.len_utf8()..];
            // No comment starts inside plain text.
            let (plain, after) =
                rest.split_at(rest.find(['#', '/', '%', '"', '\u{1a}']).unwrap_or(rest.len()));
            code.push_str(plain);
            rest = after;
        }
    }
}

/// Whether `text` starts with a spreadsheet's error value, such as `#N/A` or `#DIV/0!`.
fn is_error_value(text: &str) -> bool {
    let word =
        text.split(|c: char| c.is_whitespace() || "\",;|".contains(c)).next().unwrap_or(text);
    let is_shout =
        word.len() > 4 && word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
    is_shout || ["#N/A", "#NV", "#N/D", "#N/B"].contains(&word)
}
