use serde_json::json;

use super::{Driver, Popcount};
use crate::Result;
use crate::run::{Input, Job, Runnable, words};

impl Runnable for Popcount {
    const INPUTS: &'static [Input] =
        &[Input::required("inputs", "FILE", "A word a line: decimal, 0x or 0b").table()];

    fn run(job: &mut Job) -> Result<()> {
        let core: Popcount = job.core()?;
        job.columns(["count"]);
        words::run(
            job,
            &core,
            1,
            |row| row.only_word(core.width),
            |vectors, bits| Driver::new(&core, vectors).send(bits),
            |beat| json!({"count": beat.number("count")}),
        )
    }
}
