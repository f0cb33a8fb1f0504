//! Estimated delays, for deciding where to cut a pipeline.

use super::ir::{Definition, Node, Op};
use super::{Target, clog2};

/// Picoseconds.
pub(super) type Delay = u32;

/// What a family's logic costs, routing included. Only the ratios matter.
#[derive(Clone, Copy)]
pub(super) struct Delays {
    lut: Delay,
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

    pub fn node(&self, module: &Definition, node: &Node) -> Delay {
        let width = |i: usize| module.nodes[node.args[i]].width;
        let fixed = node.args.iter().any(|&arg| module.nodes[arg].constant().is_some());
        match node.op {
            Op::And | Op::Or | Op::Xor if fixed => 0,
            Op::And | Op::Or | Op::Xor => self.gates(2),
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
