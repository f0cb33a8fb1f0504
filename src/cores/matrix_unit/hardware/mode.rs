//! A mode as hardware sees it: a code on a port, or a bit for each mode.

use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Builder, Signal, cat, lit};

/// The modes' codes, as named constants of the module being built.
pub(crate) struct ModeDecoder(Vec<(String, Signal)>);

impl ModeDecoder {
    pub fn new(plan: &Plan, m: &Builder) -> Self {
        // A lone mode has no port, and so no code.
        let codes = plan.mode_codes().into_iter().filter(|_| plan.mode_bits() > 0);
        Self(
            codes
                .map(|code| {
                    let constant =
                        m.constant(format!("mode_{}", code.name), plan.mode_bits(), code.value);
                    (code.name, constant)
                })
                .collect(),
        )
    }

    /// For each mode, a net `<name>_<format>` that is 1 while `code` names it. Codes past the last
    /// name the last.
    pub fn decode(&self, name: &str, code: Signal) -> Vec<Signal> {
        if self.0.is_empty() {
            return vec![lit(1, 1)];
        }
        let active = |(i, (format, own)): (usize, &(String, Signal))| {
            let on = if i + 1 < self.0.len() { code.eq(*own) } else { code.ge(*own) };
            on.named(format!("{name}_{format}"))
        };
        self.0.iter().enumerate().map(active).collect()
    }
}

/// The port `mode`, with a bit for each of `modes`. One mode needs no port.
pub(crate) fn mode_input(m: &Builder, modes: &[Mode]) -> Vec<Signal> {
    if modes.len() == 1 {
        return vec![lit(1, 1)];
    }
    let names: Vec<String> = modes.iter().map(|mode| mode.input.to_string()).collect();
    m.document(&[("mode", &format!("one-hot, from bit 0: {}", names.join(", ")))]);
    let bits = m.input("mode", modes.len()).bits();
    bits.into_iter().zip(names).map(|(bit, name)| bit.named(format!("is_{name}"))).collect()
}

/// What to connect to the port that [`mode_input`] made.
pub(crate) fn mode_word(active: &[Signal]) -> Signal {
    if active.len() == 1 { lit(0, 0) } else { cat(active.to_vec()) }
}
