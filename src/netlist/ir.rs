//! The netlist as data: what the builder makes, and the emitter and interpreter read.

use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Bits;

/// A node's position in [`Definition::nodes`].
pub(crate) type Id = usize;
pub(crate) type Args = SmallVec<[Id; 3]>;

/// Where in the user's source something was described.
pub(crate) type Place = &'static std::panic::Location<'static>;

/// Operands have the width of the result unless stated, so no operation extends anything silently.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Const(Box<Bits>),
    Input,
    /// Declared first and driven later, by its one argument. Output ports are wires.
    Wire,
    /// Arguments are pairs of a condition and a value; the last true one wins.
    Reg {
        reset: Option<Box<Bits>>,
    },
    /// Output `port` of an instance.
    Pin {
        instance: usize,
        port: usize,
    },
    /// The word at the argument's address, without a clock.
    Read {
        memory: usize,
    },
    Not,
    And,
    Or,
    Xor,
    Add,
    Sub,
    /// The full product, as wide as both operands together.
    Mul {
        signed: bool,
    },
    Eq,
    Lt {
        signed: bool,
    },
    /// The amount has any width.
    Shl,
    Shr {
        signed: bool,
    },
    /// Condition, value if true, value if false.
    Mux,
    Slice {
        low: usize,
    },
    /// The first argument is lowest.
    Concat,
    /// One bit, repeated.
    Repeat,
    All,
    Any,
    Parity,
    /// One bit of a word of `2^n` bits, by an index of `n` bits.
    Pick,
}

#[derive(Clone, Debug, Hash)]
pub(crate) struct Node {
    pub op: Op,
    pub args: Args,
    pub width: usize,
    pub name: Option<String>,
    /// Synthesis must keep this net.
    pub kept: bool,
}

impl Node {
    pub fn new(op: Op, args: Args, width: usize) -> Self {
        Self { op, args, width, name: None, kept: false }
    }

    pub fn constant_of(value: Bits) -> Self {
        let width = value.width();
        Self::new(Op::Const(Box::new(value)), Args::new(), width)
    }

    pub fn slice_of(word: Id, low: usize, width: usize) -> Self {
        Self::new(Op::Slice { low }, Args::from_slice(&[word]), width)
    }

    pub fn is_gate(&self) -> bool {
        matches!(self.op, Op::Not | Op::And | Op::Or | Op::Xor)
    }

    /// Whether it only passes on bits of its arguments.
    pub fn is_wiring(&self) -> bool {
        matches!(self.op, Op::Wire | Op::Slice { .. } | Op::Concat | Op::Repeat)
    }

    pub fn constant(&self) -> Option<&Bits> {
        if let Op::Const(value) = &self.op { Some(value) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    In,
    Out,
}

#[derive(Clone, Debug, Hash)]
pub(crate) struct Port {
    pub name: String,
    pub direction: Direction,
    pub width: usize,
    pub node: Id,
    pub note: String,
}

/// The name of an input that resets its module, and all below it, as the reset port does. The
/// Verilog has no such port: the instance ORs its pin into the reset.
pub(crate) const LOCAL_RESET: &str = "local reset";

impl Port {
    pub fn is_local_reset(&self) -> bool {
        self.name == LOCAL_RESET
    }
}

/// Ports that a testbench moves together: a stream, or plain ports without a handshake.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Channel {
    pub name: String,
    pub direction: Direction,
    /// The valid and ready ports.
    pub handshake: Option<(usize, usize)>,
    /// An output that, when high, lets the core withdraw a stalled beat.
    pub cancel: Option<usize>,
    pub fields: Vec<Field>,
    /// Fields that these parameters leave with no bits, and so with no port.
    pub empty_fields: Vec<String>,
    /// It carries byte strings, as `data`, `count` and `last`.
    pub counts_bytes: bool,
    /// It stands for a plain output behind a bus: `ready` asks for a sample, and `valid` brings it.
    pub is_sampled: bool,
}

/// A field of a channel, as a slice of a port.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Field {
    pub name: String,
    pub port: usize,
    pub low: usize,
    pub width: usize,
    /// The port carries a count as that many low ones: AXI's `tkeep`.
    pub unary: bool,
}

#[derive(Clone, Debug, Hash)]
pub(crate) struct Array {
    pub name: String,
    pub width: usize,
    pub depth: usize,
    /// Power-up contents; words beyond these are zero. `None` leaves all of them undefined.
    pub contents: Option<Vec<Bits>>,
    /// Whether a clocked read of bits being written may return anything.
    pub loose: bool,
    pub writes: Vec<Write>,
}

impl Array {
    /// The enable, the address and the data of each write.
    pub fn inputs(&self) -> impl Iterator<Item = Id> + '_ {
        self.writes.iter().flat_map(|write| [write.enable, write.address, write.data])
    }
}

/// Writes `data` to the bits from `low` up. The last write to a bit wins.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Write {
    pub enable: Id,
    pub address: Id,
    pub data: Id,
    pub low: usize,
}

#[derive(Clone, Debug, Hash)]
pub(crate) struct Child {
    pub name: String,
    pub module: Module,
    /// For each port of `module`, its driver or its [`Op::Pin`].
    pub pins: Vec<Option<Id>>,
    /// Makes this a loop, whose body `module` is. Only a reshaped module has any.
    pub repeat: Option<Repeat>,
}

/// The lanes of a loop.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Repeat {
    /// The number of the first.
    pub first: usize,
    pub count: usize,
    /// For each port of the body.
    pub feeds: Vec<Feed>,
}

