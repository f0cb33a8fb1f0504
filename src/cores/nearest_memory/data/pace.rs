//! How long the counting search takes over the user's data.

use super::super::NearestMemory;
use crate::base::progress;
use crate::run::Job;
use crate::{Error, Result};

/// The greatest distance that a simulation is left to count.
pub(super) const LONGEST_WAIT: u64 = 1 << 29;
/// `bitwise` is far quicker if it takes this many times fewer clocks, and saves this many.
const FAR: u64 = 10;
const WORTH_SAYING: u64 = 10_000;

/// Adds up the clocks of both searches, apart from those for reading results out.
pub(super) struct Pace<'a> {
    core: &'a NearestMemory,
    /// Only simulated hardware has to count a distance out.
    is_simulated: bool,
    may_advise: bool,
    counting: u64,
    bitwise: u64,
}

impl<'a> Pace<'a> {
    pub fn new(job: &Job, core: &'a NearestMemory) -> Self {
        let may_advise = !job.settings.contains_key("search");
        Self { core, is_simulated: !job.is_model(), may_advise, counting: 0, bitwise: 0 }
    }

    /// Takes a query of `words` that gives `results` and is over at `distance`. It advises as soon
    /// as it can, since the run may then take hours.
    pub fn add(&mut self, words: usize, results: usize, distance: u64) -> Result<()> {
        if !self.core.counts() {
            return Ok(());
        }
        if self.is_simulated && distance > LONGEST_WAIT {
            let cause = format!(
                "a distance of {distance} takes as many clocks; the limit is {LONGEST_WAIT}"
            );
            return Err(Error::input(cause).with_help("--set search=bitwise"));
        }
        self.counting = self.counting.saturating_add(2 * words as u64 + distance);
        self.bitwise += (words + results.max(1) * (3 * self.core.dist_bits() + 1)) as u64;
        if self.may_advise && self.counting >= (FAR * self.bitwise).max(self.bitwise + WORTH_SAYING)
        {
            self.may_advise = false;
            progress::note(format!(
                "note: the search counts a clock for each unit of distance; \
                 --set search=bitwise would be about {} times as quick",
                self.counting / self.bitwise
            ));
        }
        Ok(())
    }
}
