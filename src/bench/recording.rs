//! Vectors that are written once, and played against many faulty copies of a design.

use std::fs;

use super::plan::Plan;
use super::simulate::{outcome, write_vectors};
use super::{Outcome, Simulator, Subject, Vectors, builtin};
use crate::Result;
use crate::base::cleanup::Scratch;
use crate::base::error::IoContext;
use crate::netlist::Interpreter;

pub(crate) struct Recording<'a> {
    subject: &'a Subject,
    plan: Plan,
    folder: Scratch,
    /// The clocks of the sound design's longest pass.
    longest: u64,
}

impl<'a> Recording<'a> {
    /// Writes the vectors, and checks that the sound design passes.
    pub fn new(
        subject: &'a Subject,
        seed: u32,
        stimulus: impl FnOnce(&mut Vectors),
    ) -> Result<Self> {
        let plan = Plan { seed, ..Plan::default() };
        let (folder, _) = write_vectors(subject, |vectors| {
            stimulus(vectors);
            Ok(())
        })?;
        let sim = Interpreter::seeded(subject.driven(), seed.into());
        let (_, longest) = builtin::run(subject, &plan, sim, None, [folder.path(); 2], u64::MAX)?;
        Ok(Self { subject, plan, folder, longest })
    }

    /// Plays them on `sim`. One that never falls silent fails.
    pub fn play(&self, sim: Interpreter) -> Result<Outcome> {
        let logs = Scratch::new()?;
        fs::create_dir(logs.path().join("log")).or_cannot("create", logs.path())?;
        let folders = [self.folder.path(), logs.path()];
        let (tally, _) =
            builtin::run(self.subject, &self.plan, sim, None, folders, 16 * self.longest)?;
        Ok(outcome(self.subject, &self.plan, Simulator::Builtin, tally, logs))
    }
}
