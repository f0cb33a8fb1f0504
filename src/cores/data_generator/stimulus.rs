use super::model::Score;
use super::registers::{INFER, INIT, LEARN, RULES, Register};
use super::{Answer, DataGenerator, Model};
use crate::bench::config_host::Host;
use crate::blocks::config_port::Address;
use crate::netlist::Bits;
use crate::{Random, Result, Vectors};

/// Writes commands and accesses, with the model's answers.
pub(super) struct Script<'a> {
    pub p: &'a DataGenerator,
    pub model: Model,
    host: Host<'a>,
}

impl<'a> Script<'a> {
    pub fn new(p: &'a DataGenerator, vectors: &'a mut Vectors) -> Self {
        Self { p, model: p.model(), host: Host { vectors, map: p.address_map(), input: "cmd" } }
    }

    fn command(&mut self, op: usize, point: &[u32], score: Score, answer: &Answer) {
        let p = self.p;
        let word = |values: &[u32]| {
            Bits::concat(values.iter().map(|&v| Bits::new(p.data_width, v.into())))
        };
        let (x, y) = point.split_at(p.input_dim.min(point.len()));
        let mut beat = self.host.send();
        beat.set("op", op).set("x", word(x)).set("y", word(y)).set("eval_zero", score.zero);
        beat.set("eval_neg", score.negative).set(p.score_field().0, score.size);
        drop(beat);
        let mut beat = self.host.vectors.beat("rsp");
        beat.set("y", word(&answer.y)).set("miss", op == INFER && answer.active == 0);
        beat.set("active", answer.active).set("winner", answer.winner);
    }

    pub fn infer(&mut self, x: &[u32]) -> Result<Answer> {
        let answer = self.model.infer(x)?;
        self.command(INFER, x, Score::default(), &answer);
        Ok(answer)
    }

    pub fn learn(&mut self, example: &[u32], score: Score) {
        let winner = if self.p.learning { self.model.learn_scored(example, score) } else { 0 };
        self.command(LEARN, example, score, &Answer { winner, ..Answer::default() });
    }

    pub fn init(&mut self) {
        self.model.init();
        self.command(INIT, &[], Score::default(), &Answer::default());
    }

    pub fn write(&mut self, at: Address, data: u32) {
        self.model.write(at, data);
        self.host.write(at, data);
    }

    pub fn read(&mut self, at: Address) {
        self.host.read(at, Some(self.model.read(at)));
    }

    pub fn read_rule(&mut self, unit: usize) {
        (0..self.p.components()).for_each(|k| self.read(component(unit, k)));
    }

    /// Gives every component of `unit` the whole part `value`.
    pub fn place(&mut self, unit: usize, value: u32) {
        (0..self.p.components())
            .for_each(|k| self.write(component(unit, k), value << self.p.frac_bits));
    }

    fn set(&mut self, register: Register, value: usize) {
        self.write(register.address(), value as u32);
    }

    fn ask(&mut self, point: &[u32]) {
        self.infer(&point[..self.p.input_dim]).expect("the stimulus stays in range");
    }
}

pub(super) fn component(unit: usize, k: usize) -> Address {
    Address { unit: 0, table: RULES, row: unit, word: k }
}

pub(super) fn write(p: &DataGenerator, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let script = &mut Script::new(p, vectors);
    script.host.vectors.beat("busy").set("busy", true);
    Register::all(p).into_iter().for_each(|register| script.read(register.address()));
    for _ in 0..count {
        transaction(script, random);
    }
    (0..p.units.min(count)).for_each(|unit| script.read_rule(unit));
    extremes(script);
    if p.learning {
        limits_of_learning(script);
    }
    limits_of_registers(script, random, count);
    script.init();
    script.command(3, &[], Score::default(), &Answer::default());
    script.read_rule(p.units - 1);
    let map = p.address_map();
    for _ in 0..count {
        let mut at = map.parts(random.below(1 << map.bits()));
        let mut data = random.corner(32).to_u64() as u32;
        if random.chance(0.5) {
            let register = *random.pick(&Register::all(p));
            (at, data) =
                (register.address(), random.below(register.range(p).1.min(300) + 2) as u32);
        }
        script.write(at, data);
        script.read(at);
        transaction(script, random);
    }
    (0..p.units.min(count)).for_each(|unit| script.read_rule(unit));
    script.host.vectors.barrier("busy");
    script.host.vectors.beat("busy").set("busy", false);
}

