//! Names for the nets that were given none.
//!
//! A derived name comes from what the net is: the one register or port that it feeds, its own
//! expression, or the one named net that it is a part of. It never comes from one reader of several.

use super::ir::{Checked, Id, Node, Op};

/// The longest name that spells out an expression.
const LONGEST_PHRASE: usize = 36;

/// The one named thing that a node serves.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Node(Id),
    Instance(usize),
    Memory(usize),
}

impl Checked {
    /// For each node, the one thing that all its readers are or serve, if there is one. The three
    /// functions say what a node, an instance and a memory are. An unnamed node that is nothing
    /// serves what its readers do; anything else that is nothing is unlike all others.
    pub fn sole_readers<T: Copy + PartialEq>(
        &self,
        of_node: impl Fn(Id) -> Option<T>,
        of_instance: impl Fn(usize) -> Option<T>,
        of_memory: impl Fn(usize) -> Option<T>,
    ) -> Vec<Option<T>> {
        // `None` until a reader is seen.
        let mut readers: Vec<Option<Option<T>>> = vec![None; self.nodes.len()];
        let read = |readers: &mut [Option<Option<T>>], id: Id, by: Option<T>| {
            readers[id] = Some(by.filter(|_| readers[id].is_none_or(|earlier| earlier == by)));
        };
        for (index, array) in self.live_memories() {
            array.inputs().for_each(|id| read(&mut readers, id, of_memory(index)));
        }
        for (index, child) in self.live_children() {
            child.inputs().for_each(|id| read(&mut readers, id, of_instance(index)));
        }
        // Named nodes go first, because the arguments of wires and registers may come after them.
        let is_named = |(_, node): &(Id, &Node)| node.name.is_some();
        let unnamed = self.live_nodes().rev().filter(|node| !is_named(node));
        for (id, node) in self.live_nodes().filter(is_named).chain(unnamed) {
            let by = of_node(id).or(readers[id].flatten().filter(|_| node.name.is_none()));
            node.args.iter().for_each(|&arg| read(&mut readers, arg, by));
        }
        readers.into_iter().map(Option::flatten).collect()
    }

    /// A name for every live node.
    pub fn role_names(&self) -> Vec<String> {
        let named = |id: Id| self.nodes[id].name.as_ref().map(|_| Owner::Node(id));
        let owners = self.sole_readers(
            named,
            |index| Some(Owner::Instance(index)),
            |index| Some(Owner::Memory(index)),
        );
        let mut phrases = Phrases { module: self, known: vec![None; self.nodes.len()] };
        let mut name = |(id, node): (Id, &Node)| match &node.name {
            _ if !self.live[id] => String::new(),
            Some(name) => name.clone(),
            None => {
                let phrase = phrases.of(id).filter(|_| node.constant().is_none());
                let fed = owners[id].and_then(|owner| self.fed_name(owner, id));
                fed.or(phrase).unwrap_or_else(|| {
                    let stem = owners[id]
                        .map_or_else(|| self.first_named(id), |owner| self.owner_name(owner));
                    let is_unseen = self.is_lane && self.port(stem).is_some();
                    let stem = if is_unseen { "lane" } else { stem };
                    let (stem, noun) = (stem.trim_end_matches("_q"), noun(&node.op));
                    if stem.ends_with(noun) {
                        format!("{stem}_{}bit", node.width)
                    } else {
                        format!("{stem}_{noun}")
                    }
                })
            }
        };
        self.nodes.iter().enumerate().map(&mut name).collect()
    }

    fn owner_name(&self, owner: Owner) -> &str {
        match owner {
            Owner::Node(id) => self.nodes[id].name.as_deref().unwrap_or_default(),
            Owner::Instance(index) => &self.children[index].name,
            Owner::Memory(index) => &self.memories[index].name,
        }
    }

    /// The name of `id`, if it is itself an input of its `owner`.
    fn fed_name(&self, owner: Owner, id: Id) -> Option<String> {
        let role = match owner {
            Owner::Node(register) if matches!(self.nodes[register].op, Op::Reg { .. }) => {
                let args = &self.nodes[register].args;
                ["enable", "d"]
                    [args.iter().position(|&arg| arg == id).filter(|_| args.len() == 2)?]
            }
            Owner::Node(_) => return None,
            Owner::Instance(index) => {
                let child = Some(&self.children[index]).filter(|child| child.repeat.is_none())?;
                &child.module.0.ports[child.pins.iter().position(|&pin| pin == Some(id))?].name
            }
            Owner::Memory(index) => {
                let position = self.memories[index].inputs().position(|input| input == id)?;
                ["write", "write_address", "write_data"][position % 3]
            }
        };
        Some(format!("{}_{role}", self.owner_name(owner).trim_end_matches("_q")))
    }

