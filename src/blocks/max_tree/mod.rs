//! Finding the largest or smallest of several values.

mod carry;

use std::ops::Range;

use super::first::{Item, SINGLY};
use crate::base::choice::choice;
use crate::netlist::{
    Bits, Builder, Module, Optimize, Signal, all, any, cat, index_bits, lit, mux,
};

choice! {
    /// The structure of a max tree. All give the same results.
    pub enum MaxTreeStyle {
        /// The one that measured best.
        Auto = "auto",
        /// A tree of comparators and multiplexers.
        Compare = "compare",
        /// Pairs settle from the top bit down, so that levels overlap in time (JP 6829838, Fig. 13).
        MsbFirst = "msb_first",
        /// The same, two bits a step (JP 6829838, Fig. 14).
        MsbFirst2 = "msb_first_2",
        /// Every pair in a small group is compared at once, so that no multiplexer waits for another's value.
        AllPairs = "all_pairs",
        /// `Compare`, laid out for the carry chains of the iCE40, with nets that synthesis must keep.
        Carry = "carry",
    }
}

/// What to look for, and how. The default is the unsigned maximum, in the style that measured best.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxTree {
    style: MaxTreeStyle,
    signed: bool,
    minimum: bool,
    in_luts: bool,
}

/// The winner. Logic for an index that is not used is left out of the Verilog.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Best {
    /// Its value.
    pub value: Signal,
    /// The lowest position that holds it, in at least one bit.
    pub index: Signal,
}

/// The best of some neighbouring inputs.
#[derive(Clone, Copy)]
struct Node {
    best: Best,
    /// The positions of the first and the last of them, from which nets take their names.
    first: usize,
    last: usize,
}

impl Node {
    /// Like `3`, or `3to5`.
    fn label(self) -> String {
        let Self { first, last, .. } = self;
        if first == last { first.to_string() } else { format!("{first}to{last}") }
    }
}

impl MaxTree {
    /// Chooses the structure.
    #[must_use]
    pub fn style(self, style: MaxTreeStyle) -> Self {
        Self { style, ..self }
    }

    /// Whether the values are two's complement.
    #[must_use]
    pub fn signed(self, signed: bool) -> Self {
        Self { signed, ..self }
    }

    /// Whether the smallest wins.
    #[must_use]
    pub fn minimum(self, minimum: bool) -> Self {
        Self { minimum, ..self }
    }

    /// Whether the tree is cut into the iCE40's LUTs. All-pairs comparators are then trees of LUTs,
    /// which are faster than carry chains and larger, and the small tree is `Carry`.
    pub(crate) fn in_luts(self, in_luts: bool) -> Self {
        Self { in_luts, ..self }
    }

