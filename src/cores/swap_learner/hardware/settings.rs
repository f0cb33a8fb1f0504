//! A learner's run-time registers, its counters and its random generator.

use super::super::SwapLearner;
use super::super::registers::{INIT, REGISTERS, RESYNC, Register};
use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::blocks::{granted, xorshift32};
use crate::netlist::{Builder, Signal, cat, lit, net};

pub(super) struct Settings {
    values: Vec<Signal>,
    /// The commands, each 1 for a clock. Reset gives an `init` too.
    pub init: Signal,
    pub resync: Signal,
    /// 1 from reset until its `init`.
    pub starting: Signal,
    /// The addressed register, a clock after the access starts.
    pub read: Signal,
    /// The event type that the generator's present state stands for.
    pub drawn: Signal,
}

impl std::ops::Index<Register> for Settings {
    type Output = Signal;

    fn index(&self, register: Register) -> &Signal {
        &self.values[register as usize]
    }
}

impl Settings {
    /// The generator steps on clocks where `draw` is 1.
    pub fn new(m: &Builder, p: &SwapLearner, access: Access, draw: Signal) -> Self {
        m.comment("Registers. Twins are one module, so what sets them apart comes from ports.");
        let ported = [
            (Register::SkipEvents, m.input("first_skip", p.event_bits())),
            (Register::Generator, m.input("seed", WORD)),
        ];
        let port = |register| ported.iter().find(|port| port.0 == register).map(|port| port.1);
        let booting = m.reg_reset("booting", 1, 1);
        booting.set(0);
        let writing = (access.writes(REGISTERS) & is(access.at.word, 0)).named("writes_register");
        let addressed = cat(Register::all().map(|r| is(access.at.row, r as usize)));
        let addressed = m.delay("addressed", addressed);
        let values: Vec<Signal> = Register::all()
            .map(|register| match port(register) {
                Some(_) => m.reg(register.name(), register.width(p)),
                None => m.reg_reset(register.name(), register.width(p), register.reset_value(p)),
            })
            .collect();
        for register in Register::all().filter(|r| !Register::COUNTERS.contains(r)) {
            let value = access.data.resize(register.width(p));
            let legal = match register {
                Register::PacketSize | Register::Generator => value.any(),
                Register::RecycleNext => is_below(value, p.neurons),
                _ => lit(1, 1),
            };
            let written = writing & addressed.bit(register as usize) & legal;
            values[register as usize].set_if(written, value);
        }

        let command = |name: &str, bit: u32| {
            let given = access.data.bit(bit.trailing_zeros() as usize);
            let pulse = m.reg_reset(name, 1, 0);
            let asked = writing & addressed.bit(Register::Command as usize) & given;
            pulse.set(if bit == INIT { asked | booting } else { asked });
            pulse
        };
        let (init, resync) = (command("init", INIT), command("resync", RESYNC));
        let words: Vec<Signal> = values.iter().map(|value| value.resize(WORD)).collect();
        let read = m.delay("register", granted(addressed, &words).gate(is(access.at.word, 0)));

        m.comment("Random generator. Its top 16 bits, scaled by shifts and adds, name an event.");
        let generator = values[Register::Generator as usize];
        generator.set_if(draw, xorshift32(generator));
        for (register, value) in ported {
            values[register as usize].set_if(booting, value);
        }
        let fraction = generator.slice(16, 16).resize(16 + p.event_bits());
        let places = (0..=p.event_bits()).filter(|place| p.event_types >> place & 1 == 1);
        let scaled = places.map(|place| fraction << place).reduce(|sum, term| sum + term);
        net!(drawn = scaled.unwrap_or(fraction).slice(16, p.event_bits()));
        Self { values, init, resync, starting: booting | init, read, drawn }
    }

    /// Makes `counter` count the clocks on which `event` is 1. `init` clears it.
    pub fn count(&self, m: &Builder, counter: Register, event: Signal) {
        let step = m.reg_reset(format!("{}_step", counter.name()), 1, 0);
        step.set(event);
        self[counter].set_if(step, self[counter] + 1);
        self[counter].set_if(self.init, 0);
    }
}
