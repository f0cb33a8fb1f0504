//! A ring of element processors with interleaved memory, sharing one matrix unit.
//!
//! [`Model`] runs [`Command`]s in software, and [`Driver`] sends them in a simulation.
//! [`MatrixSystem::tile`] makes the commands of a matrix product.
//!
//! ```
//! use coreloom::cores::matrix_system::{Command, Driver, Format, MatrixSystem};
//! use coreloom::{Design, Simulator};
//!
//! let core = MatrixSystem::builder().formats(vec![Format::E4m3]).devices(2).words(8).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.send(&Command::Write { d: 0, data: 0x1234u16.into() })?;
//!     driver.send(&Command::Rotate { d: 1, a: 0, count: 1 })?;
//!     let response = driver.send(&Command::Read { a: 2 })?;
//!     assert_eq!(response.map(|response| response.data.to_u64()), Some(0x3412));
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

mod command;
#[cfg(feature = "cli")]
mod data;
mod driver;
mod hardware;
mod model;
mod stimulus;
mod tiling;
mod transfers;

pub use self::command::{Command, DmaOp, Op, Response, Tile, VectorOp};
pub use self::driver::Driver;
pub use self::model::{Memory, Model};
pub use self::tiling::Tiling;
pub use super::matrix_unit::{
    Accumulator, Flags, Format, Leaf, Matrix, MaxTreeStyle, Subnormals, Window,
};

use super::matrix_unit::{Flag, MatrixUnit, Mode};
use super::multiplier::SOURCE;
use crate::design::interface::Named;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, Code};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

parameters! {
    /// A small SIMD computer: processors in a ring, each with a bank of memory, that share a
    /// [`MatrixUnit`] and follow one stream of [`Command`]s.
    ///
    /// ```
    /// use coreloom::cores::matrix_system::{Format, Matrix, MatrixSystem};
    ///
    /// let system = MatrixSystem::builder().build()?;
    /// let matrix = |columns, values: &[f64]| {
    ///     Matrix::new(columns, values.iter().map(|&value| Format::Fp16.encode(value)).collect())
    /// };
    /// let (a, b) = (matrix(3, &[1.0, 2.0, 3.0])?, matrix(1, &[4.0, 5.0, 6.0])?);
    ///
    /// let tiling = system.tile(Format::Fp16, &a, &b, None)?;
    /// let responses = system.model(tiling.commands())?;
    /// assert_eq!(tiling.gather(responses.into_iter().map(|r| r.data))?, matrix(1, &[32.0])?);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct MatrixSystem, MatrixSystemBuilder {
        /// One to four formats, widest first. A word of memory holds one number of the first.
        formats: Vec<Format> = vec![Format::Fp32, Format::Fp16];
        /// Element processors, a power of two. The unit has as many lanes and devices.
        devices: usize = 4, 1..=16;
        /// Words in each processor's bank, a power of two.
        words: usize = 1024, 4..=65536;
        /// How many bits of each term are kept when the terms are aligned.
        window: Window = Window::Fused;
        /// The format of `c` and `d` in every floating mode. Integer modes accumulate in int32.
        accumulate: Option<Accumulator> = None;
        /// In e5m2, e4m3, e2m1 and int8, each 32 elements share a scale, as in OCP Microscaling.
        block_scale: bool = false;
        /// Adds the commands `maximum`, `minimum` and `convert`.
        vector_ops: bool = false;
        /// Adds an AXI4 master, and commands that move tiles and load `B` while arithmetic runs.
        dma: bool = false;
        /// Gradual underflow, or subnormal numbers read and written as zero.
        subnormals: Subnormals = Subnormals::Keep;
        /// How the smallest multipliers are built.
        leaf: Leaf = Leaf::Dsp;
        /// The structure that finds the largest exponent.
        max_style: MaxTreeStyle = MaxTreeStyle::Auto;
        /// The latency of arithmetic in clocks. Unless set, it is that of the matrix unit.
        stages: usize = 16, 1..=32;
    }
}

