//! `coreloom run multiplier`.

use serde_json::{Value as Json, json};

use super::{Driver, Multiplier};
use crate::data::table::{Columns, Row};
use crate::netlist::Bits;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

const MOST_OPERATIONS: usize = 1 << 22;

impl Runnable for Multiplier {
    const INPUTS: &'static [Input] = &[Input::required(
        "inputs",
        "FILE",
        "A line for each operation: the mode, the elements of x, those of y",
    )
    .table()];

    fn run(job: &mut Job) -> Result<()> {
        let core: Multiplier = job.core()?;
        let inputs = job.table("inputs")?.whole().columns(Columns::Ragged);
        let mut layouts = Vec::new();
        let outcome = job.simulate(&core, &["out"], |vectors| {
            let mut driver = Driver::new(&core, vectors);
            inputs.each(|row| {
                let (mode, independent, x, y) = parse(&core, row)?;
                if layouts.len() == MOST_OPERATIONS {
                    let cause = format!("the file has more than {MOST_OPERATIONS} operations");
                    return Err(Error::input(cause).with_help("split it"));
                }
                driver.send(mode, independent, x, y);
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
}

/// The mode, whether it is independent, `x` and `y`.
fn parse(core: &Multiplier, row: &Row) -> Result<(usize, bool, Bits, Bits)> {
    let limit = format_args!("levels = {}", core.levels);
    let mode = row.whole(0, "mode", 0..=core.levels as i64, limit)? as usize;
    let (given, side) = (row.len() - 1, 1 << mode);
    let independent = core.independent && given == 2 * side * side;
    if !independent && given != side + side * side {
        let error = Error::input(format!("the line has {given} elements after its mode"));
        return Err(
            error.with_help(format!("mode {mode} takes {side} of x, then {} of y", side * side))
        );
    }
    let elements = (1..row.len()).map(|column| row.bits(column, core.width >> mode, core.signed));
    let mut x = elements.collect::<Result<Vec<Bits>>>()?;
    let y = x.split_off(given - side * side);
    Ok((mode, independent, Bits::concat(x), Bits::concat(y)))
}
