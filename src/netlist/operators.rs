//! Rust's operators on signals, and the values that may stand beside one.

use std::ops;

use super::draft::fail;
use super::ir::Op;
use super::signal::{apply, common_sign, constant};
use super::{Bits, Signal, lit};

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

mod sealed {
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

macro_rules! same_width_operators {
    ($($name:ident $method:ident $op:ident),+) => {$(
        impl<T: Operand> ops::$name<T> for Signal {
            type Output = Signal;

            #[track_caller]
            fn $method(self, other: T) -> Signal {
                let (a, b) = unify(self, other);
                apply(Op::$op, &[a, b], a.width).signed_if(a.signed && b.signed)
            }
        }
    )+};
}
same_width_operators!(Add add Add, Sub sub Sub, BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor);

impl ops::BitAndAssign for Signal {
    #[track_caller]
    fn bitand_assign(&mut self, other: Signal) {
        *self = *self & other;
    }
}

impl ops::BitOrAssign for Signal {
    #[track_caller]
    fn bitor_assign(&mut self, other: Signal) {
        *self = *self | other;
    }
}

impl ops::Not for Signal {
    type Output = Signal;

    #[track_caller]
    fn not(self) -> Signal {
        apply(Op::Not, &[self], self.width).signed_if(self.signed)
    }
}

impl ops::Neg for Signal {
    type Output = Signal;

    #[track_caller]
    fn neg(self) -> Signal {
        lit(self.width, 0).signed() - self
    }
}

impl ops::Mul for Signal {
    type Output = Signal;

    #[track_caller]
    fn mul(self, other: Signal) -> Signal {
        /// Verilator multiplies signed numbers only up to this width.
        const WIDEST_SIGNED: usize = 512;
        let width = self.width + other.width;
        let (a, b) = common_sign(self, other);
        let full = a.width + b.width;
        let product = if a.signed && full > WIDEST_SIGNED {
            apply(Op::Mul { signed: false }, &[a.resize(width), b.resize(width)], 2 * width)
        } else {
            apply(Op::Mul { signed: a.signed }, &[a, b], full)
        };
        product.slice(0, width).signed_if(a.signed)
    }
}

impl Signal {
    #[track_caller]
    fn shifted(self, op: Op, amount: Signal) -> Signal {
        // Verilator mishandles very wide amounts; all from the width up act alike, so saturate.
        let needed = super::count_bits(self.width);
        let amount = match amount.as_constant() {
            None if amount.width > 32 => {
                let (low, high) = amount.split(needed);
                super::cat([low, high.any()])
            }
            _ => amount,
        };
        apply(op, &[self, amount], self.width).signed_if(self.signed)
    }
}

impl ops::Shl for Signal {
    type Output = Signal;

    #[track_caller]
    fn shl(self, amount: Signal) -> Signal {
        self.shifted(Op::Shl, amount)
    }
}

impl ops::Shr for Signal {
    type Output = Signal;

    #[track_caller]
    fn shr(self, amount: Signal) -> Signal {
        self.shifted(Op::Shr { signed: self.signed }, amount)
    }
}

impl ops::Shl<usize> for Signal {
    type Output = Signal;

    #[track_caller]
    fn shl(self, places: usize) -> Signal {
        self << lit(64, places)
    }
}

impl ops::Shr<usize> for Signal {
    type Output = Signal;

    #[track_caller]
    fn shr(self, places: usize) -> Signal {
        self >> lit(64, places)
    }
}
