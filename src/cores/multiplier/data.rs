//! `coreloom run multiplier`.

use serde_json::{Value as Json, json};

use super::{Multiplier, stimulus};
use crate::cores::job::Job;
use crate::data::integers::{self, number};
use crate::netlist::Bits;
use crate::{Error, Result};

const MOST_OPERATIONS: usize = 1 << 22;

pub(super) fn run(job: &mut Job) -> Result<()> {
    let core: Multiplier = job.core()?;
    let path = job.path("inputs")?;
    let mut layouts = Vec::new();
    let outcome = job.simulate(&core, &["out"], |vectors| {
        integers::each(&path, |words| {
            let (mode, independent, x, y) = parse(&core, words)?;
            if layouts.len() == MOST_OPERATIONS {
                let cause = format!("the file has more than {MOST_OPERATIONS} operations");
                return Err(Error::input(cause).with_help("split it"));
            }
            stimulus::operate(&core, vectors, mode, independent, &x, &y);
            layouts.push(core.fields(mode, independent));
            Ok(())
        })
    })?;
    for (beat, (count, bits)) in outcome.log.beats("out")?.zip(layouts) {
        let result = beat?.get("result");
        let value = |i: usize| {
            let value = core.value(&result.slice(i * bits, bits));
            i64::try_from(&value).map_or_else(|_| Json::from(value.to_string()), Json::from)
        };
        job.result(&json!({ "values": (0..count).map(value).collect::<Json>() }))?;
    }
    Ok(())
}

/// The mode, whether it is independent, `x` and `y`.
fn parse(core: &Multiplier, words: &[&str]) -> Result<(usize, bool, Bits, Bits)> {
    let mode =
        words[0].parse().ok().filter(|&mode: &usize| mode <= core.levels).ok_or_else(|| {
            let shown: String = words[0].chars().take(40).flat_map(char::escape_debug).collect();
            let help =
                format!("start each line with a mode from 0 to {}, or a title with #", core.levels);
            Error::input(format!("`{shown}` is not a mode")).with_help(help)
        })?;
    let (given, side) = (words.len() - 1, 1 << mode);
    let independent = core.independent && given == 2 * side * side;
    if !independent && given != side + side * side {
        let error = Error::input(format!("the line has {given} elements after its mode"));
        return Err(
            error.with_help(format!("mode {mode} takes {side} of x, then {} of y", side * side))
        );
    }
    let elements = words[1..].iter().map(|word| number(word, core.width >> mode, core.signed));
    let mut x = elements.collect::<Result<Vec<Bits>>>()?;
    let y = x.split_off(given - side * side);
    Ok((mode, independent, Bits::concat(x), Bits::concat(y)))
}
