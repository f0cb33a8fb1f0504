//! The delay of each operation, for cutting a pipeline and for estimating a clock.

use smallvec::SmallVec;

use crate::netlist::ir::{Id, Node, Op};
use crate::netlist::{Target, clog2};

/// Picoseconds.
pub(super) type Delay = u32;

/// When a word's bits are ready. Those of a sum come one after another, so the next adder can
/// start on the low ones: bit `i` is there by `first` and `i` steps of a carry chain, and by `last`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Arrival {
    pub last: Delay,
    first: Delay,
}

impl Arrival {
    pub fn at(time: Delay) -> Self {
        Self { last: time, first: time }
    }

    pub fn after(self, delay: Delay) -> Self {
        Self { last: self.last + delay, first: self.first + delay }
    }

    pub fn latest(self, other: Self) -> Self {
        Self { last: self.last.max(other.last), first: self.first.max(other.first) }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub delay: Delay,
    /// It is a gate in the LUT of its one reader, which bears the delay.
    pub inside: bool,
}

/// What a family's logic costs, with short routes.
#[derive(Clone, Copy)]
pub(super) struct Delays {
    pub lut: Delay,
    lut_inputs: usize,
    /// One more bit of a carry chain.
    carry: Delay,
    /// An 18 × 18 multiplier, or `None` if products are made of LUTs.
    multiplier: Option<Delay>,
}

impl Delays {
    pub fn of(target: Target) -> Self {
        let (lut, carry, multiplier) = match target {
            Target::Ice40 => (1100, 140, None),
            Target::Generic | Target::Ecp5 => (1000, 36, Some(5000)),
            Target::Xilinx => (700, 29, Some(3800)),
            Target::Gowin => (1400, 57, Some(5500)),
        };
        Self { lut, lut_inputs: target.lut_inputs(), carry, multiplier }
    }

    /// Whether `node` is a hard block that can absorb the registers next to it.
    pub fn is_block(&self, node: &Node) -> bool {
        match node.op {
            Op::Mul { .. } => self.multiplier.is_some() && node.width >= 12,
            Op::Read { .. } => true,
            _ => false,
        }
    }

    /// The cost of each node in `order`, with gates packed into LUTs. `read` lists the nodes that
    /// something other than a node reads.
    pub fn costs(&self, nodes: &[Node], order: &[Id], read: impl Iterator<Item = Id>) -> Vec<Cost> {
        let mut uses = vec![0usize; nodes.len()];
        let args = order.iter().flat_map(|&id| nodes[id].args.iter().copied());
        args.chain(read).for_each(|id| uses[id] += 1);
        let mut costs = vec![Cost::default(); nodes.len()];
        let mut leaves: Vec<SmallVec<[Id; 4]>> = vec![SmallVec::new(); nodes.len()];
        for &id in order {
            let node = &nodes[id];
            if !node.is_gate() {
                costs[id].delay = self.alone(nodes, node);
                continue;
            }
            let moving = node.args.iter().copied().filter(|&arg| nodes[arg].constant().is_none());
            let mut inputs: SmallVec<[Id; 4]> = moving.clone().collect();
            for arg in moving.filter(|&arg| nodes[arg].is_gate() && !nodes[arg].kept) {
                let mut opened = leaves[arg].clone();
                opened.extend(inputs.iter().copied().filter(|&input| input != arg));
                opened.sort_unstable();
                opened.dedup();
                if uses[arg] == 1 && opened.len() <= self.lut_inputs {
                    (inputs, costs[arg]) = (opened, Cost { delay: 0, inside: true });
                }
            }
            let full = node.kept || inputs.len() > 2;
            costs[id].delay = if full { self.lut } else { self.gates(inputs.len()) };
            leaves[id] = inputs;
        }
        costs
    }

    /// When the node `id`, which costs `delay`, is ready if its arguments are at `before`.
    pub fn through(
        &self,
        nodes: &[Node],
        id: Id,
        delay: Delay,
        before: impl Fn(Id) -> Arrival,
    ) -> Arrival {
        let node = &nodes[id];
        let args = || node.args.iter().map(|&arg| before(arg));
        let steps = |bits: usize| self.carry * bits as Delay;
        let last = args().map(|arg| arg.last).max().unwrap_or(0);
        let first = args().map(|arg| arg.first).max().unwrap_or(0);
        let arrival = match node.op {
            Op::Slice { low } => Arrival {
                last: last.min(first + steps(low + node.width)),
                first: first + steps(low),
            },
            Op::Concat => {
                let (mut low, mut first) = (0, 0);
                for &part in &node.args {
                    first = before(part).first.saturating_sub(steps(low)).max(first);
                    low += nodes[part].width;
                }
                Arrival { last, first }
            }
            Op::Add | Op::Sub | Op::Lt { .. } if nodes[node.args[0]].width > 2 => {
                let chain = steps(nodes[node.args[0]].width);
                Arrival { last: last.max(first + chain), first }.after(delay - chain)
            }
            Op::Mux => Arrival { last, first: first.max(before(node.args[0]).last) }.after(delay),
            Op::Wire | Op::Not | Op::And | Op::Or | Op::Xor => Arrival { last, first }.after(delay),
            _ => Arrival::at(last + delay),
        };
        let whole = node.width == 1 || arrival.first > arrival.last;
        if whole { Arrival::at(arrival.last) } else { arrival }
    }

    fn alone(&self, nodes: &[Node], node: &Node) -> Delay {
        let width = |i: usize| nodes[node.args[i]].width;
        let fixed = node.args.iter().any(|&arg| nodes[arg].constant().is_some());
        match node.op {
            // A wide multiplexer's select line has a long way to go.
            Op::Mux => self.gates(3) + self.lut * clog2(node.width) as Delay / 16,
            Op::All | Op::Any | Op::Parity => self.gates(width(0)),
            Op::Eq => self.gates(width(0) * if fixed { 1 } else { 2 }),
            Op::Add | Op::Sub => self.chain(width(0)),
            // The carry out needs a cell to leave the chain, and a LUT after that.
            Op::Lt { .. } if width(0) > 2 => self.chain(width(0)) + self.lut,
            Op::Lt { .. } => self.lut,
            Op::Shl | Op::Shr { .. } => {
                self.gates(3) * width(1).min(clog2(node.width) + 1) as Delay
            }
            Op::Pick => self.gates(3) * width(1) as Delay,
            Op::Read { .. } if width(0) <= self.lut_inputs => self.lut,
            Op::Read { .. } => 3 * self.lut,
            Op::Mul { .. } => {
                let (short, long) = (width(0).min(width(1)), width(0).max(width(1)));
                match self.multiplier.filter(|_| self.is_block(node)) {
                    Some(block) if long <= 18 => block,
                    Some(block) => block + self.gates(long / 9) + self.chain(node.width),
                    None => self.lut * (1 + 3 * clog2(short) as Delay / 2) + self.chain(node.width),
                }
            }
            _ => 0,
        }
    }

    /// A function of `inputs` bits. Small gates share a LUT, so they cost a part of one.
    fn gates(&self, inputs: usize) -> Delay {
        // An integer logarithm in sixteenths, so that every platform cuts at the same places.
        let log =
            |n: usize| (n.min(255) as u128).pow(16).ilog2() + 16 * clog2(n.div_ceil(256)) as u32;
        self.lut * log(inputs.max(1)) / log(self.lut_inputs)
    }

    fn chain(&self, width: usize) -> Delay {
        if width <= 2 { self.lut } else { self.lut * 3 / 2 + self.carry * width as Delay }
    }
}
