//! `run --scale`: fits the core's sizes, ranges and kernel to a table of real numbers.

use super::model::Score;
use super::registers::Register;
use super::scaling::{Range, Scaling};
use super::{DataGenerator, Model};
use crate::base::progress;
use crate::data::spool::Rows;
use crate::data::table::{Reader, Row};
use crate::run::Job;
use crate::{Error, Result};

/// A short table is repeated until each rule has had this many examples.
const EXAMPLES_PER_RULE: u64 = 32;
/// One row in this many is held out while the kernel's width is chosen, up to a limit.
const HELD_OUT: (u64, usize) = (4, 1000);

/// A table of finite numbers, on disk.
pub(super) struct Numbers {
    rows: Rows,
    /// The least and the greatest of each column.
    bounds: Vec<(f64, f64)>,
    /// The last column's name, if there is a header.
    last_name: Option<String>,
    /// Whether the last column holds only what the core takes as a score.
    ends_in_scores: bool,
}

impl Numbers {
    pub fn read(core: &DataGenerator, table: &Reader) -> Result<Self> {
        let (mut found, mut headed) = (None::<Self>, table.headed()?);
        let names = headed.headings.pop().unwrap_or_default();
        table.each_below(headed, |row| {
            let values = finite(row)?;
            let numbers = match &mut found {
                Some(numbers) => numbers,
                None => found.insert(Self {
                    rows: Rows::new(values.len())?,
                    bounds: values.iter().map(|&value| (value, value)).collect(),
                    last_name: names.last().filter(|_| names.len() >= values.len()).cloned(),
                    ends_in_scores: true,
                }),
            };
            for ((low, high), &value) in numbers.bounds.iter_mut().zip(&values) {
                (*low, *high) = (low.min(value), high.max(value));
            }
            numbers.ends_in_scores &= Score::new(core, values[values.len() - 1]).is_ok();
            numbers.rows.push(values.into_iter().map(f64::to_bits))
        })?;
        found.ok_or_else(|| Error::input("the table is empty").at(table.path.display().to_string()))
    }

    pub fn columns(&self) -> usize {
        self.bounds.len()
    }

    pub fn count(&self) -> u64 {
        self.rows.count()
    }

    pub fn row(&mut self, number: u64) -> Result<Vec<f64>> {
        Ok(self.rows.get(number)?.into_iter().map(f64::from_bits).collect())
    }

    /// A row's components and its score, which is 1 if the table has none.
    fn example(
        &mut self,
        core: &DataGenerator,
        scaling: &Scaling,
        number: u64,
    ) -> Result<(Vec<u32>, Score)> {
        let values = self.row(number)?;
        let score = Score::new(core, values.get(core.components()).copied().unwrap_or(1.0));
        let score = score.map_err(|error| error.at(format!("--train, row {}", number + 1)))?;
        Ok((scaling.encode(core, &values).0, score))
    }

    /// Gives `learn` whole passes over the rows that `is_used`, enough for every rule. Tables are
    /// often sorted, which would drag all rules along, so a pass strides through the rows.
    pub fn teach(
        &mut self,
        core: &DataGenerator,
        scaling: &Scaling,
        is_used: impl Fn(u64) -> bool,
        mut learn: impl FnMut(&[u32], Score),
    ) -> Result<usize> {
        let (count, mut number, mut taught) = (self.count(), 0, 0);
        let golden = (count as f64 * 0.618) as u64;
        let stride = (golden.max(1)..).find(|&stride| gcd(stride, count) == 1).unwrap_or(1);
        for _ in 0..self.lessons(core) {
            if is_used(number) {
                let (example, score) = self.example(core, scaling, number)?;
                learn(&example, score);
                taught += 1;
            }
            number = (number + stride) % count;
        }
        Ok(taught)
    }

