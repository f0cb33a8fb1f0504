//! The largest or smallest of several values.
//!
//! [`MaxTree::model`] gives a row's best value, and [`Driver`] sends rows in a simulation.
//!
//! ```
//! use coreloom::cores::max_tree::{Driver, MaxTree};
//! use coreloom::{Design, Simulator};
//!
//! let core = MaxTree::builder().inputs(3).signed(true).index(true).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(&[-3, 7, 7])?, (7, 1));
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
mod hardware;
mod model;
mod reference;
mod stimulus;

pub use self::driver::Driver;
pub use crate::blocks::MaxTreeStyle;

use crate::blocks::datapath;
use crate::design::Listed;
use crate::design::contract::Reference;
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Rules};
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

impl MaxTree {
    /// The clocks from an input to its result while nothing stalls.
    pub fn latency(&self) -> usize {
        self.stages
    }
}

impl Keyed for MaxTree {
    const NAME: &'static str = "max_tree";
    const SAMPLES: &'static [&'static str] = &[
        "inputs = 6\nwidth = 5",
        "inputs = 37\nwidth = 64\nindex = true\nsigned = true",
        "inputs = 17\nstages = 3",
        "inputs = 11\nwidth = 4\nindex = true\nminimum = true\nstyle = 'carry'",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, _: &mut Rules) -> Result<()> {
        Ok(())
    }
}

impl Listed for MaxTree {
    const ABOUT: &'static str = "The largest or smallest of several values";
    const SOURCE: &'static str = "JP 6829838 (claim 7, Figs. 13 to 15)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn latency(&self) -> Option<usize> {
        Some(self.latency())
    }

    fn timing(&self) -> String {
        datapath::timing(self.latency())
    }

    fn reference(&self) -> Option<Reference> {
        Some(reference::of(self))
    }
}
