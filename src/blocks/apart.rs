//! Logic for signals that come late in the clock.
//!
//! Yosys takes a block RAM's outputs for as early as a register's, and lets every path grow as deep
//! as the deepest. Each block here is a small module that synthesis maps by itself, so that a late
//! signal passes as few LUTs as it can.

use super::granted;
use super::one_hot::parts;
use crate::netlist::{Builder, Signal, cat, lit, mux};

/// `logic` of `inputs`, in an instance `name` of a module `role` that does what `about` says.
pub(crate) fn apart<const N: usize>(
    m: &Builder,
    name: &str,
    module: (&str, &str),
    inputs: [(&str, Signal); N],
    logic: impl FnOnce([Signal; N]) -> Signal,
) -> Signal {
    apart_from(m, name, module, &inputs, |inputs| logic(std::array::from_fn(|i| inputs[i])))
}

/// [`apart`], for any number of inputs.
pub(crate) fn apart_from(
    m: &Builder,
    name: &str,
    (role, about): (&str, &str),
    inputs: &[(&str, Signal)],
    logic: impl FnOnce(&[Signal]) -> Signal,
) -> Signal {
    // Constants do not cross the boundary in synthesis, so they go inside.
    let known: Vec<_> = inputs.iter().map(|(_, value)| value.as_constant()).collect();
    let mut constant = None;
    let module = m.define(role, |m| {
        m.about(about);
        m.keep_apart();
        let inside = inputs.iter().zip(&known).map(|(&(port, value), bits)| match bits {
            Some(bits) => lit(value.width(), bits.clone()),
            None => m.input(port, value.width()),
        });
        let result = logic(&inside.collect::<Vec<_>>());
        constant = result.as_constant();
        m.output("out", result);
    });
    if let Some(bits) = constant {
        return lit(bits.width(), bits);
    }
    let unit = m.instance(name, &module);
    for &(port, value) in inputs.iter().filter(|(_, value)| value.as_constant().is_none()) {
        unit.connect(port, value);
    }
    unit.output("out")
}

/// A bit that comes late and that many things wait for, with a word for it.
#[derive(Clone, Copy)]
pub(crate) struct Late {
    pub bit: Signal,
    /// None for a bit that is in good time after all.
    name: Option<&'static str>,
}

impl Late {
    /// Whether any of `bits` is set.
    pub fn any(m: &Builder, name: &'static str, bits: Signal) -> Self {
        let about = ("any", "whether any bit is set.");
        Self { bit: apart(m, name, about, [("bits", bits)], |[bits]| bits.any()), name: Some(name) }
    }

    /// Stands in for a late bit where a design has it from a register. It picks nothing.
    pub fn in_time(bit: Signal) -> Self {
        Self { bit, name: None }
    }

    /// `value`, worked out for both values of the bit while that is on its way.
    pub fn picks(self, m: &Builder, name: &str, value: Signal) -> Signal {
        let Some(own) = self.name else { return value };
        let [set, clear] = [(true, "if"), (false, "unless")]
            .map(|(bit, case)| value.given(self.bit, bit, &format!("{case}_{own}")));
        if set.is(clear) {
            return value;
        }
        let role = format!("pick{}", value.width());
        let about = "the last gate of a path, for a bit that comes late.";
        let inputs = [("late", self.bit), ("if_set", set), ("if_clear", clear)];
        apart(m, name, (&role, about), inputs, |[late, set, clear]| mux(late, set, clear))
    }
}

/// A bit for each two bits of `differs`, the OR of its halves: one LUT compares two bits.
pub(crate) fn in_pairs(differs: Signal) -> Signal {
    let (low, high) = differs.split(differs.width().div_ceil(2));
    low | high.resize(low.width())
}

/// `stored == wanted && enable || forced`.
pub(crate) struct Match {
    pub stored: Signal,
    pub wanted: Signal,
    pub enable: Signal,
    pub forced: Signal,
}

pub(crate) fn equal(m: &Builder, name: &str, comparison: Match) -> Signal {
    let Match { stored, wanted, enable, forced } = comparison;
    let differs = in_pairs(stored ^ wanted).named(format!("{name}_pairs"));
    let inputs = [("differs", differs), ("enable", enable), ("forced", forced)];
    let about = "the end of a comparison, from a bit for each two bits that are compared.";
    apart(m, name, ("equal", about), inputs, |[differs, enable, forced]| {
        !differs.any() & enable | forced
    })
}

/// [`granted`] among many words, in modules that take a LUT for each two words. Left to itself,
/// Yosys builds wide LUTs of several times the area. The modules are named after `name`.
pub(crate) fn or_bus(m: &Builder, name: &str, grant: Signal, words: &[Signal]) -> Signal {
    let part = |name: String, role: &str, grant: Signal, words: &[Signal]| {
        let inputs = [("grant", grant), ("words", cat(words.iter().copied()))];
        let about = (role, "a part of an OR bus: the word that is granted, or 0.");
        apart(m, &name, about, inputs, |[grant, words]| {
            granted(grant, &parts(words, grant.width()))
        })
    };
    let groups = words.chunks(8).zip(grant.chunks(8)).enumerate();
    let mut level: Vec<Signal> =
        groups.map(|(i, (words, grant))| part(format!("{name}{i}"), name, grant, words)).collect();
    while level.len() > 1 {
        let merge = |(i, words): (usize, &[Signal])| {
            part(
                format!("{name}{i}_of{}", level.len()),
                &format!("{name}_tree"),
                !lit(words.len(), 0),
                words,
            )
        };
        level = level.chunks(4).enumerate().map(merge).collect();
    }
    level[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter, Module, net};

    #[test]
    fn a_late_bit_picks_what_the_plain_logic_gives() {
        let module = Module::build("picked", |m| {
            let (late, word) = m.input("bits", 6).split(1);
            let through = m.wire("through", 5);
            through.drive(word + late.repeat(5));
            net!(plain = mux(late ^ word.msb(), through, word.gate(!late)));
            let late = Late { bit: late, name: Some("late") };
            assert!(late.picks(m, "unaffected", word).is(word));
            m.output("plain", plain);
            m.output("picked", late.picks(m, "pick", plain));
        });
        let mut sim = Interpreter::new(&module.unwrap());
        for bits in 0..64 {
            sim.set("bits", Bits::new(6, bits)).unwrap();
            assert_eq!(sim.get("picked").unwrap(), sim.get("plain").unwrap());
        }
    }

    #[test]
    fn an_or_bus_of_any_size_gives_the_granted_word() {
        for count in [1, 8, 9, 33, 70] {
            let module = Module::build("bus", |m| {
                let words: Vec<Signal> = (1..=count).map(|number| lit(7, number)).collect();
                m.output("word", or_bus(m, "bus", m.input("grant", count), &words));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            for number in 0..=count {
                sim.set("grant", Bits::from_fn(count, |i| i + 1 == number)).unwrap();
                assert_eq!(sim.get("word").unwrap().to_u64(), number as u64);
            }
        }
    }
}
