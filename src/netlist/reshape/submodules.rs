//! Moving each part that [`Builder::submodule`](crate::netlist::Builder::submodule) marks into a
//! module of its own. The signals that cross its edge become its ports.

use rustc_hash::{FxHashMap, FxHashSet};

use super::checked;
use crate::netlist::ir::{Args, Checked, Child, Definition, Direction, Id, Item, Module, Node, Op};

pub(super) fn outline(mut module: Module) -> Module {
    while let Some(start) = module.0.body.iter().position(|item| matches!(item, Item::Begin { .. }))
    {
        module = Outliner::new(&module.0, start).finish();
    }
    module
}

struct Outliner<'a> {
    source: &'a Checked,
    /// The positions of the part's [`Item::Begin`] and [`Item::End`].
    start: usize,
    end: usize,
    is_inside: Vec<bool>,
    memories: Vec<usize>,
    children: Vec<usize>,
    names: Vec<String>,
    inner: Definition,
    /// The node of `inner` for each of `source`.
    copies: FxHashMap<Id, Id>,
    /// For each port of `inner`.
    pins: Vec<Id>,
    port_names: FxHashSet<String>,
}

impl<'a> Outliner<'a> {
    fn new(source: &'a Checked, start: usize) -> Self {
        let mut depth = 0;
        let length = source.body[start..].iter().position(|item| {
            depth += i32::from(matches!(item, Item::Begin { .. })) - i32::from(*item == Item::End);
            depth == 0
        });
        let end = start + length.expect("a part ends");
        let last: FxHashMap<&Item, usize> = source.body.iter().zip(0..).collect();
        let holds =
            |item: Item| last.get(&item).is_some_and(|position| (start..end).contains(position));
        let home = |id: Id| match source.nodes[id].op {
            Op::Read { memory } => holds(Item::Memory(memory)),
            Op::Pin { instance, .. } => holds(Item::Instance(instance)),
            Op::Wire | Op::Reg { .. } => holds(Item::Assign(id)),
            _ => holds(Item::Node(id)),
        };
        // A register belongs where it is last set, but a RAM's stays with the RAM.
        let mut is_inside: Vec<bool> = (source.nodes.iter().enumerate())
            .map(|(id, node)| {
                let is_read = |arg: &&Id| matches!(source.nodes[**arg].op, Op::Read { .. });
                let read =
                    node.args.iter().find(is_read).filter(|_| matches!(node.op, Op::Reg { .. }));
                source.live[id] && home(read.copied().unwrap_or(id))
            })
            .collect();
        source.ports.iter().for_each(|port| is_inside[port.node] = false);
        // Logic without a name goes with its readers, and a slice with its word.
        let is_fixed = |node: &Node| node.name.is_some() || matches!(node.op, Op::Read { .. });
        let readers = source.sole_readers(
            |id| is_fixed(&source.nodes[id]).then_some(is_inside[id]),
            |index| Some(holds(Item::Instance(index))),
            |index| Some(holds(Item::Memory(index))),
        );
        for (id, node) in source.live_nodes().filter(|(_, node)| !is_fixed(node)) {
            is_inside[id] = readers[id].unwrap_or(is_inside[id]);
            if matches!(node.op, Op::Slice { .. } | Op::Not) && readers[id].is_none() {
                is_inside[id] = is_inside[node.args[0]];
            }
        }
        let Item::Begin { role, about, apart } = source.body[start].clone() else {
            unreachable!("it starts a part")
        };
        Self {
            source,
            start,
            end,
            is_inside,
            memories: source
                .live_memories()
                .map(|it| it.0)
                .filter(|&it| holds(Item::Memory(it)))
                .collect(),
            children: source
                .live_children()
                .map(|it| it.0)
                .filter(|&it| holds(Item::Instance(it)))
                .collect(),
            names: source.role_names(),
            inner: Definition { name: role, about, apart, ..Definition::default() },
            copies: FxHashMap::default(),
            pins: Vec::new(),
            port_names: FxHashSet::default(),
        }
    }

    /// Constants are not passed through ports: each side has its own.
    fn moves(&self, id: Id) -> bool {
        self.is_inside[id] && self.source.nodes[id].constant().is_none()
    }

    fn port_name(&mut self, wish: &str) -> String {
        let numbered = (2..).map(|number| format!("{wish}_{number}"));
        let mut names = [wish.to_owned()].into_iter().chain(numbered);
        names.find(|name| self.port_names.insert(name.clone())).unwrap_or_default()
    }

    /// What stands for `id` in the part.
    fn inside(&mut self, id: Id) -> Id {
        if let Some(&copy) = self.copies.get(&id) {
            return copy;
        }
        let node = &self.source.nodes[id];
        let copy = match node.op {
            Op::Const(_) => self.inner.describe(node.clone()),
            // A wire that only repeats a net needs no port of its own.
            Op::Wire if self.source.nodes[node.args[0]].name.is_some() => self.inside(node.args[0]),
            _ => {
                self.pins.push(id);
                let name = self.port_name(&self.names[id].clone());
                self.inner.add_port(&name, Direction::In, node.width)
            }
        };
        self.copies.insert(id, copy);
        copy
    }

