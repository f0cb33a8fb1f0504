//! A highly associative cache that keeps a few bits of each tag in a CAM, and reads the recently
//! used candidates first.
//!
//! It shares its [`Request`], [`Model`] and [`Driver`] with [`data_cache`](super::data_cache).
//!
//! ```
//! use coreloom::cores::cam_cache::{CamCache, Request, Verdict};
//!
//! let mut model = CamCache::builder().build()?.model();
//! assert_eq!(model.access(Request::load(0x100)).info % 4, Verdict::CamMiss as u64);
//! assert_eq!(model.access(Request::load(0x104)).info % 4, Verdict::Gen1Hit as u64);
//! assert_eq!(model.counter("gen1_reads"), Some(1));
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod hardware;
mod model;

pub use super::driver::Driver;
pub use super::model::{Effect, Model};
pub use super::request::{Op, Request};
use super::stimulus::{self, Needs};
use super::system::{self, cache_parameters};
pub use super::system::{CpuPort, ErrorKind, WritePolicy};
use super::{Bank, Event, Geometry, Reads, Shape, powers_of_two};
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, clog2, codes};
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

choice! {
    /// How a CAM cache looks lines up and replaces them.
    pub enum Scheme {
        /// Several ways may match in the CAM. The newest are read first, and the oldest is replaced.
        Generational = "generational",
        /// One way at most matches in the CAM, and a miss replaces that way (Zhang, 2006).
        Lphac = "lphac",
        /// The whole tag is in the CAM.
        FullCam = "full_cam",
    }
}

choice! {
    /// How a CAM cache reads the candidates of one generation.
    pub enum Probe {
        /// All at once, from a RAM for each way.
        Parallel = "parallel",
        /// One a clock, from one RAM.
        Serial = "serial",
    }
}

choice! {
    /// What a store that misses does.
    pub enum WriteMiss {
        /// It goes to memory, and then its line is fetched.
        ThroughAllocate = "through_allocate",
        /// Its line is fetched, and becomes dirty.
        Allocate = "allocate",
    }
}

cache_parameters! {
    /// A true-LRU cache of many ways, with an AXI4 port.
    pub struct CamCache, CamCacheBuilder {
        /// The width of a byte address.
        addr_bits: usize = 32, 6..=64;
        /// The width of a processor's word, a power of two.
        data_bits: usize = 32, 8..=128;
        /// The size of a line: a power of two, of at least a word.
        line_bytes: usize = 32, 1..=256;
        /// The number of sets, a power of two.
        sets: usize = 8, 1..=256;
        /// The associativity.
        ways: usize = 32, 2..=64;
        /// The low bits s of a tag that are in the CAM.
        cam_bits: usize = 2, 0..=64;
        /// The number r of a set's newest ways that are generation 1.
        gen1_ways: usize = 4, 0..=64;
        /// `lphac` and `full_cam` are the baselines.
        scheme: Scheme = Scheme::Generational;
        /// `serial` keeps all ways in one RAM, and reads a candidate a clock.
        probe: Probe = Probe::Parallel;
        /// Whether a store that misses goes to memory before the refill, or dirties the new line.
        write_miss: WriteMiss = WriteMiss::ThroughAllocate;
        /// Makes an instruction cache, without stores or AXI write channels.
        read_only: bool = false;
        /// The clocks of a load that hits at once. 3 gives a faster clock, and a probe in every two.
        latency: usize = 2, 2..=3;
        /// Adds the event counters.
        counters: bool = true;
    }
}

/// The CAM is made of flip-flops or LUT RAM.
const MOST_CAM_BITS: usize = 16_384;

codes! {
    /// The low two bits of `rsp_info`. The way is above them.
    pub enum Verdict: "verdict" {
        /// A hit in one of the set's newest ways.
        Gen1Hit = 0,
        /// A hit in an older way.
        Gen2Hit = 1,
        /// A miss without a candidate in the CAM.
        CamMiss = 2,
        /// A miss after reading the candidates.
        SramMiss = 3,
    }
}

