//! A bank of saturating event counters behind one read port.

use super::apart::or_bus;
use super::popcount;
use crate::netlist::{Builder, Module, Signal, cat, index_bits, net};

/// The clocks from an event until a read can show it.
pub(crate) const SETTLING: usize = 2;

/// What a counter adds on each clock.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// One for each set bit.
    Events(Signal),
    /// This number.
    Amount(Signal),
}

impl Step {
    /// One for each set bit, a clock later. That gives counting many bits a clock of its own.
    pub fn counted_ahead(m: &Builder, name: &str, events: Signal) -> Self {
        let seen = m.reg_reset(format!("{name}_seen"), events.width(), 0);
        seen.set(events);
        Self::Amount(popcount(m, &format!("{name}_ones"), seen))
    }
}

/// Adds the ports `ctr_addr`, `ctr_clear` and `ctr_rdata`. A counter's address is its place in
/// `counters`.
pub(crate) fn counter_bank(m: &Builder, width: usize, counters: &[(String, Step)]) {
    m.document(&[
        ("ctr_addr", "the counter to read"),
        ("ctr_clear", "zeroes every counter"),
        ("ctr_rdata", "that counter, a clock later; 0 past the last"),
    ]);
    let address_bits = index_bits(counters.len());
    let signal = |step: &Step| match *step {
        Step::Events(signal) | Step::Amount(signal) => signal,
    };
    let module = m.define("counters", |m| {
        let map = counters.iter().enumerate().map(|(i, (name, _))| format!("{i} {name}"));
        m.about(format!("event counters, by address: {}.", map.collect::<Vec<_>>().join(", ")));
        let (address, clear) = (m.input("address", address_bits), m.input("clear", 1));
        let mut kinds = std::collections::BTreeMap::new();
        let count = |(address, (name, step)): (usize, &(String, Step))| {
            let kind = (signal(step).width(), matches!(step, Step::Amount(_)));
            let module = kinds.entry(kind).or_insert_with(|| counter(m, width, kind.0, kind.1));
            let unit = m.instance(format!("counter{address}"), module);
            unit.connect("clear", clear).connect("step", m.input(name, kind.0));
            unit.output("count")
        };
        let counts: Vec<Signal> = counters.iter().enumerate().map(count).collect();
        m.comment("A counter that has overflowed reads as all ones.");
        net!(asked = cat((0..counts.len()).map(|i| address.eq(i))));
        let (count, overflow) =
            m.delay("chosen", or_bus(m, "counter_bus", asked, &counts)).split(width);
        m.output("value", count | overflow.repeat(width));
    });
    let bank = m.instance("counters", &module);
    bank.connect("address", m.input("ctr_addr", address_bits));
    bank.connect("clear", m.input("ctr_clear", 1));
    for (name, step) in counters {
        bank.connect(name, signal(step));
    }
    m.output("ctr_rdata", bank.output("value"));
}

fn counter(m: &Builder, width: usize, step_bits: usize, is_amount: bool) -> Module {
    let role = match step_bits {
        1 => "counter".to_owned(),
        _ => format!("counter_{}{step_bits}", if is_amount { "sum" } else { "ones" }),
    };
    m.define(&role, |m| {
        m.about("one counter. Its step is registered, to keep it off the paths that it watches.");
        m.document(&[("count", "the top bit stays set after an overflow")]);
        let (clear, step) = (m.input("clear", 1), m.reg_reset("step", step_bits, 0));
        step.set(m.input("step", step_bits));
        let amount = if is_amount || step_bits == 1 { step } else { popcount(m, "ones", step) };
        let count = m.reg_reset("count", width + 1, 0);
        let (low, overflow) = count.split(width);
        net!(sum = low.add_wide(amount.resize(width)));
        // The top bit takes the carry, and keeps it.
        count.set(sum | overflow.resize(width + 1) << width);
        count.set_if(clear, 0);
        m.output("count", count);
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter};

    #[test]
    fn counters_add_saturate_and_clear() {
        let module = Module::build("bank", |m| {
            let step = m.input("step", 3);
            let steps = [Step::Events(step.bit(0)), Step::Events(step), Step::Amount(step)];
            let names = ["low", "ones", "sum"].map(str::to_owned);
            counter_bank(m, 5, &names.into_iter().zip(steps).collect::<Vec<_>>());
        });
        let mut sim = Interpreter::new(&module.unwrap());
        sim.reset();
        let mut after = |clocks: usize, step: u128, clear: bool| {
            sim.set("ctr_clear", clear).unwrap();
            sim.set("step", Bits::new(3, step)).unwrap();
            (0..clocks).for_each(|_| sim.tick());
            sim.set("step", Bits::zero(3)).unwrap();
            (1..SETTLING).for_each(|_| sim.tick());
            [0, 1, 2, 3].map(|address| {
                sim.set("ctr_addr", Bits::new(2, address)).unwrap();
                sim.tick();
                sim.get("ctr_rdata").unwrap().to_u64()
            })
        };
        assert_eq!(after(4, 5, false), [4, 8, 20, 0]);
        assert_eq!(after(10, 5, false), [14, 28, 31, 0]);
        assert_eq!(after(1, 0, true), [0; 4]);
    }
}
