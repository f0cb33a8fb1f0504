//! One line of a trace.

use super::Kind::{self, Clean, FlushAll, Instruction, Invalidate, Load, Store};
use crate::base::error::shown;
use crate::{Error, Result};

/// The most bytes of one access.
const LARGEST: u64 = 4096;
const FORMATS: &str = "a line is lackey's `I  addr,size`, ` L`, ` S` or ` M addr,size`; Dinero's \
    `0`, `1` or `2 addr`; or a comment after `#`";

/// The kinds of the records on a line, and their address and size.
pub(super) type Line = (&'static [Kind], u64, u64);

/// The line at the start of `text` and its length, if it is a load, a store or a fetch, just as a
/// tool writes one. That is nearly every line, and several times as quick as [`parse`].
#[inline]
pub(super) fn parse_plain(text: &[u8], most_bits: usize) -> Option<(Line, usize)> {
    let (label, rest) = match text {
        [b' ', label, b' ', rest @ ..] | [label, b' ', b' ', rest @ ..] => (label, rest),
        [label, b' ', rest @ ..] => (label, rest),
        _ => return None,
    };
    let (address, rest) = digits::<16>(rest)?;
    let (kinds, address, (size, rest)): (&[Kind], _, _) = match (label, rest) {
        (b'I', [b',', size @ ..]) => (&[Instruction], address, digits::<10>(size)?),
        (b'L', [b',', size @ ..]) => (&[Load], address, digits::<10>(size)?),
        (b'S', [b',', size @ ..]) => (&[Store], address, digits::<10>(size)?),
        (b'M', [b',', size @ ..]) => (&[Load, Store], address, digits::<10>(size)?),
        (b'i', [b' ', size @ ..]) => (&[Instruction], address, digits::<16>(size)?),
        (b'r', [b' ', size @ ..]) => (&[Load], address, digits::<16>(size)?),
        (b'w', [b' ', size @ ..]) => (&[Store], address, digits::<16>(size)?),
        (b'2', _) => (&[Instruction], address & !3, (4, rest)),
        (b'0', _) => (&[Load], address & !3, (4, rest)),
        (b'1', _) => (&[Store], address & !3, (4, rest)),
        _ => return None,
    };
    let ([b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..]) = rest else { return None };
    let is_sound = (1..=LARGEST).contains(&size) && is_within(address, size, most_bits);
    is_sound.then_some(((kinds, address, size), text.len() - rest.len()))
}

/// The number of up to 16 digits at the start of `text`, and what follows it.
#[inline]
fn digits<const RADIX: u8>(text: &[u8]) -> Option<(u64, &[u8])> {
    const VALUES: [u8; 256] = {
        let (mut values, mut digit) = ([u8::MAX; 256], 0);
        while digit < 16 {
            values[b"0123456789abcdef"[digit] as usize] = digit as u8;
            values[b"0123456789ABCDEF"[digit] as usize] = digit as u8;
            digit += 1;
        }
        values
    };
    let mut number = 0u64;
    for (count, &byte) in text.first_chunk::<17>()?.iter().enumerate() {
        match VALUES[usize::from(byte)] {
            digit if digit < RADIX => number = number.wrapping_mul(RADIX.into()) + u64::from(digit),
            _ => return (count > 0).then(|| (number, &text[count..])),
        }
    }
    None
}

fn is_within(address: u64, size: u64, bits: usize) -> bool {
    address.checked_add(size - 1).is_some_and(|last| last.unbounded_shr(bits as u32) == 0)
}

/// Any line, without its ending.
pub(super) fn parse(line: &str, most_bits: usize) -> Result<Line> {
    let line = line.trim();
    // Valgrind's own messages, and lackey's superblocks.
    if line.is_empty() || ["==", "--", "**", "#", "SB "].iter().any(|mark| line.starts_with(mark)) {
        return Ok((&[], 0, 1));
    }
    let wrong = |cause: &str| Error::input(format!("`{}` {cause}", shown(line))).with_help(FORMATS);
    let number = |word: Option<&str>, radix, what: &str| {
        let word = word.ok_or_else(|| wrong(&format!("has no {what}")))?;
        let digits = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X"));
        let value =
            digits.map_or_else(|| u64::from_str_radix(word, radix), |d| u64::from_str_radix(d, 16));
        value.map_err(|_| wrong(&format!("has no number of up to 64 bits as its {what}")))
    };
    let text = line.split('#').next().unwrap_or(line);
    let (head, size) = match text.split_once(',') {
        Some((head, size)) if !is_whole_record(head) => (head, Some(size)),
        _ => (text, None),
    };
    let mut words = head.split_ascii_whitespace();
    let label = match words.next().map(str::as_bytes) {
        Some([label]) => label.to_ascii_lowercase(),
        _ => 0,
    };
    let kinds: &[Kind] = match (label, size) {
        (b'i' | b'2', _) => &[Instruction],
        (b'm', Some(_)) => &[Load, Store],
        // Without its comma, lackey's format would pass for Dinero's, whose `m` is only a load.
        (b'l' | b's', None) => return Err(wrong("has no size after a comma")),
        (b'l' | b'r' | b'm' | b'0' | b'3', _) => &[Load],
        (b's' | b'w' | b'1', _) => &[Store],
        (b'4' | b'5', _) => return Ok((&[FlushAll], 0, 1)),
        (b'c', None) => &[Clean],
        (b'v', None) => &[Invalidate],
        _ => return Err(wrong("is not a line of a trace")),
    };
    let address = number(words.next(), 16, "address")?;
    let (address, size) = match size {
        // Dinero's traditional format has aligned words, and ignores the rest of the line.
        _ if label.is_ascii_digit() => (address & !3, 4),
        Some(_) if words.next().is_some() => return Err(wrong("has too many words")),
        Some(size) => (address, number(Some(size.trim()), 10, "size")?),
        None => (address, number(words.next(), 16, "size")?),
    };
    if kinds[0].is_for_a_range() {
        return Ok((kinds, address, size));
    }
    if !(1..=LARGEST).contains(&size) {
        return Err(wrong("has a size out of range").with_help(format!("use 1 to {LARGEST} bytes")));
    }
    if !is_within(address, size, most_bits) {
        let cause = format!("reaches past the {most_bits} address bits that this cache can have");
        return Err(wrong(&cause).with_help("cut the trace's addresses to that width"));
    }
    Ok((kinds, address, size))
}

/// Whether the text before a comma has an extended Dinero record and more, so that the comma is in a remark.
fn is_whole_record(head: &str) -> bool {
    let mut words = head.split_ascii_whitespace();
    !matches!(words.next(), Some("l" | "L" | "s" | "S")) && words.nth(2).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_is_read() {
        let cases: [(&str, &[Kind], u64, u64); 12] = [
            ("I  0401ab70,3", &[Instruction], 0x0401_ab70, 3),
            (" M 1ffefffd78,16", &[Load, Store], 0x1f_feff_fd78, 16),
            ("\ts 0X1F , 2 # a remark", &[Store], 0x1f, 2),
            ("==81== Lackey, an example Valgrind tool", &[], 0, 1),
            ("2 408ed6", &[Instruction], 0x40_8ed4, 4),
            ("1 10019d94 a remark, ignored", &[Store], 0x1001_9d94, 4),
            ("4 0", &[FlushAll], 0, 1),
            ("r 1001 10", &[Load], 0x1001, 16),
            ("m 1001 1", &[Load], 0x1001, 1),
            ("i 1001 2 mov a, b", &[Instruction], 0x1001, 2),
            ("v 40 ffffffffffffffff", &[Invalidate], 0x40, u64::MAX),
            ("C 0 0", &[Clean], 0, 0),
        ];
        for (line, kinds, address, size) in cases {
            assert_eq!(parse(line, 48).unwrap(), (kinds, address, size), "{line}");
        }
    }

    #[test]
    fn each_mistake_is_named() {
        for (line, cause) in [
            ("my trace", "not a line of a trace"),
            ("7 1000", "not a line of a trace"),
            (" L 1000\t4", "no size after a comma"),
            ("w 1000", "no size"),
            ("0", "no address"),
            (" L 10g0,4", "as its address"),
            (" L 1000,", "as its size"),
            (" L 10 00,4", "too many words"),
            (" L 1000,0", "out of range"),
            (" L ffffffffffff,2", "48 address bits"),
            (" L ffffffffffffffff,2", "48 address bits"),
        ] {
            assert!(parse(line, 48).unwrap_err().message().contains(cause), "{line}");
        }
    }

    /// The line as [`parse_plain`] reads it in the middle of a file.
    fn plain(line: &str, ending: &str) -> Option<Line> {
        let text = format!("{line}{ending}{:20}", "");
        let (parsed, length) = parse_plain(text.as_bytes(), 48)?;
        assert_eq!(length, line.len() + ending.len());
        Some(parsed)
    }

    #[test]
    fn the_lines_of_tools_are_plain() {
        for line in ["I  0401ab70,3", " M 1ffefffd78,16", "2 408ed6", "w 1001 10"] {
            assert_eq!([plain(line, "\n"), plain(line, "\r\n")], [parse(line, 48).ok(); 2]);
        }
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config::with_cases(4000))]

        #[test]
        fn a_plain_line_is_read_alike_both_ways(
            line in " ?[ILSMimrwcv0-5] {1,2}[0-9a-fA-F]{0,18}([, ][0-9a]{0,5})?[ #x]?"
        ) {
            if let Some(parsed) = plain(&line, "\n") {
                assert_eq!(parse(&line, 48).unwrap(), parsed);
            }
        }
    }

    proptest::proptest! {
        #[test]
        fn any_line_gives_records_or_an_error(line in "[ ILSMrwcv0-5é]{0,2} ?[0-9a-fx]{0,17}[, ]?.{0,5}") {
            if let Ok((&[kind, ..], address, size)) = parse(&line, 64) {
                assert!(kind.is_for_a_range() || size > 0 && address.checked_add(size - 1).is_some());
            }
        }
    }
}