/// The counter of each verdict.
const VERDICTS: [Event; 4] =
    [Event::Gen1Hits, Event::Gen2Hits, Event::CamMisses, Event::SramMisses];

impl CamCache {
    /// The names of the counters, in order of `ctr_addr`.
    pub fn counter_names(&self) -> Vec<String> {
        self.bank().names()
    }

    fn sizes(&self) -> Geometry {
        let Self { addr_bits, sets, ways, line_bytes, bus_bits: word_bits, .. } = *self;
        Geometry { addr_bits, sets, ways, line_bytes, word_bits }
    }

    fn check_sizes(&self) -> Result<()> {
        let Self { addr_bits, data_bits, line_bytes, sets, .. } = *self;
        powers_of_two(&[("data_bits", data_bits), ("line_bytes", line_bytes), ("sets", sets)])?;
        if 8 * line_bytes < data_bits {
            let cause =
                format!("line_bytes = {line_bytes} is less than a word of {data_bits} bits");
            return refuse("line_bytes", cause, format!("use {} or more", data_bits / 8));
        }
        let index_bits = clog2(sets * line_bytes);
        if addr_bits <= index_bits {
            let cause = format!("addr_bits = {addr_bits} leaves no bit for the tag");
            return refuse("addr_bits", cause, format!("use {} or more", index_bits + 1));
        }
        Ok(())
    }
}

impl From<&CamCache> for Model {
    fn from(core: &CamCache) -> Self {
        core.model()
    }
}

impl CamCache {
    /// The golden model, as reset leaves the hardware.
    pub fn model(&self) -> Model {
        let policy = Box::new(model::CamModel::new(self));
        Model { shape: self.shape(), system: self.system(), policy }
    }

    fn shape(&self) -> Shape {
        let buffers = self.write_policy == WritePolicy::Through;
        Shape {
            sizes: self.sizes(),
            data_bits: self.data_bits,
            bus_bits: self.bus_bits,
            reads: if self.probe == Probe::Serial { Reads::Serial } else { Reads::Gated },
            split_bits: self.cam_bits,
            registers_hits: self.latency == 3,
            writes: !self.read_only,
            writes_through: !self.read_only
                && !buffers
                && self.write_miss == WriteMiss::ThroughAllocate,
            buffers,
            bypasses: !self.uncached.is_empty(),
            maintains: self.maintenance,
            ..Shape::read_only(self.sizes())
        }
    }

    fn events(&self) -> Vec<Event> {
        use Event::*;
        let groups: [(bool, &[Event]); 5] = [
            (true, &[Cycles, Accesses]),
            (true, &VERDICTS),
            (true, &[Gen1Reads, Gen2Reads, StallProbe, StallMiss, StallHazard]),
            (!self.read_only, &[Stores, Writebacks, StallStore]),
            (true, system::events(&self.uncached)),
        ];
        let wanted = groups.into_iter().filter(|group| group.0 && self.counters);
        wanted.flat_map(|group| group.1).copied().collect()
    }
}

