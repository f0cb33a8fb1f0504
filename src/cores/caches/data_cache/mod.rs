//! A set-associative cache whose policies choose which way RAMs an access reads.
//!
//! The [`Model`] says what each [`Request`] does, and counts it. The [`Driver`] sends requests to the
//! hardware, plays the memory behind it, and checks both against the model.
//!
//! ```
//! use coreloom::cores::data_cache::{DataCache, Driver, Request};
//! use coreloom::{Design, Simulator};
//!
//! let cache = DataCache::builder().size_bytes(1024).table_entries(16).build()?;
//! let mut model = cache.model();
//! assert!(!model.access(Request::load(0x100)).hit);
//! assert!(model.access(Request::load(0x104)).hit);
//! assert_eq!(model.counter("load_misses"), Some(1));
//!
//! Design::new("l1d", cache.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&cache, vectors);
//!     driver.send(Request::store(0x100, 0xcafe, 0b1111));
//!     assert_eq!(driver.send(Request::load(0x100)), 0xcafe);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod hardware;
mod model;
mod rules;

pub use super::driver::Driver;
use super::hot_lines::HotLines;
pub use super::model::{Effect, Model};
pub use super::request::{Op, Request};
use super::stimulus::{self, Needs};
use super::system::{self, cache_parameters};
pub use super::system::{CpuPort, ErrorKind, WritePolicy};
use super::{Bank, Event, Geometry, Reads, Shape};
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, clog2, codes};
use crate::params::rules::{Keyed, Preset, Rules};
use crate::{Random, Result, Vectors};

choice! {
    /// Which ways a data cache reads first.
    pub enum Lookup {
        /// The way in a table that the load's address in the program indexes.
        Pc = "pc",
        /// All.
        Parallel = "parallel",
        /// None: the tags come first.
        Sequential = "sequential",
        /// The set's most recent way.
        Mru = "mru",
        /// Way 0.
        Static0 = "static0",
        /// The way in a table that the load's base XOR its offset indexes.
        Xor = "xor",
        /// The most recent way whose tag has the same low bits.
        PartialTag = "partial_tag",
        /// The ways that have dominated the requesting core's accesses to the set.
        Wadd = "wadd",
        /// The ways that hold, in any set, a tag with the same four low bits.
        WayHalt = "way_halt",
    }
}

cache_parameters! {
    /// A blocking cache with an AXI4 port, for use as an L1 or a shared L2.
    pub struct DataCache, DataCacheBuilder {
        /// The capacity: a power of two, of at least two sets.
        size_bytes: usize = 16_384, 64..=4_194_304;
        /// The associativity: 1, 2, 4, 8 or 16.
        ways: usize = 4, 1..=16;
        /// The size of a line: a power of two, of at least a word of the memory port.
        line_bytes: usize = 32, 4..=128;
        /// The width of a processor's word: 32, 64 or 128.
        data_bits: usize = 32, 32..=128;
        /// The width of a byte address.
        addr_bits: usize = 32, 16..=48;
        /// Which ways a load reads first. With one way, a bus port or write-through, it is `parallel` unless set.
        lookup: Lookup = Lookup::Pc;
        /// Places a line in a home way until it proves to conflict, and reads that way alone.
        selective_dm: bool = false;
        /// Moves often-hit lines to way 0.
        holiswap: bool = false;
        /// Reads only the tags of the first ways too, for stores as well. `wadd` and `way_halt` always do.
        gate_tags: bool = false;
        /// With `way_halt`, reads the most recent way first if it is a candidate.
        halt_mru: bool = false;
        /// The entries of each table of `pc`, `xor` and `selective_dm`, a power of two.
        table_entries: usize = 1024, 16..=4096;
        /// The low bits of `req_pc` to leave out of an index: 0 for x86.
        pc_shift: usize = 2, 0..=2;
        /// The evicted lines that `selective_dm` remembers.
        victim_entries: usize = 16, 2..=32;
        /// The accesses to a set after which `holiswap` forgets its counts, a power of two.
        epoch: usize = 256, 4..=1024;
        /// The hits in an epoch that make a line hot, a power of two. The default is half of `epoch`.
        hot_threshold: usize = 128, 2..=512;
        /// Counts those in a few bits, with random steps.
        log_counters: bool = true;
        /// Starts the random steps.
        seed: u32 = 1, 1..=u32::MAX;
        /// A direct-mapped cache of 16-byte lines in front: 0 for none, or a power of two from 64.
        l0_bytes: usize = 0, 0..=2048;
        /// The low bits of a tag that `partial_tag` compares early.
        partial_bits: usize = 7, 0..=8;
        /// `false` makes `partial_tag` read every way that matches, not only the most recent.
        inhibit: bool = true;
        /// The cores that `wadd` tells apart. On a bus, each port is one.
        cores: usize = 1, 1..=8;
        /// Adds the event counters.
        counters: bool = true;
    }
}

const L0_LINE_BYTES: usize = 16;
/// The low bits of a tag that `way_halt` compares.
const HALT_BITS: usize = 4;

