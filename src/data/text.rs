//! Text in UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::foreign::{self, Foreign};
use super::source;
use crate::base::error::IoContext;
use crate::{Error, Result};

/// The longest line, in bytes.
pub(crate) const LONGEST_LINE: usize = 1 << 24;

/// A text file's lines, read as they are needed.
pub(crate) struct Lines {
    path: PathBuf,
    source: Box<dyn BufRead>,
    /// What the file looks like, in case it proves not to be text.
    format: Option<Foreign>,
    line: Vec<u8>,
    number: u64,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_cr: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Self::from_reader(path, source::open(path)?)
    }

    /// The lines in `source`, which messages call `path`.
    pub fn from_reader(path: &Path, source: impl Read + 'static) -> Result<Self> {
        let (head, source) = source::peek(path, Box::new(source))?;
        let order = utf16(&head).map_err(|error| error.at(path.display().to_string()))?;
        let format = foreign::identify(&head);
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(order)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(source);
        let source = Box::new(BufReader::with_capacity(1 << 16, decoded));
        Ok(Self {
            path: path.to_owned(),
            source,
            format,
            line: Vec::new(),
            number: 0,
            after_cr: false,
        })
    }

    /// The file and the number of the line last read, for [`Error::at`].
    pub fn place(&self) -> String {
        format!("{}:{}", self.path.display(), self.number)
    }

    /// Moves to the next line; `false` at the end of the file.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.source.fill_buf().or_cannot("read", &self.path)?;
            if std::mem::take(&mut self.after_cr) && buffer.first() == Some(&b'\n') {
                self.source.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            self.line.extend(&buffer[..length]);
            self.source.consume(length + usize::from(end.is_some()));
            self.after_cr = ending == Some(b'\r');
            match ending {
                Some(0) => return Err(self.refuse("the file is binary, not text")),
                _ if self.line.len() > LONGEST_LINE => {
                    let error =
                        Error::input(format!("a line is longer than {} MiB", LONGEST_LINE >> 20));
                    return Err(error
                        .at(self.place())
                        .with_help("check that this is the right file"));
                }
                Some(_) => return Ok(true),
                None if length == 0 => return Ok(!self.line.is_empty()),
                None => {}
            }
        }
    }

    /// The error for bytes that are not text.
    fn refuse(&self, cause: &str) -> Error {
        let Some(Foreign { name, is_packed, .. }) = self.format else {
            return not_text(cause).at(self.place());
        };
        let help = if is_packed { "unpack it first" } else { "check that this is the right file" };
        let error = Error::input(format!("the file is {name}, not text"));
        error.at(self.path.display().to_string()).with_help(help)
    }

    fn text(&self) -> Result<&str> {
        // Files that were joined carry a byte-order mark at each seam.
        str::from_utf8(&self.line).map(|line| line.trim_start_matches('\u{feff}')).map_err(
            |cause| {
                let byte = self.line[cause.valid_up_to()];
                self.refuse(&format!(
                    "byte {byte:#04x} is not UTF-8; is the file in a legacy code page?"
                ))
            },
        )
    }

    /// The next line, without its ending.
    pub fn next(&mut self) -> Result<Option<&str>> {
        if self.advance()? { self.text().map(Some) } else { Ok(None) }
    }

    /// Lets `take` read lines straight from the buffer, for as long as it will. It gets the text
    /// from the start of a line, and returns that line's length with its whole ending.
    pub fn skim(&mut self, mut take: impl FnMut(&[u8]) -> Option<usize>) -> Result<()> {
        let buffer = self.source.fill_buf().or_cannot("read", &self.path)?;
        let is_ending = std::mem::take(&mut self.after_cr) && buffer.first() == Some(&b'\n');
        let mut used = usize::from(is_ending);
        while let Some(length) = take(&buffer[used..]) {
            used += length;
            self.number += 1;
        }
        self.source.consume(used);
        Ok(())
    }

    /// All that is left, of at most `limit` bytes, with `\n` after every line.
    pub fn rest(mut self, limit: usize) -> Result<String> {
        let mut text = String::new();
        while let Some(line) = self.next()? {
            text.extend([line, "\n"]);
            if text.len() > limit + 1 {
                let error =
                    Error::input(format!("the file is larger than the limit of {limit} bytes"));
                return Err(error
                    .at(self.path.display().to_string())
                    .with_help("check that this is the right file, or split it"));
            }
        }
        Ok(text)
    }

    /// The next line that is not blank, without the white space around it.
    pub fn next_filled(&mut self) -> Result<Option<&str>> {
        while self.advance()? {
            if !self.text()?.trim().is_empty() {
                return self.text().map(|line| Some(line.trim()));
            }
        }
        Ok(None)
    }
}

/// The byte order, if the file that starts with `head` is UTF-16. UTF-32 is refused.
pub(crate) fn utf16(head: &[u8]) -> Result<Option<&'static Encoding>> {
    // Without a mark, UTF-16 shows by the zero beside most Latin letters.
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    match (head, zeros(0), zeros(1)) {
        ([0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..], ..) => {
            Err(not_text("the file is UTF-32"))
        }
        ([0xff, 0xfe, ..], ..) => Ok(Some(UTF_16LE)),
        ([0xfe, 0xff, ..], ..) => Ok(Some(UTF_16BE)),
        (_, 0, odd) if odd > head.len() / 4 => Ok(Some(UTF_16LE)),
        (_, even, 0) if even > head.len() / 4 => Ok(Some(UTF_16BE)),
        _ => Ok(None),
    }
}

fn not_text(cause: &str) -> Error {
    Error::input(cause).with_help("save it as UTF-8 text")
}

/// A whole file of at most `limit` bytes, with `\n` after every line.
pub(crate) fn read(path: &Path, limit: usize) -> Result<String> {
    Lines::open(path)?.rest(limit)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn filled(bytes: &[u8]) -> Result<Vec<String>> {
        let mut lines = Lines::from_reader(Path::new("f"), Cursor::new(bytes.to_vec()))?;
        std::iter::from_fn(|| lines.next_filled().map(|line| line.map(str::to_owned)).transpose())
            .collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        for ending in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}café{ending}{ending} two words {ending}end");
                let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [text.into_bytes(), little, big] {
                    assert_eq!(filled(&bytes).unwrap(), ["café", "two words", "end"]);
                }
            }
        }
    }

    #[test]
    fn other_bytes_are_refused_with_their_line() {
        assert_eq!(filled(b"one\r\ncaf\xe9\r\n").unwrap_err().place(), Some("f:2"));
        assert!(filled(b"\x7fELF\x02\x01\0\0\0").unwrap_err().message().contains("ELF"));
        assert!(filled(b"\x01\x02\x03\0\0").unwrap_err().message().contains("binary"));
        assert_eq!(filled(b"PAR1\n%PDF-").unwrap(), ["PAR1", "%PDF-"]);
    }

    proptest::proptest! {
        #[test]
        fn any_bytes_give_lines_or_an_error(bytes: Vec<u8>) {
            if let Ok(lines) = filled(&bytes) {
                assert!(lines.iter().all(|line| !line.is_empty() && !line.contains(['\n', '\r', '\0'])));
            }
        }
    }
}
