//! Dot products of sparse tables of terms and weights.
//!
//! [`Model`] is the comparator in software, and [`Driver`] sends tables in a simulation.
//!
//! ```
//! use coreloom::cores::semantic_comparator::{Driver, SemanticComparator};
//! use coreloom::{Design, Simulator};
//!
//! let core = SemanticComparator::builder().max_rows(4).lanes(1).filter_bits(64).num_hashes(2).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.load(&[("kick", 3), ("ball", 4)]);
//!     assert_eq!(driver.compare(&[("ball", 5), ("look", 6)], false).sum, 20);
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
mod tables;
#[cfg(test)]
mod tests;

pub use self::driver::Driver;
pub use self::model::{Comparison, Model};
pub use crate::blocks::bloom::{HashArch, IndexMethod, KeyInput, SecondHash, Storage};
pub use crate::blocks::scheduler::Scheduler;

use super::bloom_filter::BloomFilter;
use super::bloom_index::{self, index_parameters};
use super::fnv_hash::{self, hash_parameters};
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, clog2, codes};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Error, Log, Random, Result, Vectors};

choice! {
    /// How a [`SemanticComparator`] finds a candidate among the stored rows.
    pub enum Lookup {
        /// A comparator for each row and port.
        Cam = "cam",
        /// The rows are in RAM, and stream past the candidates.
        Scan = "scan",
    }
}

index_parameters! {
    /// Sums the products of the weights of the terms that two tables share.
    ///
    /// ```
    /// use coreloom::cores::semantic_comparator::SemanticComparator;
    ///
    /// let mut model = SemanticComparator::builder().build()?.model();
    /// model.load(&[("kick", 3), ("ball", 4)]);
    /// assert_eq!(model.compare(&[("ball", 5), ("look", 6)], false).sum, 20);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct SemanticComparator, SemanticComparatorBuilder {
        /// The filter's memory. `ram` takes k clocks a row; `banked` and `reg` take one.
        storage: Storage = Storage::Ram;
        /// The rows of a stored table, a multiple of `lanes`.
        max_rows: usize = 128, 2..=4096;
        /// The streams of rows that are hashed and filtered side by side.
        lanes: usize = 4, 1..=1024;
        /// `cam` keeps the stored IDs in flip-flops; `scan` keeps them in RAM, for large tables.
        lookup: Lookup = Lookup::Cam;
        /// The candidates that are looked up at once: up to `lanes`, or 64 for `scan`.
        cam_units: usize = 2, 1..=1024;
        /// The products in a clock, up to `cam_units`.
        multipliers: usize = 2, 1..=1024;
        /// The register stages of a multiplier.
        mult_latency: usize = 3, 1..=8;
        /// The bits of a weight, which is unsigned. The top one stands for 1.
        coeff_bits: usize = 16, 4..=18;
        /// The bits of the sum; at least twice `coeff_bits`.
        acc_bits: usize = 48, 8..=64;
        /// The circuit that deals requests to ports. Both give the same order.
        scheduler: Scheduler = Scheduler::Cascade;
        /// The stored tables that can be in use. With several, commands overlap.
        contexts: usize = 1, 1..=4;
    }
    filter_bits = 2048
}

codes! {
    /// The values of `cmd_op`.
    pub enum Op: "op" {
        /// Replaces the stored table with the rows that come.
        Load = 0,
        /// Gives the dot product of those rows and the stored table.
        Compare = 1,
    }
}

const TAG_BITS: usize = 8;
const COUNTER_BITS: usize = 32;
const MOST_COMPARATORS: usize = 1 << 17;

impl SemanticComparator {
    /// The rows of a lane.
    fn slots(&self) -> usize {
        self.max_rows / self.lanes
    }

    fn slot_bits(&self) -> usize {
        clog2(self.slots())
    }

    fn context_bits(&self) -> usize {
        clog2(self.contexts)
    }

    /// The most commands between `cmd` and `result`.
    fn in_flight(&self) -> usize {
        if self.contexts > 1 { 4 } else { 1 }
    }

    fn filter(&self) -> BloomFilter {
        BloomFilter {
            hash_bits: self.hash_bits,
            hash_arch: self.hash_arch,
            bytes_per_cycle: self.bytes_per_cycle,
            key_input: self.key_input,
            filter_bits: self.filter_bits,
            num_hashes: self.num_hashes,
            capacity: None,
            warnings: Default::default(),
            false_positive_rate: None,
            fold_bits: self.fold_bits,
            method: self.method,
            second_hash: self.second_hash,
            storage: self.storage,
            lanes: self.lanes,
            stages: 1,
        }
    }
}

/// The dissertation's chip, with more values after it.
macro_rules! asic {
    ($more:literal) => {
        concat!(
            "max_rows = 1024\nlanes = 1024\ncam_units = 16\nmultipliers = 8\nmult_latency = 5\n",
            "scheduler = 'allocator'\nstorage = 'reg'\nfilter_bits = 10240",
            $more
        )
    };
}

