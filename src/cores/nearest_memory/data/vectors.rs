//! The user's references and queries, as they are written.

use super::grid::Extent;
use crate::data::spool::Rows;
use crate::data::table::{Columns, MOST_CELLS, Place, Row};
use crate::run::Job;
use crate::{Error, Result};

/// Squares of numbers up to this size, and their sums, fit a float.
const LARGEST: f64 = 1e100;

pub(super) struct Data {
    pub dimensions: usize,
    /// End to end; at least one vector.
    pub references: Vec<f64>,
    /// They wait on disk, as the bits of floats.
    pub queries: Rows,
    pub extent: Extent,
    /// Names the first whole number that is too great for a word.
    pub too_great: Option<Error>,
}

impl Data {
    /// With `unit`, every vector is scaled to a length of 1. A word has at most `bits`.
    pub fn read(job: &Job, unit: bool, bits: usize) -> Result<Self> {
        let (mut extent, mut too_great) = (Extent::default(), None);
        let mut take = |row: &Row, place: Place| {
            let mut vector = numbers(row)?;
            if unit {
                normalise(&mut vector)?;
            }
            vector.iter().for_each(|&number| extent.include(number));
            if too_great.is_none() && extent.is_natural() && extent.greatest >= f64::from(1 << bits)
            {
                let word = |j| {
                    row.whole(j, "value", 0..=(1 << bits) - 1, format_args!("word_bits = {bits}"))
                };
                too_great =
                    (0..row.len()).find_map(|j| word(j).err()).map(|error| error.at(place()));
            }
            Ok::<_, Error>(vector)
        };

        let (mut references, mut dimensions) = (Vec::new(), 0);
        job.table("references")?.whole().each_placed(|row, place| {
            if references.len() + row.len() > MOST_CELLS {
                let cause = format!("the references have more than {MOST_CELLS} numbers");
                return Err(Error::input(cause).with_help("split them"));
            }
            dimensions = row.len();
            take(row, place).map(|vector| references.extend(vector))
        })?;
        let mut queries = Rows::new(dimensions)?;
        if let Some(table) = job.optional_table("queries") {
            table.whole().columns(Columns::Expected(dimensions)).each_placed(|row, place| {
                if row.len() != dimensions {
                    let cause = format!(
                        "the query has {} numbers, but a reference has {dimensions}",
                        row.len()
                    );
                    return Err(Error::input(cause).with_help("give all vectors the same length"));
                }
                queries.push(take(row, place)?.into_iter().map(f64::to_bits))
            })?;
        }
        Ok(Self { dimensions, references, queries, extent, too_great })
    }

    pub fn query(&mut self, number: u64) -> Result<Vec<f64>> {
        Ok(self.queries.get(number)?.into_iter().map(f64::from_bits).collect())
    }
}

fn numbers(row: &Row) -> Result<Vec<f64>> {
    let number = |column: usize| match row.number(column) {
        number if number.abs() <= LARGEST => Ok(number),
        number => {
            let cause =
                if number.is_nan() { "is empty or NaN" } else { "is infinite, or above 1e100" };
            Err(Error::input(format!("column {} {cause}", column + 1)).with_help("mend the value"))
        }
    };
    (0..row.len()).map(number).collect()
}

fn normalise(vector: &mut [f64]) -> Result<()> {
    let length = vector.iter().fold(0.0, |length: f64, &number| length.hypot(number));
    if length == 0.0 {
        let error = Error::input("a vector of zeros has no direction, and so no cosine");
        return Err(error.with_help("remove the row, or choose another --metric"));
    }
    vector.iter_mut().for_each(|number| *number /= length);
    Ok(())
}
