//! NumPy's structured arrays, as Tonic, faery and expelliarmus hold events.

use std::io::{BufReader, Read};
use std::ops::Range;

use npyz::TypeStr;

use super::columns::Columns;
use super::{Visit, bytes, damaged, failed};
use crate::base::error::shown;
use crate::data::source::Source;
use crate::data::table::Cell;
use crate::data::table::npy::{MAGIC, Number};
use crate::{Error, Result};

const LONGEST_HEADER: usize = 1 << 16;
const LONGEST_RECORD: usize = 1 << 16;

pub(super) fn holds_records(head: &[u8]) -> bool {
    head.starts_with(MAGIC) && head.windows(10).any(|text| text == b"'descr': [")
}

pub(super) struct File {
    source: BufReader<Source>,
    count: u64,
    record_bytes: usize,
    /// The fields that are numbers.
    fields: Vec<(Range<usize>, Number)>,
    columns: Columns,
}

impl File {
    /// `npyz` cannot read this header where a field has a title, as faery's polarity has.
    pub fn open(source: Source) -> Result<Self> {
        let mut source = BufReader::new(source);
        let version = bytes(&mut source, MAGIC.len() + 2, "its header")?[MAGIC.len()];
        let length = bytes(&mut source, if version == 1 { 2 } else { 4 }, "its header")?;
        let length = length.iter().rev().fold(0, |high, &byte| high << 8 | usize::from(byte));
        let malformed = || damaged("its header is malformed");
        if length > LONGEST_HEADER {
            return Err(malformed());
        }
        let header = bytes(&mut source, length, "its header")?;
        let header = String::from_utf8_lossy(&header);
        let between = |start: &str, end: char| {
            Some(header.split_once(start)?.1.split_once(end)?.0).filter(|text| !text.contains('['))
        };
        let count = between("'shape': (", ')').ok_or_else(malformed)?;
        let count = count.trim_end_matches([',', ' ', 'L']).parse().map_err(|_| not_flat())?;
        let (mut names, mut fields, mut record_bytes) = (Vec::new(), Vec::new(), 0);
        for (name, kind) in described(between("'descr': [", ']').ok_or_else(not_flat)?)? {
            let unknown = || damaged(format!("a field has the type `{}`", shown(kind)));
            let kind: TypeStr = kind.parse().map_err(|_| unknown())?;
            let size = (kind.size_field() <= LONGEST_RECORD as u64).then(|| kind.num_bytes());
            let place = record_bytes..record_bytes + size.flatten().ok_or_else(unknown)?;
            record_bytes = place.end;
            if let Some(number) = Number::of(&kind) {
                names.push(name.to_lowercase());
                fields.push((place, number));
            }
        }
        if record_bytes > LONGEST_RECORD {
            return Err(malformed());
        }
        let columns = Columns::find(&names).unwrap_or_else(|| {
            let cause = format!("the records have `{}`, but no x and y", shown(&names.join(", ")));
            Err(Error::input(cause).with_help("name the fields x, y, p and t"))
        })?;
        Ok(Self { source, count, record_bytes, fields, columns })
    }

    pub fn each(mut self, visit: Visit) -> Result<()> {
        let (mut record, mut row) = (vec![0; self.record_bytes], Vec::<Cell>::new());
        for number in 1..=self.count {
            let short = |cause| failed(&format!("event {number} of {}", self.count), &cause);
            self.source.read_exact(&mut record).map_err(short)?;
            row.clear();
            row.extend(self.fields.iter().map(|(place, kind)| kind.read(&record[place.clone()])));
            visit(self.columns.event(&row)?)?;
        }
        Ok(())
    }
}

/// Each field's name and type, from `('x', '<u2'), (('title', 'name'), '|b1')`.
fn described(list: &str) -> Result<Vec<(&str, &str)>> {
    let (mut fields, mut words, mut depth) = (Vec::new(), Vec::new(), 0);
    for (number, part) in list.split('\'').enumerate() {
        if number % 2 == 1 {
            words.push(part);
            continue;
        }
        for mark in part.chars() {
            depth += i32::from(mark == '(') - i32::from(mark == ')');
            match (mark, depth, &words[..]) {
                (')', 0, &[.., name, kind]) => fields.push((name, kind)),
                ('(' | ')' | ',' | ' ', ..) => continue,
                _ => return Err(not_flat()),
            }
            words.clear();
        }
    }
    Ok(fields)
}

fn not_flat() -> Error {
    Error::input("the array is not a flat list of plain records")
        .with_help("save one dimension of records, with a number in each of x, y, p and t")
}
