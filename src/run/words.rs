//! The run of a stateless core: a word in and a result out for each row of a table.

use serde_json::Value as Json;

use super::Job;
use crate::data::table::{Columns, Row};
use crate::design::Listed;
use crate::netlist::Bits;
use crate::{Observed, Result, Vectors};

/// Runs the file `--inputs`, whose rows of `columns` numbers each make a word. `send` gives
/// a word to the core's driver, and `result` reads an output beat.
pub(crate) fn run<C: Listed, Answer>(
    job: &mut Job,
    core: &C,
    columns: usize,
    parse: impl Fn(&Row) -> Result<Bits>,
    send: impl Fn(&mut Vectors, &Bits) -> Answer,
    mut result: impl FnMut(&Observed) -> Json,
) -> Result<()> {
    let inputs = job.table("inputs")?.whole().columns(Columns::Expected(columns));
    let outcome = job.simulate(core, &["out"], |vectors| {
        inputs.each(|row| parse(row).map(|word| drop(send(vectors, &word))))
    })?;
    outcome.log.beats("out")?.try_for_each(|beat| job.result(&result(&beat?)))
}
