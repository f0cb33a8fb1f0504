//! One output of a device: products and `c` in, their rounded sum out.
//!
//! An output serves every mode that has it. A narrower mode's terms sit in the low bits of a wider
//! mode's aligners and adders, so the window ends at bit 0 in every mode.
//!
//! An integer mode's terms all have the exponent 0, so they pass the aligners unshifted. Its `c` has
//! 2^31 added, which makes it a magnitude like any other.

mod align;
mod amounts;
mod finish;

use self::align::{Term, align};
use self::amounts::{Exponent, Exponents, shift_amounts};
use self::finish::{Specials, Total, finish, wrap};
use super::mode::{mode_input, mode_word};
use super::vector::{self, HeadWidths, Heads};
use crate::blocks::adder::{Addend, signed_sum};
use crate::blocks::float::microscaling::{BLOCK, SCALE_BITS};
use crate::blocks::float::{Subnormals, Unpacked, unpack};
use crate::blocks::modal::{by_mode, constant_by_mode};
use crate::cores::matrix_unit::Flag;
use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Bits, Builder, Module, Signal, any, cat, count_bits, lit, net};

/// The shape of an output. Terms are numbered from 0, and `c` comes after the products.
pub(crate) struct Dot<'a> {
    pub plan: &'a Plan,
    pub modes: Vec<Mode>,
}

/// What an output reads, for each of its modes or already selected.
pub(crate) struct Operands<'a> {
    /// 1 for the active one of the output's modes.
    pub active: &'a [Signal],
    pub a: &'a Heads,
    pub b: &'a Heads,
    /// For each mode, the products of the significands.
    pub products: &'a [Vec<Signal>],
    pub c: Signal,
}

/// One or more elements of `d`, and their flags.
#[derive(Clone, Copy)]
pub(crate) struct Rounded {
    pub d: Signal,
    pub flags: Signal,
}

impl Rounded {
    /// Drives the ports of the same names.
    pub fn output(self, m: &Builder) {
        m.output("d", self.d);
        m.output("flags", self.flags);
    }
}

