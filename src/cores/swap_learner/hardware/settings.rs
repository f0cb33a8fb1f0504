//! A learner's run-time registers, its counters and its random generator.

use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::blocks::{granted, xorshift32};
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{Command, REGISTERS, Register};
use crate::netlist::{Builder, Code, Signal, cat, lit, net};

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
    pub fn new(core: &SwapLearner, m: &Builder, access: Access, draw: Signal) -> Self {
        m.comment("Registers. Twins are one module, so what sets them apart comes from ports.");
        let ported = [
            (Register::SkipEvents, m.input("first_skip", core.event_bits())),
            (Register::Generator, m.input("seed", WORD)),
        ];
        let port = |register| ported.iter().find(|port| port.0 == register).map(|port| port.1);
        let booting = m.reg_reset("booting", 1, 1);
        booting.set(0);
        net!(writes_register = access.writes(REGISTERS) & is(access.at.word, 0));
        let addressed = cat(Register::all().map(|r| access.at.row.eq(r)));
        let addressed = m.delay("addressed", addressed);
        let values: Vec<Signal> = Register::all()
            .map(|register| match port(register) {
                Some(_) => m.reg(register.name(), register.bits(core)),
                None => {
                    m.reg_reset(register.name(), register.bits(core), register.reset_value(core))
                }
            })
            .collect();
        for register in Register::all().filter(|r| !Register::COUNTERS.contains(r)) {
            let value = access.data.resize(register.bits(core));
            let legal = match register {
                Register::PacketSize | Register::Generator => value.any(),
                Register::RecycleNext => is_below(value, core.neurons),
                _ => lit(1, 1),
            };
            let written = writes_register & addressed.bit(register as usize) & legal;
            values[register as usize].set_if(written, value);
        }

        let pulse = |command: Command| {
            let given = access.data.bit(command.value().trailing_zeros() as usize);
            let pulse = m.reg_reset(command.name(), 1, 0);
            let asked = writes_register & addressed.bit(Register::Command as usize) & given;
            pulse.set(if command == Command::Init { asked | booting } else { asked });
            pulse
        };
        let (init, resync) = (pulse(Command::Init), pulse(Command::Resync));
        let words: Vec<Signal> = values.iter().map(|value| value.resize(WORD)).collect();
        let read = m.delay("register", granted(addressed, &words).gate(is(access.at.word, 0)));

        m.comment("Random generator. Its top 16 bits, scaled by shifts and adds, name an event.");
        let generator = values[Register::Generator as usize];
        generator.set_if(draw, xorshift32(generator));
        for (register, value) in ported {
            values[register as usize].set_if(booting, value);
        }
        let fraction = generator.slice(16, 16).resize(16 + core.event_bits());
        let places = (0..=core.event_bits()).filter(|place| core.event_types >> place & 1 == 1);
        let scaled = places.map(|place| fraction << place).reduce(|sum, term| sum + term);
        net!(drawn = scaled.unwrap_or(fraction).slice(16, core.event_bits()));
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