codes! {
    /// The low bits of `rsp_info`, by position. Above them are the way, and the first ways' mask.
    pub enum InfoBit: "info" {
        /// The load or the store hit.
        Hit = 0,
        /// It took more than one probe.
        SecondProbe = 1,
        /// Its line then moves to way 0.
        Swap = 2,
        /// The L0 answered it.
        L0Hit = 3,
    }
}

impl DataCache {
    /// The names of the counters, in order of `ctr_addr`.
    pub fn counter_names(&self) -> Vec<String> {
        self.bank().names()
    }

    fn sizes(&self) -> Geometry {
        Geometry {
            addr_bits: self.addr_bits,
            sets: self.size_bytes / (self.ways * self.line_bytes),
            ways: self.ways,
            line_bytes: self.line_bytes,
            // One read of the main cache brings a whole line of the L0.
            word_bits: if self.l0_bytes > 0 { 8 * L0_LINE_BYTES } else { self.bus_bits },
        }
    }

    fn hot_lines(&self) -> HotLines {
        let (epoch, threshold) = (self.epoch, self.hot_threshold);
        HotLines { epoch, threshold, logarithmic: self.log_counters, seed: self.seed }
    }

    fn uses_pc(&self) -> bool {
        self.lookup == Lookup::Pc || self.selective_dm
    }

    fn has_tables(&self) -> bool {
        self.uses_pc() || self.lookup == Lookup::Xor
    }

    /// Whether the first ways are the only ones that can hit.
    fn filters(&self) -> bool {
        self.lookup == Lookup::PartialTag && !self.inhibit
    }

    fn halt_bits(&self) -> usize {
        HALT_BITS.min(self.sizes().tag_bits())
    }
}

impl From<&DataCache> for Model {
    fn from(core: &DataCache) -> Self {
        core.model()
    }
}

impl DataCache {
    /// The golden model, as reset leaves the hardware.
    pub fn model(&self) -> Model {
        let policy = Box::new(model::DataModel::new(self));
        Model { shape: self.shape(), system: self.system(), policy }
    }

    fn shape(&self) -> Shape {
        let sequential = self.lookup == Lookup::Sequential;
        let reads = match self.lookup {
            _ if self.gate_tags => Reads::Gated,
            Lookup::Parallel if !self.selective_dm => Reads::All,
            Lookup::Sequential if !self.selective_dm => Reads::After,
            _ => Reads::Predicted { overlaps: sequential },
        };
        let tables = match self.lookup {
            _ if self.has_tables() => self.table_entries,
            Lookup::WayHalt => 1 << self.halt_bits(),
            _ => 1,
        };
        let buffers = self.write_policy == WritePolicy::Through;
        let is_plain = reads == Reads::All && !self.holiswap && self.l0_bytes == 0;
        Shape {
            sizes: self.sizes(),
            data_bits: self.data_bits,
            bus_bits: self.bus_bits,
            reads,
            split_bits: 0,
            // Otherwise a fast hit only confirms what the next request's mask is made from.
            forwards: self.selective_dm || self.gate_tags && self.lookup != Lookup::Wadd,
            registers_hits: false,
            swaps: self.holiswap,
            writes: true,
            writes_through: false,
            buffers,
            // A store on the stream port of a cache that writes back keeps its three clocks.
            has_fast_stores: is_plain && (buffers || self.cpu_port != CpuPort::Stream),
            bypasses: !self.uncached.is_empty(),
            maintains: self.maintenance,
            names_victims: self.selective_dm,
            cores: self.cores,
            deepest: self.sizes().sets.max(tables),
        }
    }

    fn events(&self) -> Vec<Event> {
        use Event::*;
        let predicts = self.shape().reads != Reads::All;
        let embedded = self.lookup == Lookup::PartialTag && self.inhibit;
        let groups: [(bool, &[Event]); 12] = [
            (true, &[Cycles, Loads, Stores, LoadMisses, StoreMisses, Writebacks, Fills]),
            (true, &[BulkReads, BulkWrites, StallStore, StallMiss, TagReads, DataReads]),
            (true, &[DataWrites, Served, ProbesAll]),
            (predicts, &[ProbesSome, ProbesOne, ProbesNone, SecondProbes, Mispredicts, StallProbe]),
            (self.has_tables(), &[TableReads, TableWrites]),
            (self.selective_dm, &[DmCorrect, DmWrong, VictimUpdates]),
            (embedded, &[PredictedUnique, PredictedCollision, MispredictCollision]),
            (embedded, &[NoPredictMiss, OverPredictMiss]),
            (self.lookup == Lookup::Wadd, &[WaddOnHits, WaddCorrect, StallHazard]),
            (self.holiswap, &[Swaps, StallSwap]),
            (self.l0_bytes > 0, &[L0Hits, L0Misses, StallFilter]),
            (true, system::events(&self.uncached)),
        ];
        let wanted = groups.into_iter().filter(|group| group.0 && self.counters);
        wanted.flat_map(|group| group.1).copied().collect()
    }
}

