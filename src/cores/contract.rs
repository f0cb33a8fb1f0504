//! What a core provides: [`Core`] for anyone's, and [`Listed`] for those in the catalogue.

use std::sync::Arc;

use super::job::{Input, Job};
use super::parameters::Parameters;
use super::rules::{self, Preset, Rules};
use crate::Result;
use crate::bench::{Log, Random, Vectors};
use crate::netlist::{Builder, Signal};

const PATIENCE: u64 = 1000;

/// Hardware with the evidence for it. Implement this to get Verilog, a testbench and a cost for a
/// core of your own; `examples/own_core.rs` does.
pub trait Core: Send + Sync {
    /// Describes the top module.
    fn hardware(&self, m: &Builder);

    /// Writes the corner cases and then about `count` random transactions, with the answers of a
    /// model that knows nothing of the hardware. The vectors are played several times with a reset
    /// between, so they must not rely on what a memory held at power-up once they have written it.
    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize);

    /// Latency and throughput in a sentence or two, for the datasheet and the head of the Verilog.
    fn timing(&self) -> String {
        String::new()
    }

    /// The clocks from an input to its result while nothing stalls, if that never varies.
    fn latency(&self) -> Option<usize> {
        None
    }

    /// The most clocks that may pass without a beat before the testbench calls it a hang.
    fn patience(&self) -> u64 {
        PATIENCE
    }

    /// Checks what the vectors could not predict, such as [`record`](Vectors::record)ed streams.
    ///
    /// # Errors
    /// An [`Error::check`](crate::Error::check) if the log is not that of correct hardware.
    fn judge(&self, _log: &Log) -> Result<()> {
        Ok(())
    }

    #[doc(hidden)]
    fn recipe(&self) -> Option<Recipe> {
        None
    }
}

/// How to make a catalogue core again.
pub struct Recipe {
    pub(crate) core: &'static str,
    pub(crate) source: &'static str,
    pub(crate) values: toml::Table,
    pub(crate) reference: Option<Reference>,
}

/// What a stateless core computes, as plain logic for `coreloom prove`.
pub(crate) struct Reference {
    pub stages: usize,
    pub search: Search,
    /// Whether the outputs are right for the inputs.
    pub holds: Arc<dyn Fn(Fields) -> Signal>,
}

/// A core's inputs and outputs by name.
pub(crate) type Fields<'a> = &'a dyn Fn(&str) -> Signal;

/// The register that counts a sweep through a core's tables. A proof that ignores what they hold lets
/// it take any value, and so need not wait for the sweep's end.
pub(crate) const SWEEP_COUNTER: &str = "sweep_index";

/// The kind of solver that suits a function.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Search {
    Sat,
    /// Decision diagrams, which stay small for sums of bits.
    Bdd,
}

impl Reference {
    pub fn new(stages: usize, search: Search, holds: impl Fn(Fields) -> Signal + 'static) -> Self {
        Self { stages, search, holds: Arc::new(holds) }
    }
}

/// A core of the catalogue. The methods that [`Core`] also has mean the same.
pub(crate) trait Listed: Parameters {
    const NAME: &'static str;
    /// One line for `coreloom list`.
    const ABOUT: &'static str;
    /// The publication that the design follows.
    const SOURCE: &'static str;
    const PRESETS: &'static [Preset] = &[];
    /// Small configurations as TOML, which the catalogue's tests start from and vary. Between them
    /// they must make every key act, and each should simulate in a fraction of a second.
    const SAMPLES: &'static [&'static str];
    /// The key that only sets the depth of the pipeline, which `clock_mhz` may then choose.
    const LATENCY_KEY: Option<&'static str> = None;
    /// What `coreloom run` takes.
    const INPUTS: &'static [Input];

    /// Derives values and refuses combinations. On its own result it must change nothing.
    fn resolve(&mut self, rules: &mut Rules) -> Result<()>;

    fn hardware(&self, m: &Builder);

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize);

    fn timing(&self) -> String;

    fn latency(&self) -> Option<usize> {
        None
    }

    fn patience(&self) -> u64 {
        PATIENCE
    }

    fn judge(&self, _log: &Log) -> Result<()> {
        Ok(())
    }

    fn reference(&self) -> Option<Reference> {
        None
    }

    /// Sends the user's data through the simulated hardware.
    fn run(job: &mut Job) -> Result<()>;
}

impl<C: Listed> Core for C {
    fn hardware(&self, m: &Builder) {
        Listed::hardware(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        Listed::stimulus(self, vectors, random, count);
    }

    fn timing(&self) -> String {
        Listed::timing(self)
    }

    fn latency(&self) -> Option<usize> {
        Listed::latency(self)
    }

    fn patience(&self) -> u64 {
        Listed::patience(self)
    }

    fn judge(&self, log: &Log) -> Result<()> {
        Listed::judge(self, log)
    }

    fn recipe(&self) -> Option<Recipe> {
        Some(Recipe {
            core: C::NAME,
            source: C::SOURCE,
            values: rules::resolved(self),
            reference: self.reference(),
        })
    }
}
