//! Finding the largest or smallest of several values.

use crate::choice::choice;
use crate::netlist::{Bits, Builder, Module, Optimize, Signal, all, cat, index_bits, lit, mux};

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
        /// Every pair in a small group is compared at once, and the winner selected one-hot.
        AllPairs = "all_pairs",
    }
}

/// What to look for, and how. The default is the unsigned maximum, in the style that measured best.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxTree {
    style: MaxTreeStyle,
    signed: bool,
    minimum: bool,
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

    /// Finds the best of `values`, which have one width.
    pub fn build(self, m: &Builder, name: &str, values: &[Signal]) -> Best {
        let style = match (self.style, m.optimize()) {
            (MaxTreeStyle::Auto, Optimize::Speed) => MaxTreeStyle::AllPairs,
            (MaxTreeStyle::Auto, Optimize::Area) => MaxTreeStyle::Compare,
            (style, _) => style,
        };
        let width = values.first().map_or(0, |value| value.width());
        let step = match style {
            MaxTreeStyle::MsbFirst if width > 0 => 1,
            MaxTreeStyle::MsbFirst2 if width > 0 => 2,
            _ => 0,
        };
        // Those styles find an unsigned maximum, so bits are flipped on the way in and out.
        let flip =
            Bits::from_fn(width, |i| step > 0 && self.minimum != (self.signed && i + 1 == width));
        let pair = (step > 0).then(|| msb_first_pair(m, width, step));
        let leaf = |(i, &value): (usize, &Signal)| Best {
            value: value ^ flip.clone(),
            index: lit(index_bits(values.len()), i),
        };
        let mut nodes: Vec<Best> = values.iter().enumerate().map(leaf).collect();
        let mut level = 0;
        while nodes.len() > 1 {
            level += 1;
            let size = if style == MaxTreeStyle::AllPairs { group_size(nodes.len()) } else { 2 };
            let merge = |(g, group): (usize, &[Best])| {
                let name = format!("{name}_l{level}_{g}");
                let best = match (group, &pair) {
                    (&[only], _) => return only,
                    (&[a, b], Some(pair)) => {
                        let unit = m.instance(&name, pair);
                        unit.connect("a", a.value).connect("b", b.value);
                        Best {
                            value: unit.output("larger"),
                            index: mux(unit.output("b_wins"), b.index, a.index),
                        }
                    }
                    _ => m.scope(&name, || self.all_pairs(group)),
                };
                Best {
                    value: best.value.named(format!("{name}_best")),
                    index: best.index.named(format!("{name}_index")),
                }
            };
            nodes = nodes.chunks(size).enumerate().map(merge).collect();
        }
        let Best { value, index } =
            nodes.pop().unwrap_or(Best { value: lit(0, 0), index: lit(1, 0) });
        Best { value: (value ^ flip).signed_if(self.signed), index }
    }

    /// Whether `later` is strictly better, so that ties go to the lower position.
    fn beats(self, later: Best, earlier: Best) -> Signal {
        let [later, earlier] = [later, earlier].map(|node| node.value.signed_if(self.signed));
        if self.minimum { later.lt(earlier) } else { later.gt(earlier) }
    }

    fn all_pairs(self, group: &[Best]) -> Best {
        if let [a, b] = *group {
            let second = self.beats(b, a).named("second");
            return Best {
                value: mux(second, b.value, a.value),
                index: mux(second, b.index, a.index),
            };
        }
        let beats =
            |i: usize, j: usize| self.beats(group[i], group[j]).named(format!("{i}_beats_{j}"));
        let wins = |i: usize| {
            let others = (0..group.len()).filter(|&j| j != i);
            all(others.map(|j| if j < i { beats(i, j) } else { !beats(j, i) }))
                .named(format!("{i}_wins"))
        };
        let wins: Vec<Signal> = (0..group.len()).map(wins).collect();
        let chosen = |part: fn(&Best) -> Signal| {
            let terms = group.iter().zip(&wins).map(|(node, &wins)| part(node).gate(wins));
            terms.reduce(|either, next| either | next).expect("a group is not empty")
        };
        Best { value: chosen(|node| node.value), index: chosen(|node| node.index) }
    }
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
