//! `coreloom run matrix_system`.

use super::{Driver, MatrixSystem};
use crate::Result;
use crate::cores::matrix_unit::data::{INPUTS, choose_format, report};
use crate::cores::matrix_unit::operands::Operands;
use crate::run::{Input, Job, Runnable};

impl Runnable for MatrixSystem {
    const INPUTS: &'static [Input] = INPUTS;

    fn run(job: &mut Job) -> Result<()> {
        let format = choose_format(job)?;
        let system: MatrixSystem = job.core()?;
        let operands = Operands::read(job, system.unit().mode(format)?)?;
        let product = operands.product(job)?;
        let (channel, mut tiling) =
            (if system.dma { "m_axi_w" } else { "rsp" }, system.tiling(product));
        let outcome = job.simulate(&system, &[channel], |vectors| {
            (tiling, _) = Driver::new(&system, vectors).send_product(product)?;
            Ok(())
        })?;
        let rows = outcome.log.beats(channel)?.map(|beat| Ok(beat?.get("data")));
        let d = tiling.gather(rows.collect::<Result<Vec<_>>>()?)?;
        report(job, &operands, &product, &d, outcome.cycles)
    }
}
