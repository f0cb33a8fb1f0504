//! The keys that every design takes.

use toml::{Table, Value as Toml};

use super::spec::{Spec, read};
use crate::Result;
use crate::netlist::{Optimize, Options, StreamPorts, Target};
use crate::verilog::{self, Reset};

const TIMESCALE: &str = "1ns / 1ps";

/// The values of the keys that every design takes.
#[derive(Clone, Debug)]
pub(crate) struct Common {
    pub options: Options,
    pub reset: Reset,
    pub timescale: Option<String>,
}

impl Default for Common {
    fn default() -> Self {
        Self {
            options: Options::default(),
            reset: Reset::default(),
            timescale: Some(TIMESCALE.into()),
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
    ]
}

impl Common {
    /// Reads the common keys of `settings`, and returns the other keys too.
    pub fn split(settings: &Table) -> Result<(Self, Table)> {
        let options = Options {
            target: read(settings, "target", None)?.unwrap_or_default(),
            optimize: read(settings, "optimize", None)?.unwrap_or_default(),
            stream_ports: read(settings, "stream_ports", None)?.unwrap_or_default(),
        };
        let timescale = match settings.get("timescale") {
            None | Some(Toml::Boolean(true)) => Some(TIMESCALE.to_owned()),
            Some(Toml::Boolean(false)) => None,
            Some(Toml::String(text)) => Some(verilog::timescale(text)?),
            Some(other) => Some(verilog::timescale(&other.to_string())?),
        };
        let mut rest = settings.clone();
        common_specs().iter().for_each(|spec| drop(rest.remove(spec.key)));
        Ok((
            Self { options, reset: read(settings, "reset", None)?.unwrap_or_default(), timescale },
            rest,
        ))
    }

    pub fn table(&self) -> Table {
        let values: [(&str, Toml); 5] = [
            ("target", self.options.target.to_string().into()),
            ("optimize", self.options.optimize.to_string().into()),
            ("reset", self.reset.to_string().into()),
            ("timescale", self.timescale.clone().map_or(false.into(), Toml::from)),
            ("stream_ports", self.options.stream_ports.to_string().into()),
        ];
        values.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
}