    fn lessons(&self, core: &DataGenerator) -> u64 {
        (EXAMPLES_PER_RULE * core.units as u64).next_multiple_of(self.count())
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn finite(row: &Row) -> Result<Vec<f64>> {
    let value = |column: usize| match row.number(column) {
        value if value.abs() < 1e300 => Ok(value),
        _ => Err(Error::input(format!("column {} is empty, NaN or infinite", column + 1))
            .with_help("fill in the value, or leave out the row")),
    };
    (0..row.len()).map(value).collect()
}

/// Sets `key` unless the user has, and says so.
pub(super) fn choose(job: &mut Job, key: &str, value: usize, why: &str) {
    if !job.settings.contains_key(key) {
        progress::note(format!("note: {key} set to {value} for {why}"));
        job.settings.insert(key.to_owned(), (value as i64).into());
    }
}

/// Sets the dimensions that the user left open, from the columns.
pub(super) fn dimensions(job: &mut Job, train: &Numbers, inputs: Option<usize>) -> Result<()> {
    let given = |key: &str| job.settings.get(key)?.as_integer().map(|size| size as usize);
    let (inputs, outputs) = (given("input_dim").or(inputs), given("output_dim"));
    let columns = train.columns();
    let has_score = match (inputs, outputs, &train.last_name) {
        (Some(inputs), Some(outputs), _) => columns > inputs + outputs,
        (.., Some(name)) => name == "score",
        (Some(inputs), ..) => columns > inputs + 1 && train.ends_in_scores,
        _ => false,
    };
    let components = columns - usize::from(has_score);
    let inputs = inputs.unwrap_or(components.saturating_sub(outputs.unwrap_or(1)));
    let outputs = outputs.unwrap_or(components.saturating_sub(inputs));
    if !(1..=16).contains(&inputs) || !(1..=8).contains(&outputs) {
        let cause = format!("the {columns} columns make {inputs} inputs and {outputs} outputs");
        let help = "give 1 to 16 inputs, then 1 to 8 outputs, and then perhaps a score";
        return Err(Error::input(cause).at("--train").with_help(help));
    }
    let score = if has_score { "the last of which is the score" } else { "which have no score" };
    choose(job, "input_dim", inputs, "the table");
    choose(job, "output_dim", outputs, &format!("the table's {columns} columns, {score}"));
    Ok(())
}

/// The ranges of `train`, with the schedule and the kernel that suit it.
pub(super) fn fit(job: &mut Job, train: &mut Numbers) -> Result<Scaling> {
    let core: DataGenerator = job.core()?;
    let length = train.lessons(&core).div_ceil(core.stages as u64).min((1 << 24) - 1);
    choose(job, "stage_length", length as usize, "the table's rows");
    let core: &DataGenerator = &job.core()?;
    let bounds = train.bounds.iter().take(core.components());
    let ranges = bounds.map(|&(low, high)| Range::covering(low, high)).collect();
    let mut scaling = Scaling { width_log2: core.width_log2, ranges };
    if !job.settings.contains_key("width_log2") {
        scaling.width_log2 = best_width(core, &scaling, train)?;
        choose(job, "width_log2", scaling.width_log2, "the least error on held-out examples");
    }
    Ok(scaling)
}

/// Trains the model on most rows, and tries every width on the good examples among the others.
fn best_width(core: &DataGenerator, scaling: &Scaling, train: &mut Numbers) -> Result<usize> {
    let (every, most) = HELD_OUT;
    let every = every.max(train.count() / most as u64);
    let mut model = core.model();
    let is_used = |number| number % every != every - 1;
    train.teach(core, scaling, is_used, |example, score| _ = model.learn_scored(example, score))?;
    let mut examples = Vec::new();
    for number in (every - 1..train.count()).step_by(every as usize) {
        let (example, score) = train.example(core, scaling, number)?;
        examples.extend((!score.zero && !score.negative).then_some(example));
    }
    let mut best = (squared_error(core, &model, &examples)?, core.width_log2);
    for width in core.level_bits()..=core.distance_bits() {
        model.write(Register::WidthLog2.address(), width as u32);
        let error = squared_error(core, &model, &examples)?;
        best = if error < best.0 { (error, width) } else { best };
    }
    Ok(best.1)
}

fn squared_error(core: &DataGenerator, model: &Model, examples: &[Vec<u32>]) -> Result<u64> {
    let error = |example: &Vec<u32>| {
        let (x, y) = example.split_at(core.input_dim);
        let answer = model.infer(x)?.y;
        Ok(answer.iter().zip(y).map(|(a, &b)| u64::from(a.abs_diff(b)).pow(2)).sum::<u64>())
    };
    examples.iter().map(error).sum()
}
