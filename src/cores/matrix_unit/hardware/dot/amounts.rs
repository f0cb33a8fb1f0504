//! The shift-amount circuit: the exponent to align to, and how far below it each term lies.
//!
//! The exponents of small products span far less than those of a wide `c`, or than their scales. So
//! they stay narrow, and `c` is brought into their range, where that saves bits.

use super::super::vector::pieces;
use super::Dot;
use crate::blocks::float::microscaling::BLOCK;
use crate::blocks::modal::constant_by_mode;
use crate::blocks::shifter::saturate_amount;
use crate::blocks::{MaxTree, MaxTreeStyle};
use crate::cores::matrix_unit::Window;
use crate::cores::matrix_unit::plan::Mode;
use crate::netlist::{Builder, Signal, cat, count_bits, lit, mux, net};

/// A term's exponent, which counts only if the term is not zero.
#[derive(Clone, Copy)]
pub(super) struct Exponent {
    pub value: Signal,
    pub nonzero: Signal,
}

pub(super) struct Exponents {
    /// The sums of the factors' exponent fields.
    pub products: Vec<Exponent>,
    /// What brings those to the bias of `c`: one for all, or one for each block.
    pub offsets: Vec<Signal>,
    pub c: Exponent,
}

/// The exponent to align to, with the bias of `c`, and the shift of each product and then of `c`.
type Amounts = (Signal, Vec<Signal>);

impl Exponents {
    fn offset_of(&self, product: usize) -> usize {
        (product / BLOCK).min(self.offsets.len() - 1)
    }
}

pub(super) fn shift_amounts(m: &Builder, dot: &Dot, active: &[Signal], of: &Exponents) -> Amounts {
    if dot.plan.window == Window::Exact {
        return fixed(dot, active, of);
    }
    let terms = || of.products.iter().chain([&of.c]);
    let widths: Vec<usize> = terms().map(|term| term.value.width()).collect();
    let share_a_range = dot.modes.iter().all(Mode::has_one_exponent_range);
    let offsets = if share_a_range { lit(0, 0) } else { cat(of.offsets.clone()) };
    let module = m.define(&dot.role("shift_amounts"), |m| {
        m.about(
            "finds the largest exponent of the non-zero terms, and each term's distance to it.",
        );
        m.document(&[
            ("exponent", "of each product, then of c"),
            ("offset", "adds to the products' exponents, a block at a time"),
            ("amount", "places to shift right; past the window for a term to ignore"),
        ]);
        let values = pieces(m.input("exponent", widths.iter().sum()), &widths).into_iter();
        let flags = m.input("nonzero", widths.len()).bits();
        let mut products: Vec<Exponent> =
            values.zip(flags).map(|(value, nonzero)| Exponent { value, nonzero }).collect();
        let c = products.pop().expect("c is the last");
        let offsets = m.input("offset", offsets.width()).chunks(c.value.width());
        let of = Exponents { products, offsets, c };
        m.comment("The non-zero flag is the top bit of the comparison, so that a zero never wins.");
        let (top, gaps) = match of.offsets.len() {
            0 => in_one_range(m, dot, &of),
            1 => in_the_products_range(m, dot, &of),
            _ => by_blocks(m, dot, &of),
        };
        m.output("top", top);
        for (i, (gap, term)) in gaps.into_iter().zip(of.products.iter().chain([&c])).enumerate() {
            let gap = gap.named(format!("gap{i}"));
            let is_cleared = dot.if_cleared(i, !term.nonzero).any();
            m.output(&format!("amount{i}"), saturate_amount(gap, dot.reach(i), is_cleared));
        }
    });
    let instance = m.instance("shift", &module);
    instance.connect("exponent", cat(terms().map(|term| term.value))).connect("offset", offsets);
    instance.connect("nonzero", cat(terms().map(|term| term.nonzero)));
    let amounts = (0..widths.len()).map(|i| instance.output(&format!("amount{i}")));
    (instance.output("top"), amounts.collect())
}

/// The exact window lies at the largest exponent that a term can have.
fn fixed(dot: &Dot, active: &[Signal], of: &Exponents) -> Amounts {
    let tops = active.iter().zip(&dot.modes).map(|(&on, mode)| (on, mode.top_exponent() as i64));
    net!(top = constant_by_mode(of.c.value.width(), tops));
    let amount = |(i, product): (usize, &Exponent)| {
        let width = count_bits(dot.most(i, Mode::top_exponent)).max(1);
        let reference = (top - of.offsets[of.offset_of(i)]).resize(width);
        (reference - product.value.resize(width)).named(format!("amount{i}"))
    };
    let amounts = of.products.iter().enumerate().map(amount);
    (top, amounts.chain([(top - of.c.value).named("amount_c")]).collect())
}

