//! The keys that fit a cache into a system: its ports, uncached ranges, write policy and maintenance.

use std::ops::{Range, RangeInclusive};

use super::events::Bank;
use super::{Event, Geometry, Op};
use crate::Result;
use crate::base::choice::choice;
use crate::design::Interface;
use crate::design::interface::Named;
use crate::netlist::{Code, codes};
use crate::params::rules::{Rules, refuse};

const MOST_RANGES: usize = 16;
/// What the keys of a bus port need.
pub(super) const BUS_PORT: &str = "cpu_port = \"wishbone\" or \"axi4\"";

choice! {
    /// How a processor reaches a cache.
    pub enum CpuPort {
        /// The cache's own streams.
        Stream = "stream",
        /// A Wishbone B4 slave, `cpu_wb_*`, for classic cycles and incrementing bursts.
        Wishbone = "wishbone",
        /// An AXI4 subordinate, `s_axi_*`.
        Axi4 = "axi4",
    }
}

impl CpuPort {
    /// What the port adds to a core's timing, after a space.
    pub(super) fn timing(self) -> &'static str {
        match self {
            Self::Stream => "",
            Self::Wishbone => {
                " On Wishbone, a store to cached memory is acknowledged a clock after it is taken."
            }
            Self::Axi4 => {
                " On AXI4, a burst's address takes a clock more, and a read's data may too."
            }
        }
    }
}

choice! {
    /// When a cache's stores reach memory.
    pub enum WritePolicy {
        /// When their line leaves.
        Back = "back",
        /// At once, through a write buffer. No line is dirty, and a store fetches none.
        Through = "through",
    }
}

codes! {
    /// The values of `error_kind`: what the bus last answered with an error.
    pub enum ErrorKind: "error_kind" {
        /// Nothing, since reset.
        None = 0,
        /// The read of a line.
        Refill = 1,
        /// The write of a line, or of a store that was written through.
        WriteBack = 2,
        /// An uncached access.
        Uncached = 3,
    }
}

