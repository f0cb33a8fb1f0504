//! An integer multiplier that splits into four of half the width, and those again.
//!
//! [`Multiplier::model`] gives an operation's result, and [`Driver`] sends operations in a
//! simulation.
//!
//! ```
//! use coreloom::cores::multiplier::{Driver, Multiplier};
//! use coreloom::{Design, Simulator};
//!
//! let core = Multiplier::builder().width(8).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(0, false, 12u8, 11u8).to_u64(), 132);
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
pub(crate) use self::hardware::Array;
pub use self::hardware::Leaf;

use crate::blocks::datapath;
use crate::design::contract::Reference;
use crate::design::interface::Named;
use crate::design::{Interface, Listed};
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

pub(super) const SOURCE: &str = "Makino, Muranushi, Tsubouchi and Namura, JP 6829838 B2 (2021)";

parameters! {
    /// One wide integer product, or `2^k` dot products of `2^k` narrow elements, on the same
    /// multipliers.
    ///
    /// ```
    /// use coreloom::cores::multiplier::Multiplier;
    ///
    /// let multiplier = Multiplier::builder().width(16).levels(1).build()?;
    /// // x = (3, 2) times the columns (5, 4) and (7, 6), in fields of 17 bits.
    /// let result = multiplier.model(1, false, 0x0203u16, 0x0607_0405u32);
    /// assert_eq!(result.to_u64(), 23 + (33 << 17));
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct Multiplier, MultiplierBuilder {
        /// Bits in each factor of the widest product; a multiple of 2^levels.
        width: usize = 32, 2..=256;
        /// How often the multiplier can split in four.
        levels: usize = 1, 1..=3;
        /// Factors are in two's complement, in every mode.
        signed: bool = false;
        /// Adds modes in which every product has two factors of its own and nothing is summed.
        independent: bool = false;
        /// How the smallest multipliers are built.
        leaf: Leaf = Leaf::Dsp;
        /// Register stages. 0 gives plain ports and no clock.
        stages: usize = 0, 0..=32;
    }
}

impl Multiplier {
    fn array(&self) -> Array {
        let Self { width, levels, signed, independent, leaf, .. } = *self;
        Array { width, levels, signed, independent, leaf, packed: false }
    }

    fn y_bits(&self) -> usize {
        self.width << self.levels
    }

    fn x_bits(&self) -> usize {
        if self.independent { self.y_bits() } else { self.width }
    }

    /// The number and the width of the results in a mode.
    fn fields(&self, level: usize, independent: bool) -> (usize, usize) {
        let product = (2 * self.width) >> level;
        if independent { (1 << (2 * level), product) } else { (1 << level, product + level) }
    }

    fn result_bits(&self) -> usize {
        let (count, bits) = self.fields(self.levels, self.independent);
        count * bits
    }

    /// The clocks from an input to its result while nothing stalls.
    pub fn latency(&self) -> usize {
        self.stages
    }
}

impl Keyed for Multiplier {
    const NAME: &'static str = "multiplier";
    const PRESETS: &'static [Preset] = &[Preset {
        name: "patent",
        about: "A lane for the patent's three precisions, on 16 Wallace trees; the widths 56, 28 and 14 are ours",
        values: "width = 56\nlevels = 2\nleaf = 'wallace'",
    }];
    const SAMPLES: &'static [&'static str] = &[
        "width = 8",
        "width = 16\nlevels = 2\nsigned = true\nindependent = true\nleaf = 'wallace'\nstages = 2",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, _: &mut Rules) -> Result<()> {
        let (width, levels) = (self.width, self.levels);
        if !width.is_multiple_of(1 << levels) {
            let cause = format!("width = {width} cannot be halved evenly with levels = {levels}");
            return refuse(
                "width",
                cause,
                format!("use width = {}", width.next_multiple_of(1 << levels)),
            );
        }
        Ok(())
    }
}

impl Listed for Multiplier {
    const ABOUT: &'static str =
        "One wide integer product or many narrow ones, on the same multipliers";
    const SOURCE: &'static str = SOURCE;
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

    fn interface(&self) -> Interface {
        let mode = |level: usize| {
            let (count, bits) = (1 << level, self.width >> level);
            let about = match level {
                0 => format!("One product of {bits}-bit factors."),
                _ => format!("{count} dot products of {count} elements of {bits} bits."),
            };
            Named::new(format!("bits{bits}"), level as u32, about)
        };
        let port = if self.stages == 0 { "mode" } else { "in_mode" };
        Interface::default().values(port, (0..=self.levels).map(mode))
    }

    fn timing(&self) -> String {
        datapath::timing(self.latency())
    }

    fn reference(&self) -> Option<Reference> {
        reference::of(self)
    }
}
