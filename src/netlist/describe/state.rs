//! State machines.

use super::draft::{self, fail};
use crate::netlist::{Builder, Signal, index_bits, ir, lit};

/// A register with named states. Reset enters the first. In the Verilog, the transitions that
/// require a state are that state's arm of a `case`.
///
/// ```
/// # coreloom::netlist::Module::build("door", |m| {
/// let open = m.input("open", 1);
/// let door = m.state_machine("door", &["shut", "ajar"]);
/// m.when(door.is("shut"), || door.go_if(open, "ajar"));
/// m.when(door.is("ajar"), || door.go("shut"));
/// m.output("draught", door.is("ajar"));
/// # })?;
/// # Ok::<(), coreloom::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct StateMachine {
    register: Signal,
    states: Vec<State>,
}

#[derive(Clone, Debug)]
struct State {
    name: String,
    code: Signal,
    active: Signal,
}

impl Builder {
    /// A state machine with binary codes, which synthesis may encode anew.
    #[track_caller]
    pub fn state_machine(&self, name: &str, states: &[&str]) -> StateMachine {
        let width = index_bits(states.len());
        let code = |(i, state)| self.constant(format!("{name}_{state}"), width, i);
        let codes: Vec<Signal> = states.iter().enumerate().map(code).collect();
        let register = self.reg_reset(name, width, 0);
        let states = states.iter().zip(codes).map(|(&state, code)| State {
            name: state.to_owned(),
            code,
            active: register.eq(code).named(format!("{name}_is_{state}")),
        });
        let states: Vec<State> = states.collect();
        let ids =
            states.iter().map(|state| ir::State { code: state.code.id, active: state.active.id });
        let machine =
            ir::Machine { register: register.id, states: ids.collect(), arms: Vec::new() };
        draft::with(|draft| draft.module.machines.push(machine));
        StateMachine { register, states }
    }
}

impl StateMachine {
    /// 1 while in `state`.
    #[track_caller]
    pub fn is(&self, state: &str) -> Signal {
        self.find(state).map_or_else(|| lit(1, 0), |state| state.active)
    }

    /// Enters `state` on the next clock. The last transition that applies wins.
    #[track_caller]
    pub fn go(&self, state: &str) {
        self.go_if(lit(1, 1), state);
    }

    /// Enters `state` on the next clock if `condition` is 1.
    #[track_caller]
    pub fn go_if(&self, condition: Signal, state: &str) {
        if let Some(state) = self.find(state) {
            self.register.set_if(condition, state.code);
        }
    }

    #[track_caller]
    fn find(&self, name: &str) -> Option<&State> {
        let state = self.states.iter().find(|state| state.name == name);
        if state.is_none() {
            fail(format!("there is no state `{name}`"));
        }
        state
    }
}
