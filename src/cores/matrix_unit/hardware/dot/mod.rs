//! One output of a device: products and `c` in, their rounded sum out.
//!
//! An output serves every mode that has it. A narrower mode's terms sit in the low bits of a wider
//! mode's aligners and adders, so the window ends at bit 0 in every mode.

mod align;
mod finish;

use self::align::{Term, align, shift_amounts};
use self::finish::{Specials, Total, finish};
use super::mode::{mode_input, mode_word};
use super::vector::{self, Heads};
use crate::blocks::adder::signed_sum;
use crate::blocks::float::{Unpacked, unpack};
use crate::blocks::modal::by_mode;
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

    /// The places below the point in the aligner of term `index`.
    pub fn places(&self, index: usize) -> usize {
        self.most(index, |mode| mode.places(self.plan.window))
    }

    fn widths(&self, size: impl Fn(&Mode) -> usize) -> Vec<usize> {
        (0..self.terms()).map(|index| self.most(index, &size)).collect()
    }

    fn exponent_widths(&self) -> [Vec<usize>; 2] {
        [self.widths(Mode::a_exponent_bits), self.widths(|mode| mode.input.exponent_bits())]
    }

    /// Instantiates `module`, which [`define`](Self::define) made.
    pub fn place(&self, m: &Builder, name: &str, module: &Module, from: &Operands) -> Rounded {
        let instance = m.instance(name, module);
        let [a_widths, b_widths] = self.exponent_widths();
        instance.connect("mode", mode_word(from.active)).connect("c", from.c);
        from.a.connect(&instance, "a", &a_widths);
        from.b.connect(&instance, "b", &b_widths);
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
            let [a_widths, b_widths] = self.exponent_widths();
            let (a, b) = (Heads::input(m, "a", &a_widths), Heads::input(m, "b", &b_widths));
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
        net!(sign = a.sign ^ b.sign);
        let specials = Specials::find(a, b, &c, present);

        m.comment("Add the exponents, and find how far to shift each term.");
        let sum = |i: usize| {
            let width = count_bits(self.most(i, Mode::top_exponent));
            let sum = a.exponents[i].resize(width) + b.exponents[i].resize(width);
            sum.named(format!("exponent{i}"))
        };
        let exponents: Vec<Signal> = (0..terms).map(sum).chain([c.exponent]).collect();
        let (top, amounts) = shift_amounts(m, self, active, &exponents, cat([nonzero, c.nonzero]));

        m.comment("Align. Signs are relative to that of c, which so needs no negation.");
        net!(negative = sign ^ c.sign.repeat(terms));
        let product = |i: usize| {
            let (magnitude, dropped) = self.placed_product(from, i);
            let (nonzero, negative, amount) = (nonzero.bit(i), negative.bit(i), amounts[i]);
            let term = Term { magnitude, dropped, nonzero, negative, amount };
            align(m, &format!("term{i}"), self.plan.window, &term)
        };
        let (addends, cuts): (Vec<_>, Vec<_>) = (0..terms).map(product).unzip();
        let (none, magnitude) = (lit(0, 0), c.significand);
        let term = Term {
            magnitude,
            dropped: none,
            nonzero: c.nonzero,
            negative: none,
            amount: amounts[terms],
        };
        let (addend, c_cut) = align(m, "term_c", self.plan.window, &term);
        net!(cut = any(cuts) | c_cut);

        m.comment("The final adder.");
        let sum = signed_sum(addend.flipped, &addends);
        finish(m, self, active, &Total { sum, top, negate: c.sign, cut }, &specials);
    }

    /// `c` in the active mode, with a term's exponent and its significand placed in the window.
    fn addend(&self, m: &Builder, from: &Operands) -> Unpacked {
        let width = count_bits(self.most(0, Mode::top_exponent));
        let one = |(&on, mode): (&Signal, &Mode)| {
            let format = mode.output;
            let number = from.c.resize(format.bits());
            let mut c =
                m.scope(format!("c_{format}"), || unpack(number, format, self.plan.subnormals));
            c.exponent = c.exponent.resize(width) + mode.addend_lift();
            let below = mode.places(self.plan.window) - format.fraction_bits();
            c.significand = cat([lit(below, 0), c.significand]);
            (on, c)
        };
        let each: Vec<(Signal, Unpacked)> = from.active.iter().zip(&self.modes).map(one).collect();
        let pick = |name: &str, field: fn(&Unpacked) -> Signal| {
            by_mode(each.iter().map(|(on, c)| (*on, field(c)))).named(format!("c_{name}"))
        };
        Unpacked {
            sign: pick("sign", |c| c.sign),
            special: pick("special", |c| c.special),
            nonzero: pick("nonzero", |c| c.nonzero),
            signalling: pick("signalling", |c| c.signalling),
            exponent: pick("exponent", |c| c.exponent),
            significand: pick("significand", |c| c.significand),
        }
    }

    /// Product `index` placed in the active mode's window, and whether that dropped a set bit.
    fn placed_product(&self, from: &Operands, index: usize) -> (Signal, Signal) {
        let (mut magnitudes, mut dropped) = (Vec::new(), Vec::new());
        for ((&on, mode), products) in from.active.iter().zip(&self.modes).zip(from.products) {
            let Some(&product) = products.get(index) else { continue };
            let (has, keeps) = (2 * mode.input.fraction_bits(), mode.places(self.plan.window));
            let (below, kept) = product.split(has.saturating_sub(keeps));
            magnitudes.push((on, cat([lit(keeps.saturating_sub(has), 0), kept])));
            dropped.push((on, below.any().resize(below.width().min(1))));
        }
        (by_mode(magnitudes), by_mode(dropped))
    }
}