/// What a lane has of its port's pin. The first lane is at `low`, and each next a `stride` further.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) enum Feed {
    Whole,
    Part {
        low: usize,
        stride: isize,
    },
    /// Nothing: its value is that number.
    Counted {
        low: usize,
        stride: isize,
    },
}

/// A register whose values are named states. Reset enters the first.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Machine {
    pub register: Id,
    pub states: Vec<State>,
    /// Once reshaped: for each of the register's assignments, the state in which alone it applies.
    pub arms: Vec<Option<usize>>,
}

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct State {
    /// The named constant.
    pub code: Id,
    /// 1 while the machine is in it.
    pub active: Id,
}

impl Machine {
    /// What its `case` and its reset read.
    pub fn labels(&self) -> impl Iterator<Item = Id> + '_ {
        let arms = || self.arms.iter().flatten().copied();
        let codes =
            arms().chain((!self.arms.is_empty()).then_some(0)).map(|state| self.states[state].code);
        codes.chain(arms().next().map(|_| self.register))
    }
}

impl Child {
    /// Each output port, with its number.
    pub fn outputs(&self) -> impl Iterator<Item = (usize, &Port)> {
        self.module.0.ports.iter().enumerate().filter(|(_, port)| port.direction == Direction::Out)
    }

    pub fn inputs(&self) -> impl Iterator<Item = Id> + '_ {
        let pins = self.module.0.ports.iter().zip(&self.pins);
        pins.filter(|(port, _)| port.direction == Direction::In).filter_map(|(_, pin)| *pin)
    }
}

/// The order in which a module was described, which its Verilog keeps.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Item {
    Comment(String),
    Node(Id),
    /// A wire got its driver, or a register another value.
    Assign(Id),
    Memory(usize),
    Write(usize),
    Instance(usize),
    /// What lies between this and its `End` is written as a module of its own.
    Begin {
        role: String,
        about: String,
        /// Synthesis maps it by itself.
        apart: bool,
    },
    End,
}

#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Definition {
    pub name: String,
    pub about: String,
    /// Synthesis is not to merge its logic with that around it.
    pub apart: bool,
    pub nodes: Vec<Node>,
    pub ports: Vec<Port>,
    pub channels: Vec<Channel>,
    pub memories: Vec<Array>,
    pub children: Vec<Child>,
    pub machines: Vec<Machine>,
    pub body: Vec<Item>,
    /// The clocks from its first port to its last, if it was cut into a pipeline.
    pub stages: Option<usize>,
    /// It is a loop's body, whose ports have no names that a reader sees.
    pub is_lane: bool,
    /// It is the top of another design, whose Verilog is written apart.
    pub is_external: bool,
}

impl Definition {
    /// Adds a node that has no place in the body.
    pub fn add(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Adds a node at the end of the body.
    pub fn describe(&mut self, node: Node) -> Id {
        self.body.push(Item::Node(self.nodes.len()));
        self.add(node)
    }

    pub fn add_port(&mut self, name: &str, direction: Direction, width: usize) -> Id {
        let op = if direction == Direction::In { Op::Input } else { Op::Wire };
        let node =
            self.describe(Node { name: Some(name.into()), ..Node::new(op, Args::new(), width) });
        self.ports.push(Port { name: name.into(), direction, width, node, note: String::new() });
        node
    }

    pub fn add_output(&mut self, name: &str, value: Id) {
        let port = self.add_port(name, Direction::Out, self.nodes[value].width);
        self.nodes[port].args.push(value);
        self.body.push(Item::Assign(port));
    }
}

/// A definition that passed its checks, with what they found out.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub definition: Definition,
    /// Which nodes can reach an output.
    pub live: Vec<bool>,
    pub live_memories: Vec<bool>,
    pub live_children: Vec<bool>,
    /// For each output port, the input ports that reach it without a clock.
    pub paths: Vec<Vec<usize>>,
    pub clocked: bool,
    pub resets: bool,
    /// Equal for equal definitions.
    pub fingerprint: u64,
}

impl Deref for Checked {
    type Target = Definition;

    fn deref(&self) -> &Definition {
        &self.definition
    }
}

impl Checked {
    pub fn port(&self, name: &str) -> Option<usize> {
        self.ports.iter().position(|port| port.name == name)
    }

    pub fn live_nodes(&self) -> impl DoubleEndedIterator<Item = (Id, &Node)> {
        self.nodes.iter().enumerate().filter(|(id, _)| self.live[*id])
    }

    pub fn live_children(&self) -> impl Iterator<Item = (usize, &Child)> {
        self.children.iter().enumerate().filter(|(i, _)| self.live_children[*i])
    }

    pub fn live_memories(&self) -> impl Iterator<Item = (usize, &Array)> {
        self.memories.iter().enumerate().filter(|(i, _)| self.live_memories[*i])
    }
}

/// A finished, checked module. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Module(pub(crate) Arc<Checked>);

impl std::hash::Hash for Module {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.fingerprint.hash(state);
    }
}

impl Module {
    /// This top module, for a testbench to instantiate under its own name.
    pub(crate) fn external(&self) -> Self {
        let mut module = (*self.0).clone();
        module.definition.is_external = true;
        Self(Arc::new(module))
    }

    /// This module and each distinct one below it, parents first.
    pub(crate) fn hierarchy(&self) -> Vec<&Checked> {
        let mut seen = FxHashSet::default();
        let mut modules = vec![&*self.0];
        let mut next = 0;
        while let Some(&module) = modules.get(next) {
            let children = module.live_children().map(|(_, child)| &*child.module.0);
            modules.extend(children.filter(|child| seen.insert(child.fingerprint)));
            next += 1;
        }
        modules
    }
}

impl std::fmt::Display for Direction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if *self == Self::In { "input" } else { "output" })
    }
}
