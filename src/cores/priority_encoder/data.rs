use serde_json::json;

use super::{Driver, PriorityEncoder};
use crate::Result;
use crate::run::{Input, Job, Runnable, words};

impl Runnable for PriorityEncoder {
    const INPUTS: &'static [Input] =
        &[Input::required("inputs", "FILE", "A word a line: decimal, 0x or 0b").table()];

    fn run(job: &mut Job) -> Result<()> {
        let core: PriorityEncoder = job.core()?;
        job.columns(
            ["word", "found", "index"]
                .into_iter()
                .chain(core.leading_zeros.then_some("leading_zeros")),
        );
        let mut word = 0;
        words::run(
            job,
            &core,
            1,
            |row| row.only_word(core.width),
            |vectors, request| Driver::new(&core, vectors).send(request),
            |beat| {
                let mut result = json!({"word": word, "found": beat.number("found") == 1, "index": beat.number("index")});
                if core.leading_zeros {
                    result["leading_zeros"] = beat.number("leading_zeros").into();
                }
                word += if core.scan { beat.number("last") } else { 1 };
                result
            },
        )
    }
}
