//! A loop's body: the one lane that stands for all of a group's.

use rustc_hash::FxHashMap;

use super::families::{Group, WIDEST_BUS};
use crate::netlist::ir::{Args, Checked, Child, Definition, Direction, Feed, Id, Item, Node, Op};

/// A net of a family: the numbers of its group, of the family in that, and of its lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub group: usize,
    pub family: usize,
    pub lane: usize,
}

/// What a slice is cut from, once the groups are loops.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Word {
    Node(Id),
    /// The packed bus of a group's family.
    Bus(usize, usize),
}

/// Where the lanes' values of a body's input come from.
pub(super) enum Origin {
    /// All lanes read this node.
    Shared(Id),
    /// They read evenly spaced parts of a word.
    Parts(Word, Feed),
    /// They read constants that grow evenly.
    Counted(Feed),
    /// They read these nodes, which have to be packed.
    Gathered(Vec<Id>),
}

/// The module, and what is known about the groups in it.
pub(super) struct Setting<'a> {
    pub module: &'a Checked,
    pub members: FxHashMap<Id, Member>,
    /// Whether a node serves one lane alone, or is read only once.
    pub is_private: Vec<bool>,
}

impl Setting<'_> {
    /// The word that holds the node `id`, and its lowest bit there.
    pub fn place(&self, id: Id) -> (Word, usize) {
        let node = &self.module.nodes[id];
        match (self.members.get(&id), &node.op) {
            (Some(member), _) => (Word::Bus(member.group, member.family), member.lane * node.width),
            (None, Op::Slice { low }) if node.name.is_none() => {
                let (word, start) = self.place(node.args[0]);
                (word, start + low)
            }
            (None, Op::Concat) if node.name.is_none() && self.runs(&node.args).count() == 1 => {
                self.place(node.args[0])
            }
            _ => (Word::Node(id), 0),
        }
    }

    /// `parts` in runs that lie side by side in one word.
    pub fn runs<'b>(&self, parts: &'b [Id]) -> impl Iterator<Item = &'b [Id]> {
        parts.chunk_by(|&a, &b| {
            let (word, low) = self.place(a);
            self.place(b) == (word, low + self.module.nodes[a].width)
        })
    }
}

pub(super) struct Body<'a> {
    setting: &'a Setting<'a>,
    group: &'a Group,
    number: usize,
    pub definition: Definition,
    /// For each input port.
    pub origins: Vec<Origin>,
    /// For each family.
    pub locals: Vec<Id>,
    /// The node that stands for each list of lanes' nodes.
    known: FxHashMap<Vec<Id>, Id>,
    /// Wires, registers and instances that exist, and have yet to get their inputs.
    unfed: Vec<Item>,
    lanes_of_wires: FxHashMap<Id, Vec<Id>>,
    /// The lanes differ in a way that no loop can say, or would need too wide a bus.
    pub is_irregular: bool,
}

impl<'a> Body<'a> {
    pub fn new(setting: &'a Setting<'a>, group: &'a Group, number: usize) -> Self {
        let mut body = Self {
            setting,
            group,
            number,
            definition: Definition {
                name: group.stem.clone(),
                is_lane: true,
                ..Definition::default()
            },
            origins: Vec::new(),
            locals: Vec::new(),
            known: FxHashMap::default(),
            unfed: Vec::new(),
            lanes_of_wires: FxHashMap::default(),
            is_irregular: false,
        };
        for (rest, lanes) in &group.instances {
            let child = &setting.module.children[lanes[0]];
            let name = if rest.is_empty() { group.stem.clone() } else { rest.clone() };
            let pins = vec![None; child.pins.len()];
            body.unfed.push(Item::Instance(body.definition.children.len()));
            body.definition.children.push(Child { name, pins, ..child.clone() });
        }
        body.locals = group.nets.iter().map(|(_, lanes)| body.value(lanes.clone())).collect();
        std::mem::take(&mut body.unfed).into_iter().for_each(|item| body.feed(item));
        body
    }