    /// The name of the first operand that is no constant, or of its own first, and so on.
    fn first_named(&self, mut id: Id) -> &str {
        loop {
            let node = &self.nodes[id];
            // A multiplexer is about its data, not about its condition.
            let operands = &node.args[usize::from(node.op == Op::Mux)..];
            let operand = operands
                .iter()
                .chain(&node.args)
                .find(|&&arg| self.nodes[arg].constant().is_none());
            match (&node.name, &node.op, operand) {
                (Some(name), ..) => return name,
                (_, Op::Read { memory }, _) => return &self.memories[*memory].name,
                (_, _, Some(&operand)) => id = operand,
                (_, _, None) => return "constant",
            }
        }
    }
}

/// Expressions in words, such as `valid_and_ready`.
struct Phrases<'a> {
    module: &'a Checked,
    /// `Some(None)` for an expression that is too long.
    known: Vec<Option<Option<String>>>,
}

impl Phrases<'_> {
    fn of(&mut self, id: Id) -> Option<String> {
        if self.known[id].is_none() {
            let is_short = |phrase: &String| phrase.len() <= LONGEST_PHRASE;
            self.known[id] = Some(self.spell(id).filter(is_short));
        }
        self.known[id].clone().flatten()
    }

    fn spell(&mut self, id: Id) -> Option<String> {
        let node = &self.module.nodes[id];
        if self.module.is_lane && node.op == Op::Input {
            return None;
        } else if let Some(name) = &node.name {
            return Some(name.trim_end_matches("_q").to_lowercase());
        }
        let is_zero = |position: usize| {
            self.module.nodes[node.args[position]].constant().is_some_and(|it| it.is_zero())
        };
        let is_extension = node.op == Op::Concat && node.args.len() == 2 && is_zero(1);
        let mut arg = |position: usize| self.of(node.args[position]);
        let infix = match node.op {
            Op::Const(ref value) => {
                return (value.significant_bits() < 16).then(|| value.to_u64().to_string());
            }
            Op::Concat if is_extension => return arg(0),
            Op::Repeat => return arg(0),
            Op::Read { memory } => {
                return Some(format!("{}_word", self.module.memories[memory].name));
            }
            Op::Slice { low } if node.width == 1 => return Some(format!("{}_bit{low}", arg(0)?)),
            Op::Slice { low } => {
                return Some(format!("{}_{}to{low}", arg(0)?, low + node.width - 1));
            }
            Op::Not | Op::Any | Op::All | Op::Parity => {
                let word = match node.op {
                    Op::Not => "not",
                    Op::Any => "any",
                    Op::All => "all",
                    _ => "parity",
                };
                return Some(format!("{word}_{}", arg(0)?));
            }
            Op::And => "and",
            Op::Or => "or",
            Op::Xor => "xor",
            Op::Add => "plus",
            Op::Sub => "minus",
            Op::Mul { .. } => "times",
            Op::Eq => "is",
            Op::Lt { .. } => "below",
            Op::Pick => "at",
            _ => return None,
        };
        let (first, second) = (arg(0)?, arg(1)?);
        match (first.starts_with(char::is_alphabetic), infix) {
            (true, _) => Some(format!("{first}_{infix}_{second}")),
            (false, "below") => Some(format!("{second}_above_{first}")),
            (false, "minus" | "at") => None,
            (false, _) => Some(format!("{second}_{infix}_{first}")),
        }
    }
}

fn noun(op: &Op) -> &'static str {
    match op {
        Op::Const(_) | Op::Input | Op::Wire | Op::Reg { .. } | Op::Pin { .. } => "value",
        Op::Read { .. } | Op::Concat | Op::Repeat => "word",
        Op::Not => "not",
        Op::And | Op::All => "and",
        Op::Or | Op::Any => "or",
        Op::Xor | Op::Parity => "xor",
        Op::Add => "sum",
        Op::Sub => "diff",
        Op::Mul { .. } => "product",
        Op::Eq => "equal",
        Op::Lt { .. } => "less",
        Op::Shl | Op::Shr { .. } => "shifted",
        Op::Mux => "choice",
        Op::Slice { .. } | Op::Pick => "part",
    }
}
