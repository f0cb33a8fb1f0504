//! Rows of words that wait on disk, so that many need no more memory than a few.

use std::env::temp_dir;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use crate::Result;
use crate::base::error::IoContext;

pub(crate) struct Spool(BufWriter<File>);

impl Spool {
    pub fn new() -> Result<Self> {
        Ok(Self(BufWriter::new(tempfile::tempfile().or_cannot("write in", &temp_dir())?)))
    }

    pub fn push(&mut self, words: &[u16]) -> Result<()> {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.0.write_all(&bytes).or_cannot("write in", &temp_dir())
    }

    /// The rows from the start, each of `length` words.
    pub fn again(self, length: usize) -> Result<impl Iterator<Item = Result<Vec<u16>>>> {
        let file = self.0.into_inner().map_err(|failure| failure.into_error());
        let mut file = file.or_cannot("write in", &temp_dir())?;
        let size = file.stream_position().and_then(|size| file.rewind().map(|()| size));
        let count = size.or_cannot("read in", &temp_dir())? / (2 * length as u64);
        let (mut reader, mut bytes) = (BufReader::new(file), vec![0; 2 * length]);
        Ok((0..count).map(move |_| {
            reader.read_exact(&mut bytes).or_cannot("read in", &temp_dir())?;
            Ok(bytes.chunks(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])).collect())
        }))
    }
}

/// Rows of 64-bit words on disk, which can be read in any order.
pub(crate) struct Rows {
    file: BufWriter<File>,
    length: usize,
    count: u64,
}

impl Rows {
    /// Each row has `length` words.
    pub fn new(length: usize) -> Result<Self> {
        let file = tempfile::tempfile().or_cannot("write in", &temp_dir())?;
        Ok(Self { file: BufWriter::new(file), length, count: 0 })
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Adds a row. All are added before any is read.
    pub fn push(&mut self, words: impl IntoIterator<Item = u64>) -> Result<()> {
        self.count += 1;
        let written = words.into_iter().try_for_each(|it| self.file.write_all(&it.to_le_bytes()));
        written.or_cannot("write in", &temp_dir())
    }

    pub fn get(&mut self, row: u64) -> Result<Vec<u64>> {
        let mut bytes = vec![0; 8 * self.length];
        let start = SeekFrom::Start(row * bytes.len() as u64);
        let read = self.file.seek(start).and_then(|_| self.file.get_mut().read_exact(&mut bytes));
        read.or_cannot("read in", &temp_dir())?;
        Ok(bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect())
    }
}
