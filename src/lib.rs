//! Coreloom generates FPGA cores: readable Verilog, a self-checking testbench and measured cost.
//!
//! Pick a core from [`cores`], or write one against [`netlist`] and [`Core`]. Give it a name with
//! [`Design`], which writes, verifies, proves, synthesises and routes it.
//!
//! ```
//! use coreloom::{Design, cores::popcount::Popcount};
//!
//! let design = Design::new("ones", Popcount::builder().width(48).build()?);
//! assert!(design.verilog()?.contains("output wire  [5:0] count"));
//! # Ok::<(), coreloom::Error>(())
//! ```

// Without `cli`, what only the commands use stays in place, and the linker drops it.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod base;
mod bench;
pub mod blocks;
mod catalogue;
#[cfg(feature = "cli")]
mod cli;
pub mod cores;
mod data;
mod design;
mod flow;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzz;
mod host;
pub mod netlist;
mod params;
#[cfg(feature = "cli")]
mod plot;
#[cfg(feature = "cli")]
mod run;
#[cfg(feature = "rust-hdl")]
pub mod rust_hdl;
mod software;
mod verilog;

pub use base::error::{Error, ErrorKind, Result};
pub use bench::{Beat, Log, Observed, Outcome, Random, Simulator, Vectors};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use design::{Core, Design, Test};
pub use flow::mutate::Score;
pub use flow::path::Step;
pub use flow::prove::{Proof, Verdict};
pub use flow::route::Routed;
pub use flow::synth::Cost;
pub use host::Host;
pub use netlist::{Optimize, StreamPorts, Target};
pub use verilog::Reset;

/// The manual's Rust examples run as tests.
#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
struct Manual;
