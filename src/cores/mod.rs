//! The catalogue of cores. Each has a module with its builder, whose methods are its keys in a design
//! file, and with its golden model, its driver and its codes.
//!
//! ```
//! use coreloom::cores::priority_encoder::{Priority, PriorityEncoder};
//!
//! let encoder = PriorityEncoder::builder().width(3).priority(Priority::Msb).build()?;
//! assert_eq!(encoder.model(0b110u8), Some(2));
//! # Ok::<(), coreloom::Error>(())
//! ```

pub mod bloom_filter;
pub mod bloom_index;
mod caches;
pub mod cam;
pub mod data_generator;
mod flat;
pub mod fnv_hash;
pub mod matrix_system;
pub mod matrix_unit;
pub mod max_tree;
pub mod multiplier;
pub mod nearest_memory;
pub mod neural_array;
pub mod popcount;
pub mod priority_encoder;
pub mod search_memory;
pub mod semantic_comparator;
pub mod swap_learner;

pub use caches::{cam_cache, data_cache, fetch_cache};

#[doc(hidden)]
pub use flat::*;
