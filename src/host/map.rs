//! The register map: which channels go behind the bus, and at which words.

use sha2::{Digest, Sha256};

pub(crate) use super::packing::Piece;
use super::packing::{pack, used};
use super::{Attachment, Host, WORD, is_memory};
use crate::bench::channels;
use crate::netlist::ir::{Channel, Direction};
use crate::netlist::{Module, Signal, cat, codes, count_bits};
use crate::{Error, Result};

/// The words that every map starts with.
pub(crate) const IDENTITY: usize = 0;
pub(crate) const CONTROL: usize = 1;
pub(crate) const ERRORS: usize = 2;
pub(crate) const STATUS: usize = 3;

/// The bit of the status that shows an error. Each stream's `ready` follows, and then each input
/// stream's `empty`.
pub(crate) const ERROR_BIT: usize = 0;

codes! {
    /// The bits of the control word.
    pub(crate) enum Control: "control" {
        /// Writing 1 clears the errors.
        ClearErrors = 0,
        /// Writing 1 resets the core and empties the queues. It reads as 1 until that is done.
        ResetCore = 1,
    }
}

codes! {
    /// The bits of the errors word: why an access was refused.
    pub(crate) enum Refusal: "error" {
        /// A write to a stream whose queue was full.
        Full = 0,
        /// A read of a stream whose queue was empty.
        Empty = 1,
        /// A write of less than a whole word, which would have sent a beat.
        Partial = 2,
        /// An access to an address that holds nothing to read, or nothing to write.
        Address = 3,
    }
}

/// What the map needs to know of a core beyond its ports.
pub(crate) struct Traits<'a> {
    /// Whatever else software depends on, for the identity.
    pub signature: String,
    /// What starts the names of a cache's channels to its processor. Such a core has no reset of its own.
    pub processor_side: &'a [String],
}

#[derive(Clone, Debug)]
pub(crate) struct Map {
    pub bus: Host,
    /// The beats that a queue holds.
    pub depth: usize,
    pub identity: u32,
    pub has_core_reset: bool,
    pub windows: Vec<Window>,
    /// The channels that stay ports.
    pub exposed: Vec<Channel>,
}

/// A channel behind the bus.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub name: String,
    pub direction: Direction,
    pub counts_bytes: bool,
    /// Those without bits come last.
    pub fields: Vec<Field>,
    /// Of its first word.
    pub address: usize,
    pub words: Vec<Vec<Piece>>,
    /// For a stream, its bit of the status, and of the interrupt's mask.
    pub ready_bit: Option<usize>,
    /// For an input stream, another bit of the status.
    pub empty_bit: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub width: usize,
    pub about: String,
}

impl Map {
    /// The map of `core`, whose streams are plain ports.
    pub fn new(core: &Module, attachment: &Attachment, traits: &Traits) -> Result<Self> {
        let (hosted, exposed) = choose(core, attachment, traits)?;
        let is_stream = |channel: &Channel| channel.handshake.is_some() || is_clockless(core);
        let streams = hosted.iter().filter(|channel| is_stream(channel)).count();
        let (mut ready_bits, mut empty_bits) = (ERROR_BIT + 1.., ERROR_BIT + 1 + streams..);
        let window = |channel: &Channel| {
            let (fields, is_input) = (fields(core, channel), channel.direction == Direction::In);
            Window {
                name: channel.name.clone(),
                direction: channel.direction,
                counts_bytes: channel.counts_bytes,
                address: 0,
                words: pack(&fields.iter().map(|field| field.width).collect::<Vec<_>>()),
                fields,
                ready_bit: is_stream(channel).then(|| ready_bits.next()).flatten(),
                empty_bit: (is_stream(channel) && is_input).then(|| empty_bits.next()).flatten(),
            }
        };
        let mut map = Self {
            bus: attachment.bus,
            depth: attachment.depth,
            identity: 0,
            has_core_reset: traits.processor_side.is_empty(),
            windows: hosted.iter().map(window).collect(),
            exposed,
        };
        let mut next = map.irq_enable() + map.causes().div_ceil(WORD);
        for window in &mut map.windows {
            (window.address, next) = (next, next + window.words.len());
        }
        map.identity = map.hash(&traits.signature);
        Ok(map)
    }

    /// The bus and the queues' depth are left out: the same firmware serves any.
    fn hash(&self, signature: &str) -> u32 {
        let mut text = signature.to_owned();
        for window in &self.windows {
            text += &format!("\n{} {} {}", window.direction, window.name, window.is_stream());
            for (address, piece) in window.pieces() {
                let Piece { field, part, low, width } = piece;
                text += &format!(" {}.{part}@{address}.{low}+{width}", window.fields[field].name);
            }
        }
        Sha256::digest(text).iter().take(4).fold(0, |high, &byte| high << 8 | u32::from(byte))
    }

    pub fn streams(&self) -> impl Iterator<Item = &Window> {
        self.windows.iter().filter(|window| window.is_stream())
    }

    /// The number of things that can raise the interrupt.
    pub fn causes(&self) -> usize {
        1 + self.streams().count()
    }

    pub fn status_bits(&self) -> usize {
        self.causes() + self.windows.iter().filter_map(|window| window.empty_bit).count()
    }

    /// The first word of the interrupt's mask.
    pub fn irq_enable(&self) -> usize {
        STATUS + self.status_bits().div_ceil(WORD)
    }

