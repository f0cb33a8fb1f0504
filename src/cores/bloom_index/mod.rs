//! A key's positions in a Bloom filter.
//!
//! [`BloomIndex::model`] gives a key's positions, and [`Driver`] sends keys in a simulation.
//!
//! ```
//! use coreloom::cores::bloom_index::{BloomIndex, Driver};
//! use coreloom::{Design, Simulator};
//!
//! let core = BloomIndex::builder().num_hashes(3).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     assert_eq!(driver.send(b"ball"), [54288, 63355, 45485]);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
pub(super) mod data;
pub(super) mod driver;
mod false_positives;
mod hardware;
pub(super) mod model;
pub(super) mod sizing;
pub(super) mod stimulus;

pub use self::driver::Driver;
pub use crate::blocks::bloom::{HashArch, IndexMethod, KeyInput, SecondHash};

use super::fnv_hash::{self, hash_parameters};
use crate::blocks::bloom::{Indexer, Storage};
use crate::design::Listed;
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Rules, refuse};
use crate::{Random, Result, Vectors};

/// `hash_parameters!` with the keys of the index unit too, and the methods `indexer` and `size`.
/// `$filter_bits` is that key's default.
macro_rules! index_parameters {
    (
        $(#[$meta:meta])* pub struct $core:ident, $builder:ident { $($more:tt)* }
        filter_bits = $filter_bits:literal
    ) => {
        hash_parameters! {
            $(#[$meta])*
            pub struct $core, $builder {
                /// `bytes` hashes byte strings; `id` takes hashes that are already well mixed.
                key_input: $crate::blocks::bloom::KeyInput = Default::default();
                /// The size m of the filter, a multiple of 32.
                filter_bits: usize = $filter_bits, 32..=1 << 20;
                /// The number k of bits for each key.
                num_hashes: usize = 7, 1..=20;
                /// The number of keys that the filter is to hold. It chooses `num_hashes`.
                capacity: Option<usize> = None, 1..=1 << 24;
                /// The rate of false positives to allow at `capacity`. It chooses `filter_bits`.
                false_positive_rate: Option<f64> = None, 1e-12..=0.5;
                /// The width W of the folded hashes. The default follows `filter_bits`.
                fold_bits: usize = 17, 5..=30;
                /// How the k positions come from the folded hashes.
                method: $crate::blocks::bloom::IndexMethod = Default::default();
                /// The source of the second folded hash.
                second_hash: $crate::blocks::bloom::SecondHash = Default::default();
                $($more)*
            }
        }

        impl $core {
            pub(crate) fn indexer(&self) -> $crate::blocks::bloom::Indexer {
                $crate::blocks::bloom::Indexer {
                    hasher: self.hasher(),
                    input: self.key_input,
                    count: self.num_hashes,
                    fold_bits: self.fold_bits,
                    method: self.method,
                    second: self.second_hash,
                    spare_stages: 0,
                }
            }

            /// Derives the sizes that are not set, and checks the keys of the index unit.
            fn size(&mut self, rules: &mut Rules, storage: $crate::blocks::bloom::Storage) -> Result<()> {
                let derives = rules.derives_from(&["capacity", "false_positive_rate"]);
                let wish = $crate::cores::bloom_index::sizing::Wish {
                    indexer: self.indexer(),
                    filter_bits: self.filter_bits,
                    capacity: self.capacity.filter(|_| derives),
                    rate: self.false_positive_rate.filter(|_| derives),
                    storage,
                };
                (self.filter_bits, self.num_hashes, self.fold_bits) = wish.resolve(rules)?;
                Ok(())
            }
        }
    };
}
pub(super) use index_parameters;

index_parameters! {
    /// Turns each key into its ID and its positions in a Bloom filter.
    pub struct BloomIndex, BloomIndexBuilder {
        /// The latency. Unless set, it is the least that the other keys allow. More raise the clock.
        stages: usize = 2, 1..=48;
    }
    filter_bits = 131_072
}

/// How fast keys go in, as a sentence.
pub(super) fn rate(indexer: Indexer) -> String {
    match indexer.input {
        KeyInput::Bytes => fnv_hash::rate(indexer.hasher),
        KeyInput::Id => "Takes IDs in place of hashing.".into(),
    }
}

/// The value of `stages`, for a core that needs `least`.
pub(super) fn stages(rules: &Rules, stages: usize, least: usize) -> Result<usize> {
    if !rules.given("stages") {
        return Ok(least);
    }
    if stages < least {
        let cause = format!("stages = {stages} is too few: with these keys, the core has {least}");
        return refuse("stages", cause, format!("use {least} or more, or leave it out"));
    }
    Ok(stages)
}

impl BloomIndex {
    fn least_stages(&self) -> usize {
        self.indexer().least_stages(self.filter_bits)
    }

    fn deepened_indexer(&self) -> Indexer {
        self.indexer().deepened(self.stages - self.least_stages(), self.filter_bits)
    }
}

impl Keyed for BloomIndex {
    const NAME: &'static str = "bloom_index";
    const SAMPLES: &'static [&'static str] = &[
        "filter_bits = 1024\nnum_hashes = 5",
        "filter_bits = 10240\nmethod = \"add_mul\"\nsecond_hash = \"js\"\nbytes_per_cycle = 2",
        "key_input = \"id\"\nhash_bits = 32\nmethod = \"xor_shift\"\nnum_hashes = 14",
        "capacity = 50\nfalse_positive_rate = 0.1\nmethod = \"independent\"",
        "filter_bits = 1056\nnum_hashes = 3\nmethod = \"add_rot\"\nsecond_hash = \"js\"\nstages = 7",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.size(rules, Storage::Ram)?;
        self.stages = stages(rules, self.stages, self.least_stages())?;
        Ok(())
    }
}

impl Listed for BloomIndex {
    const ABOUT: &'static str = "A key's bit positions in a Bloom filter, all at once";
    const SOURCE: &'static str = fnv_hash::SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn latency(&self) -> Option<usize> {
        let is_serial = (self.key_input, self.hash_arch) == (KeyInput::Bytes, HashArch::Serial);
        (!is_serial).then_some(self.stages)
    }

    fn timing(&self) -> String {
        let clocks = match self.stages - usize::from(self.key_input == KeyInput::Bytes) {
            1 => "1 clock".to_owned(),
            clocks => format!("{clocks} clocks"),
        };
        format!(
            "{} The result follows the hash by {clocks}, one key a clock.",
            rate(self.indexer())
        )
    }
}