fn in_one_range(m: &Builder, dot: &Dot, of: &Exponents) -> Amounts {
    let terms = [&of.products[..], &[of.c]].concat();
    let top = largest(m, dot, "max", &terms).value;
    m.comment("Subtract.");
    (top, terms.iter().map(|term| top.resize(term.value.width()) - term.value).collect())
}

fn in_the_products_range(m: &Builder, dot: &Dot, of: &Exponents) -> Amounts {
    let (c, offset) = (of.c, of.offsets[0]);
    net!(c_relative = c.value.sub_wide(offset));
    let (c_above, c_is_below) = c_relative.split(c.value.width());
    let rival = Exponent {
        value: within_reach(dot, c_above).named("c_clamped"),
        nonzero: c.nonzero & !c_is_below,
    };
    let terms = [&of.products[..], &[rival]].concat();
    let Exponent { value: reference, nonzero: is_found } = largest(m, dot, "max", &terms);

    m.comment(
        "Subtract. Outside the products' range, c is the largest if it is above them or alone.",
    );
    net!(c_gap = reference.sub_wide(c_relative));
    net!(c_wins = !is_found | c.nonzero & c_gap.msb());
    let top = mux(c_wins, c.value, reference.resize(offset.width()) + offset);
    let gaps = of.products.iter().map(|term| reference - term.value.resize(reference.width()));
    (top, gaps.chain([c_gap.resize(c_gap.width() - 1).unsigned().gate(!c_wins)]).collect())
}

fn by_blocks(m: &Builder, dot: &Dot, of: &Exponents) -> Amounts {
    let block_top = |(block, (products, &offset)): (usize, (&[Exponent], &Signal))| {
        let own = largest(m, dot, &format!("block{block}_max"), products);
        Exponent { value: own.value.resize(offset.width()) + offset, ..own }
    };
    let tops = of.products.chunks(BLOCK).zip(&of.offsets).enumerate().map(block_top);
    let top = largest(m, dot, "max", &tops.chain([of.c]).collect::<Vec<_>>()).value;

    m.comment("Subtract, in the range of each block's products.");
    let reference = |(block, &offset): (usize, &Signal)| {
        within_reach(dot, top - offset).named(format!("block{block}_reference"))
    };
    let references: Vec<Signal> = of.offsets.iter().enumerate().map(reference).collect();
    let gap = |(i, product): (usize, &Exponent)| {
        let reference = references[of.offset_of(i)];
        reference - product.value.resize(reference.width())
    };
    (top, of.products.iter().enumerate().map(gap).chain([top - of.c.value]).collect())
}

/// `exponent` in few bits. If it does not fit them, the result is still so large that every product
/// leaves the window.
fn within_reach(dot: &Dot, exponent: Signal) -> Signal {
    saturate_amount(exponent, dot.most(0, Mode::top_product_exponent) + dot.reach(0), lit(1, 0))
}

/// The largest exponent of a non-zero term, and whether there is one. Narrow exponents meet first.
fn largest(m: &Builder, dot: &Dot, name: &str, terms: &[Exponent]) -> Exponent {
    let mut terms = terms.to_vec();
    terms.sort_by_key(|term| term.value.width());
    let by_width = || terms.chunk_by(|a, b| a.value.width() == b.value.width()).collect();
    let (groups, style): (Vec<&[Exponent]>, _) = match dot.plan.max_style {
        // Among few terms, comparing all pairs of three saves a stage for little logic.
        MaxTreeStyle::Auto if terms.len() <= 9 => {
            (terms.chunks(3).collect(), MaxTreeStyle::AllPairs)
        }
        // A carry chain does not pay for so few bits.
        MaxTreeStyle::Auto if terms[0].value.width() <= 5 => (by_width(), MaxTreeStyle::MsbFirst2),
        MaxTreeStyle::Auto => (by_width(), MaxTreeStyle::Compare),
        style => (by_width(), style),
    };
    let of_group =
        |(i, group): (usize, &[Exponent])| winner(m, &format!("{name}{i}"), style, group);
    let winners: Vec<Exponent> = groups.into_iter().enumerate().map(of_group).collect();
    winner(m, name, style, &winners)
}

fn winner(m: &Builder, name: &str, style: MaxTreeStyle, terms: &[Exponent]) -> Exponent {
    let width = terms.iter().map(|term| term.value.width()).max().unwrap_or(0);
    let key = |(i, term): (usize, &Exponent)| {
        cat([term.value.resize(width), term.nonzero]).named(format!("{name}_key{i}"))
    };
    let keys: Vec<Signal> = terms.iter().enumerate().map(key).collect();
    let (value, nonzero) = MaxTree::default().style(style).build(m, name, &keys).value.split(width);
    Exponent { value, nonzero }
}
