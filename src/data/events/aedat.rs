//! iniVation's AEDAT 4: a header, and then packets of several streams, each a FlatBuffer.

use std::io::{self, BufReader, Cursor, Read};

use super::{CameraEvent, Visit, bytes, damaged, failed, record};
use crate::base::progress;
use crate::data::source::Source;
use crate::{Error, Result};

pub(super) const MAGIC: &[u8] = b"#!AER-DAT4.0\r\n";
const LONGEST_HEADER: usize = 1 << 22;
/// A packet's events start within this many bytes.
const PACKET_START: u64 = 4096;

#[derive(Clone, Copy)]
enum Compression {
    None,
    Lz4,
    Zstd,
}

pub(super) struct File {
    source: BufReader<Source>,
    compression: Compression,
    /// The bytes of packets. A recording that was never closed does not say.
    length: Option<u64>,
    /// The stream of events.
    stream: i32,
    pub size: Option<(usize, usize)>,
}

impl File {
    pub fn open(source: Source) -> Result<Self> {
        let mut source = BufReader::new(source);
        let malformed = || damaged("its header is malformed");
        let start = bytes(&mut source, MAGIC.len() + 4, "its header")?;
        let length = offset(&start, MAGIC.len()).filter(|&length| length <= LONGEST_HEADER);
        let header = bytes(&mut source, length.ok_or_else(malformed)?, "its header")?;
        let number = |at: usize| array(&header, at).map(i32::from_le_bytes);
        let compression = match field(&header, 0).map_or(Some(0), number) {
            Some(0) => Compression::None,
            Some(1 | 2) => Compression::Lz4,
            Some(3 | 4) => Compression::Zstd,
            _ => return Err(malformed()),
        };
        let end = field(&header, 1).and_then(|at| array(&header, at)).map(i64::from_le_bytes);
        let end = end.and_then(|end| u64::try_from(end).ok());
        let length = end.and_then(|end| end.checked_sub((start.len() + header.len()) as u64));
        let text = field(&header, 2).and_then(|at| list(&header, at));
        let text = text.and_then(|(start, length)| header.get(start..)?.get(..length));
        let streams = event_streams(&String::from_utf8_lossy(text.ok_or_else(malformed)?));
        let Some(&(stream, size)) = streams.first() else {
            let error = Error::input("the AEDAT 4 file has no stream of events");
            return Err(error.with_help("record the camera's events, and not only its frames"));
        };
        if streams.len() > 1 {
            let count = streams.len();
            progress::note(format!("warning: of {count} streams of events, {stream} is read"));
        }
        Ok(Self { source, compression, length, stream, size })
    }

    pub fn each(mut self, visit: Visit) -> Result<()> {
        let mut done = 0;
        while self.length.is_none_or(|length| done < length) {
            let Some([a, b, c, d, size @ ..]) = record::<8>(&mut self.source, "a packet")? else {
                return self.length.map_or(Ok(()), |_| Err(damaged("it is cut short")));
            };
            let size = u64::from(u32::from_le_bytes(size));
            let mut packet = self.source.by_ref().take(size);
            if i32::from_le_bytes([a, b, c, d]) == self.stream {
                match self.compression {
                    Compression::None => events(&mut packet, visit),
                    Compression::Lz4 => {
                        events(lz4_flex::frame::FrameDecoder::new(&mut packet), visit)
                    }
                    Compression::Zstd => ruzstd::decoding::StreamingDecoder::new(&mut packet)
                        .map_err(|cause| failed("a packet", &io::Error::other(cause)))
                        .and_then(|unpacked| events(unpacked, visit)),
                }?;
            }
            io::copy(&mut packet, &mut io::sink()).map_err(|cause| failed("a packet", &cause))?;
            if packet.limit() > 0 {
                return Err(damaged("it is cut short in a packet"));
            }
            done += 8 + size;
        }
        Ok(())
    }
}

/// The events of one packet. Some writers put a whole recording in one, so it is never held.
fn events(mut packet: impl Read, visit: Visit) -> Result<()> {
    let (mut start, unread) = (Vec::new(), |cause| failed("a packet", &cause));
    packet.by_ref().take(PACKET_START).read_to_end(&mut start).map_err(unread)?;
    let malformed = || damaged("a packet of events is malformed");
    // The buffer follows its own length.
    let buffer = start.get(4..).filter(|it| it.get(4..8) == Some(b"EVTS")).ok_or_else(malformed)?;
    let Some(at) = field(buffer, 0) else { return Ok(()) };
    let (first, count) = list(buffer, at).ok_or_else(malformed)?;
    let mut packet = BufReader::new(Cursor::new(&buffer[first..]).chain(packet));
    for _ in 0..count {
        let mut event = [0; 16];
        packet.read_exact(&mut event).map_err(unread)?;
        let [time @ .., x0, x1, y0, y1, on, _, _, _] = event;
        let [x, y] = [[x0, x1], [y0, y1]].map(u16::from_le_bytes);
        visit(CameraEvent::timed(x, y, on != 0, i64::from_le_bytes(time)))?;
    }
    // A checksum, if there is one, is tested at the end.
    io::copy(&mut packet, &mut io::sink()).map(drop).map_err(unread)
}

/// The number and the sensor of each stream of events that the header's XML describes.
fn event_streams(text: &str) -> Vec<(i32, Option<(usize, usize)>)> {
    let mut streams: Vec<(i32, String)> = Vec::new();
    for node in text.split("<node ") {
        let name = node.split_once("name=\"").and_then(|(_, rest)| rest.split('"').next());
        streams.extend(name.and_then(|name| name.parse().ok()).map(|it| (it, String::new())));
        streams.last_mut().into_iter().for_each(|(_, text)| text.push_str(node));
    }
    let describe = |(number, text): &(i32, String)| {
        let value = |key: &str| {
            let rest = text.split_once(&format!("key=\"{key}\""))?.1;
            rest.split_once('>')?.1.split('<').next()
        };
        let side = |key| value(key)?.trim().parse().ok();
        (value("typeIdentifier")? == "EVTS").then(|| (*number, side("sizeX").zip(side("sizeY"))))
    };
    streams.iter().filter_map(describe).collect()
}

// The `flatbuffers` crate reads only through unsafe code, and only whole buffers.

fn array<const N: usize>(buffer: &[u8], at: usize) -> Option<[u8; N]> {
    buffer.get(at..)?.first_chunk().copied()
}

fn offset(buffer: &[u8], at: usize) -> Option<usize> {
    array(buffer, at).map(|bytes| u32::from_le_bytes(bytes) as usize)
}

/// Where the root table's field `number` is, unless it is left out.
fn field(buffer: &[u8], number: usize) -> Option<usize> {
    let short = |at: usize| array(buffer, at).map(|bytes| usize::from(u16::from_le_bytes(bytes)));
    let table = offset(buffer, 0)?;
    let back = i32::from_le_bytes(array(buffer, table)?);
    let (layout, slot) = (table.checked_add_signed(-(back as isize))?, 4 + 2 * number);
    short(layout).filter(|&length| slot < length)?;
    short(layout + slot).filter(|&place| place > 0).map(|place| table + place)
}

/// The start and the length of the vector or string that the field `at` points to.
fn list(buffer: &[u8], at: usize) -> Option<(usize, usize)> {
    let length_at = at.checked_add(offset(buffer, at)?)?;
    offset(buffer, length_at).map(|length| (length_at + 4, length))
}
