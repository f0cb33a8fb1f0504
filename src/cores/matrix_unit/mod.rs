//! `d = a × B + c` in floating point or integers, on one array of multipliers that is busy at every precision.
//!
//! [`MatrixUnit::model`] gives one element of `d` with its [`Flags`]. In a simulation, [`Driver`]
//! loads `B` and sends operations, or multiplies whole matrices.
//!
//! ```
//! use coreloom::cores::matrix_unit::{Driver, Format, Matrix, MatrixUnit};
//! use coreloom::{Design, Simulator};
//!
//! let core = MatrixUnit::builder().formats(vec![Format::Fp16]).lanes(1).devices(1).build()?;
//! let matrix = |columns, values: &[f64]| {
//!     Matrix::new(columns, values.iter().map(|&value| Format::Fp16.encode(value)).collect())
//! };
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     let (a, b) = (matrix(2, &[1.0, 2.0])?, matrix(1, &[4.0, 5.0])?);
//!     assert_eq!(driver.multiply(Format::Fp16, &a, &b, None)?, matrix(1, &[14.0])?);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

mod accuracy;
pub(super) mod cases;
#[cfg(feature = "cli")]
pub(super) mod data;
mod driver;
mod hardware;
mod matrix;
mod model;
pub(super) mod numbers;
#[cfg(feature = "cli")]
pub(super) mod operands;
#[cfg(test)]
mod oracle;
mod plan;
mod stimulus;

pub use self::driver::Driver;
pub(super) use self::hardware::{ModeDecoder, build, elementwise, mode_input, mode_word};
pub use self::matrix::Matrix;
pub(super) use self::matrix::{Product, pack, pack_scales, unpack};
pub use self::model::Flags;
pub(super) use self::model::{Arithmetic, Operand};
pub(super) use self::plan::{Mode, Plan};
pub use super::multiplier::Leaf;
pub use crate::blocks::MaxTreeStyle;
pub use crate::blocks::float::{Format, Subnormals};

use super::multiplier::SOURCE;
use crate::base::choice::choice;
use crate::blocks::float::microscaling::BLOCK;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, Code, clog2, codes};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Error, Random, Result, Vectors};

choice! {
    /// How many bits of each term are kept when the terms are aligned for their sum.
    pub enum Window {
        /// The whole of the largest product and three bits more. With one product, the result is
        /// IEEE 754's fused multiply-add.
        Fused = "fused",
        /// Eight bits more than the result has.
        Narrow = "narrow",
        /// All of them, so that every result is correctly rounded.
        Exact = "exact",
    }
}

choice! {
    /// The format in which every floating mode accumulates.
    pub enum Accumulator {
        /// IEEE 754 binary16.
        Fp16 = "fp16",
        /// bfloat16.
        Bf16 = "bf16",
        /// IEEE 754 binary32.
        Fp32 = "fp32",
        /// IEEE 754 binary64.
        Fp64 = "fp64",
    }
}

impl From<Accumulator> for Format {
    fn from(accumulator: Accumulator) -> Self {
        match accumulator {
            Accumulator::Fp16 => Self::Fp16,
            Accumulator::Bf16 => Self::Bf16,
            Accumulator::Fp32 => Self::Fp32,
            Accumulator::Fp64 => Self::Fp64,
        }
    }
}

/// How often a lane's multiplier can split.
const MOST_LEVELS: usize = 3;

codes! {
    /// The bits of an element's flags.
    pub(crate) enum Flag: "flag" {
        /// An input was a signalling NaN, a product was infinity times 0, or infinities cancelled.
        Invalid = 0,
        /// The sum was finite and too large for the format.
        Overflow = 1,
        /// A term was cut to the window, or rounding changed the sum.
        Inexact = 2,
    }
}

impl Flag {
    pub const BITS: usize = Self::ALL.len();

    /// For a port that carries flags.
    pub fn note() -> String {
        format!("by bit: {}", Self::legend())
    }
}

