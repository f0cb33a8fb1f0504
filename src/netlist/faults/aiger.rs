//! Operations as AND gates and inverters, written in the binary AIGER format (A. Biere, 2007).

use rustc_hash::FxHashMap;

use crate::netlist::ir::Op;

/// Twice a variable's number, and one more if it is inverted. 0 is false and 1 true.
pub(super) type Literal = u32;
pub(super) type Word = Vec<Literal>;

#[derive(Clone, Copy)]
enum Variable {
    Input,
    /// It starts as 0, and then takes this value.
    Latch(Literal),
    And(Literal, Literal),
}

pub(super) struct Graph {
    variables: Vec<Variable>,
    shared: FxHashMap<(Literal, Literal), Literal>,
}

impl Graph {
    pub fn new() -> Self {
        Self { variables: vec![Variable::Input], shared: FxHashMap::default() }
    }

    fn push(&mut self, variable: Variable) -> Literal {
        self.variables.push(variable);
        2 * (self.variables.len() as Literal - 1)
    }

    pub fn input(&mut self, width: usize) -> Word {
        (0..width).map(|_| self.push(Variable::Input)).collect()
    }

    pub fn latch(&mut self, start: bool) -> Literal {
        self.push(Variable::Latch(0)) ^ Literal::from(start)
    }

    pub fn set_next(&mut self, latch: Literal, next: Literal) {
        self.variables[latch as usize / 2] = Variable::Latch(next ^ latch & 1);
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        match (a.max(b), a.min(b)) {
            (_, 0) => 0,
            (a, 1) => a,
            (a, b) if a == b => a,
            (a, b) if a == b ^ 1 => 0,
            (a, b) => self.shared.get(&(a, b)).copied().unwrap_or_else(|| {
                let gate = self.push(Variable::And(a, b));
                self.shared.insert((a, b), gate);
                gate
            }),
        }
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        self.and(a ^ 1, b ^ 1) ^ 1
    }

    fn choose(&mut self, condition: Literal, yes: Literal, no: Literal) -> Literal {
        if yes == no {
            return yes;
        }
        let (yes, no) = (self.and(condition, yes), self.and(condition ^ 1, no));
        self.or(yes, no)
    }

    fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        if a == b { 0 } else { self.choose(a, b ^ 1, b) }
    }

    pub fn mux(&mut self, condition: Literal, yes: &[Literal], no: &[Literal]) -> Word {
        yes.iter().zip(no).map(|(&yes, &no)| self.choose(condition, yes, no)).collect()
    }

    pub fn differ(&mut self, a: &[Literal], b: &[Literal]) -> Literal {
        a.iter().zip(b).fold(0, |any, (&a, &b)| {
            let bit = self.xor(a, b);
            self.or(any, bit)
        })
    }

    /// The sum, with its carry on top.
    fn add(&mut self, a: &[Literal], b: &[Literal], mut carry: Literal) -> Word {
        let mut sum = Word::new();
        for (&a, &b) in a.iter().zip(b) {
            let half = self.xor(a, b);
            sum.push(self.xor(half, carry));
            carry = self.choose(half, carry, a);
        }
        sum.push(carry);
        sum
    }

    fn shift(&mut self, word: &[Literal], amount: &[Literal], fill: Literal) -> Word {
        amount.iter().enumerate().fold(word.to_vec(), |word, (power, &on)| {
            let bit = |i: usize| word.get(i + (1 << power.min(30))).copied().unwrap_or(fill);
            self.mux(on, &(0..word.len()).map(bit).collect::<Word>(), &word)
        })
    }

    /// The value of a combinational operation.
    pub fn operation(&mut self, op: &Op, width: usize, args: &[&[Literal]]) -> Word {
        let [a, b] = [0, 1].map(|i| args.get(i).copied().unwrap_or_default());
        let not = |word: &[Literal]| word.iter().map(|bit| bit ^ 1).collect::<Word>();
        let backwards = |word: &[Literal]| word.iter().rev().copied().collect::<Word>();
        let sign = |word: &[Literal], signed: bool| if signed { word[word.len() - 1] } else { 0 };
        let extend = |word: &[Literal], signed: bool, width: usize| {
            let fill = std::iter::repeat(sign(word, signed));
            word.iter().copied().chain(fill).take(width).collect::<Word>()
        };
        let mut zip = |gate: fn(&mut Self, Literal, Literal) -> Literal| {
            a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
        };
        let mut word = match *op {
            Op::Const(ref value) => (0..width).map(|i| value.bit(i).into()).collect(),
            Op::Wire | Op::Concat => args.concat(),
            Op::Not => not(a),
            Op::And => zip(Self::and),
            Op::Or => zip(Self::or),
            Op::Xor => zip(Self::xor),
            Op::Add => self.add(a, b, 0),
            Op::Sub => self.add(a, &not(b), 1),
            Op::Mul { signed } => {
                let (a, mut sum) = (extend(a, signed, width), vec![0; width]);
                for (i, bit) in extend(b, signed, width).into_iter().enumerate() {
                    let row: Word = a[..width - i].iter().map(|&a| self.and(a, bit)).collect();
                    let upper = self.add(&sum[i..], &row, 0);
                    sum[i..].copy_from_slice(&upper[..width - i]);
                }
                sum
            }
            Op::Eq => vec![self.differ(a, b) ^ 1],
            Op::Lt { signed } => {
                let [a, b] = [a, b].map(|word| extend(word, signed, word.len() + 1));
                vec![self.add(&a, &not(&b), 1)[a.len() - 1]]
            }
            Op::Shl => backwards(&self.shift(&backwards(a), b, 0)),
            Op::Shr { signed } => self.shift(a, b, sign(a, signed)),
            Op::Pick => self.shift(a, b, 0),
            Op::Mux => self.mux(a[0], b, args[2]),
            Op::Slice { low } => a[low..low + width].to_vec(),
            Op::Repeat => vec![a[0]; width],
            Op::All => vec![a.iter().fold(1, |all, &bit| self.and(all, bit))],
            Op::Any => vec![a.iter().fold(0, |any, &bit| self.or(any, bit))],
            Op::Parity => vec![a.iter().fold(0, |odd, &bit| self.xor(odd, bit))],
            Op::Input | Op::Reg { .. } | Op::Pin { .. } | Op::Read { .. } => {
                unreachable!("{op:?} is not a function of its arguments")
            }
        };
        word.truncate(width);
        word
    }

    /// A file with one output. The format numbers inputs first, then latches, then gates.
    pub fn file(&self, output: Literal) -> Vec<u8> {
        let kind = |&id: &usize| match self.variables[id] {
            Variable::Input => 0,
            Variable::Latch(_) => 1,
            Variable::And(..) => 2,
        };
        let mut order: Vec<usize> = (1..self.variables.len()).collect();
        order.sort_by_key(kind);
        let mut numbers = vec![0; self.variables.len()];
        order.iter().zip(1..).for_each(|(&id, number)| numbers[id] = number);
        let renamed = |literal: Literal| 2 * numbers[literal as usize / 2] + (literal & 1);
        let [inputs, latches, gates] =
            [0, 1, 2].map(|wanted| order.iter().filter(|id| kind(id) == wanted).count());
        let mut head = format!("aig {} {inputs} {latches} 1 {gates}\n", order.len());
        let mut body = Vec::new();
        for &id in &order {
            match self.variables[id] {
                Variable::Input => {}
                Variable::Latch(next) => head += &format!("{}\n", renamed(next)),
                Variable::And(a, b) => {
                    let (a, b) = (renamed(a), renamed(b));
                    for mut gap in [2 * numbers[id] - a.max(b), a.abs_diff(b)] {
                        while gap >= 0x80 {
                            body.push(gap as u8 | 0x80);
                            gap >>= 7;
                        }
                        body.push(gap as u8);
                    }
                }
            }
        }
        [format!("{head}{}\n", renamed(output)).into_bytes(), body].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::Bits;
    use crate::netlist::eval::evaluate;

    proptest::proptest! {
        /// On constants the gates fold, so their value shows.
        #[test]
        fn gates_compute_what_the_interpreter_does(a in 0..256u128, b in 0..256u128, signed: bool) {
            let [a, b, bit, amount, index] = [(8, a), (8, b), (1, b % 2), (4, b % 16), (3, b % 8)]
                .map(|(width, value)| Bits::new(width, value));
            let pairs = [(Op::And, 8), (Op::Or, 8), (Op::Xor, 8), (Op::Add, 8), (Op::Sub, 8),
                (Op::Mul { signed }, 16), (Op::Eq, 1), (Op::Lt { signed }, 1), (Op::Concat, 16)];
            let singles = [(Op::Not, 8), (Op::All, 1), (Op::Any, 1), (Op::Parity, 1), (Op::Slice { low: 2 }, 3)];
            let others = [(Op::Shl, 8, vec![&a, &amount]), (Op::Shr { signed }, 8, vec![&a, &amount]),
                (Op::Pick, 1, vec![&a, &index]), (Op::Mux, 8, vec![&bit, &a, &b]), (Op::Repeat, 5, vec![&bit])];
            let pairs = pairs.map(|(op, width)| (op, width, vec![&a, &b]));
            let singles = singles.map(|(op, width)| (op, width, vec![&a]));
            let word = |bits: &Bits| (0..bits.width()).map(|i| bits.bit(i).into()).collect::<Word>();
            for (op, width, args) in pairs.into_iter().chain(singles).chain(others) {
                let words: Vec<Word> = args.iter().map(|arg| word(arg)).collect();
                let gates = Graph::new().operation(&op, width, &words.iter().map(Vec::as_slice).collect::<Vec<_>>());
                let values: Vec<Bits> = args.into_iter().cloned().collect();
                assert_eq!(gates, word(&evaluate(&op, width, &values)), "{op:?}");
            }
        }
    }
}
