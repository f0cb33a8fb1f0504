//! Sorting all of a module's ports into channels.

use std::sync::Arc;

use crate::base::error::suggest;
use crate::netlist::Module;
use crate::netlist::ir::{Channel, Direction, Field};
use crate::{Error, Result};

/// The module's streams, then its plain ports.
pub(crate) fn of(module: &Module) -> Arc<[Channel]> {
    let module = &module.0;
    let mut plain: Vec<bool> = module.ports.iter().map(|port| !port.is_local_reset()).collect();
    for stream in &module.channels {
        let handshake = stream.handshake.into_iter().flat_map(<[usize; 2]>::from);
        let fields = stream.fields.iter().map(|field| field.port);
        handshake.chain(stream.cancel).chain(fields).for_each(|port| plain[port] = false);
    }
    let plain = (0..module.ports.len()).filter(|&port| plain[port]);
    let field = |port: usize| {
        let (name, width) = (module.ports[port].name.clone(), module.ports[port].width);
        Field { name, port, low: 0, width, unary: false }
    };
    let channel = |name: &str, direction, fields| Channel {
        name: name.to_owned(),
        direction,
        handshake: None,
        cancel: None,
        fields,
        empty_fields: Vec::new(),
        counts_bytes: false,
        is_sampled: false,
    };
    if module.clocked || !module.channels.is_empty() {
        let own = |port: usize| {
            channel(&module.ports[port].name, module.ports[port].direction, vec![field(port)])
        };
        return module.channels.iter().cloned().chain(plain.map(own)).collect();
    }
    let side = |(name, direction)| {
        let ports = plain.clone().filter(|&port| module.ports[port].direction == direction);
        channel(name, direction, ports.map(field).collect())
    };
    [("in", Direction::In), ("out", Direction::Out)].map(side).into()
}

pub(super) fn find(channels: &[Channel], name: &str) -> Result<usize> {
    channels.iter().position(|channel| channel.name == name).ok_or_else(|| {
        Error::input(format!("the design has no channel `{name}`"))
            .with_help(suggest(name, channels.iter().map(|channel| &*channel.name)))
    })
}