impl Keyed for DataCache {
    const NAME: &'static str = "data_cache";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "soft_cpu",
            about: "A soft processor's data cache, on Wishbone",
            values: "cpu_port = \"wishbone\"\nsize_bytes = 8192\nways = 2\ncounters = false",
        },
        Preset {
            name: "dram",
            about: "A cache between a Wishbone system and a wide DRAM controller",
            values: "cpu_port = \"wishbone\"\nsize_bytes = 8192\nways = 2\nbus_bits = 128\ncounters = false",
        },
        Preset {
            name: "conventional",
            about: "Reads every way on every load, as the baseline for the others",
            values: "lookup = \"parallel\"",
        },
        Preset {
            name: "holiswap",
            about: "Moves hot lines to way 0, which has the shortest wires (Turakhia and others)",
            values: "size_bytes = 32768\nline_bytes = 64\nlookup = \"sequential\"\nholiswap = true",
        },
        Preset {
            name: "selective_dm",
            about: "Maps a line directly unless it conflicts with another (Powell and others)",
            values: "lookup = \"pc\"\nselective_dm = true",
        },
        Preset {
            name: "embedded_way",
            about: "A last-level cache that picks ways by partial tags, for simulation (Sleiman and others)",
            values: "size_bytes = 2097152\nways = 16\nline_bytes = 64\nlookup = \"partial_tag\"",
        },
        Preset {
            name: "wadd",
            about: "A shared cache that reads each processor's busiest ways, for simulation (Oh and Chung)",
            values: "size_bytes = 4194304\nways = 16\nline_bytes = 64\nlookup = \"wadd\"\ncores = 4",
        },
        Preset {
            name: "fpga_l2",
            about: "Partial tags in a 16-way cache that fits an FPGA",
            values: "size_bytes = 131072\nways = 16\nline_bytes = 64\nlookup = \"partial_tag\"",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "size_bytes = 256\nline_bytes = 16\nselective_dm = true\ntable_entries = 16\n\
         victim_entries = 3",
        "size_bytes = 256\nline_bytes = 16\nlookup = \"sequential\"\nholiswap = true\nepoch = 8",
        "size_bytes = 512\nline_bytes = 16\nlookup = \"partial_tag\"\npartial_bits = 2\n\
         l0_bytes = 64\ncounted = [\"stores\"]",
        "size_bytes = 128\nline_bytes = 16\nlookup = \"mru\"\ncounters = false",
        "size_bytes = 256\nline_bytes = 16\nlookup = \"wadd\"\ncores = 2\ncounters = false",
        "size_bytes = 128\nways = 2\nlookup = \"way_halt\"\ndata_bits = 64\ncounters = false",
        "size_bytes = 64\nline_bytes = 8\nways = 2\ncpu_port = \"axi4\"\nwrite_policy = \"through\"\n\
         uncached = [[0x100, 0x300]]\ncounted = [\"loads\", \"uncached\"]\ncounter_bits = 8",
        "size_bytes = 64\nline_bytes = 16\nways = 1\ncpu_port = \"wishbone\"\ncpu_ports = 2\n\
         bus_bits = 64\nuncached = [[0, 0x40], [0x8000, 0x8000]]\nmaintenance = true\ncounters = false",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.check(rules)?;
        Bank::check(rules, &self.events(), self.counted.as_deref())
    }
}

impl Listed for DataCache {
    const ABOUT: &'static str = "A cache on AXI4 that reads as few ways as it can";
    const SOURCE: &'static str = "Turakhia, Das, Aamodt and Dally, HoLiSwap; Powell and others, \
        MICRO 2001; Sleiman, Dreslinski and Wenisch, Embedded Way Prediction; Oh and Chung, \
        IEEE Access 2021";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        let partial_bits = match self.lookup {
            Lookup::PartialTag => self.partial_bits,
            Lookup::WayHalt => self.halt_bits(),
            _ => clog2(self.ways),
        };
        let streak = if self.holiswap { 2 * self.hot_threshold } else { 4 };
        let needs = Needs { streak, partial_bits };
        stimulus::write(self.model(), needs, vectors, random, count);
    }

    fn timing(&self) -> String {
        let hits = match self.shape().reads {
            _ if self.l0_bytes > 0 => {
                return "A hit in the L0 takes 1 clock, at one a clock. Any other request takes \
                    3 or more, and the next one waits for it."
                    .into();
            }
            Reads::After => "A load that hits takes 3 clocks, at one a clock.",
            Reads::All => "A load that hits takes 2 clocks, at one a clock.",
            _ => {
                "A load that hits in its first ways takes 2 clocks, at one a clock; in another, 3."
            }
        };
        let stores = match self.shape().has_fast_stores {
            true => "So does a store that hits.",
            false => "A store that hits takes 3, and blocks the port for one.",
        };
        format!("{hits} {stores}{}", self.cpu_port.timing())
    }

    fn interface(&self) -> Interface {
        self.system().interface(|it| it.codes::<InfoBit>("the bits of rsp_info"))
    }

    fn patience(&self) -> u64 {
        self.shape().patience()
    }
}
