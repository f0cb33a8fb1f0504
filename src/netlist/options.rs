//! Choices that hold for a whole design while its netlist is built.

use crate::base::choice::choice;

choice! {
    /// The FPGA family that structures are chosen for. The Verilog stays portable.
    pub enum Target {
        /// No family in particular.
        Generic = "generic",
        /// Lattice iCE40.
        Ice40 = "ice40",
        /// Lattice ECP5.
        Ecp5 = "ecp5",
        /// AMD (Xilinx) 7 series.
        Xilinx = "xilinx",
        /// Gowin.
        Gowin = "gowin",
    }
}

impl Target {
    /// Inputs of the family's look-up table.
    pub fn lut_inputs(self) -> usize {
        if self == Self::Xilinx { 6 } else { 4 }
    }
}

choice! {
    /// What a core favours where it has a choice of structure.
    pub enum Optimize {
        /// The fastest clock.
        Speed = "speed",
        /// The least logic.
        Area = "area",
    }
}

choice! {
    /// How the top module's streams appear as ports.
    pub enum StreamPorts {
        /// `<stream>_valid`, `<stream>_ready` and a port for each field.
        Plain = "plain",
        /// AXI4-Stream: `s_axis_<stream>_t*` and `m_axis_<stream>_t*`.
        Axis = "axis",
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub target: Target,
    pub optimize: Optimize,
    pub stream_ports: StreamPorts,
    /// The module is a core that goes behind a bus.
    pub has_host: bool,
}
