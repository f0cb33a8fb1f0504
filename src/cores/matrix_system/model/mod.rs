//! The system as a programmer sees it: one flat memory, and each command done before the next.

mod memory;
mod vector_ops;

pub use self::memory::Memory;
use super::{Command, MatrixSystem, Response, Tile};
use crate::cores::matrix_unit::{Flags, MatrixUnit, Mode, Operand, pack, unpack};
use crate::netlist::Bits;
use crate::{Error, Result};

impl MatrixSystem {
    /// The responses to `commands`, given after reset.
    ///
    /// # Errors
    /// If a command reads a word that was never written, needs a format or a key that the system lacks,
    /// or has more data, rows or scales than fit.
    pub fn model(&self, commands: impl IntoIterator<Item = Command>) -> Result<Vec<Response>> {
        let mut model = Model::new(self);
        commands.into_iter().filter_map(|command| model.execute(&command).transpose()).collect()
    }
}

/// A matrix `B`, with its mode.
type Columns = (Mode, Vec<Operand>);

/// A [`MatrixSystem`] in software, which takes one command at a time.
#[derive(Clone, Debug)]
pub struct Model {
    system: MatrixSystem,
    unit: MatrixUnit,
    banks: Vec<Option<u64>>,
    memory: Memory,
    pub(super) mode: Mode,
    /// Those that are in use.
    matrices: Vec<Columns>,
    preloaded: Option<Columns>,
    flags: Flags,
    bus_error: bool,
}

impl Model {
    /// `system` as reset leaves it.
    pub fn new(system: &MatrixSystem) -> Self {
        Self {
            system: system.clone(),
            unit: system.unit(),
            banks: vec![None; system.words * system.devices],
            memory: Memory::default(),
            mode: system.unit().plan().modes[0],
            matrices: Vec::new(),
            preloaded: None,
            flags: Flags::default(),
            bus_error: false,
        }
    }

    /// The memory on the bus.
    pub fn memory(&mut self) -> &mut Memory {
        &mut self.memory
    }

