//! Set membership without false negatives.
//!
//! [`Model`] is the filter in software, and [`Driver`] sends keys and [`Command`]s in a simulation.
//!
//! ```
//! use coreloom::cores::bloom_filter::{BloomFilter, Command, Driver};
//! use coreloom::{Design, Simulator};
//!
//! let core = BloomFilter::builder().filter_bits(64).num_hashes(3).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.insert(0, b"ball")?;
//!     assert!(driver.query(0, b"ball")?);
//!     driver.command(Command::Clear, 0, 0);
//!     assert!(!driver.query(0, b"ball")?);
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
pub use self::model::Model;
pub use crate::blocks::bloom::{HashArch, IndexMethod, KeyInput, SecondHash, Storage};

use super::bloom_index::{self, index_parameters};
use super::fnv_hash::{self, hash_parameters};
use crate::blocks::bloom::{BYTE_BITS, Indexer, WORD_BITS};
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, codes};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules};
use crate::{Random, Result, Vectors};

index_parameters! {
    /// Inserts keys into a set and tests for them, with few false positives and no false negatives.
    pub struct BloomFilter, BloomFilterBuilder {
        /// `ram` takes k clocks a key. `banked` (k RAMs) and `reg` (up to 16,384 flip-flops) take one.
        storage: Storage = Storage::Ram;
        /// The number of key streams that run side by side.
        lanes: usize = 1, 1..=1024;
        /// The register stages from a key to its result. Unless set, it is the least that the other keys allow. More raise the clock, and make commands slower.
        stages: usize = 4, 1..=48;
    }
    filter_bits = 131_072
}

codes! {
    /// The values of `key_op`.
    pub enum Op: "op" {
        /// Tests the key's bits.
        Query = 0,
        /// Sets them.
        Insert = 1,
    }
}

codes! {
    /// The values of `cmd_op`.
    pub enum Command: "cmd" {
        /// Empties the filter.
        Clear = 0,
        /// Gives every lane the OR of all the lanes' copies.
        Merge = 1,
        /// Responds with the word at `cmd_addr`, ORed over the copies.
        Read = 2,
        /// Replaces that word with `cmd_data`, in every copy.
        Write = 3,
        /// ORs `cmd_data` into that word, in every copy.
        Or = 4,
    }
}

impl BloomFilter {
    pub(super) fn words(&self) -> usize {
        self.filter_bits / WORD_BITS
    }

    fn banks(&self) -> usize {
        if self.storage == Storage::Banked { self.num_hashes } else { 1 }
    }

    fn bank_bits(&self) -> usize {
        self.filter_bits / self.banks()
    }

    /// Those of the index unit, the RAM's if there is one, and the result's.
    fn least_stages(&self) -> usize {
        self.indexer().least_stages(self.bank_bits())
            + usize::from(self.storage != Storage::Reg)
            + 1
    }

    fn spare_stages(&self) -> usize {
        self.stages.saturating_sub(self.least_stages())
    }

    /// The RAMs limit the clock first, so they get the first two spare stages: a register for a
    /// RAM's output, and one for the bit that is tested.
    fn bank_stages(&self) -> usize {
        if self.storage == Storage::Reg { 0 } else { self.spare_stages().min(2) }
    }

    fn deepened_indexer(&self) -> Indexer {
        self.indexer().deepened(self.spare_stages() - self.bank_stages(), self.bank_bits())
    }

    /// The clocks from a clear to its response.
    fn clear_clocks(&self) -> usize {
        match (self.storage, self.bank_stages()) {
            (Storage::Reg, _) => 2,
            (_, 0) => self.words() + 4,
            _ => self.filter_bits / BYTE_BITS + 6,
        }
    }

    /// A lane's stream. A lone lane has no number.
    pub(super) fn channel(&self, stream: &str, lane: usize) -> String {
        if self.lanes == 1 { stream.to_owned() } else { format!("{stream}{lane}") }
    }
}

/// Describes a filter whose keys are hashed already. They have the fields `hashed`: the `seeds` of
/// [`Indexer::seeds`](crate::blocks::bloom::Indexer::seeds), and others that come out with the results.
pub(super) fn behind_hashers(core: &BloomFilter, m: &Builder, hashed: &[(&str, usize)]) {
    hardware::build_with(core, m, Some(hashed));
}

impl Keyed for BloomFilter {
    const NAME: &'static str = "bloom_filter";
    const PRESETS: &'static [Preset] = &[Preset {
        name: "mohan",
        about: "One lane of the source's filter for 1,024 keys (section 5.10.1)",
        values: "filter_bits = 10240\nnum_hashes = 7\nhash_arch = \"serial\"",
    }];
    const SAMPLES: &'static [&'static str] = &[
        "filter_bits = 256\nnum_hashes = 3",
        "filter_bits = 288\nnum_hashes = 3\nstorage = \"banked\"\nlanes = 2\nbytes_per_cycle = 2",
        "filter_bits = 96\nnum_hashes = 2\nstorage = \"reg\"\nlanes = 3\nkey_input = \"id\"",
        "capacity = 20\nfalse_positive_rate = 0.05\nmethod = \"add_mul\"\nlanes = 2",
        "filter_bits = 96\nnum_hashes = 3\nstorage = \"banked\"\nlanes = 2\nstages = 8",
        "filter_bits = 96\nnum_hashes = 2\nkey_input = \"id\"\nstages = 5",
    ];
    const LATENCY_KEY: Option<&'static str> = Some("stages");

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.size(rules, self.storage)?;
        self.stages = bloom_index::stages(rules, self.stages, self.least_stages())?;
        Ok(())
    }
}

impl Listed for BloomFilter {
    const ABOUT: &'static str = "Set membership with few false positives and no false negatives";
    const SOURCE: &'static str = fnv_hash::SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        Interface::default().codes::<Op>("key_op").codes::<Command>("cmd_op")
    }

    fn timing(&self) -> String {
        let each = match self.storage {
            Storage::Ram if self.num_hashes > 1 => format!("{} clocks", self.num_hashes),
            _ => "1 clock".into(),
        };
        let clear = self.clear_clocks();
        let hash = bloom_index::rate(self.indexer());
        format!(
            "{hash} A key then takes {each}, while the next is hashed. A clear takes {clear} clocks."
        )
    }

    fn patience(&self) -> u64 {
        1000 + (self.words() * if self.bank_stages() > 0 { WORD_BITS / BYTE_BITS } else { 1 })
            as u64
    }
}
