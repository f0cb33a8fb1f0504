//! The edges of every format, then random operations whose mode changes on most clocks.

use super::MatrixUnit;
use super::cases::{Case, cases};
use super::driver::Driver;
use super::numbers::{addend, operand};
use crate::{Random, Vectors};

pub(super) fn write(unit: &MatrixUnit, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(unit, vectors);
    for code in 0..unit.formats.len() {
        let mode = driver.mode(code);
        for case in cases(unit, mode, random, count) {
            match case {
                Case::Title(what) => {
                    driver.vectors.comment("op", &format!("{}: {what}", mode.input))
                }
                Case::Matrix(columns) => driver.send_load(code, code, columns),
                Case::Operands(a, c) => _ = driver.send_op(code, true, &a, &c),
            }
        }
    }
    driver.vectors.comment("op", "random operations");
    let codes = 1 << unit.plan().mode_bits();
    let mut pick = 0;
    for left in (0..count).rev() {
        if !driver.has_spare() && random.chance(0.5) {
            let code = random.below(codes);
            let mode = driver.mode(code);
            let columns = (0..mode.columns).map(|_| operand(mode, random)).collect();
            driver.send_load(code, random.below(codes), columns);
        }
        // Every real mode in turn, with a random one between at times.
        let code = if random.chance(0.25) { random.below(codes) } else { pick };
        pick = (pick + usize::from(code == pick)) % unit.formats.len();
        let (mode, swap) = (driver.mode(code), left == 0 || random.chance(0.2));
        let (a, arithmetic) = (operand(mode, random), unit.arithmetic(&mode));
        let c: Vec<u64> =
            driver.matrix(code, swap).iter().map(|b| addend(&arithmetic, &a, b, random)).collect();
        driver.send_op(code, swap, &a, &c);
    }
}
