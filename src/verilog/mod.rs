//! Writing a netlist as Verilog-2005. No other code knows Verilog's syntax.
//!
//! Every net is unsigned and every operator's operands are as wide as its result, so an expression
//! means the same wherever it is placed. Products and arithmetic shifts, the two exceptions, always
//! get a statement of their own.

mod clocked;
mod expression;
mod layout;
mod loops;
mod module;
mod names;
mod nets;
mod variants;

use crate::base::choice::choice;
use crate::netlist::Module;
use crate::netlist::reshape::reshaped;
use crate::{Error, Result};
pub(crate) use names::{check_module_name, check_top, spelled};

choice! {
    /// How the reset port acts. It is called `rst`, or `rst_n` when active low.
    pub enum Reset {
        /// On the clock, while 1.
        SyncHigh = "sync_high",
        /// On the clock, while 0.
        SyncLow = "sync_low",
        /// At once, while 1.
        AsyncHigh = "async_high",
        /// At once, while 0.
        AsyncLow = "async_low",
    }
}

impl Reset {
    pub(crate) fn is_low(self) -> bool {
        matches!(self, Self::SyncLow | Self::AsyncLow)
    }

    pub(crate) fn is_async(self) -> bool {
        matches!(self, Self::AsyncHigh | Self::AsyncLow)
    }

    pub(crate) fn port(self) -> &'static str {
        if self.is_low() { "rst_n" } else { "rst" }
    }

    pub(crate) fn note(self) -> String {
        let timing = if self.is_async() { "asynchronous" } else { "synchronous" };
        format!("{timing}, active {}", if self.is_low() { "low" } else { "high" })
    }
}

/// What the Verilog needs beyond the netlist.
#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    pub reset: Reset,
    /// Keeps synthesis from merging registers into shift registers. For Xilinx, Yosys up to 0.67
    /// drops the enable of those that it makes (its issue 6058).
    pub keeps_registers: bool,
    /// Already checked by [`timescale`].
    pub timescale: Option<String>,
    /// Paragraphs for the head of the top module's file.
    pub header: Vec<String>,
}

/// One module's file, `<module>.v`.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub module: String,
    pub text: String,
}

/// The Verilog of `top` and everything below it, the top first. `top` has passed [`check_top`].
pub(crate) fn emit(top: &Module, style: &Style) -> Vec<Source> {
    let top = reshaped(top);
    let modules = variants::modules(&top);
    let context = module::Context { top: &top.0.name, modules: &variants::names(&modules), style };
    let source = |(i, used): (usize, &variants::Used)| module::write(&context, used.module, i == 0);
    modules.iter().enumerate().map(source).collect()
}

/// A `` `timescale `` argument in its usual spelling (IEEE 1364-2005, 19.8).
pub(crate) fn timescale(text: &str) -> Result<String> {
    let time = |part: &str| {
        let part = part.split_whitespace().collect::<String>().to_lowercase();
        let (number, unit) = part.split_at(part.find(|c: char| !c.is_ascii_digit())?);
        let digits = ["1", "10", "100"].iter().position(|&n| n == number)?;
        let thousands = ["fs", "ps", "ns", "us", "ms", "s"].iter().position(|&u| u == unit)?;
        Some((3 * thousands + digits, part))
    };
    match text.split_once('/').and_then(|(unit, precision)| time(unit).zip(time(precision))) {
        Some((unit, precision)) if precision.0 <= unit.0 => {
            Ok(format!("{} / {}", unit.1, precision.1))
        }
        _ => Err(Error::input(format!("timescale = {text:?} is not a unit and a finer precision"))
            .with_help("write it like \"1ns / 1ps\", or false for none")
            .about("timescale")),
    }
}

/// An instance of `module` whose ports connect to nets of their own names.
#[cfg(feature = "rust-hdl")]
pub(crate) fn instance(module: &str, ports: impl Iterator<Item = String>) -> String {
    let links: Vec<String> = ports.map(|port| format!("  .{port}({port})")).collect();
    format!("{module} u_core (\n{}\n);", links.join(",\n"))
}

/// `text`, which a compiler reads only the first time that it meets the design `name`.
#[cfg(feature = "rust-hdl")]
pub(crate) fn guarded(name: &str, text: &str) -> String {
    format!("`ifndef CORELOOM_{name}\n`define CORELOOM_{name}\n{text}`endif\n")
}
