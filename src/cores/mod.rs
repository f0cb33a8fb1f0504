//! The catalogue of cores. Each has a builder, whose methods are its keys in a design file.
//!
//! ```
//! use coreloom::cores::{Priority, PriorityEncoder};
//!
//! let encoder = PriorityEncoder::builder().width(3).priority(Priority::Msb).build()?;
//! assert_eq!(encoder.model(0b110u8), Some(2));
//! # Ok::<(), coreloom::Error>(())
//! ```

mod caching;
pub(crate) mod catalogue;
pub(crate) mod clock;
pub(crate) mod contract;
mod datapath;
pub(crate) mod design;
mod host;
pub(crate) mod job;
pub(crate) mod parameters;
pub(crate) mod rules;
#[cfg(test)]
mod tests;
pub(crate) mod value;

mod bloom_filter;
mod bloom_index;
mod cam;
mod cam_cache;
mod data_cache;
mod data_generator;
mod fetch_cache;
mod fnv_hash;
mod matrix_system;
mod matrix_unit;
mod max_tree;
mod multiplier;
mod nearest_memory;
mod neural_array;
mod popcount;
mod priority_encoder;
mod search_memory;
mod semantic_comparator;
mod swap_learner;

pub use crate::blocks::bloom::{HashArch, IndexMethod, KeyInput, SecondHash};
pub use crate::blocks::float::{Format, Subnormals};
pub use crate::blocks::scheduler::Scheduler;
pub use crate::blocks::{EncoderStyle, MaxTreeStyle, Priority};
pub use bloom_filter::{BloomFilter, BloomFilterBuilder, BloomModel, BloomStorage};
pub use bloom_index::{BloomIndex, BloomIndexBuilder};
pub use cam::{Cam, CamBuilder, CamMatch, CamModel, CamStyle};
pub use cam_cache::{CamCache, CamCacheBuilder, CamProbe, CamScheme, WriteMiss};
pub use data_cache::{DataCache, DataCacheBuilder, Lookup};
pub use data_generator::{
    Answer as RuleAnswer, DataGenerator, DataGeneratorBuilder, Metric as RuleMetric,
    Model as RuleModel, Product as RuleProduct, Topology as RuleTopology, Update as RuleUpdate,
};
pub use fetch_cache::{BtbAlloc, FetchCache, FetchCacheBuilder, FetchFilter, WayPolicy};
pub use fnv_hash::{FnvHash, FnvHashBuilder};
pub use matrix_system::{Command, MatrixSystem, MatrixSystemBuilder, Response, Tiling};
pub use matrix_unit::{Flags, Matrix, MatrixUnit, MatrixUnitBuilder, Window};
pub use max_tree::{MaxTree, MaxTreeBuilder};
pub use multiplier::{Leaf, Multiplier, MultiplierBuilder};
pub use nearest_memory::{NearestMemory, NearestMemoryBuilder, NearestMetric, NearestSearch};
pub use neural_array::{
    Answer as NeuralAnswer, Arch as NeuralArch, MaskTiming, Network as NeuralNetwork, NeuralArray,
    NeuralArrayBuilder, PairStages, Reduction as ColumnReduction, Topology as TileTopology,
};
pub use popcount::{Popcount, PopcountBuilder};
pub use priority_encoder::{PriorityEncoder, PriorityEncoderBuilder};
pub use search_memory::{
    Bank as SearchModel, Flag as SearchFlag, Instruction as SearchInstruction, Op as SearchOp,
    Page as SearchPage, Program as SearchProgram, Reply as SearchReply, Resolver as SearchResolver,
    SearchMemory, SearchMemoryBuilder,
};
pub use semantic_comparator::{
    Comparison as SemanticResult, Lookup as SemanticLookup, Model as SemanticModel,
    SemanticComparator, SemanticComparatorBuilder,
};
pub use swap_learner::{
    Decay as SwapDecay, Event as SwapEvent, Model as SwapModel, SwapLearner, SwapLearnerBuilder,
};
