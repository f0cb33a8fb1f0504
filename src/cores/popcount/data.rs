use serde_json::json;

use super::{Popcount, stimulus};
use crate::Result;
use crate::cores::datapath;
use crate::cores::job::Job;

pub(super) fn run(job: &mut Job) -> Result<()> {
    let core: Popcount = job.core()?;
    job.columns(["count"]);
    datapath::run(
        job,
        &core,
        1,
        |row| row.only_word(core.width),
        |vectors, bits| stimulus::word(&core, vectors, bits),
        |beat| json!({"count": beat.number("count")}),
    )
}
