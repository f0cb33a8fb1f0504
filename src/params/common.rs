//! The keys that every design takes.

use toml::{Table, Value as Toml};

use super::spec::{Spec, read};
use super::value::Value;
use crate::Result;
use crate::host::{Attachment, Host};
use crate::netlist::{Optimize, Options, StreamPorts, Target};
use crate::verilog::{self, Reset};

const TIMESCALE: &str = "1ns / 1ps";
const HOST_FIFO: Option<(f64, f64)> = Some((1.0, Attachment::DEEPEST as f64));

/// The values of the keys that every design takes.
#[derive(Clone, Debug)]
pub(crate) struct Common {
    pub options: Options,
    pub reset: Reset,
    pub timescale: Option<String>,
    pub host: Attachment,
}

impl Default for Common {
    fn default() -> Self {
        Self {
            options: Options::default(),
            reset: Reset::default(),
            timescale: Some(TIMESCALE.into()),
            host: Attachment::default(),
        }
    }
}

pub(crate) fn common_specs() -> Vec<Spec> {
    vec![
        Spec::new::<Target>("target", "The FPGA family that structures are chosen for.", None),
        Spec::new::<Optimize>(
            "optimize",
            "What a core favours where it has a choice of structure.",
            None,
        ),
        Spec::new::<Reset>(
            "reset",
            "How reset acts. The port is `rst`, or `rst_n` when active low.",
            None,
        ),
        Spec::new::<String>("timescale", "The `timescale` of every file; `false` omits it.", None),
        Spec::new::<StreamPorts>("stream_ports", "Plain valid/ready ports, or AXI4-Stream.", None),
        Spec::new::<Host>(
            "host",
            "Puts channels behind a 32-bit bus, for software to drive.",
            None,
        ),
        Spec::new::<Vec<String>>(
            "host_channels",
            "The streams and plain ports that go behind the bus; unless set, all that can.",
            None,
        ),
        Spec::new::<usize>("host_fifo", "The beats that each stream's queue holds.", HOST_FIFO),
    ]
}

impl Common {
    /// Reads the common keys of `settings`, and returns the other keys too.
    pub fn split(settings: &Table) -> Result<(Self, Table)> {
        let options = Options {
            target: read(settings, "target", None)?.unwrap_or_default(),
            optimize: read(settings, "optimize", None)?.unwrap_or_default(),
            stream_ports: read(settings, "stream_ports", None)?.unwrap_or_default(),
            has_host: false,
        };
        let timescale = match settings.get("timescale") {
            None | Some(Toml::Boolean(true)) => Some(TIMESCALE.to_owned()),
            Some(Toml::Boolean(false)) => None,
            Some(Toml::String(text)) => Some(verilog::timescale(text)?),
            Some(other) => Some(verilog::timescale(&other.to_string())?),
        };
        let host = Attachment {
            bus: read(settings, "host", None)?.unwrap_or_default(),
            channels: read(settings, "host_channels", None)?,
            depth: read(settings, "host_fifo", HOST_FIFO)?.unwrap_or(Attachment::DEPTH),
        };
        let reset = read(settings, "reset", None)?.unwrap_or_default();
        let mut rest = settings.clone();
        common_specs().iter().for_each(|spec| drop(rest.remove(spec.key)));
        Ok((Self { options, reset, timescale, host }, rest))
    }

    /// Every key that has a default.
    pub fn defaults() -> Table {
        let usual = Self::default();
        usual.table().into_iter().chain(usual.host_table()).collect()
    }

    fn host_table(&self) -> Table {
        let Attachment { bus, channels, depth } = &self.host;
        let values = [
            ("host", bus.to_toml()),
            ("host_channels", channels.to_toml()),
            ("host_fifo", depth.to_toml()),
        ];
        values.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    /// The keys that act.
    pub fn table(&self) -> Table {
        let values: [(&str, Toml); 5] = [
            ("target", self.options.target.to_string().into()),
            ("optimize", self.options.optimize.to_string().into()),
            ("reset", self.reset.to_string().into()),
            ("timescale", self.timescale.clone().map_or(false.into(), Toml::from)),
            ("stream_ports", self.options.stream_ports.to_string().into()),
        ];
        let host = self.host_table().into_iter().filter(|_| self.host.bus != Host::None);
        values.into_iter().map(|(key, value)| (key.to_owned(), value)).chain(host).collect()
    }
}
