//! Simulating a design.

use std::path::PathBuf;

use super::Design;
use crate::Result;
use crate::bench::{self, Outcome, Plan, Random, Simulator, Vectors};

impl Design {
    /// Prepares a simulation.
    pub fn test(&self) -> Test<'_> {
        let plan = Plan { seed: 1, ..Plan::default() };
        Test { design: self, plan, count: Test::COUNT, patience: None }
    }
}

/// A simulation to run, from [`Design::test`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Test<'a> {
    pub(crate) design: &'a Design,
    pub(crate) plan: Plan,
    count: usize,
    /// In place of the core's own.
    pub(crate) patience: Option<u64>,
}

impl Test<'_> {
    pub(crate) const COUNT: usize = 200;

    /// What plays the vectors.
    pub fn simulator(mut self, simulator: Simulator) -> Self {
        self.plan.simulator = simulator;
        self
    }

    /// Chooses the stimulus, the stalls and the power-up contents. It starts as 1.
    pub fn seed(mut self, seed: u32) -> Self {
        self.plan.seed = seed;
        self
    }

    /// How many random transactions follow the corner cases in [`verify`](Self::verify).
    pub fn count(mut self, count: usize) -> Self {
        self.count = count;
        self
    }

    /// Plays the vectors only once, without stalls or a second reset.
    pub fn steady(mut self) -> Self {
        self.plan.steady = true;
        self
    }

    /// Writes a VCD file, whether the simulation passes or fails.
    pub fn waves(mut self, file: impl Into<PathBuf>) -> Self {
        self.plan.waves = Some(file.into());
        self
    }

    /// Plays the core's own stimulus, and lets the core judge the logs.
    ///
    /// # Errors
    /// Of kind `Check` if the hardware differs from the model, and `Tool` if the simulator is missing.
    pub fn verify(self) -> Result<Outcome> {
        let outcome = self.clone().play(|vectors| {
            self.stimulus(vectors);
            Ok(())
        })?;
        self.judge(&outcome).map(|()| outcome)
    }

    pub(crate) fn stimulus(&self, vectors: &mut Vectors) {
        self.design.core.stimulus(vectors, &mut Random::new(self.plan.seed.into()), self.count);
    }

    pub(crate) fn judge(&self, outcome: &Outcome) -> Result<()> {
        let (Design { core, name, .. }, seed) = (self.design, self.plan.seed);
        let judged = [&outcome.log]
            .into_iter()
            .chain(&outcome.stalled_log)
            .try_for_each(|log| core.judge(log));
        judged.map_err(|error| error.within(format!("{name}: seed {seed}")))
    }

    /// Plays the vectors that `stimulus` writes.
    ///
    /// # Errors
    /// Those of `stimulus`, and as for [`verify`](Self::verify).
    pub fn play(self, stimulus: impl FnOnce(&mut Vectors) -> Result<()>) -> Result<Outcome> {
        let mut subject = self.design.subject()?;
        subject.patience = self.patience.unwrap_or(subject.patience);
        bench::simulate(&subject, &self.plan, stimulus)
    }
}
