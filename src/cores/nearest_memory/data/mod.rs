use serde_json::json;

use super::{Driver, MOST_ELEMENTS, Metric, NearestMemory, Query};
use crate::base::choice::Choice;
use crate::base::progress;
use crate::data::spool::Spool;
use crate::data::table::{Columns, Reader, Row};
use crate::netlist::count_bits;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

const MOST_DIMS_PER_ELEMENT: usize = 64;
const MOST_IN_LINE: usize = 64;
/// The greatest distance that a simulation is left to count.
const LONGEST_WAIT: u64 = 1 << 29;

impl Runnable for NearestMemory {
    const INPUTS: &'static [Input] = &[
        Input::required("references", "FILE", "The vectors to store, one a row").table(),
        Input::required("queries", "FILE", "The vectors to match, one a row").table().samples(),
        Input::optional("k", "N", "The results for each query; 1 unless given"),
        Input::optional("metric", "M", "euclidean, which is squared, or manhattan"),
        Input::optional("limit", "N", "The greatest distance to report"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let (k, limit) =
            (job.number("k", 1..=1024)?.unwrap_or(1) as usize, job.number("limit", 0..=u64::MAX)?);
        let core: NearestMemory = job.core()?;
        let squared = is_squared(&core, job.text("metric")?)?;
        let bits = if job.settings.contains_key("word_bits") { core.word_bits } else { 16 };
        let references = read_references(&job.table("references")?.whole(), bits)?;
        let dimensions = references[0].len();
        // The queries may widen the words, so they are gone through before the core is built.
        let (mut greatest, mut queries) =
            (references.iter().flatten().max().map_or(0, |&w| w), Spool::new()?);
        let mut keep = |row: &Row| {
            if row.len() != dimensions {
                let cause = format!(
                    "the query has {} numbers, but a reference has {dimensions}",
                    row.len()
                );
                return Err(Error::input(cause).with_help("give all vectors the same length"));
            }
            let words = vector(row, bits)?;
            greatest = words.iter().fold(greatest, |most, &word| most.max(word));
            queries.push(&words)
        };
        if let Some(table) = job.optional_table("queries") {
            table.whole().columns(Columns::Expected(dimensions)).each(&mut keep)?;
        }
        job.raise(
            "word_bits",
            core.word_bits,
            count_bits(greatest.into()),
            &format!("the value {greatest}"),
        )?;
        let length = fit(job, references.len(), dimensions)?;
        let k = k.min(references.len());
        job.raise("max_k", job.core::<NearestMemory>()?.max_k, k, &format!("--k {k}"))?;

        let core: &NearestMemory = &job.core()?;
        let query =
            Query { k, squared, limit: limit.unwrap_or(u64::MAX).min((1 << core.dist_bits()) - 1) };
        // Only simulated hardware has to count a distance out.
        let counts = core.counts() && !job.is_model();
        job.patience = Some(2 * LONGEST_WAIT);
        let outcome = job.simulate(core, &["r"], |vectors| {
            let mut driver = Driver::new(core, vectors);
            if length != core.chain_len {
                driver.configure(core.switches(length))?;
            }
            let padded = |words: &[u16]| {
                [words, &vec![0; length * core.dims_per_element - dimensions]].concat()
            };
            for (index, words) in references.iter().enumerate() {
                driver.store(index, &padded(words))?;
            }
            driver.vectors.end_set_up();
            let mut counted = 0;
            for words in queries.again(dimensions)? {
                let results = driver.query(&padded(&words?), query)?;
                let waited = if results.len() < k { query.limit } else { results[k - 1].1 };
                if counts && waited > LONGEST_WAIT {
                    let cause = format!(
                        "a distance of {waited} takes as many clocks; the limit is {LONGEST_WAIT}"
                    );
                    return Err(Error::input(cause).with_help("--set search=bitwise"));
                }
                counted += if counts { waited } else { 0 };
            }
            if counted > 20_000_000 {
                progress::note(format!(
                    "note: counting takes {counted} clocks; --set search=bitwise is quicker"
                ));
            }
            Ok(())
        })?;

        job.columns(["query", "index", "distance"]);
        let mut answered = 0;
        for beat in outcome.log.beats("r")? {
            let beat = beat?;
            if beat.number("found") == 1 {
                let (index, distance) = (beat.number("index"), beat.number("dist"));
                job.result(&json!({"query": answered, "index": index, "distance": distance}))?;
            }
            answered += beat.number("last");
        }
        job.stat("queries", answered);
        job.stat("chain_len", length);
        Ok(())
    }
}

