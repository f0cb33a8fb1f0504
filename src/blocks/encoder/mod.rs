//! Finding the first set bit of a word.

mod compact;
mod shallow;

use crate::base::choice::choice;
use crate::netlist::{Bits, Builder, Signal, any, cat, clog2, index_bits, lit, mux, net, select};

choice! {
    /// Which of several requests wins.
    pub enum Priority {
        /// The lowest set bit.
        Lsb = "lsb",
        /// The highest set bit.
        Msb = "msb",
    }
}

choice! {
    /// The structure of a priority encoder. All give the same results.
    pub enum EncoderStyle {
        /// The one that measured best.
        Auto = "auto",
        /// A chain of OR gates denies the later requests (US 5,758,148, Fig. 8).
        Ripple = "ripple",
        /// Requests go up a binary tree, and denials come down (US 5,758,148, Fig. 9).
        Lookahead = "lookahead",
        /// The first row of a square, then the first column in it (PCT/EP2017/079767, Fig. 7C).
        TwoLevel = "two_level",
        /// A tree of small encoders, whose radix fits the target's LUT.
        Tree = "tree",
        /// A tree that selects the winner's group and encodes it last: the least logic.
        Compact = "compact",
        /// Each bit of the index in the fewest levels of 4-input LUTs, whose nets synthesis must keep.
        Shallow = "shallow",
        /// `Compact`, a level shallower and cut into 4-input LUTs, whose nets synthesis must keep.
        Packed = "packed",
    }
}

/// How to pick among requests.
#[derive(Clone, Copy, Debug, Default)]
pub struct PriorityEncoder {
    priority: Priority,
    style: EncoderStyle,
}

/// The winning request. Logic for what is not used is left out of the Verilog.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Winner {
    /// 1 if there is any request.
    pub found: Signal,
    /// Its position, in at least one bit; 0 if there is none.
    pub index: Signal,
    /// The requests, with only the winner left.
    pub grant: Signal,
}

impl PriorityEncoder {
    /// An encoder in the style that measured best.
    pub fn new(priority: Priority) -> Self {
        Self { priority, style: EncoderStyle::Auto }
    }

    /// The same with a chosen structure.
    #[must_use]
    pub fn style(self, style: EncoderStyle) -> Self {
        Self { style, ..self }
    }

    /// Picks among the bits of `request`.
    pub fn build(self, m: &Builder, name: &str, request: Signal) -> Winner {
        let request = request.resize(request.width().max(1));
        m.scope(name, || match self.style {
            EncoderStyle::Ripple => self.by_denial(request, self.ripple(request)),
            EncoderStyle::Lookahead => self.by_denial(request, self.lookahead(request, 2)),
            EncoderStyle::TwoLevel => self.two_level(m, request),
            EncoderStyle::Auto | EncoderStyle::Tree => {
                self.by_index(m, request, self.tree(m, request))
            }
            EncoderStyle::Compact => self.by_index(m, request, self.compact(request)),
            EncoderStyle::Packed => self.by_index(m, request, self.packed(request)),
            EncoderStyle::Shallow => self.by_index(m, request, self.shallow(m, request)),
        })
    }

    fn by_index(self, m: &Builder, request: Signal, (found, index): (Signal, Signal)) -> Winner {
        net!(grant = request & !self.lookahead(request, m.target().lut_inputs()));
        Winner { found, index: index.resize(index_bits(request.width())), grant }
    }

    fn by_denial(self, request: Signal, deny: Signal) -> Winner {
        net!(grant = request & !deny);
        Winner { found: request.any(), index: one_hot_index(grant), grant }
    }

    /// `items`, which are in order of position, in order of rank. It is its own inverse.
    fn ranked<T>(self, mut items: Vec<T>) -> Vec<T> {
        if self.priority == Priority::Msb {
            items.reverse();
        }
        items
    }

