//! Finding what repeats. Nets or instances whose names differ only in a number, such as `lane0_sum`
//! and `lane1_sum`, are a *family*; the families that share the words before it are a *group*.

use std::collections::BTreeMap;
use std::mem::Discriminant;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::netlist::ir::{Checked, Id, Node, Op};

const FEWEST_LANES: usize = 3;
/// Verilog promises no wider vector (IEEE 1364-2005, 4.3.1).
pub(super) const WIDEST_BUS: usize = 1 << 16;

/// What one loop would hold.
#[derive(Default)]
pub(super) struct Group {
    /// The words before the number, such as `lane`.
    pub stem: String,
    /// The number of the first lane.
    pub first: usize,
    pub count: usize,
    /// The words after the number, and each lane's node. An instance's outputs are among these.
    pub nets: Vec<(String, Vec<Id>)>,
    /// The same for instances.
    pub instances: Vec<(String, Vec<usize>)>,
    /// The node that joins the lanes of the only family, and so can be its bus.
    pub word: Option<Id>,
}

impl Group {
    /// A family's name without its number.
    pub fn name(&self, rest: &str) -> String {
        [&*self.stem, rest]
            .into_iter()
            .filter(|words| !words.is_empty())
            .collect::<Vec<_>>()
            .join("_")
    }
}

/// What the members of a family must share.
#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    Net(Discriminant<Op>, Option<&'a Op>, usize, usize, bool),
    Instance(u64),
}

/// A name, as the words before a number, that number, and the words after it.
fn readings(name: &str) -> impl Iterator<Item = (&str, usize, &str)> {
    let is_digit = |position: usize| name.as_bytes()[position].is_ascii_digit();
    let starts = (1..name.len()).filter(move |&start| is_digit(start) && !is_digit(start - 1));
    starts.filter_map(|start| {
        let (stem, tail) = name.split_at(start);
        let rest = tail.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = tail[..tail.len() - rest.len()].parse().ok()?;
        // A pipeline's stages follow each other, and are no lanes.
        let is_lane = !stem.ends_with("_s") && (rest.is_empty() || rest.starts_with('_'));
        is_lane.then(|| (stem.trim_end_matches('_'), number, rest.trim_start_matches('_')))
    })
}

pub(super) fn groups(module: &Checked) -> Vec<Group> {
    let fixed: FxHashSet<Id> = (module.ports.iter().map(|port| port.node))
        .chain(module.machines.iter().map(|machine| machine.register))
        .collect();
    let is_read = |id: &Id| matches!(module.nodes[*id].op, Op::Read { .. });
    let can_repeat = |id: Id, node: &Node| match node.op {
        Op::Const(_) | Op::Input | Op::Pin { .. } | Op::Read { .. } => false,
        // A RAM's output register stays beside its RAM.
        Op::Reg { .. } if node.args.iter().any(is_read) => false,
        _ => !fixed.contains(&id),
    };
    let nets =
        module.live_nodes().filter(|(id, node)| can_repeat(*id, node)).filter_map(|(id, node)| {
            let exact = (!matches!(node.op, Op::Slice { .. })).then_some(&node.op);
            let kind = Kind::Net(
                std::mem::discriminant(&node.op),
                exact,
                node.args.len(),
                node.width,
                node.kept,
            );
            Some((node.name.as_deref()?, kind, id))
        });
    let instances = module
        .live_children()
        .map(|(index, child)| (&*child.name, Kind::Instance(child.module.0.fingerprint), index));

    let mut groups = BTreeMap::new();
    for (is_net, items) in [(true, nets.collect::<Vec<_>>()), (false, instances.collect())] {
        for ((stem, rest), lanes) in families(&items) {
            let follows = |a: &Lane, b: &Lane| a.number + 1 == b.number && a.kind == b.kind;
            let is_ragged = !is_net && lanes.iter().any(|lane| lane.across != lanes[0].across);
            if is_ragged {
                continue;
            }
            for run in lanes.chunk_by(follows).filter(|run| run.len() >= FEWEST_LANES) {
                let (first, count) = (run[0].number, run.len());
                let empty = || Group { stem: stem.into(), first, count, ..Group::default() };
                let group = groups.entry((stem, first, count)).or_insert_with(empty);
                let family = (rest.to_owned(), run.iter().map(|lane| lane.item).collect());
                if is_net { group.nets.push(family) } else { group.instances.push(family) }
            }
        }
    }
    let complete = |mut group: Group| {
        group.add_outputs(module);
        group.nets.sort_by_key(|(_, lanes)| lanes[0]);
        group.instances.sort_by_key(|(_, lanes)| lanes[0]);
        let widest = group.nets.iter().map(|(_, lanes)| module.nodes[lanes[0]].width).max()?;
        (widest * group.count <= WIDEST_BUS).then_some(group)
    };
    groups.into_values().filter_map(complete).collect()
}

struct Lane<'a> {
    number: usize,
    kind: Kind<'a>,
    item: usize,
    /// The size of the other families that it could count in. Where that varies, as in a triangle
    /// of comparisons, loops would cut the whole into arbitrary pieces.
    across: usize,
}

/// The `items` by the words around their numbers. A name with several numbers counts by the one
/// that takes the most values.
fn families<'a>(
    items: &[(&'a str, Kind<'a>, usize)],
) -> BTreeMap<(&'a str, &'a str), Vec<Lane<'a>>> {
    let mut sizes: FxHashMap<(&str, &str), usize> = FxHashMap::default();
    for (stem, _, rest) in items.iter().flat_map(|item| readings(item.0)) {
        *sizes.entry((stem, rest)).or_default() += 1;
    }
    let mut families: BTreeMap<_, Vec<Lane>> = BTreeMap::new();
    for &(name, kind, item) in items {
        let best =
            readings(name).min_by_key(|(stem, _, rest)| std::cmp::Reverse(sizes[&(*stem, *rest)]));
        if let Some((stem, number, rest)) =
            best.filter(|(stem, _, rest)| sizes[&(*stem, *rest)] >= FEWEST_LANES)
        {
            let others = readings(name).filter(|other| other.0 != stem);
            let across = others.map(|other| sizes[&(other.0, other.2)]).sum();
            families.entry((stem, rest)).or_default().push(Lane { number, kind, item, across });
        }
    }
    families.values_mut().for_each(|lanes| lanes.sort_by_key(|lane| lane.number));
    families
}

impl Group {
    fn add_outputs(&mut self, module: &Checked) {
        for (rest, lanes) in &self.instances {
            for (port, declared) in module.children[lanes[0]].outputs() {
                let pins = lanes.iter().filter_map(|&index| module.children[index].pins[port]);
                let name = if rest.is_empty() {
                    declared.name.clone()
                } else {
                    format!("{rest}_{}", declared.name)
                };
                self.nets.push((name, pins.collect()));
            }
        }
    }
}
