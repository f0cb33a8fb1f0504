//! The stored vectors that are nearest to a query.
//!
//! [`Model`] is the memory in software, and [`Driver`] stores vectors and sends a [`Query`] in a
//! simulation.
//!
//! ```
//! use coreloom::cores::nearest_memory::{Driver, NearestMemory, Query};
//! use coreloom::{Design, Simulator};
//!
//! let core = NearestMemory::builder().rows(1).cols(2).dims_per_element(2).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.store(0, &[0, 4])?;
//!     driver.store(1, &[2, 3])?;
//!     assert_eq!(driver.query(&[0, 0], Query::nearest(2))?, [(1, 13), (0, 16)]);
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
#[cfg(test)]
mod tests;

pub use self::driver::Driver;
pub use self::model::{Model, Query};

use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Bits, Builder, codes, count_bits, index_bits};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

choice! {
    /// The distances that a [`NearestMemory`] can measure.
    pub enum Metric {
        /// Either, as each query asks.
        Both = "both",
        /// The sum of the squared differences.
        Euclidean = "euclidean",
        /// The sum of the absolute differences.
        Manhattan = "manhattan",
    }
}

choice! {
    /// How a [`NearestMemory`] finds the least distance.
    pub enum Search {
        /// Each vector counts out its distance in clocks, and the first to finish wins.
        Count = "count",
        /// Distances are summed, and compared from the top bit down.
        Bitwise = "bitwise",
    }
}

parameters! {
    /// An associative memory that returns the `k` stored vectors nearest to a query.
    ///
    /// ```
    /// let memory = coreloom::cores::nearest_memory::NearestMemory::builder().build()?;
    /// assert_eq!(memory.model(&[[2, 3], [0, 4]], &[0, 0], true), [(0, 13), (1, 16)]);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct NearestMemory, NearestMemoryBuilder {
        /// The rows of elements. There are 2 to 1,024 elements in all.
        rows: usize = 8, 1..=64;
        /// The elements in a row.
        cols: usize = 8, 1..=64;
        /// The words that an element stores.
        dims_per_element: usize = 16, 1..=64;
        /// The bits of a word, which is unsigned.
        word_bits: usize = 8, 1..=16;
        /// The elements that hold one vector after reset.
        chain_len: usize = 1, 1..=1024;
        /// Adds the `cfg` stream, which chains the elements anew at run time.
        reconfigurable: bool = true;
        /// The distance. `both` lets each query choose.
        metric: Metric = Metric::Both;
        /// The most results of a query. Unless set, it is 4 or the number of elements.
        max_k: usize = 4, 1..=1024;
        /// `count` takes a clock for each unit of distance. `bitwise` takes a fixed time, and a multiplier for each element.
        search: Search = Search::Count;
    }
}

const MOST_ELEMENTS: usize = 1024;

codes! {
    /// The values of `mem_op`.
    pub enum Op: "op" {
        /// Stores `mem_wdata` in the word at `mem_addr`.
        Write = 0,
        /// Gives that word on `rd`.
        Read = 1,
        /// Lets the vector `mem_addr` compete in queries.
        Enable = 2,
        /// Takes it out of them.
        Disable = 3,
    }
}

codes! {
    /// The values of `q_metric`, which a core with [`Metric::Both`] has.
    pub enum Distance: "distance" {
        /// The sum of the squared differences.
        Euclidean = 0,
        /// The sum of the absolute differences.
        Manhattan = 1,
    }
}

impl NearestMemory {
    fn elements(&self) -> usize {
        self.rows * self.cols
    }

    fn words(&self) -> usize {
        self.elements() * self.dims_per_element
    }

    fn word_index_bits(&self) -> usize {
        index_bits(self.dims_per_element)
    }

    fn counts(&self) -> bool {
        self.search == Search::Count
    }

    /// The most that one dimension adds to a distance.
    fn greatest_cost(&self) -> usize {
        let difference = (1_usize << self.word_bits) - 1;
        if self.metric == Metric::Manhattan { difference } else { difference * difference }
    }

    fn dist_bits(&self) -> usize {
        count_bits(self.words() * self.greatest_cost())
    }

    /// The value of `cfg_sr` that makes chains of `length` elements.
    pub fn switches(&self, length: usize) -> Bits {
        let count = self.elements();
        Bits::from_fn(count, |e| !(e + 1).is_multiple_of(length) && e + 1 < count)
    }
}

impl Keyed for NearestMemory {
    const NAME: &'static str = "nearest_memory";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "patent",
            about: "The source's illustration: 4 × 4 elements that hold four vectors",
            values: "rows = 4\ncols = 4\ndims_per_element = 2\nchain_len = 4\nmetric = 'euclidean'",
        },
        Preset {
            name: "codebook",
            about: "64 codewords for 4 × 4 pixels, searched in a fixed time",
            values: "reconfigurable = false\nmetric = 'manhattan'\nmax_k = 1\nsearch = 'bitwise'",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "rows = 2\ncols = 3\ndims_per_element = 2\nword_bits = 3",
        "rows = 3\ncols = 2\ndims_per_element = 3\nword_bits = 4\nsearch = 'bitwise'\nchain_len = 2",
        "rows = 2\ncols = 4\ndims_per_element = 1\nword_bits = 4\nchain_len = 3\n\
         reconfigurable = false\nmetric = 'manhattan'",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        let (rows, cols, elements) = (self.rows, self.cols, self.elements());
        if !(2..=MOST_ELEMENTS).contains(&elements) {
            let cause = format!("rows = {rows} and cols = {cols} make {elements} elements");
            return refuse("rows", cause, format!("make 2 to {MOST_ELEMENTS}"));
        }
        if !rules.set_by_user("max_k") {
            self.max_k = self.max_k.min(elements);
        }
        for (key, value) in [("chain_len", self.chain_len), ("max_k", self.max_k)] {
            if value > elements {
                let cause = format!("{key} = {value} is more than the {elements} elements");
                return refuse(key, cause, "lower it, or raise rows or cols");
            }
        }
        Ok(())
    }
}

impl Listed for NearestMemory {
    const ABOUT: &'static str = "The k stored vectors nearest to a query, with no multiplier";
    const SOURCE: &'static str = "Mattausch and Akazawa, JP 2015-162257 A (2015)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        let interface = Interface::default().codes::<Op>("mem_op");
        if self.metric == Metric::Both {
            interface.codes::<Distance>("q_metric")
        } else {
            interface
        }
    }

    fn timing(&self) -> String {
        let search = match self.search {
            Search::Count => "A vector matches after its distance plus its length in clocks".into(),
            Search::Bitwise => {
                format!("Each distinct distance is found in {} clocks", 3 * self.dist_bits())
            }
        };
        let read = self.cols + self.rows + 2;
        format!("A query enters at a word a clock. {search}, and is read out in about {read} more.")
    }

    fn patience(&self) -> u64 {
        let counted = (self.words() * self.greatest_cost()).min(stimulus::LONGEST_COUNT);
        (1000 + 2 * self.words() + if self.counts() { counted } else { 0 }) as u64
    }
}
