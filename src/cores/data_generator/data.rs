use std::path::Path;

use serde_json::json;

use super::fitting::{self, Numbers};
use super::model::Score;
use super::scaling::Scaling;
use super::{DataGenerator, Driver, state};
use crate::base::progress;
use crate::bench::config_host::words_read;
use crate::data::state::STATE;
use crate::data::table::{Columns, Reader, Row};
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

impl Runnable for DataGenerator {
    const INPUTS: &'static [Input] = &[
        Input::optional("train", "FILE", "An example a row: input, output, and a score of -1 to 1")
            .table(),
        Input::optional("inputs", "FILE", "An input a row, to answer after training").table(),
        Input::optional("load", "FILE", "Start from saved rules"),
        Input::optional("save", "FILE", "Read the rules out of the hardware, and save them"),
        Input::optional("scale", "", "Take real numbers, and fit the core to the table's columns"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let [train, inputs] = ["train", "inputs"].map(|flag| job.optional_table(flag));
        let [load, save] = ["load", "save"].map(|flag| job.optional_path(flag));
        if inputs.is_none() && save.is_none() && !job.is_export() {
            let help = "give --inputs to answer, or --save to keep what --train teaches";
            return Err(Error::input("the run would have no result").with_help(help));
        }
        if train.is_none() && load.is_none() {
            progress::note("warning: without --train or --load, the rules are random");
        }
        save.iter().try_for_each(|path| STATE.check(path))?;
        let scaled = job.switch("scale").then(|| Scaled::new(job, load.as_deref()));
        let mut scaled: Option<Scaled> = scaled.transpose()?;
        let core: &DataGenerator = &job.core()?;
        let mut examples = 0;
        let outcome = job.simulate(core, &["rsp", "cfg_rsp"], |vectors| {
            let driver = &mut Driver::new(core, vectors);
            load.iter().try_for_each(|path| state::load(path, driver))?;
            examples = match &mut scaled {
                Some(scaled) => scaled.send(driver)?,
                None => send(train, inputs, driver)?,
            };
            save.iter().for_each(|_| state::read_out(driver));
            Ok(())
        })?;

        let name = |k| if core.output_dim == 1 { "y".to_owned() } else { format!("y{k}") };
        job.columns((0..core.output_dim).map(name));
        let (mut answers, mut misses, mut active) = (0_u64, 0, 0);
        for beat in outcome.log.beats("rsp")?.skip(examples) {
            let beat = beat?;
            let component = |k| beat.get("y").slice(k * core.data_width, core.data_width).to_u64();
            let value = |k: usize| match &scaled {
                Some(Scaled { scaling, .. }) => {
                    json!(scaling.ranges[core.input_dim + k].decode(core, component(k) as u32))
                }
                None => json!(component(k)),
            };
            job.result(&json!({"y": (0..core.output_dim).map(value).collect::<Vec<_>>()}))?;
            (answers, misses, active) =
                (answers + 1, misses + beat.number("miss"), active + beat.number("active"));
        }
        if 2 * misses > answers {
            progress::note(format!(
                "warning: {misses} of {answers} answers are misses: no rule was active, and the nearest \
             one answered. Raise width_log2, or spread the data over the range of data_width"
            ));
        }
        job.stat("examples", examples);
        if answers > 0 {
            job.stat("misses", misses);
            job.stat("mean_active", (active as f64 / answers as f64 * 100.0).round() / 100.0);
        }
        scaled.iter().for_each(|scaled| job.stat("clamped", scaled.clamped));
        let scaling = scaled.as_ref().map(|scaled| &scaled.scaling);
        save.map_or(Ok(()), |path| state::save(core, scaling, &path, words_read(&outcome.log)?))
    }
}

/// The tables of a run with `--scale`.
struct Scaled {
    scaling: Scaling,
    train: Option<Numbers>,
    inputs: Option<Numbers>,
    /// The inputs that lay beyond a range.
    clamped: u64,
}

