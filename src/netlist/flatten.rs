//! One module for a whole hierarchy, as the interpreter needs it.

use super::ir::{Args, Array, Checked, Direction, Id, Node, Op, Write};

#[derive(Default)]
pub(super) struct Flat {
    /// Ports of instances have become wires, so there is no [`Op::Pin`].
    pub nodes: Vec<Node>,
    pub memories: Vec<Array>,
}

impl Flat {
    /// Copies the live part of `module` and all below it. Returns the nodes of its ports.
    pub fn add(&mut self, module: &Checked) -> Vec<Id> {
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
            width: node.width,
            name: None,
        }));
        for (_, child) in module.live_children() {
            let inner = self.add(&child.module.0);
            for ((port, inner), pin) in child.module.0.ports.iter().zip(inner).zip(&child.pins) {
                let outer = ids[pin.expect("checked to be connected")];
                let (wire, driver) =
                    if port.direction == Direction::In { (inner, outer) } else { (outer, inner) };
                self.nodes[wire].op = Op::Wire;
                self.nodes[wire].args = Args::from_slice(&[driver]);
            }
        }
        module.ports.iter().map(|port| ids[port.node]).collect()
    }
}
