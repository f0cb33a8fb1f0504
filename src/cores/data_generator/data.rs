use serde_json::json;

use super::model::Score;
use super::stimulus::Script;
use super::{DataGenerator, state};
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
        if inputs.is_none() && save.is_none() {
            let help = "give --inputs to answer, or --save to keep what --train teaches";
            return Err(Error::input("the run would have no result").with_help(help));
        }
        if train.is_none() && load.is_none() {
            progress::note("warning: without --train or --load, the rules are random");
        }
        save.iter().try_for_each(|path| STATE.check(path))?;
        let p: &DataGenerator = &job.core()?;
        let mut examples = 0;
        let outcome = job.simulate(p, &["rsp", "cfg_rsp"], |vectors| {
            let script = &mut Script::new(p, vectors);
            load.iter().try_for_each(|path| state::load(path, script))?;
            examples = train.map_or(Ok(0), |table| teach(&table, script))?;
            if let Some(table) = inputs {
                table.whole().columns(Columns::Expected(p.input_dim)).each(|row| {
                    check_length(row, p.input_dim, &format!("input_dim = {}", p.input_dim))?;
                    script.infer(&point(p, row, p.input_dim)?).map(drop)
                })?;
            }
            save.iter().for_each(|_| state::read_out(script));
            Ok(())
        })?;

        let name = |k| if p.output_dim == 1 { "y".to_owned() } else { format!("y{k}") };
        job.columns((0..p.output_dim).map(name));
        let (mut answers, mut misses, mut active) = (0_u64, 0, 0);
        for beat in outcome.log.beats("rsp")?.skip(examples) {
            let beat = beat?;
            let component = |k| beat.get("y").slice(k * p.data_width, p.data_width).to_u64();
            job.result(&json!({"y": (0..p.output_dim).map(component).collect::<Vec<_>>()}))?;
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
        save.map_or(Ok(()), |path| state::save(p, &path, words_read(&outcome.log)?))
    }
}

/// Sends the file's examples, and returns their number.
fn teach(table: &Reader, script: &mut Script) -> Result<usize> {
    let (p, mut count) = (script.p, 0);
    p.check_learns()?;
    let parts = format!("input_dim = {}, output_dim = {} and a score", p.input_dim, p.output_dim);
    table.each(|row| {
        check_length(row, p.components() + 1, &parts)?;
        script.learn(&point(p, row, p.components())?, Score::new(p, row.number(p.components()))?);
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
fn point(p: &DataGenerator, row: &Row, length: usize) -> Result<Vec<u32>> {
    let (top, limit) = ((1 << p.data_width) - 1, format_args!("data_width = {}", p.data_width));
    (0..length).map(|k| Ok(row.whole(k, "value", 0..=top, limit)? as u32)).collect()
}
