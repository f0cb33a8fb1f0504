//! One `coreloom run`: the user's inputs and settings in, a simulation, and rows of results out.

mod export;
mod job;
mod npy;
mod player;
mod results;
pub(crate) mod words;

pub(crate) use self::export::Export;
pub(crate) use self::job::{Engine, Input, Job};
pub(crate) use self::player::Player;
pub(crate) use self::results::{Form, Results};
use crate::Result;
use crate::design::Listed;

/// A core that takes the user's data.
pub(crate) trait Runnable: Listed {
    /// What `coreloom run` takes.
    const INPUTS: &'static [Input];

    /// Sends the user's data through the simulated hardware.
    fn run(job: &mut Job) -> Result<()>;
}