    /// Carries out `command`, and returns the response to a read.
    ///
    /// # Errors
    /// As for [`MatrixSystem::model`].
    pub fn execute(&mut self, command: &Command) -> Result<Option<Response>> {
        let (command, scales) = command.parts();
        self.check(command, scales)?;
        let (devices, mode, word_bits) = (self.unit.devices, self.mode, self.system.word_bits());
        let arithmetic = self.unit.arithmetic(&mode);
        match *command {
            Command::Write { d, ref data } => {
                let width = devices * word_bits;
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
                    bus_error: std::mem::take(&mut self.bus_error),
                }));
            }
            Command::SetMode(format) => self.mode = self.unit.mode(format)?,
            Command::LoadMatrix { a } => {
                self.preload(a, scales)?;
                self.swap();
            }
            Command::Preload { a } => self.preload(a - a % devices, scales)?,
            Command::Swap => self.swap(),
            Command::Multiply { d, a } => {
                self.multiply(d, a, scales, &vec![mode.output.zero(true); mode.columns])?
            }
            Command::Accumulate { d, a, c } => self.multiply(d, a, scales, &self.result(c)?)?,
            Command::AccumulateRows { d, a, c, rows } => {
                let is_in_place = c % self.system.words == d % self.system.words;
                for i in 0..rows {
                    let d = d.wrapping_add(i * mode.result_rows());
                    let c = self.result(if is_in_place { d } else { c })?;
                    self.multiply(d, a.wrapping_add(i * devices), scales, &c)?;
                }
            }
            Command::Elementwise { d, a, b, c } => {
                let (a, b, c) = (self.numbers(a)?, self.numbers(b)?, self.result(c)?);
                self.keep(d, (0..mode.columns).map(|i| arithmetic.dot(&[a[i]], &[b[i]], c[i])));
            }
            Command::Rotate { d, a, count } => {
                let mut words = unpack(&self.read(a)?, word_bits);
                words.rotate_left(count % devices);
                self.write(d, &pack(&words, word_bits));
            }
            Command::Maximum { d, a, c } | Command::Minimum { d, a, c } => {
                let pairs = self.result(a / devices)?.into_iter().zip(self.result(c)?);
                let minimum = matches!(command, Command::Minimum { .. });
                self.keep(d, pairs.map(|(a, c)| arithmetic.extremum(a, c, minimum)));
            }
            Command::Convert { d, c, factor } => {
                let convert = |c| arithmetic.convert(c, factor.into(), mode.fraction_bits());
                let numbers = self.raise(self.result(c)?.into_iter().map(convert));
                self.write(d, &pack(&numbers, mode.input.bits()));
            }
            Command::Load { d, tile } => self.load(d, tile),
            Command::Store { c, tile } => self.store(c, tile)?,
            Command::Scaled { .. } => unreachable!("`parts` takes the scales off"),
        }
        Ok(None)
    }

    fn check(&self, command: &Command, scales: &[u8]) -> Result<()> {
        let MatrixSystem { vector_ops, dma, words, .. } = self.system;
        let (key, is_set, counts) = match *command {
            Command::Maximum { .. } | Command::Minimum { .. } | Command::Convert { .. } => {
                ("vector_ops", vector_ops, [1, 1])
            }
            Command::Load { tile, .. } | Command::Store { tile, .. } => {
                ("dma", dma, [tile.rows, tile.length])
            }
            Command::AccumulateRows { rows, .. } => ("dma", dma, [rows, 1]),
            Command::Preload { .. } | Command::Swap => ("dma", dma, [1, 1]),
            _ => ("", true, [1, 1]),
        };
        if !is_set {
            let error = Error::input(format!("the system lacks the command {command:?}"));
            return Err(error.with_help(format!("set {key} = true")));
        }
        if counts.iter().any(|count| !(1..=words).contains(count)) {
            let error = Error::input(format!("{command:?} has no rows, or more than the banks"));
            return Err(error.with_help(format!("give 1 to {words}")));
        }
        let vectors = match command {
            Command::LoadMatrix { .. } | Command::Preload { .. } => self.mode.columns,
            Command::Multiply { .. }
            | Command::Accumulate { .. }
            | Command::AccumulateRows { .. } => 1,
            _ => 0,
        };
        self.mode.check_scales(scales, vectors, self.mode.terms)
    }

    fn preload(&mut self, a: usize, scales: &[u8]) -> Result<()> {
        let blocks = self.mode.blocks();
        let column = |j: usize| {
            let elements = self.numbers(a.wrapping_add(j * self.unit.devices))?;
            Ok(Operand {
                elements,
                scales: scales.iter().copied().skip(j * blocks).take(blocks).collect(),
            })
        };
        let columns = (0..self.mode.columns).map(column).collect::<Result<_>>()?;
        self.swap();
        self.preloaded = Some((self.mode, columns));
        Ok(())
    }

    fn swap(&mut self) {
        if let Some(matrix) = self.preloaded.take() {
            self.matrices.retain(|(mode, _)| *mode != matrix.0);
            self.matrices.push(matrix);
        }
    }

    fn multiply(&mut self, d: usize, a: usize, scales: &[u8], c: &[u64]) -> Result<()> {
        let a = Operand { elements: self.numbers(a)?, scales: scales.to_vec() };
        let matrix = self.matrices.iter().find(|(mode, _)| *mode == self.mode);
        let (arithmetic, zeros) =
            (self.unit.arithmetic(&self.mode), vec![0; self.mode.terms].into());
        let column = |j: usize| matrix.map_or(&zeros, |(_, columns)| &columns[j]);
        let sums: Vec<_> =
            c.iter().enumerate().map(|(j, &c)| arithmetic.scaled_dot(&a, column(j), c)).collect();
        self.keep(d, sums);
        Ok(())
    }

    /// A load ends before the vector that fails.
    fn load(&mut self, first: usize, tile: Tile) {
        for (i, address) in tile.addresses(self.system.vector_bytes()).enumerate() {
            if self.memory.faulty == Some(address) {
                self.bus_error = true;
                return;
            }
            let vector = Bits::from_bytes(&self.memory.read(address, self.system.vector_bytes()));
            self.write(first.wrapping_add(i), &vector);
        }
    }

    fn store(&mut self, first: usize, tile: Tile) -> Result<()> {
        for (address, vector) in
            tile.addresses(self.system.vector_bytes()).zip(self.rows(first, tile.rows)?)
        {
            self.bus_error |= self.memory.faulty == Some(address);
            self.memory.write_word(address, &vector);
        }
        Ok(())
    }

    /// Gathers the flags of `results`, and returns their numbers.
    fn raise(&mut self, results: impl IntoIterator<Item = (u64, Flags)>) -> Vec<u64> {
        let number = |(number, flags): (u64, Flags)| {
            self.flags.invalid |= flags.invalid;
            self.flags.overflow |= flags.overflow;
            self.flags.inexact |= flags.inexact;
            number
        };
        results.into_iter().map(number).collect()
    }

    /// Writes the result that has row `d`.
    fn keep(&mut self, d: usize, results: impl IntoIterator<Item = (u64, Flags)>) {
        let (numbers, first) = (self.raise(results), d - d % self.mode.result_rows());
        for (i, row) in self.mode.rows_of(&numbers).iter().enumerate() {
            self.write(first + i, row);
        }
    }

    /// The numbers of the result that has `row`.
    fn result(&self, row: usize) -> Result<Vec<u64>> {
        let rows = self.mode.result_rows();
        Ok(self.mode.numbers_of(self.rows(row - row % rows, rows)?))
    }

    fn write(&mut self, row: usize, vector: &Bits) {
        let start = row.wrapping_mul(self.unit.devices) % self.banks.len();
        let words = unpack(vector, self.system.word_bits());
        self.banks[start..].iter_mut().zip(words).for_each(|(slot, word)| *slot = Some(word));
    }

    pub(super) fn rows(&self, first: usize, count: usize) -> Result<Vec<Bits>> {
        (0..count)
            .map(|i| self.read(first.wrapping_add(i).wrapping_mul(self.unit.devices)))
            .collect()
    }

    fn read(&self, address: usize) -> Result<Bits> {
        let word = |i: usize| {
            let address = address.wrapping_add(i) % self.banks.len();
            let unset = || Error::input(format!("word {address} is read before it is written"));
            self.banks[address]
                .ok_or_else(|| unset().with_help("memory starts with arbitrary contents"))
        };
        let words = (0..self.unit.devices).map(word).collect::<Result<Vec<_>>>()?;
        Ok(pack(&words, self.system.word_bits()))
    }

    fn numbers(&self, address: usize) -> Result<Vec<u64>> {
        Ok(unpack(&self.read(address)?, self.mode.input.bits()))
    }
}
