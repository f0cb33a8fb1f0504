use serde_json::json;

use super::model::id_key;
use super::{BloomIndex, Driver};
use crate::Result;
use crate::blocks::bloom::{Indexer, KeyInput};
use crate::cores::fnv_hash::data::hex;
use crate::data::keys::KeyList;
use crate::data::table;
use crate::run::{Input, Job, Runnable};

impl Runnable for BloomIndex {
    const INPUTS: &'static [Input] = &[Input::required("keys", "FILE", "A key a line")];

    fn run(job: &mut Job) -> Result<()> {
        let core: BloomIndex = job.core()?;
        let mut keys = KeyList::open(&job.path("keys")?)?;
        let outcome = job.simulate(&core, &["result"], |vectors| {
            let mut driver = Driver::new(&core, vectors);
            keys.each(|line| {
                driver.send(&key(core.indexer(), line)?);
                Ok(())
            })
        })?;
        let fields: Vec<String> = (0..core.num_hashes).map(|i| format!("index{i}")).collect();
        job.columns(["key", "id"].into_iter().chain(fields.iter().map(String::as_str)));
        for (key, beat) in keys.again()?.zip(outcome.log.beats("result")?) {
            let beat = beat?;
            let indices: Vec<u64> = fields.iter().map(|field| beat.number(field)).collect();
            job.result(&json!({"key": key?, "id": hex(&beat.get("id")), "indices": indices}))?;
        }
        Ok(())
    }
}

/// A line of a key list as a key: its UTF-8 bytes, or the number that is its ID.
pub(crate) fn key(indexer: Indexer, line: &str) -> Result<Vec<u8>> {
    if indexer.input == KeyInput::Bytes {
        return Ok(line.into());
    }
    let help = "with key_input = \"id\", a key is a decimal or 0x number of hash_bits bits";
    let id = table::word(line, indexer.hasher.bits);
    id.map(|id| id_key(&id)).map_err(|error| error.with_help(help))
}
