//! What each operation computes.

use super::Bits;
use super::ir::Op;

/// The value of a combinational operation.
pub(super) fn evaluate(op: &Op, width: usize, args: &[Bits]) -> Bits {
    let words = |i: usize| args[i].words().iter().copied();
    let zip = |f: fn(u64, u64) -> u64| {
        Bits::from_words(width, words(0).zip(words(1)).map(|(a, b)| f(a, b)))
    };
    match *op {
        Op::Wire => args[0].clone(),
        Op::Not => Bits::from_words(width, words(0).map(|word| !word)),
        Op::And => zip(|a, b| a & b),
        Op::Or => zip(|a, b| a | b),
        Op::Xor => zip(|a, b| a ^ b),
        Op::Add => add(width, words(0).zip(words(1)), false),
        Op::Sub => add(width, words(0).zip(words(1).map(|word| !word)), true),
        Op::Mul { signed } => {
            let wide = |x: &Bits| if signed { x.sign_resize(width).to_big() } else { x.to_big() };
            Bits::from_big(width, &(wide(&args[0]) * wide(&args[1])))
        }
        Op::Eq => (args[0] == args[1]).into(),
        Op::Lt { signed } if signed && args[0].is_negative() != args[1].is_negative() => {
            args[0].is_negative().into()
        }
        Op::Lt { .. } => words(0).rev().lt(words(1).rev()).into(),
        Op::Shl => {
            let mut shifted = Bits::zero(width);
            shifted.set_slice(amount(&args[1], width), &args[0]);
            shifted
        }
        Op::Shr { signed: true } => {
            args[0].sign_resize(2 * width).slice(amount(&args[1], width), width)
        }
        Op::Shr { signed: false } => args[0].slice(amount(&args[1], width), width),
        Op::Mux => args[if args[0].is_zero() { 2 } else { 1 }].clone(),
        Op::Slice { low } => args[0].slice(low, width),
        Op::Concat => Bits::concat(args.iter().cloned()),
        Op::Repeat => args[0].sign_resize(width),
        Op::All => args[0].is_ones().into(),
        Op::Any => (!args[0].is_zero()).into(),
        Op::Parity => (args[0].count_ones() % 2 == 1).into(),
        Op::Pick => args[0].bit(args[1].to_u64() as usize).into(),
        Op::Const(_) | Op::Input | Op::Reg { .. } | Op::Pin { .. } | Op::Read { .. } => {
            unreachable!("{op:?} is not a function of its arguments")
        }
    }
}

fn add(width: usize, pairs: impl Iterator<Item = (u64, u64)>, carry: bool) -> Bits {
    let mut sum = u128::from(carry) << 64;
    let words = pairs.map(|(a, b)| {
        sum = u128::from(a) + u128::from(b) + (sum >> 64);
        sum as u64
    });
    Bits::from_words(width, words)
}

/// A shift amount, where all from `width` up have the same effect.
pub(super) fn amount(value: &Bits, width: usize) -> usize {
    if value.significant_bits() > 32 { width } else { width.min(value.to_u64() as usize) }
}
