//! Inference for networks with binary or ternary weights, and activations of a few bits.
//!
//! A [`Network`] comes from a file or from [`Network::builder`]. It is the model of every
//! architecture: [`Network::infer`] gives its answers. [`Driver`] loads it and sends samples in a
//! simulation.
//!
//! ```
//! use coreloom::cores::neural_array::{Arch, Driver, Network, NeuralArray};
//! use coreloom::{Design, Simulator};
//!
//! let network = Network::builder(1, 1, 3).dense(&[1, 1, -1, -1, 0, 1], &[0, 1]).build()?;
//! let core = NeuralArray::builder().arch(Arch::Parallel).tiles(1).tile_inputs(3).build()?;
//! Design::new("dut", core.clone()).test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.load(&network)?;
//!     assert_eq!(driver.infer(&[1.0, 1.0, 0.0])?.sums, [3, -1]);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

mod builder;
#[cfg(feature = "cli")]
mod data;
mod driver;
mod file;
mod hardware;
mod interface;
mod model;
mod onnx;
mod placement;
mod pointwise;
mod registers;
mod sizes;
mod stimulus;
#[cfg(test)]
mod tests;

pub use self::builder::NetworkBuilder;
pub use self::driver::Driver;
pub use self::model::{Answer, Network};
pub use self::registers::{ArraySetting, Field, LayerSetting, Table};

use self::builder::{MOST_ACT_BITS, MOST_INPUT_BITS};
use self::placement::Placement;
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

const MOST_DATAFLOW_LAYERS: usize = 16;

choice! {
    /// The architecture. All give the same answers.
    pub enum Arch {
        /// Cores on a bus, each a grid of processing elements that runs layers in turn.
        PeArray = "pe_array",
        /// A cell for every weight, and one vector a clock.
        Parallel = "parallel",
        /// Pairs of layers that take and give one bit a clock.
        SerialPair = "serial_pair",
        /// A unit for each dense layer, sized so that all take about as long.
        Dataflow = "dataflow",
    }
}

choice! {
    /// How a column of processing elements is summed.
    pub enum Reduction {
        /// Each element accumulates, and a shift chain drains them.
        Chain = "chain",
        /// An adder tree sums every step.
        Tree = "tree",
    }
}

choice! {
    /// How the parallel architecture's tiles are wired.
    pub enum Topology {
        /// Each feeds the next.
        Series = "series",
        /// Side by side, as one layer.
        Wide = "wide",
        /// Through switches that are set at run time.
        Switched = "switched",
    }
}

choice! {
    /// The layers of a serial pair that are built.
    pub enum PairStages {
        /// The one feeding the other.
        Both = "both",
        /// Only the layer that takes one input a clock.
        SerialIn = "serial_in",
        /// Only the layer that gives one output a clock.
        SerialOut = "serial_out",
    }
}

choice! {
    /// When a serial pair reads its connect bits.
    pub enum MaskTiming {
        /// With the weights.
        SameCycle = "same_cycle",
        /// A clock earlier, from a RAM half as wide, at half the rate.
        Interleaved = "interleaved",
    }
}

parameters! {
    /// Runs binary and ternary neural networks with XNOR gates and counters.
    pub struct NeuralArray, NeuralArrayBuilder {
        /// The architecture.
        arch: Arch = Arch::PeArray;
        /// Stores a connect bit beside each weight, so that a weight can be 0.
        ternary: bool = true;
        /// The bits of a signed bias.
        bias_width: usize = 12, 2..=32;
        /// Adds `out_sums`, from which a class can be picked.
        emit_sums: bool = true;
        /// `pe_array` and `dataflow`: the input channels taken in a step.
        rows: usize = 16, 1..=64;
        /// `pe_array`: the output channels computed at once.
        cols: usize = 16, 1..=64;
        /// `pe_array`: the cores on the bus.
        cores: usize = 2, 1..=8;
        /// `pe_array`: how a column is summed.
        reduction: Reduction = Reduction::Chain;
        /// `pe_array`: the bits of an element's signed accumulator, which bound a burst.
        pe_acc_width: usize = 6, 2..=20;
        /// `pe_array`: the steps of weights in each core.
        weight_depth: usize = 1024, 2..=65536;
        /// `pe_array`: the activation words, of `rows` bits, in each core.
        act_depth: usize = 512, 2..=32768;
        /// `pe_array`: the biases in each core; at least `cols`.
        bias_depth: usize = 512, 2..=32768;
        /// `pe_array`: the layer descriptors in each core.
        max_layers: usize = 8, 1..=64;
        /// `pe_array`: the most bits of the first layer's inputs.
        input_bits: usize = 1, 1..=MOST_INPUT_BITS;
        /// `pe_array`: the most bits of an activation between layers.
        act_bits: usize = 1, 1..=MOST_ACT_BITS;
        /// `pe_array`: builds maximum pooling.
        pooling: bool = false;
        /// `pe_array`: lets strides differ by axis, and padding by side.
        per_axis: bool = false;
        /// `parallel`: the number of tiles.
        tiles: usize = 3, 1..=8;
        /// `parallel`: the inputs of a tile.
        tile_inputs: usize = 32, 1..=256;
        /// `parallel`: the neurons of a tile. Only `wide` tiles need not be square.
        tile_neurons: usize = 32, 1..=256;
        /// `parallel`: how the tiles are wired.
        topology: Topology = Topology::Series;
        /// `serial_pair`: the most inputs.
        pair_inputs: usize = 64, 1..=4096;
        /// `serial_pair`: the most hidden neurons.
        pair_hidden: usize = 64, 1..=512;
        /// `serial_pair`: the most outputs, which are the next pair's inputs.
        pair_outputs: usize = 10, 1..=4096;
        /// `serial_pair`: the layers that are built.
        pair_stages: PairStages = PairStages::Both;
        /// `serial_pair`: the pairs in the chain.
        pairs: usize = 1, 1..=8;
        /// `serial_pair`: a register between the layers lets them work on different vectors.
        pipelined: bool = true;
        /// `serial_pair`: when connect bits are read.
        mask_timing: MaskTiming = MaskTiming::SameCycle;
        /// `dataflow`: the most inputs, and then the most neurons of each layer.
        layer_sizes: Vec<usize> = vec![64, 32, 10], 1..=16384;
        /// `dataflow`: the clocks that a vector may take, which set each layer's elements.
        interval: usize = 64, 8..=1_000_000;
    }
}

