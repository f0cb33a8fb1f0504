//! Rust's operators on signals.

use std::ops;

use super::operand::{Operand, apply, common_sign, lit, unify};
use crate::netlist::Signal;
use crate::netlist::ir::Op;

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
        let needed = crate::netlist::count_bits(self.width);
        let amount = match amount.as_constant() {
            None if amount.width > 32 => {
                let (low, high) = amount.split(needed);
                crate::netlist::cat([low, high.any()])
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
