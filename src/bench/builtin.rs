//! Playing vectors in the interpreter, with the traffic of `verilator/harness.cpp`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::batch::Receiver;
use super::plan::{Plan, Tally};
use super::reader::{Entry, Lines};
use super::{Random, Subject, channels, log};
use crate::base::error::IoContext;
use crate::netlist::ir::{Channel, Direction, Field};
use crate::netlist::{Bits, Interpreter};
use crate::{Error, Result};

/// Plays the `batches`, or else the vectors in the first folder, and logs to the second. A pass that
/// takes `most` clocks fails. Also returns the clocks of the longest.
pub(super) fn run(
    subject: &Subject,
    plan: &Plan,
    mut sim: Interpreter,
    mut batches: Option<Receiver>,
    [root, logs]: [&Path; 2],
    most: u64,
) -> Result<(Tally, u64)> {
    let (channels, mut longest) = (channels::of(subject.driven()), 1);
    let mut play = |name, number, limit: u64| {
        let player = |(i, channel): (usize, _)| {
            let logged = plan.logs(channel).then(|| log::path(logs, name, channel));
            Player::new(channel, root, logged, random_start(plan.seed, 4 * i as u32 + number))
        };
        let mut pass = Pass {
            subject,
            channels: &channels,
            sim: &mut sim,
            batches: batches.take(),
            players: channels.iter().enumerate().map(player).collect(),
            title: format!("of the {name} pass, seed {}", plan.seed),
            junk: (number > 0).then(|| Random::new(1)),
            cycle: 0,
            span: None,
            beats: 0,
        };
        pass.play(limit.min(most))?;
        longest = longest.max(pass.cycle);
        if pass.cycle == most {
            return Err(Error::check(format!("{}: the {name} pass does not end", subject.name())));
        }
        Ok((pass.beats, pass.span))
    };
    let (beats, span) = play("steady", 0, u64::MAX)?;
    if subject.module.0.clocked && !plan.steady {
        let last = span.map_or(0, |span| span.1);
        play("interrupted", 1, 1 + u64::from(random_start(plan.seed, 3)) % (last + 1))?;
        play("stalled", 2, u64::MAX)?;
    }
    Ok((Tally { beats, cycles: span.map_or(0, |(first, last)| last - first + 1) }, longest))
}

fn shuffle(mut x: u32) -> u32 {
    x ^= x << 13;
    x ^= x >> 17;
    x ^ x << 5
}

fn random_start(seed: u32, index: u32) -> u32 {
    let mixed = seed.wrapping_mul(0x9e37_79b1).wrapping_add(index.wrapping_mul(0x85eb_ca6b));
    shuffle(shuffle(mixed | 0x10000))
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Beat,
    /// Its next beat, if it has one, is in a later batch.
    Dry,
    End,
    Endless,
    Record,
}

/// One channel's way through its file.
struct Player<'a> {
    channel: &'a Channel,
    input: bool,
    lines: Lines,
    log: Option<PathBuf>,
    logged: Vec<u8>,
    random: u32,
    level: usize,
    /// The next beat, and what holds it back. A field that is not compared is `None`.
    state: State,
    beat: Vec<Option<Bits>>,
    waits: Vec<(usize, u64)>,
    delay: u64,
    poll: bool,
    count: u64,
    /// Its beats in the batches before the newest, and in all so far.
    received: [u64; 2],
    seen: Vec<Bits>,
    /// This clock: valid or ready from our side, and whether a stall is all that keeps it low.
    active: bool,
    stalling: bool,
    /// The beat that was on offer at the last clock and did not move.
    held: Option<Vec<Bits>>,
}

impl<'a> Player<'a> {
    fn new(channel: &'a Channel, root: &Path, log: Option<PathBuf>, random: u32) -> Self {
        Self {
            channel,
            input: channel.direction == Direction::In,
            lines: Lines::new(root.join(format!("vectors/{}.txt", channel.name))),
            log,
            logged: Vec::new(),
            random,
            level: 0,
            state: State::Dry,
            beat: Vec::new(),
            waits: Vec::new(),
            delay: 0,
            poll: false,
            count: 0,
            received: [0; 2],
            seen: channel.fields.iter().map(|field| Bits::zero(field.width)).collect(),
            active: false,
            stalling: false,
            held: None,
        }
    }

