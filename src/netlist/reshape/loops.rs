//! Rolling groups of like nets and instances into loops over packed buses.

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, Member, Origin, Setting, Word};
use super::checked;
use super::families::Group;
use crate::netlist::Bits;
use crate::netlist::check::combinational_loop;
use crate::netlist::ir::{
    Args, Checked, Child, Definition, Direction, Feed, Id, Item, Module, Node, Op, Repeat,
};

/// The lines that a loop itself takes, and those that it must save.
const LOOP_LINES: usize = 5;
const LEAST_SAVING: usize = 4;
const PARTS_A_LINE: usize = 3;
const OPERATORS_A_LINE: usize = 4;

/// `module` with a loop for each group that `find` gives and that one makes shorter.
pub(super) fn roll(module: Module, find: fn(&Checked) -> Vec<Group>) -> Module {
    let mut groups = find(&module.0);
    // Each group that is left out changes what the others read.
    while !groups.is_empty() {
        let setting = setting(&module.0, &groups);
        let bodies =
            groups.iter().enumerate().map(|(number, group)| Body::new(&setting, group, number));
        let bodies: Vec<Body> = bodies.collect();
        let mut unfit: FxHashSet<usize> = (0..groups.len())
            .filter(|&number| !pays(&setting, &groups[number], &bodies[number]))
            .collect();
        if unfit.is_empty() {
            let rolled = Roller::new(&module.0, &groups).finish(bodies);
            // Linters take a bus that feeds itself for a loop, even if no bit does.
            let Some(cycle) = combinational_loop(&rolled) else {
                return checked(rolled).expect("it has no loop");
            };
            unfit.extend(cycle.iter().filter_map(|&id| match rolled.nodes[id].op {
                Op::Pin { instance, .. } => instance.checked_sub(module.0.children.len()),
                _ => None,
            }));
        }
        let mut numbers = 0..;
        groups
            .retain(|_| !unfit.is_empty() && !unfit.contains(&numbers.next().unwrap_or_default()));
    }
    module
}

fn setting<'a>(module: &'a Checked, groups: &[Group]) -> Setting<'a> {
    let (mut members, mut lanes_of_children) = (FxHashMap::default(), FxHashMap::default());
    for (group, Group { nets, instances, .. }) in groups.iter().enumerate() {
        for (family, (_, lanes)) in nets.iter().enumerate() {
            members.extend(
                lanes.iter().enumerate().map(|(lane, &id)| (id, Member { group, family, lane })),
            );
        }
        let children = instances.iter().flat_map(|(_, lanes)| lanes.iter().enumerate());
        lanes_of_children.extend(children.map(|(lane, &index)| (index, (group, lane))));
    }
    let lane_of = |id: Id| members.get(&id).map(|member: &Member| (member.group, member.lane));
    let readers =
        module.sole_readers(lane_of, |index| lanes_of_children.get(&index).copied(), |_| None);
    Setting { module, is_private: readers.iter().map(Option::is_some).collect(), members }
}

/// Whether the loop is shorter than its lanes written out.
fn pays(setting: &Setting, group: &Group, body: &Body) -> bool {
    let Definition { nodes, children, .. } = &body.definition;
    let lines_of = |node: &Node| match node.op {
        Op::Reg { .. } => 1 + node.args.len() / 2,
        Op::Input => 0,
        _ => usize::from(node.name.is_some()),
    };
    let instance_lines =
        children.iter().map(|child| if child.pins.len() > 2 { child.pins.len() + 2 } else { 1 });
    let operators = nodes.iter().filter(|node| node.name.is_none() && !node.args.is_empty());
    let lane = nodes.iter().map(lines_of).chain(instance_lines).sum::<usize>()
        + operators.count() / OPERATORS_A_LINE;
    let packing = body.origins.iter().map(|origin| match origin {
        // Packing hides which lane reads what, so it weighs double.
        Origin::Gathered(lanes) => 2 * setting.runs(lanes).count().div_ceil(PARTS_A_LINE),
        _ => 0,
    });
    let rolled = lane + LOOP_LINES + group.nets.len() + packing.sum::<usize>();
    !body.is_irregular && rolled + LEAST_SAVING <= lane * group.count
}

/// Rewrites a module: each member becomes a slice of its family's bus.
struct Roller<'a> {
    source: &'a Checked,
    groups: &'a [Group],
    module: Definition,
    /// By group and family.
    buses: Vec<Vec<Id>>,
}

