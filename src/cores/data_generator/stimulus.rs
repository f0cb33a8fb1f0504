//! Test traffic: random commands, and the limits of the reach, of learning and of the registers.

use super::model::Score;
use super::registers::{Register, rule_address};
use super::{DataGenerator, Driver};
use crate::{Random, Vectors};

/// Shorthands for traffic that is known to be in range.
impl Driver<'_> {
    /// Gives every component of `unit` the whole part `value`.
    pub(super) fn place(&mut self, unit: usize, value: u32) {
        for k in 0..self.core.components() {
            self.write_word(rule_address(unit, k), value << self.core.frac_bits);
        }
    }

    fn set(&mut self, register: Register, value: usize) {
        self.write_word(register.address(), value as u32);
    }

    fn ask(&mut self, point: &[u32]) {
        self.infer(&point[..self.core.input_dim]).expect("the stimulus stays in range");
    }
}

pub(super) fn write(
    core: &DataGenerator,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let driver = &mut Driver::new(core, vectors);
    if !driver.vectors.is_through_bus() {
        driver.vectors.beat("busy").set("busy", true);
    }
    Register::all(core).into_iter().for_each(|register| _ = driver.read_word(register.address()));
    for _ in 0..count {
        transaction(driver, random);
    }
    (0..core.units.min(count)).for_each(|unit| _ = driver.read_components(unit));
    extremes(driver);
    if core.learning {
        limits_of_learning(driver);
    }
    limits_of_registers(driver, random, count);
    driver.init();
    driver.unknown_command();
    driver.read_components(core.units - 1);
    let map = core.address_map();
    for _ in 0..count {
        let mut at = map.parts(random.below(1 << map.bits()));
        let mut data = random.corner(32).to_u64() as u32;
        if random.chance(0.5) {
            let register = *random.pick(&Register::all(core));
            (at, data) =
                (register.address(), random.below(register.range(core).1.min(300) + 2) as u32);
        }
        driver.write_word(at, data);
        driver.read_word(at);
        transaction(driver, random);
    }
    (0..core.units.min(count)).for_each(|unit| _ = driver.read_components(unit));
    driver.vectors.barrier("busy");
    driver.vectors.beat("busy").set("busy", false);
}

/// An inference or an example, often close to a rule.
fn transaction(driver: &mut Driver, random: &mut Random) {
    let core = driver.core;
    let (near, blur) =
        (random.pick(&driver.model.rules).clone(), random.within(0..=core.data_width));
    let point: Vec<u32> =
        near.iter().map(|v| v >> core.frac_bits ^ random.below(1 << blur) as u32).collect();
    if !core.learning || random.chance(0.4) {
        return driver.ask(&point);
    }
    let sizes =
        if random.chance(0.8) && !core.multiplies() { 3 } else { 1 << core.score_field().1 };
    let size = random.below(sizes) as u32;
    driver.learn_scored(
        &point,
        Score { zero: random.chance(0.1), negative: random.chance(0.4), size },
    );
}

/// All units tied, then only the first or the last in reach, at both limits of the reach.
fn extremes(driver: &mut Driver) {
    let (core, top) = (driver.core, (1 << driver.core.data_width) - 1);
    (0..core.units).for_each(|unit| driver.place(unit, top));
    driver.ask(&vec![top; core.input_dim]);
    for (unit, reach) in [
        (0, core.level_bits()),
        (core.units - 1, core.distance_bits()),
        (core.units - 1, core.width_log2),
    ] {
        driver.set(Register::WidthLog2, reach);
        driver.ask(&vec![0; core.input_dim]);
        driver.place(unit, 0);
        for distance in [0, (1 << reach) - 1, 1 << reach] {
            let mut point = vec![0; core.input_dim];
            point[0] = u64::from(top).min(distance) as u32;
            driver.ask(&point);
        }
        driver.place(unit, top);
    }
    if !core.learning {
        driver.learn_scored(&[], Score::default());
    }
}

/// Repulsion past both ends and from a rule's own place, with winners at the corners.
fn limits_of_learning(driver: &mut Driver) {
    let (core, top) = (driver.core, (1 << driver.core.data_width) - 1);
    let (full_rate, whole) = if core.multiplies() { (256, 256) } else { (0, 0) };
    let last = core.stages - 1;
    driver.set(Register::Stage, last);
    driver.set(Register::Beta(last), full_rate);
    driver.set(Register::RepelShift, core.distance_bits());
    for (unit, radius, rule, example) in
        [(0, 0, 1, 3), (core.units - 1, 1, 2, 2), (0, core.units - 1, top - 1, top - 3)]
    {
        driver.set(Register::Radius(last), radius);
        driver.place(unit, rule);
        driver.learn_scored(
            &vec![example; core.components()],
            Score { zero: false, negative: true, size: whole },
        );
        driver.ask(&vec![rule; core.input_dim]);
        driver.read_components(unit);
    }
    driver.set(Register::Radius(last), 1);
    driver.set(Register::RepelShift, core.repel_shift);
}

/// Each register refuses what lies just outside its range, and a stray high bit. The count of
/// examples carries through each of its bits.
fn limits_of_registers(driver: &mut Driver, random: &mut Random, count: usize) {
    let core = driver.core;
    for register in Register::all(core).into_iter().take(count) {
        let ((least, most), kept) = (register.range(core), driver.model.read(register.address()));
        let stray = 1 << random.within(register.width(core)..=31) | least;
        for value in [most, least.wrapping_sub(1), stray, least, most + 1, kept as usize] {
            driver.set(register, value);
            driver.read_word(register.address());
        }
    }
    if !core.learning {
        return;
    }
    let longest = Register::StageLength.range(core).1;
    driver.set(Register::StageLength, longest);
    for bit in (0..Register::StageCount.width(core)).take(count) {
        driver.set(Register::StageCount, (1 << bit) - 1);
        // Repulsion, fading over each distance in turn.
        driver.set(Register::RepelShift, bit % (core.distance_bits() + 1));
        let example: Vec<u32> =
            (0..core.components()).map(|_| random.below(1 << core.data_width) as u32).collect();
        driver.learn_scored(
            &example,
            Score { zero: false, negative: true, size: if core.multiplies() { 256 } else { 0 } },
        );
        driver.read_word(Register::StageCount.address());
        driver.read_components(bit % core.units);
    }
    driver.set(Register::StageLength, core.stage_length);
    driver.set(Register::RepelShift, core.repel_shift);
}
