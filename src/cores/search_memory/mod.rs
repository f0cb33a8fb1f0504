//! A memory whose words are all searched at once, a byte a clock.
//!
//! An [`Instruction`] is an [`Op`] with its [`Flag`]s and arguments, and a [`Program`] is a list of
//! them. [`Model`] runs them in software, and [`Driver`] sends them in a simulation.
//!
//! ```
//! use coreloom::cores::search_memory::{Driver, Instruction, Op, SearchMemory};
//! use coreloom::{Design, Simulator};
//!
//! let core = SearchMemory::builder().cells(3).depth(2).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.load(0, b"onnoon".map(u32::from))?;
//!     let compare = Instruction::on(Op::C, 0, b"on".map(|byte| (byte.into(), 0xff)));
//!     assert_eq!(driver.send(0, &compare)?.matched, [0, 2]);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
mod hardware;
mod instruction;
mod model;
mod program;
mod stimulus;
#[cfg(test)]
mod tests;

pub use self::driver::Driver;
pub use self::instruction::{Flag, Instruction, Op};
pub use self::model::{Model, Reply};
pub use self::program::{Field, Operand, Page, Program, Relation};

use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, clog2, index_bits};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

choice! {
    /// The circuit that finds the first matched cell of a [`SearchMemory`].
    pub enum Resolver {
        /// Requests go up a binary tree, and denials come down.
        Tree = "tree",
        /// A chain of OR gates.
        Chain = "chain",
    }
}

parameters! {
    /// A content-searchable memory: every cell holds a long word and has its own comparator.
    ///
    /// ```
    /// use coreloom::cores::search_memory::{Program, SearchMemory};
    ///
    /// let core = SearchMemory::builder().cells(2).depth(4).build()?;
    /// let mut memory = core.model();
    /// memory.load(b"ABABABC".map(u32::from));
    /// let replies = memory.run(&Program::find(&core, b"ABA"));
    /// // Cell, column and byte after each occurrence.
    /// assert_eq!(replies[3].bytes, [(0, 3, 0x42), (1, 1, 0x42)]);
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub struct SearchMemory, SearchMemoryBuilder {
        /// The words of a bank, each with its own comparator.
        cells: usize = 64, 2..=1024;
        /// The bytes of a word.
        depth: usize = 512, 2..=4096;
        /// The bits of a byte. Character instructions take the top one as a mark.
        byte_bits: usize = 8, 1..=32;
        /// The circuit that finds the first matched cell.
        priority: Resolver = Resolver::Tree;
        /// The register stages of that circuit, up to log2 of `cells`.
        priority_stages: usize = 1, 0..=10;
        /// Keeps a parity bit for each word, for `CHECK`.
        parity: bool = false;
        /// Builds `FAULT`, which takes cells out of use.
        pruning: bool = false;
        /// The arrays. With several, one is loaded while another is searched.
        banks: usize = 1, 1..=4;
        /// The streams over which a load or an unload is striped.
        channels: usize = 1, 1..=32;
        /// The sets of command ports, each with a bank of its own.
        hosts: usize = 1, 1..=4;
        /// The sets of load and unload ports, each with a bank of its own.
        loaders: usize = 1, 1..=4;
        /// The instances of `cells` words that are chained, and act as one memory. With `chain_ports` it is 2 unless set.
        instances: usize = 1, 1..=8;
        /// Builds only one of those instances, with the link and priority ports by which you chain it.
        chain_ports: bool = false;
    }
}

impl SearchMemory {
    /// The cells of a whole chain, for which cells are numbered and counted.
    fn chain_cells(&self) -> usize {
        self.cells * self.instances
    }

    /// The cells of a bank of this design by itself.
    fn built_cells(&self) -> usize {
        if self.chain_ports { self.cells } else { self.chain_cells() }
    }

    fn col_bits(&self) -> usize {
        index_bits(self.depth)
    }

    /// `cmd_dst` also names a loader.
    fn dst_bits(&self) -> usize {
        index_bits(self.depth.max(self.loaders))
    }

    fn ones(&self) -> u32 {
        u32::MAX >> (32 - self.byte_bits)
    }

    fn mark(&self) -> u32 {
        1 << (self.byte_bits - 1)
    }

    /// The banks go round the seats. The hosts have the first seats, and the loaders the next.
    fn seat_of_loader(&self, loader: usize) -> usize {
        (self.hosts + loader) % self.banks
    }

    /// The host whose commands start a loader's transfers.
    fn owner(&self, loader: usize) -> usize {
        self.seat_of_loader(loader) % self.hosts
    }

    /// A host's stream. A lone host has no number.
    fn host_stream(&self, name: &str, host: usize) -> String {
        if self.hosts == 1 { name.to_owned() } else { format!("{name}{host}") }
    }

    fn loader_stream(&self, name: &str, loader: usize, channel: usize) -> String {
        match (self.loaders, self.channels) {
            (1, 1) => name.to_owned(),
            (1, _) => format!("{name}{channel}"),
            (_, 1) => format!("{name}{loader}"),
            _ => format!("{name}{loader}_{channel}"),
        }
    }
}

impl Keyed for SearchMemory {
    const NAME: &'static str = "search_memory";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "megabit",
            about: "The source's chip: 256 words of 512 bytes, with parity and pruning",
            values: "cells = 256\npriority_stages = 2\nparity = true\npruning = true",
        },
        Preset {
            name: "streaming",
            about: "Two banks, of which four channels load one while the other is searched",
            values: "banks = 2\nchannels = 4",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "cells = 5\ndepth = 6\nbyte_bits = 4",
        "cells = 6\ndepth = 4\nbyte_bits = 3\nparity = true\npruning = true\npriority = 'chain'\n\
         priority_stages = 3",
        "cells = 3\ndepth = 3\nbyte_bits = 3\nbanks = 3\nchannels = 2\nhosts = 2\nloaders = 2\n\
         priority_stages = 0",
        "cells = 3\ndepth = 3\nbyte_bits = 4\npruning = true\ninstances = 2",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        if self.chain_ports && self.instances == 1 {
            if rules.given("instances") {
                let cause = "instances = 1 leaves nothing for chain_ports to connect";
                return refuse("instances", cause, "set it to the length of the chain");
            }
            self.instances = 2;
        }
        let (stages, most) = (self.priority_stages, clog2(self.cells));
        if stages > most {
            let cause = format!("priority_stages = {stages} is too many for {} cells", self.cells);
            return refuse("priority_stages", cause, format!("use 0 to {most}"));
        }
        for (key, count) in [("hosts", self.hosts), ("loaders", self.loaders)] {
            if count > self.banks {
                let cause = format!("{key} = {count} is more than banks = {}", self.banks);
                return refuse(key, cause, "each needs a bank: raise banks");
            }
        }
        Ok(())
    }
}

impl Listed for SearchMemory {
    const ABOUT: &'static str = "Searches and rewrites all its words at once, a byte a clock";
    const SOURCE: &'static str = "G. J. Lipovski, US 5,758,148 (1998)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        Interface::default().codes::<Op>("cmd_op").codes::<Flag>("cmd_flags, by bit")
    }

    fn timing(&self) -> String {
        format!(
            "A column takes a clock, and a character {}. The response follows an instruction's \
             last column by {} clocks.",
            self.depth + 2,
            4 + self.priority_stages
        )
    }

    fn patience(&self) -> u64 {
        1000 + 4 * self.depth as u64
    }
}