impl Scaled {
    /// Reads the tables, and sets the keys that follow from them or from the saved state.
    fn new(job: &mut Job, load: Option<&Path>) -> Result<Self> {
        let core: &DataGenerator = &job.core()?;
        let read = |table: Reader| Numbers::read(core, &table);
        let mut train = job.optional_table("train").map(read).transpose()?;
        let saved = load.map(|path| state::scaling(core, path)).transpose()?;
        // A flat array is a column of inputs where the examples have room for only one.
        let most = train.as_ref().map(|train| train.columns() - 1);
        let is_single = saved.as_ref().map(|saved| saved.0).or(most) == Some(1);
        let columns = if is_single { Columns::Expected(1) } else { Columns::Equal };
        let inputs = job.optional_table("inputs").map(|table| read(table.columns(columns)));
        let inputs = inputs.transpose()?;
        let scaling = match (saved, &mut train) {
            (Some((input_dim, scaling)), _) => {
                for (key, value) in [
                    ("input_dim", input_dim),
                    ("output_dim", scaling.ranges.len() - input_dim),
                    ("width_log2", scaling.width_log2),
                ] {
                    fitting::choose(job, key, value, "the saved state");
                }
                scaling
            }
            (None, Some(train)) => {
                core.check_learns()?;
                fitting::dimensions(job, train, inputs.as_ref().map(Numbers::columns))?;
                check_columns(&job.core()?, Some(train), None)?;
                fitting::fit(job, train)?
            }
            (None, None) => {
                let error = Error::input("--scale has no table to take its ranges from");
                return Err(error.with_help("give --train, or --load a state saved with --scale"));
            }
        };
        check_columns(&job.core()?, train.as_ref(), inputs.as_ref())?;
        Ok(Self { scaling, train, inputs, clamped: 0 })
    }

    /// Sends the examples and the inputs, and returns the number of examples.
    fn send(&mut self, driver: &mut Driver) -> Result<usize> {
        let (core, mut examples) = (driver.core, 0);
        if let Some(train) = &mut self.train {
            core.check_learns()?;
            let learn = |example: &[u32], score| _ = driver.learn_scored(example, score);
            examples = train.teach(core, &self.scaling, |_| true, learn)?;
        }
        driver.vectors.end_set_up();
        if let Some(inputs) = &mut self.inputs {
            for number in 0..inputs.count() {
                let (x, is_beyond) = self.scaling.encode(core, &inputs.row(number)?);
                self.clamped += u64::from(is_beyond);
                driver.infer(&x)?;
            }
        }
        Ok(examples)
    }
}

fn check_columns(
    core: &DataGenerator,
    train: Option<&Numbers>,
    inputs: Option<&Numbers>,
) -> Result<()> {
    let (x, y) = (core.input_dim, core.output_dim);
    for (flag, table, allowed) in
        [("--train", train, x + y..=x + y + 1), ("--inputs", inputs, x..=x)]
    {
        if let Some(columns) = table.map(Numbers::columns).filter(|it| !allowed.contains(it)) {
            let cause = format!(
                "the table has {columns} columns, for input_dim = {x} and output_dim = {y}"
            );
            let help = "an example has its inputs, its outputs and perhaps a score";
            return Err(Error::input(cause).at(flag).with_help(help));
        }
    }
    Ok(())
}

/// Sends tables of the core's own numbers, and returns the number of examples.
fn send(train: Option<Reader>, inputs: Option<Reader>, driver: &mut Driver) -> Result<usize> {
    let (core, examples) = (driver.core, train.map_or(Ok(0), |table| teach(&table, driver))?);
    driver.vectors.end_set_up();
    if let Some(table) = inputs {
        table.whole().columns(Columns::Expected(core.input_dim)).each(|row| {
            check_length(row, core.input_dim, &format!("input_dim = {}", core.input_dim))?;
            driver.infer(&point(core, row, core.input_dim)?).map(drop)
        })?;
    }
    Ok(examples)
}

/// Sends the file's examples, and returns their number.
fn teach(table: &Reader, driver: &mut Driver) -> Result<usize> {
    let (core, mut count) = (driver.core, 0);
    core.check_learns()?;
    let parts =
        format!("input_dim = {}, output_dim = {} and a score", core.input_dim, core.output_dim);
    table.each(|row| {
        check_length(row, core.components() + 1, &parts)?;
        driver.learn_scored(
            &point(core, row, core.components())?,
            Score::new(core, row.number(core.components()))?,
        );
        count += 1;
        Ok(())
    })?;
    Ok(count)
}

fn check_length(row: &Row, length: usize, parts: &str) -> Result<()> {
    if row.len() == length {
        return Ok(());
    }
    let cause = format!("the row has {} numbers, but the core takes {length}: {parts}", row.len());
    Err(Error::input(cause)
        .with_help("mend the row, --set input_dim and output_dim to fit, or add --scale"))
}

/// The first `length` numbers of `row`.
fn point(core: &DataGenerator, row: &Row, length: usize) -> Result<Vec<u32>> {
    let (top, limit) =
        ((1 << core.data_width) - 1, format_args!("data_width = {}", core.data_width));
    (0..length).map(|k| Ok(row.whole(k, "value", 0..=top, limit)? as u32)).collect()
}
