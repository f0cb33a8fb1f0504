//! `d = a × B + c` in floating point, on one array of multipliers that is busy at every precision.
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
#[cfg(test)]
mod oracle;
mod plan;
mod stimulus;

pub use self::driver::Driver;
pub(super) use self::hardware::{ModeDecoder, build, elementwise};
pub use self::matrix::Matrix;
pub(super) use self::matrix::{Product, pack, unpack};
pub use self::model::Flags;
pub(super) use self::plan::{Mode, Plan};
pub use super::multiplier::Leaf;
pub use crate::blocks::MaxTreeStyle;
pub use crate::blocks::float::{Format, Subnormals};

use super::multiplier::SOURCE;
use crate::base::choice::choice;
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
    /// A floating-point vector times a matrix plus a vector, on every clock. Each halving of the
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
        lanes: usize = 4, 1..=16;
        /// Elements of `d` in the widest format. Each halving of the width doubles them.
        devices: usize = 4, 1..=16;
        /// How many bits of each term are kept when the terms are aligned.
        window: Window = Window::Fused;
        /// `c` and `d` of each narrower mode are in the next wider format of the list.
        wide_accumulate: bool = false;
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
    /// The vectors may be shorter than the unit's.
    ///
    /// # Errors
    /// If `format` is not one of the unit's, or the vectors differ in length or are too long.
    pub fn model(&self, format: Format, a: &[u64], column: &[u64], c: u64) -> Result<(u64, Flags)> {
        let mode = self.mode(format)?;
        if a.len() != column.len() || a.len() > mode.terms {
            let error =
                Error::input(format!("the vectors have {} and {} elements", a.len(), column.len()));
            return Err(error.with_help(format!("give two of one length, up to {}", mode.terms)));
        }
        Ok(self.arithmetic(&mode).dot(a, column, c))
    }

    /// Clocks from an operation to its result.
    pub fn latency(&self) -> usize {
        self.stages
    }

    pub(super) fn plan(&self) -> Plan {
        let Self { lanes, devices, window, subnormals, leaf, max_style, .. } = *self;
        let modes = plan::modes(&self.formats, lanes, devices, self.wide_accumulate);
        Plan { modes, lanes, devices, window, subnormals, leaf, max_style }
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
        }
        Ok(())
    }

    /// Each doubling of the terms adds a level to the max tree and to the adder tree, and wide
    /// windows have slower shifters and carry chains.
    fn good_stages(&self) -> usize {
        let plan = self.plan();
        let levels = clog2(plan.most(|mode| mode.terms) + 1);
        let width = clog2(plan.most(|mode| mode.places(self.window)).div_ceil(32));
        (10 + 2 * levels + 2 * width).min(32)
    }
}

impl Keyed for MatrixUnit {
    const NAME: &'static str = "matrix_unit";
    const PRESETS: &'static [Preset] = &[Preset {
        name: "patent",
        about: "16 fp64, 64 fp32 or 256 fp16 products a clock, on 256 multipliers",
        values: "formats = ['fp64', 'fp32', 'fp16']\nlanes = 4\ndevices = 4",
    }];
    const SAMPLES: &'static [&'static str] =
        &["formats = ['fp16', 'e4m3']\nlanes = 2\ndevices = 1\nstages = 3"];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.check_formats()?;
        let one_width = self.formats.iter().all(|format| format.bits() == self.formats[0].bits());
        if self.wide_accumulate && one_width {
            let cause = "wide_accumulate = true has no wider format to accumulate in";
            return refuse("wide_accumulate", cause, "put a wider one first in `formats`");
        }
        if !rules.given("stages") {
            self.stages = self.good_stages();
        }
        Ok(())
    }
}

impl Listed for MatrixUnit {
    const ABOUT: &'static str =
        "Floating-point a x B + c, with every multiplier busy at every precision";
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