    fn node(&self, id: Id) -> &'a Node {
        &self.setting.module.nodes[id]
    }

    fn value(&mut self, lanes: Vec<Id>) -> Id {
        if let Some(&known) = self.known.get(&lanes) {
            return known;
        }
        let first = self.node(lanes[0]);
        let id = match self.family(&lanes) {
            Some(family) => self.member(family),
            None if lanes.iter().all(|&id| id == lanes[0]) => match (&first.op, &first.name) {
                (Op::Const(_), None) => self.definition.describe(first.clone()),
                _ => self.input(Origin::Shared(lanes[0]), first.width),
            },
            None => self.differing(&lanes),
        };
        self.known.insert(lanes, id);
        id
    }

    /// The family of this group, if `lanes` are one.
    fn family(&self, lanes: &[Id]) -> Option<usize> {
        let member = self.setting.members.get(&lanes[0]).filter(|it| it.group == self.number)?;
        (self.group.nets[member.family].1 == lanes).then_some(member.family)
    }

    fn member(&mut self, family: usize) -> Id {
        let (rest, lanes) = &self.group.nets[family];
        let is_word = rest.starts_with(char::is_alphabetic) && rest != "q" && !is_stage(rest);
        let name = Some(if is_word { rest.clone() } else { self.group.name(rest) });
        let first = Node { name, args: Args::new(), ..self.node(lanes[0]).clone() };
        match first.op {
            Op::Pin { instance, port } => {
                let mut families = self.group.instances.iter();
                let instance =
                    families.position(|(_, own)| own[0] == instance).expect("of this group");
                let id = self.definition.describe(Node { op: Op::Pin { instance, port }, ..first });
                self.definition.children[instance].pins[port] = Some(id);
                id
            }
            Op::Wire | Op::Reg { .. } => {
                let id = self.definition.describe(first);
                self.unfed.push(Item::Assign(id));
                self.lanes_of_wires.insert(id, lanes.clone());
                id
            }
            Op::Slice { .. } => {
                let part = self.slices(lanes);
                let args = Args::from_slice(&[part]);
                self.definition.describe(Node { op: Op::Slice { low: 0 }, args, ..first })
            }
            _ => self.copy(first, lanes),
        }
    }

    fn feed(&mut self, item: Item) {
        match item {
            Item::Assign(id) => {
                let lanes = self.lanes_of_wires[&id].clone();
                self.definition.nodes[id].args = self.arguments(&lanes);
            }
            Item::Instance(index) => {
                let (children, lanes) =
                    (&self.setting.module.children, &self.group.instances[index].1);
                for (port, declared) in children[lanes[0]].module.0.ports.iter().enumerate() {
                    if declared.direction == Direction::In {
                        let drivers = lanes.iter().filter_map(|&lane| children[lane].pins[port]);
                        self.definition.children[index].pins[port] =
                            Some(self.value(drivers.collect()));
                    }
                }
            }
            _ => {}
        }
        self.definition.body.push(item);
    }

    /// Arguments that differ in width between the lanes, as a comparison's may, cannot be packed.
    fn arguments(&mut self, lanes: &[Id]) -> Args {
        let count = self.node(lanes[0]).args.len();
        let argument = |position: usize| {
            let args: Vec<Id> = lanes.iter().map(|&id| self.node(id).args[position]).collect();
            let width = self.node(args[0]).width;
            self.is_irregular |= args.iter().any(|&arg| self.node(arg).width != width);
            self.value(args)
        };
        (0..count).map(argument).collect()
    }

    fn copy(&mut self, node: Node, lanes: &[Id]) -> Id {
        let mut args = self.arguments(lanes);
        // A part of a bus cannot be cut again without a name.
        let is_port = self.definition.nodes[args[0]].op == Op::Input;
        if is_port && matches!(node.op, Op::Slice { .. } | Op::Pick) {
            let (op, width) = (Op::Slice { low: 0 }, self.definition.nodes[args[0]].width);
            args[0] = self.definition.describe(Node::new(op, Args::from_slice(&args[..1]), width));
        }
        self.definition.describe(Node { args, ..node })
    }

    /// The value of nodes that are no family of this group, and not all the same.
    fn differing(&mut self, lanes: &[Id]) -> Id {
        let first = self.node(lanes[0]);
        let is_alike = |id: &Id| {
            let node = self.node(*id);
            let widths = |node: &'a Node| node.args.iter().map(|&arg| self.node(arg).width);
            let is_free = self.setting.is_private[*id] || node.is_wiring() || node.op == Op::Not;
            is_free && node.name.is_none() && node.op == first.op && widths(node).eq(widths(first))
        };
        let is_logic = !matches!(first.op, Op::Const(_) | Op::Read { .. });
        let is_local_part = matches!(first.op, Op::Slice { .. })
            && self
                .setting
                .members
                .get(&first.args[0])
                .is_some_and(|it| it.group == self.number && it.lane == 0);
        let places: Vec<_> = lanes.iter().map(|&id| self.setting.place(id)).collect();
        let numbers =
            lanes.iter().map(|&id| self.node(id).constant().filter(|it| it.width() <= 32));
        let numbers: Option<Vec<usize>> =
            numbers.map(|value| Some(value?.to_u64() as usize)).collect();
        let can_copy = is_logic && lanes.iter().all(is_alike);
        let origin = match (parts(&places), numbers.and_then(|numbers| even_steps(&numbers))) {
            (Some(parts), _) if !(can_copy && is_local_part) => parts,
            (_, Some((low, stride @ 1..))) => Origin::Counted(Feed::Counted { low, stride }),
            _ if can_copy => return self.copy(first.clone(), lanes),
            _ => Origin::Gathered(lanes.to_vec()),
        };
        self.input(origin, first.width)
    }

    /// The value of a family of named slices.
    fn slices(&mut self, lanes: &[Id]) -> Id {
        let first = self.node(lanes[0]);
        let place = |&id: &Id| {
            let (word, start) = self.setting.place(self.node(id).args[0]);
            (word, start + if let Op::Slice { low } = self.node(id).op { low } else { 0 })
        };
        let words: Vec<Id> = lanes.iter().map(|&id| self.node(id).args[0]).collect();
        let is_uniform = lanes.iter().all(|&id| self.node(id).op == first.op);
        match parts(&lanes.iter().map(place).collect::<Vec<_>>()) {
            Some(parts) if !(is_uniform && self.family(&words).is_some()) => {
                self.input(parts, first.width)
            }
            _ => {
                self.is_irregular |= !is_uniform;
                self.copy(Node { name: None, ..first.clone() }, lanes)
            }
        }
    }

    fn input(&mut self, origin: Origin, width: usize) -> Id {
        self.is_irregular |=
            matches!(origin, Origin::Gathered(_)) && width * self.group.count > WIDEST_BUS;
        self.origins.push(origin);
        self.definition.add_port(&format!("in{}", self.origins.len()), Direction::In, width)
    }
}

/// Whether `words` start like `s2_q`.
fn is_stage(words: &str) -> bool {
    words.strip_prefix('s').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

/// The origin of lanes that lie at these `places`, if those are evenly spaced in one word.
fn parts(places: &[(Word, usize)]) -> Option<Origin> {
    let lows: Vec<usize> = places.iter().map(|place| place.1).collect();
    let (low, stride) =
        even_steps(&lows).filter(|_| places.iter().all(|it| it.0 == places[0].0))?;
    Some(Origin::Parts(places[0].0, Feed::Part { low, stride }))
}

/// The first number, and the step between each two, if that is always the same.
fn even_steps(numbers: &[usize]) -> Option<(usize, isize)> {
    let step = |pair: &[usize]| pair[1] as isize - pair[0] as isize;
    numbers.windows(2).all(|pair| step(pair) == step(numbers)).then(|| (numbers[0], step(numbers)))
}
