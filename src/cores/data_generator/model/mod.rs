//! The golden model: equations on whole numbers, with no notion of time.

pub(super) mod topology;

use std::collections::BTreeMap;

use super::registers::{GAIN_FRACTION, Register, Table};
use super::{DataGenerator, Metric, Product};
use crate::blocks::config_port::Address;
use crate::blocks::xorshift32_after;
use crate::{Error, Result};

/// The answer to an input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The output's components.
    pub y: Vec<u32>,
    /// How many rules were within reach. With none, `y` is the nearest rule's.
    pub active: usize,
    /// The nearest rule.
    pub winner: usize,
}

/// A score as the command carries it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Score {
    pub zero: bool,
    pub negative: bool,
    /// `eval_shift` or `eval_gain`.
    pub size: u32,
}

impl Score {
    pub fn new(core: &DataGenerator, score: f64) -> Result<Self> {
        if !(-1.0..=1.0).contains(&score) {
            let error = Error::input(format!("the score {score} is outside -1 to 1"));
            return Err(error.with_help("score good examples up to 1, and bad ones down to -1"));
        }
        let (zero, negative) = (score == 0.0, score < 0.0);
        // A spreadsheet rounds 1/64 to 0.0156, so a power of two need not be exact.
        let shift = (0..16).find(|&shift| (score.abs() * f64::from(1 << shift) - 1.0).abs() < 0.01);
        let size = match shift {
            _ if zero => 0,
            _ if core.multiplies() => (score.abs() * f64::from(1 << GAIN_FRACTION)).round() as u32,
            Some(shift) => shift,
            None => {
                let error = Error::input(format!("the score {score} is not 0 or a power of two"));
                let help = "use ±1, ±0.5, ±0.25 and so on to ±2^-15, or set update = \"multiply\"";
                return Err(error.with_help(help));
            }
        };
        Ok(Self { zero, negative, size })
    }
}

/// The golden model of a [`DataGenerator`], as reset leaves it.
#[derive(Clone, Debug)]
pub struct Model {
    core: DataGenerator,
    /// For each unit, its components with their fraction bits.
    pub(super) rules: Vec<Vec<u32>>,
    pub(super) registers: BTreeMap<Register, usize>,
    links: Vec<Vec<usize>>,
}

impl Model {
    pub(super) fn new(core: &DataGenerator) -> Self {
        let registers = Register::all(core).into_iter().map(|r| (r, r.reset_value(core))).collect();
        let mut model =
            Self { core: core.clone(), rules: vec![], registers, links: topology::links(core) };
        model.init();
        model
    }

    pub(super) fn init(&mut self) {
        let (core, mut state) = (&self.core, self.core.seed);
        let mut draw = |_| {
            state = xorshift32_after(state);
            state >> (32 - core.data_width) << core.frac_bits
        };
        self.rules =
            (0..core.units).map(|_| (0..core.components()).map(&mut draw).collect()).collect();
        for counter in [Register::Stage, Register::StageCount] {
            self.registers.entry(counter).and_modify(|value| *value = 0);
        }
    }

    /// Each unit's distance from `point`, over as many components as `point` has.
    fn distances(&self, point: &[u32]) -> Vec<u64> {
        let distance = |rule: &Vec<u32>| {
            let gap = |(&a, &b): (&u32, &u32)| u64::from(a.abs_diff(b >> self.core.frac_bits));
            let gaps = point.iter().zip(rule).map(gap);
            match self.core.metric {
                Metric::Manhattan => gaps.sum(),
                Metric::Chebyshev => gaps.max().unwrap_or(0),
                Metric::MahalanobisDiag => {
                    let scale = |k| self.registers[&Register::Scale(k)];
                    gaps.enumerate().map(|(k, gap)| (gap * gap) >> scale(k)).sum()
                }
            }
        };
        self.rules.iter().map(distance).collect()
    }

    /// Answers the input `x`.
    ///
    /// # Errors
    /// If `x` has the wrong number of components, or one that exceeds `data_width`.
    pub fn infer(&self, x: &[u32]) -> Result<Answer> {
        let core = &self.core;
        core.check_point("input", x, core.input_dim)?;
        let (distances, reach) = (self.distances(x), self.registers[&Register::WidthLog2]);
        let winner = nearest(&distances);
        let active: Vec<usize> = (0..core.units).filter(|&i| distances[i] < 1 << reach).collect();
        let level = |unit: usize| (distances[unit] * core.precision as u64) >> reach;
        let one = 1_u64 << (core.precision - 1);
        let component = |k: usize| {
            let output = |unit: usize| u64::from(self.rules[unit][k] >> core.frac_bits);
            let weighted = |&unit: &usize| match core.product {
                Product::Exact => output(unit) * (one >> level(unit)),
                Product::Truncated => (output(unit) >> level(unit)) * one,
            };
            let total = active.iter().map(|&unit| one >> level(unit)).sum();
            active.iter().map(weighted).sum::<u64>().checked_div(total).unwrap_or(output(winner))
        };
        let y = (core.input_dim..core.components()).map(|k| component(k) as u32).collect();
        Ok(Answer { y, active: active.len(), winner })
    }

