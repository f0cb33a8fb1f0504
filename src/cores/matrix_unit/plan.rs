//! The sizes that follow from the parameters: of vectors, multipliers, exponents and windows.

use super::{MatrixUnit, Window};
use crate::blocks::MaxTreeStyle;
use crate::blocks::float::microscaling::{BLOCK, SCALE_BITS, SCALE_NAN, SCALE_ONE};
use crate::blocks::float::{Format, Subnormals};
use crate::cores::multiplier::{Array, Leaf};
use crate::design::interface::Named;
use crate::netlist::{clog2, count_bits};

/// A product of factors this narrow is not worth a hard multiplier.
const WIDEST_LEAF_IN_LOGIC: usize = 4;

/// What the unit does in one mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    /// The format of `a` and `B`.
    pub input: Format,
    /// The format of `c` and `d`.
    pub output: Format,
    /// How often the widest format is halved to reach this one.
    pub level: usize,
    /// Elements of `a`.
    pub terms: usize,
    /// Elements of `c` and `d`.
    pub columns: usize,
    /// Whether blocks of `a` and of each column of `B` have scales.
    pub scaled: bool,
}

/// Everything that the datapath is built from.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub modes: Vec<Mode>,
    pub lanes: usize,
    pub devices: usize,
    pub window: Window,
    pub subnormals: Subnormals,
    pub leaf: Leaf,
    pub max_style: MaxTreeStyle,
}

/// The modes of `unit`, whose formats are in order of falling width.
pub(crate) fn modes(unit: &MatrixUnit) -> Vec<Mode> {
    let mode = |&input: &Format| {
        let level = clog2(unit.formats[0].bits() / input.bits());
        let scaled = unit.block_scale && input.takes_scales();
        let is_wider = |other: &Format| !other.is_integer() && other.bits() > input.bits();
        let wider = unit.formats.iter().copied().filter(|it| unit.wide_accumulate && is_wider(it));
        let output = match unit.accumulate {
            _ if input.is_integer() && !scaled => Format::Int32,
            Some(accumulator) => accumulator.into(),
            None => wider.min_by_key(|format| format.bits()).unwrap_or(input),
        };
        let (terms, columns) = (unit.lanes << level, unit.devices << level);
        Mode { input, output, level, terms, columns, scaled }
    };
    unit.formats.iter().map(mode).collect()
}

impl Plan {
    pub fn most(&self, size: impl Fn(&Mode) -> usize) -> usize {
        self.modes.iter().map(size).max().unwrap_or(0)
    }

    /// A lane's multiplier: the narrowest whose pieces hold every format's significand.
    pub fn array(&self) -> Array {
        let levels = self.most(|mode| mode.level);
        let leaf =
            self.most(|mode| mode.input.significand_bits().div_ceil(1 << (levels - mode.level)));
        let style = if leaf <= WIDEST_LEAF_IN_LOGIC { Leaf::Wallace } else { self.leaf };
        let width = leaf << levels;
        Array { width, levels, signed: false, independent: false, leaf: style, packed: true }
    }

    /// The width of `a`, and of a column of `B`.
    pub fn a_bits(&self) -> usize {
        self.lanes * self.modes[0].input.bits()
    }

    /// The width of `c` and `d`.
    pub fn c_bits(&self) -> usize {
        self.most(|mode| mode.columns * mode.output.bits())
    }

    /// The width of the scales of `a`, and of a column of `B`.
    pub fn scale_bits(&self) -> usize {
        self.most(Mode::scale_bits)
    }

    /// The values of a port that names a mode.
    pub fn mode_codes(&self) -> Vec<Named> {
        let named = |(code, Mode { input, output, terms, columns, scaled, .. }): (u32, &Mode)| {
            let scales = if *scaled { ", with block scales" } else { "" };
            let about =
                format!("B is {terms} x {columns} in {input}{scales}; c and d are in {output}.");
            Named::new(input.to_string(), code, about)
        };
        (0..).zip(&self.modes).map(named).collect()
    }

