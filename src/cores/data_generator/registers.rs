//! The configuration address map, the command codes and the derived widths.

use super::{DataGenerator, Metric, Update};
use crate::blocks::config_port::{Address, AddressMap};
use crate::netlist::{clog2, count_bits, index_bits};

/// Values of `cmd_op`.
pub(super) const INFER: usize = 0;
pub(super) const LEARN: usize = 1;
pub(super) const INIT: usize = 2;

/// The table with a row for each unit and a word for each component.
pub(super) const RULES: usize = 0;
const SETTINGS: usize = 1;
const SCHEDULE: usize = 2;
const SCALES: usize = 3;

/// With `update = "multiply"`, rates and scores have this many fraction bits.
pub(super) const GAIN_FRACTION: usize = 8;
const STAGE_LENGTH_BITS: usize = 24;

/// A run-time register. Some exist once for each stage or component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Register {
    WidthLog2,
    RepelShift,
    StageLength,
    Stage,
    StageCount,
    Radius(usize),
    Alpha(usize),
    Beta(usize),
    Scale(usize),
}

/// Entry `index` of a list whose last entry repeats.
fn entry(list: &[usize], index: usize) -> usize {
    list.get(index).or(list.last()).copied().unwrap_or(0)
}

impl Register {
    pub fn all(p: &DataGenerator) -> Vec<Self> {
        let mut all = vec![Self::WidthLog2];
        if p.learning {
            all.extend([Self::RepelShift, Self::StageLength, Self::Stage, Self::StageCount]);
            all.extend(
                (0..p.stages).flat_map(|s| [Self::Radius(s), Self::Alpha(s), Self::Beta(s)]),
            );
        }
        if p.metric == Metric::MahalanobisDiag {
            all.extend((0..p.components()).map(Self::Scale));
        }
        all
    }

    pub fn name(self) -> String {
        match self {
            Self::WidthLog2 => "width_log2".into(),
            Self::RepelShift => "repel_shift".into(),
            Self::StageLength => "stage_length".into(),
            Self::Stage => "stage".into(),
            Self::StageCount => "stage_count".into(),
            Self::Radius(stage) => format!("radius{stage}"),
            Self::Alpha(stage) => format!("alpha{stage}"),
            Self::Beta(stage) => format!("beta{stage}"),
            Self::Scale(component) => format!("scale{component}"),
        }
    }

    pub fn address(self) -> Address {
        let (table, row, word) = match self {
            Self::WidthLog2 => (SETTINGS, 0, 0),
            Self::RepelShift => (SETTINGS, 1, 0),
            Self::StageLength => (SETTINGS, 2, 0),
            Self::Stage => (SETTINGS, 3, 0),
            Self::StageCount => (SETTINGS, 4, 0),
            Self::Radius(stage) => (SCHEDULE, stage, 0),
            Self::Alpha(stage) => (SCHEDULE, stage, 1),
            Self::Beta(stage) => (SCHEDULE, stage, 2),
            Self::Scale(component) => (SCALES, component, 0),
        };
        Address { unit: 0, table, row, word }
    }

    /// The least and greatest value. A write of any other is ignored.
    pub fn range(self, p: &DataGenerator) -> (usize, usize) {
        match self {
            Self::WidthLog2 => (p.level_bits(), p.distance_bits()),
            Self::RepelShift => (0, p.distance_bits()),
            Self::StageLength => (1, (1 << STAGE_LENGTH_BITS) - 1),
            Self::StageCount => (0, (1 << STAGE_LENGTH_BITS) - 1),
            Self::Stage => (0, p.stages - 1),
            Self::Radius(_) => (0, p.units - 1),
            Self::Alpha(_) | Self::Beta(_) if p.multiplies() => (0, 1 << GAIN_FRACTION),
            Self::Alpha(_) | Self::Beta(_) => (0, 15),
            Self::Scale(_) => (0, 2 * p.data_width),
        }
    }

    pub fn width(self, p: &DataGenerator) -> usize {
        count_bits(self.range(p).1)
    }

    pub fn reset_value(self, p: &DataGenerator) -> usize {
        let value = match self {
            Self::WidthLog2 => p.width_log2,
            Self::RepelShift => p.repel_shift,
            Self::StageLength => p.stage_length,
            Self::Stage | Self::StageCount => 0,
            Self::Radius(stage) => entry(&p.radius, stage),
            Self::Alpha(stage) if p.multiplies() => entry(&p.alpha, stage),
            Self::Beta(stage) if p.multiplies() => entry(&p.beta, stage),
            Self::Alpha(stage) => entry(&p.alpha_shift, stage),
            Self::Beta(stage) => entry(&p.beta_shift, stage),
            Self::Scale(component) => entry(&p.scales, component),
        };
        value.min(self.range(p).1)
    }
}

/// Derived sizes.
impl DataGenerator {
    pub(super) fn multiplies(&self) -> bool {
        self.update == Update::Multiply
    }

    pub(super) fn components(&self) -> usize {
        self.input_dim + self.output_dim
    }

    pub(super) fn stored_bits(&self) -> usize {
        self.data_width + self.frac_bits
    }

    /// The greatest value that learning leaves in a component.
    pub(super) fn stored_max(&self) -> u32 {
        ((1 << self.data_width) - 1) << self.frac_bits
    }

    pub(super) fn distance_bits(&self) -> usize {
        match self.metric {
            Metric::Manhattan => self.data_width + clog2(self.components()),
            Metric::Chebyshev => self.data_width,
            Metric::MahalanobisDiag => 2 * self.data_width + clog2(self.components()),
        }
    }

    /// The width of a similarity level.
    pub(super) fn level_bits(&self) -> usize {
        clog2(self.precision)
    }

    pub(super) fn unit_bits(&self) -> usize {
        index_bits(self.units)
    }

    /// Unit `pass * lanes + lane` is handled by `lane` in `pass`.
    pub(super) fn passes(&self) -> usize {
        self.units / self.lanes
    }

    /// With one pass, the clocks from an `INFER` to its response.
    pub(super) fn infer_clocks(&self, active: usize) -> usize {
        self.input_dim + active.max(clog2(self.lanes)) + self.data_width + 6
    }

    /// With one pass, the clocks from a `LEARN` to its response, unless the score is 0.
    pub(super) fn learn_clocks(&self) -> usize {
        2 * self.components() + clog2(self.lanes) + 6
    }

    /// The name and width of the command's field for the size of a score.
    pub(super) fn score_field(&self) -> (&'static str, usize) {
        if self.multiplies() { ("eval_gain", GAIN_FRACTION + 1) } else { ("eval_shift", 4) }
    }

    pub(super) fn address_map(&self) -> AddressMap {
        let row = self.units.max(self.stages).max(self.components()).max(5);
        AddressMap(Address { unit: 1, table: 4, row, word: self.components().max(3) })
    }
}
