//! Adding up many bits.

use crate::netlist::{Builder, Optimize, Signal, cat, count_bits, lit};

/// The sum of all bits of `columns`, where a bit of `columns[i]` weighs `2^i`, cut to `width` bits.
///
/// Rows of full adders bring each column down to two bits, and one carry chain adds those.
pub fn sum_columns(m: &Builder, name: &str, columns: &[Signal], width: usize) -> Signal {
    m.scope(name, || {
        let mut columns = columns.to_vec();
        columns.resize(width, lit(0, 0));
        let mut level = 0;
        while columns.iter().any(|column| column.width() > 2) {
            level += 1;
            let mut carries = lit(0, 0);
            for (weight, column) in columns.iter_mut().enumerate() {
                let (sums, next) = full_adders(*column, carries.width());
                *column = cat([sums, carries]).named(format!("level{level}_weight{weight}"));
                carries = next;
            }
        }
        let row = |row: usize| cat(columns.iter().map(|column| column.resize(2).bit(row)));
        row(0).named("row0") + row(1).named("row1")
    })
}

/// What stays in a column, oldest first, and its carries, given how many carries will join it.
fn full_adders(column: Signal, arriving: usize) -> (Signal, Signal) {
    let third = column.width() / 3;
    // A half adder keeps a lone carry from rippling through columns of two, a level at a time.
    if column.width() == 2 && arriving > 0 {
        return (column.parity(), column.all());
    }
    let [a, b, c] = [0, 1, 2].map(|i| column.slice(i * third, third));
    (cat([column.split(3 * third).1, a ^ b ^ c]), a & b | a & c | b & c)
}

/// The number of set bits in `word`.
pub fn popcount(m: &Builder, name: &str, word: Signal) -> Signal {
    match m.optimize() {
        Optimize::Speed => sum_columns(m, name, &[word], count_bits(word.width())),
        Optimize::Area => chained_popcount(m, name, word),
    }
}

/// The same on carry chains alone: one LUT for each bit.
pub(crate) fn chained_popcount(m: &Builder, name: &str, word: Signal) -> Signal {
    m.scope(name, || chained(word, 0, word.width())).resize(count_bits(word.width()))
}

/// Counts `count` bits from `low` up with a tree of adders. Each takes one more bit as its carry in,
/// so every cell of a carry chain is a full adder.
fn chained(word: Signal, low: usize, count: usize) -> Signal {
    if count <= 1 {
        return word.slice(low, count);
    }
    let full = (count + 1).next_power_of_two() / 2 - 1;
    let (carry, width) = (word.bit(low), count_bits(count));
    let halves = [chained(word, low + 1, full), chained(word, low + 1 + full, count - 1 - full)];
    // The carry enters below both operands: as a third operand, synthesis would build it from LUTs.
    let [a, b] = [(lit(1, 1), halves[0]), (carry, halves[1])]
        .map(|(below, half)| cat([below, half.resize(width)]));
    (a + b).named(format!("sum_{}_{low}", low + count - 1)).slice(1, width)
}
