//! The rules and the schedule's position, between configuration words and their file.

use std::path::Path;

use super::DataGenerator;
use super::registers::Register;
use super::stimulus::{Script, component};
use crate::Result;
use crate::data::state::{Reader, Writer};
use crate::params::rules::Keyed;

const SCHEDULE: [Register; 2] = [Register::Stage, Register::StageCount];

fn shape(p: &DataGenerator) -> [(&'static str, usize); 5] {
    [
        ("input_dim", p.input_dim),
        ("output_dim", p.output_dim),
        ("units", p.units),
        ("data_width", p.data_width),
        ("frac_bits", p.frac_bits),
    ]
}

/// Reads every word that [`save`] needs.
pub(super) fn read_out(script: &mut Script) {
    SCHEDULE.iter().for_each(|register| script.read(register.address()));
    (0..script.p.units).for_each(|unit| script.read_rule(unit));
}

/// Writes the file from the words that [`read_out`] asked for.
pub(super) fn save(
    p: &DataGenerator,
    path: &Path,
    mut word: impl FnMut() -> Result<u32>,
) -> Result<()> {
    let mut file = Writer::new(DataGenerator::NAME, &shape(p));
    file.line("schedule", [word()?, word()?]);
    for unit in 0..p.units {
        let rule = (0..p.components()).map(|_| word()).collect::<Result<Vec<_>>>()?;
        file.line(&format!("rule {unit}"), rule);
    }
    file.finish(path)
}

/// Writes a file's rules to the hardware. A stage past this core's last counts as the last.
pub(super) fn load(path: &Path, script: &mut Script) -> Result<()> {
    let p = script.p;
    let mut file = Reader::open(path, DataGenerator::NAME, &shape(p))?;
    let stage = file.line("schedule")?.number("the stage", 0..=15)?.min(p.stages as i64 - 1);
    let count = file.number("the example count", 0..=Register::StageCount.range(p).1 as i64)?;
    for (register, value) in SCHEDULE.iter().zip([stage, count]) {
        script.write(register.address(), value as u32);
    }
    for unit in 0..p.units {
        file.line(&format!("rule {unit}"))?;
        for k in 0..p.components() {
            let value = file.number(&format!("component {k}"), 0..=(1 << p.stored_bits()) - 1)?;
            script.write(component(unit, k), value as u32);
        }
    }
    file.finish()
}
