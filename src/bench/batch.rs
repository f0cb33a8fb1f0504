//! Vectors that go through a pipe, so that a simulator plays them while they are being written.
//!
//! A *batch* has, for each channel in turn, a line with a number of bytes and the channel's beats so
//! far, and then those bytes of its vector file. A simulator reads the next batch on the clock on
//! which a beat of the newest one moves. Until then, a channel that has run dry is idle.
//! [`Vectors::may_send`](super::Vectors::may_send) says why that costs no clock.

use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Read, Write};

/// A batch goes once it has this many bytes. A pipe holds one while the next is written.
pub(super) const BYTES: usize = 48 << 10;

/// One channel's part of a batch.
#[derive(Debug, Default)]
pub(super) struct Part {
    pub text: Vec<u8>,
    /// With those of earlier batches.
    pub beats: u64,
}

#[derive(Debug)]
pub(super) struct Sender(PipeWriter);

pub(super) struct Receiver(BufReader<PipeReader>);

impl Sender {
    pub fn new(pipe: PipeWriter) -> Self {
        Self(pipe)
    }

    /// Sends `parts`, and leaves their texts empty.
    pub fn send<'a>(&mut self, parts: impl Iterator<Item = &'a mut Part>) -> io::Result<()> {
        let mut batch = Vec::with_capacity(2 * BYTES);
        for Part { text, beats } in parts {
            writeln!(batch, "{} {beats}", text.len())?;
            batch.append(text);
        }
        self.0.write_all(&batch)
    }
}

impl Receiver {
    pub fn new(pipe: PipeReader) -> Self {
        Self(BufReader::new(pipe))
    }

    /// The next channel's part; `None` after the last batch.
    pub fn part(&mut self) -> Option<Part> {
        let (mut head, mut text) = (String::new(), Vec::new());
        self.0.read_line(&mut head).ok()?;
        let (bytes, beats) = head.trim_end().split_once(' ')?;
        self.0.by_ref().take(bytes.parse().ok()?).read_to_end(&mut text).ok()?;
        Some(Part { text, beats: beats.parse().ok()? })
    }
}
