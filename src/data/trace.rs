//! Memory traces: valgrind's lackey, and Dinero's traditional and extended text, plain or gzip.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::source;
use super::text::Lines;
use crate::base::cleanup::Scratch;
use crate::base::error::{IoContext, shown};
use crate::base::progress;
use crate::{Error, Result};

/// The most bytes of one access.
const LARGEST: u64 = 4096;
const COPY: &str = "records";
/// A record in the copy: its address, its size and its kind. The size of a range follows, in 8 bytes.
const RECORD_BYTES: usize = 11;
const FORMATS: &str = "a line is lackey's `I  addr,size`, ` L`, ` S` or ` M addr,size`; Dinero's \
    `0`, `1` or `2 addr`; or a comment after `#`";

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
    const ALL: [Self; 6] =
        [Self::Instruction, Self::Load, Self::Store, Self::FlushAll, Self::Clean, Self::Invalidate];

    fn is_for_a_range(self) -> bool {
        matches!(self, Self::Clean | Self::Invalidate)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub kind: Kind,
    pub address: u64,
    /// In bytes. Only a range has over [`LARGEST`], or none.
    pub size: u64,
}

/// A checked trace. Its records wait on disk, so it can be replayed even if it came from a pipe.
pub(crate) struct Trace {
    folder: Scratch,
    pub records: u64,
    pub instructions: u64,
    /// Whether it cleans or invalidates.
    pub maintains: bool,
    /// The width that holds every address.
    pub addr_bits: usize,
    /// The low bits that are zero in every instruction's address.
    pub pc_shift: usize,
}

impl Trace {
    /// Reads a whole trace, whose addresses may have `most_bits`.
    pub fn read(path: &Path, most_bits: usize) -> Result<Self> {
        let length = path.metadata().map_or(0, |file| file.len());
        let bar = progress::bar(format!("reading {}", path.display()), length);
        let file = Box::new(bar.wrap_read(source::open(path)?));
        let mut lines = Lines::from_reader(path, source::unpacked(path, file)?)?;
        let (folder, temporary) = (Scratch::new()?, std::env::temp_dir());
        let copy = File::create(folder.path().join(COPY)).or_cannot("write in", &temporary)?;
        let mut writer = BufWriter::with_capacity(1 << 16, copy);
        let (mut records, mut instructions, mut used, mut pcs) = (0, 0, 0, 0);
        let mut maintains = false;
        while let Some(line) = lines.next()? {
            let (kinds, address, size) = match parse(line, most_bits) {
                Ok(parsed) => parsed,
                Err(error) => return Err(error.at(lines.place())),
            };
            for &kind in kinds {
                let mut bytes = [kind as u8; RECORD_BYTES];
                bytes[..8].copy_from_slice(&address.to_le_bytes());
                bytes[8..10].copy_from_slice(&size.to_le_bytes()[..2]);
                writer.write_all(&bytes).or_cannot("write in", &temporary)?;
                records += 1;
                if kind.is_for_a_range() {
                    maintains = true;
                    writer.write_all(&size.to_le_bytes()).or_cannot("write in", &temporary)?;
                } else {
                    used |= (address + (size - 1)) | address;
                }
                if kind == Kind::Instruction {
                    (instructions, pcs) = (instructions + 1, pcs | address);
                }
            }
        }
        writer.flush().or_cannot("write in", &temporary)?;
        if records == 0 {
            let error = Error::input("the trace has no accesses").at(path.display().to_string());
            return Err(error.with_help("record it with `valgrind --tool=lackey --trace-mem=yes`"));
        }
        let (addr_bits, pc_shift) =
            (64 - used.leading_zeros() as usize, pcs.trailing_zeros() as usize);
        Ok(Self { folder, records, instructions, maintains, addr_bits, pc_shift })
    }

    /// The records from the start. `bar` advances by one for each.
    pub fn replay(
        &self,
        bar: &progress::Bar,
    ) -> Result<impl Iterator<Item = Result<Record>> + use<>> {
        const STRIDE: u64 = 1 << 12;
        let (path, bar) = (self.folder.path().join(COPY), bar.clone());
        let mut reader =
            BufReader::with_capacity(1 << 16, File::open(&path).or_cannot("read", &path)?);
        Ok((1..=self.records).map(move |number| {
            let mut bytes = [0; RECORD_BYTES];
            reader.read_exact(&mut bytes).or_cannot("read", &path)?;
            if number.is_multiple_of(STRIDE) {
                bar.inc(STRIDE);
            }
            let [address @ .., low, high, kind] = bytes;
            let (kind, mut size) = (Kind::ALL[usize::from(kind)], [low, high, 0, 0, 0, 0, 0, 0]);
            if kind.is_for_a_range() {
                reader.read_exact(&mut size).or_cannot("read", &path)?;
            }
            Ok(Record {
                kind,
                address: u64::from_le_bytes(address),
                size: u64::from_le_bytes(size),
            })
        }))
    }
}