parameters! {
    /// A vector times a matrix plus a vector, on every clock. Each halving of the
    /// precision gives four times the products from the same multipliers.
    ///
    /// ```
    /// use coreloom::cores::matrix_unit::{Format, MatrixUnit};
    ///
    /// let unit = MatrixUnit::builder().formats(vec![Format::Fp32, Format::Fp16]).build()?;
    /// assert_eq!(unit.shape(Format::Fp16)?, (8, 8));
    ///
    /// let half = |value| Format::Fp16.encode(value);
    /// let (d, flags) = unit.model(Format::Fp16, &[half(1.5), half(2.0)], &[half(4.0), half(-1.0)], half(0.25))?;
    /// assert_eq!((Format::Fp16.decode(d), flags.inexact), (4.25, false));
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct MatrixUnit, MatrixUnitBuilder {
        /// One to four formats, widest first. A format's place in the list is its `mode`.
        formats: Vec<Format> = vec![Format::Fp32, Format::Fp16];
        /// Elements of `a` in the widest format. Each halving of the width doubles them.
        lanes: usize = 4, 1..=32;
        /// Elements of `d` in the widest format. Each halving of the width doubles them.
        devices: usize = 4, 1..=16;
        /// How many bits of each term are kept when the terms are aligned.
        window: Window = Window::Fused;
        /// `c` and `d` of each narrower mode are in the next wider format of the list.
        wide_accumulate: bool = false;
        /// The format of `c` and `d` in every floating mode. Integer modes accumulate in int32.
        accumulate: Option<Accumulator> = None;
        /// In e5m2, e4m3, e2m1 and int8, each 32 elements share a scale, as in OCP Microscaling.
        block_scale: bool = false;
        /// Gradual underflow, or subnormal numbers read and written as zero.
        subnormals: Subnormals = Subnormals::Keep;
        /// How the smallest multipliers are built.
        leaf: Leaf = Leaf::Dsp;
        /// The structure that finds the largest exponent.
        max_style: MaxTreeStyle = MaxTreeStyle::Auto;
        /// The latency in clocks. Unless set, it follows the length and width of the sums.
        stages: usize = 16, 0..=32;
    }
}

impl MatrixUnit {
    /// The rows and columns of `B` in the mode of `format`: the lengths of `a` and of `d`.
    ///
    /// # Errors
    /// If `format` is not one of the unit's.
    pub fn shape(&self, format: Format) -> Result<(usize, usize)> {
        self.mode(format).map(|mode| (mode.terms, mode.columns))
    }

    /// One element of `d`, from `a`, a column of `B` and an element of `c`, all as bit patterns.
    /// The vectors may be shorter than the unit's. Any scales are 1.
    ///
    /// # Errors
    /// If `format` is not one of the unit's, or the vectors differ in length or are too long.
    pub fn model(&self, format: Format, a: &[u64], column: &[u64], c: u64) -> Result<(u64, Flags)> {
        self.model_scaled(format, (a, &[]), (column, &[]), c)
    }

    /// As [`model`](Self::model), where each vector comes with the E8M0 scales of its blocks.
    ///
    /// # Errors
    /// As for [`model`](Self::model), and if a vector has scales but not one for each block.
    pub fn model_scaled(
        &self,
        format: Format,
        (a, a_scales): (&[u64], &[u8]),
        (column, column_scales): (&[u64], &[u8]),
        c: u64,
    ) -> Result<(u64, Flags)> {
        let mode = self.mode(format)?;
        if a.len() != column.len() || a.len() > mode.terms {
            let error =
                Error::input(format!("the vectors have {} and {} elements", a.len(), column.len()));
            return Err(error.with_help(format!("give two of one length, up to {}", mode.terms)));
        }
        let mode = Mode { terms: a.len(), ..mode };
        let (a, column) = (mode.operand(a, a_scales)?, mode.operand(column, column_scales)?);
        Ok(self.arithmetic(&mode).scaled_dot(&a, &column, c))
    }

