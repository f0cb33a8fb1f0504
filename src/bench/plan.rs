//! How to simulate, and what a simulator counts.

use std::path::PathBuf;

use crate::base::choice::choice;
use crate::base::template::File;
use crate::netlist::ir::Channel;

choice! {
    /// What plays the vectors.
    pub enum Simulator {
        /// Verilator if it is installed, else the interpreter.
        Auto = "auto",
        /// Verilator, on the emitted Verilog, from random register contents.
        Verilator = "verilator",
        /// Icarus Verilog, on the emitted Verilog, with X.
        Icarus = "icarus",
        /// Coreloom's interpreter, on the netlist. It needs no tools.
        Builtin = "builtin",
    }
}

/// How to simulate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub simulator: Simulator,
    pub seed: u32,
    /// Leaves out the passes with stalls.
    pub steady: bool,
    /// Spends longer on the build, for a quicker simulation.
    pub is_long: bool,
    /// The channels to log, if not all.
    pub logged: Option<Vec<String>>,
    pub waves: Option<PathBuf>,
    /// What Verilator or Icarus runs in place of the design's own Verilog.
    pub rtl: Option<Vec<File>>,
}

impl Plan {
    pub(super) fn logs(&self, channel: &Channel) -> bool {
        self.logged.as_ref().is_none_or(|names| names.contains(&channel.name))
    }
}

pub(super) struct Tally {
    pub beats: u64,
    pub cycles: u64,
}
