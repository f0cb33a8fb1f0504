//! Rows of whole numbers of any width, as people and spreadsheets save them.

use std::path::Path;

use num_bigint::BigUint;

use super::numeric_csv::{MOST_HEADINGS, is_filler};
use super::text::Lines;
use crate::netlist::Bits;
use crate::{Error, Result, progress};

/// Calls `visit` with the cells of each row, and gives its errors the row's place. Rows may differ
/// in length. Blank rows, `#` comments and titles above the numbers are passed over.
pub(crate) fn each(path: &Path, visit: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
    scan(Lines::open(path)?, visit).map_err(|error| error.at(path.display().to_string()))
}

pub(super) fn scan(mut lines: Lines, mut visit: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
    let (mut headings, mut started) = (0, false);
    while let Some(line) = lines.next_filled()? {
        let cells = line.split(|c: char| c.is_whitespace() || ",;|\"".contains(c));
        let cells: Vec<&str> = cells.filter(|cell| !cell.is_empty()).collect();
        if is_filler(line) || cells.is_empty() {
            continue;
        }
        // A hexadecimal number that lacks its 0x is no title.
        let is_title = cells[0].starts_with(char::is_alphabetic)
            && !cells.iter().all(|cell| cell.chars().all(|c| c.is_ascii_hexdigit()));
        if is_title && !started && headings < MOST_HEADINGS {
            headings += 1;
            progress::note(format!("{}: this line is taken as a header", lines.place()));
        } else {
            started = true;
            visit(&cells).map_err(|error| error.at(lines.place()))?;
        }
    }
    let empty = || {
        Error::input("the file has no row of numbers")
            .with_help("check that this is the right file")
    };
    if started { Ok(()) } else { Err(empty()) }
}

/// The one number of a row.
pub(crate) fn single(cells: &[&str], width: usize) -> Result<Bits> {
    match cells {
        [only] => number(only, width, false),
        _ => Err(Error::input(format!("the line has {} values", cells.len()))
            .with_help("write one number a line, without thousands separators")),
    }
}

/// A decimal, `0x` or `0b` number of `width` bits. Only a `signed` one may be negative.
pub(crate) fn number(text: &str, width: usize, signed: bool) -> Result<Bits> {
    let shown: String = text.chars().take(40).flat_map(char::escape_debug).collect();
    let plain = text.to_ascii_lowercase().replace('_', "");
    let (negative, plain) = plain.strip_prefix('-').map_or((false, &*plain), |rest| (true, rest));
    let (radix, digits) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        // A spreadsheet may add a point and zeros. Three of them could be a thousand.
        _ => (10, plain.strip_suffix(".0").or(plain.strip_suffix(".00")).unwrap_or(plain)),
    };
    let too_wide = || {
        let sign = if signed { "signed" } else { "unsigned" };
        Error::input(format!("`{shown}` does not fit {width} {sign} bits"))
            .with_help("raise `width`, or mend the value")
    };
    let digits = digits.strip_prefix('+').unwrap_or(digits);
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        let error = Error::input(format!("`{shown}` is not a whole number"));
        return Err(error.with_help("write decimal, 0x or 0b numbers; start a title with #"));
    }
    // Parsing is quadratic, so the length is checked first.
    let digits = Some(digits.trim_start_matches('0'))
        .filter(|digits| digits.len() <= width)
        .ok_or_else(too_wide)?;
    let size = BigUint::parse_bytes(digits.as_bytes(), radix).unwrap_or_default();
    let one = BigUint::from(1u8);
    let fits = match negative {
        true => size.bits() == 0 || signed && size <= &one << (width - 1),
        // A bit pattern may use the sign bit.
        false => size.bits() as usize <= width - usize::from(signed && radix == 10),
    };
    if !fits {
        return Err(too_wide());
    }
    Ok(Bits::from_big(width, &if negative { (one << width) - size } else { size }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &'static str) -> Result<Vec<u64>> {
        let mut numbers = Vec::new();
        let lines = Lines::from_reader(Path::new("f"), text.as_bytes())?;
        scan(lines, |cells| single(cells, 12).map(|bits| numbers.push(bits.to_u64())))?;
        Ok(numbers)
    }

    #[test]
    fn what_a_spreadsheet_adds_changes_nothing() {
        let saved = "sep=;\nMy words, 2026\nrequest;\n\"3.0\";\n;;\n# more\n0X1f\n\u{1a}";
        assert_eq!(read(saved).unwrap(), [3, 31]);
    }

    #[test]
    fn no_row_is_dropped_in_silence() {
        for text in ["1\n#N/A", "#\nff\n1", "1\nword", "1\n1,024", "1\n1.000"] {
            assert_eq!(read(text).unwrap_err().place(), Some("f:2"), "{text}");
        }
    }
}
