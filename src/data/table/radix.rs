//! Telling files for `$readmemh` and `$readmemb` from decimal ones.

use super::Reader;
use super::cell::{Cell, Radix, is_hexadecimal};
use super::comments::Line;
use super::separator::Separator;
use crate::{Error, Result};

const EXTENSIONS: [&str; 5] = ["hex", "mem", "memh", "memb", "vmem"];

/// The `@` address that starts `text`, if there is one, and the rest.
pub(super) fn split_address(text: &str) -> (Option<u64>, &str) {
    let split = || {
        let text = text.trim_start().strip_prefix('@')?;
        let (digits, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        Some((Some(u64::from_str_radix(&digits.replace('_', ""), 16).ok()?), rest))
    };
    split().unwrap_or((None, text))
}

/// The base of the file that starts with `lines`. It is 10 unless the user or the file says otherwise.
pub(super) fn settle(reader: &Reader, lines: &[Line]) -> Result<Radix> {
    if let Some(radix) = reader.dialect.radix {
        return Ok(radix);
    }
    let has_address = lines.iter().any(|line| split_address(line.text).0.is_some());
    let extension = reader.path.extension().unwrap_or_default();
    let is_memory_file = has_address
        || lines.iter().any(|line| line.is_verilog)
        || EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
    let mut words = Vec::new();
    for line in lines {
        let cells = Separator::Mixed.cut(split_address(line.text).1);
        // A title says nothing about the numbers.
        if !words.is_empty() || cells.iter().all(|cell| cell.is_empty() || is_hexadecimal(cell)) {
            words.extend(cells.into_iter().filter(|cell| !cell.is_empty()));
        }
    }
    if words.is_empty() || !words.iter().all(|word| is_hexadecimal(word)) {
        return Ok(Radix::Decimal);
    }
    let (first, length) = (lines[0].number, words[0].len());
    let has_letters = words.iter().any(|word| Cell::parse(word, Radix::Decimal).is_err());
    let is_binary = words.iter().all(|word| word.bytes().all(|digit| b"01_".contains(&digit)));
    let is_padded =
        words.iter().any(|word| word.len() > 1 && word.starts_with('0') && !word.starts_with("0b"));
    let is_even = words.iter().all(|word| word.len() == length);
    if has_address && is_binary && words.iter().any(|word| word.trim_start_matches('0').len() > 1) {
        let error = Error::input("the words may be for $readmemb or for $readmemh");
        return Err(error.at(reader.place(first)).with_help("add --radix 2 or --radix 16"));
    }
    // Beside a comment alone, `a,b,c` is a header.
    let has_word = words.iter().any(|word| word.len() > 1 && word.contains(char::is_alphabetic));
    if has_address
        || is_memory_file
            && has_letters
            && (has_word || words.len() > 1 && is_even && !lines[0].text.contains(','))
    {
        reader.note("its words are read as hexadecimal, as by $readmemh");
        return Ok(Radix::Hexadecimal);
    }
    if is_binary && (is_padded || is_even && length >= 4) {
        reader.warn(
            first,
            "the numbers look binary, but are read as decimal; add --radix 2, or --radix 10",
        );
    } else if !has_letters
        && (is_padded && is_even || is_memory_file && words.iter().any(|word| word.len() > 1))
    {
        reader.warn(
            first,
            "the numbers look hexadecimal, but are read as decimal; add --radix 16, or --radix 10",
        );
    }
    Ok(Radix::Decimal)
}
