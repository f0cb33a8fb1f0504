//! The names under which the first release had every type, all in one module.

pub use super::bloom_filter::{
    BloomFilter, BloomFilterBuilder, Model as BloomModel, Storage as BloomStorage,
};
pub use super::bloom_index::{BloomIndex, BloomIndexBuilder};
pub use super::cam::{Cam, CamBuilder, Match as CamMatch, Model as CamModel, Style as CamStyle};
pub use super::cam_cache::{
    CamCache, CamCacheBuilder, Probe as CamProbe, Scheme as CamScheme, WriteMiss,
};
pub use super::data_cache::{DataCache, DataCacheBuilder, Lookup};
pub use super::data_generator::{
    Answer as RuleAnswer, DataGenerator, DataGeneratorBuilder, Metric as RuleMetric,
    Model as RuleModel, Product as RuleProduct, Topology as RuleTopology, Update as RuleUpdate,
};
pub use super::fetch_cache::{
    BtbAlloc, FetchCache, FetchCacheBuilder, FilterPolicy as FetchFilter, WayPolicy,
};
pub use super::fnv_hash::{FnvHash, FnvHashBuilder};
pub use super::matrix_system::{Command, MatrixSystem, MatrixSystemBuilder, Response, Tiling};
pub use super::matrix_unit::{Flags, Matrix, MatrixUnit, MatrixUnitBuilder, Window};
pub use super::max_tree::{MaxTree, MaxTreeBuilder};
pub use super::multiplier::{Leaf, Multiplier, MultiplierBuilder};
pub use super::nearest_memory::{
    Metric as NearestMetric, NearestMemory, NearestMemoryBuilder, Search as NearestSearch,
};
pub use super::neural_array::{
    Answer as NeuralAnswer, Arch as NeuralArch, MaskTiming, Network as NeuralNetwork, NeuralArray,
    NeuralArrayBuilder, PairStages, Reduction as ColumnReduction, Topology as TileTopology,
};
pub use super::popcount::{Popcount, PopcountBuilder};
pub use super::priority_encoder::{PriorityEncoder, PriorityEncoderBuilder};
pub use super::search_memory::{
    Flag as SearchFlag, Instruction as SearchInstruction, Model as SearchModel, Op as SearchOp,
    Page as SearchPage, Program as SearchProgram, Reply as SearchReply, Resolver as SearchResolver,
    SearchMemory, SearchMemoryBuilder,
};
pub use super::semantic_comparator::{
    Comparison as SemanticResult, Lookup as SemanticLookup, Model as SemanticModel,
    SemanticComparator, SemanticComparatorBuilder,
};
pub use super::swap_learner::{
    Decay as SwapDecay, Event as SwapEvent, Model as SwapModel, SwapLearner, SwapLearnerBuilder,
};
pub use crate::blocks::bloom::{HashArch, IndexMethod, KeyInput, SecondHash};
pub use crate::blocks::float::{Format, Subnormals};
pub use crate::blocks::scheduler::Scheduler;
pub use crate::blocks::{EncoderStyle, MaxTreeStyle, Priority};
