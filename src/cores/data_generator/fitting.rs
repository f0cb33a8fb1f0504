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
/// A choice is tried on each of this many parts of a short table, after learning from the others.
const FOLDS: u64 = 4;
/// A long table has one part held out, of about this many rows.
const MOST_HELD_OUT: u64 = 1000;
/// The bins of an input over which its bearing on the outputs is measured.
const BINS: usize = 8;
/// The least share of the core's range that an input gets.
const LEAST_SHARE: f64 = 1.0 / 32.0;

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
    let plain = train.bounds[..core.components()].to_vec();
    let weighted = (core.input_dim > 1).then(|| weighted(core, train)).transpose()?;
    let is_open = !job.settings.contains_key("width_log2");
    let others = (core.level_bits()..=core.distance_bits()).filter(|_| is_open);
    let widths: Vec<usize> = [core.width_log2].into_iter().chain(others).collect();
    let mut tried = Vec::new();
    for bounds in [plain].into_iter().chain(weighted) {
        let ranges = bounds.into_iter().map(|(low, high)| Range::covering(low, high)).collect();
        let scaling = Scaling { width_log2: core.width_log2, ranges };
        for (error, &width_log2) in errors(core, &scaling, train, &widths)?.into_iter().zip(&widths)
        {
            tried.push((error, Scaling { width_log2, ..scaling.clone() }));
        }
    }
    let (_, scaling) = tried.into_iter().min_by_key(|it| it.0).expect("one is always tried");
    choose(job, "width_log2", scaling.width_log2, "the least error on held-out examples");
    Ok(scaling)
}

/// The count, sum and sum of squares of some numbers.
#[derive(Clone, Copy, Default)]
struct Moments([f64; 3]);

impl Moments {
    fn add(&mut self, value: f64) {
        self.0 = [self.0[0] + 1.0, self.0[1] + value, self.0[2] + value * value];
    }

    /// The sum of the squared distances from their mean.
    fn scatter(self) -> f64 {
        let [count, sum, squares] = self.0;
        (squares - sum * sum / count.max(1.0)).max(0.0)
    }
}

/// The columns' bounds, with each input's widened so that its spread in the core is in proportion to
/// its correlation ratio with the outputs. Inputs that say little then add little to a distance.
fn weighted(core: &DataGenerator, train: &mut Numbers) -> Result<Vec<(f64, f64)>> {
    let (mut bounds, inputs) = (train.bounds[..core.components()].to_vec(), core.input_dim);
    let mut columns = vec![Moments::default(); bounds.len()];
    let mut binned = vec![vec![Moments::default(); BINS * core.output_dim]; inputs];
    for number in 0..train.count() {
        let row = train.row(number)?;
        if row.get(bounds.len()).is_some_and(|&score| score <= 0.0) {
            continue;
        }
        let share = |(value, (low, high)): (&f64, &(f64, f64))| {
            (value - low) / (high - low).max(f64::MIN_POSITIVE)
        };
        let shares: Vec<f64> = row.iter().zip(&bounds).map(share).collect();
        columns.iter_mut().zip(&shares).for_each(|(column, &share)| column.add(share));
        for (bins, share) in binned.iter_mut().zip(&shares) {
            let first = ((share * BINS as f64) as usize).min(BINS - 1) * core.output_dim;
            bins[first..].iter_mut().zip(&shares[inputs..]).for_each(|(bin, &y)| bin.add(y));
        }
    }
    let total: f64 = columns[inputs..].iter().map(|column| column.scatter()).sum();
    // Even an input of noise explains this much by chance.
    let chance = total * (BINS - 1) as f64 / columns[0].0[0].max(1.0);
    let weight = |(bins, column): (&Vec<Moments>, &Moments)| {
        let explained = total - bins.iter().map(|bin| bin.scatter()).sum::<f64>() - chance;
        (explained.max(0.0) / column.scatter().max(1e-9)).sqrt()
    };
    let weights: Vec<f64> = binned.iter().zip(&columns).map(weight).collect();
    let most = weights.iter().fold(f64::MIN_POSITIVE, |most, &weight| most.max(weight));
    for ((low, high), weight) in bounds.iter_mut().zip(weights) {
        let margin = (*high - *low) * ((weight / most).max(LEAST_SHARE).recip() - 1.0) / 2.0;
        (*low, *high) = (*low - margin, *high + margin);
    }
    Ok(bounds)
}

/// For each of `widths`, the model's error on good examples that it has not learned from.
fn errors(
    core: &DataGenerator,
    scaling: &Scaling,
    train: &mut Numbers,
    widths: &[usize],
) -> Result<Vec<u64>> {
    let every = FOLDS.max(train.count() / MOST_HELD_OUT);
    let mut errors = vec![0; widths.len()];
    for fold in 0..if every == FOLDS { FOLDS } else { 1 } {
        let (mut model, mut examples) = (core.model(), Vec::new());
        let learn = |example: &[u32], score| _ = model.learn_scored(example, score);
        train.teach(core, scaling, |number| number % every != fold, learn)?;
        for number in (fold..train.count()).step_by(every as usize) {
            let (example, score) = train.example(core, scaling, number)?;
            examples.extend((!score.zero && !score.negative).then_some(example));
        }
        for (error, &width) in errors.iter_mut().zip(widths) {
            model.write(Register::WidthLog2.address(), width as u32);
            *error += squared_error(core, &model, &examples)?;
        }
    }
    Ok(errors)
}

fn squared_error(core: &DataGenerator, model: &Model, examples: &[Vec<u32>]) -> Result<u64> {
    let error = |example: &Vec<u32>| {
        let (x, y) = example.split_at(core.input_dim);
        let answer = model.infer(x)?.y;
        Ok(answer.iter().zip(y).map(|(a, &b)| u64::from(a.abs_diff(b)).pow(2)).sum::<u64>())
    };
    examples.iter().map(error).sum()
}
