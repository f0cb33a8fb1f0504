//! Single faults, planted in a netlist to see whether a testbench notices.

mod aiger;
mod miter;

use crate::netlist::flatten::Flat;
use crate::netlist::ir::{Args, Id, Node, Op};
use crate::netlist::{Bits, Interpreter, Module};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Effect {
    Zero,
    One,
    Inverted,
}

const EFFECTS: [Effect; 3] = [Effect::Zero, Effect::One, Effect::Inverted];

/// One bit of one operation or register, in one instance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fault {
    node: Id,
    bit: usize,
    effect: Effect,
}

/// Where a module can have faults.
pub(crate) struct Faults {
    module: Module,
    flat: Flat,
    sites: Vec<Id>,
    /// The testbench's module that holds this one, if there is one, and its flat form.
    bench: Option<(Module, Flat)>,
}

impl Faults {
    pub fn of(module: &Module) -> Self {
        let flat = Flat::new(module);
        let computes =
            |node: &Node| !node.is_wiring() && !matches!(node.op, Op::Const(_) | Op::Input);
        let sites = (0..flat.nodes.len()).filter(|&id| computes(&flat.nodes[id])).collect();
        Self { module: module.clone(), flat, sites, bench: None }
    }

    /// Makes the interpreters run `bench`, whose only instance is the module.
    pub fn within(self, bench: Option<&Module>) -> Self {
        Self { bench: bench.map(|bench| (bench.clone(), Flat::new(bench))), ..self }
    }

    /// `count` different faults, or all if there are fewer. `below(n)` draws from `0..n`. Every
    /// operation and register is as likely as any other, whatever its width.
    pub fn draw(&self, count: usize, mut below: impl FnMut(usize) -> usize) -> Vec<Fault> {
        let mut open: Vec<(Id, Option<Vec<usize>>)> =
            self.sites.iter().map(|&node| (node, None)).collect();
        let next = || {
            let site = (!open.is_empty()).then(|| below(open.len()))?;
            let (node, left) = &mut open[site];
            let all = || (0..EFFECTS.len() * self.flat.nodes[*node].width).collect();
            let left = left.get_or_insert_with(all);
            let number = left.swap_remove(below(left.len()));
            let (bit, effect) = (number / EFFECTS.len(), EFFECTS[number % EFFECTS.len()]);
            let fault = Fault { node: *node, bit, effect };
            if left.is_empty() {
                open.swap_remove(site);
            }
            Some(fault)
        };
        std::iter::from_fn(next).take(count).collect()
    }

    /// The net and what is wrong with it. A value that the Verilog writes inline is named after the
    /// net that it feeds.
    pub fn describe(&self, fault: Fault) -> String {
        let single = self.flat.nodes[fault.node].width == 1;
        let bit = if single { String::new() } else { format!("[{}]", fault.bit) };
        let effect = match fault.effect {
            Effect::Zero => "stuck at 0",
            Effect::One => "stuck at 1",
            Effect::Inverted => "inverted",
        };
        format!("{}{bit} {effect}", Flat::name(&self.module, fault.node))
    }

    pub fn interpreter(&self, fault: Fault, seed: u64) -> Interpreter {
        let Some((bench, flat)) = &self.bench else {
            return Interpreter::of(&self.module, Self::planted(&self.flat, fault), seed);
        };
        // An instance's nodes follow those of the module around it.
        let node = fault.node + bench.0.live_nodes().count();
        Interpreter::of(bench, Self::planted(flat, Fault { node, ..fault }), seed)
    }

    /// An AIGER circuit whose output can rise if the fault can change an output of the module;
    /// `None` if the fault plainly cannot.
    pub fn miter(&self, fault: Fault) -> Option<Vec<u8>> {
        miter::between(&self.module, &self.flat, &Self::planted(&self.flat, fault), fault.node)
    }

    /// The node moves to the end, and a gate takes its place.
    fn planted(sound: &Flat, Fault { node, bit, effect }: Fault) -> Flat {
        let mut flat = sound.clone();
        let (width, moved) = (flat.nodes[node].width, flat.nodes.len());
        let op = match effect {
            Effect::Zero => Op::And,
            Effect::One => Op::Or,
            Effect::Inverted => Op::Xor,
        };
        let mask = Bits::from_fn(width, |i| (i == bit) != (effect == Effect::Zero));
        let gate = Node::new(op, Args::from_slice(&[moved, moved + 1]), width);
        let sound = std::mem::replace(&mut flat.nodes[node], gate);
        flat.nodes.extend([sound, Node::new(Op::Const(Box::new(mask)), Args::new(), width)]);
        flat
    }
}