impl Keyed for SemanticComparator {
    const NAME: &'static str = "semantic_comparator";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "asic",
            about: "The source's chip, a lane for each row; for simulation only",
            values: asic!(""),
        },
        Preset {
            name: "pipelined",
            about: "The same with overlapping commands",
            values: asic!("\ncontexts = 2"),
        },
        Preset {
            name: "fpga",
            about: "The source's FPGA prototype",
            values: "max_rows = 8\nlanes = 8\ncam_units = 4\nmult_latency = 5",
        },
        Preset {
            name: "cuda",
            about: "The method of the source's GPU program, which holds 1,024 rows on an FPGA",
            values: "max_rows = 1024\nlookup = 'scan'\ncam_units = 8\nsecond_hash = 'js'\nfilter_bits = 16384",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "max_rows = 6\nlanes = 3\nmultipliers = 1\nhash_bits = 32\nfilter_bits = 64\nnum_hashes = 2\n\
         coeff_bits = 4\nacc_bits = 9\nmult_latency = 1",
        "max_rows = 8\nlanes = 4\ncam_units = 3\nkey_input = 'id'\nhash_bits = 32\nstorage = 'reg'\n\
         filter_bits = 32\nnum_hashes = 2\ncoeff_bits = 5\nacc_bits = 10\nscheduler = 'allocator'\n\
         contexts = 2",
        "max_rows = 6\nlanes = 2\nlookup = 'scan'\ncam_units = 3\ncapacity = 40\n\
         false_positive_rate = 0.2\nstorage = 'banked'\nbytes_per_cycle = 2\ncontexts = 3",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.size(rules, self.storage)?;
        let fit = |key: &str, value: &mut usize, most: usize, limit: &str| {
            if *value > most && rules.set_by_user(key) {
                let cause = format!("{key} = {value} is more than {limit}, which is {most}");
                return refuse(key, cause, format!("use 1 to {most}"));
            }
            *value = most.min(*value);
            Ok(())
        };
        if rules.set_by_user("max_rows") {
            fit("lanes", &mut self.lanes, self.max_rows, "max_rows")?;
        } else {
            self.max_rows = self.max_rows.next_multiple_of(self.lanes);
        }
        if !self.max_rows.is_multiple_of(self.lanes) {
            let cause =
                format!("max_rows = {} is not a multiple of lanes = {}", self.max_rows, self.lanes);
            return refuse("max_rows", cause, format!("use {}", self.slots() * self.lanes));
        }
        match self.lookup {
            Lookup::Cam => fit("cam_units", &mut self.cam_units, self.lanes, "lanes")?,
            Lookup::Scan => fit("cam_units", &mut self.cam_units, 64, "a scan's limit")?,
        }
        fit("multipliers", &mut self.multipliers, self.cam_units, "cam_units")?;
        if self.acc_bits < 2 * self.coeff_bits {
            let cause = format!("acc_bits = {} cannot hold a product", self.acc_bits);
            return refuse("acc_bits", cause, format!("use {} to 64", 2 * self.coeff_bits));
        }
        let comparators = self.cam_units * self.max_rows * self.contexts;
        if self.lookup == Lookup::Cam && comparators > MOST_COMPARATORS {
            let cause = format!(
                "the CAM would have {comparators} comparators; the limit is {MOST_COMPARATORS}"
            );
            return refuse("cam_units", cause, "lower cam_units, max_rows or contexts");
        }
        Ok(())
    }
}

impl Listed for SemanticComparator {
    const ABOUT: &'static str =
        "The cosine similarity of texts or concept trees, as a sparse dot product";
    const SOURCE: &'static str = fnv_hash::SOURCE;
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        Interface::default().codes::<Op>("cmd_op")
    }

    fn timing(&self) -> String {
        let (units, multipliers) = (self.cam_units, self.multipliers);
        let lookup = match self.lookup {
            Lookup::Cam => format!("{units} candidates a clock"),
            Lookup::Scan => format!("{units} candidates in up to {} clocks", self.slots() + 5),
        };
        let hash = bloom_index::rate(self.indexer());
        format!("In each lane: {hash} Looks up {lookup}, and sums {multipliers} products a clock.")
    }

    fn patience(&self) -> u64 {
        let scans = (self.lanes + 2 * self.cam_units) * 4 * (self.slots() + 8);
        (1000 + self.filter_bits / 8 + scans) as u64
    }

    /// `result_cycles` depends on the stalls, so it is held against the log.
    fn judge(&self, log: &Log) -> Result<()> {
        for (number, (cmd, result)) in log.beats("cmd")?.zip(log.beats("result")?).enumerate() {
            let (start, result) = (cmd?.cycle(), result?);
            let (said, took) = (result.number("cycles"), result.cycle() - start);
            if !log.is_through_bus() && said > took || log.is_steady() && said < took {
                return Err(Error::check(format!(
                    "command {number} took {took} clocks, and says {said}"
                )));
            }
        }
        Ok(())
    }
}
