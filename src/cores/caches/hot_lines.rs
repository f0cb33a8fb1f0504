//! HoLiSwap (Turakhia and others, section 2): a line that is hit often within its set's epoch moves
//! to way 0, whose wires are the shortest.

use super::powers_of_two;
use crate::Result;
use crate::params::rules::{Rules, refuse};

/// The keys of the swap, which two cores have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HotLines {
    pub epoch: usize,
    pub threshold: usize,
    /// A counter holds k for 2^(k-1), and steps with that chance.
    pub logarithmic: bool,
    pub seed: u32,
}

impl HotLines {
    pub fn check(self, rules: &mut Rules, active: bool) -> Result<()> {
        let keys = ["epoch", "hot_threshold", "log_counters", "seed"];
        rules.only_if(active, "holiswap = true", &keys)?;
        rules.only_if(self.logarithmic, "log_counters = true", &["seed"])?;
        powers_of_two(&[("epoch", self.epoch), ("hot_threshold", self.threshold)])?;
        if self.threshold >= self.epoch {
            let cause = format!(
                "hot_threshold = {} is not below epoch = {}, so no line would stay hot",
                self.threshold, self.epoch
            );
            return refuse("hot_threshold", cause, "use half of epoch");
        }
        Ok(())
    }
}
