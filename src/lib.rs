//! Coreloom generates FPGA cores: readable Verilog, a self-checking testbench and measured cost.

mod choice;
mod error;
pub mod netlist;
mod progress;

pub use error::{Error, ErrorKind, Result};
