//! What a core of the catalogue provides, beyond its keys.

use toml::Table;

use super::Interface;
use super::contract::{Core, PATIENCE, Recipe, Reference};
use crate::Result;
use crate::bench::{Log, Random, Vectors};
use crate::netlist::Builder;
use crate::params::rules::{self, Keyed};

/// A core of the catalogue. The methods that [`Core`] also has mean the same.
pub(crate) trait Listed: Keyed {
    /// One line for `coreloom list`.
    const ABOUT: &'static str;
    /// The publication that the design follows.
    const SOURCE: &'static str;
    /// Its blocks and streams, drawn in text.
    const DIAGRAM: &'static str;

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

    /// The codes, registers and counters that software needs to know.
    fn interface(&self) -> Interface {
        Interface::default()
    }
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
            diagram: C::DIAGRAM,
            interface: self.interface(),
            values: rules::resolved(self),
            defaults: || C::read(&Table::new()).map(|core| core.table()).unwrap_or_default(),
            reference: self.reference(),
        })
    }
}
