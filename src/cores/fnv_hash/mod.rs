//! FNV-1a hashes of byte strings.
//!
//! [`FnvHash::model`] gives a key's hash, and [`Driver`] sends keys in a simulation.
//!
//! ```
//! use coreloom::cores::fnv_hash::{Driver, FnvHash};
//! use coreloom::{Design, Simulator};
//!
//! let core = FnvHash::builder().hash_bits(32).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(b"foobar").to_u64(), 0xbf9c_f968);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
pub(super) mod data;
pub(super) mod driver;
mod hardware;
pub(super) mod model;
pub(super) mod stimulus;

pub use self::driver::Driver;
pub use crate::blocks::bloom::HashArch;

use crate::blocks::bloom::Hasher;
use crate::design::Listed;
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Rules, refuse};
use crate::{Random, Result, Vectors};

/// `parameters!` with the keys of the hash first, and the method `hasher`.
macro_rules! hash_parameters {
    ($(#[$meta:meta])* pub struct $core:ident, $builder:ident { $($more:tt)* }) => {
        parameters! {
            $(#[$meta])*
            pub struct $core, $builder {
                /// The width of the hash: 32, 64, 128 or 256.
                hash_bits: usize = 64, 32..=256;
                /// `parallel` takes a beat a clock; `serial` has one adder, and takes 5 or 6 clocks a byte.
                hash_arch: $crate::blocks::bloom::HashArch = Default::default();
                /// The bytes of a key in one beat.
                bytes_per_cycle: usize = 1, 1..=8;
                $($more)*
            }
        }

        impl $core {
            pub(crate) fn hasher(&self) -> $crate::blocks::bloom::Hasher {
                let (bits, arch, bytes) = (self.hash_bits, self.hash_arch, self.bytes_per_cycle);
                $crate::blocks::bloom::Hasher { bits, arch, bytes, slices: 1 }
            }
        }
    };
}
pub(super) use hash_parameters;

hash_parameters! {
    /// Hashes byte strings with FNV-1a.
    pub struct FnvHash, FnvHashBuilder {
        /// The latency. The hash is cut into as many slices, of a byte or more, for a higher clock.
        stages: usize = 1, 1..=32;
    }
}

pub(super) const SOURCE: &str =
    "S. Mohan, Hardware Architecture for Semantic Comparison, PhD dissertation, Texas A&M, 2012";

pub(super) fn check(hasher: Hasher) -> Result<()> {
    if !hasher.bits.is_power_of_two() {
        let cause = format!("hash_bits = {} is not a width of FNV", hasher.bits);
        return refuse("hash_bits", cause, "use 32, 64, 128 or 256");
    }
    if hasher.arch == HashArch::Serial && hasher.bytes > 1 {
        let cause = format!("bytes_per_cycle = {} needs the parallel hash", hasher.bytes);
        return refuse("bytes_per_cycle", cause, "remove it, or set hash_arch = \"parallel\"");
    }
    Ok(())
}

/// How fast keys go in, as a sentence.
pub(super) fn rate(hasher: Hasher) -> String {
    match (hasher.clocks(), hasher.bytes) {
        (1, 1) => "Hashes a byte a clock.".into(),
        (1, bytes) => format!("Hashes {bytes} bytes a clock."),
        (clocks, _) => format!("Hashes a byte in {clocks} clocks."),
    }
}

impl Keyed for FnvHash {
    const NAME: &'static str = "fnv_hash";
    const SAMPLES: &'static [&'static str] = &[
        "hash_bits = 32",
        "hash_arch = \"serial\"",
        "hash_bits = 128\nbytes_per_cycle = 3",
        "hash_bits = 256\nhash_arch = \"serial\"",
        "stages = 8",
        "hash_bits = 128\nbytes_per_cycle = 2\nstages = 3",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, _: &mut Rules) -> Result<()> {
        check(self.hasher())?;
        let (stages, most) = (self.stages, self.hasher().most_slices());
        if stages > most && self.hash_arch == HashArch::Serial {
            let cause = format!("stages = {stages} needs the parallel hash");
            return refuse("stages", cause, "remove it, or set hash_arch = \"parallel\"");
        }
        if stages > most {
            let cause = format!("stages = {stages} is more than the {most} bytes of the hash");
            return refuse("stages", cause, format!("use {most} or fewer"));
        }
        Ok(())
    }
}

impl Listed for FnvHash {
    const ABOUT: &'static str = "The FNV-1a hash of a byte string";
    const SOURCE: &'static str = SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn latency(&self) -> Option<usize> {
        (self.hash_arch == HashArch::Parallel).then_some(self.stages)
    }

    fn timing(&self) -> String {
        let when = match self.stages {
            1 => "on the next clock".to_owned(),
            stages => format!("{stages} clocks later"),
        };
        format!("{} The hash is valid {when}; keys need no gap.", rate(self.hasher()))
    }
}
