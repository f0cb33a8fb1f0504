//! Adding many words: a tree of carry chains, or a Wallace tree.

use std::collections::VecDeque;

use crate::netlist::{Signal, cat, count_bits, lit};

/// A term of [`signed_sum`], as sign and magnitude.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Addend {
    pub negative: Signal,
    /// The magnitude, with every bit inverted if the term is negative.
    pub flipped: Signal,
}

/// `first`, which is not negative, plus all `others`: exact, in two's complement.
///
/// There is one adder for each of `others`, so its carry input completes that term's negation.
/// Narrow terms are paired first, to keep the adders narrow, and `first` may come late.
pub(crate) fn signed_sum(first: Signal, others: &[Addend]) -> Signal {
    /// A partial sum, and a bound on its size in sixteenths of its top bit's weight.
    #[derive(Clone, Copy)]
    struct Part {
        value: Signal,
        bound: usize,
    }
    let leaf = |value: Signal| Part { value: value.signed(), bound: 16 };
    let mut parts: Vec<Part> = others.iter().map(|t| leaf(cat([t.flipped, t.negative]))).collect();
    parts.push(leaf(first.resize(first.width() + 1)));
    let mut carries = others.iter().map(|term| term.negative);
    let mut level = 0;
    while parts.len() > 1 {
        level += 1;
        let last = parts.len() - 1;
        parts[..last].sort_by_key(|part| part.value.width());
        let add = |(i, pair): (usize, &[Part])| {
            let &[x, y] = pair else { return pair[0] };
            let (narrow, wide) = if x.value.width() <= y.value.width() { (x, y) } else { (y, x) };
            let gap = wide.value.width() - narrow.value.width();
            let bound = wide.bound + narrow.bound.div_ceil(1 << gap.min(8));
            let (width, bound) = match bound > 16 {
                true => (wide.value.width() + 1, bound.div_ceil(2)),
                false => (wide.value.width(), bound),
            };
            let carry = carries.next().expect("one for each adder");
            let name = format!("sum{level}_{i}");
            let sum =
                add_with_carry(narrow.value.resize(width), wide.value.resize(width), carry, &name);
            Part { value: sum.signed(), bound }
        };
        parts = parts.chunks(2).enumerate().map(add).collect();
    }
    parts[0].value
}

/// `a + b + carry` on one carry chain: the carry enters through an extra low bit. Written as two
/// additions, synthesis would build it from full adders at twice the cost.
fn add_with_carry(a: Signal, b: Signal, carry: Signal, name: &str) -> Signal {
    (cat([lit(1, 1), a]) + cat([carry, b])).named(name).split(1).1
}

/// The exact sum of `words`, which have one width and sign, through a balanced tree.
pub(crate) fn sum_tree(words: &[Signal]) -> Signal {
    match words {
        [] => lit(0, 0),
        [only] => *only,
        _ => {
            let (left, right) = words.split_at(words.len().div_ceil(2));
            let width = words[0].width() + count_bits(words.len() - 1);
            sum_tree(left).add_wide(sum_tree(right)).resize(width)
        }
    }
}

/// Reduces `rows` to a sum word and a carry word of `width` bits, with no carry chain (C. S.
/// Wallace, "A suggestion for a fast multiplier", 1964). If the total fits `width` bits, the two
/// words add up to it without wrapping.
pub(crate) fn carry_save(rows: &[Signal], width: usize) -> (Signal, Signal) {
    let mut rows: VecDeque<Signal> = rows.iter().map(|row| row.unsigned().resize(width)).collect();
    for i in 0..rows.len().saturating_sub(2) {
        let [a, b, c] = [(); 3].map(|()| rows.pop_front().expect("three or more are left"));
        let [a_low, b_low, c_low] = [a, b, c].map(|row| row.resize(width - 1));
        let majority = a_low & b_low | c_low & (a_low | b_low);
        rows.push_back((a ^ b ^ c).named(format!("csa{i}_sum")));
        rows.push_back(cat([lit(1, 0), majority.named(format!("csa{i}_carry"))]));
    }
    let mut next = || rows.pop_front().unwrap_or_else(|| lit(width, 0));
    (next(), next())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::netlist::{Bits, Interpreter, Module};

    /// What a module of constants gives; the builder has folded it by then.
    fn value_of(describe: impl FnOnce() -> Signal) -> i128 {
        let module = Module::build("sum", |m| m.output("total", describe().resize(40)));
        Interpreter::new(&module.unwrap()).get("total").unwrap().to_i128()
    }

    /// Widths, magnitudes that are often the largest, and signs.
    fn terms() -> impl Strategy<Value = Vec<(usize, u64, bool)>> {
        let term = (1..12usize, prop_oneof![Just(u64::MAX), 0..u64::MAX], 0..8u8);
        let term = term.prop_map(|(width, value, sign)| (width, value % (1 << width), sign));
        (prop::collection::vec(term, 1..20), 0..=8u8).prop_map(|(terms, bias)| {
            terms.into_iter().map(|(width, value, sign)| (width, value, sign < bias)).collect()
        })
    }

    proptest! {
        #[test]
        fn signed_sums_are_exact(terms in terms()) {
            let total = value_of(|| {
                let addend = |&(width, value, negative): &(usize, u64, bool)| {
                    let negative = lit(1, negative);
                    Addend { negative, flipped: lit(width, value) ^ negative.repeat(width) }
                };
                let others: Vec<Addend> = terms[1..].iter().map(addend).collect();
                signed_sum(lit(terms[0].0, terms[0].1), &others)
            });
            let signed = |t: &(usize, u64, bool)| i128::from(t.1) * if t.2 { -1 } else { 1 };
            prop_assert_eq!(total, i128::from(terms[0].1) + terms[1..].iter().map(signed).sum::<i128>());
        }

        #[test]
        fn trees_keep_the_total(words in prop::collection::vec(any::<u8>(), 1..20)) {
            let rows = || words.iter().map(|&word| lit(8, Bits::from(word))).collect::<Vec<_>>();
            let total: i128 = words.iter().map(|&word| i128::from(word)).sum();
            prop_assert_eq!(value_of(|| sum_tree(&rows())), total);
            let saved = value_of(|| {
                let (sum, carry) = carry_save(&rows(), count_bits(total as usize).max(8));
                sum.add_wide(carry)
            });
            prop_assert_eq!(saved, total);
        }
    }
}