    /// The first word that holds nothing.
    pub fn end(&self) -> usize {
        self.windows.last().map_or(0, |window| window.last() + 1)
    }

    /// The bits of a word's address. The highest address always holds nothing.
    pub fn address_bits(&self) -> usize {
        count_bits(self.end())
    }

    /// The room that it takes in a processor's address space.
    pub fn bytes(&self) -> usize {
        (WORD / 8) << self.address_bits()
    }

    /// Whether a plain output may follow a plain input, so that a read must leave it time to.
    pub fn holds_reads(&self) -> bool {
        let plain = || self.windows.iter().filter(|window| !window.is_stream());
        plain().any(Window::is_input) && !plain().all(Window::is_input)
    }

    pub fn window(&self, name: &str) -> Option<&Window> {
        self.windows.iter().find(|window| window.name == name)
    }
}

impl Window {
    pub fn is_stream(&self) -> bool {
        self.ready_bit.is_some()
    }

    pub fn is_input(&self) -> bool {
        self.direction == Direction::In
    }

    /// The address of the word that sends or takes a beat.
    pub fn last(&self) -> usize {
        self.address + self.words.len() - 1
    }

    /// Each piece, with the address of its word.
    pub fn pieces(&self) -> impl Iterator<Item = (usize, Piece)> {
        let words = (self.address..).zip(&self.words);
        words.flat_map(|(address, word)| word.iter().map(move |&piece| (address, piece)))
    }

    /// The bits in use of each word.
    pub fn word_widths(&self) -> impl Iterator<Item = usize> {
        self.words.iter().map(|word| used(word))
    }

    /// The name and the width of each field.
    pub(super) fn shape(&self) -> Vec<(&str, usize)> {
        self.fields.iter().map(|field| (&*field.name, field.width)).collect()
    }

    /// The words of a beat, each as wide as its bits in use.
    pub(super) fn packed(&self, field: impl Fn(&str) -> Signal) -> Vec<Signal> {
        let part = |piece: &Piece| {
            field(&self.fields[piece.field].name).slice(piece.part * WORD, piece.width)
        };
        self.words.iter().map(|word| cat(word.iter().map(part))).collect()
    }

    /// The inverse of [`packed`](Self::packed).
    pub(super) fn unpacked(&self, words: &[Signal]) -> Vec<(&str, Signal)> {
        let mut parts = vec![Vec::new(); self.fields.len()];
        for (address, piece) in self.pieces() {
            let bits = words[address - self.address].slice(piece.low, piece.width);
            parts[piece.field].push((piece.part, bits));
        }
        let joined = |mut parts: Vec<(usize, Signal)>| {
            parts.sort_by_key(|part| part.0);
            cat(parts.into_iter().map(|part| part.1))
        };
        self.fields.iter().map(|field| &*field.name).zip(parts.into_iter().map(joined)).collect()
    }
}

/// Whether `core` is logic between plain ports, which become the streams `in` and `out`.
pub(super) fn is_clockless(core: &Module) -> bool {
    !core.0.clocked && core.0.channels.is_empty()
}

fn fields(core: &Module, channel: &Channel) -> Vec<Field> {
    let present = channel.fields.iter().map(|field| Field {
        name: field.name.clone(),
        width: field.width,
        about: core.0.ports[field.port].note.clone(),
    });
    let absent = |name: &String| Field { name: name.clone(), width: 0, about: String::new() };
    present.chain(channel.empty_fields.iter().map(absent)).collect()
}

/// The channels that go behind the bus, and those that stay ports.
fn choose(
    core: &Module,
    attachment: &Attachment,
    traits: &Traits,
) -> Result<(Vec<Channel>, Vec<Channel>)> {
    let all = channels::of(core);
    let obstacle = |channel: &Channel| match &*channel.name {
        name if is_memory(name) => Some("belongs to the memory port"),
        name if traits.processor_side.iter().any(|side| name.starts_with(side)) => {
            Some("is on the processor's side")
        }
        _ => channel.cancel.map(|_| "can withdraw a beat"),
    };
    let free = all.iter().filter(|channel| obstacle(channel).is_none());
    let free: Vec<&str> = free.map(|channel| &*channel.name).collect();
    if free.is_empty() {
        let error = Error::input("the design has no channel that can go behind a bus");
        return Err(error.with_help("remove `host`").about("host"));
    }
    let refuse = |cause: String| {
        let error = Error::input(format!("host_channels {cause}")).about("host_channels");
        Err(error.with_help(format!("choose from {}", free.join(", "))))
    };
    let mut chosen = Vec::new();
    for name in attachment.channels.iter().flatten().map(|name| name.trim()) {
        let alike = || all.iter().find(|channel| channel.name.eq_ignore_ascii_case(name));
        let Some(channel) = all.iter().find(|channel| channel.name == name).or_else(alike) else {
            return refuse(format!(
                "names `{}`, and the core has no such channel",
                name.escape_debug()
            ));
        };
        if let Some(obstacle) = obstacle(channel) {
            return refuse(format!("names `{name}`, which {obstacle} and always stays a port"));
        }
        chosen.push(&*channel.name);
    }
    let chosen = match attachment.channels {
        None => &free,
        Some(_) if chosen.is_empty() => return refuse("is empty".into()),
        Some(_) => &chosen,
    };
    Ok(all.iter().cloned().partition(|channel| chosen.contains(&&*channel.name)))
}
