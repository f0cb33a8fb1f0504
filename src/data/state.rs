//! What a core has learned, as text: a version line, `label: numbers` lines in a fixed order, `end`.

use std::fmt::{Display, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use super::text::Lines;
use crate::base::error::shown;
use crate::base::store::Kind;
use crate::{Error, Result};

pub(crate) const STATE: Kind = Kind::new("a saved state", "coreloom-state");
const VERSION: &str = "1";

/// The most bytes in a file, about twice what the largest core writes.
const LARGEST: u64 = 1 << 30;

pub(crate) struct Writer(String);

impl Writer {
    /// `shape` has the parameters that the core which loads the file must share.
    pub fn new(core: &str, shape: &[(&str, usize)]) -> Self {
        let mut writer = Self(format!("{} {VERSION} {core}\n", STATE.head));
        shape.iter().for_each(|(key, value)| writer.line(key, [value]));
        writer
    }

    pub fn line(&mut self, label: &str, numbers: impl IntoIterator<Item = impl Display>) {
        self.0.extend([label, ":"]);
        numbers.into_iter().for_each(|n| write!(self.0, " {n}").expect("a string takes any text"));
        self.0.push('\n');
    }

    pub fn finish(self, path: &Path) -> Result<()> {
        STATE.write(path, &(self.0 + "end\n"))
    }
}

pub(crate) struct Reader {
    lines: Lines,
    label: String,
    /// What is left of the line, last first.
    numbers: Vec<i64>,
    /// A line that was looked at, and is still to be read.
    ahead: Option<String>,
}

impl Reader {
    /// Refuses a file of another version, core or shape.
    pub fn open(path: &Path, core: &str, shape: &[(&str, usize)]) -> Result<Self> {
        let lines = Lines::open(path)?;
        let mut file = Self { lines, label: String::new(), numbers: vec![], ahead: None };
        if path.metadata().is_ok_and(|found| found.len() > LARGEST) {
            let cause = format!("the file is larger than the limit of {} GiB", LARGEST >> 30);
            return Err(file.fault(cause));
        }
        let head = file.text()?.unwrap_or_default();
        match head.split_whitespace().collect::<Vec<_>>()[..] {
            [magic, version, ..] if magic == STATE.head && version != VERSION => {
                let cause = format!("the file has version {version:.20}, and {VERSION} is known");
                return Err(file.fault(cause).with_help("use the Coreloom that wrote it"));
            }
            [magic, _, saved] if magic == STATE.head && saved == core => {}
            [magic, _, saved] if magic == STATE.head => {
                return Err(file.fault(format!("the file is from {saved:.40}, not {core}")));
            }
            _ => return Err(file.fault(format!("the file is not {}", STATE.name))),
        }
        for &(key, value) in shape {
            let saved = file.line(key)?.number("the value", 0..=i64::MAX)?;
            if saved != value as i64 {
                let cause = format!("the file has {key} = {saved}, but the core has {value}");
                return Err(file.fault(cause).with_help("use the parameters that saved it"));
            }
        }
        Ok(file)
    }

    /// The value that a file of `core` has for the first key of its shape, which is `key`.
    pub fn first_size(path: &Path, core: &str, key: &str) -> Result<usize> {
        Ok(Self::open(path, core, &[])?.line(key)?.number("the value", 0..=i64::MAX)? as usize)
    }

    /// An error at the line in hand.
    pub fn fault(&self, cause: String) -> Error {
        Error::input(cause).at(self.lines.place()).with_help("load a whole file that --save wrote")
    }

    /// The next line that is no comment, once the last is used up.
    fn text(&mut self) -> Result<Option<String>> {
        if !self.numbers.is_empty() {
            let (label, extra) = (&self.label, self.numbers.len());
            return Err(self.fault(format!("`{label}` has {extra} more numbers than it should")));
        }
        if self.ahead.is_some() {
            return Ok(self.ahead.take());
        }
        while let Some(line) = self.lines.next_filled()? {
            if !line.starts_with('#') {
                return Ok(Some(line.to_owned()));
            }
        }
        Ok(None)
    }

    /// Whether the next line has this label.
    pub fn comes(&mut self, label: &str) -> Result<bool> {
        self.ahead = self.text()?;
        Ok(self.ahead.as_ref().is_some_and(|line| line.split(':').next() == Some(label)))
    }

    /// Moves to the next line, which must have this label.
    pub fn line(&mut self, label: &str) -> Result<&mut Self> {
        let Some(line) = self.text()? else {
            return Err(self.fault(format!("the file is cut off before `{label}`")));
        };
        let (found, rest) = line.split_once(':').unwrap_or((&line, ""));
        if !found.split_whitespace().eq(label.split(' ')) {
            return Err(self.fault(format!("expected `{label}`, but found `{}`", shown(found))));
        }
        let number = |word: &str| {
            let cause = || format!("`{}` in `{label}` is not a whole number", shown(word));
            word.parse().map_err(|_| self.fault(cause()))
        };
        self.numbers = rest.split_whitespace().rev().map(number).collect::<Result<_>>()?;
        self.label = label.to_owned();
        Ok(self)
    }

    /// The line's next number, which messages call `what`.
    pub fn number(&mut self, what: &str, range: RangeInclusive<i64>) -> Result<i64> {
        let (label, (low, high)) = (&self.label, range.clone().into_inner());
        match self.numbers.pop() {
            Some(number) if range.contains(&number) => Ok(number),
            Some(number) => {
                Err(self.fault(format!("{what} of `{label}` is {number}, outside {low} to {high}")))
            }
            None => Err(self.fault(format!("`{label}` lacks {what}"))),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        match self.line("end")?.text()? {
            None => Ok(()),
            Some(_) => Err(self.fault("there is text after `end`".into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_back_and_every_fault_names_its_line() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("state");
        let mut writer = Writer::new("toy", &[("size", 2)]);
        writer.line("row 0", [7, -3]);
        writer.finish(path).unwrap();
        let good = std::fs::read_to_string(path).unwrap();
        let read = |text: &str| -> Result<[i64; 2]> {
            std::fs::write(path, text).unwrap();
            let mut file = Reader::open(path, "toy", &[("size", 2)])?;
            let pair = [file.line("row 0")?.number("x", 0..=9)?, file.number("y", -9..=9)?];
            file.finish().map(|()| pair)
        };
        assert_eq!(read(&good).unwrap(), [7, -3]);
        assert_eq!(read(&format!("\u{feff}{}", good.replace('\n', " \r\n\r\n"))).unwrap(), [7, -3]);
        for (old, new, line, cause) in [
            ("state 1", "state 2", 1, "version 2"),
            ("toy", "other", 1, "from other"),
            ("coreloom", "", 1, "not a saved state"),
            ("size: 2", "size: 3", 2, "size = 3, but the core has 2"),
            ("row 0", "row 1", 3, "expected `row 0`"),
            ("7", "10", 3, "10, outside 0 to 9"),
            ("7", "7x", 3, "`7x`"),
            (" -3", "", 3, "lacks y"),
            ("-3", "-3 1", 3, "1 more"),
            ("end\n", "", 4, "cut off"),
            ("end\n", "end\nmore", 5, "after `end`"),
        ] {
            let error = read(&good.replace(old, new)).unwrap_err();
            let placed = error.place().unwrap().ends_with(&format!(":{line}"));
            assert!(placed && error.message().contains(cause), "{error}");
        }
    }
}
