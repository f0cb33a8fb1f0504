//! Signals, and the operations on them that have no Rust operator.

use std::panic::Location;

use super::draft::{self, fail};
use super::operand::{Operand, apply, common_sign, lit, unify};
use crate::netlist::ir::{Args, Item, Op};
use crate::netlist::{Bits, Signal, clog2};

/// `net!(name = value);` binds `name`, and gives the signal that name in the Verilog.
macro_rules! net {
    ($name:ident = $value:expr) => {
        let $name = $crate::netlist::Signal::named($value, stringify!($name));
    };
}
pub(crate) use net;

/// Joins signals into one word, **the first lowest**.
#[track_caller]
pub fn cat(parts: impl IntoIterator<Item = Signal>) -> Signal {
    let parts: Vec<Signal> = parts.into_iter().collect();
    apply(Op::Concat, &parts, parts.iter().map(|part| part.width).sum())
}

/// `yes` while `condition` is 1, else `no`.
#[track_caller]
pub fn mux(condition: Signal, yes: impl Operand, no: impl Operand) -> Signal {
    let (yes, no) = unify(yes, no);
    apply(Op::Mux, &[lit(1, condition), yes, no], yes.width).signed_if(yes.signed && no.signed)
}

/// `choices[index]`. An index past the end gives one of the choices.
#[track_caller]
pub fn select(index: Signal, choices: &[Signal]) -> Signal {
    match choices {
        [] => {
            fail("there is nothing to select from");
            lit(0, 0)
        }
        [only] => *only,
        _ => {
            let top = clog2(choices.len()) - 1;
            let (lower, upper) = choices.split_at(1 << top);
            mux(index.bit(top), select(index, upper), select(index, lower))
        }
    }
}

/// 1 if any of the one-bit `conditions` is; 0 if there are none.
#[track_caller]
pub fn any(conditions: impl IntoIterator<Item = Signal>) -> Signal {
    let conditions: Vec<Signal> = conditions.into_iter().collect();
    match conditions.len() {
        0..=4 => conditions.into_iter().fold(lit(1, 0), |either, next| either | next),
        _ => cat(conditions).any(),
    }
}

/// 1 if all of the one-bit `conditions` are, or if there are none.
#[track_caller]
pub fn all(conditions: impl IntoIterator<Item = Signal>) -> Signal {
    let conditions: Vec<Signal> = conditions.into_iter().collect();
    match conditions.len() {
        0..=4 => conditions.into_iter().fold(lit(1, 1), |both, next| both & next),
        _ => cat(conditions).all(),
    }
}

/// Widths and signs.
impl Signal {
    /// The number of bits.
    pub fn width(self) -> usize {
        self.width
    }

    /// The same bits read as two's complement by comparisons, `*`, `>>` and [`resize`](Self::resize).
    pub fn signed(self) -> Self {
        self.signed_if(true)
    }

    /// The same bits read as a natural number. Signals start out so.
    pub fn unsigned(self) -> Self {
        self.signed_if(false)
    }

    /// Signed or unsigned, as a parameter says.
    pub fn signed_if(self, signed: bool) -> Self {
        Self { signed, ..self }
    }

    pub(crate) fn is_signed(self) -> bool {
        self.signed
    }

    /// Cut to `width` bits, or extended with zeros or, if signed, with its sign.
    #[track_caller]
    pub fn resize(self, width: usize) -> Self {
        let resized = match width.checked_sub(self.width) {
            None | Some(0) => self.slice(0, width),
            Some(more) if self.signed && self.width > 0 => cat([self, self.msb().repeat(more)]),
            Some(more) => cat([self, lit(more, 0)]),
        };
        resized.signed_if(self.signed)
    }

    /// Names the signal in the Verilog, within the current scope. A signal keeps its first name.
    #[track_caller]
    pub fn named(self, name: impl AsRef<str>) -> Self {
        let place = Location::caller();
        draft::with(|draft| {
            let id = draft.id(self, place);
            if draft.node(id).name.is_none() && draft.node(id).constant().is_none() {
                draft.module.nodes[id].name = Some(draft.scoped(name.as_ref()));
            }
        });
        self
    }

