//! Writing vector files. `docs/verification.md` defines the format.

use std::fmt::Write as _;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::batch::{self, Part, Sender};
use super::{Subject, channels};
use crate::base::error::IoContext;
use crate::base::marker;
use crate::base::template::File;
use crate::netlist::ir::{Channel, Direction};
use crate::netlist::{Bits, push_hex};
use crate::{Error, Result};

/// The first directive of every file.
pub(super) const VERSION: &str = "!coreloom-vectors 1";

/// The beats to send to a design and to expect from it, channel by channel.
///
/// Channels run independently unless told to [`wait`](Self::wait). Beats go to disk as they come, so
/// their number is not limited by memory. A mistake, such as an unknown field or a value that does
/// not fit, is reported when the vectors are used.
#[derive(Debug)]
pub struct Vectors {
    channels: Arc<[Channel]>,
    indices: FxHashMap<String, usize>,
    tracks: Vec<Track>,
    outlet: Outlet,
    /// The bytes of beats since the last batch.
    unsent: usize,
    /// The fields of the beat being written.
    slots: Vec<Slot>,
    error: Option<Error>,
    is_through_bus: bool,
    pub(crate) marks: Marks,
}

/// Where the text goes.
#[derive(Debug)]
enum Outlet {
    Memory,
    Folder(PathBuf),
    Pipe(Sender),
}

/// What an exported job needs to know beyond the files.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    set_up: FxHashMap<String, u64>,
    unordered: Vec<String>,
}

impl Marks {
    /// The beats of `channel` before the first sample.
    pub fn set_up(&self, channel: &str) -> u64 {
        self.set_up.get(channel).copied().unwrap_or(0)
    }

    pub fn is_unordered(&self, channel: &str) -> bool {
        self.unordered.iter().any(|own| own == channel)
    }
}

#[derive(Debug, Default)]
struct Track {
    part: Part,
    /// Directives that wait for the beat that they belong to.
    pending: String,
    /// The most beats of each other channel that this one has waited for.
    awaited: FxHashMap<usize, u64>,
    ending: Option<&'static str>,
}

#[derive(Clone, Debug)]
enum Slot {
    Unset,
    Skipped,
    /// Most values fit a word, which is far quicker to write.
    Narrow(u64),
    Wide(Bits),
}

impl Slot {
    #[inline]
    fn of(value: Bits) -> Self {
        match *value.words() {
            [word] | [word, 0] => Self::Narrow(word),
            _ => Self::Wide(value),
        }
    }

    fn value(&self) -> Option<Bits> {
        match self {
            Self::Narrow(word) => Some((*word).into()),
            Self::Wide(value) => Some(value.clone()),
            _ => None,
        }
    }
}

impl Vectors {
    pub(crate) fn new(subject: &Subject, folder: Option<&Path>) -> Self {
        let channels = channels::of(subject.driven());
        let track = |channel: &Channel| {
            let fields =
                channel.fields.iter().map(|field| format!(" {}[{}]", field.name, field.width));
            let marker = marker::line(&format!("{}.txt", channel.name));
            let text = format!(
                "# {marker}\n# {}:{}\n{VERSION}\n",
                channel.direction,
                fields.collect::<String>()
            );
            Track { part: Part { text: text.into_bytes(), beats: 0 }, ..Track::default() }
        };
        Self {
            indices: channels
                .iter()
                .enumerate()
                .map(|(i, channel)| (channel.name.clone(), i))
                .collect(),
            tracks: channels.iter().map(track).collect(),
            channels,
            outlet: folder.map_or(Outlet::Memory, |folder| Outlet::Folder(folder.to_owned())),
            unsent: 0,
            slots: Vec::new(),
            error: None,
            is_through_bus: subject.bench.is_some(),
            marks: Marks::default(),
        }
    }

    pub(super) fn piped(subject: &Subject, pipe: Sender) -> Self {
        Self { outlet: Outlet::Pipe(pipe), ..Self::new(subject, None) }
    }

    /// Lets the beats so far go to a simulator that is already running.
    ///
    /// Call it between transactions. What is added after a call must not fall due before a beat
    /// from between that call and the one before has moved, as when requests share a channel and all
    /// other beats follow from them. The clocks are then the same as with files.
    #[inline]
    pub(crate) fn may_send(&mut self) -> Result<()> {
        if self.unsent < batch::BYTES { Ok(()) } else { self.send() }
    }

