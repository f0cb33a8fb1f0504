//! The records of a trace that came from a pipe, on disk, in three or four bytes each.
//!
//! A record is three numbers of seven bits a byte: its kind, the step from the last address of that
//! kind, and its size.

use std::env::temp_dir;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use super::Kind::{self, Clean, FlushAll, Instruction, Invalidate, Load, Store};
use super::Record;
use crate::Result;
use crate::base::error::IoContext;

const KINDS: [Kind; 6] = [Instruction, Load, Store, FlushAll, Clean, Invalidate];

pub(super) struct Writer {
    file: File,
    last: [u64; KINDS.len()],
}

pub(super) struct Reader {
    file: BufReader<File>,
    last: [u64; KINDS.len()],
}

impl Writer {
    pub fn new() -> Result<Self> {
        let file = tempfile::tempfile().or_cannot("write in", &temp_dir())?;
        Ok(Self { file, last: Default::default() })
    }

    pub fn write(&mut self, records: &[Record]) -> Result<()> {
        let mut bytes = Vec::with_capacity(4 * records.len());
        for &Record { kind, address, size, .. } in records {
            let last = std::mem::replace(&mut self.last[kind as usize], address);
            // The sign goes to the lowest bit, so that a short step back is a small number too.
            let step = address.wrapping_sub(last) as i64;
            for mut number in [kind as u64, (step << 1 ^ step >> 63) as u64, size] {
                while number >= 0x80 {
                    bytes.push(number as u8 | 0x80);
                    number >>= 7;
                }
                bytes.push(number as u8);
            }
        }
        self.file.write_all(&bytes).or_cannot("write in", &temp_dir())
    }

    /// The records from the first.
    pub fn finish(&mut self) -> Result<Reader> {
        let file = self.file.try_clone().or_cannot("read in", &temp_dir())?;
        let mut reader = Reader { file: BufReader::new(file), last: Default::default() };
        reader.rewind().map(|()| reader)
    }
}

impl Reader {
    pub fn rewind(&mut self) -> Result<()> {
        self.last.fill(0);
        self.file.rewind().or_cannot("read in", &temp_dir())
    }

    fn number(&mut self) -> io::Result<u64> {
        let (mut number, mut byte) = (0, [0]);
        for shift in (0..u64::BITS).step_by(7) {
            self.file.read_exact(&mut byte)?;
            number |= u64::from(byte[0] & 0x7f) << shift;
            if byte[0] < 0x80 {
                break;
            }
        }
        Ok(number)
    }

    fn record(&mut self) -> io::Result<Option<Record>> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let (kind, step, size) = (self.number()? as usize, self.number()?, self.number()?);
        self.last[kind] = self.last[kind].wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
        Ok(Some(Record { kind: KINDS[kind], address: self.last[kind], size, core: 0 }))
    }
}

impl Iterator for Reader {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Result<Record>> {
        self.record().or_else(|cause| Err(cause).or_cannot("read in", &temp_dir())).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn any_records_come_back(drawn: Vec<(u8, u64, u64)>, shift in 0..64) {
            let record = |(kind, address, size): (u8, u64, u64)| {
                let kind = KINDS[usize::from(kind) % KINDS.len()];
                Record { kind, address: address >> shift, size: size >> shift, core: 0 }
            };
            let records: Vec<Record> = drawn.into_iter().map(record).collect();
            let mut writer = Writer::new().unwrap();
            records.chunks(7).for_each(|batch| writer.write(batch).unwrap());
            let mut reader = writer.finish().unwrap();
            for _ in 0..2 {
                assert_eq!(reader.by_ref().collect::<Result<Vec<_>>>().unwrap(), records);
                reader.rewind().unwrap();
            }
        }
    }
}