/// An inference or an example, often close to a rule.
fn transaction(script: &mut Script, random: &mut Random) {
    let p = script.p;
    let (near, blur) = (random.pick(&script.model.rules).clone(), random.within(0..=p.data_width));
    let point: Vec<u32> =
        near.iter().map(|v| v >> p.frac_bits ^ random.below(1 << blur) as u32).collect();
    if !p.learning || random.chance(0.4) {
        return script.ask(&point);
    }
    let sizes = if random.chance(0.8) && !p.multiplies() { 3 } else { 1 << p.score_field().1 };
    let size = random.below(sizes) as u32;
    script.learn(&point, Score { zero: random.chance(0.1), negative: random.chance(0.4), size });
}

/// All units tied, then only the first or the last in reach, at both limits of the reach.
fn extremes(script: &mut Script) {
    let (p, top) = (script.p, (1 << script.p.data_width) - 1);
    (0..p.units).for_each(|unit| script.place(unit, top));
    script.ask(&vec![top; p.input_dim]);
    for (unit, reach) in
        [(0, p.level_bits()), (p.units - 1, p.distance_bits()), (p.units - 1, p.width_log2)]
    {
        script.set(Register::WidthLog2, reach);
        script.ask(&vec![0; p.input_dim]);
        script.place(unit, 0);
        for distance in [0, (1 << reach) - 1, 1 << reach] {
            let mut point = vec![0; p.input_dim];
            point[0] = u64::from(top).min(distance) as u32;
            script.ask(&point);
        }
        script.place(unit, top);
    }
    if !p.learning {
        script.learn(&[], Score::default());
    }
}

/// Repulsion past both ends and from a rule's own place, with winners at the corners.
fn limits_of_learning(script: &mut Script) {
    let (p, top) = (script.p, (1 << script.p.data_width) - 1);
    let (full_rate, whole) = if p.multiplies() { (256, 256) } else { (0, 0) };
    let last = p.stages - 1;
    script.set(Register::Stage, last);
    script.set(Register::Beta(last), full_rate);
    script.set(Register::RepelShift, p.distance_bits());
    for (unit, radius, rule, example) in
        [(0, 0, 1, 3), (p.units - 1, 1, 2, 2), (0, p.units - 1, top - 1, top - 3)]
    {
        script.set(Register::Radius(last), radius);
        script.place(unit, rule);
        script.learn(
            &vec![example; p.components()],
            Score { zero: false, negative: true, size: whole },
        );
        script.ask(&vec![rule; p.input_dim]);
        script.read_rule(unit);
    }
    script.set(Register::Radius(last), 1);
    script.set(Register::RepelShift, p.repel_shift);
}

/// Each register refuses what lies just outside its range, and a stray high bit. The count of
/// examples carries through each of its bits.
fn limits_of_registers(script: &mut Script, random: &mut Random, count: usize) {
    let p = script.p;
    for register in Register::all(p).into_iter().take(count) {
        let ((least, most), kept) = (register.range(p), script.model.read(register.address()));
        let stray = 1 << random.within(register.width(p)..=31) | least;
        for value in [most, least.wrapping_sub(1), stray, least, most + 1, kept as usize] {
            script.set(register, value);
            script.read(register.address());
        }
    }
    if !p.learning {
        return;
    }
    let longest = Register::StageLength.range(p).1;
    script.set(Register::StageLength, longest);
    for bit in (0..Register::StageCount.width(p)).take(count) {
        script.set(Register::StageCount, (1 << bit) - 1);
        // Repulsion, fading over each distance in turn.
        script.set(Register::RepelShift, bit % (p.distance_bits() + 1));
        let example: Vec<u32> =
            (0..p.components()).map(|_| random.below(1 << p.data_width) as u32).collect();
        script.learn(
            &example,
            Score { zero: false, negative: true, size: if p.multiplies() { 256 } else { 0 } },
        );
        script.read(Register::StageCount.address());
        script.read_rule(bit % p.units);
    }
    script.set(Register::StageLength, p.stage_length);
    script.set(Register::RepelShift, p.repel_shift);
}
