//! The beats that moved in a simulation, and when.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::reader::{Entry, Lines};
use super::{Subject, channels};
use crate::base::cleanup::Scratch;
use crate::netlist::Bits;
use crate::netlist::ir::Channel;
use crate::{Error, Result};

/// What happened in one pass over the vectors.
#[derive(Clone, Debug)]
pub struct Log {
    pub(super) channels: Arc<[Channel]>,
    /// The folder lasts as long as a log does.
    pub(super) folder: Arc<Scratch>,
    pub(super) pass: &'static str,
    pub(super) is_through_bus: bool,
}

/// The pass of a log that holds the vectors' own beats, which no simulator has played.
pub(super) const UNPLAYED: &str = "unplayed";

/// A beat that moved.
#[derive(Clone, Debug)]
pub struct Observed {
    channels: Arc<[Channel]>,
    index: usize,
    cycle: u64,
    /// `None` for a field that unplayed vectors leave open.
    values: Vec<Option<Bits>>,
}

pub(super) fn path(root: &Path, pass: &str, channel: &Channel) -> PathBuf {
    match pass {
        UNPLAYED => root.join(format!("vectors/{}.txt", channel.name)),
        _ => root.join(format!("log/{pass}.{}.txt", channel.name)),
    }
}

impl Log {
    pub(super) fn new(subject: &Subject, folder: Arc<Scratch>, pass: &'static str) -> Self {
        let (channels, is_through_bus) = (channels::of(subject.driven()), subject.bench.is_some());
        Self { channels, folder, pass, is_through_bus }
    }

    /// Whether this pass ran without stalls or a bus, so that its clock counts are the core's own.
    pub fn is_steady(&self) -> bool {
        self.pass == "steady" && !self.is_through_bus
    }

    /// Whether the design has a [`host`](crate::Design::host). A beat is then logged some clocks
    /// after it moved at the core.
    pub fn is_through_bus(&self) -> bool {
        self.is_through_bus
    }

    /// The beats of `channel`, read as they are needed.
    ///
    /// # Errors
    /// If there is no such channel. An item is an error if the log cannot be read.
    pub fn beats(&self, channel: &str) -> Result<impl Iterator<Item = Result<Observed>> + use<>> {
        let (log, index) = (self.clone(), channels::find(&self.channels, channel)?);
        let mut lines = Lines::new(path(self.folder.path(), self.pass, &self.channels[index]));
        Ok(std::iter::from_fn(move || {
            loop {
                let line = lines.next().transpose()?;
                if !line.as_ref().is_ok_and(|line| line.starts_with('!')) {
                    let damaged = || Error::tool("the simulator's log is damaged");
                    return Some(line.and_then(|line| log.parse(index, line).ok_or_else(damaged)));
                }
            }
        }))
    }

    /// The lines of the vectors that were played on `channel`.
    pub(crate) fn entries(&self, channel: &str) -> Result<impl Iterator<Item = Result<Entry>>> {
        let channel = &self.channels[channels::find(&self.channels, channel)?];
        let mut lines = Lines::new(path(self.folder.path(), UNPLAYED, channel));
        Ok(std::iter::from_fn(move || lines.entry(channel).transpose()))
    }

    /// All beats of `channel`.
    ///
    /// # Errors
    /// As for [`beats`](Self::beats).
    pub fn all(&self, channel: &str) -> Result<Vec<Observed>> {
        self.beats(channel)?.collect()
    }

    fn parse(&self, index: usize, line: &str) -> Option<Observed> {
        let mut words = line.split(' ');
        let cycle = if self.pass == UNPLAYED { 0 } else { words.next()?.parse().ok()? };
        let value = |field: &crate::netlist::ir::Field| {
            let digits = words.next()?;
            if self.pass == UNPLAYED && digits == "x" {
                return Some(None);
            }
            // A four-state simulator logs X for a field that nothing compared.
            let known = || Bits::from_hex(field.width, &digits.replace(['x', 'X', 'z', 'Z'], "0"));
            let value = Bits::from_hex(field.width, digits).or_else(known)?;
            Some(Some(if field.unary { value.count_ones().into() } else { value }))
        };
        let values = self.channels[index].fields.iter().map(value).collect::<Option<_>>()?;
        Some(Observed { channels: self.channels.clone(), index, cycle, values })
    }
}

impl Observed {
    /// The clock on which it moved, counted from the end of reset.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// The value of `field`. One that these parameters leave without bits is 0.
    ///
    /// # Panics
    /// If the channel has no such field.
    pub fn get(&self, field: &str) -> Bits {
        self.known(field).expect("a run reads only the fields that its model gives")
    }

    /// As [`get`](Self::get), but `None` if there was no simulation and the model left it open.
    pub(crate) fn known(&self, field: &str) -> Option<Bits> {
        let channel = &self.channels[self.index];
        match channel.fields.iter().position(|own| own.name == field) {
            Some(position) => self.values[position].clone(),
            None if channel.empty_fields.iter().any(|own| own == field) => Some(Bits::zero(0)),
            None => panic!("`{}` has no field `{field}`", channel.name),
        }
    }

    /// The low 64 bits of [`get`](Self::get).
    pub fn number(&self, field: &str) -> u64 {
        self.get(field).to_u64()
    }
}
