//! Nodes as Verilog expressions. Parentheses go wherever a reader could doubt the precedence.

use crate::netlist::Bits;
use crate::netlist::ir::{Checked, Id, Op};

use super::nets::Nets;

/// Verilator warns of longer replications.
const LONGEST_REPEAT: usize = 8192;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Atom,
    Unary,
    /// An infix operator.
    Infix(&'static str),
    Conditional,
}

pub(super) struct Expressions<'a> {
    pub module: &'a Checked,
    pub nets: &'a Nets,
}

impl Expressions<'_> {
    /// How to refer to `id`: by name, or else by its definition.
    pub fn value(&self, id: Id) -> String {
        self.reference(id).0
    }

    /// The right-hand side that defines `id`.
    pub fn definition(&self, id: Id) -> String {
        self.operation(id).0
    }

    /// `width` bits of the net `id` from `low` up.
    pub fn part(&self, id: Id, low: usize, width: usize) -> String {
        format!("{}{}", self.nets.names[id], select(low, width, self.module.nodes[id].width))
    }

    fn reference(&self, id: Id) -> (String, Form) {
        match &self.nets.names[id] {
            name if name.is_empty() => self.operation(id),
            name => (name.clone(), Form::Atom),
        }
    }

    /// `id` as an operand, in parentheses unless `bare` accepts its form.
    fn operand(&self, id: Id, bare: impl Fn(Form) -> bool) -> String {
        match self.reference(id) {
            (text, form) if form == Form::Atom || bare(form) => text,
            (text, _) => format!("({text})"),
        }
    }

    fn infix(&self, a: Id, operator: &'static str, b: Id) -> (String, Form) {
        let associates = matches!(operator, "&" | "|" | "^" | "&&" | "||" | "+");
        let logical = matches!(operator, "&&" | "||");
        let bare = |form| match form {
            Form::Infix("==" | "!=" | "<" | ">" | "<=" | ">=") => logical,
            Form::Infix(inner) => associates && inner == operator,
            form => form == Form::Unary,
        };
        // Regrouping a sum would change the adders that synthesis builds.
        let right = self.operand(b, |form| bare(form) && form != Form::Infix("+"));
        (format!("{} {operator} {right}", self.operand(a, bare)), Form::Infix(operator))
    }

    fn signed(&self, a: Id, operator: &'static str, b: Id) -> (String, Form) {
        let (a, b) = (self.value(a), self.value(b));
        (format!("$signed({a}) {operator} $signed({b})"), Form::Infix(operator))
    }

    /// An equality or an order, or its opposite, with any constant on the right.
    fn comparison(&self, id: Id, holds: bool) -> (String, Form) {
        let node = &self.module.nodes[id];
        let swap = self.module.nodes[node.args[0]].constant().is_some();
        let (a, b) = (node.args[usize::from(swap)], node.args[usize::from(!swap)]);
        let operator = match (node.op == Op::Eq, holds, swap) {
            (true, true, _) => "==",
            (true, false, _) => "!=",
            (false, true, false) => "<",
            (false, true, true) => ">",
            (false, false, false) => ">=",
            (false, false, true) => "<=",
        };
        match node.op {
            Op::Lt { signed: true } => self.signed(a, operator, b),
            _ => self.infix(a, operator, b),
        }
    }

    fn operation(&self, id: Id) -> (String, Form) {
        let node = &self.module.nodes[id];
        let arg = |i: usize| node.args[i];
        let single = node.width == 1;
        let binary = |operator| self.infix(arg(0), operator, arg(1));
        let prefixed = |operator| format!("{operator}{}", self.operand(arg(0), |_| false));
        // A reduction beside an infix operator reads like `&&`, so it keeps its parentheses.
        let reduction = |operator| (prefixed(operator), Form::Infix("reduce"));
        let atom = |text| (text, Form::Atom);
        match node.op {
            Op::Const(ref value) => atom(literal(value)),
            Op::Wire => self.reference(arg(0)),
            Op::Input | Op::Reg { .. } | Op::Pin { .. } => unreachable!("these are always nets"),
            Op::Read { memory } => {
                atom(format!("{}[{}]", self.nets.memories[memory], self.value(arg(0))))
            }
            Op::Not => match self.module.nodes[arg(0)].op {
                Op::Eq | Op::Lt { .. } if self.nets.names[arg(0)].is_empty() => {
                    self.comparison(arg(0), false)
                }
                _ => (prefixed(if single { "!" } else { "~" }), Form::Unary),
            },
            Op::And => binary(if single { "&&" } else { "&" }),
            Op::Or => binary(if single { "||" } else { "|" }),
            Op::Xor => binary("^"),
            Op::Add => binary("+"),
            Op::Sub => binary("-"),
            Op::Mul { signed: false } => binary("*"),
            Op::Mul { signed: true } => self.signed(arg(0), "*", arg(1)),
            Op::Eq | Op::Lt { .. } => self.comparison(id, true),
            Op::Shl => binary("<<"),
            Op::Shr { signed: false } => binary(">>"),
            Op::Shr { signed: true } => {
                let (word, amount) = (self.value(arg(0)), self.value(arg(1)));
                (format!("$signed({word}) >>> {amount}"), Form::Infix(">>>"))
            }
            Op::Mux => {
                let condition = self.operand(arg(0), |form| form == Form::Unary);
                let yes = self.operand(arg(1), |form| form != Form::Conditional);
                (format!("{condition} ? {yes} : {}", self.value(arg(2))), Form::Conditional)
            }
            Op::Slice { low } => atom(self.part(arg(0), low, node.width)),
            Op::Concat if node.args.iter().all(|&part| part == arg(0)) => {
                atom(repeat(node.args.len(), &self.value(arg(0))))
            }
            Op::Concat => atom(braces(node.args.iter().rev().map(|&part| self.value(part)))),
            Op::Repeat => atom(repeat(node.width, &self.value(arg(0)))),
            Op::All => reduction("&"),
            Op::Any => reduction("|"),
            Op::Parity => reduction("^"),
            Op::Pick => atom(format!("{}[{}]", self.nets.names[arg(0)], self.value(arg(1)))),
        }
    }
}

