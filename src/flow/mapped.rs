//! A design as Yosys maps it, with the models of its cells, for simulation.

use std::fs;

use super::synth::{self, YOSYS};
use crate::bench::Subject;
use crate::error::IoContext;
use crate::netlist::ir::Op;
use crate::template::File;
use crate::{Error, Result, Target, progress};

/// Yosys has no working model of the ECP5's block RAM or multiplier.
const ECP5: &str = "synth_ecp5 -nobram -nodsp";

/// Yosys's command for a family whose netlists can be simulated.
pub(crate) fn command(target: Target) -> Result<&'static str> {
    match target {
        Target::Ice40 => synth::command(target),
        Target::Ecp5 => Ok(ECP5),
        _ => Err(Error::input(format!("mapped netlists are not simulated for {target}"))
            .with_help("add --target ice40 or --target ecp5")),
    }
}

/// The cells that `subject` might have had on `target`, and that are built otherwise.
pub(crate) fn stand_ins(subject: &Subject, target: Target) -> Vec<&'static str> {
    let modules = subject.module.hierarchy();
    let has = |wanted: fn(&Op) -> bool| {
        let mut nodes = modules.iter().flat_map(|module| module.live_nodes());
        target == Target::Ecp5 && nodes.any(|(_, node)| wanted(&node.op))
    };
    let ram = has(|op| matches!(op, Op::Read { .. })).then_some("DP16KD");
    ram.into_iter().chain(has(|op| matches!(op, Op::Mul { .. })).then_some("MULT18X18D")).collect()
}

/// What takes the place of [`Subject::rtl_files`].
pub(crate) fn files(subject: &Subject, target: Target) -> Result<Vec<File>> {
    let (name, mut sources) = (subject.name(), subject.rtl_files());
    let steps = format!(
        "{} -top {name}\nsplitnets\nopt_clean -purge\nrename -hide w:* i:* o:* %u %d c:*
write_verilog -noattr netlist.txt\nwrite_file cells.txt +/{target}/cells_sim.v\n",
        command(target)?
    );
    sources.push(synth::script(&sources, &steps));
    let text = synth::cached(&sources, &[&YOSYS.version()?], |folder| {
        let _spinner = progress::spinner(format!("{name}: synthesising"));
        YOSYS.run(folder, &["-q", "-s", "run.ys"])?;
        let read = |file: &str| fs::read_to_string(folder.join(file)).or_cannot("read in", folder);
        Ok([include_str!("../../verilator/mapped.vh"), &read("netlist.txt")?, &read("cells.txt")?]
            .concat())
    })?;
    let list = File { path: format!("{name}.f"), text: format!("{name}.v\n") };
    Ok(vec![File { path: format!("{name}.v"), text }, list])
}