impl Keyed for NeuralArray {
    const NAME: &'static str = "neural_array";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "small",
            about: "One core of 8 × 8 elements with adder trees",
            values: "rows = 8\ncols = 8\ncores = 1\nreduction = 'tree'\nweight_depth = 256\n\
                     act_depth = 256\nbias_depth = 256\nmax_layers = 4",
        },
        Preset {
            name: "mnist_pair",
            about: "A serial pair for 22 × 22 pixels, 256 hidden neurons and 10 classes",
            values: "arch = 'serial_pair'\npair_inputs = 484\npair_hidden = 256",
        },
        Preset {
            name: "throughput",
            about: "A dataflow of binary layers for 28 × 28 pixels, 3 × 64 neurons and 10 classes",
            values: "arch = 'dataflow'\nternary = false\nrows = 64\n\
                     layer_sizes = [784, 64, 64, 64, 10]\ninterval = 52",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "rows = 3\ncols = 2\nweight_depth = 90\nact_depth = 70\nbias_depth = 24\nmax_layers = 3",
        "rows = 2\ncols = 5\ncores = 3\nreduction = 'tree'\nweight_depth = 64\nact_depth = 64",
        "rows = 18\ncols = 3\ncores = 1\nweight_depth = 32\nact_depth = 32\npe_acc_width = 3",
        "arch = 'parallel'\ntile_inputs = 6\ntopology = 'switched'",
        "arch = 'parallel'\ntiles = 2\ntile_inputs = 19\ntile_neurons = 3\ntopology = 'wide'",
        "arch = 'parallel'\ntiles = 2\ntile_inputs = 5",
        "arch = 'serial_pair'\nbias_width = 4",
        "arch = 'serial_pair'\npair_inputs = 5\npair_hidden = 18\npair_outputs = 9",
        "arch = 'serial_pair'\npair_inputs = 7\npair_hidden = 4\npair_outputs = 3\npairs = 2\n\
         mask_timing = 'interleaved'",
        "rows = 3\ncols = 2\nweight_depth = 64\nact_depth = 200\nbias_depth = 16\nmax_layers = 3\n\
         input_bits = 5\nact_bits = 3\npooling = true\nper_axis = true",
        "rows = 2\ncols = 3\nreduction = 'tree'\nweight_depth = 64\nact_depth = 100\nact_bits = 2",
        "arch = 'dataflow'\nrows = 6\nlayer_sizes = [20, 9, 14, 3]\ninterval = 12",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        let memories = ["weight_depth", "act_depth", "bias_depth", "max_layers"];
        let grid = ["cols", "cores", "reduction", "pe_acc_width"];
        let abilities = ["input_bits", "act_bits", "pooling", "per_axis"];
        let has_rows = matches!(self.arch, Arch::PeArray | Arch::Dataflow);
        rules.only_if(has_rows, "arch = \"pe_array\" or \"dataflow\"", &["rows"])?;
        let tiles = ["tiles", "tile_inputs", "tile_neurons", "topology"];
        let pair = ["pair_inputs", "pair_hidden", "pair_outputs", "pair_stages", "pairs"];
        for (arch, keys) in [
            (Arch::PeArray, &[&grid[..], &memories, &abilities].concat()[..]),
            (Arch::Dataflow, &["layer_sizes", "interval"]),
            (Arch::Parallel, &tiles),
            (Arch::SerialPair, &[&pair[..], &["pipelined", "mask_timing"]].concat()),
        ] {
            rules.only_if(self.arch == arch, &format!("arch = \"{arch}\""), keys)?;
        }
        let stages = self.pair_stages;
        rules.only_if(self.chained(), "reduction = \"chain\"", &["pe_acc_width"])?;
        rules.only_if(self.ternary, "ternary = true", &["mask_timing"])?;
        rules.only_if(
            stages == PairStages::Both,
            "pair_stages = \"both\"",
            &["pairs", "pipelined"],
        )?;
        rules.only_if(stages != PairStages::SerialOut, "a serial-in layer", &["pair_inputs"])?;
        rules.only_if(stages != PairStages::SerialIn, "a serial-out layer", &["pair_outputs"])?;
        self.check_sums_and_layers(rules)?;
        if self.bias_depth < self.cols {
            let cause = format!("bias_depth = {} is below cols = {}", self.bias_depth, self.cols);
            return refuse("bias_depth", cause, "each column needs a bias; raise bias_depth");
        }
        if self.topology == Topology::Wide {
            return Ok(());
        }
        match (rules.given("tile_inputs"), rules.given("tile_neurons")) {
            (true, true) if self.tile_inputs != self.tile_neurons => {
                let (inputs, neurons) = (self.tile_inputs, self.tile_neurons);
                let cause = format!("tile_neurons = {neurons} differs from tile_inputs = {inputs}");
                return refuse(
                    "tile_neurons",
                    cause,
                    "tiles that feed each other are square; set one",
                );
            }
            (false, true) => self.tile_inputs = self.tile_neurons,
            _ => self.tile_neurons = self.tile_inputs,
        }
        Ok(())
    }
}