    /// Names a gate's output and makes synthesis keep it, for logic that is already cut into LUTs.
    #[track_caller]
    pub(crate) fn kept(self, name: impl AsRef<str>) -> Self {
        let place = Location::caller();
        let is_gate = draft::with(|draft| {
            let id = draft.id(self, place);
            let node = &mut draft.module.nodes[id];
            node.kept = node.is_gate() || node.op == Op::Any;
            node.kept
        });
        if is_gate { self.named(name) } else { self }
    }

    /// The value, if it is known while building.
    pub(crate) fn as_constant(self) -> Option<Bits> {
        let place = Location::caller();
        draft::with(|draft| {
            let id = draft.id(self, place);
            draft.node(id).constant().cloned()
        })
    }
}

/// Taking words apart. The parts are unsigned.
impl Signal {
    /// `width` bits from bit `low` up.
    #[track_caller]
    pub fn slice(self, low: usize, width: usize) -> Self {
        if low.saturating_add(width) > self.width {
            fail(format!("{width} bits from bit {low} are outside a {}-bit signal", self.width));
            return lit(width, 0);
        }
        apply(Op::Slice { low }, &[self], width)
    }

    /// Bit `index`.
    #[track_caller]
    pub fn bit(self, index: usize) -> Self {
        self.slice(index, 1)
    }

    /// The top bit.
    #[track_caller]
    pub fn msb(self) -> Self {
        self.bit(self.width.saturating_sub(1))
    }

    /// The low `width` bits and the rest.
    #[track_caller]
    pub fn split(self, width: usize) -> (Self, Self) {
        (self.slice(0, width), self.slice(width, self.width.saturating_sub(width)))
    }

    /// Every bit, lowest first.
    pub fn bits(self) -> Vec<Self> {
        self.chunks(1)
    }

    /// Pieces of `width` bits, lowest first. The last may be shorter.
    pub fn chunks(self, width: usize) -> Vec<Self> {
        let lows = (0..self.width).step_by(width.max(1));
        lows.map(|low| self.slice(low, width.min(self.width - low))).collect()
    }

    /// The bit at a run-time `index`; 0 beyond the width.
    #[track_caller]
    pub fn bit_at(self, index: Signal) -> Self {
        let bits = clog2(self.width).min(index.width);
        let (low, high) = index.split(bits);
        apply(Op::Pick, &[self.unsigned().resize(1 << bits), low], 1) & !high.any()
    }

    /// `count` copies, side by side.
    #[track_caller]
    pub fn repeat(self, count: usize) -> Self {
        if self.width == 1 { apply(Op::Repeat, &[self], count) } else { cat(vec![self; count]) }
    }

    /// Rotated towards the top by a fixed number of places.
    pub fn rotate_left(self, places: usize) -> Self {
        let (low, high) = self.split(self.width - places % self.width.max(1));
        cat([high, low])
    }

    /// The bits in the opposite order.
    pub fn reversed(self) -> Self {
        cat(self.bits().into_iter().rev())
    }
}

/// Logic and arithmetic.
impl Signal {
    /// 1 if any bit is.
    #[track_caller]
    pub fn any(self) -> Self {
        apply(Op::Any, &[self], 1)
    }

    /// 1 if every bit is.
    #[track_caller]
    pub fn all(self) -> Self {
        apply(Op::All, &[self], 1)
    }

    /// 1 if an odd number of bits are.
    #[track_caller]
    pub fn parity(self) -> Self {
        apply(Op::Parity, &[self], 1)
    }

    /// The signal while `enable` is 1, else zero.
    #[track_caller]
    pub fn gate(self, enable: Signal) -> Self {
        (self & lit(1, enable).repeat(self.width)).signed_if(self.signed)
    }

    /// One more, wrapping round. Unlike `+ 1`, it takes a signal of no bits.
    #[track_caller]
    pub(crate) fn incremented(self) -> Self {
        self + lit(1, 1).resize(self.width)
    }

