//! Serving several ports in turn.

use super::{Asked, Port};
use crate::blocks::one_hot::lowest;
use crate::blocks::{granted, one_hot_index};
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

/// The requests of the port whose turn it is.
pub(super) struct Turns {
    pub valid: Signal,
    /// A wire to drive.
    pub ready: Signal,
    pub asked: Asked,
    pub number: Signal,
}

impl Turns {
    /// The turn is a register, so no port's `ready` depends on another's `valid`. It passes on once
    /// its port has nothing to ask, or has asked for the last beat of a burst.
    pub fn new(m: &Builder, ports: &[Port]) -> Self {
        if let [Port { valid, ready, asked, .. }] = ports {
            return Self { valid: *valid, ready: *ready, asked: asked.clone(), number: lit(0, 0) };
        }
        m.comment("The ports take turns.");
        let (turn, ready) = (m.reg_reset("turn", ports.len(), 1), m.wire("turn_ready", 1));
        let own = |name: &str, part: &dyn Fn(&Asked) -> Signal| {
            let parts: Vec<Signal> = ports.iter().map(|port| part(&port.asked)).collect();
            granted(turn, &parts).named(format!("turn_{name}"))
        };
        let hints = ports[0].asked.hints.iter().enumerate();
        let asked = Asked {
            op: own("op", &|it| it.op),
            address: own("address", &|it| it.address),
            data: own("data", &|it| it.data),
            strobes: own("strobes", &|it| it.strobes),
            is_uncached: own("is_uncached", &|it| it.is_uncached),
            continues: own("continues", &|it| it.continues),
            hints: hints.map(|(i, &(name, _))| (name, own(name, &|it| it.hints[i].1))).collect(),
        };
        ports.iter().zip(turn.bits()).for_each(|(port, is_own)| port.ready.drive(ready & is_own));

        net!(asking = cat(ports.iter().map(|port| port.valid)));
        net!(turn_valid = (asking & turn).any());
        net!(others = asking & !turn);
        net!(later = others & !(turn - 1));
        net!(is_over = !turn_valid | ready & !asked.continues);
        turn.set_if(
            is_over & others.any(),
            lowest(m, "next_turn", mux(later.any(), later, others)),
        );
        Self { valid: turn_valid, ready, asked, number: one_hot_index(turn) }
    }
}
