//! A table that is searched by content.
//!
//! [`Model`] is the table in software, and [`Driver`] sends each [`Op`] in a simulation.
//!
//! ```
//! use coreloom::cores::cam::{Cam, Driver};
//! use coreloom::{Design, Simulator};
//!
//! let core = Cam::builder().entries(4).key_bits(8).ternary(true).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.write(2, 0xa0u8, 0xf0u8, 0u8);
//!     assert_eq!(driver.look_up(0xa7u8).map(|found| found.index), Some(2));
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
mod hardware;
mod model;
mod stimulus;

pub use self::driver::Driver;
pub use self::model::{Match, Model};

use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, codes};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules};
use crate::{Random, Result, Vectors};

choice! {
    /// Where a CAM keeps its keys.
    pub enum Style {
        /// In flip-flops, with a comparator each.
        Registers = "registers",
        /// In RAMs that slices of the key address, with a bit for each entry.
        Ram = "ram",
    }
}

parameters! {
    /// A content-addressable memory: finds the lowest entry that matches a key.
    ///
    /// ```
    /// let mut table = coreloom::cores::cam::Cam::builder().ternary(true).build()?.model();
    /// table.write(5, 0x0a00_0000u32, 0xff00_0000u32, 0u8);
    /// assert_eq!(table.look_up(0x0a01_0203u32).map(|found| found.index), Some(5));
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct Cam, CamBuilder {
        /// The number of keys that it holds.
        entries: usize = 32, 1..=4096;
        /// The width of a key.
        key_bits: usize = 32, 1..=512;
        /// The width of the value that an entry gives when it wins.
        value_bits: usize = 0, 0..=512;
        /// Stores a mask with each key. Bits where the mask is 0 match anything.
        ternary: bool = false;
        /// `registers` writes in a clock. `ram` needs far less logic, and writes slowly.
        style: Style = Style::Registers;
        /// The most key bits that address one RAM. Unless set, it is 9, or 5 with `ternary`.
        slice_bits: usize = 9, 1..=10;
    }
}

codes! {
    /// The values of `cmd_op`.
    pub enum Op: "op" {
        /// Finds the lowest entry that matches `cmd_key`.
        LookUp = 0,
        /// Fills the entry `cmd_index`.
        Write = 1,
        /// Empties that entry.
        Erase = 2,
    }
}

impl Cam {
    /// The clocks from a look-up to its response while nothing stalls.
    pub fn latency(&self) -> usize {
        3 + usize::from(self.style == Style::Ram) + usize::from(self.value_bits > 0)
    }

    /// The address bits of each RAM: as few as the number of slices allows.
    fn slice_width(&self) -> usize {
        self.key_bits.div_ceil(self.key_bits.div_ceil(self.slice_bits))
    }

    /// The rows of each RAM that a write or an erase rewrites.
    fn rows_rewritten(&self) -> usize {
        if self.ternary { 1 << self.slice_width() } else { 2 }
    }
}

impl Keyed for Cam {
    const NAME: &'static str = "cam";
    const PRESETS: &'static [Preset] = &[Preset {
        name: "routes",
        about: "64 IPv4 prefixes, each with a port number",
        values: "entries = 64\nvalue_bits = 8\nternary = true\nstyle = 'ram'",
    }];
    const SAMPLES: &'static [&'static str] = &[
        "entries = 6\nkey_bits = 9\nvalue_bits = 4",
        "entries = 5\nkey_bits = 11\nstyle = 'ram'\nslice_bits = 4",
        "entries = 4\nkey_bits = 7\nvalue_bits = 3\nstyle = 'ram'\nslice_bits = 3\nternary = true",
        "entries = 96\nkey_bits = 8\nternary = true",
        "entries = 96\nkey_bits = 8\nstyle = 'ram'\nslice_bits = 4",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        if self.ternary && !rules.given("slice_bits") {
            self.slice_bits = 5;
        }
        rules.only_if(self.style == Style::Ram, "style = \"ram\"", &["slice_bits"])
    }
}

impl Listed for Cam {
    const ABOUT: &'static str = "The lowest entry that matches a key, binary or ternary";
    const SOURCE: &'static str = "Coreloom's own design";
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
        Interface::default().codes::<Op>("cmd_op")
    }

    fn timing(&self) -> String {
        let latency = self.latency();
        match self.style == Style::Ram {
            false => format!("Latency {latency} clocks, one command a clock."),
            true => format!(
                "Latency {latency} clocks, one look-up a clock. A write or an erase takes {} \
                 clocks, and reset {}.",
                self.rows_rewritten() + 3,
                (1 << self.slice_width()) + 2
            ),
        }
    }

    fn patience(&self) -> u64 {
        1000 + (2 << self.slice_width())
    }
}
