use serde_json::json;

use super::model::Score;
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
        let core: &DataGenerator = &job.core()?;
        let mut examples = 0;
        let outcome = job.simulate(core, &["rsp", "cfg_rsp"], |vectors| {
            let driver = &mut Driver::new(core, vectors);
            load.iter().try_for_each(|path| state::load(path, driver))?;
            examples = train.map_or(Ok(0), |table| teach(&table, driver))?;
            driver.vectors.end_set_up();
            if let Some(table) = inputs {
                table.whole().columns(Columns::Expected(core.input_dim)).each(|row| {
                    check_length(row, core.input_dim, &format!("input_dim = {}", core.input_dim))?;
                    driver.infer(&point(core, row, core.input_dim)?).map(drop)
                })?;
            }
            save.iter().for_each(|_| state::read_out(driver));
            Ok(())
        })?;

        let name = |k| if core.output_dim == 1 { "y".to_owned() } else { format!("y{k}") };
        job.columns((0..core.output_dim).map(name));
        let (mut answers, mut misses, mut active) = (0_u64, 0, 0);
        for beat in outcome.log.beats("rsp")?.skip(examples) {
            let beat = beat?;
            let component = |k| beat.get("y").slice(k * core.data_width, core.data_width).to_u64();
            job.result(&json!({"y": (0..core.output_dim).map(component).collect::<Vec<_>>()}))?;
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
        save.map_or(Ok(()), |path| state::save(core, &path, words_read(&outcome.log)?))
    }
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
    Err(Error::input(cause).with_help("mend the row, or --set input_dim and output_dim to fit"))
}

/// The first `length` numbers of `row`.
fn point(core: &DataGenerator, row: &Row, length: usize) -> Result<Vec<u32>> {
    let (top, limit) =
        ((1 << core.data_width) - 1, format_args!("data_width = {}", core.data_width));
    (0..length).map(|k| Ok(row.whole(k, "value", 0..=top, limit)? as u32)).collect()
}
