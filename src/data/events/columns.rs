//! Events in named columns, of a text table or of NumPy's records.

use super::{CameraEvent, Time};
use crate::data::table::Cell;
use crate::{Error, Result};

/// Where each part of an event is.
pub(super) struct Columns {
    count: usize,
    x: usize,
    y: usize,
    polarity: Option<usize>,
    time: Option<usize>,
    label: Option<usize>,
    /// From names such as faery's `x@640`.
    pub size: Option<(usize, usize)>,
}

impl Columns {
    /// Unless `names`, which are in lower case, lack `x` or `y`. A unit after a name is passed over.
    pub fn find(names: &[String]) -> Option<Result<Self>> {
        let column = |known: &[&str]| {
            let is_it = |&at: &usize| {
                let word = names[at].split(['@', '(', '[', ' ']).next().unwrap_or_default();
                let unitless = ["_s", "_ms", "_us", "_ns"].map(|unit| word.strip_suffix(unit));
                known.contains(&unitless.into_iter().flatten().next().unwrap_or(word))
            };
            match (0..names.len()).filter(is_it).collect::<Vec<_>>()[..] {
                [first, second, ..] => {
                    let (first, second) =
                        (names[first].escape_debug(), names[second].escape_debug());
                    let cause = format!("the columns `{first}` and `{second}` mean the same");
                    Err(Error::input(cause).with_help("rename or remove one of them"))
                }
                ref found => Ok(found.first().copied()),
            }
        };
        let (x, y) = (column(&["x"]).transpose()?, column(&["y"]).transpose()?);
        let side = |at: usize| names[at].split_once('@')?.1.parse().ok();
        Some(x.and_then(|x| {
            let y = y?;
            Ok(Self {
                count: names.len(),
                x,
                y,
                polarity: column(&["p", "polarity", "pol", "on"])?,
                time: column(&["t", "time", "timestamp", "ts"])?,
                label: column(&["label"])?,
                size: side(x).zip(side(y)),
            })
        }))
    }

    /// The names line up with the end of the row, since an index at its start may be left out of either.
    pub fn event(&self, row: &[Cell]) -> Result<CameraEvent> {
        let cell = |column: usize, what: &str| {
            let at = (column + row.len()).checked_sub(self.count);
            match at.filter(|_| row.len().abs_diff(self.count) <= 1).map(|at| &row[at]) {
                Some(cell) if cell.number().is_finite() => Ok(cell),
                Some(_) => Err(Error::input(format!("the {what} is empty, NaN or infinite"))
                    .with_help("fill it in, or leave out the event")),
                None => {
                    let (found, named) = (row.len(), self.count);
                    Err(Error::input(format!("the row has {found} numbers, for {named} names"))
                        .with_help("name every column once"))
                }
            }
        };
        let whole = |column: usize, what: &str, least: f64| match cell(column, what)?.number() {
            number if number.fract() == 0.0 && (least..65536.0).contains(&number) => Ok(number),
            number => {
                let cause =
                    format!("{what} = {number} is not a whole number from {least} to 65535");
                Err(Error::input(cause).with_help("check the names of the columns"))
            }
        };
        let time = |cell: &Cell| match *cell {
            Cell::Whole(time) => Time::Whole(time),
            _ => Time::Real(cell.number()),
        };
        let polarity = self.polarity.map(|at| cell(at, "polarity")).transpose()?;
        let label = self.label.map(|at| whole(at, "label", -1.0)).transpose()?;
        Ok(CameraEvent {
            x: whole(self.x, "x", 0.0)? as u16,
            y: whole(self.y, "y", 0.0)? as u16,
            on: polarity.map(|cell| cell.number() > 0.0),
            time: self.time.map(|at| cell(at, "time")).transpose()?.map(time),
            label: label.map(|label| label as i64),
        })
    }
}