impl MatrixSystem {
    fn unit(&self) -> MatrixUnit {
        let Self { devices, window, subnormals, leaf, max_style, stages, .. } = *self;
        let (formats, lanes, wide_accumulate) = (self.formats.clone(), devices, false);
        MatrixUnit {
            formats,
            lanes,
            devices,
            window,
            wide_accumulate,
            accumulate: self.accumulate,
            block_scale: self.block_scale,
            subnormals,
            leaf,
            max_style,
            stages,
            warnings: Default::default(),
        }
    }

    fn word_bits(&self) -> usize {
        self.formats[0].bits()
    }

    fn vector_bytes(&self) -> usize {
        self.devices * self.word_bits() / 8
    }
}

impl Keyed for MatrixSystem {
    const NAME: &'static str = "matrix_system";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "patent",
            about: "Four processors of 1024 words, in fp64, fp32 and fp16",
            values: "formats = ['fp64', 'fp32', 'fp16']\ndevices = 4\nwords = 1024",
        },
        Preset {
            name: "inference",
            about: "fp16 into fp32, and int8 into int32, with every command",
            values: "formats = ['fp16', 'int8']\naccumulate = 'fp32'\nvector_ops = true\ndma = true",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "formats = ['fp16', 'e4m3']\ndevices = 2\nwords = 32\nstages = 3",
        "formats = ['e4m3', 'int4']\naccumulate = 'fp16'\nblock_scale = true\nvector_ops = true\ndma = true\ndevices = 1\nwords = 128\nstages = 2",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        for (key, value) in [("devices", self.devices), ("words", self.words)] {
            if !value.is_power_of_two() {
                let (above, cause) =
                    (value.next_power_of_two(), format!("{key} = {value} is not a power of two"));
                return refuse(
                    key,
                    cause,
                    format!("addresses are split by their bits: use {} or {above}", above / 2),
                );
            }
        }
        let mut unit = self.unit();
        unit.resolve(rules)?;
        self.stages = unit.stages;
        let (columns, rows) =
            (unit.plan().most(|mode| mode.columns), unit.plan().most(Mode::result_rows));
        let least = columns.max(rows) * if self.dma { 16 } else { 4 };
        if self.words < least {
            let beside = match columns < rows {
                true => format!("a result of {rows} rows"),
                false => format!("a matrix of {columns} columns"),
            };
            let cause = format!("words = {} leaves too little room beside {beside}", self.words);
            return refuse("words", cause, format!("use {least} or more"));
        }
        if self.dma && self.vector_bytes() == 0 {
            return refuse(
                "dma",
                "dma = true needs vectors of a byte or more",
                "set devices = 2 or more",
            );
        }
        Ok(())
    }
}

impl Listed for MatrixSystem {
    const ABOUT: &'static str =
        "A ring of SIMD processors with interleaved memory that share a matrix unit";
    const SOURCE: &'static str = SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        let (plan, mut ops) =
            (self.unit().plan(), Vec::from_iter(Op::ALL.iter().copied().map(Named::of)));
        ops.extend(VectorOp::ALL.iter().copied().filter(|_| self.vector_ops).map(Named::of));
        ops.extend(DmaOp::ALL.iter().copied().filter(|_| self.dma).map(Named::of));
        let mut interface = Interface::default().values("cmd_op", ops);
        interface.routines.extend(self.dma.then(|| self.c_routine()));
        if plan.mode_bits() > 0 {
            interface = interface.values("cmd_mode", plan.mode_codes());
        }
        interface.codes::<Flag>("rsp_flags, by bit")
    }

    fn timing(&self) -> String {
        let wait = self.stages + 3;
        format!(
            "One aligned matrix-vector command a clock; one that reads its result follows {wait} clocks later."
        )
    }

    fn patience(&self) -> u64 {
        // A matrix loaded from an unaligned address turns the ring for every column.
        let loading = self.devices * self.unit().plan().most(|mode| mode.columns);
        // Each repeat of an accumulation may wait for the one before.
        let repeats = if self.dma { self.words * (self.stages + 3 + self.devices) } else { 0 };
        (1000 + loading + repeats) as u64
    }
}
