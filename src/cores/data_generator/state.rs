//! The rules and the schedule's position, between configuration words and their file.

use std::path::Path;

use super::registers::{Register, rule_address};
use super::scaling::{Range, Scaling};
use super::{DataGenerator, Driver};
use crate::Result;
use crate::data::state::{Reader, Writer};
use crate::params::rules::Keyed;

const SCHEDULE: [Register; 2] = [Register::Stage, Register::StageCount];

fn shape(core: &DataGenerator) -> [(&'static str, usize); 5] {
    [
        ("input_dim", core.input_dim),
        ("output_dim", core.output_dim),
        ("units", core.units),
        ("data_width", core.data_width),
        ("frac_bits", core.frac_bits),
    ]
}

/// Reads every word that [`save`] needs.
pub(super) fn read_out(driver: &mut Driver) {
    SCHEDULE.iter().for_each(|register| _ = driver.read_word(register.address()));
    (0..driver.core.units).for_each(|unit| _ = driver.read_components(unit));
}

/// Writes the file from the words that [`read_out`] asked for.
pub(super) fn save(
    core: &DataGenerator,
    scaling: Option<&Scaling>,
    path: &Path,
    mut word: impl FnMut() -> Result<u32>,
) -> Result<()> {
    let mut file = Writer::new(DataGenerator::NAME, &shape(core));
    if let Some(Scaling { width_log2, ranges }) = scaling {
        file.line("width_log2", [width_log2]);
        for (k, range) in ranges.iter().enumerate() {
            file.line(&format!("range {k}"), [range.low, range.high, range.exponent.into()]);
        }
    }
    file.line("schedule", [word()?, word()?]);
    for unit in 0..core.units {
        let rule = (0..core.components()).map(|_| word()).collect::<Result<Vec<_>>>()?;
        file.line(&format!("rule {unit}"), rule);
    }
    file.finish(path)
}

/// Writes a file's rules to the hardware. A stage past this core's last counts as the last.
pub(super) fn load(path: &Path, driver: &mut Driver) -> Result<()> {
    let core = driver.core;
    let mut file = Reader::open(path, DataGenerator::NAME, &shape(core))?;
    read_scaling(&mut file, core.components())?;
    let stage = file.line("schedule")?.number("the stage", 0..=15)?.min(core.stages as i64 - 1);
    let count = file.number("the example count", 0..=Register::StageCount.range(core).1 as i64)?;
    for (register, value) in SCHEDULE.iter().zip([stage, count]) {
        driver.write_word(register.address(), value as u32);
    }
    for unit in 0..core.units {
        file.line(&format!("rule {unit}"))?;
        for k in 0..core.components() {
            let value =
                file.number(&format!("component {k}"), 0..=(1 << core.stored_bits()) - 1)?;
            driver.write_word(rule_address(unit, k), value as u32);
        }
    }
    file.finish()
}

/// The `input_dim` of a file that a run with `--scale` saved, and its scaling.
pub(super) fn scaling(core: &DataGenerator, path: &Path) -> Result<(usize, Scaling)> {
    let (mut file, mut sizes) = (Reader::open(path, DataGenerator::NAME, &[])?, Vec::new());
    for (key, _) in shape(core) {
        sizes.push(file.line(key)?.number("the value", 0..=1024)? as usize);
    }
    let scaling = read_scaling(&mut file, sizes[0] + sizes[1])?.ok_or_else(|| {
        let error =
            file.fault("the file has no ranges, because it was saved without --scale".into());
        error.with_help("leave out --scale, or train again with it")
    })?;
    Ok((sizes[0], scaling))
}

fn read_scaling(file: &mut Reader, components: usize) -> Result<Option<Scaling>> {
    if !file.comes("width_log2")? {
        return Ok(None);
    }
    let width_log2 = file.line("width_log2")?.number("the value", 1..=37)? as usize;
    let most = i64::from(Range::MOST_EXPONENT);
    let range = |k| {
        let low = file.line(&format!("range {k}"))?.number("the start", i64::MIN..=i64::MAX)?;
        let high = file.number("the end", low..=i64::MAX)?;
        Ok(Range { low, high, exponent: file.number("the exponent", -most..=most)? as i32 })
    };
    Ok(Some(Scaling { width_log2, ranges: (0..components).map(range).collect::<Result<_>>()? }))
}
