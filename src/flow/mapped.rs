//! A design as Yosys maps it, with the models of its cells, for simulation.

use std::fs;
use std::path::Path;

use super::yosys::{self, FLATTEN, YOSYS};
use crate::base::cleanup::Scratch;
use crate::base::error::IoContext;
use crate::base::progress;
use crate::base::template::File;
use crate::bench::Subject;
use crate::netlist::ir::Op;
use crate::{Result, Target};

const PREAMBLE: &str = include_str!("../../verilator/mapped.vh");

/// A family's hard cells of which Yosys has no working model.
struct Unmodelled {
    block_ram: Option<&'static str>,
    multiplier: Option<&'static str>,
}

impl Unmodelled {
    fn of(target: Target) -> Self {
        let (block_ram, multiplier) = match target {
            Target::Ecp5 => (Some("DP16KD"), Some("MULT18X18D")),
            Target::Xilinx => (Some("RAMB18E1"), None),
            Target::Gowin => (Some("DPX9"), Some("MULT18X18")),
            Target::Ice40 | Target::Generic => (None, None),
        };
        Self { block_ram, multiplier }
    }
}

/// Yosys's command that maps to cells which can be simulated.
fn command(subject: &Subject, target: Target, folder: &Path) -> Result<String> {
    let (mut command, lacks) =
        (yosys::safely(yosys::command(target)?, subject), Unmodelled::of(target));
    command.extend(lacks.block_ram.map(|_| " -nobram"));
    // Older releases infer no multiplier for Gowin, and have no option against it.
    let has_option =
        target != Target::Gowin || YOSYS.run(folder, &["-h", "synth_gowin"])?.contains("-nodsp");
    command.extend(lacks.multiplier.filter(|_| has_option).map(|_| " -nodsp"));
    Ok(command)
}

/// The cells that `subject` might have had on `target`, and that are built otherwise.
pub(crate) fn stand_ins(subject: &Subject, target: Target) -> Vec<&'static str> {
    let (modules, lacks) = (subject.module.hierarchy(), Unmodelled::of(target));
    let has = |wanted: fn(&Op) -> bool| {
        modules.iter().flat_map(|module| module.live_nodes()).any(|(_, node)| wanted(&node.op))
    };
    let ram = lacks.block_ram.filter(|_| has(|op| matches!(op, Op::Read { .. })));
    let multiplier = lacks.multiplier.filter(|_| has(|op| matches!(op, Op::Mul { .. })));
    ram.into_iter().chain(multiplier).collect()
}

/// What takes the place of [`Subject::rtl_files`].
pub(crate) fn files(subject: &Subject, target: Target) -> Result<Vec<File>> {
    let (name, mut sources) = (subject.name(), subject.rtl_files());
    // The carry cells become gates. Verilator 5.006 gives wrong sums on CARRY4's model, which feeds
    // its own output, and Icarus gives X or crashes on ALU's.
    let carries = match target {
        Target::Xilinx => "techmap -wb -map +/xilinx/cells_sim.v t:CARRY4",
        Target::Gowin => "techmap -wb -autoproc -map +/gowin/cells_sim.v t:ALU",
        _ => "",
    };
    let steps = format!(
        "{} -top {name}\n{FLATTEN}\n{carries}\nsplitnets\nopt_clean -purge\nrename -hide w:* i:* o:* %u %d c:*
write_verilog -noattr netlist.txt\n",
        command(subject, target, Scratch::new()?.path())?
    );
    sources.push(yosys::script(&sources, &steps));
    let text = yosys::cached(&sources, &[&YOSYS.version()?, PREAMBLE], |folder| {
        let _spinner = progress::spinner(format!("{name}: synthesising"));
        yosys::run_script(folder)?;
        let netlist =
            fs::read_to_string(folder.join("netlist.txt")).or_cannot("read in", folder)?;
        Ok([PREAMBLE, &netlist, &models(folder, target, "cells_sim.v")?].concat())
    })?;
    let list = File { path: format!("{name}.f"), text: format!("{name}.v\n") };
    Ok(vec![File { path: format!("{name}.v"), text }, list])
}

/// Yosys's `file` of cell models, with the files that it includes in their places.
fn models(folder: &Path, target: Target, file: &str) -> Result<String> {
    YOSYS.run(folder, &["-q", "-p", &format!("write_file models.txt +/{target}/{file}")])?;
    let text = fs::read_to_string(folder.join("models.txt")).or_cannot("read in", folder)?;
    let expanded = |line: &str| match line.trim().strip_prefix("`include ") {
        Some(included) => models(folder, target, included.trim_matches('"')),
        None => Ok(format!("{line}\n")),
    };
    // Verilog-2005 has no `$error` outside a process, where the ECP5's models have one.
    let lines = text.lines().filter(|line| !line.contains("$error(\"unsupported COMB mode"));
    lines.map(expanded).collect()
}
