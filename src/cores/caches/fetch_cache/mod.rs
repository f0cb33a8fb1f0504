//! An instruction cache with its own next-address logic, which reads as few RAMs as it can.
//!
//! The [`Model`] fetches [`Packet`]s along the predicted path, and learns from each [`Resolution`].
//! The [`Driver`] plays the consumer and the memory, and checks the hardware against the model.
//!
//! ```
//! use coreloom::cores::fetch_cache::{Branch, FetchCache, Resolution};
//!
//! let mut model = FetchCache::builder().reset_pc(0x200).build()?.model();
//! assert_eq!(model.fetch().map(|packet| packet.next), Some(0x210));
//!
//! // The block turns out to jump to itself, which the next fetch predicts.
//! model.resolve(Resolution { kind: Branch::Jump, taken: true, last: 15, next: 0x200 });
//! assert_eq!(model.fetch().map(|packet| packet.next), Some(0x200));
//! assert_eq!(model.counter("redirects"), Some(1));
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
#[cfg(test)]
mod free_running;
mod hardware;
mod model;
#[cfg(feature = "cli")]
mod packets;
mod presets;
mod program;
mod rules;
mod stimulus;

pub use self::driver::Driver;
pub use self::model::{Model, Packet};
use super::hot_lines::HotLines;
pub use super::system::{CpuPort, ErrorKind};
use super::{Bank, Event, Geometry, Shape, System, system};
use crate::base::choice::choice;
use crate::blocks::axi::Bus;

use crate::design::{Interface, Listed};
use crate::netlist::{Builder, codes};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules};
use crate::{Random, Result, Vectors};

choice! {
    /// Where a fetch unit's way hints come from.
    pub enum WayPolicy {
        /// Each BTB entry has a hint for either direction. A hinted fetch reads one tag.
        WpBtb = "wp_btb",
        /// There are none.
        Parallel = "parallel",
        /// The set's most recent way.
        Mru = "mru",
        /// The BTB, the return stack, and a table for falling through. Every tag is read.
        Sawp = "sawp",
        /// A table beside the BTB, which is written only after a miss or a misprediction.
        Footprint = "footprint",
    }
}

choice! {
    /// Which packets get an entry in the BTB.
    pub enum BtbAlloc {
        /// All.
        AnyFetch = "any_fetch",
        /// Those with a branch.
        AnyBranch = "any_branch",
        /// Those with a taken branch.
        Taken = "taken",
    }
}

choice! {
    /// When a fetch tries the filter cache before the main one.
    pub enum FilterPolicy {
        /// There is no filter cache.
        None = "none",
        /// Always.
        Con = "con",
        /// From a strongly predicted conditional branch until the next one.
        Cep = "cep",
        /// When a table of low tag bits predicts a hit.
        Nfp = "nfp",
    }
}

parameters! {
    /// Streams blocks of instructions to a decoder, along the predicted path, from an AXI4 port.
    pub struct FetchCache, FetchCacheBuilder {
        /// The capacity: a power of two, of at least two sets.
        size_bytes: usize = 16_384, 1024..=131_072;
        /// The associativity: 2, 4 or 8.
        ways: usize = 4, 2..=8;
        /// The size of a line, a power of two.
        line_bytes: usize = 32, 16..=128;
        /// The size of a packet's block: a power of two, of at most a line.
        fetch_bytes: usize = 16, 4..=32;
        /// The width of a byte address.
        addr_bits: usize = 32, 16..=48;
        /// The low bits of an address to leave out of the direction predictor's index: 0 for x86.
        pc_shift: usize = 2, 0..=2;
        /// The width of the AXI data: 32, 64 or 128.
        bus_bits: usize = 32, 32..=128;
        /// The first address to fetch.
        reset_pc: u64 = 0, 0..=(1u64 << 48) - 1;
        /// Where way hints come from.
        way_policy: WayPolicy = WayPolicy::WpBtb;
        /// Makes `footprint` write its hints on every packet.
        footprint_repair: bool = false;
        /// The entries of the branch target buffer (BTB), a power of two.
        btb_entries: usize = 512, 16..=4096;
        /// Its associativity: 1, 2, 4 or 8.
        btb_ways: usize = 4, 1..=8;
        /// Which packets get an entry.
        btb_alloc: BtbAlloc = BtbAlloc::AnyFetch;
        /// The BTB's ways for packets with a branch; the others take the rest. 0 shares them all.
        btb_branch_ways: usize = 0, 0..=7;
        /// The counters in each table of the direction predictor, a power of two.
        direction_entries: usize = 4096, 64..=4096;
        /// The directions that it remembers. The default is as many as index its tables.
        history_bits: usize = 12, 1..=12;
        /// The depth of the return address stack, a power of two.
        ras_entries: usize = 16, 2..=64;
        /// The entries of `sawp`'s table, a power of two.
        sawp_entries: usize = 1024, 16..=4096;
        /// The most packets between fetch and resolve. One a clock needs at least 4.
        queue_depth: usize = 8, 1..=32;
        /// When to try a direct-mapped filter cache first.
        filter: FilterPolicy = FilterPolicy::None;
        /// Its capacity: a power of two, of at least two blocks.
        filter_bytes: usize = 256, 8..=2048;
        /// The low tag bits in each entry of `nfp`'s table.
        np_bits: usize = 4, 1..=32;
        /// Judges `nfp` every 4,096 fetches. If over 3/4 of them went past the filter, it is switched
        /// off for the next 4,096.
        filter_auto_off: bool = false;
        /// Moves often-hit lines to way 0.
        holiswap: bool = false;
        /// The accesses to a set after which `holiswap` forgets its counts, a power of two.
        epoch: usize = 256, 4..=1024;
        /// The hits in an epoch that make a line hot, a power of two. The default is half of `epoch`.
        hot_threshold: usize = 128, 2..=512;
        /// Counts those in a few bits, with random steps.
        log_counters: bool = true;
        /// Starts the random steps.
        seed: u32 = 1, 1..=u32::MAX;
        /// The clocks from an address to its packet. 2 gives a faster clock, and a taken branch costs one.
        latency: usize = 1, 1..=2;
        /// With a bus, the unit takes plain addresses of 32-bit words, and learns its path from them.
        cpu_port: CpuPort = CpuPort::Stream;
        /// The width of an AXI4 port's IDs.
        id_bits: usize = 4, 1..=16;
        /// Ranges that a bus port never caches or prefetches, as `[[base, bytes], ...]`, in whole lines.
        uncached: Vec<Vec<u64>> = Vec::new();
        /// Gives a bus port the stream `maintain`, which invalidates, and the last error's kind and address.
        maintenance: bool = false;
        /// Adds the event counters.
        counters: bool = true;
        /// The bits of a counter.
        counter_bits: usize = 48, 8..=64;
        /// The events to count, by name. Unless set, it is all that can happen.
        counted: Option<Vec<String>> = None;
    }
}

