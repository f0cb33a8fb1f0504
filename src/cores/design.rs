//! A core with a name and the options that every design has.

use std::path::PathBuf;
use std::sync::Arc;

use toml::{Table, Value as Toml};

use super::catalogue::Entry;
use super::clock;
use super::contract::Core;
use super::parameters::{Spec, assignment, read};
use crate::Result;
use crate::bench::{self, Outcome, Plan, Random, Simulator, Subject, Vectors};
use crate::netlist::{Module, Optimize, Options, StreamPorts, Target};
use crate::verilog::{self, Reset, Style};

const TIMESCALE: &str = "1ns / 1ps";

/// A core under a name: the thing that is generated, verified and synthesised.
///
/// ```
/// use coreloom::{Design, Reset, Simulator, cores::PriorityEncoder};
///
/// let encoder = PriorityEncoder::builder().width(96).stages(1).build()?;
/// let design = Design::new("irq_pick", encoder).reset(Reset::AsyncLow);
/// assert!(design.verilog()?.contains("module irq_pick"));
/// design.test().simulator(Simulator::Builtin).verify()?;
/// # Ok::<(), coreloom::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Design {
    pub(crate) name: String,
    pub(crate) core: Arc<dyn Core>,
    pub(crate) common: Common,
}

impl std::fmt::Debug for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Design({:?}, {})", self.name, self.settings())
    }
}

/// The values of the keys that every design takes.
#[derive(Clone, Debug)]
pub(crate) struct Common {
    pub options: Options,
    reset: Reset,
    timescale: Option<String>,
}

impl Default for Common {
    fn default() -> Self {
        Self {
            options: Options::default(),
            reset: Reset::default(),
            timescale: Some(TIMESCALE.into()),
        }
    }
}

pub(crate) fn common_specs() -> Vec<Spec> {
    vec![
        Spec::new::<Target>("target", "The FPGA family that structures are chosen for.", None),
        Spec::new::<Optimize>(
            "optimize",
            "What a core favours where it has a choice of structure.",
            None,
        ),
        Spec::new::<Reset>(
            "reset",
            "How reset acts. The port is `rst`, or `rst_n` when active low.",
            None,
        ),
        Spec::new::<String>("timescale", "The `timescale` of every file; `false` omits it.", None),
        Spec::new::<StreamPorts>("stream_ports", "Plain valid/ready ports, or AXI4-Stream.", None),
    ]
}

impl Common {
    /// Reads the common keys of `settings`, and returns the other keys too.
    pub fn split(settings: &Table) -> Result<(Self, Table)> {
        let options = Options {
            target: read(settings, "target", None)?.unwrap_or_default(),
            optimize: read(settings, "optimize", None)?.unwrap_or_default(),
            stream_ports: read(settings, "stream_ports", None)?.unwrap_or_default(),
        };
        let timescale = match settings.get("timescale") {
            None | Some(Toml::Boolean(true)) => Some(TIMESCALE.to_owned()),
            Some(Toml::Boolean(false)) => None,
            Some(Toml::String(text)) => Some(verilog::timescale(text)?),
            Some(other) => Some(verilog::timescale(&other.to_string())?),
        };
        let mut rest = settings.clone();
        common_specs().iter().for_each(|spec| drop(rest.remove(spec.key)));
        Ok((
            Self { options, reset: read(settings, "reset", None)?.unwrap_or_default(), timescale },
            rest,
        ))
    }

    pub fn table(&self) -> Table {
        let values: [(&str, Toml); 5] = [
            ("target", self.options.target.to_string().into()),
            ("optimize", self.options.optimize.to_string().into()),
            ("reset", self.reset.to_string().into()),
            ("timescale", self.timescale.clone().map_or(false.into(), Toml::from)),
            ("stream_ports", self.options.stream_ports.to_string().into()),
        ];
        values.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
}

impl Design {
    /// A design whose top module is called `name`. The name is checked when the design is used.
    pub fn new(name: impl Into<String>, core: impl Core + 'static) -> Self {
        Self { name: name.into(), core: Arc::new(core), common: Common::default() }
    }

    /// A design from a design file's keys, with the warnings about it.
    pub(crate) fn configured(
        name: &str,
        entry: &Entry,
        settings: &Table,
    ) -> Result<(Self, Vec<String>)> {
        verilog::check_module_name(name)?;
        let (common, mut own) = Common::split(settings)?;
        let mhz = clock::take(entry, &mut own)?;
        let (core, mut warnings) = (entry.build)(&own)?;
        warnings.extend(mhz.and(clock::warning(common.options.target)));
        let design = Self { name: name.to_owned(), core, common };
        let design = mhz.into_iter().try_fold(design, Self::clock_mhz)?;
        if design.common.options.stream_ports == StreamPorts::Axis {
            warnings.extend(design.axis_departure(&design.module()?));
        }
        Ok((design, warnings))
    }

    /// How the AXI4-Stream ports of this design's `module` break that standard, if they do.
    pub(crate) fn axis_departure(&self, module: &Module) -> Option<String> {
        let is_axis = self.common.options.stream_ports == StreamPorts::Axis;
        let mut channels = module.0.channels.iter().filter(|_| is_axis);
        let (stream, cancel) =
            channels.find_map(|it| Some((&it.name, &module.0.ports[it.cancel?].name)))?;
        Some(format!(
            "`m_axis_{stream}` withdraws a stalled beat when `{cancel}` is 1, which AXI4-Stream \
             forbids. Connect it only to a receiver that also reads `{cancel}`"
        ))
    }

