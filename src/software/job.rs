//! `run --export`: a job's beats as constant arrays in C, with the functions that play them.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value as Json, json};

use super::header::ACCESS;
use super::registers;
use super::text::{c_comment, c_macro};
use crate::base::store::Kind;
use crate::base::template::{File, template};
use crate::bench::{Entry, Log, Marks};
use crate::host::WORD;
use crate::host::map::{CONTROL, Control, ERRORS, IDENTITY, Map, STATUS, Window};
use crate::netlist::Bits;
use crate::params::rules::refuse;
use crate::{Error, Result};

pub(crate) const KIND: Kind = Kind::new("an exported job", "/* coreloom-job 1");

/// The most words in a job: 16 MiB on the board.
const MOST_WORDS: usize = 1 << 22;

/// One stream's part of a job.
struct Track<'a> {
    window: &'a Window,
    words: Vec<u32>,
    /// For each word, the bits to compare.
    masks: Vec<u32>,
    /// For a beat and another track, the beats of that track which must be done before it.
    waits: BTreeMap<(u64, usize), u64>,
}

/// The header for the vectors behind `log`, on the design `name`.
pub(crate) fn text(name: &str, map: &Map, log: &Log, marks: &Marks) -> Result<String> {
    for channel in &map.exposed {
        if log.entries(&channel.name)?.any(|entry| matches!(entry, Ok(Entry::Beat(_)))) {
            let cause = format!("the job uses `{}`, which is not behind the bus", channel.name);
            return refuse("host_channels", cause, "add it to host_channels, or export no samples");
        }
    }
    let (streams, mut room): (Vec<&Window>, _) = (map.streams().collect(), MOST_WORDS);
    let tracks = streams.iter().map(|window| Track::read(window, &streams, log, &mut room));
    let mut tracks = tracks.collect::<Result<Vec<_>>>()?;
    // A queue only tells when it is empty, so an input stops wherever another stream waits for it.
    let awaited =
        tracks.iter().flat_map(|track| &track.waits).map(|(&(_, other), &count)| (other, count));
    for (other, count) in awaited.collect::<Vec<_>>() {
        if streams[other].is_input() || marks.is_unordered(&streams[other].name) {
            tracks[other].waits.insert((count, other), count);
        }
    }
    let answers = tracks.iter().filter(|track| !track.window.is_input());
    let answers: u64 = answers.map(|track| track.beats() - marks.set_up(&track.window.name)).sum();
    let values = json!({
        "head": KIND.head,
        "name": name,
        "NAME": c_macro(&[name]),
        "access": ACCESS.trim_end(),
        "identity": format!("{:#010x}u", map.identity),
        "answers": answers,
        "offsets": {"identity": 4 * IDENTITY, "control": 4 * CONTROL, "errors": 4 * ERRORS, "status": 4 * STATUS},
        "restart": 1 << Control::ClearErrors as u32 | 1 << Control::ResetCore as u32,
        "streams": tracks.iter().map(|track| track.describe(marks)).collect::<Json>(),
    });
    Ok(File::render("job.h", template!("job.h"), &values).text)
}

impl<'a> Track<'a> {
    /// Takes its words out of `room`.
    fn read(window: &'a Window, streams: &[&Window], log: &Log, room: &mut usize) -> Result<Self> {
        let mut track =
            Self { window, words: Vec::new(), masks: Vec::new(), waits: BTreeMap::new() };
        let timed = || Error::input(format!("the timing of `{}` cannot be exported", window.name));
        for entry in log.entries(&window.name)? {
            match entry? {
                Entry::Beat(values) => {
                    *room = room.checked_sub(window.words.len()).ok_or_else(too_long)?;
                    track.push(&values);
                }
                Entry::Wait(other, count) => {
                    let other = streams.iter().position(|it| it.name == other).ok_or_else(timed)?;
                    track.waits.insert((track.beats(), other), count);
                }
                Entry::End => {}
                _ => return Err(timed()),
            }
        }
        Ok(track)
    }

    fn push(&mut self, values: &[Option<Bits>]) {
        for pieces in &self.window.words {
            let (mut word, mut mask) = (0, 0);
            for piece in pieces {
                if let Some(value) = &values[piece.field] {
                    word |=
                        (value.slice(piece.part * WORD, piece.width).to_u64() as u32) << piece.low;
                    mask |= (Bits::ones(piece.width).to_u64() as u32) << piece.low;
                }
            }
            self.words.push(word);
            self.masks.push(mask);
        }
    }

    fn beats(&self) -> u64 {
        (self.words.len() / self.window.words.len()) as u64
    }

    fn describe(&self, marks: &Marks) -> Json {
        let (window, length) = (self.window, self.window.words.len());
        // Where all beats compare the same bits, one beat's masks serve.
        let first = self.masks.get(..length).unwrap_or_default();
        let is_uniform = self.masks.chunks(length).all(|masks| masks == first);
        let masks = if window.is_input() {
            &[]
        } else if is_uniform {
            first
        } else {
            &self.masks
        };
        let waits = self
            .waits
            .iter()
            .map(|(&(beat, other), count)| format!("{{{beat}, {other}, {count}}},"));
        let waits: Vec<String> = waits.collect();
        let words = registers::of_window(window).into_iter().enumerate();
        let packing = words.flat_map(|(number, word)| {
            let place = move |it: registers::Field| {
                format!("word {number}, bits {}: {}, {}", it.range(), it.name, it.about)
            };
            word.fields.into_iter().map(place)
        });
        json!({
            "name": window.name,
            "direction": window.direction.to_string(),
            "packing": packing.map(|line| c_comment(line.trim_end_matches([',', ' ']))).collect::<Json>(),
            "offset": 4 * window.address,
            "length": length,
            "ready_bit": window.ready_bit,
            "empty_bit": window.empty_bit.unwrap_or(0),
            "set_up": marks.set_up(&window.name),
            "beats": self.beats(),
            "is_unordered": marks.is_unordered(&window.name),
            "words": listed(&self.words, length),
            "masks": listed(masks, length),
            "mask_step": if is_uniform { 0 } else { length },
            "waits": waits.chunks(6).map(|line| format!("\n  {}", line.join(" "))).collect::<String>(),
            "wait_count": waits.len(),
        })
    }
}

fn too_long() -> Error {
    Error::input(format!("the job has more than the {MOST_WORDS} words that an export may hold"))
        .with_help("export fewer samples")
}

/// The items of an array, in lines of whole beats of `length` words.
fn listed(words: &[u32], length: usize) -> String {
    const IN_A_LINE: usize = 8;
    let mut text = String::new();
    for line in
        words.chunks(length * (IN_A_LINE / length).max(1)).flat_map(|beats| beats.chunks(IN_A_LINE))
    {
        text += "\n ";
        line.iter().for_each(|word| _ = write!(text, " {word:#010x},"));
    }
    text
}
