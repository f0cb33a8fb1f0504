//! The three caches, and what they share: way RAMs, counters, the engine and the driver of the two
//! that take requests, the parts of their models, and runs on traces.

pub mod cam_cache;
pub mod data_cache;
mod driver;
mod engine;
mod events;
pub mod fetch_cache;
mod front;
mod geometry;
mod heat_counters;
mod hot_lines;
mod init;
mod last_error;
mod memory;
mod model;
mod ports;
mod processor;
mod request;
#[cfg(feature = "cli")]
mod run;
mod shape;
mod stimulus;
mod system;
mod ways;

use events::{Bank, Event, Events, Tally};
use geometry::{Geometry, Place, powers_of_two};
use init::{Init, Write};
use request::{Fault, Op, Request};
use shape::{Reads, Shape};
use system::{CpuPort, ErrorKind, System};