    /// The exact sum, of any widths and signs.
    #[track_caller]
    pub fn add_wide(self, other: Signal) -> Self {
        let (a, b) = common_sign(self, other);
        let width = a.width.max(b.width) + 1;
        a.resize(width) + b.resize(width)
    }

    /// The exact difference, of any widths and signs. It is signed.
    #[track_caller]
    pub fn sub_wide(self, other: Signal) -> Self {
        let (a, b) = common_sign(self, other);
        let width = a.width.max(b.width) + 1;
        (a.resize(width) - b.resize(width)).signed()
    }

    /// 1 if the bits are equal.
    #[track_caller]
    pub fn eq(self, other: impl Operand) -> Self {
        let (a, b) = unify(self, other);
        apply(Op::Eq, &[a, b], 1)
    }

    /// 1 if the bits differ.
    #[track_caller]
    pub fn ne(self, other: impl Operand) -> Self {
        !self.eq(other)
    }

    /// Less than, by value: each side is read with its own sign.
    #[track_caller]
    pub fn lt(self, other: impl Operand) -> Self {
        let (a, b) = unify(self, other);
        let (a, b) = common_sign(a, b);
        let width = a.width.max(b.width);
        apply(Op::Lt { signed: a.signed }, &[a.resize(width), b.resize(width)], 1)
    }

    /// Greater than, by value.
    #[track_caller]
    pub fn gt(self, other: impl Operand) -> Self {
        let (a, b) = unify(self, other);
        b.lt(a)
    }

    /// At most, by value.
    #[track_caller]
    pub fn le(self, other: impl Operand) -> Self {
        !self.gt(other)
    }

    /// At least, by value.
    #[track_caller]
    pub fn ge(self, other: impl Operand) -> Self {
        !self.lt(other)
    }
}

/// Giving values to wires and registers.
impl Signal {
    /// Drives a wire, once. [`Builder::when`](crate::netlist::Builder::when) has no effect on it.
    #[track_caller]
    pub fn drive(self, value: impl Operand) {
        let value = value.sized(self.width, self.signed);
        self.assign(&[value], |op, assigned| match op {
            Op::Wire if assigned => Err("is driven twice"),
            Op::Wire => Ok(()),
            _ => Err("is not a wire, so it cannot be driven"),
        });
    }

    /// Gives a register its next value. Of several assignments that apply, **the last wins**; if
    /// none does, the register holds.
    #[track_caller]
    pub fn set(self, value: impl Operand) {
        self.set_if(lit(1, 1), value);
    }

    /// Like [`set`](Self::set), on clocks where `condition` is 1.
    #[track_caller]
    pub fn set_if(self, condition: Signal, value: impl Operand) {
        let value = value.sized(self.width, self.signed);
        self.assign(&[guarded(condition), value], |op, _| match op {
            Op::Reg { .. } => Ok(()),
            _ => Err("is not a register, so it cannot be set"),
        });
    }

    #[track_caller]
    fn assign(self, args: &[Signal], allowed: fn(&Op, bool) -> Result<(), &'static str>) {
        if self.width == 0 {
            return;
        }
        let place = Location::caller();
        draft::with(|draft| {
            let id = draft.id(self, place);
            let args: Args = args.iter().map(|&arg| draft.id(arg, place)).collect();
            let node = &mut draft.module.nodes[id];
            match allowed(&node.op, !node.args.is_empty()) {
                Ok(()) => {
                    node.args.extend(args);
                    draft.module.body.push(Item::Assign(id));
                }
                Err(reason) => {
                    let name =
                        node.name.as_ref().map_or("this signal".into(), |n| format!("`{n}`"));
                    draft.fail(crate::Error::input(format!("{name} {reason}")), place);
                }
            }
        });
    }
}

/// `condition`, and whatever the enclosing `when`s require.
#[track_caller]
pub(super) fn guarded(condition: Signal) -> Signal {
    let condition = lit(1, condition);
    match draft::with(|draft| draft.condition) {
        Some(outer) => outer & condition,
        None => condition,
    }
}
