//! Building a claim's checker.

use std::sync::Arc;

use crate::Result;
use crate::bench::channels;
use crate::netlist::ir::{Channel, Direction};
use crate::netlist::{Builder, Module, Signal, cat, lit};

pub(super) struct Checker<'a> {
    pub m: &'a Builder,
    channels: Arc<[Channel]>,
    ports: Vec<Signal>,
    /// Whether the design's surroundings behave on this clock.
    fair: Signal,
    rules: Vec<(String, Signal)>,
}

/// One channel of the design. Without a handshake it is always valid and ready.
pub(super) struct Side {
    pub name: String,
    pub direction: Direction,
    pub valid: Signal,
    pub ready: Signal,
    pub cancel: Signal,
    pub fields: Vec<(String, Signal)>,
}

impl Side {
    pub fn fire(&self) -> Signal {
        self.valid & self.ready
    }

    pub fn field(&self, wanted: &str) -> Option<Signal> {
        self.fields.iter().find(|(name, _)| name == wanted).map(|field| field.1)
    }

    pub fn word(&self) -> Signal {
        cat(self.fields.iter().map(|field| field.1))
    }
}

impl Checker<'_> {
    pub fn build(design: &Module, describe: impl FnOnce(&mut Checker)) -> Result<Module> {
        Module::build("coreloom__checker", |m| {
            let ports = design.0.ports.iter().map(|port| m.input(&port.name, port.width)).collect();
            let (channels, fair, rules) = (channels::of(design), lit(1, 1), Vec::new());
            let mut checker = Checker { m, channels, ports, fair, rules };
            describe(&mut checker);
            let misused = m.reg_reset("misused", 1, 0);
            misused.set_if(!checker.fair, 1);
            for (name, holds) in checker.rules {
                m.output(&name, holds | misused | !checker.fair);
            }
        })
    }

    /// The channel `name`, which the design must have.
    pub fn side(&self, name: &str) -> Side {
        self.sides(|channel| channel.name == name).pop().expect("claims fit their designs")
    }

    pub fn streams(&self) -> Vec<Side> {
        self.sides(|channel| channel.handshake.is_some())
    }

    fn sides(&self, wanted: impl Fn(&Channel) -> bool) -> Vec<Side> {
        let port = |port: Option<usize>, usual: u8| port.map_or(lit(1, usual), |i| self.ports[i]);
        let side = |channel: &Channel| Side {
            name: channel.name.clone(),
            direction: channel.direction,
            valid: port(channel.handshake.map(|ports| ports.0), 1),
            ready: port(channel.handshake.map(|ports| ports.1), 1),
            cancel: port(channel.cancel, 0),
            fields: (channel.fields.iter())
                .map(|it| (it.name.clone(), self.ports[it.port].slice(it.low, it.width)))
                .collect(),
        };
        self.channels.iter().filter(|channel| wanted(channel)).map(side).collect()
    }

    /// The design must make `holds` 1 on every clock on which `when` is.
    pub fn rule(&mut self, name: impl Into<String>, when: Signal, holds: Signal) {
        self.rules.push((name.into(), !when | holds));
    }

    /// The same of its surroundings. Once they fail, no rule binds.
    pub fn assume(&mut self, when: Signal, holds: Signal) {
        self.fair &= !when | holds;
    }

    /// A register that counts the clocks with `up`, less those with `down`.
    pub fn tally(&self, name: &str, width: usize, up: Signal, down: Signal) -> Signal {
        let count = self.m.reg_reset(name, width, 0);
        count.set(count + up.resize(width) - down.resize(width));
        count
    }
}
