//! The mode-switched multiplexer and its four multipliers, each of which may be the same again.
//!
//! At level `k` a word holds `2^k` elements and there are `2^k` words of `y`. Product
//! `j·2^k + i` is element `i` of `x` times element `i` of word `j` of `y`.

use crate::base::choice::choice;
use crate::blocks::adder::carry_save;
use crate::netlist::{Bits, Builder, Instance, Module, Signal, cat, lit, mux, net};

choice! {
    /// How the smallest multipliers are built.
    pub enum Leaf {
        /// With `*`, which synthesis maps to DSP blocks.
        Dsp = "dsp",
        /// As carry-save trees, whose sum and carry words enter the partial adder unresolved.
        Wallace = "wallace",
    }
}

/// The shape of a multiplier array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Array {
    /// The width of a word: a multiple of `2^levels`.
    pub width: usize,
    /// How often the array can split. With 0 it is one leaf.
    pub levels: usize,
    pub signed: bool,
    /// Whether `x` can have a word for each word of `y`.
    pub independent: bool,
    pub leaf: Leaf,
    /// Whether two small leaves with a common factor may share a hard multiplier.
    pub packed: bool,
}

/// The widest unsigned factor of every family's hard multiplier.
const HARD_FACTOR_BITS: usize = 18;

/// The quarters, by the halves of `x` and `y` that they multiply when the array is whole.
/// Number `2j + i` takes half `i` of the words `j`, `j + 2`, ... when it is split.
const QUARTERS: [&str; 4] = ["low_low", "high_high", "low_high", "high_low"];

impl Array {
    /// The module. Its inputs are `split`, `apart`, `x`, `y`, `x_signed` and `y_signed`, as far as
    /// the shape has them, and `product<k>` holds the products of level `k`.
    pub fn define(self, m: &Builder) -> Module {
        let role = if self.levels == 0 { "leaf".to_owned() } else { format!("mul{}", self.width) };
        m.define(&role, |m| {
            m.document(&[
                ("split", "the level, as that many low ones"),
                ("apart", "like split, where each word of y has its own word of x"),
                ("x", "element 0 lowest"),
                ("y", "a word for each dot product"),
                ("x_signed", "x is in two's complement"),
                ("y_signed", "y is in two's complement"),
                ("product", "the products of this level, in the order of y's elements"),
            ]);
            if self.levels == 0 { self.leaf(m) } else { self.quarters(m) }
        })
    }

    fn half(self) -> Self {
        Self { width: self.width / 2, levels: self.levels - 1, ..self }
    }

    /// The width of a whole product. Either operand may be unsigned in a signed array.
    fn product_bits(self) -> usize {
        2 * self.width + usize::from(self.signed)
    }

    /// The input that says whether `operand` is in two's complement.
    fn is_signed(self, m: &Builder, operand: &str) -> Signal {
        m.input(&format!("{operand}_signed"), usize::from(self.signed))
    }

    fn leaf(self, m: &Builder) {
        let width = self.width;
        m.about(format!("one {width} x {width} bit multiplier."));
        let (x, y) = (m.input("x", width), m.input("y", width));
        let (x_signed, y_signed) = (self.is_signed(m, "x"), self.is_signed(m, "y"));
        let negative = |word: Signal, signed: Signal| signed.gate(word.msb());
        let (x_negative, y_negative) = (negative(x, x_signed), negative(y, y_signed));
        if self.leaf == Leaf::Dsp {
            let extend = |word, negative| cat([word, negative]).signed_if(self.signed);
            let product = extend(x, x_negative) * extend(y, y_negative);
            return m.output("product0", product.resize(self.product_bits()));
        }
        let row = |(i, bit)| shifted(x.gate(bit), i).named(format!("row{i}"));
        let mut rows: Vec<Signal> = y.bits().into_iter().enumerate().map(row).collect();
        if self.signed {
            m.comment("Signs weigh negatively: their rows are inverted, which adds a constant.");
            let x_row = cat([!y.gate(x_negative), x_negative & y_negative]);
            rows.push(shifted(x_row, width).named("x_sign_row"));
            rows.push(shifted(!x.gate(y_negative), width).named("y_sign_row"));
        }
        m.comment("The Wallace tree.");
        let (sum, carry) = carry_save(&rows, 2 * width + 2 * usize::from(self.signed));
        m.output("sum", sum);
        m.output("carry", carry);
        let bits = self.product_bits();
        m.output("product0", sum.resize(bits) + carry.resize(bits) - self.excess(bits));
    }

    /// By how much a Wallace leaf's sum and carry words exceed its product, in `bits` bits.
    fn excess(self, bits: usize) -> Signal {
        let ones = if self.signed { Bits::ones(self.width) } else { Bits::zero(0) };
        shifted(lit(ones.width(), ones), self.width + 1).resize(bits)
    }