/// As [`parameters!`](crate::params::parameters), with the keys of this module after the core's own.
macro_rules! cache_parameters {
    ($(#[$meta:meta])* pub struct $core:ident, $builder:ident { $($own:tt)+ }) => {
        $crate::params::parameters! {
            $(#[$meta])*
            pub struct $core, $builder {
                $($own)+
                /// The bits of a counter.
                counter_bits: usize = 48, 8..=64;
                /// The events to count, by name. Unless set, it is all that can happen.
                counted: Option<Vec<String>> = None;
                /// How a processor reaches the cache.
                cpu_port: CpuPort = CpuPort::Stream;
                /// The number of Wishbone or AXI4 ports, which are served in turn.
                cpu_ports: usize = 1, 1..=8;
                /// The width of an AXI4 port's IDs.
                id_bits: usize = 4, 1..=16;
                /// Ranges that are never cached, as `[[base, bytes], ...]`, in whole lines.
                uncached: Vec<Vec<u64>> = Vec::new();
                /// `through` sends every store to memory, and keeps no dirty line.
                write_policy: WritePolicy = WritePolicy::Back;
                /// The width of the memory port, a power of two. Unless set, it is `data_bits`.
                bus_bits: usize = 32, 8..=256;
                /// Adds operations that clean and invalidate, and the last error's kind and address.
                maintenance: bool = false;
            }
        }

        impl $core {
            fn system(&self) -> $crate::cores::caches::System {
                $crate::cores::caches::System {
                    port: self.cpu_port,
                    ports: self.cpu_ports,
                    id_bits: self.id_bits,
                    uncached: $crate::cores::caches::system::ranges(&self.uncached),
                    maintenance: self.maintenance,
                    bank: self.bank(),
                }
            }

            fn bank(&self) -> $crate::cores::caches::events::Bank {
                let counted = self.counted.as_deref();
                $crate::cores::caches::events::Bank::new(self.events(), counted, self.ways, self.counter_bits)
            }

            /// Call it once the sizes are known to be good, and before anything that needs them all.
            fn check_system(&mut self, rules: &mut Rules) -> Result<()> {
                if !rules.given("bus_bits") {
                    self.bus_bits = self.data_bits;
                }
                $crate::cores::caches::system::check_bus(self.bus_bits, self.data_bits, self.line_bytes)?;
                $crate::cores::caches::system::check_ranges(&self.uncached, self.sizes())?;
                let has_bus = self.cpu_port != CpuPort::Stream;
                rules.only_if(has_bus, $crate::cores::caches::system::BUS_PORT, &["cpu_ports"])?;
                $crate::cores::caches::system::check_port(rules, self.cpu_port)
            }

            /// The same cache as `run` plays traces on: with streams, with every counter, and with
            /// maintenance if a trace `maintains`.
            #[cfg(feature = "cli")]
            fn for_traces(&self, maintains: bool) -> Self {
                let maintenance = self.maintenance || maintains;
                let (cpu_port, cpu_ports, counter_bits, counted) = (CpuPort::Stream, 1, 48, None);
                Self { cpu_port, cpu_ports, counter_bits, counted, maintenance, ..self.clone() }
            }
        }
    };
}
pub(super) use cache_parameters;

/// What surrounds the engine.
#[derive(Clone, Debug)]
pub(crate) struct System {
    pub port: CpuPort,
    pub ports: usize,
    pub id_bits: usize,
    pub uncached: Vec<RangeInclusive<u64>>,
    pub maintenance: bool,
    pub bank: Bank,
}

impl System {
    /// What starts the names of the processor's port `number`, such as `cpu2_wb` or `s_axi`.
    pub fn port_name(&self, number: usize) -> String {
        let number = if self.ports > 1 { number.to_string() } else { String::new() };
        match self.port {
            CpuPort::Stream => "req".into(),
            CpuPort::Wishbone => format!("cpu{number}_wb"),
            CpuPort::Axi4 => format!("s{number}_axi"),
        }
    }

    /// The plain input that gives a bus port the hint `name`.
    pub fn hint_name(&self, number: usize, name: &str) -> String {
        if self.ports > 1 { format!("cpu{number}_{name}") } else { format!("cpu_{name}") }
    }

    /// Whether operations other than loads and stores come on a stream of their own, `maintain`.
    pub fn has_control(&self, has_host: bool) -> bool {
        has_host || self.maintenance && self.port != CpuPort::Stream
    }

    /// The values that `req_op` takes.
    pub fn request_ops(&self) -> &'static [Op] {
        &Op::ALL[..if self.maintenance { Op::ALL.len() } else { Op::CleanLine as usize }]
    }

    pub fn is_uncached(&self, address: u64) -> bool {
        self.uncached.iter().any(|range| range.contains(&address))
    }

    pub fn interface(&self, info: impl FnOnce(Interface) -> Interface) -> Interface {
        let (mut interface, has_streams) = (Interface::default(), self.port == CpuPort::Stream);
        if has_streams {
            let ops = self.request_ops().iter().copied().map(Named::of);
            interface = info(interface.values("req_op", ops));
        }
        let ops = Op::ALL.iter().copied().filter(|op| !op.is_access()).map(Named::of);
        interface = interface.values("maintain_op", ops).only_with_host(!self.has_control(false));
        interface = interface.codes::<ErrorKind>("error_kind").only_with_host(!self.maintenance);
        let ports = (0..self.ports).map(|number| self.port_name(number));
        interface.wishbone_ports =
            ports.clone().filter(|_| self.port == CpuPort::Wishbone).collect();
        let side = ports.chain(["rsp".into(), "cpu".into()]);
        interface.counters(self.bank.described()).processor_side(side)
    }
}

pub(super) fn check_port(rules: &mut Rules, port: CpuPort) -> Result<()> {
    rules.only_if(port == CpuPort::Axi4, "cpu_port = \"axi4\"", &["id_bits"])
}

pub(super) fn check_bus(bus_bits: usize, data_bits: usize, line_bytes: usize) -> Result<()> {
    super::powers_of_two(&[("bus_bits", bus_bits)])?;
    if bus_bits < data_bits {
        let cause = format!("bus_bits = {bus_bits} is narrower than data_bits = {data_bits}");
        return refuse("bus_bits", cause, format!("use {data_bits} or more"));
    }
    if 8 * line_bytes < bus_bits {
        let cause = format!("line_bytes = {line_bytes} is less than a word of {bus_bits} bits");
        return refuse("line_bytes", cause, format!("use {} or more", bus_bits / 8));
    }
    Ok(())
}

pub(super) fn check_ranges(pairs: &[Vec<u64>], sizes: Geometry) -> Result<()> {
    if pairs.len() > MOST_RANGES {
        let cause = format!("uncached has {} ranges, and the limit is {MOST_RANGES}", pairs.len());
        return refuse("uncached", cause, "join neighbouring ranges");
    }
    let shown =
        |range: &Range<u128>| format!("[{:#x}, {:#x}]", range.start, range.end - range.start);
    let mut ranges: Vec<Range<u128>> = Vec::new();
    for pair in pairs {
        let &[base, bytes] = &pair[..] else {
            let cause = format!("uncached holds {pair:?}, which is not a base and a size");
            return refuse("uncached", cause, "write it like [[0x10000000, 0x1000]]");
        };
        let (range, line) =
            (u128::from(base)..u128::from(base) + u128::from(bytes), sizes.line_bytes);
        let overlapped = ranges.iter().find(|it| it.start < range.end && range.start < it.end);
        let (fault, help) = match overlapped {
            _ if bytes == 0 => ("is empty".into(), "give its size in bytes".into()),
            _ if (base | bytes) % line as u64 != 0 => (
                format!("is not aligned to lines of {line} bytes"),
                format!("make its base and its size multiples of {line}"),
            ),
            _ if range.end > 1 << sizes.addr_bits => (
                format!("reaches beyond addr_bits = {}", sizes.addr_bits),
                "shorten it, or raise addr_bits".to_owned(),
            ),
            Some(other) => (format!("overlaps {}", shown(other)), "join the two".into()),
            None => {
                ranges.push(range);
                continue;
            }
        };
        return refuse("uncached", format!("the uncached range {} {fault}", shown(&range)), help);
    }
    Ok(())
}

/// The addresses of each base and size, once they are checked.
pub(super) fn ranges(pairs: &[Vec<u64>]) -> Vec<RangeInclusive<u64>> {
    pairs.iter().map(|pair| pair[0]..=pair[0] + (pair[1] - 1)).collect()
}

/// The events of the engine that only these keys bring.
pub(super) fn events(uncached: &[Vec<u64>]) -> &'static [Event] {
    if uncached.is_empty() { &[] } else { &[Event::Uncached] }
}
