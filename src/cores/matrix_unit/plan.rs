//! The sizes that follow from the parameters: of vectors, multipliers, exponents and windows.

use super::Window;
use crate::blocks::MaxTreeStyle;
use crate::blocks::float::{Format, Subnormals};
use crate::cores::multiplier::{Array, Leaf};
use crate::design::interface::Named;
use crate::netlist::{clog2, count_bits};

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

/// The modes of `formats`, which are in order of falling width.
pub(crate) fn modes(formats: &[Format], lanes: usize, devices: usize, wide: bool) -> Vec<Mode> {
    let mode = |&input: &Format| {
        let level = clog2(formats[0].bits() / input.bits());
        let wider = formats.iter().copied().filter(|other| wide && other.bits() > input.bits());
        let output = wider.min_by_key(|format| format.bits()).unwrap_or(input);
        Mode { input, output, level, terms: lanes << level, columns: devices << level }
    };
    formats.iter().map(mode).collect()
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
        Array { width: leaf << levels, levels, signed: false, independent: false, leaf: self.leaf }
    }

    /// The width of `a`, and of a column of `B`.
    pub fn a_bits(&self) -> usize {
        self.lanes * self.modes[0].input.bits()
    }

    /// The width of `c` and `d`.
    pub fn c_bits(&self) -> usize {
        self.most(|mode| mode.columns * mode.output.bits())
    }

    /// The values of a port that names a mode.
    pub fn mode_codes(&self) -> Vec<Named> {
        let named = |(code, Mode { input, output, terms, columns, .. }): (u32, &Mode)| {
            let about = format!("B is {terms} x {columns} in {input}; c and d are in {output}.");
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

/// Inside the datapath a term's exponent has the bias [`term_bias`](Self::term_bias), so that
/// adding two exponent fields gives a product's.
impl Mode {
    /// What is added to the exponents of `a`, where those of `c` reach lower than any product's.
    pub fn lift(&self) -> usize {
        self.output.bias().saturating_sub(2 * self.input.bias())
    }

    pub fn term_bias(&self) -> usize {
        2 * self.input.bias() + self.lift()
    }

    /// What is added to the exponent of `c`.
    pub fn addend_lift(&self) -> usize {
        self.term_bias() - self.output.bias()
    }

    /// The width of an exponent of `a`, once lifted.
    pub fn a_exponent_bits(&self) -> usize {
        count_bits(self.input.top_exponent() + self.lift())
    }

    /// The largest exponent of a finite term.
    pub fn top_exponent(&self) -> usize {
        let product = 2 * self.input.top_exponent() + self.lift();
        product.max(self.output.top_exponent() + self.addend_lift())
    }

    /// How many places the window keeps below the exponent that the terms are aligned to.
    pub fn places(&self, window: Window) -> usize {
        let (product, addend) = (2 * self.input.fraction_bits(), self.output.fraction_bits());
        match window {
            Window::Fused => product.max(addend) + 3,
            Window::Narrow => addend + 8,
            Window::Exact => {
                let below =
                    |lowest: usize, fraction: usize| self.top_exponent() - lowest + fraction;
                below(2 + self.lift(), product).max(below(1 + self.addend_lift(), addend))
            }
        }
    }
}