impl Listed for NeuralArray {
    const ABOUT: &'static str = "Runs binary and ternary neural networks, without multipliers";
    const SOURCE: &'static str = "JP 2019-139300 A (Takamaeda, Ueyoshi, Motomura)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn interface(&self) -> Interface {
        interface::of(self)
    }

    fn timing(&self) -> String {
        let pace = if self.interleaved() { "Twice " } else { "" };
        match (self.arch, self.topology, self.pair_stages) {
            (Arch::PeArray, ..) if self.chained() => {
                format!(
                    "One step a clock in each core; a burst lasts at least {} clocks.",
                    self.rows
                )
            }
            (Arch::PeArray, ..) => "One step a clock in each core.".into(),
            (Arch::Dataflow, ..) => {
                format!("One vector in {} clocks, if each layer is full.", self.dataflow_clocks())
            }
            (Arch::Parallel, Topology::Series, _) => {
                format!("Latency {} clocks, one vector a clock.", 3 * self.tiles)
            }
            (Arch::Parallel, Topology::Wide, _) => "Latency 3 clocks, one vector a clock.".into(),
            (Arch::Parallel, ..) => "One vector at a time: 1 clock, and 2 for each tile.".into(),
            (.., PairStages::SerialIn) => format!("{pace}(inputs) clocks a vector."),
            (.., PairStages::SerialOut) => format!("{pace}(outputs) clocks a vector."),
            _ if self.pipelined => format!("{pace}max(inputs, outputs) clocks a vector."),
            _ => format!("{pace}(inputs + outputs) clocks a vector."),
        }
    }

    /// Hidden layers move no beat, and may run every weight at every pixel.
    fn patience(&self) -> u64 {
        let steps = self.weight_depth as u64 * self.act_depth as u64 * self.cores as u64;
        match self.arch {
            Arch::PeArray => {
                let repeats = self.most_bits() * if self.pooling { 64 } else { 1 };
                1000 + steps * (self.rows.max(self.cols) * repeats) as u64
            }
            Arch::Dataflow => 1000 + (self.layer_sizes.len() * self.dataflow_clocks()) as u64,
            _ => 1000 + 4 * (self.pairs * (self.pair_inputs + self.pair_outputs)) as u64,
        }
    }
}

impl NeuralArray {
    fn check_sums_and_layers(&self, rules: &mut Rules) -> Result<()> {
        let (is_dataflow, count) = (self.arch == Arch::Dataflow, self.layer_sizes.len());
        if !(2..=MOST_DATAFLOW_LAYERS + 1).contains(&count) {
            let help =
                format!("give the inputs, and the neurons of 1 to {MOST_DATAFLOW_LAYERS} layers");
            return refuse("layer_sizes", format!("layer_sizes has {count} values"), help);
        }
        // A threshold, or a bias of the dataflow, is as wide as a sum and must fit a word.
        if (is_dataflow || self.act_bits > 1) && self.sum_bits() > 31 {
            let cause = format!("bias_width = {} makes sums of over 31 bits", self.bias_width);
            return refuse("bias_width", cause, "lower it");
        }
        if is_dataflow && self.dataflow_clocks() > self.interval {
            let clocks = self.dataflow_clocks();
            rules.warn(format!(
                "a vector takes {clocks} clocks, which is over interval; raise rows"
            ));
        }
        Ok(())
    }

    /// The `(cfg_addr, cfg_wdata)` writes that load `network`.
    ///
    /// # Errors
    /// If it does not fit. The message names the layer and the limit.
    pub fn writes(&self, network: &Network) -> Result<Vec<(u32, u32)>> {
        let (map, placement) = (self.address_map(), Placement::new(self, network)?);
        Ok(placement.writes.into_iter().map(|(at, word)| (map.join(at), word)).collect())
    }
}