/// The kinds of the records on a line, and their address and size.
fn parse(line: &str, most_bits: usize) -> Result<(&'static [Kind], u64, u64)> {
    use Kind::{Clean, FlushAll, Instruction, Invalidate, Load, Store};
    let line = line.trim();
    // Valgrind's own messages, and lackey's superblocks.
    if line.is_empty() || ["==", "--", "**", "#", "SB "].iter().any(|mark| line.starts_with(mark)) {
        return Ok((&[], 0, 1));
    }
    let wrong = |cause: &str| Error::input(format!("`{}` {cause}", shown(line))).with_help(FORMATS);
    let number = |word: Option<&str>, radix, what: &str| {
        let word = word.ok_or_else(|| wrong(&format!("has no {what}")))?;
        let digits = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X"));
        let value =
            digits.map_or_else(|| u64::from_str_radix(word, radix), |d| u64::from_str_radix(d, 16));
        value.map_err(|_| wrong(&format!("has no number of up to 64 bits as its {what}")))
    };
    let text = line.split('#').next().unwrap_or(line);
    let (head, size) = match text.split_once(',') {
        Some((head, size)) if !is_whole_record(head) => (head, Some(size)),
        _ => (text, None),
    };
    let mut words = head.split_ascii_whitespace();
    let label = match words.next().map(str::as_bytes) {
        Some([label]) => label.to_ascii_lowercase(),
        _ => 0,
    };
    let kinds: &[Kind] = match (label, size) {
        (b'i' | b'2', _) => &[Instruction],
        (b'm', Some(_)) => &[Load, Store],
        // Without its comma, lackey's format would pass for Dinero's, whose `m` is only a load.
        (b'l' | b's', None) => return Err(wrong("has no size after a comma")),
        (b'l' | b'r' | b'm' | b'0' | b'3', _) => &[Load],
        (b's' | b'w' | b'1', _) => &[Store],
        (b'4' | b'5', _) => return Ok((&[FlushAll], 0, 1)),
        (b'c', None) => &[Clean],
        (b'v', None) => &[Invalidate],
        _ => return Err(wrong("is not a line of a trace")),
    };
    let address = number(words.next(), 16, "address")?;
    let (address, size) = match size {
        // Dinero's traditional format has aligned words, and ignores the rest of the line.
        _ if label.is_ascii_digit() => (address & !3, 4),
        Some(_) if words.next().is_some() => return Err(wrong("has too many words")),
        Some(size) => (address, number(Some(size.trim()), 10, "size")?),
        None => (address, number(words.next(), 16, "size")?),
    };
    if kinds[0].is_for_a_range() {
        return Ok((kinds, address, size));
    }
    if !(1..=LARGEST).contains(&size) {
        return Err(wrong("has a size out of range").with_help(format!("use 1 to {LARGEST} bytes")));
    }
    if address.checked_add(size - 1).is_none_or(|last| last.unbounded_shr(most_bits as u32) > 0) {
        let cause = format!("reaches past the {most_bits} address bits that this cache can have");
        return Err(wrong(&cause).with_help("cut the trace's addresses to that width"));
    }
    Ok((kinds, address, size))
}

/// Whether the text before a comma has an extended Dinero record and more, so that the comma is in a remark.
fn is_whole_record(head: &str) -> bool {
    let mut words = head.split_ascii_whitespace();
    !matches!(words.next(), Some("l" | "L" | "s" | "S")) && words.nth(2).is_some()
}

#[cfg(test)]
mod tests {
    use super::Kind::{Clean, FlushAll, Instruction, Invalidate, Load, Store};
    use super::*;

    #[test]
    fn each_format_is_read() {
        let cases: [(&str, &[Kind], u64, u64); 12] = [
            ("I  0401ab70,3", &[Instruction], 0x0401_ab70, 3),
            (" M 1ffefffd78,16", &[Load, Store], 0x1f_feff_fd78, 16),
            ("\ts 0X1F , 2 # a remark", &[Store], 0x1f, 2),
            ("==81== Lackey, an example Valgrind tool", &[], 0, 1),
            ("2 408ed6", &[Instruction], 0x40_8ed4, 4),
            ("1 10019d94 a remark, ignored", &[Store], 0x1001_9d94, 4),
            ("4 0", &[FlushAll], 0, 1),
            ("r 1001 10", &[Load], 0x1001, 16),
            ("m 1001 1", &[Load], 0x1001, 1),
            ("i 1001 2 mov a, b", &[Instruction], 0x1001, 2),
            ("v 40 ffffffffffffffff", &[Invalidate], 0x40, u64::MAX),
            ("C 0 0", &[Clean], 0, 0),
        ];
        for (line, kinds, address, size) in cases {
            assert_eq!(parse(line, 48).unwrap(), (kinds, address, size), "{line}");
        }
    }

    #[test]
    fn each_mistake_is_named() {
        for (line, cause) in [
            ("my trace", "not a line of a trace"),
            ("7 1000", "not a line of a trace"),
            (" L 1000\t4", "no size after a comma"),
            ("w 1000", "no size"),
            ("0", "no address"),
            (" L 10g0,4", "as its address"),
            (" L 1000,", "as its size"),
            (" L 10 00,4", "too many words"),
            (" L 1000,0", "out of range"),
            (" L ffffffffffff,2", "48 address bits"),
            (" L ffffffffffffffff,2", "48 address bits"),
        ] {
            assert!(parse(line, 48).unwrap_err().message().contains(cause), "{line}");
        }
    }

    proptest::proptest! {
        #[test]
        fn any_line_gives_records_or_an_error(line in "[ ILSMrwcv0-5é]{0,2} ?[0-9a-fx]{0,17}[, ]?.{0,5}") {
            if let Ok((&[kind, ..], address, size)) = parse(&line, 64) {
                assert!(kind.is_for_a_range() || size > 0 && address.checked_add(size - 1).is_some());
            }
        }
    }
}
