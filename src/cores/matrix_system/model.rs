//! The system as a programmer sees it: one flat memory, and each command done before the next.

use super::{Command, MatrixSystem, Response};
use crate::blocks::float::Format;
use crate::cores::matrix_unit::{Flags, MatrixUnit, Mode, pack, unpack};
use crate::netlist::Bits;
use crate::{Error, Result};

impl MatrixSystem {
    /// The responses to `commands`, given after reset.
    ///
    /// # Errors
    /// If a command reads a word that was never written, names a format that the system lacks, or
    /// has more data than a vector holds.
    pub fn model(&self, commands: impl IntoIterator<Item = Command>) -> Result<Vec<Response>> {
        let mut model = Model::new(self);
        commands.into_iter().filter_map(|command| model.execute(&command).transpose()).collect()
    }
}

/// A [`MatrixSystem`] in software, which takes one command at a time.
#[derive(Clone, Debug)]
pub struct Model {
    unit: MatrixUnit,
    word_bits: usize,
    memory: Vec<Option<u64>>,
    pub(super) mode: Mode,
    /// The columns of each format's matrix, once loaded.
    matrices: Vec<(Format, Vec<Vec<u64>>)>,
    flags: Flags,
}

impl Model {
    /// `system` as reset leaves it.
    pub fn new(system: &MatrixSystem) -> Self {
        let (unit, memory) = (system.unit(), vec![None; system.words * system.devices]);
        let (mode, word_bits) = (unit.plan().modes[0], system.word_bits());
        Self { unit, word_bits, memory, mode, matrices: Vec::new(), flags: Flags::default() }
    }

    /// Carries out `command`, and returns the response to a read.
    ///
    /// # Errors
    /// As for [`MatrixSystem::model`].
    pub fn execute(&mut self, command: &Command) -> Result<Option<Response>> {
        let (devices, mode) = (self.unit.devices, self.mode);
        let row = |row: usize| row.wrapping_mul(devices);
        match *command {
            Command::Write { d, ref data } => {
                let width = devices * self.word_bits;
                if data.significant_bits() > width {
                    let error = Error::input(format!("{data:#x} does not fit a vector"));
                    return Err(error.with_help(format!("write {width} bits at a time")));
                }
                self.write(d, &data.resize(width));
            }
            Command::Read { a } => {
                return Ok(Some(Response {
                    data: self.read(a)?,
                    flags: std::mem::take(&mut self.flags),
                }));
            }
            Command::SetMode(format) => self.mode = self.unit.mode(format)?,
            Command::LoadMatrix { a } => {
                let columns = (0..mode.columns).map(|j| self.numbers(a.wrapping_add(row(j))));
                let matrix = columns.collect::<Result<_>>()?;
                self.matrices.retain(|(format, _)| *format != mode.input);
                self.matrices.push((mode.input, matrix));
            }
            Command::Multiply { d, a } => {
                self.multiply(d, a, &vec![mode.output.zero(true); mode.columns])?
            }
            Command::Accumulate { d, a, c } => self.multiply(d, a, &self.numbers(row(c))?)?,
            Command::Elementwise { d, a, b, c } => {
                let (a, b, c) = (self.numbers(a)?, self.numbers(b)?, self.numbers(row(c))?);
                let arithmetic = self.unit.arithmetic(&mode);
                self.keep(
                    d,
                    (0..mode.columns).map(|i| arithmetic.dot(&[a[i]], &[b[i]], c[i])).collect(),
                );
            }
            Command::Rotate { d, a, count } => {
                let mut words = unpack(&self.read(a)?, self.word_bits);
                words.rotate_left(count % devices);
                self.write(d, &pack(&words, self.word_bits));
            }
        }
        Ok(None)
    }

    fn multiply(&mut self, d: usize, a: usize, c: &[u64]) -> Result<()> {
        let (a, arithmetic) = (self.numbers(a)?, self.unit.arithmetic(&self.mode));
        let matrix = self.matrices.iter().find(|(format, _)| *format == self.mode.input);
        let zeros = vec![0; a.len()];
        let column = |j: usize| matrix.map_or(&zeros, |(_, columns)| &columns[j]);
        self.keep(
            d,
            c.iter().enumerate().map(|(j, &c)| arithmetic.dot(&a, column(j), c)).collect(),
        );
        Ok(())
    }

    fn keep(&mut self, d: usize, results: Vec<(u64, Flags)>) {
        for (_, flags) in &results {
            self.flags.invalid |= flags.invalid;
            self.flags.overflow |= flags.overflow;
            self.flags.inexact |= flags.inexact;
        }
        let numbers: Vec<u64> = results.iter().map(|result| result.0).collect();
        self.write(d, &pack(&numbers, self.mode.output.bits()));
    }

    fn write(&mut self, row: usize, vector: &Bits) {
        let start = row.wrapping_mul(self.unit.devices) % self.memory.len();
        for (slot, word) in self.memory[start..].iter_mut().zip(unpack(vector, self.word_bits)) {
            *slot = Some(word);
        }
    }

    fn read(&self, address: usize) -> Result<Bits> {
        let word = |i: usize| {
            let address = address.wrapping_add(i) % self.memory.len();
            let unset = || Error::input(format!("word {address} is read before it is written"));
            self.memory[address]
                .ok_or_else(|| unset().with_help("memory starts with arbitrary contents"))
        };
        Ok(pack(&(0..self.unit.devices).map(word).collect::<Result<Vec<_>>>()?, self.word_bits))
    }

    fn numbers(&self, address: usize) -> Result<Vec<u64>> {
        Ok(unpack(&self.read(address)?, self.mode.input.bits()))
    }
}
