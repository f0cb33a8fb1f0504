//! The files of a testbench.

use serde_json::{Value, json};

use super::channels;
use crate::base::template::{File, template};
use crate::netlist::Module;
use crate::netlist::ir::{Direction, Field};
use crate::verilog::{self, Style};

/// A design as a testbench sees it.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    pub module: Module,
    pub style: Style,
    /// The most clocks that may pass without a beat.
    pub patience: u64,
}

/// What all testbenches share, for the folder `_harness` beside theirs.
pub(crate) fn harness_files() -> Vec<File> {
    vec![
        File::marked("harness.h", "//", include_str!("../../verilator/harness.h")),
        File::marked("vectors.h", "//", include_str!("../../verilator/vectors.h")),
        File::marked("harness.cpp", "//", include_str!("../../verilator/harness.cpp")),
        File::marked("bench.vh", "//", include_str!("../../verilator/bench.vh")),
    ]
}

impl Subject {
    pub fn name(&self) -> &str {
        &self.module.0.name
    }

    /// Without a clock there is nothing to wait for. Verilog counts in 31 bits.
    pub(super) fn patience(&self) -> u64 {
        if self.module.0.clocked { self.patience.clamp(1, 1 << 30) } else { 1 }
    }

    /// The Verilog, the top first, and then its file list.
    pub fn rtl_files(&self) -> Vec<File> {
        let file = |source: verilog::Source| File {
            path: format!("{}.v", source.module),
            text: source.text,
        };
        let mut files: Vec<File> =
            verilog::emit(&self.module, &self.style).into_iter().map(file).collect();
        let list: String = files.iter().map(|file| format!("{}\n", file.path)).collect();
        files.push(File::marked(format!("{}.f", self.name()), "//", &list));
        files
    }

    /// The two tops and the Makefile, which finds the Verilog in the folder `rtl`.
    pub fn bench_files(&self, rtl: &str) -> Vec<File> {
        let (name, mut values) = (self.name(), self.interface());
        values["rtl"] = rtl.into();
        vec![
            File::render(format!("{name}_tb.cpp"), template!("testbench.cpp"), &values),
            File::render(format!("{name}_tb.v"), template!("testbench.v"), &values),
            File::render("Makefile", template!("Makefile"), &values),
        ]
    }

    /// The ports and channels, for templates.
    pub fn interface(&self) -> Value {
        let (module, channels) = (&self.module.0, channels::of(&self.module));
        let port_name = |port: Option<usize>| port.map_or("", |port| &*module.ports[port].name);
        let mut fields = 0;
        let mut field = |field: &Field| {
            fields += 1;
            let port = port_name(Some(field.port));
            json!({"name": field.name, "port": port, "low": field.low, "width": field.width, "number": fields - 1})
        };
        let described = channels.iter().map(|channel| {
            json!({
                "name": channel.name,
                "input": channel.direction == Direction::In,
                "valid": port_name(channel.handshake.map(|ports| ports.0)),
                "ready": port_name(channel.handshake.map(|ports| ports.1)),
                "cancel": port_name(channel.cancel),
                "fields": channel.fields.iter().map(&mut field).collect::<Value>(),
            })
        });
        let described: Value = described.collect();
        let ports = module.ports.iter().map(|port| {
            json!({"name": port.name, "input": port.direction == Direction::In, "width": port.width, "note": port.note})
        });
        json!({
            "name": self.name(),
            "clocked": module.clocked,
            "reset": self.style.reset.port(),
            "reset_low": self.style.reset.is_low(),
            "timescale": self.style.timescale,
            "patience": self.patience(),
            "ports": ports.collect::<Value>(),
            "channels": described,
            "fields": fields,
            "widest": module.ports.iter().map(|port| port.width).max().unwrap_or(1),
        })
    }
}
