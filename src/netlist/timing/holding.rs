//! Deciding what a pipeline's registers hold: words, rather than the wiring made from them.

use super::schedule::Plan;
use crate::netlist::ir::{Checked, Direction, Id, Op};

/// Whether `id` is unnamed wiring, which a later stage makes again from its arguments' registers.
pub(super) fn is_wiring(module: &Checked, id: Id) -> bool {
    let node = &module.nodes[id];
    match node.op {
        Op::Wire => true,
        _ if node.name.is_some() => false,
        Op::Concat | Op::Repeat | Op::Not => true,
        Op::Mux => node.args[1..].iter().all(|&arg| module.nodes[arg].constant().is_some()),
        _ => false,
    }
}

/// The word that `id` is an unnamed slice of, and its lowest bit there.
pub(super) fn sliced(module: &Checked, id: Id) -> Option<(Id, usize)> {
    let node = &module.nodes[id];
    match node.op {
        Op::Slice { low } if node.name.is_none() => Some((node.args[0], low)),
        _ => None,
    }
}

/// For each node, the last stage that needs all or most of its bits. Up to there its slices are
/// taken from its registers; after that they get their own.
pub(super) fn whole_until(module: &Checked, plan: &Plan, latency: Option<usize>) -> Vec<usize> {
    let mut until: Vec<usize> = plan.times.iter().map(|time| time.stage).collect();
    for port in module.ports.iter().filter(|port| port.direction == Direction::Out) {
        until[port.node] = latency.unwrap_or(until[port.node]);
    }
    for (index, child) in module.live_children() {
        let (inner, base) = plan.children[index].as_ref().expect("live instances are scheduled");
        for (port, pin) in child.module.0.ports.iter().zip(&child.pins) {
            if let (Direction::In, &Some(id)) = (port.direction, pin) {
                until[id] = until[id].max(base + inner.times[port.node].stage);
            }
        }
    }
    // For each word, the last stage and the width of each of its slices.
    let mut slices = vec![Vec::new(); module.nodes.len()];
    for &id in plan.order.iter().rev() {
        let node = &module.nodes[id];
        slices[id].sort_unstable();
        let mut bits = 0;
        let most = slices[id].iter().rev().find(|(_, width)| {
            bits += width;
            4 * bits >= 3 * node.width
        });
        until[id] = until[id].max(most.map_or(0, |&(stage, _)| stage));
        if let Some((word, _)) = sliced(module, id) {
            slices[word].push((until[id], node.width));
        } else {
            let needed = if is_wiring(module, id) { until[id] } else { plan.times[id].stage };
            node.args.iter().for_each(|&arg| until[arg] = until[arg].max(needed));
        }
    }
    until
}