/// The width of a bus port's words.
const WORD_BITS: usize = 32;
/// The fetches over which `filter_auto_off` judges the filter.
const WINDOW: usize = 4096;
/// The direction predictor's index folds an address onto itself by this many bits.
const FOLD: usize = 12;
/// A return keeps its hint if these low bits of its target are right. More would lengthen the loop.
const RETURN_BITS: usize = 12;

codes! {
    /// The values of `res_kind`: the branch that a packet took, or else one that it passed.
    pub enum Branch: "branch" {
        /// No branch.
        None = 0,
        /// A conditional branch.
        Conditional = 1,
        /// An unconditional jump.
        Jump = 2,
        /// A call, which pushes its return address.
        Call = 3,
        /// A return, which pops it.
        Return = 4,
    }
}

/// A beat of `res`: what the consumer found in a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resolution {
    /// The kind of the taken branch, or `Conditional` if the packet passed an untaken one.
    pub kind: Branch,
    /// Whether a branch was taken.
    pub taken: bool,
    /// The offset in the block of the last byte that was used.
    pub last: u64,
    /// The true next address.
    pub next: u64,
}

codes! {
    /// The low bits of `pkt_info`, by position. Above them are the way, and the hint's mask.
    pub enum InfoBit: "info" {
        /// The packet needed a refill.
        Miss = 0,
        /// It came from the filter cache.
        FilterHit = 1,
        /// It took more than one probe.
        SecondProbe = 2,
    }
}

/// Where a hint came from. Each has its counter of right hints.
#[derive(Clone, Copy, Debug, Default)]
enum Source {
    #[default]
    Fall,
    Target,
    Stack,
}
const SOURCES: [Event; 3] = [Event::HintRightFall, Event::HintRightTarget, Event::HintRightRas];

impl FetchCache {
    /// The golden model, as reset leaves the hardware.
    pub fn model(&self) -> Model {
        Model::new(self)
    }

    /// The names of the counters, in order of `ctr_addr`.
    pub fn counter_names(&self) -> Vec<String> {
        self.bank().names()
    }

    fn bank(&self) -> Bank {
        Bank::new(self.events(), self.counted.as_deref(), self.ways, self.counter_bits)
    }

    fn sizes(&self) -> Geometry {
        let Self { addr_bits, ways, line_bytes, .. } = *self;
        let word_bits = self.bus_bits.max(8 * self.fetch_bytes);
        Geometry {
            addr_bits,
            sets: self.size_bytes / (ways * line_bytes),
            ways,
            line_bytes,
            word_bits,
        }
    }

    fn bus(&self) -> Bus {
        let (word_bits, line_bits) = (self.sizes().word_bits, 8 * self.line_bytes);
        Bus { data_bits: self.bus_bits, word_bits, line_bits, instructions: true }
    }

    /// Whether the tags and the predictors are read a clock before the data.
    fn looks_ahead(&self) -> bool {
        self.latency > 1
    }

    /// Whether a fetch reads every tag, whatever its hint.
    fn reads_all_tags(&self) -> bool {
        self.way_policy == WayPolicy::Sawp || self.looks_ahead()
    }

    fn has_bus_port(&self) -> bool {
        self.cpu_port != CpuPort::Stream
    }