/// The brackets that take `width` bits from `low` up out of `whole` bits.
pub(super) fn select(low: usize, width: usize, whole: usize) -> String {
    match width {
        _ if width == whole => String::new(),
        1 => format!("[{low}]"),
        _ => format!("[{}:{low}]", low + width - 1),
    }
}

/// A declaration's range with a space after it; nothing for one bit.
pub(super) fn range(width: usize) -> String {
    if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) }
}

pub(super) fn braces(parts: impl Iterator<Item = String>) -> String {
    format!("{{{}}}", parts.collect::<Vec<_>>().join(", "))
}

fn repeat(count: usize, bit: &str) -> String {
    let piece = |low: usize| format!("{{{}{{{bit}}}}}", (count - low).min(LONGEST_REPEAT));
    let lows = (0..count).step_by(LONGEST_REPEAT);
    if count <= LONGEST_REPEAT { piece(0) } else { braces(lows.map(piece)) }
}

pub(super) fn literal(value: &Bits) -> String {
    const PIECE: usize = 256;
    match (value.width(), value.significant_bits()) {
        (1, bit) => format!("1'b{bit}"),
        (width, 0) if width > LONGEST_REPEAT => repeat(width, "1'b0"),
        (width, 0..=10) if width <= LONGEST_REPEAT && (width < 8 || !value.is_ones()) => {
            format!("{width}'d{}", value.to_u64())
        }
        (width, _) if width > 32 && value.is_ones() => repeat(width, "1'b1"),
        (width, _) if width <= PIECE => format!("{width}'h{value:x}"),
        (width, _) => {
            let piece = |low: usize| literal(&value.slice(low, PIECE.min(width - low)));
            braces((0..width).step_by(PIECE).rev().map(piece))
        }
    }
}
