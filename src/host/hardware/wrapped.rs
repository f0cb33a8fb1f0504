//! The core's instance, with each of its channels as a stream or a plain port.

use crate::host::map::is_clockless;
use crate::netlist::ir::{Channel, Direction, Port};
use crate::netlist::{Builder, Instance, Module, Signal, Stream};

pub(super) struct Wrapped<'a> {
    m: &'a Builder,
    module: &'a Module,
    instance: Instance,
    /// For a core without a clock, the valid and ready that pass it by.
    bypass: Option<[Signal; 2]>,
}

impl<'a> Wrapped<'a> {
    pub fn new(m: &'a Builder, module: &'a Module) -> Self {
        let instance = m.instance("core", module);
        let bypass =
            is_clockless(module).then(|| ["core_valid", "core_ready"].map(|it| m.wire(it, 1)));
        Self { m, module, instance, bypass }
    }

    fn ports(&self, direction: Direction) -> impl Iterator<Item = &'a Port> {
        let ports = self.module.0.ports.iter();
        ports.filter(move |port| port.direction == direction && !port.is_local_reset())
    }

    pub fn feed(&self, name: &str, beats: &Stream) {
        let Some([valid, ready]) = self.bypass else {
            self.instance.feed(name, beats);
            return;
        };
        self.ports(Direction::In)
            .for_each(|port| self.connect(&port.name, beats.field(&port.name)));
        valid.drive(beats.valid);
        beats.ready.drive(ready);
    }

    pub fn stream(&self, name: &str) -> Stream {
        let Some([valid, ready]) = self.bypass else { return self.instance.stream(self.m, name) };
        let fields = self.ports(Direction::Out).map(|port| (&*port.name, self.output(&port.name)));
        let beats = self.m.stream("results", valid, &fields.collect::<Vec<_>>());
        ready.drive(beats.ready);
        beats
    }

    pub fn reset_while(&self, request: Signal) {
        self.instance.reset_while(request);
    }

    pub fn connect(&self, port: &str, value: Signal) {
        self.instance.connect(port, value);
    }

    pub fn output(&self, port: &str) -> Signal {
        self.instance.output(port)
    }

    /// Gives the top module the ports of `channel`.
    pub fn expose(&self, channel: &Channel) {
        let (m, name) = (self.m, &*channel.name);
        self.document(channel);
        match (channel.handshake.is_some() || self.bypass.is_some(), channel.direction) {
            (true, Direction::In) => self.feed(name, &self.input_stream(channel)),
            (true, Direction::Out) => m.output_stream(name, &self.stream(name)),
            (false, Direction::In) => self.connect(name, m.input(name, channel.fields[0].width)),
            (false, Direction::Out) => m.output(name, self.output(name)),
        }
        if let Some(port) = channel.cancel.map(|port| &self.module.0.ports[port].name) {
            m.output_cancel(name, port, self.output(port));
        }
    }

    /// Copies the notes on the ports of `channel`.
    pub fn document(&self, channel: &Channel) {
        let ports = channel.fields.iter().map(|field| field.port).chain(channel.cancel);
        for Port { name, note, .. } in ports.map(|port| &self.module.0.ports[port]) {
            let prefix = self.bypass.map_or(String::new(), |_| format!("{}_", channel.name));
            self.m.document(&[(&format!("{prefix}{name}"), note)]);
        }
    }

    /// Declares the top module's own ports for the input stream `channel`.
    pub fn input_stream(&self, channel: &Channel) -> Stream {
        let present = channel.fields.iter().map(|field| (&*field.name, field.width));
        let absent = channel.empty_fields.iter().map(|name| (&**name, 0));
        let fields: Vec<(&str, usize)> = present.chain(absent).collect();
        match fields[..] {
            [(_, bits), _, _, ref more @ ..] if channel.counts_bytes => {
                self.m.input_bytes(&channel.name, bits / 8, more)
            }
            _ => self.m.input_stream(&channel.name, &fields),
        }
    }
}
