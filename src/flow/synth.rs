//! A design's cost, from Yosys.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::area::{self, Cells, count};
use super::route;
use super::yosys::{YOSYS, cached, command, netlist_steps, report, run_script, safely, script};
use crate::base::progress;
use crate::{Design, Result, Target};

/// What a design takes on an FPGA family, by [`Design::synthesize`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// The places for logic that the chip pays. On iCE40 these are logic cells after packing, which
    /// takes nextpnr, and `None` without it. Elsewhere they are LUT sites: those of logic, of carry
    /// cells and of LUT RAM.
    pub area: Option<u64>,
    /// Look-up tables that hold logic.
    pub luts: u64,
    /// Cells of carry chains.
    pub carries: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// Block RAMs.
    pub block_rams: u64,
    /// Small RAMs that are made of look-up tables.
    pub lut_rams: u64,
    /// Hard multipliers.
    pub multipliers: u64,
    /// Every cell, by the family's name for it.
    pub cells: BTreeMap<String, u64>,
    /// The version of Yosys.
    pub yosys: String,
}

impl Cost {
    fn new(cells: Cells, area: Option<u64>, yosys: String) -> Self {
        let count = |starts: &[&str]| count(&cells, starts);
        Self {
            area,
            luts: count(&["SB_LUT", "LUT"]),
            carries: count(&["SB_CARRY", "CCU2", "CARRY", "ALU"]),
            flip_flops: count(&["SB_DFF", "TRELLIS_FF", "FD", "DFF"]),
            block_rams: count(&[
                "SB_RAM", "SB_SPRAM", "DP16KD", "PDPW16KD", "RAMB", "DP", "SDP", "SP",
            ]),
            lut_rams: count(&["TRELLIS_DPR", "RAM16", "RAM32", "RAM64", "RAM128", "RAM256", "SRL"]),
            multipliers: count(&["SB_MAC", "MULT", "DSP"]),
            cells,
            yosys,
        }
    }
}

impl Design {
    /// Maps the Verilog to a family's cells with Yosys. Results are cached by content.
    ///
    /// # Errors
    /// Of kind `Tool` if Yosys is missing or fails, and `Input` for [`Target::Generic`].
    pub fn synthesize(&self, target: Target) -> Result<Cost> {
        self.synthesize_with(target, command(target)?)
    }

    pub(crate) fn synthesize_with(&self, target: Target, command: &str) -> Result<Cost> {
        #[derive(Deserialize)]
        struct Stat {
            design: Totals,
        }
        #[derive(Deserialize)]
        struct Totals {
            num_cells_by_type: BTreeMap<String, u64>,
        }
        let (name, subject, version) = (&self.name, self.subject()?, YOSYS.version()?);
        let packer = if target == Target::Ice40 { route::packer_version() } else { None };
        let (mut files, command) = (subject.rtl_files(), safely(command, &subject));
        let steps = netlist_steps(&command, name) + "tee -q -o stat.json stat -json -top " + name;
        files.push(script(&files, &steps));
        cached(&files, &[&version, packer.as_deref().unwrap_or_default()], |folder| {
            let _spinner = progress::spinner(format!("{name}: synthesising"));
            run_script(folder)?;
            let cells = report::<Stat>(&folder.join("stat.json"))?.design.num_cells_by_type;
            let area = match packer {
                Some(_) => Some(route::packed_cells(folder, &cells)?),
                None => area::of(&cells, target),
            };
            Ok(Cost::new(cells, area, version.clone()))
        })
    }
}
