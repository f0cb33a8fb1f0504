//! Reading back the vector files and logs of a simulation.

use std::fs;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use crate::Result;
use crate::base::error::IoContext;
use crate::netlist::Bits;
use crate::netlist::ir::Channel;

/// A line of a vector file that [`Vectors`](super::Vectors) wrote.
pub(crate) enum Entry {
    /// A field that is not compared is `None`.
    Beat(Vec<Option<Bits>>),
    Wait(String, u64),
    Delay(u64),
    Poll,
    End,
    Endless,
    Record,
}

/// A file's lines. It is open only while a buffer fills, so there may be thousands of these.
pub(super) struct Lines {
    pub path: PathBuf,
    pub number: u64,
    buffer: Vec<u8>,
    next: usize,
    /// `None` if the text comes in batches.
    offset: Option<u64>,
}

impl Lines {
    pub fn new(path: PathBuf) -> Self {
        Self { path, number: 0, buffer: Vec::new(), next: 0, offset: Some(0) }
    }

    /// Adds a batch's text. The file is then never read.
    pub fn feed(&mut self, text: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.next));
        self.buffer.extend(text);
        self.offset = None;
    }

    /// The next line that is not a comment.
    pub fn next(&mut self) -> Result<Option<&str>> {
        loop {
            let start = self.next;
            let Some(length) = self.buffer[start..].iter().position(|&byte| byte == b'\n') else {
                if self.refill().or_cannot("read", &self.path)? == 0 {
                    return Ok(None);
                }
                continue;
            };
            self.next += length + 1;
            self.number += 1;
            if self.buffer[start] != b'#' {
                return Ok(str::from_utf8(&self.buffer[start..start + length]).ok());
            }
        }
    }

    /// The next entry of the vectors of `channel`; `None` after the last.
    pub fn entry(&mut self, channel: &Channel) -> Result<Option<Entry>> {
        let Some(line) = self.next()? else { return Ok(None) };
        let mut words = line.split(' ');
        let number = |word: Option<&str>| word.and_then(|word| word.parse().ok()).unwrap_or(0);
        Ok(Some(match words.next().unwrap_or_default() {
            "!coreloom-vectors" => return self.entry(channel),
            "!wait" => Entry::Wait(words.next().unwrap_or_default().into(), number(words.next())),
            "!delay" => Entry::Delay(number(words.next())),
            "!poll" => Entry::Poll,
            "!end" => Entry::End,
            "!endless" => Entry::Endless,
            "!record" => Entry::Record,
            first => {
                let fields = channel.fields.iter().zip([first].into_iter().chain(words));
                Entry::Beat(fields.map(|(field, word)| Bits::from_hex(field.width, word)).collect())
            }
        }))
    }

    fn refill(&mut self) -> std::io::Result<usize> {
        self.buffer.drain(..std::mem::take(&mut self.next));
        let Some(offset) = &mut self.offset else { return Ok(0) };
        let mut file = fs::File::open(&self.path)?;
        file.seek(SeekFrom::Start(*offset))?;
        let count = file.take(1 << 16).read_to_end(&mut self.buffer)?;
        *offset += count as u64;
        Ok(count)
    }
}
