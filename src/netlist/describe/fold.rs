//! Simplifying operations as they are made, so that degenerate sizes leave no debris.

use smallvec::smallvec;

use super::draft::Draft;
use crate::netlist::Bits;
use crate::netlist::eval::{amount, evaluate};
use crate::netlist::ir::{Args, Id, Op};

impl Draft {
    /// A node for a combinational operation, or a simpler one of equal value.
    pub(super) fn operation(&mut self, op: Op, args: &[Id], width: usize) -> Id {
        if width == 0 {
            return self.constant(Bits::zero(0));
        }
        if args.iter().all(|&arg| self.node(arg).constant().is_some()) {
            let values: Vec<Bits> = args.iter().filter_map(|&arg| self.value(arg)).collect();
            return self.constant(evaluate(&op, width, &values));
        }
        let simpler = match op {
            Op::Concat => Some(self.concat(args, width)),
            Op::Slice { low } => self.slice(args[0], low, width),
            Op::Mux => self.mux(args[0], args[1], args[2]),
            _ if args.len() == 1 => self.unary(&op, args[0], width),
            _ => self.binary(&op, args[0], args[1], width),
        };
        simpler.unwrap_or_else(|| self.intern(op, args.into(), width))
    }

    fn value(&self, id: Id) -> Option<Bits> {
        self.node(id).constant().cloned()
    }

    fn is_zero(&self, id: Id) -> bool {
        self.node(id).constant().is_some_and(Bits::is_zero)
    }

    pub(super) fn is_ones(&self, id: Id) -> bool {
        self.node(id).constant().is_some_and(Bits::is_ones)
    }

    fn zero(&mut self, width: usize) -> Id {
        self.constant(Bits::zero(width))
    }

    fn not(&mut self, id: Id) -> Id {
        self.operation(Op::Not, &[id], self.node(id).width)
    }

    fn cut(&mut self, id: Id, low: usize, width: usize) -> Id {
        self.operation(Op::Slice { low }, &[id], width)
    }

    fn unary(&mut self, op: &Op, a: Id, width: usize) -> Option<Id> {
        let node = self.node(a);
        match op {
            Op::Not if node.op == Op::Not => Some(node.args[0]),
            Op::All | Op::Any | Op::Parity | Op::Repeat if node.width == width => Some(a),
            _ => None,
        }
    }

    fn binary(&mut self, op: &Op, a: Id, b: Id, width: usize) -> Option<Id> {
        let commutes = matches!(op, Op::And | Op::Or | Op::Xor | Op::Add | Op::Eq | Op::Mul { .. });
        let (a, b) = if commutes && self.node(a).constant().is_some() { (b, a) } else { (a, b) };
        let (zero, ones, same) = (self.is_zero(b), self.is_ones(b), a == b);
        let single = self.node(a).width == 1;
        Some(match op {
            Op::And | Op::Or if same => a,
            Op::Xor | Op::Sub | Op::Lt { .. } if same => self.zero(width),
            Op::Eq if same => self.constant(true.into()),
            Op::And | Op::Mul { .. } | Op::Lt { signed: false } if zero => self.zero(width),
            Op::Or | Op::Xor | Op::Add | Op::Sub if zero => a,
            Op::And if ones => a,
            Op::Or if ones => b,
            Op::Xor if ones => self.not(a),
            Op::Eq if single && ones => a,
            Op::Eq if single && zero => self.not(a),
            Op::Lt { signed: false } if self.is_ones(a) => self.zero(1),
            Op::Shl | Op::Shr { .. } if self.is_zero(a) => a,
            Op::Shl | Op::Shr { .. } => self.shift(op, a, amount(&self.value(b)?, width)),
            Op::Pick => self.cut(a, self.value(b)?.to_u64() as usize, 1),
            _ => return None,
        })
    }

    fn shift(&mut self, op: &Op, a: Id, by: usize) -> Id {
        let width = self.node(a).width;
        let parts = match op {
            Op::Shl => [self.zero(by), self.cut(a, 0, width - by)],
            Op::Shr { signed: true } => {
                let sign = self.cut(a, width - 1, 1);
                [self.cut(a, by, width - by), self.operation(Op::Repeat, &[sign], by)]
            }
            _ => [self.cut(a, by, width - by), self.zero(by)],
        };
        self.operation(Op::Concat, &parts, width)
    }

    fn mux(&mut self, condition: Id, yes: Id, no: Id) -> Option<Id> {
        if self.is_ones(condition) || yes == no {
            return Some(yes);
        }
        if self.is_zero(condition) {
            return Some(no);
        }
        if self.node(yes).width != 1 {
            return None;
        }
        let (op, args) = match () {
            () if self.is_zero(no) => (Op::And, [condition, yes]),
            () if self.is_ones(yes) => (Op::Or, [condition, no]),
            () if self.is_zero(yes) => (Op::And, [self.not(condition), no]),
            () if self.is_ones(no) => (Op::Or, [self.not(condition), yes]),
            () => return None,
        };
        Some(self.operation(op, &args, 1))
    }

    fn slice(&mut self, a: Id, low: usize, width: usize) -> Option<Id> {
        let node = self.node(a);
        if width == node.width {
            return Some(a);
        }
        // A named word stays visible in the Verilog, so its slices keep referring to it. So does a
        // word of many parts, which would take a search for every slice.
        if node.name.is_some() || node.args.len() > 64 {
            return None;
        }
        let args = node.args.clone();
        match node.op {
            Op::Slice { low: base } => Some(self.cut(args[0], base + low, width)),
            Op::Repeat => Some(self.operation(Op::Repeat, &args, width)),
            Op::Concat => {
                let mut parts = Args::new();
                let mut start = 0;
                for part in args {
                    let end = start + self.node(part).width;
                    let (from, to) = (low.max(start), end.min(low + width));
                    if from < to {
                        parts.push(self.cut(part, from - start, to - from));
                    }
                    start = end;
                }
                Some(self.operation(Op::Concat, &parts, width))
            }
            _ => None,
        }
    }

    /// Drops empty parts, opens small unnamed words, and joins neighbours that belong together.
    fn concat(&mut self, args: &[Id], width: usize) -> Id {
        let mut parts = Args::new();
        for &arg in args {
            let node = self.node(arg);
            let opened = match node.op {
                _ if node.width == 0 => continue,
                Op::Concat if node.name.is_none() && node.args.len() <= 4 => node.args.clone(),
                _ => smallvec![arg],
            };
            for part in opened {
                match parts.last().and_then(|&lower| self.join(lower, part)) {
                    Some(joined) => *parts.last_mut().expect("joined with it") = joined,
                    None => parts.push(part),
                }
            }
        }
        if parts.len() == 1 { parts[0] } else { self.intern(Op::Concat, parts, width) }
    }

    fn join(&mut self, lower: Id, upper: Id) -> Option<Id> {
        let (a, b) = (self.node(lower), self.node(upper));
        let width = a.width + b.width;
        match (&a.op, &b.op) {
            _ if a.name.is_some() || b.name.is_some() => None,
            (Op::Const(x), Op::Const(y)) if width <= 256 => {
                Some(self.constant(Bits::concat([*x.clone(), *y.clone()])))
            }
            (&Op::Slice { low }, &Op::Slice { low: next })
                if a.args == b.args && low + a.width == next =>
            {
                Some(self.cut(a.args[0], low, width))
            }
            _ => None,
        }
    }
}