    fn send(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)?;
        self.unsent = 0;
        let Outlet::Pipe(pipe) = &mut self.outlet else { return Ok(()) };
        let sent = pipe.send(self.tracks.iter_mut().map(|track| &mut track.part));
        sent.map_err(|cause| Error::tool(format!("the simulator takes no more beats: {cause}")))
    }

    /// Adds a beat: one to send on an input, or one to expect on an output. Every field must be
    /// [`set`](Beat::set) or [`skip`](Beat::skip)ped. A plain input keeps its last beat, and is 0
    /// before the first; a plain output is sampled once for each beat.
    pub fn beat(&mut self, channel: &str) -> Beat<'_> {
        let index = self.index(channel);
        self.slots.clear();
        self.slots.resize(index.map_or(0, |i| self.channels[i].fields.len()), Slot::Unset);
        Beat { vectors: self, index }
    }

    /// Whether the design has a [`host`](crate::Design::host). A plain output is then sampled some
    /// clocks after its waits are over, so only a value that lasts can be expected of it.
    pub fn is_through_bus(&self) -> bool {
        self.is_through_bus
    }

    pub(crate) fn has(&self, channel: &str) -> bool {
        self.indices.contains_key(channel)
    }

    /// The number of beats on `channel` so far.
    pub fn count(&mut self, channel: &str) -> u64 {
        self.index(channel).map_or(0, |i| self.tracks[i].part.beats)
    }

    /// Holds the next beat of `channel` until all beats added to `other` so far have moved.
    /// An output stream is held by keeping its `ready` low.
    pub fn wait(&mut self, channel: &str, other: &str) {
        let count = self.count(other);
        self.wait_for(channel, other, count);
    }

    /// Holds the next beat of `channel` until `count` beats of `other` have moved.
    pub fn wait_for(&mut self, channel: &str, other: &str, count: u64) {
        if let Some((index, other)) = self.index(channel).zip(self.index(other)) {
            self.hold(index, other, count);
        }
    }

    /// Holds the next beat of `channel` until all beats added so far, on all channels, have moved.
    pub fn barrier(&mut self, channel: &str) {
        if let Some(index) = self.index(channel) {
            for other in (0..self.tracks.len()).filter(|&other| other != index) {
                self.hold(index, other, self.tracks[other].part.beats);
            }
        }
    }

    /// Holds the next beat of `channel` for this many more clocks, once its waits are over.
    pub fn delay(&mut self, channel: &str, clocks: u32) {
        self.direct(channel, &format!("!delay {clocks}\n"));
    }

    /// Samples the plain output `channel` on every clock until its next beat matches.
    pub fn poll(&mut self, channel: &str) {
        self.direct(channel, "!poll\n");
    }

    /// Puts a comment above the next beat of `channel`.
    pub fn comment(&mut self, channel: &str, text: &str) {
        self.direct(channel, &format!("# {}\n", text.replace(char::is_control, " ")));
    }

    /// After its listed beats, the output stream `channel` may go on for ever.
    pub fn endless(&mut self, channel: &str) {
        self.end_with(channel, "!endless");
    }

    /// After its listed beats, takes whatever the output stream `channel` gives until the design
    /// falls silent. [`Core::judge`](crate::Core::judge) then finds those beats in the log.
    pub fn record(&mut self, channel: &str) {
        self.end_with(channel, "!record");
    }

    /// Says that the beats so far load weights, tables or state, and that the samples follow.
    pub(crate) fn end_set_up(&mut self) {
        let names = self.channels.iter().map(|channel| channel.name.clone());
        self.marks.set_up = names.zip(self.tracks.iter().map(|track| track.part.beats)).collect();
    }

    /// Says that hardware may reorder the beats of `channel`, except across a wait for it.
    pub(crate) fn any_order(&mut self, channel: &str) {
        self.marks.unordered.push(channel.to_owned());
    }

    fn end_with(&mut self, channel: &str, ending: &'static str) {
        if let Some(index) = self.index(channel) {
            self.tracks[index].ending = Some(ending);
            if self.channels[index].direction == Direction::In
                || self.channels[index].handshake.is_none()
            {
                self.fail(Error::input(format!(
                    "`{ending}` needs an output stream, and `{channel}` is none"
                )));
            }
        }
    }

    fn direct(&mut self, channel: &str, line: &str) {
        if let Some(index) = self.index(channel) {
            self.tracks[index].pending += line;
        }
    }

    fn hold(&mut self, index: usize, other: usize, count: u64) {
        let track = &mut self.tracks[index];
        if count > track.awaited.get(&other).copied().unwrap_or(0) {
            track.awaited.insert(other, count);
            _ = writeln!(track.pending, "!wait {} {count}", self.channels[other].name);
        }
    }

    fn index(&mut self, channel: &str) -> Option<usize> {
        let known = self.indices.get(channel).copied();
        known.or_else(|| {
            channels::find(&self.channels, channel).map_err(|error| self.fail(error)).ok()
        })
    }

    fn fail(&mut self, error: Error) {
        self.error.get_or_insert_with(|| error.within("vectors"));
    }

    fn commit(&mut self, index: usize) -> Result<()> {
        let (channel, Track { part, pending, .. }) =
            (&self.channels[index], &mut self.tracks[index]);
        let (start, text) = (part.text.len(), &mut part.text);
        if !pending.is_empty() {
            text.extend(pending.as_bytes());
            pending.clear();
        }
        for (field, slot) in channel.fields.iter().zip(&self.slots) {
            match slot {
                Slot::Narrow(value) => push_hex(*value, text),
                Slot::Wide(value) => value.push_hex(text),
                Slot::Skipped => text.push(b'x'),
                Slot::Unset => {
                    return Err(Error::input(format!(
                        "a beat of `{}` has no `{}`",
                        channel.name, field.name
                    )));
                }
            }
            text.push(b' ');
        }
        if channel.fields.is_empty() {
            text.extend(b"- ");
        }
        text.pop();
        text.push(b'\n');
        part.beats += 1;
        self.unsent += text.len() - start;
        if text.len() >= 1 << 16 { self.spill(index) } else { Ok(()) }
    }

    fn spill(&mut self, index: usize) -> Result<()> {
        let Outlet::Folder(folder) = &self.outlet else { return Ok(()) };
        let (path, text) = (
            folder.join(format!("{}.txt", self.channels[index].name)),
            &mut self.tracks[index].part.text,
        );
        let file = fs::OpenOptions::new().append(true).create(true).open(&path);
        let written = file.and_then(|mut file| file.write_all(text));
        text.clear();
        written.or_cannot("write", &path)
    }

    /// The number of beats on all channels.
    pub(crate) fn total(&self) -> u64 {
        self.tracks.iter().map(|track| track.part.beats).sum()
    }

    /// Ends every file. Returns them, unless they went to a folder or a pipe.
    pub(crate) fn finish(mut self) -> Result<Vec<File>> {
        self.error.take().map_or(Ok(()), Err)?;
        for index in 0..self.tracks.len() {
            let track = &mut self.tracks[index];
            track.part.text.extend(format!("{}\n", track.ending.unwrap_or("!end")).bytes());
            self.spill(index)?;
        }
        self.send()?;
        let file = |(channel, track): (&Channel, &Track)| File {
            path: format!("vectors/{}.txt", channel.name),
            text: String::from_utf8_lossy(&track.part.text).into_owned(),
        };
        Ok(self
            .channels
            .iter()
            .zip(&self.tracks)
            .filter(|_| matches!(self.outlet, Outlet::Memory))
            .map(file)
            .collect())
    }
}

