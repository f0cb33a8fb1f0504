//! The three caches, and what they share: way RAMs, counters, the engine and the driver of the two
//! that take requests, the parts of their models, and runs on traces.

pub mod cam_cache;
pub mod data_cache;
mod driver;
mod engine;
mod events;
pub mod fetch_cache;
mod geometry;
mod heat_counters;
mod hot_lines;
mod init;
mod memory;
mod model;
mod ports;
mod request;
#[cfg(feature = "cli")]
mod run;
mod shape;
mod stimulus;
mod ways;

use events::{Event, Events, Tally, counter_names, counter_ports};
use geometry::{Geometry, Place, powers_of_two};
use init::{Init, Write};
use request::{Fault, Op, Request};
use shape::{Reads, Shape};