    /// Reads up to and including the next beat or the last word of a file that [`super::Vectors`] wrote.
    fn fetch(&mut self, channels: &[Channel]) -> Result<()> {
        self.poll = false;
        while self.state == State::Beat {
            let Some(entry) = self.lines.entry(self.channel)? else {
                self.state = State::Dry;
                break;
            };
            match entry {
                Entry::Wait(other, count) => {
                    self.waits.push((channels::find(channels, &other)?, count))
                }
                Entry::Delay(clocks) => self.delay += clocks,
                Entry::Poll => self.poll = true,
                Entry::End => self.state = State::End,
                Entry::Endless => self.state = State::Endless,
                Entry::Record => self.state = State::Record,
                Entry::Beat(beat) => {
                    self.beat = beat;
                    break;
                }
            }
        }
        Ok(())
    }

    /// Whether it stalls at random, and has beats of its own accord.
    fn is_stream(&self) -> bool {
        self.channel.handshake.is_some() && !self.channel.is_sampled
    }

    /// Our valid or ready port, and the design's.
    fn handshake(&self) -> Option<(usize, usize)> {
        self.channel
            .handshake
            .map(|(valid, ready)| if self.input { (valid, ready) } else { (ready, valid) })
    }

    fn drive(&self, sim: &mut Interpreter) {
        if let Some((ours, _)) = self.handshake() {
            sim.poke(ours, 0, &self.active.into());
        }
        for (field, value) in self.fields().filter(|_| self.input) {
            sim.poke(field.port, field.low, value);
        }
    }

    fn fields(&self) -> impl Iterator<Item = (&Field, &Bits)> {
        self.channel.fields.iter().zip(&self.seen)
    }

    fn differences<'b>(&self, wanted: impl Iterator<Item = Option<&'b Bits>>) -> String {
        let line = |((field, seen), wanted): ((&Field, &Bits), Option<&Bits>)| {
            let wanted = wanted.filter(|&wanted| wanted != seen)?;
            Some(format!("\n  {}: expected {wanted:#x}, got {seen:#x}", field.name))
        };
        self.fields().zip(wanted).filter_map(line).collect()
    }

    fn shown(&self) -> String {
        self.fields().map(|(field, seen)| format!("\n  {} = {seen:#x}", field.name)).collect()
    }

    fn record(&mut self, cycle: u64) -> Result<()> {
        self.count += 1;
        if self.log.is_some() {
            self.logged.extend(cycle.to_string().bytes());
            for value in &self.seen {
                self.logged.push(b' ');
                value.push_hex(&mut self.logged);
            }
            self.logged.push(b'\n');
        }
        if self.logged.len() >= 1 << 16 { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let Some(path) = &self.log else { return Ok(()) };
        let file = fs::OpenOptions::new().append(true).create(true).open(path);
        file.and_then(|mut file| file.write_all(&std::mem::take(&mut self.logged)))
            .or_cannot("write", path)
    }
}

struct Pass<'a> {
    subject: &'a Subject,
    channels: &'a [Channel],
    sim: &'a mut Interpreter,
    batches: Option<Receiver>,
    players: Vec<Player<'a>>,
    title: String,
    /// Values for idle inputs, in the passes that stall.
    junk: Option<Random>,
    cycle: u64,
    /// The clocks of the first beat and the last.
    span: Option<(u64, u64)>,
    beats: u64,
}

