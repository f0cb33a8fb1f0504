//! Events and configuration accesses in, and beats with the model's answers out.

use super::registers::{Register, WEIGHTS, label_address};
use super::{Event, Model, SwapLearner};
use crate::bench::config_host::Host;
use crate::blocks::config_port::{Address, AddressMap};
use crate::{Error, Result, Vectors};

/// Writes the beats of events and configuration accesses, and expects the model's answers.
///
/// With `twin`, `layers` or `classes`, the order of the output depends on timing. The driver then
/// only records the answers: give the log to [`Core::judge`](crate::Core::judge) to check them.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) core: &'a SwapLearner,
    pub(super) model: Model,
    pub(super) vectors: &'a mut Vectors,
    map: AddressMap,
    /// Whether the vectors hold the model's answers.
    expects: bool,
}

impl<'a> Driver<'a> {
    /// Starts from reset.
    pub fn new(core: &'a SwapLearner, vectors: &'a mut Vectors) -> Self {
        if core.is_system() {
            vectors.record("out");
        }
        Self { expects: !core.is_system(), ..Self::in_model_order(core, vectors) }
    }

    /// Writes the model's answers even for several units, whose hardware may order them otherwise.
    pub(super) fn in_model_order(core: &'a SwapLearner, vectors: &'a mut Vectors) -> Self {
        if core.is_system() {
            vectors.any_order("out");
        }
        Self { core, model: core.model(), vectors, map: core.address_map(), expects: true }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Sends one event, and returns the beats that it causes in the model.
    pub fn event(&mut self, event: Event) -> Vec<Event> {
        if self.expects && self.core.is_system() {
            self.vectors.wait("in", "out");
        }
        self.host().send().set("addr", event.addr).set("pop", event.pop).set("mark", event.mark);
        let beats = self.model.event(event);
        self.expect(&beats);
        beats
    }

    /// Sets the class that the readout learns from now on, or stops it learning.
    ///
    /// # Errors
    /// If there is no readout, or it has no such class.
    pub fn label(&mut self, class: Option<usize>) -> Result<()> {
        check("class", class.unwrap_or(0), self.core.classes)?;
        self.write_word(label_address(self.core), class.map_or(0, |class| class as u32 + 1));
        Ok(())
    }

    /// Writes a register. The learners are numbered from 0: the first, its twin, then later layers.
    ///
    /// # Errors
    /// If there is no such learner.
    pub fn write(&mut self, learner: usize, register: Register, value: u32) -> Result<()> {
        self.check_learner(learner).map(|()| self.write_word(register.address(learner), value))
    }

    /// Reads a register, and returns the model's value.
    ///
    /// # Errors
    /// If there is no such learner.
    pub fn read(&mut self, learner: usize, register: Register) -> Result<u32> {
        self.check_learner(learner).map(|()| self.read_word(register.address(learner)))
    }

    /// Reads a neuron, and returns the model's words: its weights, 32 to a word, and then its
    /// learning threshold with its swap count from bit 16.
    ///
    /// # Errors
    /// If there is no such learner or neuron.
    pub fn read_neuron(&mut self, learner: usize, neuron: usize) -> Result<Vec<u32>> {
        self.check_learner(learner)?;
        check("neuron", neuron, self.core.neurons)?;
        Ok(self.read_row(learner, neuron, self.model.learners[learner].core.rows() + 1))
    }

    fn check_learner(&self, learner: usize) -> Result<()> {
        check("learner", learner, self.model.learners.len())
    }

    pub(super) fn write_word(&mut self, at: Address, data: u32) {
        self.host().write(at, data);
        let beats = self.model.write(at, data);
        self.expect(&beats);
    }

    pub(super) fn read_word(&mut self, at: Address) -> u32 {
        let (word, expects) = (self.model.read(at), self.expects);
        self.host().read(at, expects.then_some(word));
        word
    }

    /// Reads the first `words` of a row of weights.
    pub(super) fn read_row(&mut self, unit: usize, row: usize, words: usize) -> Vec<u32> {
        (0..words).map(|word| self.read_word(Address { unit, table: WEIGHTS, row, word })).collect()
    }

    fn host(&mut self) -> Host<'_> {
        Host { vectors: self.vectors, map: self.map, input: "in" }
    }

    fn expect(&mut self, beats: &[Event]) {
        for &Event { addr, pop, mark } in beats.iter().filter(|_| self.expects) {
            self.vectors.beat("out").set("addr", addr).set("pop", pop).set("mark", mark);
        }
    }
}

fn check(what: &str, number: usize, count: usize) -> Result<()> {
    let error = || Error::input(format!("there is no {what} {number}: this core has {count}"));
    (number < count).then_some(()).ok_or_else(error)
}