impl<'a> Roller<'a> {
    fn new(source: &'a Checked, groups: &'a [Group]) -> Self {
        let mut module = source.definition.clone();
        let names: FxHashSet<&str> =
            source.live_nodes().filter_map(|(_, node)| node.name.as_deref()).collect();
        let mut buses_of = |group: &Group| -> Vec<Id> {
            let bus = |(rest, lanes): &(String, Vec<Id>)| {
                let (mut name, width) = (group.name(rest), source.nodes[lanes[0]].width);
                if group.word.is_none() && names.contains(&*name) {
                    name += "_lanes";
                }
                let blank = Node::new(Op::Input, Args::new(), width * group.count);
                let bus = group.word.unwrap_or_else(|| module.add(blank.clone()));
                module.nodes[bus] = Node { name: Some(name), ..blank };
                for (lane, &id) in lanes.iter().enumerate() {
                    module.nodes[id] = Node::slice_of(bus, lane * width, width);
                }
                bus
            };
            group.nets.iter().map(bus).collect()
        };
        let buses = groups.iter().map(&mut buses_of).collect();
        Self { source, groups, module, buses }
    }

    fn finish(mut self, bodies: Vec<Body>) -> Definition {
        // Where each loop goes, and what it brings.
        let last: FxHashMap<&Item, usize> = self.source.body.iter().zip(0..).collect();
        let mut additions: FxHashMap<usize, Vec<Item>> = FxHashMap::default();
        let mut inputs = Vec::new();
        for (number, (group, body)) in self.groups.iter().zip(&bodies).enumerate() {
            let first_new = self.module.nodes.len();
            inputs.push(
                body.origins
                    .iter()
                    .map(|origin| self.input(group, body, origin))
                    .collect::<Vec<_>>(),
            );
            let nets = group
                .nets
                .iter()
                .flat_map(|(_, lanes)| lanes)
                .flat_map(|&id| [Item::Node(id), Item::Assign(id)]);
            let instances = group
                .instances
                .iter()
                .flat_map(|(_, lanes)| lanes)
                .map(|&index| Item::Instance(index));
            let end = nets.chain(instances).filter_map(|item| last.get(&item).copied()).max();
            let added = additions.entry(end.unwrap_or_default()).or_default();
            added.extend((first_new..self.module.nodes.len()).map(Item::Node));
            added.push(Item::Instance(self.source.children.len() + number));
        }
        let items = std::mem::take(&mut self.module.body).into_iter().enumerate();
        for (position, item) in items {
            let is_gone = matches!(item, Item::Assign(id) if matches!(self.module.nodes[id].op, Op::Slice { .. }));
            self.module.body.extend(
                (!is_gone)
                    .then_some(item)
                    .into_iter()
                    .chain(additions.remove(&position).into_iter().flatten()),
            );
        }
        (0..self.module.nodes.len()).for_each(|id| self.simplify(id));
        let is_read = self.reached(inputs.iter().flatten().map(|input| input.0));
        for (number, (body, inputs)) in bodies.into_iter().zip(inputs).enumerate() {
            self.add_loop(number, body, inputs, &is_read);
        }
        self.module
    }

    /// The node that feeds one of a body's inputs, and how.
    fn input(&mut self, group: &Group, body: &Body, origin: &Origin) -> (Id, Feed) {
        match origin {
            Origin::Shared(id) => (*id, Feed::Whole),
            Origin::Parts(Word::Node(id), feed) => (*id, *feed),
            Origin::Parts(Word::Bus(group, family), feed) => (self.buses[*group][*family], *feed),
            Origin::Counted(feed) => (self.module.add(Node::constant_of(Bits::zero(1))), *feed),
            Origin::Gathered(lanes) => {
                let width = self.source.nodes[lanes[0]].width;
                let port = body.origins.iter().position(|other| std::ptr::eq(other, origin));
                let name = Some(group.name(&purpose(&body.definition, port.unwrap_or_default())));
                let packed =
                    Node { name, ..Node::new(Op::Concat, lanes[..].into(), width * lanes.len()) };
                (self.module.add(packed), Feed::Part { low: 0, stride: width as isize })
            }
        }
    }

    /// The word that `id` is an unnamed slice of, and its lowest bit there.
    fn cut_from(&self, id: Id) -> Option<(Id, usize)> {
        let node = &self.module.nodes[id];
        let Op::Slice { low } = node.op else { return None };
        let (word, start) = self.cut_from(node.args[0]).unwrap_or((node.args[0], 0));
        node.name.is_none().then_some((word, start + low))
    }