impl Dot<'_> {
    pub fn role(&self, kind: &str) -> String {
        self.modes.iter().fold(kind.to_owned(), |role, mode| format!("{role}_{}", mode.input))
    }

    fn terms(&self) -> usize {
        self.most(0, |mode| mode.terms)
    }

    /// The largest `size` among the modes that have term `index`.
    fn most(&self, index: usize, size: impl Fn(&Mode) -> usize) -> usize {
        let with_term = self.modes.iter().filter(|mode| index < mode.terms).map(&size).max();
        with_term.unwrap_or_else(|| self.most(0, size))
    }

    /// A shift that takes term `index` to the last place of the window, or past it.
    fn reach(&self, index: usize) -> usize {
        self.most(index, |mode| mode.term_bits(self.plan.window)) - 1
    }

    /// The places of the window below product `index`, in every mode that has it.
    fn padding(&self, index: usize) -> usize {
        let below =
            |mode: &Mode| mode.places(self.plan.window).saturating_sub(2 * mode.fraction_bits());
        self.modes.iter().filter(|mode| index < mode.terms).map(below).min().unwrap_or(0)
    }

    /// `flag` if the aligner of term `index` must clear a zero, and otherwise no bits. It must if the
    /// term can be flushed, or absent from the active mode.
    fn if_cleared(&self, index: usize, flag: Signal) -> Signal {
        let is_absent = index < self.terms() && self.modes.iter().any(|mode| index >= mode.terms);
        flag.resize(usize::from(is_absent || self.plan.subnormals == Subnormals::Flush))
    }

    /// The width of a term's exponent.
    fn exponent_bits(&self) -> usize {
        count_bits(self.most(0, Mode::top_exponent)).max(1)
    }

    /// Instantiates `module`, which [`define`](Self::define) made.
    pub fn place(&self, m: &Builder, name: &str, module: &Module, from: &Operands) -> Rounded {
        let instance = m.instance(name, module);
        let widths = HeadWidths::of(&self.modes);
        instance.connect("mode", mode_word(from.active)).connect("c", from.c);
        from.a.connect(&instance, "a", &widths);
        from.b.connect(&instance, "b", &widths);
        for (mode, products) in self.modes.iter().zip(from.products) {
            let fitted = products.iter().map(|p| p.resize(2 * mode.input.significand_bits()));
            instance.connect(&format!("products_{}", mode.input), cat(fitted));
        }
        Rounded { d: instance.output("d"), flags: instance.output("flags") }
    }

    pub fn define(&self, m: &Builder) -> Module {
        m.define(&self.role("dot"), |m| {
            let sums = self.modes.iter().map(|mode| format!("{} in {}", mode.terms, mode.input));
            let sums = sums.collect::<Vec<_>>().join(" or ");
            m.about(format!("adds products ({sums}) to c, and rounds once."));
            vector::document(m);
            m.document(&[("flags", &Flag::note())]);
            let active = mode_input(m, &self.modes);
            let widths = HeadWidths::of(&self.modes);
            let (a, b) = (Heads::input(m, "a", &widths), Heads::input(m, "b", &widths));
            let products = |mode: &Mode| {
                let bits = 2 * mode.input.significand_bits();
                m.input(&format!("products_{}", mode.input), mode.terms * bits).chunks(bits)
            };
            let products: Vec<Vec<Signal>> = self.modes.iter().map(products).collect();
            let c = m.input("c", self.most(0, |mode| mode.output.bits()));
            self.build(m, &Operands { active: &active, a: &a, b: &b, products: &products, c });
        })
    }

    fn build(&self, m: &Builder, from: &Operands) {
        let &Operands { active, a, b, .. } = from;
        let terms = self.terms();
        let modes = || active.iter().copied().zip(&self.modes);

        m.comment("Unpack c.");
        let c = self.addend(m, from);

        m.comment("Classify the products, a bit for each.");
        let mask = |mode: &Mode| lit(mode.terms, Bits::ones(mode.terms));
        net!(present = by_mode(modes().map(|(on, mode)| (on, mask(mode)))));
        net!(nonzero = a.nonzero & b.nonzero & present);
        if self.modes.iter().all(Mode::is_integer) {
            return self.add_integers(m, from, c.significand, present);
        }
        net!(negative = a.sign ^ b.sign ^ c.sign.repeat(terms));
        let specials = Specials::find(self, from, &c, present, negative);

        m.comment("Add the exponents, and find how far to shift each term.");
        let exponent = |i: usize| {
            let width = count_bits(self.most(i, Mode::top_product_exponent)).max(1);
            let sum = a.exponents[i].resize(width) + b.exponents[i].resize(width);
            Exponent { value: sum.named(format!("exponent{i}")), nonzero: nonzero.bit(i) }
        };
        let exponents = Exponents {
            products: (0..terms).map(exponent).collect(),
            offsets: self.offsets(from),
            c: Exponent { value: c.exponent, nonzero: c.nonzero },
        };
        let (top, amounts) = shift_amounts(m, self, active, &exponents);

        m.comment("Align. Signs are relative to that of c, which so needs no negation.");
        let product = |i: usize| {
            let (magnitude, dropped) = self.placed_product(from, i);
            let (nonzero, negative, amount) =
                (self.if_cleared(i, nonzero.bit(i)), negative.bit(i), amounts[i]);
            let padding = self.padding(i);
            let term = Term {
                magnitude: magnitude.split(padding).1,
                padding,
                dropped,
                nonzero,
                negative,
                amount,
            };
            align(m, &format!("term{i}"), self.plan.window, &term)
        };
        let (addends, cuts): (Vec<_>, Vec<_>) = (0..terms).map(product).unzip();
        let below_c = |mode: &Mode| mode.places(self.plan.window) - mode.output.fraction_bits();
        let padding = self.modes.iter().map(below_c).min().unwrap_or(0);
        let (none, magnitude) = (lit(0, 0), c.significand.split(padding).1);
        let term = Term {
            magnitude,
            padding,
            dropped: none,
            nonzero: self.if_cleared(terms, c.nonzero),
            negative: none,
            amount: amounts[terms],
        };
        let (addend, c_cut) = align(m, "term_c", self.plan.window, &term);
        net!(cut = any(cuts) | c_cut);

        m.comment("The final adder.");
        let sum = signed_sum(addend.flipped, &addends);
        let c_is_subnormal = |(on, mode): (Signal, &Mode)| {
            let is_alone = top.eq(mode.output.bottom_exponent() + mode.addend_lift());
            (on, is_alone & c.nonzero & !c.significand.bit(mode.places(self.plan.window)))
        };
        net!(lone_subnormal = by_mode(modes().map(c_is_subnormal)));
        let total = Total { sum, top, negate: c.sign, cut, lone_subnormal };
        finish(m, self, active, &total, &specials);
    }

    /// All of an output that has only integer modes.
    fn add_integers(&self, m: &Builder, from: &Operands, c: Signal, present: Signal) {
        m.comment("Add. A negative product is inverted, and an adder supplies the 1.");
        net!(negative = from.a.sign ^ from.b.sign);
        let addend = |i: usize| {
            let (magnitude, negative) = (self.placed_product(from, i).0, negative.bit(i));
            let flipped = magnitude.gate(present.bit(i)) ^ negative.repeat(magnitude.width());
            Addend { negative, flipped: flipped.named(format!("term{i}")) }
        };
        wrap(signed_sum(c, &(0..self.terms()).map(addend).collect::<Vec<_>>())).output(m);
    }

    /// What to add to the exponents of the products: of each block, if any mode has scales.
    fn offsets(&self, from: &Operands) -> Vec<Signal> {
        let (width, modes) = (self.exponent_bits(), || from.active.iter().zip(&self.modes));
        let lift = constant_by_mode(width, modes().map(|(&on, mode)| (on, mode.lift() as i64)));
        if self.modes.iter().all(|mode| !mode.scaled) {
            return vec![lift];
        }
        let scaled = by_mode(modes().map(|(&on, mode)| (on, lit(1, mode.scaled))));
        let blocks = self.terms().div_ceil(BLOCK);
        let [a, b] =
            [from.a, from.b].map(|it| it.scales.resize(blocks * SCALE_BITS).chunks(SCALE_BITS));
        let offset = |i: usize| {
            (a[i].add_wide(b[i]).gate(scaled).resize(width) + lift).named(format!("offset{i}"))
        };
        (0..blocks).map(offset).collect()
    }

    /// `c` in the active mode, with a term's exponent and its significand placed in the window.
    fn addend(&self, m: &Builder, from: &Operands) -> Unpacked {
        let width = self.exponent_bits();
        let one = |(&on, mode): (&Signal, &Mode)| {
            let format = mode.output;
            let number = from.c.resize(format.bits());
            if mode.is_integer() {
                let (zero, exponent, nonzero) = (lit(1, 0), lit(width, 0), lit(1, 1));
                let significand = number ^ lit(format.bits(), format.sign_bit());
                let (sign, special, signalling) = (zero, zero, zero);
                return (
                    on,
                    Unpacked { sign, special, nonzero, signalling, exponent, significand },
                );
            }
            let mut c =
                m.scope(format!("c_{format}"), || unpack(number, format, self.plan.subnormals));
            c.exponent = c.exponent.resize(width) + mode.addend_lift();
            let below = mode.places(self.plan.window) - format.fraction_bits();
            c.significand = cat([lit(below, 0), c.significand]);
            (on, c)
        };
        let each: Vec<(Signal, Unpacked)> = from.active.iter().zip(&self.modes).map(one).collect();
        Unpacked::by_mode("c", &each)
    }

    /// Product `index` placed in the active mode's window, and whether that dropped a set bit.
    fn placed_product(&self, from: &Operands, index: usize) -> (Signal, Signal) {
        let (mut magnitudes, mut dropped) = (Vec::new(), Vec::new());
        for ((&on, mode), products) in from.active.iter().zip(&self.modes).zip(from.products) {
            let Some(&product) = products.get(index) else { continue };
            let (has, keeps) = (2 * mode.fraction_bits(), mode.places(self.plan.window));
            let (below, kept) = product.split(has.saturating_sub(keeps));
            magnitudes.push((on, cat([lit(keeps.saturating_sub(has), 0), kept])));
            dropped.push((on, below.any().resize(below.width().min(1))));
        }
        (by_mode(magnitudes), by_mode(dropped))
    }
}