fn is_squared(core: &NearestMemory, asked: Option<String>) -> Result<bool> {
    let Some(name) = asked else { return Ok(core.metric != Metric::Manhattan) };
    match Metric::from_name(&name) {
        None | Some(Metric::Both) => {
            let cause = format!("--metric {} is not a metric", name.escape_debug());
            Err(Error::input(cause).with_help("choose euclidean or manhattan"))
        }
        Some(metric) if ![metric, Metric::Both].contains(&core.metric) => {
            let cause = format!("--metric {metric} is not built: metric = \"{}\"", core.metric);
            Err(Error::input(cause).with_help("leave out one of the two"))
        }
        Some(metric) => Ok(metric == Metric::Euclidean),
    }
}

fn vector(row: &Row, bits: usize) -> Result<Vec<u16>> {
    let word = |j| row.whole(j, "value", 0..=(1 << bits) - 1, format_args!("word_bits = {bits}"));
    (0..row.len()).map(|j| Ok(word(j)? as u16)).collect()
}

/// At least one vector.
fn read_references(table: &Reader, bits: usize) -> Result<Vec<Vec<u16>>> {
    let mut references = Vec::new();
    table.each(|row| {
        let (count, dimensions) = (references.len() + 1, row.len());
        if count * dimensions.div_ceil(MOST_DIMS_PER_ELEMENT) > MOST_ELEMENTS {
            let cause = format!(
                "{count} vectors of {dimensions} numbers are more than the largest core holds: \
                 {MOST_ELEMENTS} elements of {MOST_DIMS_PER_ELEMENT}"
            );
            return Err(Error::input(cause).with_help("split the references"));
        }
        references.push(vector(row, bits)?);
        Ok(())
    })?;
    Ok(references)
}

/// Raises the sizes until `count` vectors fit. Returns the elements of a vector.
fn fit(job: &mut Job, count: usize, dimensions: usize) -> Result<usize> {
    let why = &format!("{count} vectors of {dimensions} numbers");
    let core: NearestMemory = job.core()?;
    let [rows_free, cols_free] = ["rows", "cols"].map(|key| !job.settings.contains_key(key));
    let most = |free: bool, own: usize| if free { MOST_IN_LINE } else { own };
    let room = (most(rows_free, core.rows) * most(cols_free, core.cols)).min(MOST_ELEMENTS);
    let packed = dimensions.div_ceil((room / count).max(1));
    if room >= count && packed <= MOST_DIMS_PER_ELEMENT {
        job.raise("dims_per_element", core.dims_per_element, packed, why)?;
    }
    let mut length = dimensions.div_ceil(job.core::<NearestMemory>()?.dims_per_element);
    if !core.reconfigurable {
        length = length.max(core.chain_len);
    }
    let needed = count * length;
    let cols = match (rows_free, cols_free) {
        _ if needed <= core.elements() => core.cols,
        (true, true) => core.cols.max(needed.isqrt().next_power_of_two()),
        (false, true) => needed.div_ceil(core.rows),
        (_, false) => core.cols,
    };
    let rows = needed.div_ceil(cols).max(core.rows);
    if rows.max(cols) > MOST_IN_LINE || rows * cols > MOST_ELEMENTS {
        let cause = format!("{why} need {needed} elements, which these sizes cannot make");
        return Err(Error::input(cause).with_help("leave out rows, cols and dims_per_element"));
    }
    job.raise("cols", core.cols, cols, why)?;
    job.raise("rows", core.rows, rows, why)?;
    if !core.reconfigurable {
        job.raise("chain_len", core.chain_len, length, why)?;
    }
    Ok(length)
}
