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
    /// For a design behind a bus: the module that holds it, and turns beats into accesses.
    pub bench: Option<Module>,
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

fn source_file(source: verilog::Source) -> File {
    File { path: format!("{}.v", source.module), text: source.text }
}

impl Subject {
    pub fn name(&self) -> &str {
        &self.module.0.name
    }

    /// The module whose channels the vectors are for.
    pub fn driven(&self) -> &Module {
        self.bench.as_ref().unwrap_or(&self.module)
    }

    /// Without a clock there is nothing to wait for. Verilog counts in 31 bits.
    pub(super) fn patience(&self) -> u64 {
        if self.module.0.clocked { self.patience.clamp(1, 1 << 30) } else { 1 }
    }

    /// The Verilog, the top first, and then its file list.
    pub fn rtl_files(&self) -> Vec<File> {
        let mut files: Vec<File> =
            verilog::emit(&self.module, &self.style).into_iter().map(source_file).collect();
        let list: String = files.iter().map(|file| format!("{}\n", file.path)).collect();
        files.push(File::marked(format!("{}.f", self.name()), "//", &list));
        files
    }

    /// The testbench's sources and its Makefile, which finds the Verilog in the folder `rtl`.
    pub fn bench_files(&self, rtl: &str) -> Vec<File> {
        self.bench_around(rtl, false)
    }

    /// The same for Verilator alone, slower to build and quicker to run, and without waves.
    pub(super) fn long_run_files(&self, rtl: &str) -> Vec<File> {
        self.bench_around(rtl, self.module.0.clocked && self.bench.is_none())
    }

    fn bench_around(&self, rtl: &str, is_registered: bool) -> Vec<File> {
        let (name, mut values) = (self.name(), self.ports_of(self.driven()));
        let top =
            if is_registered { &format!("{name}_tb_registered") } else { &self.driven().0.name };
        values["rtl"] = rtl.into();
        values["top"] = top.as_str().into();
        values["registered"] = is_registered.into();
        let registers = is_registered
            .then(|| File::render(format!("{top}.v"), template!("registered.v"), &values));
        let style = Style { header: Vec::new(), ..self.style.clone() };
        let manager = self.bench.iter().flat_map(|bench| verilog::emit(bench, &style));
        let tops = [
            File::render(format!("{name}_tb.cpp"), template!("testbench.cpp"), &values),
            File::render(format!("{name}_tb.v"), template!("testbench.v"), &values),
            File::render("Makefile", template!("Makefile"), &values),
        ];
        tops.into_iter().chain(registers).chain(manager.map(source_file)).collect()
    }

    /// Name, direction, width and meaning of every port, the clock and reset included.
    pub fn ports(&self) -> Vec<(String, Direction, usize, String)> {
        let (module, reset) = (&self.module.0, self.style.reset);
        let implicit = [
            ("clk", "clock, rising edge".to_owned()),
            (reset.port(), format!("reset, {}", reset.note())),
        ];
        let implicit = implicit.map(|(name, note)| (name.to_owned(), Direction::In, 1, note));
        let own = module
            .ports
            .iter()
            .map(|port| (port.name.clone(), port.direction, port.width, port.note.clone()));
        implicit.into_iter().filter(|_| module.clocked).chain(own).collect()
    }

    /// The ports and channels, for templates.
    pub fn interface(&self) -> Value {
        self.ports_of(&self.module)
    }

    fn ports_of(&self, module: &Module) -> Value {
        let (module, channels) = (&module.0, channels::of(module));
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
                "sampled": channel.is_sampled,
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