    fn copy_part(&mut self) {
        let source = self.source;
        let moved: Vec<Id> = (0..source.nodes.len()).filter(|&id| self.moves(id)).collect();
        for &id in &moved {
            self.copies.insert(id, self.inner.add(source.nodes[id].clone()));
        }
        let position = |list: &[usize], index: usize| list.iter().position(|&own| own == index);
        for id in moved {
            let args: Args = source.nodes[id].args.iter().map(|&arg| self.inside(arg)).collect();
            let copy = &mut self.inner.nodes[self.copies[&id]];
            match &mut copy.op {
                Op::Read { memory } => {
                    *memory = position(&self.memories, *memory).unwrap_or_default()
                }
                Op::Pin { instance, .. } => {
                    *instance = position(&self.children, *instance).unwrap_or_default()
                }
                _ => {}
            }
            copy.args = args;
        }
        for index in self.memories.clone() {
            let mut array = source.memories[index].clone();
            let ids = array
                .writes
                .iter_mut()
                .flat_map(|it| [&mut it.enable, &mut it.address, &mut it.data]);
            ids.for_each(|id| *id = self.inside(*id));
            self.inner.memories.push(array);
        }
        for index in self.children.clone() {
            let mut child = source.children[index].clone();
            child.pins.iter_mut().flatten().for_each(|id| *id = self.inside(*id));
            self.inner.children.push(child);
        }
        for machine in source
            .machines
            .iter()
            .filter(|machine| self.moves(machine.register))
            .collect::<Vec<_>>()
        {
            let mut machine = machine.clone();
            machine.register = self.inside(machine.register);
            machine.states.iter_mut().for_each(|state| state.code = self.inside(state.code));
            self.inner.machines.push(machine);
        }
        for (place, item) in source.body.iter().enumerate() {
            let own = match *item {
                Item::Node(id) => self.moves(id).then(|| Item::Node(self.copies[&id])),
                Item::Assign(id) => self.moves(id).then(|| Item::Assign(self.copies[&id])),
                Item::Memory(index) => position(&self.memories, index).map(Item::Memory),
                Item::Write(index) => position(&self.memories, index).map(Item::Write),
                Item::Instance(index) => position(&self.children, index).map(Item::Instance),
                _ => (self.start < place && place < self.end).then(|| item.clone()),
            };
            self.inner.body.extend(own);
        }
    }

    /// The nodes of the part that something outside reads.
    fn outputs(&self) -> Vec<Id> {
        let source = self.source;
        let nodes = source.live_nodes().filter(|(id, _)| !self.moves(*id));
        let memories = source.live_memories().filter(|(index, _)| !self.memories.contains(index));
        let children = source.live_children().filter(|(index, _)| !self.children.contains(index));
        let mut read: Vec<Id> = (nodes.flat_map(|(_, node)| node.args.iter().copied()))
            .chain(memories.flat_map(|(_, array)| array.inputs()))
            .chain(children.flat_map(|(_, child)| child.inputs()))
            .filter(|&id| self.moves(id))
            .collect();
        read.sort_unstable();
        read.dedup();
        read
    }

    fn finish(mut self) -> Module {
        self.copy_part();
        let (mut outer, instance) = (self.source.definition.clone(), self.source.children.len());
        for id in self.outputs() {
            let (node, name) = (&self.source.nodes[id], self.names[id].clone());
            let port = self.port_name(name.strip_suffix("_q").unwrap_or(&name));
            self.inner.add_output(&port, self.copies[&id]);
            let op = Op::Pin { instance, port: self.pins.len() };
            outer.nodes[id] = Node { name: Some(name), ..Node::new(op, Args::new(), node.width) };
            self.pins.push(id);
        }
        outer.machines.retain(|machine| !self.moves(machine.register));
        let items = std::mem::take(&mut outer.body).into_iter().enumerate();
        let stays = |(place, item): (usize, Item)| match item {
            _ if place == self.end => Some(Item::Instance(instance)),
            _ if place == self.start => Some(Item::Comment(capitalised(&self.inner.about))),
            Item::Assign(id) if self.moves(id) => None,
            Item::Comment(_) | Item::Begin { .. } | Item::End
                if (self.start..self.end).contains(&place) =>
            {
                None
            }
            item => Some(item),
        };
        outer.body = items.filter_map(stays).collect();
        let (name, pins) = (self.inner.name.clone(), self.pins.into_iter().map(Some).collect());
        let module = checked(self.inner).expect("a part has no loop");
        outer.children.push(Child { name, module, pins, repeat: None });
        checked(outer).expect("ports close no loop")
    }
}

fn capitalised(sentence: &str) -> String {
    let mut letters = sentence.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
