//! The priority encoder, and the scanner of set bits.
//!
//! [`PriorityEncoder::model`] gives a word's winner, and [`Driver`] sends words in a simulation.
//!
//! ```
//! use coreloom::cores::priority_encoder::{Driver, PriorityEncoder};
//! use coreloom::{Design, Simulator};
//!
//! let core = PriorityEncoder::builder().width(8).scan(true).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(0b1010_0100u8), [2, 5, 7]);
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
pub use crate::blocks::{EncoderStyle, Priority};

use crate::blocks::datapath;
use crate::design::Listed;
use crate::design::contract::Reference;
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Rules};
use crate::{Random, Result, Vectors};

parameters! {
    /// Finds the lowest or highest set bit of a word, or lists them all.
    pub struct PriorityEncoder, PriorityEncoderBuilder {
        /// The number of requests.
        width: usize = 32, 1..=4096;
        /// Whether the lowest or the highest set bit wins.
        priority: Priority = Priority::Lsb;
        /// The structure. All give the same results.
        style: EncoderStyle = EncoderStyle::Auto;
        /// Adds the output `grant`: the requests with only the winner left.
        one_hot: bool = false;
        /// Adds the output `leading_zeros`: the zeros above the highest set bit.
        leading_zeros: bool = false;
        /// Lists every set bit of a word, one a clock, on streams.
        scan: bool = false;
        /// Pipeline stages. 0 is combinational; more gives valid/ready streams.
        stages: usize = 0, 0..=64;
    }
}

impl PriorityEncoder {
    /// The clocks from an input to its result while nothing stalls.
    pub fn latency(&self) -> usize {
        self.stages + usize::from(self.scan)
    }
}

impl Keyed for PriorityEncoder {
    const NAME: &'static str = "priority_encoder";
    const SAMPLES: &'static [&'static str] = &[
        "width = 13",
        "width = 96\nscan = true",
        "width = 300\nstages = 2",
        "width = 37\nstyle = 'packed'",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        rules.only_if(!self.scan, "scan = false", &["leading_zeros"])
    }
}

impl Listed for PriorityEncoder {
    const ABOUT: &'static str = "The first set bit of a word, or each in turn";
    const SOURCE: &'static str = "US 5,758,148 (Figs. 8 and 9) and PCT/EP2017/079767 (Fig. 7C)";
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
        reference::of(self)
    }
}
