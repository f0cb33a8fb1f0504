//! The configuration address map: the registers, and where the neurons and the readout lie.

use super::{Decay, SwapLearner};
use crate::blocks::config_port::{Address, WORD};
use crate::design::Interface;
use crate::design::interface::{self, Access};
use crate::netlist::{Code, codes, count_bits};

codes! {
    /// The tables of `cfg_addr`.
    pub enum Table: "table" {
        /// A row for each register of the unit.
        Registers = 0,
        /// A row for each neuron of a learner, or for each input of the readout.
        Weights = 1,
    }
}

/// The tables, as parts of an [`Address`].
pub(super) const REGISTERS: usize = Table::Registers as usize;
pub(super) const WEIGHTS: usize = Table::Weights as usize;

codes! {
    /// What to write to [`Register::Command`]. Each value is a bit of its own.
    pub enum Command: "command" {
        /// Draws new weights, and clears the counters.
        Init = 1,
        /// Drops the partial packet, and skips events again.
        Resync = 2,
    }
}

/// Where the swap count starts in the word after a neuron's weights. The threshold is below it.
pub(super) const SWAP_COUNT_BIT: usize = 16;

/// The readout's register: 0 for no label, or else one more than the class.
pub(super) const LABEL: usize = 0;
pub(super) const CLASS_WEIGHT_BITS: usize = 8;
pub(super) const CLASSES_PER_WORD: usize = WORD / CLASS_WEIGHT_BITS;

codes! {
    /// A learner's registers, by row.
    pub enum Register: "reg" {
        /// Takes a command, and reads 0.
        Command = 0,
        /// The distinct events that make a packet. A write of 0 is ignored.
        PacketSize = 1,
        /// The potential at which a fresh neuron learns.
        TlMin = 2,
        /// The most that a neuron's learning threshold rises to.
        TlMax = 3,
        /// The potential at which a neuron fires.
        TFire = 4,
        /// The swaps of a fresh neuron's first lesson.
        SwapInit = 5,
        /// What a lesson takes from the swap count.
        SwapDec = 6,
        /// The least swap count.
        SwapMin = 7,
        /// 1 for proportional decay, and 0 for constant.
        Proportional = 8,
        /// 1 while learning is on.
        LearnEn = 9,
        /// The population that the learner listens to.
        PopIn = 10,
        /// The population of its spikes.
        PopOut = 11,
        /// The events dropped after `init` or `resync`.
        SkipEvents = 12,
        /// The random generator's state. A write of 0 is ignored.
        Generator = 13,
        /// The next neuron to recycle.
        RecycleNext = 14,
        /// Counts packets.
        Packets = 15,
        /// Counts spikes.
        Spikes = 16,
        /// Counts lessons.
        LearningEvents = 17,
        /// Counts swaps.
        Swaps = 18,
    }
}

impl Register {
    pub(super) const COUNTERS: [Self; 4] =
        [Self::Packets, Self::Spikes, Self::LearningEvents, Self::Swaps];

    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied()
    }

    /// The bits that are stored.
    pub(super) fn bits(self, core: &SwapLearner) -> usize {
        match self {
            Self::Command => 0,
            Self::PacketSize | Self::SkipEvents => core.event_bits(),
            Self::TlMin | Self::TlMax | Self::TFire => core.weight_count_bits(),
            Self::SwapInit | Self::SwapDec | Self::SwapMin => core.weight_count_bits(),
            Self::Proportional | Self::LearnEn => 1,
            Self::PopIn | Self::PopOut => core.pop_bits,
            Self::RecycleNext if core.recycle => core.neuron_bits(),
            Self::RecycleNext => 0,
            Self::Generator | Self::Packets | Self::Spikes | Self::LearningEvents | Self::Swaps => {
                WORD
            }
        }
    }

    pub(super) fn reset_value(self, core: &SwapLearner) -> u32 {
        let value = match self {
            Self::PacketSize => core.packet_size,
            Self::TlMin => core.tl_min,
            Self::TlMax => core.tl_max,
            Self::TFire => core.t_fire,
            Self::SwapInit => core.swap_init,
            Self::SwapDec => core.swap_dec,
            Self::SwapMin => core.swap_min,
            Self::Proportional => (core.decay == Decay::Proportional).into(),
            Self::LearnEn => 1,
            Self::PopIn => core.pop_in,
            Self::PopOut => core.pop_out,
            Self::SkipEvents => core.skip_events,
            Self::Generator => return core.seed,
            _ => 0,
        };
        value as u32
    }

    pub(super) fn address(self, unit: usize) -> Address {
        Address { unit, table: REGISTERS, row: self as usize, word: 0 }
    }
}

/// Where the readout's label is.
pub(super) fn label_address(core: &SwapLearner) -> Address {
    Address { unit: core.learners().len(), table: REGISTERS, row: LABEL, word: 0 }
}

pub(super) fn interface(core: &SwapLearner) -> Interface {
    let (map, learners) = (core.address_map(), core.learners());
    let entry = |name: &str, at: Address, bits: usize, about: &str| {
        let unit = if core.is_system() { core.unit_name(at.unit) + "_" } else { String::new() };
        interface::Register::new(unit + name, map.join(at), bits, about)
    };
    let first_row = |unit, word| Address { unit, table: WEIGHTS, row: 0, word };
    let stride = map.join(Address { row: 1, ..Address::default() });
    let mut all = Vec::new();
    for (unit, own) in learners.iter().enumerate() {
        for register in Register::all() {
            let (bits, access) = match register {
                Register::Command => (Command::width(), Access::Write),
                _ if Register::COUNTERS.contains(&register) => (WORD, Access::Read),
                _ => (register.bits(own), Access::ReadWrite),
            };
            let entry = entry(&register.name(), register.address(unit), bits, &register.about());
            all.extend((bits > 0).then(|| entry.access(access)));
        }
        let about = "For each neuron, a bit for each event type.";
        let weights = entry("weights", first_row(unit, 0), own.event_types, about);
        let about = format!(
            "For each neuron, its learning threshold; and from bit {SWAP_COUNT_BIT}, its swap count."
        );
        let bits = SWAP_COUNT_BIT + own.weight_count_bits();
        let counts = entry("counts", first_row(unit, own.rows()), bits, &about);
        all.extend([weights, counts].map(|entry| entry.table(core.neurons, stride)));
    }
    if core.classes > 0 {
        let about = "The class to learn plus 1, or 0 for none.";
        all.push(entry("label", label_address(core), count_bits(core.classes), about));
        let about = "For each input, a signed byte for each class, the first lowest.";
        let weights =
            entry("weights", first_row(learners.len(), 0), core.classes * CLASS_WEIGHT_BITS, about);
        all.push(weights.table(core.readout_inputs(), stride));
    }
    Interface::default()
        .codes::<Table>("the table in cfg_addr")
        .codes::<Command>("the command register")
        .registers(all)
}
