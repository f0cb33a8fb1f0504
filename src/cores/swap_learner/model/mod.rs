//! The golden model: sets of event types, with no notion of time.

pub(super) mod learner;
mod pixels;
mod readout;

use self::learner::Learner;
use self::readout::Readout;
use super::SwapLearner;
use crate::blocks::config_port::Address;

/// A beat of the event bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The event type, the neuron plus `out_base`, or the readout's class.
    pub addr: usize,
    /// The population, which says who sent the event and who listens to it.
    pub pop: usize,
    /// Whether this closes a packet and carries no event.
    pub mark: bool,
}

impl Event {
    /// An event of type `addr` in population `pop`.
    pub fn new(addr: usize, pop: usize) -> Self {
        Self { addr, pop, mark: false }
    }
}

fn low_bits(word: u32, bits: usize) -> u32 {
    (u64::from(word) % (1 << bits)) as u32
}

/// The golden model of a [`SwapLearner`], as reset leaves it.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) learners: Vec<Learner>,
    readout: Option<Readout>,
}

impl Model {
    pub(super) fn new(core: &SwapLearner) -> Self {
        let readout = (core.classes > 0).then(|| Readout::new(core));
        Self { learners: core.learners().into_iter().map(Learner::new).collect(), readout }
    }

    /// Feeds one event, and returns every beat that it causes.
    ///
    /// Each unit's beats are those of the hardware. Where twins feed one unit, the hardware's bus
    /// may interleave their packets, and this takes one packet at a time.
    pub fn event(&mut self, event: Event) -> Vec<Event> {
        // A lone learner has no bus, so it never hears itself.
        if let ([only], None) = (&mut self.learners[..], &self.readout) {
            return only.hear(event);
        }
        let (mut beats, mut next) = (vec![event], 0);
        while let Some(&beat) = beats.get(next) {
            beats.extend(self.broadcast(beat).into_iter().flatten());
            next += 1;
        }
        beats.split_off(1)
    }

    /// Sets the class that the readout learns from now on, or stops it learning.
    pub fn label(&mut self, class: Option<usize>) {
        if let Some(readout) = &mut self.readout {
            readout.label = class.map_or(0, |class| class.saturating_add(1).min(255) as u32);
        }
    }

    /// The event types that a neuron of the first learner has weights on.
    pub fn weights(&self, neuron: usize) -> impl Iterator<Item = usize> + '_ {
        self.learners[0].neurons.get(neuron).into_iter().flat_map(|n| n.weights.ones())
    }

    /// Puts one beat on the bus, and returns each unit's answer without passing it on.
    pub(super) fn broadcast(&mut self, event: Event) -> Vec<Vec<Event>> {
        let learners = self.learners.iter_mut().map(|learner| learner.hear(event));
        learners.chain(self.readout.as_mut().map(|readout| readout.hear(event))).collect()
    }

    pub(super) fn read(&self, at: Address) -> u32 {
        match (self.learners.get(at.unit), &self.readout) {
            (Some(learner), _) => learner.read(at),
            (None, Some(readout)) if at.unit == self.learners.len() => readout.read(at),
            _ => 0,
        }
    }

    /// Returns the beats that the written unit sends in answer.
    pub(super) fn write(&mut self, at: Address, data: u32) -> Vec<Event> {
        let is_readout = at.unit == self.learners.len();
        match (self.learners.get_mut(at.unit), &mut self.readout) {
            (Some(learner), _) => return learner.write(at, data),
            (None, Some(readout)) if is_readout => readout.write(at, data),
            _ => {}
        }
        Vec::new()
    }
}