    /// The format of `c` and `d` in the mode of `format`.
    ///
    /// # Errors
    /// If `format` is not one of the unit's.
    pub fn result_format(&self, format: Format) -> Result<Format> {
        self.mode(format).map(|mode| mode.output)
    }

    /// Clocks from an operation to its result.
    pub fn latency(&self) -> usize {
        self.stages
    }

    pub(super) fn plan(&self) -> Plan {
        let Self { lanes, devices, window, subnormals, leaf, max_style, .. } = *self;
        Plan { modes: plan::modes(self), lanes, devices, window, subnormals, leaf, max_style }
    }

    pub(super) fn mode(&self, format: Format) -> Result<Mode> {
        self.plan().modes.into_iter().find(|mode| mode.input == format).ok_or_else(|| {
            let names: Vec<String> = self.formats.iter().map(Format::to_string).collect();
            let help = format!("choose from {}, or add it to `formats`", names.join(", "));
            Error::input(format!("the core has no {format} mode")).with_help(help)
        })
    }

    pub(super) fn arithmetic(&self, mode: &Mode) -> model::Arithmetic {
        let Self { window, subnormals, .. } = *self;
        model::Arithmetic { input: mode.input, output: mode.output, window, subnormals }
    }

    fn check_formats(&self) -> Result<()> {
        let formats = &self.formats;
        if !(1..=4).contains(&formats.len()) {
            let cause = format!("`formats` lists {} formats", formats.len());
            return refuse("formats", cause, "list one to four, such as [\"fp32\", \"fp16\"]");
        }
        for (i, format) in formats.iter().enumerate().skip(1) {
            if formats[..i].contains(format) {
                return refuse("formats", format!("`formats` lists {format} twice"), "remove one");
            }
            if format.bits() > formats[i - 1].bits() {
                let cause = format!("`formats` has {format} after the narrower {}", formats[i - 1]);
                return refuse("formats", cause, "list the widest first");
            }
            if format.bits() << MOST_LEVELS < formats[0].bits() {
                let cause =
                    format!("{} and {format} cannot share an array of multipliers", formats[0]);
                let help = format!(
                    "the widest format may have {} times the bits of the narrowest",
                    1 << MOST_LEVELS
                );
                return refuse("formats", cause, help);
            }
        }
        Ok(())
    }

    fn check_accumulation(&self) -> Result<()> {
        const NEEDS: &str = "set accumulate = \"fp32\", or another format for the sums";
        let modes = self.plan().modes;
        match self.accumulate {
            Some(format) if self.wide_accumulate => {
                let cause = format!("accumulate = \"{format}\" excludes wide_accumulate = true");
                refuse("accumulate", cause, "remove one")
            }
            Some(format) if modes.iter().all(Mode::is_integer) => {
                let cause = format!("accumulate = \"{format}\" has no floating mode to act on");
                refuse("accumulate", cause, "remove it: integer modes accumulate in int32")
            }
            None if self.block_scale => {
                refuse("block_scale", "block_scale = true needs `accumulate`", NEEDS)
            }
            None if self.formats.contains(&Format::E2m1) => {
                refuse("formats", "e2m1 needs `accumulate`", NEEDS)
            }
            None if self.wide_accumulate
                && modes.iter().all(|it| it.is_integer() || it.output == it.input) =>
            {
                let cause = "wide_accumulate = true has no wider format to accumulate in";
                refuse("wide_accumulate", cause, "put a wider one first in `formats`")
            }
            _ => Ok(()),
        }
    }

