//! `coreloom run matrix_system`.

use super::{Driver, MatrixSystem};
use crate::Result;
use crate::cores::matrix_unit::data::{INPUTS, Operands, choose_format, report};
use crate::run::{Input, Job, Runnable};

impl Runnable for MatrixSystem {
    const INPUTS: &'static [Input] = INPUTS;

    fn run(job: &mut Job) -> Result<()> {
        let format = choose_format(job)?;
        let system: MatrixSystem = job.core()?;
        let operands = Operands::read(job, system.unit().mode(format)?)?;
        let product = operands.product(job)?;
        let tiling = system.tiling(product);
        let outcome = job.simulate(&system, &["rsp"], |vectors| {
            let mut driver = Driver::new(&system, vectors);
            tiling.commands().try_for_each(|command| driver.send(&command).map(drop))
        })?;
        let responses = outcome.log.beats("rsp")?.map(|beat| Ok(beat?.get("data")));
        let d = tiling.gather(responses.collect::<Result<Vec<_>>>()?)?;
        report(job, &product, &d, outcome.cycles)
    }
}
