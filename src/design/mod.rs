//! A core with a name and the options that every design has.

pub(crate) mod contract;
mod hosted;
pub(crate) mod interface;
mod listed;
mod test;

use std::sync::Arc;

use toml::Table;

pub use self::contract::Core;
pub(crate) use self::interface::Interface;
pub(crate) use self::listed::Listed;
pub use self::test::Test;
use crate::Result;
use crate::bench::Subject;
use crate::host::{self, Host, Map};
use crate::netlist::{Builder, Instance, Module, Optimize, StreamPorts, Target};
use crate::params::common::Common;
use crate::params::spec::assignment;
use crate::verilog::{self, Reset, Style};

/// A core under a name: the thing that is generated, verified and synthesised.
///
/// ```
/// use coreloom::{Design, Reset, Simulator, cores::priority_encoder::PriorityEncoder};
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

impl Design {
    /// A design whose top module is called `name`. The name is checked when the design is used.
    pub fn new(name: impl Into<String>, core: impl Core + 'static) -> Self {
        Self { name: name.into(), core: Arc::new(core), common: Common::default() }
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
        self.netlist().map(|(module, _)| module)
    }

    /// The top module, and its register map if it has a host.
    fn netlist(&self) -> Result<(Module, Option<Map>)> {
        let (name, options) = (&self.name, self.common.options);
        let Some((core, map)) = self.behind_bus()? else {
            return Ok((Module::build_with(name, options, |m| self.core.hardware(m))?, None));
        };
        Ok((Module::build_with(name, options, |m| host::attach(m, &core, &map))?, Some(map)))
    }

    /// The core's codes, registers and counters.
    pub(crate) fn interface(&self) -> Interface {
        let own = self.core.recipe().map(|recipe| recipe.interface).unwrap_or_default();
        own.of_design(self.common.host.bus != Host::None)
    }

    /// Latency and throughput, in words.
    pub(crate) fn timing(&self) -> String {
        let own = self.core.timing();
        match self.common.host.bus.clocks() {
            None => own,
            Some(clocks) if own.is_empty() => format!("An access takes {clocks} clocks."),
            Some(clocks) => format!("An access takes {clocks} clocks. The core by itself: {own}"),
        }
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
        self.subject_and_map().map(|(subject, _)| subject)
    }

    pub(crate) fn subject_and_map(&self) -> Result<(Subject, Option<Map>)> {
        verilog::check_module_name(&self.name)?;
        let usual = Common::defaults();
        let settings = self.settings();
        let notable = settings
            .iter()
            .filter(|(key, value)| *key != "timescale" && usual.get(*key) != Some(value));
        let pairs = notable.map(|(key, value)| assignment(key, value).replace(['"', ' '], ""));
        let header = [pairs.collect::<Vec<_>>().join(" "), self.timing()];
        let timescale = self.common.timescale.as_deref().map(verilog::timescale).transpose()?;
        let style = Style {
            reset: self.common.reset,
            keeps_registers: self.common.options.target == Target::Xilinx,
            timescale,
            header: header.into(),
        };
        let (module, map) = self.netlist()?;
        verilog::check_top(&module.0)?;
        let bench = host::bench(&module, map.as_ref(), &self.interface().wishbone_ports)?;
        bench.iter().try_for_each(|bench| verilog::check_top(&bench.0))?;
        let patience = self.core.patience().saturating_add(map.as_ref().map_or(0, host::patience));
        Ok((Subject { module, bench, style, patience }, map))
    }
}

impl Builder {
    /// Instantiates `core`, a catalogue core or your own, as `u_<name>`. Send streams in with
    /// [`Instance::feed`], and take them out with [`Instance::stream`].
    ///
    /// The core is built for the same target as the module that holds it.
    #[track_caller]
    pub fn core(&self, name: &str, core: &(impl Core + ?Sized)) -> Instance {
        self.instance(name, &self.define(name, |m| core.hardware(m)))
    }
}
