use serde_json::json;

use super::{Driver, MaxTree};
use crate::data::table::Row;
use crate::netlist::Bits;
use crate::run::{Input, Job, Runnable, words};
use crate::{Error, Result};

impl Runnable for MaxTree {
    const INPUTS: &'static [Input] =
        &[Input::required("inputs", "FILE", "A row of values a line, element 0 first").table()];

    fn run(job: &mut Job) -> Result<()> {
        let core: MaxTree = job.core()?;
        job.columns(["best"].into_iter().chain(core.index.then_some("index")));
        let parse = |row: &Row| {
            let values = (0..row.len())
                .map(|column| row.bits(column, core.width, core.signed))
                .collect::<Result<Vec<_>>>()?;
            if values.len() != core.inputs {
                let error = Error::input(format!(
                    "the row has {} values, and inputs = {}",
                    values.len(),
                    core.inputs
                ));
                return Err(
                    error.with_help(format!("mend the row, or use --set inputs={}", values.len()))
                );
            }
            Ok(Bits::concat(values))
        };
        words::run(
            job,
            &core,
            core.inputs,
            parse,
            |vectors, word| Driver::new(&core, vectors).send_word(word),
            |beat| {
                let mut result = json!({"best": core.number( &beat.get("best"))});
                if core.index {
                    result["index"] = beat.number("index").into();
                }
                result
            },
        )
    }
}
