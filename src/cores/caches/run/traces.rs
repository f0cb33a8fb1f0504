//! Reading the traces of a run once, for all its designs.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use super::TRACE;
use crate::base::progress;
use crate::data::disassembly::Disassembly;
use crate::data::trace::{BATCH, Kind, Record, Survey, Trace};
use crate::netlist::clog2;
use crate::run::Job;
use crate::{Error, Result};

const MOST_CORES: usize = 8;
/// The batches by which the reader may be ahead of the slowest design.
const AHEAD: usize = 8;

/// One trace for each core. The cores take turns, an instruction at a time.
pub(crate) struct Traces {
    cores: Vec<Core>,
    turn: usize,
    /// Since the start: the instructions, and those that a listing lacks.
    pub instructions: u64,
    unlisted: u64,
}

struct Core {
    trace: Trace,
    /// The rest of its batch; `None` after the last.
    records: Option<std::vec::IntoIter<Record>>,
}

/// The records, on their way to one design. An empty batch is the last.
pub(crate) struct Feed(Receiver<Arc<Vec<Record>>>);

impl Feed {
    #[cfg(test)]
    pub fn of(records: Vec<Record>) -> Self {
        let (sender, receiver) = sync_channel(2);
        [records, Vec::new()].into_iter().for_each(|batch| sender.send(batch.into()).unwrap());
        Self(receiver)
    }

    pub fn each(self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<()> {
        while let Ok(batch) = self.0.recv() {
            if batch.is_empty() {
                return Ok(());
            }
            batch.iter().try_for_each(&mut visit)?;
        }
        Err(Error::input("the run was given up"))
    }
}

/// Why the reader stopped.
enum Stop {
    AtEnd,
    Outgrown,
    /// The design with this number has failed.
    Failed(usize),
}

impl Traces {
    pub fn open(job: &Job, most_bits: usize) -> Result<Self> {
        let paths = [job.paths(TRACE.flag), job.paths("")].concat();
        if paths.len() > MOST_CORES {
            let error = Error::input(format!("there are {} traces", paths.len()));
            return Err(error.with_help(format!("give one for each of up to {MOST_CORES} cores")));
        }
        let traces = paths.iter().map(|path| Trace::open(path, most_bits - clog2(paths.len())));
        let cores =
            traces.map(|trace| Ok(Core { trace: trace?, records: Some(Default::default()) }));
        Ok(Self { cores: cores.collect::<Result<_>>()?, turn: 0, instructions: 0, unlisted: 0 })
    }

    pub fn surveys(&self) -> Vec<Survey> {
        self.cores.iter().map(|core| core.trace.survey).collect()
    }

    pub fn is_surveyed(&self) -> bool {
        self.cores.iter().all(|core| core.trace.is_surveyed)
    }

    /// Completes the surveys, and goes back to the start.
    pub fn rewind(&mut self) -> Result<()> {
        (self.turn, self.instructions, self.unlisted) = (0, 0, 0);
        self.cores.iter_mut().try_for_each(|core| {
            core.records = Some(Default::default());
            core.trace.rewind()
        })
    }

    /// The next records; none at the end.
    fn batch(&mut self) -> Result<Vec<Record>> {
        if let [only] = &mut self.cores[..] {
            return only.trace.batch();
        }
        let mut batch = Vec::with_capacity(BATCH);
        while batch.len() < BATCH && self.cores.iter().any(|core| core.records.is_some()) {
            let (number, count) = (self.turn, self.cores.len());
            let Core { trace, records } = &mut self.cores[number];
            let has_turn = match records.as_mut().map(Iterator::next) {
                Some(Some(record)) => {
                    batch.push(Record { core: number as u8, ..record });
                    record.kind != Kind::Instruction && trace.survey.has_instructions
                }
                Some(None) => {
                    *records = Some(trace.batch()?.into_iter()).filter(|next| next.len() > 0);
                    true
                }
                None => false,
            };
            if !has_turn {
                self.turn = if number + 1 < count { number + 1 } else { 0 };
            }
        }
        Ok(batch)
    }

    /// Reads to the end, and lets each of `designs` play the records on a thread of its own. Gives
    /// up, with `None`, as soon as the surveys no longer pass `fits`.
    pub fn share<T: Send>(
        &mut self,
        designs: impl Iterator<Item = impl FnOnce(Feed) -> Result<T> + Send>,
        listing: Option<&Disassembly>,
        fits: impl Fn(&[Survey]) -> bool,
    ) -> Result<Option<Vec<T>>> {
        thread::scope(|scope| {
            let started = designs.map(|play| {
                let (sender, receiver) = sync_channel(AHEAD);
                (sender, scope.spawn(move || play(Feed(receiver))))
            });
            let (senders, threads): (Vec<_>, Vec<_>) = started.unzip();
            let stop = loop {
                let batch = Arc::new(self.batch()?);
                if !fits(&self.surveys()) {
                    break Stop::Outgrown;
                }
                self.count(&batch, listing);
                match senders.iter().position(|sender| sender.send(batch.clone()).is_err()) {
                    Some(design) => break Stop::Failed(design),
                    None if batch.is_empty() => break Stop::AtEnd,
                    None => {}
                }
            };
            drop(senders);
            let results = threads.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            match stop {
                Stop::AtEnd => results.collect::<Result<_>>().map(Some),
                Stop::Failed(design) => results.skip(design).collect::<Result<_>>().map(Some),
                Stop::Outgrown => Ok(None),
            }
        })
    }

    fn count(&mut self, batch: &[Record], listing: Option<&Disassembly>) {
        let instructions = || batch.iter().filter(|record| record.kind == Kind::Instruction);
        self.instructions += instructions().count() as u64;
        if let Some(listing) = listing {
            let unlisted = instructions().filter(|record| listing.branch(record.address).is_none());
            self.unlisted += unlisted.count() as u64;
        }
    }

    /// Warns if the listing lacked more than a stray few of the instructions that ran.
    pub fn judge_listing(&self) {
        let Self { instructions, unlisted, .. } = *self;
        if instructions == 0 {
            progress::note(
                "warning: the trace has no instructions, so --disassembly has no effect",
            );
        } else if 100 * unlisted > instructions {
            progress::note(format!(
                "warning: the listing does not cover the trace: it lacks {unlisted} of its \
                 {instructions} instructions. List the very program that ran, linked with -static -no-pie"
            ));
        }
    }
}
