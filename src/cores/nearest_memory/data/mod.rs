//! `run`: the references go through the memory a load at a time, and every query meets each load.

mod fit;
mod grid;
mod pace;
mod vectors;

use serde_json::{Value as Json, json};

use self::fit::{Fit, fit};
use self::grid::{Extent, Grid};
use self::pace::{LONGEST_WAIT, Pace};
use self::vectors::Data;
use super::{Driver, Metric, NearestMemory, Op, Query};
use crate::base::choice::{Choice, choice};
use crate::base::error::shown;
use crate::netlist::count_bits;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Log, Result};

const WIDEST_WORD: usize = 16;

choice! {
    /// The values of `--metric`.
    enum Measure {
        Euclidean = "euclidean",
        Manhattan = "manhattan",
        Cosine = "cosine",
    }
}

impl Runnable for NearestMemory {
    const INPUTS: &'static [Input] = &[
        Input::required("references", "FILE", "The vectors to store, one a row").table(),
        Input::required("queries", "FILE", "The vectors to match, one a row").table().samples(),
        Input::optional("k", "N", "The results for each query; 1 unless given"),
        Input::optional(
            "metric",
            "M",
            "euclidean, which is squared; manhattan; or cosine, whose distance is 1 minus the cosine",
        ),
        Input::optional("limit", "N", "The greatest distance to report"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let (k, limit) = (job.number("k", 1..=1024)?.unwrap_or(1) as usize, limit(job)?);
        let measure = Measure::asked(job)?;
        let (mut data, grid) = read(job, measure)?;
        let total = data.references.len() / data.dimensions;
        let fit = fit(job, total, data.dimensions)?;
        let k = k.min(total);
        job.raise(
            "max_k",
            job.core::<NearestMemory>()?.max_k,
            k.min(fit.count),
            &format!("--k {k}"),
        )?;

        let (core, scale): (NearestMemory, _) = (job.core()?, Scale::new(measure, &grid));
        let limit = scale.greatest_within(limit).min((1 << core.dist_bits()) - 1);
        let query = Query { k, squared: measure != Measure::Manhattan, limit };
        let log = search(job, &core, &mut data, &grid, &fit, query)?;

        job.columns(["query", "index", "distance"]);
        let (queries, loads) = (data.queries.count(), total.div_ceil(fit.count));
        merge(&log, [queries as usize, loads], fit.count, k, |query, index, distance| {
            job.result(&json!({"query": query, "index": index, "distance": scale.shown(distance)}))
        })?;
        job.stat("queries", queries);
        job.stat("chain_len", fit.length);
        job.stat("loads", loads);
        Ok(())
    }
}

impl Measure {
    fn asked(job: &Job) -> Result<Self> {
        let built = job.core::<NearestMemory>()?.metric;
        let Some(name) = job.text("metric")? else {
            return Ok(if built == Metric::Manhattan { Self::Manhattan } else { Self::Euclidean });
        };
        let Some(measure) = Self::from_name(&name) else {
            let cause = format!("--metric {} is not a metric", shown(&name));
            return Err(Error::input(cause).with_help("choose euclidean, manhattan or cosine"));
        };
        let needed = if measure == Self::Manhattan { Metric::Manhattan } else { Metric::Euclidean };
        if ![needed, Metric::Both].contains(&built) {
            let cause = format!("--metric {measure} is not built: metric = \"{built}\"");
            return Err(Error::input(cause).with_help("leave out one of the two"));
        }
        Ok(measure)
    }
}

fn limit(job: &Job) -> Result<f64> {
    let Some(text) = job.text("limit")? else { return Ok(f64::INFINITY) };
    text.trim().parse().ok().filter(|limit| *limit >= 0.0).ok_or_else(|| {
        Error::input(format!("--limit {} is not a distance", shown(&text)))
            .with_help("give a number from 0 up")
    })
}

/// Reads the vectors, chooses their grid, and reports what they lose on it. The queries have a say in
/// the grid, so they are gone through before the core is built.
fn read(job: &mut Job, measure: Measure) -> Result<(Data, Grid)> {
    let bits = job.core::<NearestMemory>()?.word_bits;
    let most_bits = if job.settings.contains_key("word_bits") { bits } else { WIDEST_WORD };
    let mut data = Data::read(job, measure == Measure::Cosine, most_bits)?;
    if data.extent.is_natural() {
        data.too_great.take().map_or(Ok(()), Err)?;
    }
    let Extent { least, greatest, is_whole } = data.extent;
    let mut grid = Grid::new(data.extent, if is_whole { most_bits } else { bits });
    let needed = count_bits(grid.word(greatest).into());
    job.raise("word_bits", bits, needed, &format!("values from {least} to {greatest}"))?;
    if !data.extent.is_natural() {
        grid.measure(&data.references);
        for number in 0..data.queries.count() {
            grid.measure(&data.query(number)?);
        }
        let [greatest, rms] = grid.errors();
        job.stat("offset", grid.offset);
        job.stat("step", grid.step);
        job.stat("max_quantization_error", rounded(greatest));
        job.stat("rms_quantization_error", rounded(rms));
    }
    Ok((data, grid))
}

