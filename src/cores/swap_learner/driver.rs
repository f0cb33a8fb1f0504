//! Events and configuration accesses in, and beats with the model's answers out.

use super::registers::{Register, WEIGHTS, label_address};
use super::sensor::Pixel;
use super::{Event, Model, SwapLearner};
use crate::bench::config_host::Host;
use crate::blocks::config_port::{Address, AddressMap};
use crate::{Beat, Error, Result, Vectors};

/// Writes the beats of events and configuration accesses, and expects the model's answers.
///
/// With `twin`, `layers` or `classes`, the order of the output depends on timing. The driver then
/// only records the answers: give the log to [`Core::judge`](crate::Core::judge) to check them.
///
/// With `aer_out` it expects the answers, and lets the core fall idle after each packet. That fixes
/// their order, unless one event completes the packets of both twins.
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
        if core.is_replayed() {
            vectors.record("out");
        }
        Self { expects: !core.is_replayed(), ..Self::in_model_order(core, vectors) }
    }

    /// Writes the model's answers even for several units, whose hardware may order them otherwise.
    pub(super) fn in_model_order(core: &'a SwapLearner, vectors: &'a mut Vectors) -> Self {
        if core.is_replayed() {
            vectors.any_order("out");
        }
        Self { core, model: core.model(), vectors, map: core.address_map(), expects: true }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Sends one event, and returns the beats that it causes in the model.
    ///
    /// A sensor or `aer_in` has no way to send a mark, another population than `pop_in`, or a type
    /// that no pixel gives. Such an event is left out.
    pub fn event(&mut self, event: Event) -> Vec<Event> {
        let is_plain = !event.mark && event.pop == self.core.pop_in;
        match self.core.sensor() {
            Some(sensor) => match sensor.pixel_of(event.addr).filter(|_| is_plain) {
                Some(pixel) => self.send_pixel(pixel),
                None => Vec::new(),
            },
            None if !self.core.aer_in => {
                let Event { addr, pop, mark } = event;
                self.send().set("addr", addr).set("pop", pop).set("mark", mark);
                self.hear(event)
            }
            None if is_plain => {
                self.send_by_aer(event.addr);
                self.hear(event)
            }
            None => Vec::new(),
        }
    }

    /// Sends a sensor's event, and returns the beats that it causes in the model.
    ///
    /// # Errors
    /// If there is no sensor, or it has no such pixel.
    pub fn pixel(&mut self, x: usize, y: usize, on: bool) -> Result<Vec<Event>> {
        check("column", x, self.core.sensor_width.unwrap_or(0))?;
        check("row", y, self.core.sensor_height.unwrap_or(0))?;
        Ok(self.send_pixel(Pixel { x, y, on }))
    }

    pub(super) fn send_pixel(&mut self, pixel: Pixel) -> Vec<Event> {
        let Some(sensor) = self.core.sensor() else { return Vec::new() };
        if self.core.aer_in {
            self.send_by_aer(sensor.address(pixel));
        } else {
            self.send().set("x", pixel.x).set("y", pixel.y).set_optional("p", pixel.on);
        }
        let event = sensor.event_type(pixel).map(|addr| Event::new(addr, self.core.pop_in));
        event.map_or(Vec::new(), |event| self.hear(event))
    }

    /// The next beat of `in`. Where several units' answers are expected, it waits for them.
    fn send(&mut self) -> Beat<'_> {
        if self.expects && self.core.is_replayed() {
            self.vectors.wait("in", "out");
        }
        self.vectors.wait("in", "cfg");
        self.vectors.beat("in")
    }

    fn hear(&mut self, event: Event) -> Vec<Event> {
        let beats = self.model.event(event);
        self.expect(&beats);
        if self.core.aer_out && self.core.is_system() && !beats.is_empty() {
            self.vectors.barrier("busy");
            self.vectors.poll("busy");
            self.vectors.beat("busy").set("busy", false);
            self.vectors.wait(if self.core.aer_in { "aer_in_addr" } else { "in" }, "busy");
        }
        beats
    }

    fn send_by_aer(&mut self, address: usize) {
        self.vectors.wait("aer_in_addr", "cfg");
        self.step("aer_in_ack", "aer_in_addr", address);
        self.step("aer_in_addr", "aer_in_req", 1);
        self.await_level("aer_in_req", "aer_in_ack", 1);
        self.step("aer_in_ack", "aer_in_req", 0);
        self.await_level("aer_in_req", "aer_in_ack", 0);
    }

    fn receive_by_aer(&mut self, address: usize) {
        self.await_level("aer_out_ack", "aer_out_req", 1);
        self.step("aer_out_req", "aer_out_addr", address);
        self.step("aer_out_addr", "aer_out_ack", 1);
        self.await_level("aer_out_ack", "aer_out_req", 0);
        self.step("aer_out_req", "aer_out_ack", 0);
    }

    /// Drives or samples `port`, once the steps on the port `after` are done.
    fn step(&mut self, after: &str, port: &str, value: usize) {
        self.vectors.wait(port, after);
        self.vectors.beat(port).set(port, value);
    }

    fn await_level(&mut self, after: &str, port: &str, level: usize) {
        self.vectors.poll(port);
        self.step(after, port, level);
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
        let input = if self.core.aer_in { "aer_in_ack" } else { "in" };
        Host { vectors: self.vectors, map: self.map, input }
    }

    fn expect(&mut self, beats: &[Event]) {
        let core = self.core;
        for &Event { addr, pop, mark } in beats {
            if core.aer_out && !mark && (!core.is_system() || pop == core.last_pop()) {
                self.receive_by_aer(addr);
            } else if self.expects && !core.aer_out {
                self.vectors.beat("out").set("addr", addr).set("pop", pop).set("mark", mark);
            }
        }
    }
}

fn check(what: &str, number: usize, count: usize) -> Result<()> {
    let error = || Error::input(format!("there is no {what} {number}: this core has {count}"));
    (number < count).then_some(()).ok_or_else(error)
}
