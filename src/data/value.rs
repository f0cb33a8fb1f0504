//! The values that a cell or an expression spells: whole numbers, quoted text and dates.

/// The whole number of 64 bits in `text`. It may end in `.0`, as pandas writes a column with gaps.
pub(crate) fn whole(text: &str) -> Option<i64> {
    let text = text.trim();
    let digits = match text.split_once('.') {
        // Three zeros may follow a thousands separator.
        Some((digits, zeros)) if zeros.len() != 3 && zeros.bytes().all(|b| b == b'0') => digits,
        _ => text,
    };
    digits.parse().or_else(|_| digits.replace('−', "-").parse()).ok()
}

/// What comes before the quote `closing`, and what follows it. Two such quotes stand for one.
pub(crate) fn unquoted(mut rest: &str, closing: char) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) = rest.split_once(closing)?;
        text.push_str(part);
        let Some(more) = after.strip_prefix(closing) else { return Some((text, after)) };
        text.push(closing);
        rest = more;
    }
}

/// A day of the Gregorian calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Date {
    pub year: u16,
    pub month: u8,
    pub day: u8,
}

impl Date {
    /// The date that `text` spells as ISO 8601 does: `2024-01-31`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let fits = |(i, byte): (usize, u8)| {
            if i == 4 || i == 7 { byte == b'-' } else { byte.is_ascii_digit() }
        };
        if text.len() != 10 || !text.bytes().enumerate().all(fits) {
            return None;
        }
        let (year, month, day): (u16, u8, u8) =
            (text[..4].parse().ok()?, text[5..7].parse().ok()?, text[8..].parse().ok()?);
        let is_leap =
            year.is_multiple_of(4) && !year.is_multiple_of(100) || year.is_multiple_of(400);
        let days = match month {
            2 => 28 + u8::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => 0,
        };
        (1..=days).contains(&day).then_some(Self { year, month, day })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_numbers_and_real_days_are_taken() {
        let numbers = [" 7", "+7", "−7", "7.0", "7.000", "7.5", "7e0", "9223372036854775808", ""];
        assert_eq!(numbers.map(whole)[..4], [7, 7, -7, 7].map(Some));
        assert_eq!(numbers.map(whole)[4..], [None; 5]);
        let dates =
            ["2000-02-29", "1900-02-29", "2024-04-31", "2024-13-01", "2024-1-01", "2024-01-é"];
        assert_eq!(
            dates.map(|text| Date::parse(text).is_some()),
            [true, false, false, false, false, false]
        );
    }
}
