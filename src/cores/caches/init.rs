//! Giving RAMs their first contents, which reset cannot do.

use crate::design::contract::SWEEP_COUNTER;
use crate::netlist::{Bits, Builder, Collision, Signal, clog2, index_bits, lit, mux};

/// A walk through the addresses of every table at once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Init {
    pub active: Signal,
    pub index: Signal,
}

/// A RAM's write port.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Write {
    /// A bit for each equal part of a word.
    pub enables: Signal,
    pub address: Signal,
    pub data: Signal,
}

/// A RAM that such a walk fills.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InitRam {
    memory: crate::netlist::Memory,
    depth: usize,
}

impl Init {
    /// A walk of `length` clocks after reset.
    pub fn after_reset(m: &Builder, length: usize) -> Self {
        m.comment(
            "After reset, a walk through the addresses gives every table its first contents.",
        );
        Self::repeatable(m, length, lit(1, 0))
    }

    /// The same, and again whenever `start` is 1.
    pub fn repeatable(m: &Builder, length: usize, start: Signal) -> Self {
        let active = m.reg_reset("initialising", 1, 1);
        let index = m.reg_reset(SWEEP_COUNTER, clog2(length), 0);
        active.set_if(index.all(), 0);
        active.set_if(start, 1);
        index.set_if(active, index.incremented());
        Self { active, index }
    }

    /// A RAM of `depth` words that start as `initial`.
    pub fn ram(
        self,
        m: &Builder,
        name: &str,
        depth: usize,
        initial: Bits,
        write: Write,
    ) -> InitRam {
        self.ram_with(m, name, (depth, Collision::Undefined), initial, write)
    }

    /// The same, with a rule for a register that takes a word as it is written.
    pub fn ram_with(
        self,
        m: &Builder,
        name: &str,
        (depth, collision): (usize, Collision),
        initial: Bits,
        Write { enables, address, data }: Write,
    ) -> InitRam {
        let memory = m.memory(name, initial.width(), depth, collision);
        if initial.width() > 0 {
            let address = mux(self.active, self.index.resize(clog2(depth)), address);
            let address = address.resize(index_bits(depth)).named(format!("{name}_write_address"));
            let data = mux(self.active, initial, data).named(format!("{name}_write_data"));
            let enables = enables | self.active.repeat(enables.width());
            memory.write_lanes(enables.named(format!("{name}_write")), address, data);
        }
        InitRam { memory, depth }
    }
}

impl InitRam {
    /// The word at `address`, without a clock. The address may have no bits.
    pub fn read_now(self, address: Signal) -> Signal {
        self.memory.read_now(address.resize(index_bits(self.depth)))
    }

    /// The word at `address` a clock after `enable`; undefined if it was being written.
    pub fn read(self, m: &Builder, name: &str, enable: Signal, address: Signal) -> Signal {
        m.capture(name, enable, self.read_now(address))
    }
}
