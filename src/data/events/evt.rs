//! Prophesee's RAW files, in the encodings EVT 2.0 and EVT 3.0 of the Metavision documentation.

use std::io::{BufReader, Cursor, Read};

use super::{CameraEvent, Visit, WITH_FAERY, damaged, failed, record, unreadable};
use crate::Result;
use crate::data::source::Source;

const LONGEST_HEADER: u64 = 1 << 16;
const WITH_METAVISION: &str = "convert it to CSV with Prophesee's metavision_file_to_csv, and \
                               add the header x,y,p,t";

pub(super) struct File {
    source: BufReader<Source>,
    is_evt3: bool,
    pub size: Option<(usize, usize)>,
    /// What faery has taken off every time.
    origin: i64,
}

impl File {
    /// Gives the whole of `source` back unless Prophesee's header starts it.
    pub fn open(mut source: Source) -> Result<Result<Self, Source>> {
        let mut start = Vec::new();
        let read = source.by_ref().take(LONGEST_HEADER).read_to_end(&mut start);
        read.map_err(|cause| failed("its start", &cause))?;
        let (lines, length) = header(&start);
        let value = |key: &str| {
            lines.iter().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(' ')?.trim()))
        };
        let mut format = value("format").unwrap_or_default().split(';');
        let is_evt3 = match (format.next().unwrap_or_default(), value("evt")) {
            ("evt2", _) | ("", Some("2.0")) => false,
            ("evt3", _) | ("", Some("3.0")) => true,
            (name, version) if name.starts_with("evt") || version.is_some() => {
                let name = "a Prophesee recording in an encoding other than EVT 2.0 and EVT 3.0";
                return Err(unreadable(name, WITH_METAVISION));
            }
            // The header of a DAT file ends in an event's type and its 8 bytes.
            _ if length > 0 && matches!(start[length..], [0 | 12, 8, ..]) => {
                return Err(unreadable("a Prophesee DAT recording", WITH_FAERY));
            }
            _ if value("plugin_name").or(value("serial_number")).is_some() => {
                let name = "a Prophesee recording that does not name its encoding";
                return Err(unreadable(name, WITH_METAVISION));
            }
            _ => return Ok(Err(Box::new(Cursor::new(start).chain(source)))),
        };
        let side = |key: &str| format.clone().find_map(|part| part.strip_prefix(key));
        let sides = side("width=").zip(side("height="));
        let sides = sides.or_else(|| value("geometry")?.split_once('x'));
        let size = sides.and_then(|(width, height)| width.parse().ok().zip(height.parse().ok()));
        let origin = value("t0").and_then(|text| text.parse().ok()).unwrap_or(0);
        let rest: Source = Box::new(Cursor::new(start.split_off(length)).chain(source));
        Ok(Ok(Self { source: BufReader::new(rest), is_evt3, size, origin }))
    }

    /// Events before the first high part of a time are passed over, since their time is unknown.
    pub fn each(self, visit: Visit) -> Result<()> {
        if self.is_evt3 { self.each_of_evt3(visit) } else { self.each_of_evt2(visit) }
    }

    fn each_of_evt2(mut self, visit: Visit) -> Result<()> {
        let mut high = None;
        while let Some(word) = record(&mut self.source, "its last word")?.map(u32::from_le_bytes) {
            let field = |low: u32, bits: u32| word >> low & ((1 << bits) - 1);
            match (word >> 28, high) {
                (kind @ (0 | 1), Some(high)) => {
                    let time = self.origin.wrapping_add(high << 6 | i64::from(field(22, 6)));
                    let (x, y) = (field(11, 11) as u16, field(0, 11) as u16);
                    visit(CameraEvent::timed(x, y, kind == 1, time))?;
                }
                (8, _) => high = Some(unwrapped(high, field(0, 28).into(), 28)),
                // Triggers, and the camera's own reports.
                (0 | 1 | 0xa | 0xd..=0xf, _) => {}
                (kind, _) => return Err(damaged(format!("EVT 2.0 has no word of type {kind}"))),
            }
        }
        Ok(())
    }

    fn each_of_evt3(mut self, visit: Visit) -> Result<()> {
        let (mut row, mut vector_x, mut vector_on) = (None, 0_u16, false);
        let (mut high, mut low) = (None::<i64>, 0);
        while let Some(word) = record(&mut self.source, "its last word")?.map(u16::from_le_bytes) {
            let (value, place, flag) = (word & 0xfff, word & 0x7ff, word & 0x800 != 0);
            let mut emit = |x: u16, on: bool| match row.zip(high) {
                Some((y, high)) => {
                    visit(CameraEvent::timed(x, y, on, self.origin.wrapping_add(high << 12 | low)))
                }
                None => Ok(()),
            };
            match word >> 12 {
                0 => row = Some(place),
                2 => emit(place, flag)?,
                3 => (vector_x, vector_on) = (place, flag),
                kind @ (4 | 5) => {
                    let length = if kind == 4 { 12 } else { 8 };
                    for bit in (0..length).filter(|bit| value >> bit & 1 == 1) {
                        emit(vector_x.saturating_add(bit), vector_on)?;
                    }
                    vector_x = vector_x.saturating_add(length);
                }
                6 => {
                    // A camera's low part may step back a little. expelliarmus writes the high part
                    // only once, so a long step back is a carry.
                    let carries = low - i64::from(value) > 64;
                    (high, low) = (high.map(|high| high + i64::from(carries)), value.into());
                }
                8 => {
                    let next = Some(unwrapped(high, value.into(), 12));
                    (high, low) = (next, if next == high { low } else { 0 });
                }
                7 | 0xa | 0xe | 0xf => {}
                kind => return Err(damaged(format!("EVT 3.0 has no word of type {kind}"))),
            }
        }
        Ok(())
    }
}

/// The count whose low `bits` are `value`. One that falls by over half its range has wrapped round.
fn unwrapped(before: Option<i64>, value: i64, bits: u32) -> i64 {
    let before = before.unwrap_or(0);
    let count = before >> bits << bits | value;
    if before - count > 1 << (bits - 1) { count + (1 << bits) } else { count }
}

/// The header's lines in lower case and without their `%`, and its length. A word of data may start
/// with that byte too, but is no line of text.
fn header(start: &[u8]) -> (Vec<String>, usize) {
    let (mut lines, mut length) = (Vec::<String>::new(), 0);
    for line in start.split_inclusive(|&byte| byte == b'\n') {
        let is_text = |text: &&str| text.chars().all(|c| !c.is_control() || c.is_whitespace());
        let text = str::from_utf8(line).ok().filter(is_text).filter(|text| text.ends_with('\n'));
        match text.and_then(|text| text.strip_prefix("% ")) {
            Some(text) if lines.last().is_none_or(|last| last != "end") => {
                lines.push(text.trim().to_lowercase());
                length += line.len();
            }
            _ => break,
        }
    }
    (lines, length)
}
