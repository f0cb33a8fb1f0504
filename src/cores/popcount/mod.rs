//! The number of set bits in a word.
//!
//! [`Popcount::model`] gives a word's count, and [`Driver`] sends words in a simulation.
//!
//! ```
//! use coreloom::cores::popcount::{Driver, Popcount};
//! use coreloom::{Design, Simulator};
//!
//! let core = Popcount::builder().width(8).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(0b1010_0100u8), 3);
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

use crate::blocks::datapath;
use crate::design::Listed;
use crate::design::contract::Reference;
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Rules};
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

impl Popcount {
    /// The clocks from an input to its result while nothing stalls.
    pub fn latency(&self) -> usize {
        self.stages
    }
}

impl Keyed for Popcount {
    const NAME: &'static str = "popcount";
    const SAMPLES: &'static [&'static str] = &["width = 7", "width = 300\nstages = 3"];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, _: &mut Rules) -> Result<()> {
        Ok(())
    }
}

impl Listed for Popcount {
    const ABOUT: &'static str = "The number of set bits in a word";
    const SOURCE: &'static str = "a textbook compressor tree";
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
