//! Judging a log by the model. The order of beats on a shared bus depends on timing, so the model
//! hears them in the order that the hardware chose, and each unit's own beats must then be exact.

use std::collections::VecDeque;

use super::sensor::Pixel;
use super::{Event, Model, SwapLearner};
use crate::bench::config_host::words_read;
use crate::{Error, Log, Observed, Result};

pub(super) fn event_of(beat: &Observed) -> Event {
    let [addr, pop, mark] = ["addr", "pop", "mark"].map(|field| beat.number(field) as usize);
    Event { addr, pop, mark: mark == 1 }
}

/// The event that a beat of the input gives, unless the crop drops it.
pub(super) fn input_event(core: &SwapLearner, beat: &Observed) -> Option<Event> {
    let number = |field| beat.number(field) as usize;
    let addr = match (core.sensor(), core.aer_in) {
        (None, false) => return Some(event_of(beat)),
        (None, true) => number("aer_in_addr"),
        (Some(sensor), true) => sensor.event_type(sensor.pixel_at(number("aer_in_addr")))?,
        (Some(sensor), false) => {
            sensor.event_type(Pixel { x: number("x"), y: number("y"), on: number("p") == 1 })?
        }
    };
    Some(Event::new(addr, core.pop_in))
}

struct Bus<I, F> {
    model: Model,
    /// For each unit, the beats that it still has to send, with their causes.
    owed: Vec<VecDeque<(Event, u64)>>,

    outputs: I,
    report: F,
}

impl<I: Iterator<Item = Result<Observed>>, F: FnMut(Event, u64) -> Result<()>> Bus<I, F> {
    fn owe(&mut self, unit: usize, beats: Vec<Event>, cause: u64) {
        beats.into_iter().for_each(|beat| self.owed[unit].push_back((beat, cause)));
    }

    fn broadcast(&mut self, beat: Event, cause: u64) {
        for (unit, beats) in self.model.broadcast(beat).into_iter().enumerate() {
            self.owe(unit, beats, cause);
        }
    }

    fn check(&mut self, output: &Observed) -> Result<()> {
        let (beat, cycle) = (event_of(output), output.cycle());
        let sender = |owed: &mut VecDeque<(Event, u64)>| {
            owed.front().filter(|due| due.0 == beat)?;
            owed.pop_front()
        };
        let Some((_, cause)) = self.owed.iter_mut().find_map(sender) else {
            return Err(Error::check(format!("cycle {cycle}: no unit should send {beat:?} next")));
        };
        (self.report)(beat, cause)?;
        self.broadcast(beat, cause);
        Ok(())
    }
}

impl<I, F> Bus<std::iter::Peekable<I>, F>
where
    I: Iterator<Item = Result<Observed>>,
    F: FnMut(Event, u64) -> Result<()>,
{
    /// Checks the outputs up to `cycle`.
    fn catch_up(&mut self, cycle: u64) -> Result<()> {
        while let Some(output) = self.outputs.next_if(until(cycle)) {
            self.check(&output?)?;
        }
        Ok(())
    }

    /// Checks outputs until no unit owes one.
    fn settle(&mut self) -> Result<()> {
        while let Some(&(due, _)) = self.owed.iter().find_map(VecDeque::front) {
            let missing = || Error::check(format!("the beat {due:?} never came"));
            let output = self.outputs.next().ok_or_else(missing)?;
            self.check(&output?)?;
        }
        Ok(())
    }
}

/// Passes beats up to `cycle`, and errors.
fn until(cycle: u64) -> impl Fn(&Result<Observed>) -> bool {
    move |beat| !beat.as_ref().is_ok_and(|beat| beat.cycle() > cycle)
}

/// Checks every output beat and every word read, and reports the beats in order, each with the
/// number of the input beat that led to it.
pub(super) fn replay(
    core: &SwapLearner,
    log: &Log,
    report: impl FnMut(Event, u64) -> Result<()>,
) -> Result<()> {
    let (map, outputs) = (core.address_map(), log.beats("out")?.peekable());
    let owed = vec![VecDeque::new(); map.0.unit];
    let mut bus = Bus { model: core.model(), owed, outputs, report };
    let input = if core.aer_in { "aer_in_addr" } else { "in" };
    let (mut inputs, mut heard) = (log.beats(input)?.peekable(), 0);
    let mut word_read = words_read(log)?;
    for access in log.beats("cfg")?.map(Some).chain([None]) {
        let access = access.transpose()?;
        let cycle = access.as_ref().map_or(u64::MAX, Observed::cycle);
        while let Some(input) = inputs.next_if(until(cycle)).transpose()? {
            bus.catch_up(input.cycle())?;
            if let Some(event) = input_event(core, &input) {
                bus.broadcast(event, heard);
            }
            heard += 1;
        }
        bus.settle()?;
        let Some(access) = access else { break };
        let at = map.parts(access.number("addr") as usize);
        if access.number("write") == 1 {
            let beats = bus.model.write(at, access.number("wdata") as u32);
            bus.owe(at.unit, beats, heard);
            continue;
        }
        let (expected, got) = (bus.model.read(at), word_read()?);
        if expected != got {
            let cause = format!("cycle {cycle}: {at:?} should read {expected:#x}, not {got:#x}");
            return Err(Error::check(cause));
        }
    }
    bus.catch_up(u64::MAX)
}
