//! Sharing one resource fairly.

use crate::netlist::{Builder, Signal, any, cat, lit, net};

/// Grants one of `requests` within the clock, one-hot, or none if there is none.
///
/// The search starts above the last grant that was `taken`, and at bit 0 after reset, so a request
/// that stays up waits for each other one at most once.
pub fn round_robin(m: &Builder, name: &str, requests: Signal, taken: Signal) -> Signal {
    if requests.width() < 2 {
        return requests;
    }
    let below = |word: Signal| cat((0..word.width()).map(|i| word.slice(0, i).any()));
    m.scope(name, || {
        let after_last = m.reg_reset("after_last", requests.width(), 0);
        net!(due = requests & after_last);
        net!(field = due | requests.gate(!due.any()));
        net!(after_grant = below(field));
        after_last.set_if(taken & requests.any(), after_grant);
        (field & !after_grant).named("grant")
    })
}

/// The one of `choices` whose bit in the one-hot `grant` is 1, or zero: an OR bus.
pub(crate) fn granted(grant: Signal, choices: &[Signal]) -> Signal {
    fn either(words: &[Signal]) -> Signal {
        match words {
            [] => lit(0, 0),
            [only] => *only,
            _ if words[0].width() == 1 => any(words.iter().copied()),
            _ => either(&words[..words.len() / 2]) | either(&words[words.len() / 2..]),
        }
    }
    let gated = choices.iter().zip(grant.bits()).map(|(choice, bit)| choice.gate(bit));
    either(&gated.collect::<Vec<_>>())
}

/// One bit for each of the first `count` values of `index`.
pub(crate) fn decode(index: Signal, count: usize) -> Signal {
    (lit(count, 1) << index).unsigned()
}

/// The lowest `length` of `count` bits set.
pub(crate) fn thermometer(length: Signal, count: usize) -> Signal {
    !(!lit(count, 0) << length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter, Module};

    #[test]
    fn grants_go_round() {
        for width in [1, 2, 3, 6] {
            let module = Module::build("arbiter", |m| {
                let (requests, taken) = (m.input("requests", width), m.input("taken", 1));
                m.output("grant", round_robin(m, "turn", requests, taken));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            sim.reset();
            let (mut first, mut noise) = (0, 1);
            for _ in 0..500 {
                noise = crate::blocks::xorshift32_after(noise);
                let (requests, taken) = (Bits::new(width, noise.into()), noise >> 20 & 3 != 0);
                let winner = (first..first + width).map(|i| i % width).find(|&i| requests.bit(i));
                sim.set("requests", requests).unwrap();
                sim.set("taken", taken).unwrap();
                assert_eq!(sim.get("grant").unwrap(), Bits::from_fn(width, |i| Some(i) == winner));
                first = winner.filter(|_| taken).map_or(first, |i| i + 1);
                sim.tick();
            }
        }
    }
}
