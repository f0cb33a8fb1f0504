//! Scoring a design's stimulus by the planted faults that it catches.

use std::fs;
use std::time::Duration;

use rayon::prelude::*;
use serde::Serialize;

use super::yosys::ABC;
use crate::base::cleanup::Scratch;
use crate::base::error::IoContext;
use crate::base::progress;
use crate::bench::{Random, Recording};
use crate::netlist::faults::{Fault, Faults};
use crate::{ErrorKind, Result, Test};

/// The time for showing that one fault is harmless.
const PROOF_TIME: Duration = Duration::from_secs(10);

/// What became of the faults that [`Test::mutate`] planted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The faults that were tried.
    pub planted: usize,
    /// Those that failed the test.
    pub caught: usize,
    /// Faults that provably change no output.
    pub harmless: usize,
    /// Whether ABC was there to look for such proofs.
    pub can_tell_harmless: bool,
    /// The part of the others that was caught.
    pub percent: f64,
    /// Where each fault that was not caught is, and what it does.
    pub survivors: Vec<String>,
}

impl Test<'_> {
    /// [Verifies](Self::verify) the design, and then plants `count` single faults in its netlist,
    /// one at a time, as `coreloom verify --mutate` does.
    ///
    /// # Errors
    /// As for [`verify`](Self::verify). A fault that survives is no error.
    pub fn mutate(self, count: usize) -> Result<Score> {
        self.clone().verify()?;
        score(&self, count)
    }
}

enum Fate {
    Caught,
    Harmless,
    Survived(String),
}

/// Plants `count` faults, one at a time, and plays `test`'s vectors in the interpreter.
pub(crate) fn score(test: &Test, count: usize) -> Result<Score> {
    let (subject, seed) = (test.design.subject()?, test.plan.seed);
    let recording = Recording::new(&subject, seed, |vectors| test.stimulus(vectors))?;
    let faults = Faults::of(&subject.module).within(subject.bench.as_ref());
    let mut random = Random::new(seed.into());
    let drawn = faults.draw(count, |end| random.below(end));
    let bar = progress::bar(format!("{}: planting faults", subject.name()), drawn.len() as u64);
    let fate = |&fault: &Fault| {
        let played = recording.play(faults.interpreter(fault, seed.into()));
        bar.inc(1);
        Ok(match played.and_then(|outcome| test.judge(&outcome)) {
            Err(error) if error.kind() == ErrorKind::Check => Fate::Caught,
            Err(error) => return Err(error),
            Ok(()) if is_harmless(&faults, fault)? => Fate::Harmless,
            Ok(()) => Fate::Survived(faults.describe(fault)),
        })
    };
    let (mut caught, mut harmless, mut survivors) = (0usize, 0, Vec::new());
    for fate in drawn.par_iter().with_max_len(1).map(fate).collect::<Result<Vec<_>>>()? {
        match fate {
            Fate::Caught => caught += 1,
            Fate::Harmless => harmless += 1,
            Fate::Survived(fault) => survivors.push(fault),
        }
    }
    survivors.sort();
    let can_tell_harmless = ABC.find().inspect_err(|missing| {
        progress::note(format!(
            "warning: without ABC, harmless faults cannot be told from survivors, so the score is \
             too low: {missing}"
        ));
    }).is_ok();
    let thousandths = (1000 * caught).checked_div(caught + survivors.len()).unwrap_or(1000);
    let percent = thousandths as f64 / 10.0;
    Ok(Score { planted: drawn.len(), caught, harmless, can_tell_harmless, percent, survivors })
}

/// Without ABC, or where it gives no answer in time, a fault counts against the stimulus.
fn is_harmless(faults: &Faults, fault: Fault) -> Result<bool> {
    let Some(miter) = faults.miter(fault) else { return Ok(true) };
    if ABC.find().is_err() {
        return Ok(false);
    }
    let folder = Scratch::new()?;
    fs::write(folder.path().join("miter.aig"), miter).or_cannot("write in", folder.path())?;
    let said = ABC.run_for(folder.path(), &["-c", "read miter.aig; dprove"], PROOF_TIME)?;
    Ok(said.contains("Networks are equivalent") || said.contains("UNSATISFIABLE"))
}
