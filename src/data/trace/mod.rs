//! Memory traces: valgrind's lackey, and Dinero's traditional and extended text, plain or gzip.

mod copy;
mod line;

use std::collections::VecDeque;
use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

use super::source::{self, Source};
use super::text::Lines;
use crate::base::error::IoContext;
use crate::base::progress;
use crate::{Error, Result};

/// Every batch but the last has this many records, or one more.
pub(crate) const BATCH: usize = 1 << 12;
/// The batches that are read ahead on opening, so that the survey is a good guess at once.
const HEAD: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Instruction,
    Load,
    Store,
    FlushAll,
    /// These two are of a range of any size, or of all lines if the size is 0.
    Clean,
    Invalidate,
}

impl Kind {
    fn is_for_a_range(self) -> bool {
        matches!(self, Self::Clean | Self::Invalidate)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub kind: Kind,
    pub address: u64,
    /// In bytes. Only a range has over 4,096, or none.
    pub size: u64,
    /// Which of a run's traces it is from. A trace itself gives 0.
    pub core: u8,
}

/// What a cache must allow for, from all the records that have ever been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Survey {
    pub has_instructions: bool,
    /// Whether any record cleans or invalidates.
    pub maintains: bool,
    /// The OR of the addresses of all bytes, and that of the instructions' addresses.
    addresses: u64,
    pcs: u64,
}

impl Survey {
    fn add(&mut self, &Record { kind, address, size, .. }: &Record) {
        let is_instruction = kind == Kind::Instruction;
        self.has_instructions |= is_instruction;
        self.pcs |= if is_instruction { address } else { 0 };
        if kind.is_for_a_range() {
            self.maintains = true;
        } else {
            self.addresses |= address | (address + (size - 1));
        }
    }

    /// The width that holds every address.
    pub fn addr_bits(self) -> usize {
        (u64::BITS - self.addresses.leading_zeros()) as usize
    }

    /// The low bits that are zero in every instruction's address.
    pub fn pc_shift(self) -> usize {
        self.pcs.trailing_zeros() as usize
    }
}

/// A trace that is being read, a batch of records at a time.
pub(crate) struct Trace {
    path: PathBuf,
    /// The width that its addresses may have.
    most_bits: usize,
    reader: Reader,
    head: VecDeque<Vec<Record>>,
    pub survey: Survey,
    /// Whether the survey has seen the end.
    pub is_surveyed: bool,
}

enum Reader {
    File(Lines, File),
    /// A pipe gives its text only once, so its records are copied in case of a rewind.
    Pipe(Lines, copy::Writer),
    Copy(copy::Reader),
}

impl Trace {
    /// Opens a trace whose addresses may have `most_bits`, and surveys its start.
    pub fn open(path: &Path, most_bits: usize) -> Result<Self> {
        let reader = if path != Path::new("-") && path.is_file() {
            let file = File::open(path).or_cannot("read", path)?;
            Reader::File(from_start(path, &file)?, file)
        } else {
            Reader::Pipe(lines(path, source::open(path)?, 0)?, copy::Writer::new()?)
        };
        let (head, survey) = Default::default();
        let mut trace =
            Self { path: path.to_owned(), most_bits, reader, head, survey, is_surveyed: false };
        trace.head = (0..HEAD).map(|_| trace.read()).collect::<Result<_>>()?;
        if trace.head[0].is_empty() {
            let error = Error::input("the trace has no accesses").at(path.display().to_string());
            return Err(error.with_help("record it with `valgrind --tool=lackey --trace-mem=yes`"));
        }
        Ok(trace)
    }

    /// The next records; none at the end.
    pub fn batch(&mut self) -> Result<Vec<Record>> {
        self.head.pop_front().map_or_else(|| self.read(), Ok)
    }

    /// Completes the survey, and goes back to the first record.
    pub fn rewind(&mut self) -> Result<()> {
        while !self.is_surveyed {
            self.read()?;
        }
        self.head.clear();
        match &mut self.reader {
            Reader::File(lines, file) => *lines = from_start(&self.path, file)?,
            Reader::Pipe(_, copy) => self.reader = Reader::Copy(copy.finish()?),
            Reader::Copy(copy) => copy.rewind()?,
        }
        Ok(())
    }

    fn read(&mut self) -> Result<Vec<Record>> {
        let records = match &mut self.reader {
            Reader::File(lines, _) | Reader::Pipe(lines, _) => parse(lines, self.most_bits)?,
            Reader::Copy(copy) => copy.take(BATCH).collect::<Result<_>>()?,
        };
        if let Reader::Pipe(_, copy) = &mut self.reader {
            copy.write(&records)?;
        }
        records.iter().for_each(|record| self.survey.add(record));
        self.is_surveyed |= records.len() < BATCH;
        Ok(records)
    }
}

fn from_start(path: &Path, file: &File) -> Result<Lines> {
    let mut file = file.try_clone().or_cannot("read", path)?;
    let length = file.rewind().and_then(|()| file.metadata()).or_cannot("read", path)?.len();
    lines(path, Box::new(file), length)
}

fn lines(path: &Path, source: Source, length: u64) -> Result<Lines> {
    let doing = format!("reading {}", path.display());
    let bar = if length > 0 { progress::bar(doing, length) } else { progress::spinner(doing) };
    Lines::from_reader(path, source::unpacked(path, Box::new(bar.wrap_read(source)))?)
}

/// A batch of records from the next `lines`.
fn parse(lines: &mut Lines, most_bits: usize) -> Result<Vec<Record>> {
    let mut records = Vec::with_capacity(BATCH + 1);
    // Returns whether the batch has room for more.
    let mut add = |(kinds, address, size): line::Line| {
        for &kind in kinds {
            records.push(Record { kind, address, size, core: 0 });
        }
        records.len() < BATCH
    };
    let mut has_room = true;
    while has_room {
        lines.skim(|text| {
            let (line, length) = line::parse_plain(text, most_bits).filter(|_| has_room)?;
            has_room = add(line);
            Some(length)
        })?;
        let Some(text) = (if has_room { lines.next()? } else { None }) else { break };
        has_room = add(line::parse(text, most_bits).map_err(|error| error.at(lines.place()))?);
    }
    Ok(records)
}