impl Pass<'_> {
    /// Takes the next batch, if the vectors come so, and gives each dry channel its next beat.
    fn receive(&mut self) -> Result<()> {
        for player in &mut self.players {
            match self.batches.as_mut().map(Receiver::part) {
                Some(Some(part)) => {
                    player.lines.feed(&part.text);
                    player.received = [player.received[1], part.beats];
                }
                _ => self.batches = None,
            }
            if player.state == State::Dry {
                player.state = State::Beat;
                player.fetch(self.channels)?;
            }
        }
        Ok(())
    }

    fn play(&mut self, limit: u64) -> Result<()> {
        self.receive()?;
        self.players.iter().for_each(|player| player.drive(self.sim));
        self.sim.reset();
        let (patience, mut quiet) = (self.subject.patience(), 0);
        while self.cycle < limit {
            (0..self.players.len()).for_each(|index| self.offer(index));
            let (mut progress, mut stalling) = (false, false);
            for index in 0..self.players.len() {
                progress |= self.observe(index, &mut stalling)?;
            }
            self.sim.tick();
            let has_begun_newest = |player: &Player| player.count > player.received[0];
            if self.batches.is_some() && self.players.iter().any(has_begun_newest) {
                self.receive()?;
            }
            quiet = if progress { 0 } else { quiet + u64::from(!stalling) };
            let any = |state| self.players.iter().any(|player| player.state == state);
            if !any(State::Beat)
                && quiet >= if any(State::Record) { patience } else { patience.min(256) }
            {
                break;
            }
            if quiet > patience {
                return Err(self.hang());
            }
            self.cycle += 1;
        }
        self.players.iter_mut().try_for_each(Player::flush)
    }

    /// Sets our side of a channel for this clock.
    fn offer(&mut self, index: usize) {
        const STALLS_IN_EIGHT: [u32; 4] = [0, 2, 4, 7];
        while self.players[index]
            .waits
            .last()
            .is_some_and(|&(other, count)| self.players[other].count >= count)
        {
            self.players[index].waits.pop();
        }
        let player = &mut self.players[index];
        let stream = player.is_stream();
        let junk = self.junk.as_mut().filter(|_| stream);
        // At level 1 a receiver waits to see valid, however long that takes.
        let waiting = !player.input && player.level == 1 && player.held.is_none();
        if junk.is_some() {
            player.random = shuffle(player.random);
            if self.cycle == 0 || player.random & 63 == 0 && !waiting {
                player.level = (player.random >> 6 & 3) as usize;
            }
        }
        let stalled = waiting || player.random >> 8 & 7 < STALLS_IN_EIGHT[player.level];
        let due = match player.state {
            State::Beat => player.waits.is_empty() && player.delay == 0,
            _ => stream && !player.input,
        };
        player.active = due && (!stalled || player.input && player.held.is_some());
        player.stalling = due && !player.active;
        if player.input && player.active {
            for (seen, value) in player.seen.iter_mut().zip(&player.beat) {
                *seen = value.clone().unwrap_or_else(|| Bits::zero(seen.width()));
            }
        } else if let (true, Some(junk)) = (player.input, junk) {
            player.seen.iter_mut().for_each(|seen| *seen = junk.bits(seen.width()));
        }
        player.drive(self.sim);
    }

    /// Checks a channel just before the clock edge. Returns whether the run got any further.
    fn observe(&mut self, index: usize, stalling: &mut bool) -> Result<bool> {
        let player = &mut self.players[index];
        let mut flag = |port| self.sim.peek(port, 0, 1).bit(0);
        let answer = player.handshake().map_or(player.active, |(_, theirs)| flag(theirs));
        let cancel = player.channel.cancel.is_some_and(flag);
        let moves = player.active && answer;
        *stalling |= player.stalling && (player.input || answer);
        if answer && !player.input {
            for (field, seen) in player.channel.fields.iter().zip(&mut player.seen) {
                *seen = self.sim.peek(field.port, field.low, field.width);
            }
        }
        match player.held.take().filter(|_| !player.input && !cancel) {
            Some(_) if !answer => {
                return Err(self.failure(index, "was withdrawn while stalled", ""));
            }
            Some(held) if held != player.seen => {
                let details = player.differences(held.iter().map(Some));
                return Err(self.failure(index, "changed while stalled", &details));
            }
            _ => {}
        }
        if !moves {
            let offered = if player.input { player.active } else { answer && !cancel };
            player.held = offered.then(|| player.seen.clone());
            let counting = player.waits.is_empty() && player.delay > 0;
            player.delay -= u64::from(counting);
            return Ok(counting);
        }
        if matches!(player.state, State::End | State::Dry) {
            let details = player.shown();
            return Err(self.failure(index, "is one too many", &details));
        }
        let wrong = player.differences(player.beat.iter().map(Option::as_ref));
        if player.state == State::Beat && !wrong.is_empty() {
            let polling = player.poll && !player.is_stream();
            return if polling { Ok(false) } else { Err(self.failure(index, "is wrong", &wrong)) };
        }
        player.record(self.cycle)?;
        if player.state == State::Endless {
            return Ok(false);
        }
        self.beats += 1;
        self.span = Some((self.span.map_or(self.cycle, |span| span.0), self.cycle));
        player.fetch(self.channels).map(|()| true)
    }

    /// Blames a beat that is free to move, and an input before the outputs that depend on it.
    fn hang(&self) -> Error {
        let rank = |(_, player): &(usize, &Player)| {
            (player.state == State::Beat, player.waits.is_empty(), player.input)
        };
        let (index, stuck) =
            self.players.iter().enumerate().rev().max_by_key(rank).expect("one is unfinished");
        let details = format!("\n  nothing moved for {} clocks", self.subject.patience());
        self.failure(index, if stuck.input { "was never taken" } else { "never came" }, &details)
    }

    fn failure(&self, index: usize, fault: &str, details: &str) -> Error {
        let (player, first) = (&self.players[index], &self.players[0]);
        let inputs = if first.input && !self.subject.module.0.clocked {
            first.shown()
        } else {
            String::new()
        };
        let (name, line) = (&player.channel.name, player.lines.number);
        Error::check(format!(
            "{}: cycle {} {}\n  beat {} of `{name}` {fault} (vectors/{name}.txt line {line}){details}{inputs}",
            self.subject.name(),
            self.cycle,
            self.title,
            player.count,
        ))
    }
}
