//! A design's bus, if it has one.

use super::Design;
use crate::Result;
use crate::host::map::Traits;
use crate::host::{Attachment, Host, Map};
use crate::netlist::{Module, Options, StreamPorts};
use crate::params::rules::refuse;

impl Design {
    /// Puts the core's channels behind a bus, and adds `irq`. [`write`](Self::write) then also
    /// writes a C driver and the register map.
    ///
    /// ```
    /// use coreloom::{Design, Host, Simulator, cores::Popcount};
    ///
    /// let design = Design::new("ones", Popcount::builder().width(40).build()?).host(Host::Wishbone);
    /// assert!(design.verilog()?.contains("host_wb_dat_r"));
    /// design.test().simulator(Simulator::Builtin).count(10).verify()?;
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    pub fn host(mut self, host: Host) -> Self {
        self.common.host.bus = host;
        self
    }

    /// The streams and plain ports that go behind the [`host`](Self::host). The others stay ports.
    pub fn host_channels(mut self, channels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.common.host.channels = Some(channels.into_iter().map(Into::into).collect());
        self
    }

    /// The beats that each stream's queue behind the [`host`](Self::host) holds: 1 to 4,096.
    pub fn host_fifo(mut self, beats: usize) -> Self {
        self.common.host.depth = beats;
        self
    }

    /// The core as the module behind the bus, and its register map. `None` without a host.
    pub(crate) fn behind_bus(&self) -> Result<Option<(Module, Map)>> {
        let attachment = &self.common.host;
        check(attachment)?;
        if attachment.bus == Host::None {
            return Ok(None);
        }
        let recipe = self.core.recipe();
        let processor_side = &self.interface().processor_side;
        let options =
            Options { stream_ports: StreamPorts::Plain, has_host: true, ..self.common.options };
        let core = Module::build_with("inner", options, |m| {
            self.core.hardware(m);
            m.allow_local_reset();
        })?;
        let signature = match recipe {
            // A key that a later release adds leaves the identity as it is.
            Some(recipe) => {
                let defaults = (recipe.defaults)();
                let set = recipe.values.iter().filter(|(key, it)| defaults.get(*key) != Some(it));
                let mut set: Vec<_> = set.map(|(key, value)| format!("{key}={value}")).collect();
                set.sort();
                format!("{} {}", recipe.core, set.join(" "))
            }
            None => format!("{} {} {}", self.name, core.0.about, self.core.timing()),
        };
        let map = Map::new(&core, attachment, &Traits { signature, processor_side })?;
        Ok(Some((core, map)))
    }
}

fn check(&Attachment { bus, ref channels, depth }: &Attachment) -> Result<()> {
    if !(1..=Attachment::DEEPEST).contains(&depth) {
        let help = format!("use 1 to {}", Attachment::DEEPEST);
        return refuse("host_fifo", format!("host_fifo = {depth} is out of range"), help);
    }
    let set = [("host_channels", channels.is_some()), ("host_fifo", depth != Attachment::DEPTH)];
    match set.into_iter().find(|&(_, is_set)| is_set && bus == Host::None) {
        Some((key, _)) => refuse(
            key,
            format!("{key} has no effect: it needs a host"),
            format!("remove `{key}`, or set host = \"axi4_lite\" or \"wishbone\""),
        ),
        None => Ok(()),
    }
}