    /// Finds the best of `values`, which have one width.
    pub fn build(self, m: &Builder, name: &str, values: &[Signal]) -> Best {
        let style = match (self.style, m.optimize()) {
            (MaxTreeStyle::Auto, Optimize::Speed) => MaxTreeStyle::AllPairs,
            (MaxTreeStyle::Auto, Optimize::Area) if self.in_luts => MaxTreeStyle::Carry,
            (MaxTreeStyle::Auto, Optimize::Area) => MaxTreeStyle::Compare,
            (style, _) => style,
        };
        let width = values.first().map_or(0, |value| value.width());
        let step = match style {
            MaxTreeStyle::MsbFirst if width > 0 => 1,
            MaxTreeStyle::MsbFirst2 if width > 0 => 2,
            _ => 0,
        };
        // Those styles and `Carry` find an unsigned maximum, so bits are flipped on the way in and out.
        let is_carry = style == MaxTreeStyle::Carry && width > 2;
        let flips = |i: usize| self.minimum != (self.signed && i + 1 == width);
        let flip = Bits::from_fn(width, |i| (step > 0 || is_carry) && flips(i));
        if is_carry {
            let values: Vec<Signal> = values.iter().map(|&value| value ^ flip.clone()).collect();
            let Best { value, index } = m.scope(name, || carry::maximum(m, &values));
            return Best { value: (value ^ flip).signed_if(self.signed), index };
        }
        let in_luts = self.in_luts && style == MaxTreeStyle::AllPairs && width > 0;
        let pair = (step > 0).then(|| msb_first_pair(m, width, step));
        let leaf = |(i, &value): (usize, &Signal)| {
            let best =
                Best { value: value ^ flip.clone(), index: lit(index_bits(values.len()), i) };
            Node { best, first: i, last: i }
        };
        let contest = |scope: &str, group: &[Node]| {
            m.scope(scope, || {
                self.all_pairs(&self.in_luts(in_luts).comparisons(m, group), group, 0..group.len())
            })
        };
        let mut nodes: Vec<Node> = values.iter().enumerate().map(leaf).collect();
        let mut level = 0;
        while nodes.len() > 1 {
            level += 1;
            let size = if style == MaxTreeStyle::AllPairs { group_size(nodes.len()) } else { 2 };
            let merge = |(g, group): (usize, &[Node])| {
                let whole = Node { last: group[group.len() - 1].last, ..group[0] };
                let numbered = format!("{name}_l{level}_{g}");
                let (name, best) = match (group, &pair) {
                    (&[only], _) => return only,
                    (&[Node { best: a, .. }, Node { best: b, .. }], Some(pair)) => {
                        let unit = m.instance(&numbered, pair);
                        unit.connect("a", a.value).connect("b", b.value);
                        let index = mux(unit.output("b_wins"), b.index, a.index);
                        (numbered, Best { value: unit.output("larger"), index })
                    }
                    // The pairs of a level are alike, and so are the names inside each.
                    (&[a, b], None) if style != MaxTreeStyle::AllPairs => {
                        let best = contest(
                            &numbered,
                            &[Node { first: 0, last: 0, ..a }, Node { first: 1, last: 1, ..b }],
                        );
                        (numbered, best)
                    }
                    // One more input may move every group, so these nets go by the inputs that they cover.
                    _ if group.len() == nodes.len() => (name.to_owned(), contest(name, group)),
                    _ => (format!("{name}_{}", whole.label()), contest(name, group)),
                };
                let value = best.value.named(format!("{name}_best"));
                Node {
                    best: Best { value, index: best.index.named(format!("{name}_index")) },
                    ..whole
                }
            };
            nodes = evenly(&nodes, size).enumerate().map(merge).collect();
        }
        let Best { value, index } =
            nodes.pop().map_or(Best { value: lit(0, 0), index: lit(1, 0) }, |root| root.best);
        Best { value: (value ^ flip).signed_if(self.signed), index }
    }

    /// For each `i` and `j < i`, whether value `i` is strictly better, so that ties go to the lower.
    fn comparisons(self, m: &Builder, group: &[Node]) -> Vec<Vec<Signal>> {
        let in_luts = self.in_luts.then(|| greater(m, group[0].best.value.width(), self.signed));
        let beats = |i: usize, j: usize| {
            let name = format!("{}_beats_{}", group[i].label(), group[j].label());
            let [a, b] = if self.minimum { [j, i] } else { [i, j] }
                .map(|k| group[k].best.value.signed_if(self.signed));
            match &in_luts {
                Some(module) => {
                    m.instance(name, module).connect("a", a).connect("b", b).output("yes")
                }
                None => a.gt(b).named(name),
            }
        };
        (0..group.len()).map(|i| (0..i).map(|j| beats(i, j)).collect()).collect()
    }

