//! Rows of words that wait on disk, so that many need no more memory than a few.

use std::env::temp_dir;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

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