/// A beat being filled in. It joins its channel when dropped.
#[derive(Debug)]
pub struct Beat<'a> {
    vectors: &'a mut Vectors,
    index: Option<usize>,
}

impl Beat<'_> {
    /// Gives a field its value, which must fit.
    pub fn set(&mut self, field: &str, value: impl Into<Bits>) -> &mut Self {
        self.fill(field, Slot::of(value.into()), true)
    }

    /// As [`set`](Self::set), for a field that only some parameters bring.
    pub fn set_optional(&mut self, field: &str, value: impl Into<Bits>) -> &mut Self {
        self.fill(field, Slot::of(value.into()), false)
    }

    /// Leaves an output's field uncompared; it still goes to the log. An input's field is 0.
    pub fn skip(&mut self, field: &str) -> &mut Self {
        self.fill(field, Slot::Skipped, true)
    }

    /// [`skip`](Self::skip)s every field that has no value yet.
    pub fn skip_rest(&mut self) -> &mut Self {
        let unset = self.vectors.slots.iter_mut().filter(|slot| matches!(slot, Slot::Unset));
        unset.for_each(|slot| *slot = Slot::Skipped);
        self
    }

    fn fill(&mut self, name: &str, mut slot: Slot, required: bool) -> &mut Self {
        let Some(index) = self.index else { return self };
        let channel = &self.vectors.channels[index];
        let Some(position) = channel.fields.iter().position(|field| is_same(&field.name, name))
        else {
            if required && !channel.empty_fields.iter().any(|field| field == name) {
                let problem = format!("`{}` has no field `{name}`", channel.name);
                self.vectors.fail(Error::input(problem));
            }
            return self;
        };
        let field = &channel.fields[position];
        if field.unary
            && let Some(count) = slot.value()
        {
            slot = Slot::of(Bits::ones(field.width.min(count.to_u64() as usize)));
        }
        let bits = match &slot {
            Slot::Narrow(word) => (u64::BITS - word.leading_zeros()) as usize,
            Slot::Wide(value) => value.significant_bits(),
            _ => 0,
        };
        if bits <= field.width {
            self.vectors.slots[position] = slot;
        } else {
            let value = slot.value().unwrap_or_default().resize(bits);
            let (width, channel) = (field.width, &channel.name);
            let problem =
                format!("{value:#x} does not fit the {width}-bit `{name}` of `{channel}`");
            self.vectors.fail(Error::input(problem));
        }
        self
    }
}

/// Names are so short that a call of `memcmp` would take longer than this.
fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

impl Drop for Beat<'_> {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.index.map(|index| self.vectors.commit(index)) {
            self.vectors.fail(error);
        }
    }
}
