//! Deciding which nodes become nets, what they are called, and which of their bits go unread.

use std::rc::Rc;

use super::names::Names;
use crate::netlist::Bits;
use crate::netlist::ir::{Checked, Child, Direction, Feed, Id, Machine, Op};

/// The most operators and operands in one expression, a concatenation's parts aside.
const HEAVIEST: usize = 19;

pub(super) struct Nets {
    /// Empty for a node that is written out where it is used.
    pub names: Vec<String>,
    /// For a node that drives an output port under the port's own name, that port's node.
    pub drives: Vec<Option<Id>>,
    pub memories: Vec<String>,
    pub instances: Vec<String>,
    /// Runs of bits that nothing reads: node, lowest bit, width.
    pub unread: Vec<(Id, usize, usize)>,
    /// The counter of each memory whose contents end in zeros.
    pub counters: Vec<String>,
    /// The `genvar`, if the module has a loop.
    pub index: String,
    /// The net for unread bits.
    pub sink: String,
    pub scope: Rc<Names>,
}

/// The identifiers of a module's ports, and its scope with those taken.
pub(super) fn ports(module: &Checked, top: &str) -> (Vec<String>, Names) {
    let mut scope = Names::default();
    let implicit = ["clk", "rst", "rst_n"].into_iter().filter(|_| module.clocked);
    // Verilator warns of a net that has the top module's name.
    implicit.chain([top]).for_each(|name| drop(scope.claim(name)));
    (module.ports.iter().map(|port| scope.claim(&port.name)).collect(), scope)
}

impl Nets {
    pub fn new(module: &Checked, top: &str) -> Self {
        let (port_names, scope) = ports(module, top);
        Self::named(module, port_names, scope, false)
    }

    /// The nets of a loop's body, whose `ports` are parts of the nets around it.
    pub fn of_loop(body: &Checked, ports: Vec<String>, around: &Nets) -> Self {
        Self::named(body, ports, Names::within(&around.scope), true)
    }

    fn named(module: &Checked, port_names: Vec<String>, mut scope: Names, is_loop: bool) -> Self {
        let uses = uses(module);
        let own = own_nets(module, &uses);
        let mut names = vec![String::new(); module.nodes.len()];
        let mut drives = vec![None; module.nodes.len()];
        for (port, name) in module.ports.iter().zip(&port_names) {
            names[port.node].clone_from(name);
        }
        for port in module.ports.iter().filter(|port| port.direction == Direction::Out) {
            let id = module.nodes[port.node].args[0];
            let takes_name = match &module.nodes[id] {
                _ if is_loop && uses[id] > 1 => false,
                node if matches!(node.op, Op::Pin { .. }) => {
                    uses[id] == 1 || node.name.as_ref() == Some(&port.name)
                }
                node if matches!(node.op, Op::Reg { .. } | Op::Wire | Op::Const(_)) => false,
                node => own[id] && node.name.as_ref().is_none_or(|name| *name == port.name),
            };
            if takes_name && names[id].is_empty() {
                (names[id], drives[id]) = (names[port.node].clone(), Some(port.node));
            }
        }
        let mut memories = vec![String::new(); module.memories.len()];
        module
            .live_memories()
            .for_each(|(index, array)| memories[index] = scope.claim(&array.name));
        let mut instances = vec![String::new(); module.children.len()];
        for (index, child) in module.live_children() {
            let kind = if child.repeat.is_some() { "g" } else { "u" };
            instances[index] = scope.claim(&format!("{kind}_{}", child.name));
        }
        let roles = module.role_names();
        // Given names come first, so that a derived one never displaces them.
        for given in [true, false] {
            for (id, node) in module.live_nodes().filter(|(_, node)| node.name.is_some() == given) {
                if own[id] && names[id].is_empty() {
                    let idle = uses[id] == 0 && matches!(node.op, Op::Pin { .. });
                    let prefix = if idle { "unused_" } else { "" };
                    names[id] = scope.claim(&format!("{prefix}{}", roles[id]));
                }
            }
        }
        let unread = unread(module, &names, &uses, is_loop);
        let (index, sink) =
            (scope.claim("i"), scope.claim(if is_loop { "unused_here" } else { "unused_bits" }));
        let counters = memories.iter().map(|name| scope.claim(&format!("{name}_i"))).collect();
        Self {
            names,
            drives,
            memories,
            instances,
            unread,
            counters,
            index,
            sink,
            scope: Rc::new(scope),
        }
    }
}

/// What memories, instances and `case` statements read whole.
fn sinks(module: &Checked) -> impl Iterator<Item = Id> + '_ {
    let written = module.live_memories().flat_map(|(_, array)| array.inputs());
    let machines = module.machines.iter().filter(|machine| module.live[machine.register]);
    let fed =
        module.live_children().flat_map(|(_, child)| feeds(child)).filter(|feed| feed.1.is_none());
    written.chain(fed.map(|feed| feed.0)).chain(machines.flat_map(Machine::labels))
}

/// Each input of `child`, with the lowest bit and the width of each lane's part if it is a loop's bus.
fn feeds(child: &Child) -> impl Iterator<Item = (Id, Option<Vec<(usize, usize)>>)> + '_ {
    let ports = child.module.0.ports.iter().zip(child.pins.iter().flatten()).enumerate();
    ports.filter(|(_, (port, _))| port.direction == Direction::In).map(|(number, (port, &pin))| {
        let parts = child.repeat.as_ref().and_then(|repeat| {
            let Feed::Part { low, stride } = repeat.feeds[number] else { return None };
            let lane = |lane: usize| (low.wrapping_add_signed(lane as isize * stride), port.width);
            Some((0..repeat.count).map(lane).collect())
        });
        (pin, parts)
    })
}

