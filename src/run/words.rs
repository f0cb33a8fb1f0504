//! The run of a stateless core: a word in and a result out for each row of a table.

use serde_json::Value as Json;

use super::Job;
use crate::Result;
use crate::data::table::{Columns, Row};
use crate::design::Listed;
use crate::netlist::Bits;

/// Runs the file `--inputs`, whose rows of `columns` numbers each make a word. `write` adds a word's beats to the vectors, and `result`
/// reads an output beat.
pub(crate) fn run<C: Listed>(
    job: &mut Job,
    core: &C,
    columns: usize,
    parse: impl Fn(&Row) -> Result<Bits>,
    write: impl Fn(&mut crate::Vectors, &Bits),
    mut result: impl FnMut(&crate::Observed) -> Json,
) -> Result<()> {
    let inputs = job.table("inputs")?.whole().columns(Columns::Expected(columns));
    let outcome = job.simulate(core, &["out"], |vectors| {
        inputs.each(|row| parse(row).map(|word| write(vectors, &word)))
    })?;
    outcome.log.beats("out")?.try_for_each(|beat| job.result(&result(&beat?)))
}
