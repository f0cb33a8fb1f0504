use serde_json::json;

use super::{Driver, FnvHash};
use crate::Result;
use crate::data::keys::KeyList;
use crate::netlist::Bits;
use crate::run::{Input, Job, Runnable};

impl Runnable for FnvHash {
    const INPUTS: &'static [Input] = &[Input::required("keys", "FILE", "A key a line")];

    fn run(job: &mut Job) -> Result<()> {
        let core: FnvHash = job.core()?;
        let mut keys = KeyList::open(&job.path("keys")?)?;
        let outcome = job.simulate(&core, &["hash"], |vectors| {
            let mut driver = Driver::new(&core, vectors);
            keys.each(|key| {
                driver.send(key.as_bytes());
                Ok(())
            })
        })?;
        job.columns(["key", "hash"]);
        for (key, beat) in keys.again()?.zip(outcome.log.beats("hash")?) {
            job.result(&json!({"key": key?, "hash": hex(&beat?.get("value"))}))?;
        }
        Ok(())
    }
}

/// Every digit, after `0x`.
pub(crate) fn hex(hash: &Bits) -> String {
    format!("0x{:0>1$}", format!("{hash:x}"), hash.width() / 4)
}
