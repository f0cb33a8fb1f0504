//! The largest or smallest of several values.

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
use crate::blocks::MaxTreeStyle;
use crate::netlist::Builder;
use crate::{Random, Result, Vectors};

parameters! {
    /// Finds the largest or smallest of several values, and its position.
    pub struct MaxTree, MaxTreeBuilder {
        /// The number of values.
        inputs: usize = 8, 1..=1024;
        /// The bits of each value.
        width: usize = 12, 1..=64;
        /// Reads the values as two's complement.
        signed: bool = false;
        /// Finds the smallest value.
        minimum: bool = false;
        /// Adds the output `index`: the lowest position that holds the best value.
        index: bool = false;
        /// The structure. All give the same results.
        style: MaxTreeStyle = MaxTreeStyle::Auto;
        /// Pipeline stages. 0 is combinational; more gives valid/ready streams.
        stages: usize = 0, 0..=64;
    }
}

impl Listed for MaxTree {
    const NAME: &'static str = "max_tree";
    const ABOUT: &'static str = "The largest or smallest of several values";
    const SOURCE: &'static str = "JP 6829838 (claim 7, Figs. 13 to 15)";
    const SAMPLES: &'static [&'static str] = &[
        "inputs = 6\nwidth = 5",
        "inputs = 37\nwidth = 64\nindex = true\nsigned = true",
        "inputs = 17\nstages = 3",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");
    const INPUTS: &'static [Input] =
        &[Input::required("inputs", "FILE", "A row of values a line, element 0 first").table()];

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
