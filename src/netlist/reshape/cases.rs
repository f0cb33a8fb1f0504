//! Sorting a state machine's transitions by the state that they leave.

use crate::netlist::Bits;
use crate::netlist::ir::{Args, Definition, Id, Item, Node, Op};

/// Gives each machine its `arms`, and takes the test of the state out of their conditions.
pub(super) fn lower(module: &mut Definition, live: &[bool]) {
    for index in (0..module.machines.len())
        .filter(|&index| live[module.machines[index].register])
        .collect::<Vec<_>>()
    {
        let (machine, first_new) = (module.machines[index].clone(), module.nodes.len());
        let (mut args, mut arms) = (Args::new(), Vec::new());
        for pair in module.nodes[machine.register].args.clone().chunks(2) {
            let arm =
                machine.states.iter().position(|state| implies(module, pair[0], state.active));
            let condition =
                match arm.map(|arm| without(module, pair[0], machine.states[arm].active)) {
                    None => pair[0],
                    Some(Some(rest)) => rest,
                    Some(None) => module.add(Node::constant_of(Bits::ones(1))),
                };
            args.extend([condition, pair[1]]);
            arms.push(arm);
        }
        module.nodes[machine.register].args = args;
        module.machines[index].arms = arms;
        let last = module.body.iter().rposition(|item| *item == Item::Assign(machine.register));
        let last = last.expect("a register is set");
        module.body.splice(last..last, (first_new..module.nodes.len()).map(Item::Node));
    }
}

/// Whether `condition` is `term`, or an AND of it and others.
fn implies(module: &Definition, condition: Id, term: Id) -> bool {
    let node = &module.nodes[condition];
    condition == term
        || node.op == Op::And && node.args.iter().any(|&arg| implies(module, arg, term))
}

/// `condition` while `term` is 1; `None` if it then always holds. A named net stays as it is.
fn without(module: &mut Definition, condition: Id, term: Id) -> Option<Id> {
    let node = module.nodes[condition].clone();
    if condition == term {
        return None;
    }
    if node.name.is_some() || !implies(module, condition, term) {
        return Some(condition);
    }
    match [node.args[0], node.args[1]].map(|arg| without(module, arg, term)) {
        [Some(a), Some(b)] => Some(module.add(Node::new(Op::And, Args::from_slice(&[a, b]), 1))),
        [a, b] => a.or(b),
    }
}