    /// For each request, whether one of higher rank is set.
    fn ripple(self, request: Signal) -> Signal {
        let mut earlier = lit(1, 0);
        let deny = self.ranked((0..request.width()).collect()).into_iter().map(|i| {
            let denied = earlier.named(format!("deny{i}"));
            earlier = denied | request.bit(i);
            denied
        });
        cat(self.ranked(deny.collect())).named("deny")
    }

    /// As [`ripple`](Self::ripple), through a tree: a group is denied, or else denies within itself.
    fn lookahead(self, request: Signal, radix: usize) -> Signal {
        let mut levels = vec![request];
        while let Some(&top) = levels.last().filter(|top| top.width() > radix) {
            let groups = top.chunks(radix).into_iter().map(Signal::any);
            levels.push(cat(groups).named(format!("any{}", levels.len())));
        }
        levels.iter().enumerate().rev().fold(lit(1, 0), |outer, (level, &requests)| {
            let group = |(g, group): (usize, Signal)| {
                let deny = |i: usize| {
                    let (below, above) = (group.split(i).0, group.split(i + 1).1);
                    outer.bit(g)
                        | if self.priority == Priority::Lsb { below.any() } else { above.any() }
                };
                cat((0..group.width()).map(deny))
            };
            let deny = cat(requests.chunks(radix).into_iter().enumerate().map(group));
            deny.named(format!("deny{level}"))
        })
    }

    fn two_level(self, m: &Builder, request: Signal) -> Winner {
        let column_bits = clog2(request.width()).div_ceil(2);
        let columns = 1 << column_bits;
        let rows = request.resize(request.width().next_multiple_of(columns)).chunks(columns);
        let inner = Self::new(self.priority);
        let row = inner.build(m, "row", cat(rows.iter().map(|row| row.any())).named("rows"));
        let column = inner.build(m, "column", select(row.index, &rows).named("columns"));
        let grant = cat(row.grant.bits().into_iter().map(|chosen| column.grant.gate(chosen)));
        let index =
            cat([column.index.resize(column_bits), row.index]).resize(index_bits(request.width()));
        Winner { found: row.found, index, grant: grant.resize(request.width()).named("grant") }
    }

    /// Each node gives the index of the winner below it, or 0.
    fn tree(self, m: &Builder, request: Signal) -> (Signal, Signal) {
        let mut nodes: Vec<(Signal, Signal)> =
            request.bits().into_iter().map(|bit| (bit, lit(0, 0))).collect();
        let mut span = 1;
        while nodes.len() > 1 {
            // Four requests fit any LUT. Choosing among four indices takes six inputs and more.
            let radix = if span == 1 || m.target().lut_inputs() >= 6 { 4 } else { 2 };
            let high_bits = clog2(radix.min(nodes.len()));
            span *= radix;
            let merge = |(g, group): (usize, &[(Signal, Signal)])| {
                let name = format!("span{span}_{g}");
                let ranked = self.ranked(group.iter().enumerate().collect());
                let (&(last, &(last_found, last_low)), others) =
                    ranked.split_last().expect("not empty");
                let fallback = cat([last_low, mux(last_found, lit(high_bits, last), 0)]);
                let index = others.iter().rev().fold(fallback, |rest, &(i, &(found, low))| {
                    mux(found, cat([low, lit(high_bits, i)]), rest)
                });
                (
                    any(group.iter().map(|node| node.0)).named(format!("{name}_any")),
                    index.named(format!("{name}_index")),
                )
            };
            nodes = nodes.chunks(radix).enumerate().map(merge).collect();
        }
        nodes[0]
    }
}

/// The position of the one set bit of `word`; 0 if there is none.
pub fn one_hot_index(word: Signal) -> Signal {
    let width = word.width();
    cat((0..index_bits(width))
        .map(|bit| (word & Bits::from_fn(width, |i| i >> bit & 1 == 1)).any()))
}

/// The number of zeros above the highest set bit; the width if no bit is set.
pub fn leading_zeros(m: &Builder, name: &str, word: Signal) -> Signal {
    PriorityEncoder::new(Priority::Lsb).build(m, name, cat([word.reversed(), lit(1, 1)])).index
}
