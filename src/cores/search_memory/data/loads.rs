//! Taking data through the memory, a load at a time.

use std::collections::VecDeque;
use std::ops::Range;

use super::super::{Driver, Program, SearchMemory};
use crate::run::Job;
use crate::{Observed, Result};

/// What the hardware answered to the program of one load.
pub(super) struct Answer {
    /// The last instruction but one lost a mark.
    pub spilled: bool,
    pub bytes: Vec<Observed>,
}

/// Loads each image and runs its program. With several banks, the next image loads meanwhile.
pub(super) fn run_loads(
    job: &mut Job,
    core: &SearchMemory,
    loads: impl Iterator<Item = (Vec<u32>, Program)>,
    mut visit: impl FnMut(&mut Job, usize, Answer) -> Result<()>,
) -> Result<()> {
    let [rsp, out] = ["rsp", "out"].map(|name| core.host_stream(name, 0));
    let mut parts: Vec<(u64, Range<u64>)> = Vec::new();
    let outcome = job.simulate(core, &[&rsp, &out], |vectors| {
        let (mut driver, mut loads) = (Driver::new(core, vectors), loads.fuse());
        // A loaded bank reaches host 0 after a swap for each seat between them.
        let mut seats: VecDeque<Option<Program>> = vec![None; core.seat_of_loader(0)].into();
        loop {
            let next = loads.next().map(|(image, program)| driver.load(0, image).map(|_| program));
            seats.push_back(next.transpose()?);
            if seats.iter().all(Option::is_none) {
                // Even an empty file gets a response.
                driver.swap();
                return Ok(());
            }
            if let Some(program) = seats.pop_front().flatten() {
                let before = driver.counts()[1];
                driver.run(&program)?;
                let [responses, after] = driver.counts();
                parts.push((responses - 2, before..after));
            }
            if !seats.is_empty() {
                driver.swap();
            }
        }
    })?;
    job.stat("loads", parts.len());
    let (mut responses, mut bytes) =
        ((0..).zip(outcome.log.beats(&rsp)?), outcome.log.beats(&out)?);
    for (load, (response, beats)) in parts.into_iter().enumerate() {
        let response = responses.find(|own| own.0 == response).map(|own| own.1).transpose()?;
        let spilled = response.is_some_and(|beat| beat.number("spill") == 1);
        let bytes = bytes.by_ref().take(beats.count()).collect::<Result<_>>()?;
        visit(job, load, Answer { spilled, bytes })?;
    }
    Ok(())
}