    /// The FPGA family that structures are chosen for.
    pub fn target(mut self, target: Target) -> Self {
        self.common.options.target = target;
        self
    }

    /// Whether to favour speed or area.
    pub fn optimize(mut self, optimize: Optimize) -> Self {
        self.common.options.optimize = optimize;
        self
    }

    /// How reset acts.
    pub fn reset(mut self, reset: Reset) -> Self {
        self.common.reset = reset;
        self
    }

    /// The `` `timescale `` of every file, or none.
    pub fn timescale(mut self, timescale: Option<&str>) -> Self {
        self.common.timescale = timescale.map(str::to_owned);
        self
    }

    /// How the top module's streams appear as ports.
    pub fn stream_ports(mut self, stream_ports: StreamPorts) -> Self {
        self.common.options.stream_ports = stream_ports;
        self
    }

    /// The name of the top module.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The netlist, for the [`Interpreter`](crate::netlist::Interpreter).
    ///
    /// # Errors
    /// If the core's description has a mistake.
    pub fn module(&self) -> Result<Module> {
        Module::build_with(&self.name, self.common.options, |m| self.core.hardware(m))
    }

    /// All modules as one text, the top first.
    ///
    /// # Errors
    /// If the name, a port's name or the timescale is not legal, or as for [`module`](Self::module).
    pub fn verilog(&self) -> Result<String> {
        let subject = self.subject()?;
        let sources = verilog::emit(&subject.module, &subject.style);
        Ok(sources.into_iter().map(|source| source.text).collect::<Vec<_>>().join("\n"))
    }

    /// Prepares a simulation.
    pub fn test(&self) -> Test<'_> {
        let plan = Plan { seed: 1, ..Plan::default() };
        Test { design: self, plan, count: Test::COUNT, patience: None }
    }

    /// Every key that acts, as in a design file.
    pub(crate) fn settings(&self) -> Table {
        let mut table = Table::new();
        if let Some(recipe) = self.core.recipe() {
            table.insert("core".into(), recipe.core.into());
            table.extend(recipe.values);
        }
        table.extend(self.common.table());
        table
    }

    pub(crate) fn subject(&self) -> Result<Subject> {
        verilog::check_module_name(&self.name)?;
        let usual = Common::default().table();
        let settings = self.settings();
        let notable = settings
            .iter()
            .filter(|(key, value)| *key != "timescale" && usual.get(*key) != Some(value));
        let pairs = notable.map(|(key, value)| assignment(key, value).replace(['"', ' '], ""));
        let header = [pairs.collect::<Vec<_>>().join(" "), self.core.timing()];
        let timescale = self.common.timescale.as_deref().map(verilog::timescale).transpose()?;
        let style = Style {
            reset: self.common.reset,
            keeps_registers: self.common.options.target == Target::Xilinx,
            timescale,
            header: header.into(),
        };
        let module = self.module()?;
        verilog::check_top(&module.0)?;
        Ok(Subject { module, style, patience: self.core.patience() })
    }
}

/// A simulation to run, from [`Design::test`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Test<'a> {
    pub(crate) design: &'a Design,
    pub(crate) plan: Plan,
    count: usize,
    /// In place of the core's own.
    pub(crate) patience: Option<u64>,
}

impl Test<'_> {
    pub(crate) const COUNT: usize = 200;

    /// What plays the vectors.
    pub fn simulator(mut self, simulator: Simulator) -> Self {
        self.plan.simulator = simulator;
        self
    }

    /// Chooses the stimulus, the stalls and the power-up contents. It starts as 1.
    pub fn seed(mut self, seed: u32) -> Self {
        self.plan.seed = seed;
        self
    }

    /// How many random transactions follow the corner cases in [`verify`](Self::verify).
    pub fn count(mut self, count: usize) -> Self {
        self.count = count;
        self
    }

    /// Plays the vectors only once, without stalls or a second reset.
    pub fn steady(mut self) -> Self {
        self.plan.steady = true;
        self
    }

    /// Writes a VCD file, whether the simulation passes or fails.
    pub fn waves(mut self, file: impl Into<PathBuf>) -> Self {
        self.plan.waves = Some(file.into());
        self
    }

    /// Plays the core's own stimulus, and lets the core judge the logs.
    ///
    /// # Errors
    /// Of kind `Check` if the hardware differs from the model, and `Tool` if the simulator is missing.
    pub fn verify(self) -> Result<Outcome> {
        let outcome = self.clone().play(|vectors| {
            self.stimulus(vectors);
            Ok(())
        })?;
        self.judge(&outcome).map(|()| outcome)
    }

    pub(crate) fn stimulus(&self, vectors: &mut Vectors) {
        self.design.core.stimulus(vectors, &mut Random::new(self.plan.seed.into()), self.count);
    }

    pub(crate) fn judge(&self, outcome: &Outcome) -> Result<()> {
        let (Design { core, name, .. }, seed) = (self.design, self.plan.seed);
        let judged = [&outcome.log]
            .into_iter()
            .chain(&outcome.stalled_log)
            .try_for_each(|log| core.judge(log));
        judged.map_err(|error| error.within(format!("{name}: seed {seed}")))
    }

    /// Plays the vectors that `stimulus` writes.
    ///
    /// # Errors
    /// Those of `stimulus`, and as for [`verify`](Self::verify).
    pub fn play(self, stimulus: impl FnOnce(&mut Vectors) -> Result<()>) -> Result<Outcome> {
        let mut subject = self.design.subject()?;
        subject.patience = self.patience.unwrap_or(subject.patience);
        bench::simulate(&subject, &self.plan, stimulus)
    }
}
