//! Random expression trees mean the same in the interpreter, in Verilog and in big integers.

use coreloom::netlist::{Bits, Builder, Signal, cat, lit, mux};
use coreloom::{Core, Design, Random, Simulator, Vectors};
use num_bigint::BigInt;

const WIDTHS: [usize; 8] = [1, 31, 32, 33, 63, 64, 65, 129];
const OPERATIONS: usize = 24;

/// An operation whose result is then resized to `width` and read with the sign `signed`.
struct Tree {
    operation: usize,
    operands: Vec<Tree>,
    /// A leaf's input or constant, or a fixed place.
    number: usize,
    constant: Option<Bits>,
    width: usize,
    signed: bool,
}

fn wrap(value: BigInt, width: usize, signed: bool) -> BigInt {
    let low: BigInt = value & ((BigInt::from(1) << width) - 1);
    if signed && low.bit(width as u64 - 1) { low - (BigInt::from(1) << width) } else { low }
}

fn big(bits: &Bits) -> BigInt {
    bits.set_bits().map(|i| BigInt::from(1) << i).sum()
}

impl Tree {
    fn draw(random: &mut Random, depth: usize, like: usize) -> Self {
        let width = if random.chance(0.6) { like } else { *random.pick(&WIDTHS) };
        let count = if depth == 0 || random.chance(0.1) { 0 } else { 3 };
        Self {
            operation: random.below(OPERATIONS),
            operands: (0..count).map(|_| Self::draw(random, depth - 1, width)).collect(),
            number: random.below(1000),
            constant: random.chance(0.2).then(|| random.corner(width)),
            width,
            signed: random.chance(0.5),
        }
    }

    fn input(&self) -> usize {
        2 * WIDTHS.iter().position(|&width| width == self.width).unwrap() + self.number % 2
    }

    fn signal(&self, inputs: &[Signal]) -> Signal {
        let [a, b, c] = &self.operands[..] else {
            let leaf =
                self.constant.clone().map_or(inputs[self.input()], |value| lit(self.width, value));
            return leaf.signed_if(self.signed);
        };
        let [a, b, c] = [a, b, c].map(|operand| operand.signal(inputs));
        let (x, y) = (a.resize(self.width), b.resize(self.width));
        let (amount, place) = (b.unsigned().resize(1 + self.number % 8), self.number % a.width());
        let widest = a.width().max(b.width());
        let result = match self.operation {
            0 => x & y,
            1 => x | y,
            2 => x ^ y,
            3 => x + y,
            4 => x - y,
            5 => !x,
            6 => -x,
            7 => a * b,
            8 => x << amount,
            9 => a >> amount,
            10 => x << place,
            11 => a >> place,
            12 => a.resize(widest).lt(b.resize(widest)),
            13 => a.resize(widest).ge(b.resize(widest)),
            14 => x.eq(y),
            15 => mux(c.bit(0), x, y),
            16 => a.split(place).1,
            17 => cat([a, b]),
            18 => a.any(),
            19 => a.all(),
            20 => a.parity(),
            21 => a.bit_at(amount),
            22 => a.add_wide(b),
            _ => a.sub_wide(b),
        };
        result.resize(self.width).signed_if(self.signed)
    }

    fn value(&self, inputs: &[Bits]) -> BigInt {
        let [first, second, third] = &self.operands[..] else {
            let leaf = self.constant.as_ref().unwrap_or(&inputs[self.input()]);
            return wrap(big(leaf), self.width, self.signed);
        };
        let [a, b, c] = [first, second, third].map(|operand| operand.value(inputs));
        let (a_bits, b_bits) =
            (wrap(a.clone(), first.width, false), wrap(b.clone(), second.width, false));
        let amount = usize::try_from(wrap(b_bits.clone(), 1 + self.number % 8, false)).unwrap();
        let (place, ones) = (self.number % first.width, a_bits.magnitude().count_ones() as usize);
        let result = match self.operation {
            0 => a & b,
            1 => a | b,
            2 => a ^ b,
            3 | 22 => a + b,
            4 | 23 => a - b,
            5 => !a,
            6 => -a,
            7 => a * b,
            8 => a << amount,
            9 => a >> amount,
            10 => a << place,
            11 => a >> place,
            12 => (a < b).into(),
            13 => (a >= b).into(),
            14 => (wrap(a, self.width, false) == wrap(b, self.width, false)).into(),
            15 if c.bit(0) => a,
            15 => b,
            16 => a_bits >> place,
            17 => a_bits + (b_bits << first.width),
            18 => (ones > 0).into(),
            19 => (ones == first.width).into(),
            20 => (ones % 2).into(),
            _ => a_bits.bit(amount as u64).into(),
        };
        wrap(result, self.width, self.signed)
    }
}

struct Forest(Vec<Tree>);

fn widths() -> impl Iterator<Item = usize> {
    WIDTHS.into_iter().flat_map(|width| [width, width])
}

impl Core for Forest {
    fn hardware(&self, m: &Builder) {
        let inputs: Vec<_> =
            widths().enumerate().map(|(i, width)| m.input(&format!("x{i}"), width)).collect();
        for (i, tree) in self.0.iter().enumerate() {
            m.output(&format!("y{i}"), tree.signal(&inputs));
        }
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        for _ in 0..count {
            let inputs: Vec<Bits> = widths().map(|width| random.corner(width)).collect();
            let mut beat = vectors.beat("in");
            for (i, value) in inputs.iter().enumerate() {
                beat.set(&format!("x{i}"), value);
            }
            drop(beat);
            let mut beat = vectors.beat("out");
            for (i, tree) in self.0.iter().enumerate() {
                let value = tree.value(&inputs);
                beat.set(&format!("y{i}"), Bits::from_fn(tree.width, |bit| value.bit(bit as u64)));
            }
        }
    }
}

fn agree(seed: u64, simulators: &[Simulator]) {
    let mut random = Random::new(seed);
    let trees = (0..200).map(|i| Tree::draw(&mut random, 1 + i % 3, WIDTHS[i % WIDTHS.len()]));
    let design = Design::new("forest", Forest(trees.collect()));
    for &simulator in simulators {
        let outcome = design.test().simulator(simulator).count(60).verify();
        outcome.unwrap_or_else(|error| panic!("forest {seed} in {simulator}: {error}"));
    }
}

#[test]
fn random_trees_agree() {
    agree(0, &[Simulator::Verilator]);
    (0..5).for_each(|seed| agree(seed, &[Simulator::Builtin, Simulator::Icarus]));
}

#[test]
#[ignore = "slow"]
fn many_random_trees_agree() {
    (5..25).for_each(|seed| {
        agree(seed, &[Simulator::Builtin, Simulator::Icarus, Simulator::Verilator])
    });
}