    /// The best of a `part` of `group`. A half wins if one of its values is unbeaten by the other's.
    fn all_pairs(self, beats: &[Vec<Signal>], group: &[Node], part: Range<usize>) -> Best {
        if part.len() == 1 {
            return group[part.start].best;
        }
        let middle = part.start + part.len().div_ceil(2);
        let (lower, upper) = (part.start..middle, middle..part.end);
        let (a, b) = (
            self.all_pairs(beats, group, lower.clone()),
            self.all_pairs(beats, group, upper.clone()),
        );
        let (name, upper_wins) = (
            format!("from{}_wins", group[middle].first),
            all(lower.map(|j| any(upper.clone().map(|i| beats[i][j])))),
        );
        // Synthesis would spread a select of two LUT levels over the multiplexer's bits, which is slower.
        let upper_wins =
            if part.len() > 5 { upper_wins.kept(name) } else { upper_wins.named(name) };
        Best { value: mux(upper_wins, b.value, a.value), index: mux(upper_wins, b.index, a.index) }
    }
}

/// A comparator without a carry chain: the first two-bit digit that differs decides.
fn greater(m: &Builder, width: usize, signed: bool) -> Module {
    m.define("greater", |m| {
        m.about("whether a is greater than b, in the fewest levels of LUTs.");
        let sign = Bits::from_fn(width, |i| signed && i + 1 == width);
        let [a, b] = ["a", "b"].map(|name| (m.input(name, width) ^ sign.clone()).chunks(2));
        let above = |a: Signal, b: Signal| {
            let bits = a.bits().into_iter().zip(b.bits());
            bits.fold(lit(1, 0), |below, (a, b)| a & !b | (a | !b) & below)
        };
        let digit = |i: usize| {
            [(true, a[i], b[i]), (false, b[i], a[i])].map(|(bit, x, y)| {
                let request =
                    above(x, y).kept(format!("{}{i}", if bit { "above" } else { "below" }));
                Item { request, place: 2 * i + usize::from(bit), bit }
            })
        };
        let items: Vec<Item> = (0..a.len()).rev().flat_map(digit).collect();
        m.output("yes", SINGLY.first(true, &items));
    })
}

/// The fewest groups of at most `size`, the larger ones first.
fn evenly<T>(mut items: &[T], size: usize) -> impl Iterator<Item = &[T]> {
    (1..=items.len().div_ceil(size)).rev().map(move |groups| {
        let group;
        (group, items) = items.split_at(items.len().div_ceil(groups));
        group
    })
}

/// The smallest groups that need no more levels than the largest worth building.
fn group_size(count: usize) -> usize {
    const LARGEST: usize = 5;
    let levels = if count <= 8 { 1 } else { (count - 1).ilog(LARGEST) + 1 };
    (2..count).find(|size| size.pow(levels) >= count).unwrap_or(count)
}

/// The larger of two values, `step` bits at a time. An operand drops out at the first place where
/// it is the smaller.
fn msb_first_pair(m: &Builder, width: usize, step: usize) -> Module {
    m.define("pair", |m| {
        m.about("the larger of two values, from the top bit down.");
        let (a, b) = (m.input("a", width), m.input("b", width));
        let (mut a_in, mut b_in, mut parts) = (lit(1, 1), lit(1, 1), Vec::new());
        for (i, (a, b)) in a.chunks(step).into_iter().zip(b.chunks(step)).enumerate().rev() {
            let (x, y) = (a.gate(a_in), b.gate(b_in));
            let top = x.msb() | y.msb();
            let low = |own: Signal, other: Signal| own.bit(0) & (own.msb() | !other.msb());
            let larger = if a.width() == 1 { top } else { cat([low(x, y) | low(y, x), top]) };
            let larger = larger.named(format!("larger{i}"));
            let stays = |own: Signal, other: Signal, other_in: Signal| match own.width() {
                1 => own | !larger,
                _ => {
                    !other_in
                        | own.msb() & !other.msb()
                        | (own.msb() | !other.msb()) & (own.bit(0) | !other.bit(0))
                }
            };
            (a_in, b_in) = (
                (a_in & stays(a, b, b_in)).named(format!("a_in{i}")),
                (b_in & stays(b, a, a_in)).named(format!("b_in{i}")),
            );
            parts.push(larger);
        }
        m.output("larger", cat(parts.into_iter().rev()));
        m.output("b_wins", !a_in);
    })
}
