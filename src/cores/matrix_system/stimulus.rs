//! The unit's corner cases; then random programs on a few rows, so that most commands depend on one
//! just before.

use super::{Command, Driver, MatrixSystem};
use crate::cores::matrix_unit::cases::{Case, cases, fused};
use crate::cores::matrix_unit::numbers::vector;
use crate::cores::matrix_unit::{Mode, pack};
use crate::{Random, Vectors};

/// Each case's operands come from the first rows, and its result is read at once.
fn arithmetic(
    system: &MatrixSystem,
    mode: Mode,
    random: &mut Random,
    count: usize,
) -> Vec<Command> {
    let (unit, row) = (system.unit(), |row: usize| row * system.devices);
    let write = |d, numbers: &[u64]| Command::Write { d, data: pack(numbers, mode.input.bits()) };
    let mut program = vec![Command::SetMode(mode.input)];
    for case in cases(&unit, mode, random, count) {
        match case {
            Case::Title(_) => {}
            Case::Matrix(columns) => {
                program.extend(columns.iter().enumerate().map(|(d, column)| write(d, column)));
                program.push(Command::LoadMatrix { a: 0 });
            }
            Case::Operands(a, c) => program.extend([
                write(0, &a),
                write(1, &c),
                Command::Accumulate { d: 0, a: 0, c: 1 },
                Command::Read { a: 0 },
            ]),
        }
    }
    for _ in 0..4 * count {
        let triples: Vec<_> = (0..mode.columns).map(|_| fused(&unit, mode, random)).collect();
        let operand = |d: usize| write(d, &triples.iter().map(|it| it[d]).collect::<Vec<_>>());
        program.extend((0..3).map(operand));
        program.push(Command::Elementwise { d: 0, a: 0, b: row(1), c: 2 });
        program.push(Command::Read { a: 0 });
    }
    program
}

pub(super) fn write(
    system: &MatrixSystem,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let (devices, columns) = (system.devices, system.unit().plan().most(|mode| mode.columns));
    let mut driver = Driver::new(system, vectors);
    let mut send = |command: Command, random: &mut Random| {
        driver
            .send_with(&command, random.word() >> 32)
            .expect("the program reads only rows that it wrote");
        driver.model.mode
    };
    let mut mode = system.unit().plan().modes[0];
    for &each in system.unit().plan().modes.iter().rev() {
        for command in arithmetic(system, each, random, count / 2) {
            send(command, random);
        }
    }
    // The rows in use straddle the end of memory.
    let (first, span) = (system.words - 2, (columns + 4).min(system.words));
    let fresh = |d: usize, mode: Mode, random: &mut Random| Command::Write {
        d,
        data: pack(&vector(mode.input, mode.terms, random), mode.input.bits()),
    };
    for row in first..first + span {
        send(fresh(row, mode, random), random);
    }
    // Every command once, and then at random.
    for index in 0..16 + 2 * count {
        let address = |random: &mut Random, rows: usize| {
            let offset = if random.chance(0.5) { random.below(devices) } else { 0 };
            (first + random.below(span - rows)) * devices + offset
        };
        let (a, b) = (address(random, 1), address(random, 1));
        let (c, d) = (first + random.below(span), first + random.below(span));
        let command = match if index < 16 { index } else { random.below(16) } {
            0 | 4 => Command::Multiply { d, a },
            1 | 8 | 12 | 15 => Command::Read { a },
            2 => Command::LoadMatrix { a: address(random, mode.columns) },
            3 | 9 => Command::Accumulate { d, a, c },
            5 | 11 => Command::Elementwise { d, a, b, c },
            6 => Command::Rotate { d, a, count: random.below(devices) },
            7 => Command::SetMode(*random.pick(&system.formats)),
            _ => fresh(d, mode, random),
        };
        let computes = matches!(
            command,
            Command::Multiply { .. } | Command::Accumulate { .. } | Command::Elementwise { .. }
        );
        mode = send(command, random);
        // NaNs spread, so look at results soon and keep bringing in new numbers.
        if computes && random.chance(0.5) {
            send(Command::Read { a: d * devices }, random);
            send(fresh(d, mode, random), random);
        }
    }
    for row in first..first + span {
        send(Command::Read { a: row * devices }, random);
    }
}
