//! One module for a whole hierarchy.

use std::ops::Range;

use super::check::sort;
use super::ir::{Args, Array, Checked, Direction, Id, Module, Node, Op, Write};

#[derive(Clone, Default)]
pub(super) struct Flat {
    /// Ports of instances have become wires, so there is no [`Op::Pin`].
    pub nodes: Vec<Node>,
    pub memories: Vec<Array>,
    /// The nodes of the top module's ports.
    pub ports: Vec<Id>,
}

impl Flat {
    /// The live part of `module` and of all below it.
    pub fn new(module: &Module) -> Self {
        let mut flat = Self::default();
        let mut resets = Vec::new();
        flat.ports = flat.add(&module.0, &mut resets);
        resets.into_iter().for_each(|(request, nodes)| flat.reset_while(request, nodes));
        flat
    }

    /// Makes a local reset the last assignment of each register among `nodes`.
    fn reset_while(&mut self, request: Id, nodes: Range<Id>) {
        for id in nodes {
            if let Op::Reg { reset: Some(value) } = &self.nodes[id].op {
                let (constant, place) = (Node::constant_of((**value).clone()), self.nodes.len());
                self.nodes.push(constant);
                self.nodes[id].args.extend([request, place]);
            }
        }
    }

    /// The name of a node of `module`'s flat form, with the instances above it.
    pub fn name(module: &Module, mut id: Id) -> String {
        fn find(module: &Checked, id: &mut Id) -> Option<String> {
            let count = module.live_nodes().count();
            if let Some((own, _)) = module.live_nodes().nth(*id) {
                return Some(module.role_names().swap_remove(own));
            }
            *id -= count;
            module.live_children().find_map(|(_, child)| {
                Some(format!("u_{}.{}", child.name, find(&child.module.0, id)?))
            })
        }
        find(&module.0, &mut id).unwrap_or_default()
    }

    /// Every node, after those that reach it within a clock.
    pub fn order(&self) -> Vec<Id> {
        let needs = |id: Id| match self.nodes[id].op {
            Op::Reg { .. } => Args::new(),
            _ => self.nodes[id].args.clone(),
        };
        sort(self.nodes.len(), needs).expect("modules are checked for loops")
    }

    /// What the memories' write ports read.
    pub fn written(&self) -> impl Iterator<Item = Id> + '_ {
        self.memories.iter().flat_map(Array::inputs)
    }

    /// Returns the nodes of the ports. Each local reset goes to `resets`, with the nodes under it.
    fn add(&mut self, module: &Checked, resets: &mut Vec<(Id, Range<Id>)>) -> Vec<Id> {
        let first = self.nodes.len();
        let mut ids = vec![Id::MAX; module.nodes.len()];
        for (position, (id, _)) in module.live_nodes().enumerate() {
            ids[id] = self.nodes.len() + position;
        }
        let mut arrays = vec![usize::MAX; module.memories.len()];
        for (index, array) in module.live_memories() {
            arrays[index] = self.memories.len();
            let moved = |write: &Write| Write {
                enable: ids[write.enable],
                address: ids[write.address],
                data: ids[write.data],
                low: write.low,
            };
            self.memories
                .push(Array { writes: array.writes.iter().map(moved).collect(), ..array.clone() });
        }
        self.nodes.extend(module.live_nodes().map(|(_, node)| Node {
            op: match node.op {
                Op::Read { memory } => Op::Read { memory: arrays[memory] },
                ref op => op.clone(),
            },
            args: node.args.iter().map(|&arg| ids[arg]).collect(),
            name: None,
            ..*node
        }));
        for (_, child) in module.live_children() {
            let inner = self.add(&child.module.0, resets);
            for ((port, inner), pin) in child.module.0.ports.iter().zip(inner).zip(&child.pins) {
                let outer = ids[pin.expect("checked to be connected")];
                let (wire, driver) =
                    if port.direction == Direction::In { (inner, outer) } else { (outer, inner) };
                self.nodes[wire].op = Op::Wire;
                self.nodes[wire].args = Args::from_slice(&[driver]);
            }
        }
        let request = module.ports.iter().find(|port| port.is_local_reset());
        resets.extend(request.map(|port| (ids[port.node], first..self.nodes.len())));
        module.ports.iter().map(|port| ids[port.node]).collect()
    }
}