/// To seven digits.
fn rounded(number: f64) -> f64 {
    format!("{number:.6e}").parse().unwrap_or(number)
}

/// From the core's distances to the user's.
struct Scale {
    unit: f64,
    is_whole: bool,
}

impl Scale {
    fn new(measure: Measure, grid: &Grid) -> Self {
        let unit = match measure {
            Measure::Manhattan => grid.step,
            Measure::Euclidean => grid.step * grid.step,
            // Between vectors of length 1, the squared distance is 2 - 2 cos.
            Measure::Cosine => grid.step * grid.step / 2.0,
        };
        Self { unit, is_whole: grid.is_exact && measure != Measure::Cosine }
    }

    fn shown(&self, distance: u64) -> Json {
        if self.is_whole { distance.into() } else { rounded(distance as f64 * self.unit).into() }
    }

    /// The greatest distance of the core that is not shown as more than `limit`.
    fn greatest_within(&self, limit: f64) -> u64 {
        let below = (limit / self.unit) as u64;
        let next = below.saturating_add(1);
        if self.shown(next).as_f64().is_some_and(|next| next <= limit) { next } else { below }
    }
}

/// Stores each load, and sends it all queries. Returns the log of `r`.
fn search(
    job: &mut Job,
    core: &NearestMemory,
    data: &mut Data,
    grid: &Grid,
    fit: &Fit,
    query: Query,
) -> Result<Log> {
    let (dimensions, padded) = (data.dimensions, fit.length * core.dims_per_element);
    let words = |vector: &[f64]| {
        let mut words: Vec<u16> = vector.iter().map(|&number| grid.word(number)).collect();
        words.resize(padded, 0);
        words
    };
    let (references, mut pace) = (std::mem::take(&mut data.references), Pace::new(job, core));
    job.patience = Some(2 * LONGEST_WAIT);
    let outcome = job.simulate(core, &["r"], |vectors| {
        let mut driver = Driver::new(core, vectors);
        if fit.length != core.chain_len {
            driver.configure(core.switches(fit.length))?;
        }
        for load in references.chunks(fit.count * dimensions) {
            let count = load.len() / dimensions;
            for (index, vector) in load.chunks(dimensions).enumerate() {
                driver.store(index, &words(vector))?;
            }
            (count..fit.count).for_each(|stale| _ = driver.access(Op::Disable, stale, 0));
            driver.vectors.end_set_up();
            let query = Query { k: query.k.min(count), ..query };
            for number in 0..data.queries.count() {
                let results = driver.query(&words(&data.query(number)?), query)?;
                let waited = results.get(query.k - 1).map_or(query.limit, |last| last.1);
                pace.add(padded, results.len(), waited)?;
            }
        }
        Ok(())
    })?;
    Ok(outcome.log)
}

/// Gives `visit` each query's number with the index and distance of its `k` nearest references, out of
/// the results of all loads, which have `stride` references each.
fn merge(
    log: &Log,
    [queries, loads]: [usize; 2],
    stride: usize,
    k: usize,
    mut visit: impl FnMut(usize, usize, u64) -> Result<()>,
) -> Result<()> {
    let mut earlier = vec![Vec::new(); if loads > 1 { queries } else { 0 }];
    let (mut nearest, mut answered) = (Vec::new(), 0);
    for beat in log.beats("r")? {
        let (beat, load, query) = (beat?, answered / queries, answered % queries);
        if beat.number("found") == 1 {
            nearest.push((beat.number("dist"), load * stride + beat.number("index") as usize));
        }
        if beat.number("last") == 0 {
            continue;
        }
        answered += 1;
        nearest.extend(earlier.get_mut(query).map(std::mem::take).unwrap_or_default());
        nearest.sort_unstable();
        nearest.truncate(k);
        if load + 1 < loads {
            earlier[query] = std::mem::take(&mut nearest);
        }
        nearest.drain(..).try_for_each(|(distance, index)| visit(query, index, distance))?;
    }
    Ok(())
}
