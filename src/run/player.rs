//! Playing one design of a run, on any thread.

use std::sync::Arc;

use crate::Result;
use crate::bench::{self, Log, Simulator, Vectors};
use crate::design::{Design, Listed};
use crate::params::common::Common;

/// What a simulation needs of its job.
pub(crate) struct Player {
    name: String,
    common: Common,
    /// `None` if the model answers alone.
    simulator: Option<Simulator>,
    /// The simulator that ran, and its clocks.
    pub(super) played: Option<(Simulator, u64)>,
}

impl Player {
    pub(super) fn new(name: &str, common: &Common, simulator: Option<Simulator>) -> Self {
        Self { name: name.to_owned(), common: common.clone(), simulator, played: None }
    }

    /// Whether the model answers alone, so that there is nothing to play.
    pub fn is_model(&self) -> bool {
        self.simulator.is_none()
    }

    /// Plays the vectors while `stimulus` writes them, and so for a job of any length. It must call
    /// [`Vectors::may_send`]. Only the `logged` channels are in the log.
    pub fn stream<C: Listed>(
        &mut self,
        core: &C,
        logged: &[&str],
        stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
    ) -> Result<Log> {
        let (name, common) = (self.name.clone(), self.common.clone());
        let design = Design { name, core: Arc::new(core.clone()), common };
        let mut plan = design.test().simulator(self.simulator.unwrap_or_default()).plan;
        plan.logged = Some(logged.iter().map(|&name| name.to_owned()).collect());
        let outcome = bench::stream(&design.subject()?, &plan, stimulus)?;
        self.played = Some((outcome.simulator, outcome.cycles));
        Ok(outcome.log)
    }
}