impl Keyed for CamCache {
    const NAME: &'static str = "cam_cache";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "okabe",
            about: "The source's 8 KiB cache, with the CAM bits and the newest ways that it found best",
            values: "cam_bits = 2\ngen1_ways = 4",
        },
        Preset {
            name: "lphac",
            about: "A baseline whose CAM holds 8 bits of each tag, which must be unique in a set",
            values: "scheme = \"lphac\"\ncam_bits = 8",
        },
        Preset {
            name: "full_cam",
            about: "A baseline whose CAM holds each whole tag",
            values: "scheme = \"full_cam\"",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "sets = 2\nways = 5\nline_bytes = 8\ngen1_ways = 2\naddr_bits = 12",
        "sets = 1\nways = 3\nline_bytes = 4\nprobe = \"serial\"\ngen1_ways = 1\ncam_bits = 1\n\
         write_miss = \"allocate\"",
        "sets = 4\nways = 4\nline_bytes = 4\ndata_bits = 16\nscheme = \"lphac\"\ncounters = false",
        "sets = 2\nways = 3\nline_bytes = 8\ndata_bits = 16\naddr_bits = 14\ncpu_port = \"axi4\"\n\
         uncached = [[0x40, 0x40]]\ncounted = [\"accesses\", \"gen1_reads\"]",
        "sets = 2\nways = 5\nline_bytes = 8\ngen1_ways = 2\nlatency = 3\ncounters = false",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        self.check_sizes()?;
        self.check_system(rules)?;
        Bank::check(rules, &self.events(), self.counted.as_deref())?;
        let (tag_bits, ways, scheme) = (self.sizes().tag_bits(), self.ways, self.scheme);
        rules.only_if(!self.read_only, "read_only = false", &["write_miss", "write_policy"])?;
        let writes_back = self.write_policy == WritePolicy::Back;
        rules.only_if(writes_back, "write_policy = \"back\"", &["write_miss"])?;
        rules.only_if(
            scheme == Scheme::Generational,
            "scheme = \"generational\"",
            &["gen1_ways"],
        )?;
        rules.only_if(scheme != Scheme::FullCam, "another scheme", &["cam_bits"])?;
        if scheme == Scheme::FullCam || !rules.set_by_user("cam_bits") && self.cam_bits > tag_bits {
            self.cam_bits = tag_bits;
        }
        if scheme != Scheme::Generational
            || !rules.set_by_user("gen1_ways") && self.gen1_ways > ways
        {
            self.gen1_ways = ways;
        }
        let Self { cam_bits, gen1_ways, .. } = *self;
        if cam_bits > tag_bits {
            let cause = format!("cam_bits = {cam_bits} is wider than the tag");
            return refuse("cam_bits", cause, format!("use at most {tag_bits}"));
        }
        if gen1_ways > ways {
            let cause = format!("gen1_ways = {gen1_ways} is more than the ways");
            return refuse("gen1_ways", cause, format!("use at most {ways}"));
        }
        let bits = self.sets * ways * cam_bits;
        if bits > MOST_CAM_BITS {
            let cause = format!("the CAM would have {bits} bits, and the limit is {MOST_CAM_BITS}");
            return refuse("sets", cause, "lower sets, ways or cam_bits");
        }
        if scheme == Scheme::Lphac && cam_bits < clog2(ways) {
            let used = 1 << cam_bits;
            rules.warn(format!(
                "with cam_bits = {cam_bits}, lphac fills only {used} of {ways} ways"
            ));
        }
        Ok(())
    }
}

impl Listed for CamCache {
    const ABOUT: &'static str =
        "A cache of many ways on AXI4, with a small CAM and two generations";
    const SOURCE: &'static str = "Okabe and Abe, WO 2011/049051";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        // Lines that share an LPHAC sub-tag evict each other, and would never fill a set.
        let partial_bits = if self.scheme == Scheme::Lphac { 0 } else { self.cam_bits };
        let needs = Needs { streak: 4, partial_bits };
        stimulus::write(self.model(), needs, vectors, random, count);
    }

    fn timing(&self) -> String {
        let (rate, more) = match self.latency {
            2 => ("one a clock", "a clock"),
            _ => ("one in two clocks", "two clocks"),
        };
        let later = match self.probe {
            Probe::Parallel => "A probe of generation 2",
            Probe::Serial => "Each further candidate",
        };
        format!(
            "A load that hits on its first probe takes {} clocks, at {rate}. {later} adds {more}.{}",
            self.latency,
            self.cpu_port.timing()
        )
    }

    fn interface(&self) -> Interface {
        self.system().interface(|it| it.codes::<Verdict>("the low two bits of rsp_info"))
    }

    fn patience(&self) -> u64 {
        self.shape().patience()
    }
}
