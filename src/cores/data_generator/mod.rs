//! A self-organising relationship network: learns rules from scored examples, and interpolates them.
//!
//! The [`Model`] answers in software. The [`Driver`] sends the same job to the hardware, and checks
//! each response against the model.
//!
//! ```
//! use coreloom::cores::data_generator::{DataGenerator, Driver, Register};
//! use coreloom::{Design, Simulator};
//!
//! let core = DataGenerator::builder().units(4).build()?;
//! let mut model = core.model();
//! model.learn(&[10, 20], &[200], 1.0)?;
//!
//! let design = Design::new("rules", core.clone());
//! design.test().simulator(Simulator::Builtin).play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     driver.learn(&[10, 20], &[200], 1.0)?;
//!     assert_eq!(driver.infer(&[12, 20])?, model.infer(&[12, 20])?);
//!     assert_eq!(driver.read(Register::StageCount)?, 1);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
#[cfg(feature = "cli")]
mod fitting;
mod hardware;
mod model;
mod registers;
mod scaling;
mod sizes;
mod state;
mod stimulus;
#[cfg(test)]
mod tests;

pub use self::driver::Driver;
pub use self::model::{Answer, Model};
pub use self::registers::{Op, Register, Table};
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::{Builder, clog2};
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Random, Result, Vectors};

choice! {
    /// How the units lie, which decides who learns along with the winner.
    pub enum Topology {
        /// A square grid, with diagonal neighbours.
        Grid = "grid",
        /// One row.
        Line = "line",
        /// A hexagonal grid, with odd rows offset to the right.
        Hex = "hex",
        /// A Fibonacci lattice on a sphere.
        Sphere = "sphere",
    }
}

choice! {
    /// The distance between an example and a rule.
    pub enum Metric {
        /// The sum of the differences.
        Manhattan = "manhattan",
        /// The greatest difference.
        Chebyshev = "chebyshev",
        /// The sum of the squared differences, each shifted by its scale. It needs multipliers.
        MahalanobisDiag = "mahalanobis_diag",
    }
}

choice! {
    /// The arithmetic of rates and scores.
    pub enum Update {
        /// Powers of two.
        Shift = "shift",
        /// Any multiple of 1/256. It needs multipliers.
        Multiply = "multiply",
    }
}

choice! {
    /// The bits kept of an output times its similarity.
    pub enum Product {
        /// All.
        Exact = "exact",
        /// The whole part, which biases answers low.
        Truncated = "truncated",
    }
}

parameters! {
    /// Learns input-to-output rules on chip from scored examples, and answers by interpolation.
    pub struct DataGenerator, DataGeneratorBuilder {
        /// The components of an input.
        input_dim: usize = 2, 1..=16;
        /// The components of an output.
        output_dim: usize = 1, 1..=8;
        /// The number of rules.
        units: usize = 64, 2..=1024;
        /// The local circuits, a divisor of `units`. With fewer, rules live in RAM and take several
        /// passes. Unless set, it is `units`.
        lanes: usize = 64, 1..=1024;
        /// The bits of a component, which is unsigned.
        data_width: usize = 8, 4..=16;
        /// The extra low bits of a stored component.
        frac_bits: usize = 4, 0..=8;
        /// The number of similarity levels: 2, 4, 8 or 16.
        precision: usize = 8, 2..=16;
        /// A rule answers inputs nearer than 2 to this power. Unless set, it is `data_width` - 2.
        width_log2: usize = 6, 1..=37;
        /// The distance between an example and a rule.
        metric: Metric = Metric::Manhattan;
        /// For each component, the right shift of its squared difference. The last one repeats.
        scales: Vec<usize> = vec![4], 0..=32;
        /// The bits kept of an output times its similarity.
        product: Product = Product::Exact;
        /// The state from which `INIT` draws the rules.
        seed: u32 = 2_654_435_761, 1..=u32::MAX;
        /// Builds the learning logic. Without it, rules are loaded through the configuration port.
        learning: bool = true;
        /// How the units lie.
        topology: Topology = Topology::Grid;
        /// The units in a row, a divisor of `units`. Unless set, the grid is as square as can be.
        grid_cols: usize = 8, 1..=1024;
        /// The entries of the learning schedule. In a list for them, the last value repeats.
        stages: usize = 4, 1..=16;
        /// The examples in each stage.
        stage_length: usize = 5000, 1..=16_777_215;
        /// For each stage, the hops from the winner within which rules learn.
        radius: Vec<usize> = vec![4, 2, 1, 0], 0..=1023;
        /// Repulsion halves with every 2 to this power of distance.
        repel_shift: usize = 3, 0..=37;
        /// The arithmetic of rates and scores.
        update: Update = Update::Shift;
        /// For each stage, the attraction rate as a right shift.
        alpha_shift: Vec<usize> = vec![1, 2, 3, 4], 0..=15;
        /// For each stage, the repulsion rate as a right shift.
        beta_shift: Vec<usize> = vec![3, 4, 5, 6], 0..=15;
        /// For each stage, the attraction rate in 256ths, with `update = "multiply"`.
        alpha: Vec<usize> = vec![128, 64, 32, 16], 0..=256;
        /// For each stage, the repulsion rate in 256ths, with `update = "multiply"`.
        beta: Vec<usize> = vec![32, 16, 8, 4], 0..=256;
    }
}