    /// The same for a port's note.
    pub fn mode_legend(&self) -> String {
        let entry = |code: &Named| format!("{} {}", code.value, code.name);
        self.mode_codes().iter().map(entry).collect::<Vec<_>>().join(", ")
    }

    /// The width of the port that names a mode.
    pub fn mode_bits(&self) -> usize {
        clog2(self.modes.len())
    }
}

impl Mode {
    /// Whether sums are integers, which are neither aligned nor rounded.
    pub fn is_integer(&self) -> bool {
        self.output.is_integer()
    }

    /// The scales of a vector.
    pub fn blocks(&self) -> usize {
        if self.scaled { self.terms.div_ceil(BLOCK) } else { 0 }
    }

    pub fn scale_bits(&self) -> usize {
        self.blocks() * SCALE_BITS
    }

    /// The bits after a factor's point.
    pub fn fraction_bits(&self) -> usize {
        if self.scaled { self.input.block_fraction_bits() } else { self.input.fraction_bits() }
    }

    /// The width of an unpacked factor's exponent.
    pub fn exponent_bits(&self) -> usize {
        self.input.exponent_bits().max(1)
    }
}

/// Inside the datapath a term's exponent has the bias [`term_bias`](Self::term_bias). A product's is
/// the sum of its factors' exponent fields, their scales and the [`lift`](Self::lift).
impl Mode {
    fn product_bias(&self) -> usize {
        2 * (self.input.bias() + if self.scaled { SCALE_ONE.into() } else { 0 })
    }

    /// What is added to the products' exponents, where those of `c` reach lower.
    pub fn lift(&self) -> usize {
        self.output.bias().saturating_sub(self.product_bias())
    }

    pub fn term_bias(&self) -> usize {
        self.product_bias() + self.lift()
    }

    /// What is added to the exponent of `c`.
    pub fn addend_lift(&self) -> usize {
        self.term_bias() - self.output.bias()
    }

    /// The largest sum of two finite factors' exponent fields.
    pub fn top_product_exponent(&self) -> usize {
        2 * self.input.top_exponent()
    }

    /// The largest exponent of a finite term.
    pub fn top_exponent(&self) -> usize {
        let scales = if self.scaled { 2 * usize::from(SCALE_NAN - 1) } else { 0 };
        let product = self.top_product_exponent() + scales + self.lift();
        product.max(self.output.top_exponent() + self.addend_lift())
    }

    /// The smallest exponents of a product and of `c`.
    fn bottom_exponents(&self) -> (usize, usize) {
        let product = 2 * self.input.bottom_exponent() + self.lift();
        (product, self.output.bottom_exponent() + self.addend_lift())
    }

    /// Whether the sum of two exponent fields is a product's exponent, and as wide as that of `c`.
    pub fn has_one_exponent_range(&self) -> bool {
        let fits = count_bits(self.top_exponent()) == count_bits(self.top_product_exponent());
        fits && self.lift() == 0 && !self.scaled
    }

    /// Whether a sum that has a product in it can be subnormal.
    pub fn products_underflow(&self, window: Window) -> bool {
        let (product, addend) = self.bottom_exponents();
        window == Window::Exact || product < addend + self.places(window)
    }

    /// How many places the window keeps below the exponent that the terms are aligned to.
    pub fn places(&self, window: Window) -> usize {
        let (product, addend) = (2 * self.fraction_bits(), self.output.fraction_bits());
        match window {
            _ if self.is_integer() => 0,
            Window::Fused => product.max(addend) + 3,
            Window::Narrow => addend + 8,
            Window::Exact => {
                let (top, (product_bottom, addend_bottom)) =
                    (self.top_exponent(), self.bottom_exponents());
                (top - product_bottom + product).max(top - addend_bottom + addend)
            }
        }
    }

    /// The width of a product in the window.
    pub fn term_bits(&self, window: Window) -> usize {
        self.places(window) + 2 * (self.input.significand_bits() - self.fraction_bits())
    }
}
