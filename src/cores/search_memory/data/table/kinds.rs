//! What a table's columns hold, and as what two sides of a comparison are compared.

use serde_json::Value as Json;

use super::condition::{Meaning, Term};
use crate::base::error::shown;
use crate::data::records::Records;
use crate::data::value::{Date, whole};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Date,
    Text,
}

/// What all the filled cells of a column have in common.
#[derive(Clone, Copy, Default)]
struct Survey {
    /// The first row that is filled, and the first that is not each of these.
    filled: Option<usize>,
    not_whole: Option<usize>,
    not_numeric: Option<usize>,
    not_date: Option<usize>,
    /// A time of day may follow the date.
    not_dated: Option<usize>,
    /// A cell has zeros before its digits, as postal codes do.
    has_codes: bool,
    /// The bytes of the longest cell, and the greatest size of a number.
    longest: usize,
    greatest: u64,
}

pub(super) struct Table {
    pub records: Records,
    surveys: Vec<Survey>,
}

fn survey(records: &Records, column: usize) -> Survey {
    let mut survey = Survey::default();
    for row in 0..records.rows() {
        survey.longest = survey.longest.max(records.cell(row, column).len());
        let cell = records.cell(row, column).trim();
        if cell.is_empty() {
            continue;
        }
        let number = whole(cell);
        let is_numeric = number.is_some() || cell.parse().is_ok_and(f64::is_finite);
        survey.filled.get_or_insert(row);
        for (first, holds) in [
            (&mut survey.not_whole, number.is_some()),
            (&mut survey.not_numeric, is_numeric),
            (&mut survey.not_date, Date::parse(cell).is_some()),
            (&mut survey.not_dated, cell.get(..10).and_then(Date::parse).is_some()),
        ] {
            *first = first.or((!holds).then_some(row));
        }
        survey.has_codes |= matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]);
        survey.greatest = survey.greatest.max(number.map_or(0, i64::unsigned_abs));
    }
    survey
}

impl Table {
    pub fn new(records: Records) -> Self {
        let surveys = (0..records.names.len()).map(|column| survey(&records, column)).collect();
        Self { records, surveys }
    }

    /// The column that `term` names, if it is no value.
    pub fn column(&self, term: &Term) -> Result<Option<usize>> {
        let found = term.column().map(|name| self.records.column(name)).transpose();
        found.map_err(|error| {
            let help = format!("{} (text goes in single quotes)", error.help().unwrap_or_default());
            error.at(&term.place).with_help(help)
        })
    }

    /// The kind that `column` has by itself; `None` if all its cells are empty.
    fn kind(&self, column: usize) -> Option<Kind> {
        let survey = &self.surveys[column];
        survey.filled.map(|_| match (survey.not_numeric, survey.not_date) {
            (None, _) => Kind::Number,
            (_, None) => Kind::Date,
            _ => Kind::Text,
        })
    }

    /// The kind as which `column` is compared with `other`. It is an error if they have none in common.
    pub fn common_kind(&self, column: usize, other: &Term) -> Result<Kind> {
        let own = self.kind(column);
        let kind = match (&other.meaning, self.column(other)?) {
            (_, Some(second)) => {
                let kind = own.or(self.kind(second)).unwrap_or(Kind::Text);
                self.check(second, kind, other)?;
                kind
            }
            (Meaning::Number(_), _) => Kind::Number,
            (Meaning::Text(text), _) if Date::parse(text).is_none() => Kind::Text,
            // Dates with times of day are in the right order as text.
            (Meaning::Text(_), _)
                if own == Some(Kind::Text) && self.surveys[column].not_dated.is_none() =>
            {
                Kind::Text
            }
            _ => Kind::Date,
        };
        self.check(column, kind, other).map(|()| kind)
    }

    /// Refuses `column` if it cannot be read as `kind`, and quotes a cell that shows why.
    fn check(&self, column: usize, kind: Kind, blamed: &Term) -> Result<()> {
        let survey = &self.surveys[column];
        let (row, what, help) = match (kind, self.kind(column)) {
            (Kind::Number, _) => (
                survey.not_whole,
                "a whole number",
                "only whole numbers of 64 bits compare as numbers; leave a missing one empty",
            ),
            (Kind::Date, _) => (survey.not_date, "a date", "write every date as 2024-01-31"),
            (Kind::Text, Some(Kind::Number)) if !survey.has_codes => {
                (survey.filled, "text", "compare it with a number, without quotes")
            }
            (Kind::Text, Some(Kind::Date)) => {
                (survey.filled, "text", "compare it with a day of the calendar, as in '2024-01-31'")
            }
            (Kind::Text, _) => (None, "", ""),
        };
        let Some(row) = row else { return Ok(()) };
        let cause = format!(
            "mixed types: `{}` is compared as {what}, and has `{}` at {}",
            shown(&self.records.names[column]),
            shown(self.records.cell(row, column)),
            self.records.place(row)
        );
        Err(Error::input(cause).at(&blamed.place).with_help(help))
    }

    /// The bytes that hold any cell of `column`, as [`encoded`] gives it.
    pub fn width(&self, column: usize, kind: Kind) -> usize {
        let survey = &self.surveys[column];
        match kind {
            Kind::Number => (survey.greatest.max(1).ilog2() as usize + 2).div_ceil(8).min(8),
            Kind::Date => 3,
            Kind::Text => survey.longest.max(1),
        }
    }

    /// The cell, unless it is NULL. Spaces alone are text only among other text.
    pub fn cell(&self, row: usize, column: usize) -> Option<&str> {
        let cell = self.records.cell(row, column);
        let is_blank =
            matches!(self.kind(column), Some(Kind::Number | Kind::Date)) && cell.trim().is_empty();
        (!cell.is_empty() && !is_blank).then_some(cell)
    }

    /// The cell in a result.
    pub fn json(&self, row: usize, column: usize) -> Json {
        let Some(cell) = self.cell(row, column) else { return Json::Null };
        let Survey { not_whole, has_codes, .. } = self.surveys[column];
        whole(cell)
            .filter(|_| not_whole.is_none() && !has_codes)
            .map_or_else(|| cell.into(), Json::from)
    }
}

/// `cell` as a number of `width` bytes, the lowest first, so that the numbers are in the order of the
/// cells. Only that of a whole number is signed. Text is cut or padded with zeros, and its first byte is
/// the highest.
pub(super) fn encoded(cell: &str, kind: Kind, width: usize) -> Vec<u8> {
    let number = match kind {
        Kind::Number => whole(cell),
        Kind::Date => Date::parse(cell).map(day_number),
        Kind::Text => {
            return (0..width)
                .rev()
                .map(|i| cell.as_bytes().get(i).map_or(0, |&byte| byte))
                .collect();
        }
    };
    number.unwrap_or(0).to_le_bytes()[..width].into()
}

/// A number that is greater for a later date.
pub(super) fn day_number(Date { year, month, day }: Date) -> i64 {
    i64::from(year) << 9 | i64::from(month) << 5 | i64::from(day)
}
