//! The command codes and the configuration address map.

use super::{DataGenerator, Metric};
use crate::blocks::config_port::Address;
use crate::design::{Interface, interface};
use crate::netlist::{codes, count_bits};

codes! {
    /// The values of `cmd_op`.
    pub enum Op: "op" {
        /// Answers the input `cmd_x`.
        Infer = 0,
        /// Learns from a scored example.
        Learn = 1,
        /// Draws the rules from the seed, and restarts the schedule.
        Init = 2,
    }
}

codes! {
    /// The tables of `cfg_addr`.
    pub enum Table: "table" {
        /// A row for each rule, and a word for each component.
        Rules = 0,
        /// A row for each register that exists once.
        Settings = 1,
        /// A row for each stage of the schedule.
        Schedule = 2,
        /// A row for each component's scale.
        Scales = 3,
    }
}

/// With `update = "multiply"`, rates and scores have this many fraction bits.
pub(super) const GAIN_FRACTION: usize = 8;
const STAGE_LENGTH_BITS: usize = 24;

/// A run-time register. Some exist once for each stage or component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Register {
    /// The reach of a rule, as a power of two.
    WidthLog2,
    /// How fast repulsion fades with distance.
    RepelShift,
    /// The examples in each stage.
    StageLength,
    /// The present stage.
    Stage,
    /// The examples of the present stage so far.
    StageCount,
    /// A stage's radius.
    Radius(usize),
    /// A stage's attraction rate.
    Alpha(usize),
    /// A stage's repulsion rate.
    Beta(usize),
    /// A component's scale.
    Scale(usize),
}

/// Where component `word` of rule `row` is.
pub(super) fn rule_address(row: usize, word: usize) -> Address {
    Address { unit: 0, table: Table::Rules as usize, row, word }
}

pub(super) fn interface(core: &DataGenerator) -> Interface {
    let map = core.address_map();
    let component = |k: usize| {
        let (part, number) = if k < core.input_dim { ("x", k) } else { ("y", k - core.input_dim) };
        let about = format!("Each rule's {part}{number}, with {} fraction bits.", core.frac_bits);
        let [first, stride] = [rule_address(0, k), rule_address(1, 0)].map(|at| map.join(at));
        interface::Register::new(format!("rule_{part}{number}"), first, core.stored_bits(), about)
            .table(core.units, stride)
    };
    let setting = |register: Register| {
        let ((least, most), address) = (register.range(core), map.join(register.address()));
        let about = format!("{}: {least} to {most}.", register.about());
        interface::Register::new(register.name(), address, register.width(core), about)
    };
    let mut settings: Vec<_> = Register::all(core).into_iter().map(setting).collect();
    settings.sort_by_key(|register| register.address);
    Interface::default()
        .codes::<Op>("cmd_op")
        .codes::<Table>("the table in cfg_addr")
        .registers((0..core.components()).map(component).chain(settings))
}

/// Entry `index` of a list whose last entry repeats.
fn entry(list: &[usize], index: usize) -> usize {
    list.get(index).or(list.last()).copied().unwrap_or(0)
}

impl Register {
    pub(super) fn all(core: &DataGenerator) -> Vec<Self> {
        let mut all = vec![Self::WidthLog2];
        if core.learning {
            all.extend([Self::RepelShift, Self::StageLength, Self::Stage, Self::StageCount]);
            all.extend(
                (0..core.stages).flat_map(|s| [Self::Radius(s), Self::Alpha(s), Self::Beta(s)]),
            );
        }
        if core.metric == Metric::MahalanobisDiag {
            all.extend((0..core.components()).map(Self::Scale));
        }
        all
    }

    pub(super) fn name(self) -> String {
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

    fn about(self) -> &'static str {
        match self {
            Self::WidthLog2 => "A rule answers inputs nearer than 2 to this power",
            Self::RepelShift => "Repulsion halves with every 2 to this power of distance",
            Self::StageLength => "The examples in each stage",
            Self::Stage => "The present stage",
            Self::StageCount => "The examples of the present stage so far",
            Self::Radius(_) => "The hops from the winner within which rules learn in this stage",
            Self::Alpha(_) => "The attraction rate of this stage",
            Self::Beta(_) => "The repulsion rate of this stage",
            Self::Scale(_) => "The right shift of this component's squared difference",
        }
    }

    pub(super) fn address(self) -> Address {
        let (table, row, word) = match self {
            Self::WidthLog2 => (Table::Settings, 0, 0),
            Self::RepelShift => (Table::Settings, 1, 0),
            Self::StageLength => (Table::Settings, 2, 0),
            Self::Stage => (Table::Settings, 3, 0),
            Self::StageCount => (Table::Settings, 4, 0),
            Self::Radius(stage) => (Table::Schedule, stage, 0),
            Self::Alpha(stage) => (Table::Schedule, stage, 1),
            Self::Beta(stage) => (Table::Schedule, stage, 2),
            Self::Scale(component) => (Table::Scales, component, 0),
        };
        Address { unit: 0, table: table as usize, row, word }
    }

    /// The least and greatest value. A write of any other is ignored.
    pub(super) fn range(self, core: &DataGenerator) -> (usize, usize) {
        match self {
            Self::WidthLog2 => (core.level_bits(), core.distance_bits()),
            Self::RepelShift => (0, core.distance_bits()),
            Self::StageLength => (1, (1 << STAGE_LENGTH_BITS) - 1),
            Self::StageCount => (0, (1 << STAGE_LENGTH_BITS) - 1),
            Self::Stage => (0, core.stages - 1),
            Self::Radius(_) => (0, core.units - 1),
            Self::Alpha(_) | Self::Beta(_) if core.multiplies() => (0, 1 << GAIN_FRACTION),
            Self::Alpha(_) | Self::Beta(_) => (0, 15),
            Self::Scale(_) => (0, 2 * core.data_width),
        }
    }

    pub(super) fn width(self, core: &DataGenerator) -> usize {
        count_bits(self.range(core).1)
    }

    pub(super) fn reset_value(self, core: &DataGenerator) -> usize {
        let value = match self {
            Self::WidthLog2 => core.width_log2,
            Self::RepelShift => core.repel_shift,
            Self::StageLength => core.stage_length,
            Self::Stage | Self::StageCount => 0,
            Self::Radius(stage) => entry(&core.radius, stage),
            Self::Alpha(stage) if core.multiplies() => entry(&core.alpha, stage),
            Self::Beta(stage) if core.multiplies() => entry(&core.beta, stage),
            Self::Alpha(stage) => entry(&core.alpha_shift, stage),
            Self::Beta(stage) => entry(&core.beta_shift, stage),
            Self::Scale(component) => entry(&core.scales, component),
        };
        value.min(self.range(core).1)
    }
}
