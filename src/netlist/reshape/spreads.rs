//! Finding what repeats without a name: the like parts of a wide word, and the like terms of a wide OR.

use rustc_hash::FxHashSet;

use super::families::{Group, WIDEST_BUS};
use crate::netlist::ir::{Checked, Id, Node, Op};

const FEWEST_PARTS: usize = 4;
/// The terms of a wide OR that one lane takes.
const TERMS_A_LANE: usize = 4;

pub(super) fn groups(module: &Checked) -> Vec<Group> {
    let (names, mut taken) = (module.role_names(), FxHashSet::default());
    let terms = term_counts(module);
    let mut groups = Vec::new();
    // Readers come first, so that a tree is met at its root.
    for (id, node) in module.live_nodes().rev() {
        let (lanes, stem, word) = match node.op {
            _ if taken.contains(&id) => continue,
            Op::Concat if !node.kept => (node.args.to_vec(), names[id].clone(), Some(id)),
            Op::Or => {
                let all = branches(module, id, &terms, &mut taken);
                let runs = all.chunk_by(|&a, &b| terms[a] == terms[b]);
                let lanes = runs.max_by_key(|run| run.len()).unwrap_or_default().to_vec();
                (lanes, format!("{}_part", names[id].trim_end_matches("_or")), None)
            }
            _ => continue,
        };
        let is_free = lanes.iter().all(|lane| !taken.contains(lane));
        if is_free && are_alike(module, &lanes) {
            taken.extend(lanes.iter().copied().chain([id]));
            let (count, nets) = (lanes.len(), vec![(String::new(), lanes)]);
            groups.push(Group { stem, first: 0, count, nets, instances: Vec::new(), word });
        }
    }
    groups
}

fn is_inner_or(node: &Node) -> bool {
    node.op == Op::Or && node.name.is_none()
}

/// For each node, the terms that it brings to an OR that reads it.
fn term_counts(module: &Checked) -> Vec<usize> {
    let mut terms = vec![1usize; module.nodes.len()];
    for (id, node) in module.live_nodes().filter(|(_, node)| is_inner_or(node)) {
        terms[id] = node.args.iter().fold(0, |sum, &arg| terms[arg].saturating_add(sum));
    }
    terms
}

/// The largest branches of the OR tree `root` that fit a lane, in order. The nodes above them join `seen`.
fn branches(module: &Checked, root: Id, terms: &[usize], seen: &mut FxHashSet<Id>) -> Vec<Id> {
    let mut pending: Vec<Id> = module.nodes[root].args.iter().rev().copied().collect();
    let mut lanes = Vec::new();
    while let Some(id) = pending.pop() {
        if terms[id] > TERMS_A_LANE && seen.insert(id) {
            pending.extend(module.nodes[id].args.iter().rev());
        } else {
            lanes.push(id);
        }
    }
    lanes
}

fn are_alike(module: &Checked, lanes: &[Id]) -> bool {
    let first = &module.nodes[lanes[0]];
    let is_logic = !matches!(first.op, Op::Const(_) | Op::Slice { .. } | Op::Read { .. });
    let is_like = |&id: &Id| {
        let node = &module.nodes[id];
        let shape = |node: &Node| (node.op.clone(), node.width, node.args.len());
        node.name.is_none() && shape(node) == shape(first)
    };
    is_logic
        && (FEWEST_PARTS..=WIDEST_BUS / first.width.max(1)).contains(&lanes.len())
        && lanes.iter().all(is_like)
        && lanes.iter().collect::<FxHashSet<_>>().len() == lanes.len()
}
