//! What any core provides.

use std::sync::Arc;

use super::Interface;
use crate::Result;
use crate::bench::{Log, Random, Vectors};
use crate::netlist::{Builder, Signal};

pub(super) const PATIENCE: u64 = 1000;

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
    pub(crate) diagram: &'static str,
    pub(crate) interface: Interface,
    pub(crate) values: toml::Table,
    /// Every key as it is before the user sets it or a rule derives it.
    pub(crate) defaults: fn() -> toml::Table,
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
