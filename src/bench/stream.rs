//! Playing vectors while they are being written, so that no file holds them.

use std::io::{self, PipeReader};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::batch::{Receiver, Sender};
use super::plan::{Plan, Simulator, Tally};
use super::simulate::{self, Verilated};
use super::{Outcome, Subject, Vectors, builtin};
use crate::base::cleanup::Running;
use crate::netlist::Interpreter;
use crate::{Error, ErrorKind, Result};

/// As [`simulate`](super::simulate), in one pass without stalls, for a `stimulus` that calls
/// [`Vectors::may_send`]. Icarus reads files only, so it still gets those.
pub(crate) fn stream(
    subject: &Subject,
    plan: &Plan,
    stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
) -> Result<Outcome> {
    let (plan, simulator) = (Plan { steady: true, ..plan.clone() }, simulate::choose(plan)?);
    if simulator == Simulator::Icarus {
        return simulate::simulate(subject, &plan, stimulus);
    }
    let plan = &Plan { is_long: true, ..plan };
    let folder = simulate::scratch()?;
    let root = folder.path();
    let model = (simulator == Simulator::Verilator).then(|| verilated(subject, plan, root));
    let model = model.transpose()?;
    let play = |pipe: PipeReader| match &model {
        Some(model) => in_verilator(model, plan, root, pipe),
        None => {
            let sim = Interpreter::seeded(subject.driven(), plan.seed.into());
            builtin::run(subject, plan, sim, Some(Receiver::new(pipe)), [root; 2], u64::MAX)
                .map(|(tally, _)| tally)
        }
    };
    let (reader, writer) =
        io::pipe().map_err(|cause| Error::tool(format!("cannot open a pipe: {cause}")))?;
    let (written, played) = thread::scope(|scope| {
        let player = scope.spawn(|| play(reader));
        let written = {
            let mut vectors = Vectors::piped(subject, Sender::new(writer));
            stimulus(&mut vectors).and_then(|()| vectors.finish())
        };
        (written, player.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    // When one side fails, so does the other. The writer then blames the tool.
    let tally = match written {
        Err(error) if error.kind() != ErrorKind::Tool || played.is_ok() => return Err(error),
        _ => played?,
    };
    Ok(simulate::outcome(subject, plan, simulator, tally, folder))
}

/// A model that starts. The vectors come only once, so it is tried without any.
fn verilated(subject: &Subject, plan: &Plan, root: &Path) -> Result<Verilated> {
    // One build uses every core, and dozens of them would use every byte.
    static BUILDING: Mutex<()> = Mutex::new(());
    let _alone = BUILDING.lock().unwrap_or_else(PoisonError::into_inner);
    let trial = |model: &Verilated| Running::start(&mut model.command(plan, root))?.output();
    Verilated::run(subject, plan, trial).map(|(model, _)| model)
}

fn in_verilator(model: &Verilated, plan: &Plan, root: &Path, pipe: PipeReader) -> Result<Tally> {
    // The command's own end of the pipe goes with it, so that a write fails if the model stops.
    let running = Running::start(model.command(plan, root).arg("--batches").stdin(pipe));
    simulate::verdict(&running.and_then(Running::output).map_err(Verilated::cannot_start)?)
}
