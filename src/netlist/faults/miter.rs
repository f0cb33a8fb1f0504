//! A sound and a faulty netlist side by side, with an output that rises when they differ.
//!
//! Both start from reset with all other registers 0, and see the same inputs. Memories are left
//! out: reads of one address give one arbitrary word, and a write that differs counts as a difference.

use rustc_hash::FxHashMap;

use super::aiger::{Graph, Literal, Word};
use crate::netlist::Module;
use crate::netlist::flatten::Flat;
use crate::netlist::ir::{Direction, Id, Op};

/// `faulty` is `sound` with the node `site` changed, and with more nodes at its end.
pub(super) fn between(module: &Module, sound: &Flat, faulty: &Flat, site: Id) -> Option<Vec<u8>> {
    let mut graph = Graph::new();
    let good = build(&mut graph, sound, |_, _, _| None);
    let reached = reached(faulty, site);
    let bad = build(&mut graph, faulty, |graph, id, words| {
        let twin = if id == sound.nodes.len() { site } else { id };
        match faulty.nodes[id].op {
            _ if !reached[id] => good.get(twin).cloned(),
            Op::Read { .. } => {
                let address = faulty.nodes[id].args[0];
                let elsewhere = graph.differ(&good[address], &words[address]);
                let other = graph.input(good[twin].len());
                Some(graph.mux(elsewhere, &other, &good[twin]))
            }
            _ => None,
        }
    });

    // A stream's fields count while it is valid, and a write's while it is enabled.
    let mut guards = FxHashMap::default();
    for channel in module.0.channels.iter().filter(|channel| channel.direction == Direction::Out) {
        let valid = channel.handshake.map(|(valid, _)| sound.ports[valid]);
        guards.extend(channel.fields.iter().map(|field| (field.port, valid)));
    }
    let guard = |port: usize| guards.get(&port).copied().flatten();
    let ports = sound.ports.iter().enumerate().map(|(port, &id)| (guard(port), id));
    let writes = sound.memories.iter().flat_map(|array| &array.writes);
    let writes = writes
        .flat_map(|w| [(None, w.enable), (Some(w.enable), w.address), (Some(w.enable), w.data)]);
    let output = ports.chain(writes).fold(0, |any, (guard, id)| {
        let differs = graph.differ(&good[id], &bad[id]);
        let counts = graph.and(differs, guard.map_or(1, |guard| good[guard][0]));
        graph.or(any, counts)
    });
    (output != 0).then(|| graph.file(output))
}

/// The nodes that `site` can ever change.
fn reached(flat: &Flat, site: Id) -> Vec<bool> {
    let mut readers = vec![Vec::new(); flat.nodes.len()];
    for (id, node) in flat.nodes.iter().enumerate() {
        node.args.iter().for_each(|&arg| readers[arg].push(id));
    }
    let (mut reached, mut pending) = (vec![false; flat.nodes.len()], vec![site]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut reached[id], true) {
            pending.extend(&readers[id]);
        }
    }
    reached
}

/// The bits of every node. `known` gives those that are not to be built anew.
fn build(
    graph: &mut Graph,
    flat: &Flat,
    known: impl Fn(&mut Graph, Id, &[Word]) -> Option<Word>,
) -> Vec<Word> {
    let (mut words, mut registers) = (vec![Word::new(); flat.nodes.len()], Vec::new());
    for id in flat.order() {
        let node = &flat.nodes[id];
        words[id] = known(graph, id, &words).unwrap_or_else(|| match &node.op {
            Op::Input | Op::Read { .. } => graph.input(node.width),
            Op::Reg { reset } => {
                registers.push(id);
                let start = |i: usize| reset.as_ref().is_some_and(|value| value.bit(i));
                (0..node.width).map(|i| graph.latch(start(i))).collect()
            }
            op => {
                let args: Vec<&[Literal]> = node.args.iter().map(|&arg| &*words[arg]).collect();
                graph.operation(op, node.width, &args)
            }
        });
    }
    for id in registers {
        let assign = |held: Word, pair: &[Id]| graph.mux(words[pair[0]][0], &words[pair[1]], &held);
        let next = flat.nodes[id].args.chunks(2).fold(words[id].clone(), assign);
        words[id].iter().zip(next).for_each(|(&latch, next)| graph.set_next(latch, next));
    }
    words
}
