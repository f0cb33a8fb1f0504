//! The evidence on whether `.` and `,` are decimal marks or part thousands.

use super::Reader;
use super::separator::Separator;
use crate::base::error::shown;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Marks {
    /// For `.` and for `,`: the first cell that has it, and its line.
    first: [Option<(String, u64)>; 2],
    /// Whether some cell has its mark where a thousands separator could not be.
    is_decimal: bool,
    /// Whether some cell has no mark.
    has_plain: bool,
}

/// Whether `text` is like `1.024` or `12,000`.
pub(super) fn may_part_thousands(text: &str) -> bool {
    text.split_once(['.', ',']).is_some_and(|(whole, fraction)| {
        let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
        let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        leads && fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit())
    })
}

impl Marks {
    pub fn see(&mut self, text: &str, line: u64) {
        let Some(mark) = text.bytes().find(|byte| matches!(byte, b'.' | b',')) else {
            self.has_plain = true;
            return;
        };
        self.first[usize::from(mark == b',')].get_or_insert_with(|| (shown(text), line));
        self.is_decimal = self.is_decimal || !may_part_thousands(text);
    }

    /// Semicolons go with decimal commas, and every other separator with points. The other mark
    /// needs evidence, and among whole numbers both do.
    pub fn check(&self, reader: &Reader, separator: Separator) -> Result<()> {
        let [point, comma] = &self.first;
        if let Some(((point, point_line), (comma, line))) = point.as_ref().zip(comma.as_ref()) {
            let cause =
                format!("`{comma}` has a comma, but `{point}` on line {point_line} has a point");
            let help = "save the numbers with one decimal mark and no thousands separators";
            return Err(Error::input(cause).at(reader.place(*line)).with_help(help));
        }
        let Some((text, line)) = point.as_ref().or(comma.as_ref()).filter(|_| !self.is_decimal)
        else {
            return Ok(());
        };
        let is_usual = comma.is_some() == (separator == Separator::Mark(b';'));
        let doubt = format!("`{text}` may have a decimal mark or a thousands separator");
        if !is_usual || reader.is_whole && self.has_plain {
            let help = "remove the separators, or add a 0 to one fraction to show that it is one";
            return Err(Error::input(doubt).at(reader.place(*line)).with_help(help));
        }
        if reader.is_whole {
            reader.warn(*line, format!("{doubt}; it is read as a decimal mark"));
        }
        Ok(())
    }
}