    fn system(&self) -> System {
        System {
            port: self.cpu_port,
            ports: 1,
            id_bits: self.id_bits,
            uncached: system::ranges(&self.uncached),
            maintenance: self.maintenance,
            bank: self.bank(),
        }
    }

    /// What the unit is to its bus port.
    fn port_shape(&self) -> Shape {
        let plain = Shape::read_only(Geometry { word_bits: WORD_BITS, ..self.sizes() });
        Shape { bypasses: !self.uncached.is_empty(), maintains: self.maintenance, ..plain }
    }

    /// The most clocks that filling the queue takes, once its refills are done.
    fn filling(&self) -> usize {
        let swap = if self.holiswap { self.sizes().words() + 3 } else { 0 };
        (self.queue_depth + 1) * (6 + swap)
    }

    fn btb_sets(&self) -> usize {
        self.btb_entries / self.btb_ways
    }

    fn filter_lines(&self) -> usize {
        if self.filter == FilterPolicy::None { 0 } else { self.filter_bytes / self.fetch_bytes }
    }

    fn hot_lines(&self) -> HotLines {
        let (epoch, threshold) = (self.epoch, self.hot_threshold);
        HotLines { epoch, threshold, logarithmic: self.log_counters, seed: self.seed }
    }

    /// Whether hints are learnt from resolved packets.
    fn trains(&self) -> bool {
        !matches!(self.way_policy, WayPolicy::Parallel | WayPolicy::Mru)
    }

    /// The words of the deepest table that an invalidation clears.
    fn cache_depth(&self) -> usize {
        self.sizes().sets.max(self.filter_lines())
    }

    /// The words of the deepest table of all.
    fn deepest(&self) -> usize {
        let sawp = if self.way_policy == WayPolicy::Sawp { self.sawp_entries } else { 0 };
        self.cache_depth().max(self.btb_sets()).max(self.direction_entries).max(sawp)
    }

    fn events(&self) -> Vec<Event> {
        use Event::*;
        let tabled = matches!(self.way_policy, WayPolicy::Sawp | WayPolicy::Footprint);
        let groups: [(bool, &[Event]); 12] = [
            (true, &[Cycles, Fetches, Squashed, Misses, Resolves, Redirects, AllWay]),
            (true, &[StallMiss, StallRedirect, StallQueue, TagReads, DataReads]),
            (true, &[BtbAllocs, BtbWayReads, BtbLookupsBranch, BtbLookupsPlain]),
            (true, &[BtbHitsBranch, BtbHitsPlain]),
            (self.btb_branch_ways > 0, &[BtbWayReadsBranch, BtbWayReadsPlain]),
            (
                self.way_policy != WayPolicy::Parallel,
                &[HintRight, HintWrong, HintOnMiss, StallHint],
            ),
            (self.trains(), &[HintRightFall, HintRightTarget, HintRightRas, HintWrites]),
            (tabled, &[HintTableReads]),
            (
                self.filter_lines() > 0,
                &[FilterHits, FilterMisses, Bypasses, FilterFills, StallFilter],
            ),
            (self.holiswap, &[Served, Swaps, StallSwap]),
            (self.looks_ahead(), &[PredictedTaken]),
            (true, system::events(&self.uncached)),
        ];
        let wanted = groups.into_iter().filter(|group| group.0 && self.counters);
        wanted.flat_map(|group| group.1).copied().collect()
    }
}

impl Keyed for FetchCache {
    const NAME: &'static str = "fetch_cache";
    const PRESETS: &'static [Preset] = presets::ALL;
    const SAMPLES: &'static [&'static str] = presets::SAMPLES;

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.check(rules)?;
        Bank::check(rules, &self.events(), self.counted.as_deref())
    }
}

impl Listed for FetchCache {
    const ABOUT: &'static str =
        "An instruction fetch unit on AXI4 that predicts addresses and ways";
    const SOURCE: &'static str = "Powell and others, MICRO 2001; Tang, Veidenbaum, Nicolau and \
        Gupta, UC Irvine: the way-predicting BTB, ICS TR 01-60 and ICS TR 01-61";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn timing(&self) -> String {
        let rate = match self.queue_depth {
            4.. if self.looks_ahead() => {
                "One packet a clock; a taken branch adds a clock".to_owned()
            }
            4.. => "One packet a clock, across taken branches too".to_owned(),
            depth => format!("At most {depth} packets in 4 clocks"),
        };
        let port = match self.cpu_port {
            CpuPort::Stream => "",
            _ => " The bus port answers a predicted address a clock after it takes it.",
        };
        format!(
            "{rate}. A wrong hint or a filter miss adds a clock, and the first packet after a \
             misprediction comes {} clocks after its resolve.{port}",
            2 + self.latency
        )
    }

    fn interface(&self) -> Interface {
        if self.has_bus_port() {
            return self.system().interface(|interface| interface);
        }
        Interface::default()
            .codes::<Branch>("res_kind")
            .codes::<InfoBit>("the bits of pkt_info")
            .counters(self.bank().described())
            .processor_side(["ctl", "pkt", "res"])
    }

    fn patience(&self) -> u64 {
        1000 + (self.deepest() + if self.has_bus_port() { self.filling() } else { 0 }) as u64
    }
}
