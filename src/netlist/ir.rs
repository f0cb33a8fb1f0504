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

impl Op {
    fn noun(&self) -> &'static str {
        match self {
            Self::Const(_) | Self::Input | Self::Wire | Self::Reg { .. } | Self::Pin { .. } => {
                "value"
            }
            Self::Read { .. } | Self::Concat | Self::Repeat => "word",
            Self::Not => "not",
            Self::And | Self::All => "and",
            Self::Or | Self::Any => "or",
            Self::Xor | Self::Parity => "xor",
            Self::Add => "sum",
            Self::Sub => "diff",
            Self::Mul { .. } => "product",
            Self::Eq => "equal",
            Self::Lt { .. } => "less",
            Self::Shl | Self::Shr { .. } => "shifted",
            Self::Mux => "choice",
            Self::Slice { .. } | Self::Pick => "part",
        }
    }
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
}

impl Child {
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
    pub body: Vec<Item>,
}

/// A definition that passed its checks, with what they found out.
#[derive(Debug)]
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

    /// A name for every live node: its own, or that of the first named thing it feeds with a word
    /// for its operation. Such a name changes only when that thing does.
    pub fn role_names(&self) -> Vec<String> {
        let mut owners: Vec<&str> = vec![""; self.nodes.len()];
        for (_, array) in self.live_memories() {
            let writes = array.writes.iter().flat_map(|w| [w.enable, w.address, w.data]);
            writes.for_each(|id| owners[id] = &array.name);
        }
        for (_, child) in self.live_children() {
            child.inputs().for_each(|id| owners[id] = &child.name);
        }
        // Wires and registers go first, because their arguments may come after them.
        let late = |(_, node): &(Id, &Node)| matches!(node.op, Op::Wire | Op::Reg { .. });
        let others = self.live_nodes().rev().filter(|node| !late(node));
        for (id, node) in self.live_nodes().rev().filter(late).chain(others) {
            let owner = node.name.as_deref().unwrap_or(owners[id]);
            node.args.iter().for_each(|&arg| owners[arg] = owner);
        }
        let name = |(id, node): (Id, &Node)| match &node.name {
            _ if !self.live[id] => String::new(),
            Some(name) => name.clone(),
            None => format!("{}_{}", owners[id].trim_end_matches("_q"), node.op.noun()),
        };
        self.nodes.iter().enumerate().map(name).collect()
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
