//! Commands and configuration accesses in, and beats with the model's answers out.

use super::model::Score;
use super::registers::{Op, Register, rule_address};
use super::{Answer, DataGenerator, Model};
use crate::bench::config_host::Host;
use crate::blocks::config_port::Address;
use crate::netlist::Bits;
use crate::{Error, Result, Vectors};

/// Writes the beats of commands and configuration accesses, and expects the model's answers.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) core: &'a DataGenerator,
    pub(super) model: Model,
    pub(super) vectors: &'a mut Vectors,
}

impl<'a> Driver<'a> {
    /// Starts from reset.
    pub fn new(core: &'a DataGenerator, vectors: &'a mut Vectors) -> Self {
        Self { core, model: core.model(), vectors }
    }

    /// The model, after everything sent so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Asks for the answer to the input `x`, and returns the one that is expected.
    ///
    /// # Errors
    /// As for [`Model::infer`].
    pub fn infer(&mut self, x: &[u32]) -> Result<Answer> {
        let answer = self.model.infer(x)?;
        self.command(Op::Infer.into(), x, Score::default());
        self.expect(&answer, answer.active == 0);
        Ok(answer)
    }

    /// Sends a scored example, and returns the nearest rule.
    ///
    /// # Errors
    /// As for [`Model::learn`].
    pub fn learn(&mut self, x: &[u32], y: &[u32], score: f64) -> Result<usize> {
        self.core.check_example(x, y)?;
        Ok(self.learn_scored(&[x, y].concat(), Score::new(self.core, score)?))
    }

    /// Draws the rules from the seed again, and restarts the schedule.
    pub fn init(&mut self) {
        self.model.init();
        self.command(Op::Init.into(), &[], Score::default());
        self.expect(&Answer::default(), false);
    }

    /// Writes a register. The hardware ignores a value outside the register's range.
    ///
    /// # Errors
    /// If this core has no such register.
    pub fn write(&mut self, register: Register, value: u32) -> Result<()> {
        self.address(register).map(|at| self.write_word(at, value))
    }

    /// Reads a register, and returns the value that is expected.
    ///
    /// # Errors
    /// If this core has no such register.
    pub fn read(&mut self, register: Register) -> Result<u32> {
        self.address(register).map(|at| self.read_word(at))
    }

    /// Replaces a rule. Its `components` have their fraction bits, and the inputs come first.
    ///
    /// # Errors
    /// If there is no such rule, or the components do not fit it.
    pub fn write_rule(&mut self, unit: usize, components: &[u32]) -> Result<()> {
        self.check_unit(unit)?;
        let (count, bits) = (self.core.components(), self.core.stored_bits());
        if components.len() != count || components.iter().any(|value| value >> bits != 0) {
            let cause = format!("a rule is {count} components of {bits} bits, not {components:?}");
            return Err(Error::input(cause));
        }
        for (k, &value) in components.iter().enumerate() {
            self.write_word(rule_address(unit, k), value);
        }
        Ok(())
    }

    /// Reads a rule, and returns the components that are expected.
    ///
    /// # Errors
    /// If there is no such rule.
    pub fn read_rule(&mut self, unit: usize) -> Result<Vec<u32>> {
        self.check_unit(unit).map(|()| self.read_components(unit))
    }

    fn check_unit(&self, unit: usize) -> Result<()> {
        let units = self.core.units;
        let error = || Error::input(format!("there is no rule {unit} with units = {units}"));
        (unit < units).then_some(()).ok_or_else(error)
    }

    fn address(&self, register: Register) -> Result<Address> {
        let error = || Error::input(format!("this core has no register `{}`", register.name()));
        Register::all(self.core).contains(&register).then(|| register.address()).ok_or_else(error)
    }

    /// A core without `learning` answers with zeros.
    pub(super) fn learn_scored(&mut self, example: &[u32], score: Score) -> usize {
        let winner = if self.core.learning { self.model.learn_scored(example, score) } else { 0 };
        self.command(Op::Learn.into(), example, score);
        self.expect(&Answer { winner, ..Answer::default() }, false);
        winner
    }

    /// Sends the one value of `cmd_op` that is no [`Op`].
    pub(super) fn unknown_command(&mut self) {
        self.command(Bits::ones(2), &[], Score::default());
        self.expect(&Answer::default(), false);
    }

    pub(super) fn write_word(&mut self, at: Address, data: u32) {
        self.model.write(at, data);
        self.host().write(at, data);
    }

    pub(super) fn read_word(&mut self, at: Address) -> u32 {
        let word = self.model.read(at);
        self.host().read(at, Some(word));
        word
    }

    pub(super) fn read_components(&mut self, unit: usize) -> Vec<u32> {
        (0..self.core.components()).map(|k| self.read_word(rule_address(unit, k))).collect()
    }

    fn host(&mut self) -> Host<'_> {
        Host { vectors: self.vectors, map: self.core.address_map(), input: "cmd" }
    }

    fn packed(&self, values: &[u32]) -> Bits {
        Bits::concat(values.iter().map(|&value| Bits::new(self.core.data_width, value.into())))
    }

    fn command(&mut self, op: Bits, point: &[u32], score: Score) {
        let (x, y) = point.split_at(self.core.input_dim.min(point.len()));
        let (x, y, size_field) = (self.packed(x), self.packed(y), self.core.score_field().0);
        let mut host = self.host();
        let mut beat = host.send();
        beat.set("op", op).set("x", x).set("y", y).set("eval_zero", score.zero);
        beat.set("eval_neg", score.negative).set(size_field, score.size);
    }

    fn expect(&mut self, answer: &Answer, miss: bool) {
        let y = self.packed(&answer.y);
        let mut beat = self.vectors.beat("rsp");
        beat.set("y", y).set("miss", miss);
        beat.set("active", answer.active).set("winner", answer.winner);
    }
}
