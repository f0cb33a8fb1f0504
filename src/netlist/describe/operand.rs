//! The values that may stand beside a signal, and making a node of them.

use std::panic::Location;

use super::draft::{self, fail};
use crate::netlist::ir::{Args, Op};
use crate::netlist::{Bits, Signal};

/// A [`Signal`], or a constant: an integer, a `bool` or [`Bits`].
pub trait Operand: Sized + sealed::Sealed {
    /// The width and sign, if the value has its own.
    #[doc(hidden)]
    fn shape(&self) -> Option<(usize, bool)>;

    /// The value as a signal, which must come to `width` bits.
    #[doc(hidden)]
    #[track_caller]
    fn sized(self, width: usize, signed: bool) -> Signal;
}

pub(super) mod sealed {
    pub trait Sealed {}
}

impl sealed::Sealed for Signal {}
impl Operand for Signal {
    fn shape(&self) -> Option<(usize, bool)> {
        Some((self.width, self.signed))
    }

    fn sized(self, width: usize, _: bool) -> Signal {
        if self.width == width {
            return self;
        }
        fail(format!("expected {width} bits, found {}; use `resize`", self.width));
        lit(width, 0)
    }
}

impl sealed::Sealed for Bits {}
impl Operand for Bits {
    fn shape(&self) -> Option<(usize, bool)> {
        Some((self.width(), false))
    }

    fn sized(self, width: usize, signed: bool) -> Signal {
        constant(self).sized(width, signed)
    }
}

impl sealed::Sealed for bool {}
impl Operand for bool {
    fn shape(&self) -> Option<(usize, bool)> {
        Some((1, false))
    }

    fn sized(self, width: usize, signed: bool) -> Signal {
        Bits::from(self).sized(width, signed)
    }
}

macro_rules! integer_operands {
    ($($int:ty),+) => {$(
        impl sealed::Sealed for $int {}
        impl Operand for $int {
            fn shape(&self) -> Option<(usize, bool)> {
                None
            }

            fn sized(self, width: usize, signed: bool) -> Signal {
                let value = self as i128;
                let bits = Bits::signed(width, value);
                let signed = signed || value < 0;
                let kept = if signed { bits.to_i128() } else { bits.to_u128() as i128 };
                if kept != value {
                    let sign = if signed { "signed " } else { "" };
                    fail(format!("{value} does not fit {width} {sign}bits"));
                }
                constant(bits).signed_if(signed)
            }
        }
    )+};
}
integer_operands!(i32, i64, u8, u32, u64, usize);

/// Two operands as signals of one width.
#[track_caller]
pub(super) fn unify(a: impl Operand, b: impl Operand) -> (Signal, Signal) {
    let Some((width, signed)) = a.shape().or(b.shape()) else {
        fail("two bare integers have no width; write one as `lit(width, value)`");
        return (lit(0, 0), lit(0, 0));
    };
    (a.sized(width, signed), b.sized(width, signed))
}

#[track_caller]
pub(in crate::netlist) fn apply(op: Op, args: &[Signal], width: usize) -> Signal {
    let place = Location::caller();
    draft::with(|draft| {
        let args: Args = args.iter().map(|&arg| draft.id(arg, place)).collect();
        let id = draft.operation(op, &args, width);
        draft.signal(id)
    })
}

#[track_caller]
pub(in crate::netlist) fn constant(value: Bits) -> Signal {
    draft::with(|draft| {
        let id = draft.constant(value);
        draft.signal(id)
    })
}

/// A constant of `width` bits.
#[track_caller]
pub fn lit(width: usize, value: impl Operand) -> Signal {
    value.sized(width, false)
}

/// If only one is signed, makes the other so without changing its value.
pub(super) fn common_sign(a: Signal, b: Signal) -> (Signal, Signal) {
    let widen = |x: Signal| if x.signed { x } else { x.resize(x.width + 1).signed() };
    if a.signed == b.signed { (a, b) } else { (widen(a), widen(b)) }
}