    fn quarters(self, m: &Builder) {
        let (width, half) = (self.width, self.half());
        m.about(format!(
            "four {0} x {0} bit multipliers, which work apart or as one of {width} x {width} bits.",
            half.width
        ));
        let split = m.input("split", self.levels);
        let apart = m.input("apart", if self.independent { self.levels } else { 0 });
        let x = m.input("x", if self.independent { width << self.levels } else { width });
        let y = m.input("y", width << self.levels);
        let (x_signed, y_signed) = (self.is_signed(m, "x"), self.is_signed(m, "y"));
        if self.packs_leaves() {
            return self.packed_quarters(m, split, x, y);
        }
        let module = half.define(m);

        let quarter = |(number, name): (usize, &str)| {
            let (i, j) = (number % 2, number / 2);
            m.comment(format!("Multiplier {name}, and its side of the multiplexer."));
            let part = |all: Signal, word: usize, part: usize| {
                all.slice(word * width + part * half.width, half.width)
            };
            // Only the first word is in use when the array is whole, so only it is switched.
            let operand = |all: Signal, switch: Signal, whole: usize| {
                let first = mux(switch, part(all, j, i), part(all, 0, whole));
                let rest = (1..1 << half.levels).map(|word| part(all, 2 * word + j, i));
                cat([first].into_iter().chain(rest))
            };
            let signed = |whole: Signal, part: usize| match part {
                _ if !self.signed => whole,
                0 => split.bit(0),
                _ => whole,
            };
            let x = if self.independent { operand(x, apart.bit(0), i) } else { part(x, 0, i) };
            let y = operand(y, split.bit(0), i ^ j);
            let instance = m.instance(name, &module);
            instance.connect("split", split.split(1).1).connect("x", x).connect("y", y);
            instance.connect("apart", apart.split(apart.width().min(1)).1);
            instance.connect("x_signed", signed(x_signed, i));
            instance.connect("y_signed", signed(y_signed, i ^ j));
            instance
        };
        let quarters: Vec<Instance> = QUARTERS.into_iter().enumerate().map(quarter).collect();

        m.comment("The partial adder shifts and sums the four products.");
        m.output("product0", self.partial_adder(&quarters));
        for level in 1..=self.levels {
            let (side, bits) = (1 << (level - 1), (2 * width) >> level);
            let row = |number: usize, word: usize| {
                let products = quarters[number].output(&format!("product{}", level - 1));
                products.slice(word * side * bits, side * bits)
            };
            let words = (0..2 * side).flat_map(|j| [0, 1].map(|i| row(2 * (j % 2) + i, j / 2)));
            m.output(&format!("product{level}"), cat(words));
        }
    }

    fn packs_leaves(self) -> bool {
        let is_plain = self.leaf == Leaf::Dsp && !self.signed && !self.independent;
        self.packed && is_plain && self.levels == 1 && 3 * self.half().width <= HARD_FACTOR_BITS
    }

    /// Each half of `x` multiplies two factors at once, which lie far enough apart in one word.
    fn packed_quarters(self, m: &Builder, split: Signal, x: Signal, y: Signal) {
        let half = self.half().width;
        let (x, y) = (x.chunks(half), y.chunks(half));
        m.comment("The quarters that share a half of x share a multiplier.");
        let pair = |i: usize, name: &str| {
            let crossed = mux(split, y[2 + i], y[1 - i]);
            let factors = cat([y[i], lit(half, 0), crossed]).named(format!("{name}_factors"));
            (x[i] * factors).named(format!("{name}_products")).split(self.width)
        };
        let ((low_low, low_high), (high_high, high_low)) = (pair(0, "low"), pair(1, "high"));
        let products = [low_low, high_high, low_high, high_low];
        m.comment("The partial adder shifts and sums the four products.");
        m.output("product0", self.sum_of_quarters(products));
        m.output("product1", cat(products));
    }

    fn partial_adder(self, quarters: &[Instance]) -> Signal {
        let (half, bits) = (self.half(), self.product_bits());
        if self.leaf == Leaf::Wallace && half.levels == 0 {
            let places = [0, self.width, half.width, half.width];
            let words = |(quarter, place): (&Instance, usize)| {
                ["sum", "carry"].map(|word| shifted(quarter.output(word), place))
            };
            let mut rows: Vec<Signal> = quarters.iter().zip(places).flat_map(words).collect();
            let less = |total, place| total - shifted(half.excess(bits), place).resize(bits);
            rows.extend(self.signed.then(|| places.into_iter().fold(lit(bits, 0), less)));
            let (sum, carry) = carry_save(&rows, bits);
            return sum + carry;
        }
        self.sum_of_quarters([0, 1, 2, 3].map(|number| quarters[number].output("product0")))
    }

    /// `products` are in the order of [`QUARTERS`].
    fn sum_of_quarters(self, products: [Signal; 4]) -> Signal {
        let product = |number: usize| products[number].signed_if(self.signed);
        net!(middle = product(2).add_wide(product(3)));
        let (low, rest) = product(0).resize(self.width).split(self.half().width);
        let outer = cat([rest, product(1)]);
        cat([low, (outer + middle.resize(outer.width())).named("upper")])
    }
}

fn shifted(word: Signal, places: usize) -> Signal {
    cat([lit(places, 0), word])
}
