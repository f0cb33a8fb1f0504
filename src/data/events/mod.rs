//! An event camera's recordings. Each is read an event at a time, so its length costs no memory.

mod aedat;
mod columns;
mod evt;
mod npy;

use std::io::{self, Read};
use std::path::Path;

use self::columns::Columns;
use super::source::{self, Source};
use super::table::{Headed, Reader};
use crate::{Error, Result};

/// A time in the file's own unit, which is microseconds in a camera's formats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Time {
    Whole(i64),
    /// Finite.
    Real(f64),
}

impl Time {
    pub fn number(self) -> f64 {
        match self {
            Self::Whole(time) => time as f64,
            Self::Real(time) => time,
        }
    }
}

/// One event of a camera. What a file lacks, it lacks in every event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CameraEvent {
    pub x: u16,
    pub y: u16,
    pub on: Option<bool>,
    pub time: Option<Time>,
    pub label: Option<i64>,
}

impl CameraEvent {
    fn timed(x: u16, y: u16, on: bool, time: i64) -> Self {
        Self { x, y, on: Some(on), time: Some(Time::Whole(time)), label: None }
    }
}

type Visit<'a> = &'a mut dyn FnMut(CameraEvent) -> Result<()>;

/// What a file of events turns out to be.
pub(crate) enum EventFile {
    Camera(Box<Recording>),
    /// A table without columns `x` and `y`.
    Plain(Headed),
}

pub(crate) struct Recording {
    table: Reader,
    /// The sensor's width and height, if the file says.
    pub size: Option<(usize, usize)>,
    format: Format,
}

enum Format {
    Aedat(aedat::File),
    Evt(evt::File),
    Npy(npy::File),
    Text(Headed, Columns),
}

impl EventFile {
    /// The format is told by the contents, not the name.
    pub fn open(table: &Reader) -> Result<Self> {
        Self::identify(table).map_err(|error| error.at(table.path.display().to_string()))
    }

    fn identify(table: &Reader) -> Result<Self> {
        let path = &table.path;
        let (head, source) = source::peek(path, source::unpacked(path, source::open(path)?)?)?;
        let camera = |size, format| {
            Ok(Self::Camera(Box::new(Recording { table: table.clone(), size, format })))
        };
        if head.starts_with(aedat::MAGIC) {
            let file = aedat::File::open(source)?;
            return camera(file.size, Format::Aedat(file));
        }
        if npy::holds_records(&head) {
            return camera(None, Format::Npy(npy::File::open(source)?));
        }
        if let Some((name, advice)) = other_format(path, &head) {
            return Err(unreadable(name, advice));
        }
        let source = match evt::File::open(source)? {
            Ok(file) => return camera(file.size, Format::Evt(file)),
            Err(source) => source,
        };
        let headed = table.headed_in(source)?;
        match headed.headings.iter().rev().find_map(|names| Columns::find(names)).transpose()? {
            Some(columns) => camera(columns.size, Format::Text(headed, columns)),
            None => Ok(Self::Plain(headed)),
        }
    }
}

impl Recording {
    /// Calls `visit` for each event, and gives its errors the event's place.
    pub fn each(self, mut visit: impl FnMut(CameraEvent) -> Result<()>) -> Result<()> {
        let (name, mut count) = (self.table.path.display().to_string(), 0_u64);
        let mut checked = |event: CameraEvent| match self.size {
            Some((width, height))
                if usize::from(event.x) >= width || usize::from(event.y) >= height =>
            {
                let CameraEvent { x, y, .. } = event;
                Err(damaged(format!("({x}, {y}) is outside its sensor of {width} × {height}")))
            }
            _ => visit(event),
        };
        let mut numbered = |event| {
            count += 1;
            checked(event).map_err(|error| error.at(format!("{name}, event {count}")))
        };
        let read = match self.format {
            Format::Aedat(file) => file.each(&mut numbered),
            Format::Evt(file) => file.each(&mut numbered),
            Format::Npy(file) => file.each(&mut numbered),
            Format::Text(headed, columns) => {
                return self.table.each_below(headed, |row| checked(columns.event(row.cells())?));
            }
        };
        read.map_err(|error| error.at(&name))?;
        if count == 0 {
            let error = Error::input("the recording has no events").at(name);
            return Err(error.with_help("check that this is the right file"));
        }
        Ok(())
    }
}

const WITH_FAERY: &str = "convert it with Python's faery package: \
                          faery.events_stream_from_file(FILE).to_file(\"a.aedat4\")";

/// The name of a camera's format that is not read, and a way to convert it.
fn other_format(path: &Path, head: &[u8]) -> Option<(&'static str, &'static str)> {
    let is_bin = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("bin"));
    Some(match head {
        _ if head.starts_with(b"#!AER-DAT") => (
            "an AEDAT recording of a version other than 4",
            "convert it to AEDAT 4 in iniVation's DV, or read it with Python's tonic.io and save \
             the events with numpy.save",
        ),
        _ if head.starts_with(b"Event Stream") => ("an Event Stream (.es) recording", WITH_FAERY),
        _ if head.starts_with(b"#ROSBAG") || head.starts_with(b"\x89MCAP") => (
            "a ROS bag",
            "read it with Python's rosbags package, and save columns x, y, p and t as CSV",
        ),
        _ if head.starts_with(b"\x89HDF") => (
            "an HDF5 file",
            "read its events with Python's h5py package, and save columns x, y, p and t as CSV",
        ),
        _ if is_bin && head.contains(&0) && !head.starts_with(b"\x93NUMPY") => (
            "perhaps an N-MNIST or N-Caltech101 recording",
            "read it with Python's tonic.io.read_mnist_file, and save the events with numpy.save",
        ),
        _ => return None,
    })
}

fn unreadable(name: &str, advice: &str) -> Error {
    Error::input(format!("the file is {name}, which cannot be read")).with_help(advice)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the recording is damaged: {cause}")).with_help("copy or record it again")
}

/// A failure to read `what`.
fn failed(what: &str, cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => damaged(format!("it is cut short in {what}")),
        _ => damaged(format!("{what} cannot be read ({cause})")),
    }
}

/// The next `length` bytes, which are `what`.
fn bytes(source: &mut impl Read, length: usize, what: &str) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    source.read_exact(&mut bytes).map(|()| bytes).map_err(|cause| failed(what, &cause))
}

/// The next `N` bytes, which are `what`, unless the file ends before the first.
fn record<const N: usize>(
    source: &mut io::BufReader<Source>,
    what: &str,
) -> Result<Option<[u8; N]>> {
    let mut bytes = [0; N];
    let read = io::BufRead::fill_buf(source)
        .map(|rest| !rest.is_empty())
        .and_then(|has_more| has_more.then(|| source.read_exact(&mut bytes)).transpose());
    Ok(read.map_err(|cause| failed(what, &cause))?.map(|()| bytes))
}