    fn check_blocks(&self) -> Result<()> {
        let scaled: Vec<Mode> = self.plan().modes.into_iter().filter(|mode| mode.scaled).collect();
        if self.block_scale && scaled.is_empty() {
            let cause = "block_scale = true has no format to act on";
            return refuse("block_scale", cause, "add e5m2, e4m3, e2m1 or int8 to `formats`");
        }
        let is_ragged =
            |it: &&Mode| !BLOCK.is_multiple_of(it.terms) && !it.terms.is_multiple_of(BLOCK);
        scaled.iter().find(is_ragged).map_or(Ok(()), |Mode { input, terms, .. }| {
            let cause = format!(
                "lanes = {} gives {input} vectors of {terms}, which do not fit blocks of {BLOCK}",
                self.lanes
            );
            refuse("lanes", cause, "use a power of two")
        })
    }

    /// Each doubling of the terms adds a level to the max tree and to the adder tree, and wide
    /// windows have slower shifters and carry chains.
    fn good_stages(&self) -> usize {
        let plan = self.plan();
        let levels = clog2(plan.most(|mode| mode.terms) + 1);
        let width = clog2(plan.most(|mode| mode.places(self.window)).div_ceil(32));
        (10 + 2 * levels + 2 * width).min(32)
    }

    /// With stages to spare, the largest exponent is found in the least logic.
    pub(super) fn pipelined_plan(&self) -> Plan {
        let is_unhurried =
            self.max_style == MaxTreeStyle::Auto && self.stages >= self.good_stages();
        let max_style = if is_unhurried { MaxTreeStyle::Compare } else { self.max_style };
        Plan { max_style, ..self.plan() }
    }

    /// Near [`good_stages`](Self::good_stages), the multipliers and the stall signal limit the clock,
    /// so that cutting the logic finer would only add flip-flops.
    pub(super) fn idle_stages(&self) -> usize {
        const MOST: usize = 5;
        (self.stages + MOST).saturating_sub(self.good_stages()).min(MOST)
    }
}

impl Keyed for MatrixUnit {
    const NAME: &'static str = "matrix_unit";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "patent",
            about: "16 fp64, 64 fp32 or 256 fp16 products a clock, on 256 multipliers",
            values: "formats = ['fp64', 'fp32', 'fp16']\nlanes = 4\ndevices = 4",
        },
        Preset {
            name: "inference",
            about: "16 fp16, 64 MXFP8 or MXINT8, or 256 MXFP4 products a clock, into fp32",
            values: "formats = ['fp16', 'e4m3', 'int8', 'e2m1']\naccumulate = 'fp32'\nblock_scale = true",
        },
        Preset {
            name: "training",
            about: "16 bf16 or fp16, or 64 fp8 products a clock, into fp32",
            values: "formats = ['bf16', 'fp16', 'e5m2', 'e4m3']\naccumulate = 'fp32'",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "formats = ['fp16', 'e4m3']\nlanes = 2\ndevices = 1\nstages = 3",
        "formats = ['int8', 'e2m1']\naccumulate = 'fp16'\nblock_scale = true\nlanes = 2\ndevices = 1\nstages = 2",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.check_formats()?;
        self.check_accumulation()?;
        self.check_blocks()?;
        if !rules.given("stages") {
            self.stages = self.good_stages();
        }
        Ok(())
    }
}

impl Listed for MatrixUnit {
    const ABOUT: &'static str =
        "A tensor core: a x B + c, with every multiplier busy at every precision";
    const SOURCE: &'static str = SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn latency(&self) -> Option<usize> {
        Some(self.stages)
    }

    fn interface(&self) -> Interface {
        let plan = self.plan();
        let ports = ["load_mode", "op_mode"].into_iter().filter(|_| plan.mode_bits() > 0);
        let modes =
            ports.fold(Interface::default(), |all, port| all.values(port, plan.mode_codes()));
        modes.codes::<Flag>("result_flags, by bit of an element")
    }

    fn timing(&self) -> String {
        let products = |mode: &Mode| format!("{} {}", mode.terms * mode.columns, mode.input);
        let products = self.plan().modes.iter().map(products).collect::<Vec<_>>().join(" or ");
        let clocks = if self.stages == 1 { "clock" } else { "clocks" };
        format!("Latency {} {clocks}, one operation a clock: {products} products.", self.stages)
    }
}