    /// Cuts slices straight from their buses, and joins neighbouring ones.
    fn simplify(&mut self, id: Id) {
        let node = &self.module.nodes[id];
        let (op, args) = match node.op {
            Op::Slice { low } => match self.cut_from(node.args[0]) {
                Some((word, start)) => (Op::Slice { low: start + low }, Args::from_slice(&[word])),
                None => return,
            },
            Op::Concat => {
                let is_next = |&a: &Id, &b: &Id| {
                    let after = self
                        .cut_from(a)
                        .map(|(word, low)| (word, low + self.module.nodes[a].width));
                    after.is_some() && after == self.cut_from(b)
                };
                let width_of =
                    |run: &[Id]| run.iter().map(|&part| self.module.nodes[part].width).sum();
                let joined = |run: &[Id]| {
                    let slice = self.cut_from(run[0]).filter(|_| run.len() > 1);
                    (run[0], slice.map(|(word, low)| Node::slice_of(word, low, width_of(run))))
                };
                let mut runs: Vec<_> = node.args.chunk_by(is_next).map(joined).collect();
                match &mut runs[..] {
                    [(_, Some(only))] => (only.op.clone(), only.args.clone()),
                    _ => {
                        let part = |(first, slice): (Id, Option<Node>)| {
                            slice.map_or(first, |it| self.module.add(it))
                        };
                        (Op::Concat, runs.into_iter().map(part).collect())
                    }
                }
            }
            _ => return,
        };
        (self.module.nodes[id].op, self.module.nodes[id].args) = (op, args);
    }

    /// Which nodes the module's outputs and the loops' `inputs` depend on.
    fn reached(&self, inputs: impl Iterator<Item = Id>) -> Vec<bool> {
        let is_rolled = |child: &Child| {
            child.outputs().any(|(port, _)| {
                child.pins[port]
                    .is_some_and(|pin| matches!(self.module.nodes[pin].op, Op::Slice { .. }))
            })
        };
        let children = self.source.live_children().filter(|(_, child)| !is_rolled(child));
        let mut pending: Vec<Id> = (self.module.ports.iter().map(|port| port.node))
            .chain(self.source.live_memories().flat_map(|(_, array)| array.inputs()))
            .chain(children.flat_map(|(_, child)| child.inputs()))
            .chain(inputs)
            .collect();
        let mut is_reached = vec![false; self.module.nodes.len()];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_reached[id], true) {
                pending.extend(&self.module.nodes[id].args);
            }
        }
        is_reached
    }

    fn add_loop(&mut self, number: usize, body: Body, inputs: Vec<(Id, Feed)>, is_read: &[bool]) {
        let (group, mut lane) = (&self.groups[number], body.definition);
        let (mut pins, mut feeds): (Vec<_>, Vec<_>) =
            inputs.into_iter().map(|(id, feed)| (Some(id), feed)).unzip();
        let own_inputs = lane.nodes.iter().flat_map(|node| node.args.iter().copied());
        let read_here: FxHashSet<Id> =
            own_inputs.chain(lane.children.iter().flat_map(Child::inputs)).collect();
        for (&bus, &local) in
            self.buses[number].iter().zip(&body.locals).filter(|(bus, _)| is_read[**bus])
        {
            let node = &mut lane.nodes[local];
            // What only goes out needs no name but the bus's.
            if !read_here.contains(&local)
                && !node.kept
                && !matches!(node.op, Op::Wire | Op::Reg { .. } | Op::Pin { .. })
            {
                node.name = None;
            }
            let width = node.width;
            self.module.nodes[bus].op =
                Op::Pin { instance: self.module.children.len(), port: pins.len() };
            lane.add_output(&format!("out{}", pins.len()), local);
            pins.push(Some(bus));
            feeds.push(Feed::Part { low: 0, stride: width as isize });
        }
        let repeat = Some(Repeat { first: group.first, count: group.count, feeds });
        let module = checked(lane).expect("a lane has no loop");
        self.module.children.push(Child { name: group.stem.clone(), module, pins, repeat });
    }
}

/// A word for what the body's input `port` is for: the instance's port or the net that it feeds.
fn purpose(body: &Definition, port: usize) -> String {
    let mut id = body
        .ports
        .iter()
        .filter(|it| it.direction == Direction::In)
        .nth(port)
        .map_or(0, |it| it.node);
    loop {
        let pins =
            body.children.iter().flat_map(|child| child.pins.iter().zip(&child.module.0.ports));
        if let Some((_, port)) = pins.into_iter().find(|(pin, _)| **pin == Some(id)) {
            return port.name.clone();
        }
        match body.nodes.iter().position(|node| node.args.contains(&id)) {
            Some(reader) if body.nodes[reader].name.is_none() => id = reader,
            reader => {
                let name = reader
                    .and_then(|reader| body.nodes[reader].name.as_deref())
                    .unwrap_or_default();
                let name = name.strip_prefix(&body.name).unwrap_or(name).trim_end_matches("_q");
                return format!("{}_in", name.trim_start_matches('_'));
            }
        }
    }
}
