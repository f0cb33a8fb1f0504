//! Lists of keys: a key a line, without the white space around it. Blank lines are passed over.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use super::text::Lines;
use crate::Result;
use crate::base::error::IoContext;

/// A list that can be gone through twice, in constant memory, even if it comes from a pipe.
pub(crate) struct KeyList {
    lines: Lines,
    copy: BufWriter<File>,
}

impl KeyList {
    pub fn open(path: &Path) -> Result<Self> {
        let copy = tempfile::tempfile().or_cannot("write in", &std::env::temp_dir())?;
        Ok(Self { lines: Lines::open(path)?, copy: BufWriter::new(copy) })
    }

    /// Gives each key to `visit`, whose errors get the key's place.
    pub fn each(&mut self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let temporary = std::env::temp_dir();
        while let Some(key) = self.lines.next_filled()? {
            writeln!(self.copy, "{key}").or_cannot("write in", &temporary)?;
            visit(key).map_err(|error| error.at(self.lines.place()))?;
        }
        Ok(())
    }

    /// The keys that [`each`](Self::each) went through.
    pub fn again(self) -> Result<impl Iterator<Item = Result<String>>> {
        let temporary = std::env::temp_dir();
        let copy = self.copy.into_inner().map_err(|failure| failure.into_error());
        let mut copy = copy.or_cannot("write in", &temporary)?;
        copy.rewind().or_cannot("read in", &temporary)?;
        Ok(BufReader::new(copy).lines().map(move |key| key.or_cannot("read in", &temporary)))
    }
}