    /// Learns from the input `x` and output `y`, which were good (`score` up to 1) or bad (down to
    /// -1). Returns the nearest rule.
    ///
    /// # Errors
    /// As for [`infer`](Self::infer); if the core was built without `learning`; or if it cannot
    /// take the score, which must be 0 or ± a power of two unless `update` is `multiply`.
    pub fn learn(&mut self, x: &[u32], y: &[u32], score: f64) -> Result<usize> {
        self.core.check_example(x, y)?;
        Ok(self.learn_scored(&[x, y].concat(), Score::new(&self.core, score)?))
    }

    pub(super) fn learn_scored(&mut self, example: &[u32], score: Score) -> usize {
        let distances = self.distances(example);
        let (core, winner) = (&self.core, nearest(&distances));
        let get = |register| self.registers[&register];
        let stage = get(Register::Stage);
        let rate = get(if score.negative { Register::Beta(stage) } else { Register::Alpha(stage) });
        let (gain, shift) = match core.multiplies() {
            true => (rate as i64 * i64::from(score.size.min(256)), 2 * GAIN_FRACTION as u64),
            false => (1, rate as u64 + u64::from(score.size)),
        };
        let hops = topology::hops(&self.links, winner);
        let moved =
            (0..core.units).filter(|&i| !score.zero && hops[i] <= get(Register::Radius(stage)));
        for unit in moved {
            let (sign, fading) = match score.negative {
                true => (-1, distances[unit] >> get(Register::RepelShift)),
                false => (1, 0),
            };
            for (stored, &goal) in self.rules[unit].iter_mut().zip(example) {
                let gap = i64::from(goal << core.frac_bits) - i64::from(*stored);
                let step = gap * gain / (1 << (shift + fading).min(62));
                *stored =
                    (i64::from(*stored) + sign * step).clamp(0, core.stored_max().into()) as u32;
            }
        }
        let (stage, count) = match get(Register::StageCount) + 1 {
            count if count < get(Register::StageLength) => (stage, count),
            _ => ((stage + 1).min(core.stages - 1), 0),
        };
        self.registers.extend([(Register::Stage, stage), (Register::StageCount, count)]);
        winner
    }

    pub(super) fn read(&self, at: Address) -> u32 {
        let rule = self.rules.get(at.row).filter(|_| at.table == Table::Rules as usize);
        let register = self.registers.iter().find(|(register, _)| register.address() == at);
        let component = rule.and_then(|rule| rule.get(at.word).copied());
        component.or(register.map(|(_, &value)| value as u32)).unwrap_or(0)
    }

    pub(super) fn write(&mut self, at: Address, data: u32) {
        let rule = self.rules.get_mut(at.row).filter(|_| at.table == Table::Rules as usize);
        if let Some(component) = rule.and_then(|rule| rule.get_mut(at.word)) {
            *component = data % (1 << self.core.stored_bits());
        }
        for (register, value) in &mut self.registers {
            let (least, most) = register.range(&self.core);
            if register.address() == at && (least..=most).contains(&(data as usize)) {
                *value = data as usize;
            }
        }
    }
}

/// The first of the least.
fn nearest(distances: &[u64]) -> usize {
    (0..distances.len()).min_by_key(|&unit| distances[unit]).unwrap_or(0)
}

impl DataGenerator {
    pub(super) fn check_learns(&self) -> Result<()> {
        let error = || Error::input("this core is built with learning = false, so it cannot learn");
        self.learning.then_some(()).ok_or_else(|| error().with_help("set learning = true"))
    }

    pub(super) fn check_example(&self, x: &[u32], y: &[u32]) -> Result<()> {
        self.check_learns()?;
        self.check_point("input", x, self.input_dim)?;
        self.check_point("output", y, self.output_dim)
    }

    fn check_point(&self, what: &str, point: &[u32], components: usize) -> Result<()> {
        if point.len() != components {
            let given = point.len();
            let message =
                format!("the {what} has {given} components, but {what}_dim = {components}");
            return Err(Error::input(message));
        }
        let most = (1 << self.data_width) - 1;
        match point.iter().find(|&&value| value > most) {
            None => Ok(()),
            Some(value) => {
                Err(Error::input(format!("the {what} {value} is above the limit of {most}"))
                    .with_help("scale the data, or raise data_width"))
            }
        }
    }
}