/// The words that loops cut into parts.
fn buses(module: &Checked) -> impl Iterator<Item = (Id, Vec<(usize, usize)>)> + '_ {
    module
        .live_children()
        .flat_map(|(_, child)| feeds(child))
        .filter_map(|(id, parts)| Some((id, parts?)))
}

fn uses(module: &Checked) -> Vec<usize> {
    let mut uses = vec![0; module.nodes.len()];
    let args = module.live_nodes().flat_map(|(_, node)| node.args.iter().copied());
    args.chain(sinks(module)).chain(buses(module).map(|bus| bus.0)).for_each(|id| uses[id] += 1);
    uses
}

/// Which nodes get a declaration of their own.
fn own_nets(module: &Checked, uses: &[usize]) -> Vec<bool> {
    let nodes = &module.nodes;
    let mut own: Vec<bool> = nodes.iter().map(|node| node.name.is_some()).collect();
    // A wire that only repeats another net goes by that net's name.
    for (id, node) in module.live_nodes().filter(|(_, node)| node.op == Op::Wire) {
        let driver = &nodes[node.args[0]];
        let declared_first =
            node.args[0] < id || !matches!(driver.op, Op::Reg { .. } | Op::Const(_));
        own[id] = driver.name.is_none() || !declared_first;
    }
    module.ports.iter().for_each(|port| own[port.node] = true);
    // Tools disagree on the width of arithmetic inside brackets and beside `*`.
    let plain = |own: &mut [bool], id: Id| {
        own[id] |= !matches!(nodes[id].op, Op::Slice { .. } | Op::Const(_) | Op::Concat);
    };
    for (id, node) in module.live_nodes() {
        match node.op {
            Op::Mul { .. } | Op::Shr { signed: true } => {
                own[id] = true;
                node.args.iter().for_each(|&arg| plain(&mut own, arg));
            }
            Op::Slice { .. } => own[node.args[0]] = true,
            Op::Pick => {
                own[node.args[0]] = true;
                plain(&mut own, node.args[1]);
            }
            Op::Read { .. } => plain(&mut own, node.args[0]),
            _ => {}
        }
    }
    let writes = module.live_memories().flat_map(|(_, array)| &array.writes);
    writes.for_each(|write| plain(&mut own, write.address));
    buses(module).for_each(|(id, _)| own[id] = true);
    let loops = module.live_children().filter(|(_, child)| child.repeat.is_some());
    loops.flat_map(|(_, child)| child.inputs()).for_each(|id| plain(&mut own, id));

    let mut weights = vec![1; nodes.len()];
    for (id, node) in module.live_nodes() {
        if matches!(node.op, Op::Wire | Op::Reg { .. } | Op::Slice { .. }) {
            continue;
        }
        let weight = |own: &[bool], arg: Id| if own[arg] { 1 } else { weights[arg] };
        let total = |own: &[bool]| 1 + node.args.iter().map(|&arg| weight(own, arg)).sum::<usize>();
        if node.op == Op::Concat {
            node.args.iter().for_each(|&arg| own[arg] |= weights[arg] > HEAVIEST / 2);
        }
        while node.op != Op::Concat && total(&own) > HEAVIEST {
            let heaviest = node.args.iter().max_by_key(|&&arg| weight(&own, arg));
            own[*heaviest.expect("weight comes from arguments")] = true;
        }
        let total = total(&own);
        weights[id] = total;
        let extends = |arg: &Id| nodes[*arg].constant().is_some();
        let brief = match node.op {
            Op::Const(_) => true,
            Op::Not | Op::Repeat => total == 2,
            Op::Concat => total == 3 && node.args.iter().any(extends),
            Op::And | Op::Or | Op::Eq | Op::Lt { .. } => node.width == 1 && total <= 4,
            _ => false,
        };
        own[id] |= uses[id] > 1 && !brief;
    }
    own
}

fn unread(
    module: &Checked,
    names: &[String],
    uses: &[usize],
    is_loop: bool,
) -> Vec<(Id, usize, usize)> {
    let mut whole = vec![false; module.nodes.len()];
    let mut parts: Vec<Option<Bits>> = vec![None; module.nodes.len()];
    let outputs = module.ports.iter().filter(|port| port.direction == Direction::Out);
    sinks(module).chain(outputs.map(|port| port.node)).for_each(|id| whole[id] = true);
    module.ports.iter().filter(|_| is_loop).for_each(|port| whole[port.node] = true);
    let mut read = |word: Id, low: usize, width: usize| {
        let read = parts[word].get_or_insert_with(|| Bits::zero(module.nodes[word].width));
        read.set_slice(low, &Bits::ones(width));
    };
    for (bus, lanes) in buses(module) {
        lanes.into_iter().for_each(|(low, width)| read(bus, low, width));
    }
    for (_, node) in module.live_nodes() {
        if let Op::Slice { low } = node.op {
            read(node.args[0], low, node.width);
        } else {
            node.args.iter().for_each(|&arg| whole[arg] = true);
        }
    }
    let mut runs = Vec::new();
    for (id, node) in module.live_nodes().filter(|(id, _)| !whole[*id] && !names[*id].is_empty()) {
        if uses[id] == 0 && matches!(node.op, Op::Pin { .. }) {
            continue;
        }
        for bit in (0..node.width).filter(|&i| !parts[id].as_ref().is_some_and(|read| read.bit(i)))
        {
            match runs.last_mut() {
                Some((last, low, width)) if *last == id && *low + *width == bit => *width += 1,
                _ => runs.push((id, bit, 1)),
            }
        }
    }
    runs
}
