use serde_json::json;

use super::{BloomFilter, Command, Driver, Op};
use crate::Result;
use crate::base::store;
use crate::cores::bloom_index::data::key;
use crate::data::keys::KeyList;
use crate::run::{Input, Job, Runnable};

const IMAGE: store::Kind =
    store::Kind::new("an image of a Bloom filter", "// coreloom bloom_filter image 1");

impl Runnable for BloomFilter {
    const INPUTS: &'static [Input] = &[
        Input::required("insert", "FILE", "The keys to insert, a key a line"),
        Input::optional("query", "FILE", "The keys to test, a key a line"),
        Input::optional("image", "FILE", "Writes the filter's words here, for $readmemh"),
    ];

    /// Keys go to the lanes in turn: the inserts, a merge, and then the queries.
    fn run(job: &mut Job) -> Result<()> {
        let core: BloomFilter = job.core()?;
        let mut inserts = KeyList::open(&job.path("insert")?)?;
        let mut queries =
            job.optional_path("query").map(|path| KeyList::open(&path)).transpose()?;
        let image = job.optional_path("image");
        image.as_deref().map_or(Ok(()), |path| IMAGE.check(path))?;
        let results: Vec<String> =
            (0..core.lanes).map(|lane| core.channel("result", lane)).collect();
        let logged: Vec<&str> = results.iter().map(String::as_str).chain(["rsp"]).collect();
        let (mut inserted, is_export) = (0, job.is_export());
        // The results and the responses that come before the first query's.
        let (mut early_results, mut early_responses) = (0, 0);
        let outcome = job.simulate(&core, &logged, |vectors| {
            let mut driver = Driver::new(&core, vectors);
            let send = |driver: &mut Driver, keys: &mut KeyList, op| {
                let mut sent = 0;
                keys.each(|line| {
                    driver.key(sent % core.lanes, op, &key(core.indexer(), line)?, None);
                    sent += 1;
                    Ok(())
                })
                .map(|()| sent)
            };
            if is_export {
                inserted = write_bits(&core, &mut inserts, &mut driver)?;
            } else {
                inserted = send(&mut driver, &mut inserts, Op::Insert)?;
                early_results = inserted;
                if core.lanes > 1 {
                    driver.command(Command::Merge, 0, 0);
                }
            }
            early_responses = driver.vectors.count("rsp") as usize;
            driver.vectors.end_set_up();
            queries.as_mut().map(|keys| send(&mut driver, keys, Op::Query)).transpose()?;
            let words = if image.is_some() { core.words() } else { 0 };
            (0..words).for_each(|address| _ = driver.command(Command::Read, address, 0));
            Ok(())
        })?;

        job.columns(["key", "hit"]);
        let answers = results.iter().enumerate().map(|(lane, channel)| {
            Ok(outcome
                .log
                .beats(channel)?
                .skip((early_results + core.lanes - 1 - lane) / core.lanes))
        });
        let mut answers = answers.collect::<Result<Vec<_>>>()?;
        let (mut queried, mut hits) = (0, 0);
        for key in queries.map(KeyList::again).transpose()?.into_iter().flatten() {
            let beat = answers[queried % core.lanes].next().transpose()?;
            let hit = beat.is_some_and(|beat| beat.number("hit") == 1);
            (queried, hits) = (queried + 1, hits + usize::from(hit));
            let key = key?;
            job.result_with_row(&json!({"key": key, "hit": hit}), &json!([key, u8::from(hit)]))?;
        }
        let expected = core.positions().false_positive_rate(inserted as u64);
        job.stat("inserted", inserted);
        job.stat("queried", queried);
        job.stat("hits", hits);
        job.stat("hit_rate", (queried > 0).then(|| hits as f64 / queried as f64));
        job.stat("expected_false_positive_rate", expected);
        let Some(path) = image else { return Ok(()) };
        let words = outcome.log.beats("rsp")?.skip(early_responses);
        let lines = words.map(|beat| Ok(format!("{:08x}\n", beat?.number("data"))));
        IMAGE.write(&path, &format!("{}\n{}", IMAGE.head, lines.collect::<Result<String>>()?))
    }
}

/// Fills the filter by its words, which is shorter than by many keys. Returns the number of keys.
fn write_bits(core: &BloomFilter, keys: &mut KeyList, driver: &mut Driver) -> Result<usize> {
    let (mut filter, mut count) = (core.model(), 0);
    keys.each(|line| {
        filter.insert(&key(core.indexer(), line)?);
        count += 1;
        Ok(())
    })?;
    for (address, &word) in filter.words().iter().enumerate().filter(|(_, word)| **word != 0) {
        driver.command(Command::Write, address, word);
    }
    Ok(count)
}
