//! The sizes and clock counts that follow from the keys.

use super::registers::{GAIN_FRACTION, Table};
use super::{DataGenerator, Metric, Update};
use crate::blocks::config_port::{Address, AddressMap};
use crate::netlist::{Code, clog2, index_bits};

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
        AddressMap(Address {
            unit: 1,
            table: Table::ALL.len(),
            row,
            word: self.components().max(3),
        })
    }
}
