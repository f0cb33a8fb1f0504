//! Instances of other modules.

use std::panic::Location;

use super::builder::{declare, scoped};
use super::draft::{self, fail};
use crate::netlist::ir::{Channel, Child, Direction, Field, Item, LOCAL_RESET, Module, Op, Port};
use crate::netlist::{Builder, Operand, Signal, Stream, lit};

/// One use of a [`Module`]. Clock and reset connect themselves; every other input must be connected.
#[derive(Clone, Debug)]
pub struct Instance {
    parent: u32,
    index: usize,
    module: Module,
    outputs: Vec<Option<Signal>>,
}

impl Builder {
    /// Instantiates `module` as `u_<name>`. Its outputs are the wires `<name>_<port>`.
    #[track_caller]
    pub fn instance(&self, name: impl AsRef<str>, module: &Module) -> Instance {
        let name = scoped(name.as_ref());
        let (parent, index) = draft::with(|draft| (draft.serial, draft.module.children.len()));
        let ports = module.0.ports.iter().enumerate();
        let outputs: Vec<Option<Signal>> = ports
            .map(|(i, port)| {
                let pin = Op::Pin { instance: index, port: i };
                (port.direction == Direction::Out)
                    .then(|| declare(pin, format!("{name}_{}", port.name), port.width))
            })
            .collect();
        let pins = outputs.iter().map(|output| output.map(|signal| signal.id)).collect();
        draft::with(|draft| {
            draft.module.children.push(Child { name, module: module.clone(), pins, repeat: None });
            draft.module.body.push(Item::Instance(index));
        });
        Instance { parent, index, module: module.clone(), outputs }
    }
}

impl Instance {
    /// Drives the input `port`. A signal of no bits needs no port.
    #[track_caller]
    pub fn connect(&self, port: &str, value: impl Operand) -> &Self {
        if !matches!(value.shape(), Some((0, _)))
            && let Some(port) = self.find(port, Direction::In)
        {
            self.attach(port, value);
        }
        self
    }

    /// The output `port`.
    #[track_caller]
    pub fn output(&self, port: &str) -> Signal {
        self.find(port, Direction::Out).map_or_else(|| lit(1, 0), |port| self.pin(port))
    }

    /// Sends `stream` into the input stream `name`, matching fields by name.
    #[track_caller]
    pub fn feed(&self, name: &str, stream: &Stream) -> &Self {
        if let Some((channel, valid, ready)) = self.find_stream(name, Direction::In) {
            self.attach(valid, stream.valid);
            for field in &channel.fields {
                self.attach(field.port, stream.field(&field.name));
            }
            stream.ready.drive(self.pin(ready));
        }
        self
    }

    /// The output stream `name`.
    #[track_caller]
    pub fn stream(&self, m: &Builder, name: &str) -> Stream {
        let Some((channel, valid, ready)) = self.find_stream(name, Direction::Out) else {
            return m.stream(name, lit(1, 0), &[]);
        };
        let empty = channel.empty_fields.iter().map(|name| (name.clone(), lit(0, 0)));
        let fields = channel.fields.iter().map(|field| (field.name.clone(), self.pin(field.port)));
        let instance = draft::with(|draft| {
            draft.module.children.get(self.index).map(|child| child.name.clone())
        });
        let taken = declare(Op::Wire, format!("{}_{name}_ready", instance.unwrap_or_default()), 1);
        self.attach(ready, taken);
        Stream { valid: self.pin(valid), ready: taken, fields: fields.chain(empty).collect() }
    }

    /// Ties off the stream `name`: an input never has a beat, and an output's beats are dropped.
    #[track_caller]
    pub fn tie_off(&self, name: &str) -> &Self {
        let own = self.module.0.channels.iter().find(|channel| channel.name == name);
        let direction = own.map_or(Direction::In, |channel| channel.direction);
        match self.find_stream(name, direction) {
            Some((_, _, ready)) if direction == Direction::Out => self.attach(ready, 1),
            Some((channel, valid, _)) => {
                self.attach(valid, 0);
                channel.fields.iter().for_each(|field| self.attach(field.port, 0));
            }
            None => {}
        }
        self
    }

    /// Holds the instance in reset while `request`, a register, is 1. Its module must
    /// [allow](Builder::allow_local_reset) that.
    #[track_caller]
    pub(crate) fn reset_while(&self, request: Signal) -> &Self {
        self.connect(LOCAL_RESET, request)
    }

    /// Gives `m` the `chosen` ports of this instance as its own, with the streams that they form.
    pub(crate) fn expose(&self, m: &Builder, chosen: impl Fn(&str) -> bool) {
        let expose = |(inner, port): (usize, &Port)| {
            let (signal, number) =
                chosen(&port.name).then(|| m.port(&port.name, port.direction, port.width))?;
            match port.direction {
                Direction::In => self.attach(inner, signal),
                Direction::Out => signal.drive(self.pin(inner)),
            }
            number
        };
        let own: Vec<Option<usize>> = self.module.0.ports.iter().enumerate().map(expose).collect();
        let moved = |channel: &Channel| {
            let (valid, ready) = channel.handshake?;
            let field = |field: &Field| Some(Field { port: own[field.port]?, ..field.clone() });
            Some(Channel {
                handshake: Some((own[valid]?, own[ready]?)),
                cancel: channel.cancel.and_then(|port| own[port]),
                fields: channel.fields.iter().map(field).collect::<Option<_>>()?,
                ..channel.clone()
            })
        };
        let channels = self.module.0.channels.iter().filter_map(moved);
        draft::with(|draft| draft.module.channels.extend(channels));
    }

    pub(in crate::netlist) fn pin(&self, port: usize) -> Signal {
        self.outputs[port].expect("only called for outputs")
    }

    #[track_caller]
    pub(in crate::netlist) fn attach(&self, port: usize, value: impl Operand) {
        let place = Location::caller();
        let declared = &self.module.0.ports[port];
        let value = lit(declared.width, value);
        let problem = draft::with(|draft| {
            if draft.serial != self.parent {
                return Some("is on an instance in another module");
            }
            let id = draft.id(value, place);
            draft.module.body.push(Item::Instance(self.index));
            draft.module.children[self.index].pins[port].replace(id).map(|_| "is connected twice")
        });
        if let Some(problem) = problem {
            fail(format!("input `{}` of `{}` {problem}", declared.name, self.module.0.name));
        }
    }

    #[track_caller]
    fn find(&self, name: &str, direction: Direction) -> Option<usize> {
        let module = &self.module.0;
        let port = module.port(name).filter(|&port| module.ports[port].direction == direction);
        if port.is_none() {
            fail(format!("`{}` has no {direction} `{name}`", module.name));
        }
        port
    }

    #[track_caller]
    fn find_stream(&self, name: &str, direction: Direction) -> Option<(&Channel, usize, usize)> {
        let mut channels = self.module.0.channels.iter();
        let channel = channels.find(|c| c.name == name && c.direction == direction);
        let found = channel.and_then(|c| c.handshake.map(|(valid, ready)| (c, valid, ready)));
        if found.is_none() {
            fail(format!("`{}` has no {direction} stream `{name}`", self.module.0.name));
        }
        found
    }
}