impl Keyed for DataGenerator {
    const NAME: &'static str = "data_generator";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "curve",
            about: "A line of rules for a function of one input",
            values: "input_dim = 1\ntopology = 'line'\nradius = [8, 4, 2, 0]\nwidth_log2 = 4",
        },
        Preset {
            name: "compact",
            about: "The default's answers from 4 lanes, with the rules in RAM",
            values: "lanes = 4",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "units = 6\nstage_length = 5",
        "units = 4\nlanes = 2",
        "units = 12\nlanes = 3\ntopology = 'hex'\noutput_dim = 2\ndata_width = 5\nstage_length = 4",
        "units = 20\nlanes = 5\ntopology = 'sphere'\nupdate = 'multiply'\nstage_length = 3\n\
         metric = 'mahalanobis_diag'",
        "units = 5\nlanes = 1\ntopology = 'line'\ninput_dim = 1\nmetric = 'chebyshev'",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        let learning = ["topology", "grid_cols", "stages", "stage_length", "radius", "repel_shift"];
        let (shifts, gains) = (["alpha_shift", "beta_shift"], ["alpha", "beta"]);
        let learning = [&learning[..], &["update"], &shifts, &gains].concat();
        rules.only_if(self.learning, "learning = true", &learning)?;
        rules.only_if(!self.multiplies(), "update = \"shift\"", &shifts)?;
        rules.only_if(self.multiplies(), "update = \"multiply\"", &gains)?;
        let gridded = matches!(self.topology, Topology::Grid | Topology::Hex);
        rules.only_if(gridded, "topology = \"grid\" or \"hex\"", &["grid_cols"])?;
        let scaled = self.metric == Metric::MahalanobisDiag;
        rules.only_if(scaled, "metric = \"mahalanobis_diag\"", &["scales"])?;
        self.resolve_sizes(rules)?;
        self.resolve_lists(rules)
    }
}

impl Listed for DataGenerator {
    const ABOUT: &'static str =
        "Learns input-to-output rules from scored examples, without multipliers";
    const SOURCE: &'static str = "JP 5034041 B2 (Yamakawa, Tamukoh)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn timing(&self) -> String {
        let init = self.units * self.components() + 2;
        if self.passes() > 1 {
            let passes = self.passes();
            return format!("One command at a time, in {passes} passes. INIT takes {init} clocks.");
        }
        let learn = format!(", LEARN {}", self.learn_clocks());
        format!(
            "With C active rules, INFER takes {} + max(C, {}) clocks{} and INIT {init}.",
            self.infer_clocks(0) - clog2(self.lanes),
            clog2(self.lanes),
            if self.learning { &learn } else { "" },
        )
    }

    fn interface(&self) -> Interface {
        registers::interface(self)
    }

    fn patience(&self) -> u64 {
        (1000 + 4 * self.units * (self.components() + 16)) as u64
    }
}

impl DataGenerator {
    /// The golden model, as reset leaves the hardware.
    pub fn model(&self) -> Model {
        Model::new(self)
    }

    fn resolve_sizes(&mut self, rules: &Rules) -> Result<()> {
        let units = self.units;
        let divisors = || (1..=units).filter(|&size| units.is_multiple_of(size));
        let square = divisors().find(|cols| cols * cols >= units).unwrap_or(units);
        for (key, value, usual) in
            [("lanes", &mut self.lanes, units), ("grid_cols", &mut self.grid_cols, square)]
        {
            if !rules.given(key) {
                *value = usual;
            }
            if !units.is_multiple_of(*value) {
                let nearest = divisors().min_by_key(|size| size.abs_diff(*value)).unwrap_or(1);
                let cause = format!("{key} = {value} does not divide units = {units}");
                return refuse(key, cause, format!("use a divisor, such as {nearest}"));
            }
        }
        if !self.precision.is_power_of_two() {
            let cause = format!("precision = {} is not a power of two", self.precision);
            return refuse("precision", cause, "use 2, 4, 8 or 16");
        }
        let (least, most) = (self.level_bits(), self.distance_bits());
        if !rules.given("width_log2") {
            self.width_log2 = (self.data_width - 2).max(least);
        }
        for (key, value, least) in
            [("width_log2", self.width_log2, least), ("repel_shift", self.repel_shift, 0)]
        {
            if !(least..=most).contains(&value) {
                let cause = format!("{key} = {value} is out of range for {most}-bit distances");
                return refuse(key, cause, format!("use {least} to {most}"));
            }
        }
        Ok(())
    }

    /// Trims the default lists to fit, and refuses the user's if they do not.
    fn resolve_lists(&mut self, rules: &Rules) -> Result<()> {
        let (stages, components) = ((self.stages, "stages"), (self.components(), "components"));
        for (key, list, (length, each), most) in [
            ("radius", &mut self.radius, stages, self.units - 1),
            ("alpha_shift", &mut self.alpha_shift, stages, usize::MAX),
            ("beta_shift", &mut self.beta_shift, stages, usize::MAX),
            ("alpha", &mut self.alpha, stages, usize::MAX),
            ("beta", &mut self.beta, stages, usize::MAX),
            ("scales", &mut self.scales, components, 2 * self.data_width),
        ] {
            if !rules.set_by_user(key) {
                *list = list.iter().take(length).map(|&value| value.min(most)).collect();
            }
            if !(1..=length).contains(&list.len()) {
                let cause = format!("{key} has {} values, for {length} {each}", list.len());
                return refuse(key, cause, format!("give 1 to {length}; the last one repeats"));
            }
            if let Some(value) = list.iter().find(|&&value| value > most) {
                let cause = format!("{key} holds {value}, which is too large for this core");
                return refuse(key, cause, format!("use 0 to {most}"));
            }
        }
        Ok(())
    }
}
