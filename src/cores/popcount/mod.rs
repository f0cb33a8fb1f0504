//! The number of set bits in a word.

mod data;
mod hardware;
mod model;
mod reference;
mod stimulus;

use super::contract::{Listed, Reference};
use super::datapath;
use super::job::{Input, Job};
use super::parameters::parameters;
use super::rules::Rules;
use crate::netlist::Builder;
use crate::{Random, Result, Vectors};

parameters! {
    /// Counts the set bits of a word.
    pub struct Popcount, PopcountBuilder {
        /// The bits to count.
        width: usize = 64, 1..=4096;
        /// Pipeline stages. 0 is combinational; more gives valid/ready streams.
        stages: usize = 0, 0..=64;
    }
}

impl Listed for Popcount {
    const NAME: &'static str = "popcount";
    const ABOUT: &'static str = "The number of set bits in a word";
    const SOURCE: &'static str = "a textbook compressor tree";
    const SAMPLES: &'static [&'static str] = &["width = 7", "width = 300\nstages = 3"];
    const LATENCY_KEY: Option<&'static str> = Some("stages");
    const INPUTS: &'static [Input] =
        &[Input::required("inputs", "FILE", "A word a line: decimal, 0x or 0b").table()];

    fn resolve(&mut self, _: &mut Rules) -> Result<()> {
        Ok(())
    }

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn latency(&self) -> Option<usize> {
        Some(self.stages)
    }

    fn timing(&self) -> String {
        datapath::timing(self.stages)
    }

    fn reference(&self) -> Option<Reference> {
        Some(reference::of(self))
    }

    fn run(job: &mut Job) -> Result<()> {
        data::run(job)
    }
}
