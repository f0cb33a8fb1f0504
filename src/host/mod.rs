//! Putting a core's channels behind a bus. `docs/host.md` describes what software sees.

mod hardware;
mod manager;
pub(crate) mod map;
mod packing;

pub(crate) use self::hardware::attach;
pub(crate) use self::manager::{bench, patience};
pub(crate) use self::map::Map;
use crate::base::choice::choice;

choice! {
    /// The bus through which software drives a design.
    pub enum Host {
        /// No bus: every channel is a set of ports.
        None = "none",
        /// A 32-bit AXI4-Lite subordinate, `s_axil_*`, with byte addresses.
        Axi4Lite = "axi4_lite",
        /// A 32-bit Wishbone B4 slave for classic cycles, `host_wb_*`, with word addresses.
        Wishbone = "wishbone",
    }
}

impl Host {
    /// From a request to its response, both included.
    pub(crate) fn clocks(self) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Axi4Lite => Some(3),
            Self::Wishbone => Some(2),
        }
    }

    /// What starts the names of its ports.
    pub(crate) fn prefix(self) -> &'static str {
        if self == Self::Axi4Lite { "s_axil_" } else { "host_wb_" }
    }

    /// Its name in a sentence.
    pub(crate) fn title(self) -> &'static str {
        if self == Self::Axi4Lite { "AXI4-Lite" } else { "Wishbone" }
    }
}

/// The keys `host`, `host_channels` and `host_fifo`.
#[derive(Clone, Debug)]
pub(crate) struct Attachment {
    pub bus: Host,
    pub channels: Option<Vec<String>>,
    pub depth: usize,
}

impl Attachment {
    pub const DEPTH: usize = 2;
    pub const DEEPEST: usize = 4096;
}

impl Default for Attachment {
    fn default() -> Self {
        Self { bus: Host::None, channels: None, depth: Self::DEPTH }
    }
}

/// The bits of the bus's data.
pub(crate) const WORD: usize = 32;

/// Whether `channel` is one of a memory port's.
pub(crate) fn is_memory(channel: &str) -> bool {
    channel.starts_with("m_axi_")
}
