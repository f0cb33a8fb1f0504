//! Coreloom generates FPGA cores: readable Verilog, a self-checking testbench and measured cost.
//!
//! Pick a core from [`cores`], or write one against [`netlist`] and [`Core`]. Give it a name with
//! [`Design`], which writes, verifies and synthesises it.
//!
//! ```
//! use coreloom::{Design, cores::Popcount};
//!
//! let design = Design::new("ones", Popcount::builder().width(48).build()?);
//! assert!(design.verilog()?.contains("output wire  [5:0] count"));
//! # Ok::<(), coreloom::Error>(())
//! ```

mod bench;
pub mod blocks;
mod cache;
mod choice;
mod cleanup;
mod cli;
pub mod cores;
mod data;
mod error;
mod flow;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod marker;
pub mod netlist;
mod plot;
mod progress;
#[cfg(feature = "rust-hdl")]
pub mod rust_hdl;
mod store;
mod template;
mod tool;
mod verilog;

pub use bench::{Beat, Log, Observed, Outcome, Random, Simulator, Vectors};
#[doc(hidden)]
pub use cli::main;
pub use cores::contract::Core;
pub use cores::design::{Design, Test};
pub use error::{Error, ErrorKind, Result};
pub use flow::synth::Cost;
pub use netlist::{Optimize, StreamPorts, Target};
pub use verilog::Reset;
