//! Checking a finished module, and finding which parts of it matter.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::{Args, Checked, Definition, Direction, Id, Machine, Module, Op, Place};
use crate::{Error, Result};

pub(super) fn check(mut module: Definition, declared: &FxHashMap<Id, Place>) -> Result<Module> {
    let at = |error: Error, id: Id| match declared.get(&id) {
        Some(place) => error.at(format!("{}:{}", place.file(), place.line())),
        None => error,
    };
    if let Some((message, id)) = unfinished(&module) {
        return Err(at(Error::input(message), id));
    }
    let order = sort(module.nodes.len(), |id| feeds(&module, id)).map_err(|cycle| {
        let names: Vec<_> = cycle.iter().filter_map(|&id| module.nodes[id].name.clone()).collect();
        let error = Error::input(format!("combinational loop through {}", names.join(", ")));
        let wire = cycle.iter().copied().find(|id| declared.contains_key(id));
        at(error.with_help("put a register in the loop"), wire.unwrap_or(cycle[0]))
    })?;
    let paths = paths(&module, &order);
    tidy(&mut module);
    let mut hasher = DefaultHasher::new();
    module.hash(&mut hasher);
    let mut checked = Checked {
        live: vec![false; module.nodes.len()],
        live_memories: vec![false; module.memories.len()],
        live_children: vec![false; module.children.len()],
        definition: module,
        paths,
        clocked: false,
        resets: false,
        fingerprint: hasher.finish(),
    };
    mark_live(&mut checked);
    Ok(Module(Arc::new(checked)))
}

/// The nodes of a path that comes back to its start without a register, if there is one.
pub(super) fn combinational_loop(module: &Definition) -> Option<Vec<Id>> {
    sort(module.nodes.len(), |id| feeds(module, id)).err()
}

/// The first thing that was declared and not completed, with the node to blame.
fn unfinished(module: &Definition) -> Option<(String, Id)> {
    let mut names = FxHashSet::default();
    if let Some(port) = module.ports.iter().find(|port| !names.insert(&port.name)) {
        return Some((format!("two ports are called `{}`", port.name), port.node));
    }
    for (id, node) in module.nodes.iter().enumerate().filter(|(_, node)| node.args.is_empty()) {
        let name = node.name.as_deref().unwrap_or_default();
        match node.op {
            Op::Wire => return Some((format!("wire `{name}` is never driven"), id)),
            Op::Reg { .. } => return Some((format!("register `{name}` is never set"), id)),
            _ => {}
        }
    }
    module.children.iter().find_map(|child| {
        let port = &child.module.0.ports[child.pins.iter().position(Option::is_none)?];
        Some((format!("input `{}` of `{}` is not connected", port.name, child.name), Id::MAX))
    })
}

/// The nodes whose values reach `id` within a clock.
fn feeds(module: &Definition, id: Id) -> Args {
    match module.nodes[id].op {
        Op::Reg { .. } => Args::new(),
        Op::Pin { instance, port } => {
            let child = &module.children[instance];
            child.module.0.paths[port].iter().filter_map(|&input| child.pins[input]).collect()
        }
        _ => module.nodes[id].args.clone(),
    }
}

/// Orders `0..count` so that each comes after those it `needs`, or returns a cycle.
pub(super) fn sort(count: usize, needs: impl Fn(Id) -> Args) -> Result<Vec<Id>, Vec<Id>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let mut marks = vec![Mark::New; count];
    let mut order = Vec::with_capacity(count);
    let mut path: Vec<(Id, smallvec::IntoIter<[Id; 3]>)> = Vec::new();
    for root in 0..count {
        let mut next = Some(root);
        loop {
            match next.map(|id| (id, marks[id])) {
                Some((id, Mark::New)) => {
                    marks[id] = Mark::Open;
                    path.push((id, needs(id).into_iter()));
                }
                Some((id, Mark::Open)) => {
                    return Err(path.iter().map(|step| step.0).skip_while(|&i| i != id).collect());
                }
                Some((_, Mark::Done)) => {}
                None => {
                    let (id, _) = path.pop().expect("`next` came from this step");
                    marks[id] = Mark::Done;
                    order.push(id);
                }
            }
            let Some((_, rest)) = path.last_mut() else { break };
            next = rest.next();
        }
    }
    Ok(order)
}

