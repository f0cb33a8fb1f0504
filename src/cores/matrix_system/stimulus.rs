//! The unit's corner cases; then random programs on a few rows, so that most commands depend on one
//! just before.

use super::command::FACTOR;
use super::{Command, Driver, MatrixSystem, Tile};
use crate::cores::matrix_unit::cases::{Case, cases, fused};
use crate::cores::matrix_unit::numbers::{landmarks, operand, vector};
use crate::cores::matrix_unit::{Mode, pack};
use crate::{Random, Vectors};

struct Program<'a> {
    system: &'a MatrixSystem,
    driver: Driver<'a>,
    random: &'a mut Random,
}

pub(super) fn write(
    system: &MatrixSystem,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let mut program = Program { system, driver: Driver::new(system, vectors), random };
    for &mode in system.unit().plan().modes.iter().rev() {
        program.send(Command::SetMode(mode.input));
        program.arithmetic(count / 2);
        if system.vector_ops {
            program.vector_ops(2 * count);
        }
    }
    program.at_random(count);
}

impl Program<'_> {
    fn mode(&self) -> Mode {
        self.driver.model.mode
    }

    fn send(&mut self, command: Command) {
        let sent = self.driver.send_with(&command, self.random.word() >> 32);
        sent.expect("the program reads only rows that it wrote");
    }

    fn write_input(&mut self, d: usize, numbers: &[u64]) {
        self.send(Command::Write { d, data: pack(numbers, self.mode().input.bits()) });
    }

    fn write_result(&mut self, first: usize, numbers: &[u64]) {
        for (row, data) in self.mode().rows_of(numbers).into_iter().enumerate() {
            self.send(Command::Write { d: first + row, data });
        }
    }

    fn read(&mut self, first: usize, rows: usize) {
        (first..first + rows)
            .for_each(|row| self.send(Command::Read { a: row * self.system.devices }));
    }

    /// Each case's operands come from the first rows, and its result is read at once.
    fn arithmetic(&mut self, count: usize) {
        let (unit, mode) = (self.system.unit(), self.mode());
        let span = mode.result_rows();
        for case in cases(&unit, mode, self.random, count) {
            match case {
                Case::Title(_) => {}
                Case::Matrix(columns) => {
                    columns
                        .iter()
                        .enumerate()
                        .for_each(|(d, column)| self.write_input(d, &column.elements));
                    let scales = columns.iter().flat_map(|column| mode.scales(column)).collect();
                    self.send(Command::LoadMatrix { a: 0 }.scaled(scales));
                }
                Case::Operands(a, c) => {
                    self.write_input(0, &a.elements);
                    self.write_result(span, &c);
                    self.send(Command::Accumulate { d: 0, a: 0, c: span }.scaled(a.scales));
                    self.read(0, span);
                }
            }
        }
        for _ in 0..4 * count {
            let triples: Vec<_> =
                (0..mode.columns).map(|_| fused(&unit, mode, self.random)).collect();
            let [a, b, c] = [0, 1, 2].map(|i| triples.iter().map(|it| it[i]).collect::<Vec<_>>());
            self.write_input(0, &a);
            self.write_input(1, &b);
            self.write_result(2 * span, &c);
            self.send(Command::Elementwise { d: 0, a: 0, b: self.system.devices, c: 2 * span });
            self.read(0, span);
        }
    }

    fn vector_ops(&mut self, count: usize) {
        let (Mode { input, output, columns, .. }, span) = (self.mode(), self.mode().result_rows());
        for round in 0..count {
            let random = &mut *self.random;
            let mut number = |format| match round % 3 {
                0 => random.pick(&landmarks(format)) | format.zero(random.chance(0.5)),
                _ => vector(format, 1, random)[0],
            };
            let [a, mut c] =
                [(); 2].map(|()| (0..columns).map(|_| number(output)).collect::<Vec<_>>());
            let mut factor = number(FACTOR);
            // Most products land on a number of the input format, halfway to the next, or near that.
            if round % 4 > 0 {
                let power = 2f64.powi(self.random.below(12) as i32 - 10);
                let implicit =
                    2f64.powi((self.mode().fraction_bits() - input.fraction_bits()) as i32);
                factor = FACTOR.encode(power) | FACTOR.zero(self.random.chance(0.2));
                for (c, bits) in c.iter_mut().zip(vector(input, columns, self.random)) {
                    let next = input.decode(bits + self.random.below(2) as u64);
                    let target = input.decode(bits).midpoint(next) / implicit;
                    *c = output.encode(target / power) ^ u64::from(self.random.chance(0.3));
                }
            }
            self.write_result(0, &a);
            self.write_result(span, &c);
            let (d, a, c) = (0, 0, span);
            self.send(if round % 2 == 0 {
                Command::Maximum { d, a, c }
            } else {
                Command::Minimum { d, a, c }
            });
            self.read(0, span);
            self.send(Command::Convert { d, c, factor: factor as u16 });
            self.read(0, 1);
        }
    }

    fn fresh(&mut self, d: usize) {
        let numbers = vector(self.mode().input, self.mode().terms, self.random);
        self.write_input(d, &numbers);
    }

    /// Every command once, and then at random. The rows in use straddle the end of memory.
    fn at_random(&mut self, count: usize) {
        let (system, plan) = (self.system, self.system.unit().plan());
        let widest = plan.most(Mode::result_rows);
        let rows = plan.most(|mode| mode.columns).max(widest) + 4 * widest;
        let (first, rows) = (system.words - 2 * widest, rows.min(system.words));
        (first..first + rows).for_each(|row| self.fresh(row));
        let mut kinds: Vec<usize> = (0..16).collect();
        kinds.extend((16..20).filter(|_| system.vector_ops));
        kinds.extend((20..32).filter(|_| system.dma));
        for index in 0..kinds.len() + count * kinds.len() / 8 {
            let kind = kinds.get(index).copied().unwrap_or_else(|| *self.random.pick(&kinds));
            let d = first + self.random.below(rows);
            let Some(command) = self.command(kind, d, first, rows) else {
                self.fresh(d);
                continue;
            };
            let computes = matches!(kind, 0 | 3..=5 | 9 | 11 | 16..=19);
            self.send(command);
            self.driver.memory().faulty = None;
            // NaNs spread, so look at results soon and keep bringing in new numbers.
            if computes && self.random.chance(0.5) {
                self.read(d, 1);
                self.fresh(d);
            }
        }
        self.read(first, rows);
    }

    /// A command that writes `d`, if anything, and keeps to `rows` rows from `first` on.
    fn command(&mut self, kind: usize, d: usize, first: usize, rows: usize) -> Option<Command> {
        let (devices, mode, random) = (self.system.devices, self.mode(), &mut *self.random);
        let mut address = |length: usize| {
            let offset = if random.chance(0.5) { random.below(devices) } else { 0 };
            (first + random.below(rows - length)) * devices + offset
        };
        let (a, b, matrix) = (address(1), address(1), address(mode.columns));
        let (c, room) = (first + random.below(rows), |row: usize| first + rows - row);
        let mut scales =
            |vectors: usize| (0..vectors).flat_map(|_| operand(mode, random).scales).collect();
        Some(match kind {
            0 | 4 => Command::Multiply { d, a }.scaled(scales(1)),
            1 | 8 | 12 | 15 => Command::Read { a },
            2 => Command::LoadMatrix { a: matrix }.scaled(scales(mode.columns)),
            3 | 9 => Command::Accumulate { d, a, c }.scaled(scales(1)),
            5 | 11 => Command::Elementwise { d, a, b, c },
            6 => Command::Rotate { d, a, count: random.below(devices) },
            7 => Command::SetMode(*random.pick(&self.system.formats)),
            16 => Command::Maximum { d, a, c },
            17 => Command::Minimum { d, a, c },
            18 | 19 => Command::Convert { d, c, factor: vector(FACTOR, 1, random)[0] as u16 },
            20 | 21 => Command::Preload { a: matrix }.scaled(scales(mode.columns)),
            22 => Command::Swap,
            23 | 24 => {
                let most = (room(a / devices) - 1).min(room(d).div_ceil(mode.result_rows()));
                let c = if random.chance(0.5) { d } else { c };
                Command::AccumulateRows { d, a, c, rows: random.within(1..=most) }
            }
            25..=28 => Command::Load { d, tile: self.tile(room(d), kind == 25) },
            29..=31 => Command::Store { c, tile: self.tile(room(c), false) },
            _ => return None,
        })
    }

    /// Up to `most` vectors near a boundary of 4 KiB, or near the end of the addresses. At times the
    /// last one gets a bus error; after an earlier one, the bursts would depend on timing.
    fn tile(&mut self, most: usize, is_fresh: bool) -> Tile {
        let (mode, bytes) = (self.mode(), self.system.vector_bytes());
        let random = &mut *self.random;
        let boundary: u32 = *random.pick(&[0x1000, 0x1000, 0x6d2b_7000, 0]);
        let address = boundary.wrapping_sub(random.below(12 * bytes) as u32);
        let (length, rows) = (random.within(1..=most), random.within(1..=most));
        let far = random.word() as u32;
        let stride =
            *random.pick(&[0, (length * bytes) as u32, ((length + 3) * bytes) as u32, far]);
        let tile = Tile { address, stride, length, rows };
        let addresses: Vec<u32> = tile.addresses(bytes).collect();
        for &address in addresses.iter().filter(|_| is_fresh) {
            let numbers = vector(mode.input, mode.terms, random);
            self.driver.memory().write_word(address, &pack(&numbers, mode.input.bits()));
        }
        let (last, others) = addresses.split_last().expect("there is a row");
        self.driver.memory().faulty =
            (random.chance(0.2) && !others.contains(last)).then_some(*last);
        tile
    }
}