/// For each output, the inputs that reach it within a clock. It follows 64 inputs at a time.
fn paths(module: &Definition, order: &[Id]) -> Vec<Vec<usize>> {
    let ports = |direction| {
        (0..module.ports.len()).filter(move |&i| module.ports[i].direction == direction)
    };
    let inputs: Vec<usize> = ports(Direction::In).collect();
    let needs: Vec<Args> = order.iter().map(|&id| feeds(module, id)).collect();
    let mut paths = vec![Vec::new(); module.ports.len()];
    for group in inputs.chunks(64) {
        let mut reached = vec![0u64; module.nodes.len()];
        for (bit, &input) in group.iter().enumerate() {
            reached[module.ports[input].node] = 1 << bit;
        }
        for (&id, needs) in order.iter().zip(&needs) {
            reached[id] |= needs.iter().fold(0, |all, &arg| all | reached[arg]);
        }
        for output in ports(Direction::Out) {
            let mut mask = reached[module.ports[output].node];
            while mask != 0 {
                paths[output].push(group[mask.trailing_zeros() as usize]);
                mask &= mask - 1;
            }
        }
    }
    paths
}

/// Bypasses wires that only repeat a port, and drops register assignments that never apply.
fn tidy(module: &mut Definition) {
    let ports: FxHashSet<Id> = module.ports.iter().map(|port| port.node).collect();
    let source = |(id, node): (Id, &super::ir::Node)| match node.op {
        Op::Wire if !ports.contains(&id) && module.nodes[node.args[0]].op == Op::Input => {
            node.args[0]
        }
        _ => id,
    };
    let sources: Vec<Id> = module.nodes.iter().enumerate().map(source).collect();
    let truth: Vec<Option<bool>> =
        module.nodes.iter().map(|node| node.constant().map(|value| !value.is_zero())).collect();
    // The conditions of a `case` hold only in their own arms.
    let cases = module.machines.iter().filter(|machine| !machine.arms.is_empty());
    let cases: FxHashSet<Id> = cases.map(|machine| machine.register).collect();
    for (id, node) in module.nodes.iter_mut().enumerate() {
        node.args.iter_mut().for_each(|arg| *arg = sources[*arg]);
        if matches!(node.op, Op::Reg { .. }) && !cases.contains(&id) {
            let always = node.args.chunks(2).rposition(|pair| truth[pair[0]] == Some(true));
            let possible = node.args.chunks(2).skip(always.unwrap_or(0));
            // Of two assignments under one condition, only the later ever applies.
            let mut later = FxHashSet::default();
            let applies = |pair: &&[Id]| truth[pair[0]] != Some(false) && later.insert(pair[0]);
            let kept: Vec<&[Id]> = possible.rev().filter(applies).collect();
            let kept: Args = kept.into_iter().rev().flatten().copied().collect();
            if !kept.is_empty() {
                node.args = kept;
            }
        }
    }
    let writes = module.memories.iter_mut().flat_map(|memory| &mut memory.writes);
    let written = writes.flat_map(|write| [&mut write.enable, &mut write.address, &mut write.data]);
    let pins = module.children.iter_mut().flat_map(|child| child.pins.iter_mut().flatten());
    written.chain(pins).for_each(|id| *id = sources[*id]);
}

fn mark_live(checked: &mut Checked) {
    let module = &checked.definition;
    let mut pending: Vec<Id> = module.ports.iter().map(|port| port.node).collect();
    while let Some(id) = pending.pop() {
        if std::mem::replace(&mut checked.live[id], true) {
            continue;
        }
        let node = &module.nodes[id];
        pending.extend(&node.args);
        match node.op {
            Op::Reg { ref reset } => {
                checked.clocked = true;
                checked.resets |= reset.is_some();
                let machines = module.machines.iter().filter(|machine| machine.register == id);
                pending.extend(machines.flat_map(Machine::labels));
            }
            Op::Read { memory } if !checked.live_memories[memory] => {
                checked.live_memories[memory] = true;
                checked.clocked |= !module.memories[memory].writes.is_empty();
                pending.extend(module.memories[memory].inputs());
            }
            Op::Pin { instance, .. } if !checked.live_children[instance] => {
                checked.live_children[instance] = true;
                let child = &module.children[instance];
                checked.clocked |= child.module.0.clocked;
                checked.resets |= child.module.0.resets;
                pending.extend(child.pins.iter().flatten());
            }
            _ => {}
        }
    }
}
