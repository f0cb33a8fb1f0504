//! Simulating a netlist without outside tools.

use smallvec::SmallVec;

use super::Bits;
use super::bits::{copy_bits, low_mask, read_bits, write_bits};
use super::eval::evaluate;
use super::flatten::Flat;
use super::ir::{Direction, Id, Module, Op};
use crate::{Error, Result};

/// A two-valued, clock-by-clock simulator of a [`Module`].
///
/// Registers and memories start with arbitrary contents, as hardware may.
pub struct Interpreter {
    module: Module,
    flat: Flat,
    /// Where each node's value starts in `words`. A wire shares its driver's place.
    slots: Vec<usize>,
    words: Vec<u64>,
    arrays: Vec<Vec<u64>>,
    program: Vec<Step>,
    registers: Vec<Register>,
    next: Vec<u64>,
    noise: u64,
    settled: bool,
}

/// One step of settling. Operands are places in `words`.
#[derive(Clone, Copy)]
struct Step {
    action: Action,
    to: usize,
    a: usize,
    b: usize,
    /// A mask, a count or a third operand, by the action.
    c: u64,
}

#[derive(Clone, Copy)]
enum Action {
    And,
    Or,
    Xor,
    Not,
    Add,
    Sub,
    Mul,
    Eq,
    Lt,
    Shl,
    Shr,
    Mux,
    Repeat,
    All,
    Any,
    Pick,
    /// The whole word `to` becomes `c` bits from bit `a`.
    Extract,
    /// `c` bits from bit `a` go to bit `to`, within one word.
    Insert,
    /// Node `a`, the slow and general way.
    Node,
}

struct Register {
    node: Id,
    slot: usize,
    length: usize,
    /// Places of conditions and values, highest priority first, with the value's node.
    choices: SmallVec<[(usize, usize, Id); 1]>,
}

impl Interpreter {
    /// A simulator at power-up.
    pub fn new(module: &Module) -> Self {
        Self::seeded(module, 1)
    }

    pub(crate) fn seeded(module: &Module, seed: u64) -> Self {
        Self::of(module, Flat::new(module), seed)
    }

    /// Simulates `flat` behind the ports of `module`.
    pub(super) fn of(module: &Module, flat: Flat, seed: u64) -> Self {
        let order = flat.order();
        let (mut slots, mut length) = (vec![0; flat.nodes.len()], 0);
        for &id in &order {
            let node = &flat.nodes[id];
            slots[id] = if node.op == Op::Wire { slots[node.args[0]] } else { length };
            length += if node.op == Op::Wire { 0 } else { node.width.div_ceil(64) };
        }
        let mut sim = Self {
            module: module.clone(),
            flat,
            slots,
            words: vec![0; length],
            arrays: Vec::new(),
            program: Vec::new(),
            registers: Vec::new(),
            next: Vec::new(),
            noise: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1,
            settled: false,
        };
        order.into_iter().for_each(|id| sim.compile(id));
        for array in &sim.flat.memories {
            let word = |i: usize| match &array.contents {
                Some(words) => words.get(i).cloned().unwrap_or_else(|| Bits::zero(array.width)),
                None => noise(&mut sim.noise, array.width),
            };
            let mut words = Vec::new();
            (0..array.depth).map(word).for_each(|word| words.extend(word.words()));
            sim.arrays.push(words);
        }
        sim
    }

    fn compile(&mut self, id: Id) {
        let node = &self.flat.nodes[id];
        let (to, width) = (self.slots[id], node.width);
        let slot = |i: usize| node.args.get(i).map_or(0, |&arg| self.slots[arg]);
        let arg_width = |i: usize| self.flat.nodes[node.args[i]].width;
        let narrow = width <= 64 && (0..node.args.len()).all(|i| arg_width(i) <= 64);
        let (a, b) = (slot(0), slot(1));
        let mut each_word = |action: Action, c: &dyn Fn(usize) -> u64, a_moves: usize| {
            let step = |i| Step { action, to: to + i, a: a + i * a_moves, b: b + i, c: c(i) };
            self.program.extend((0..width.div_ceil(64)).map(step));
        };
        let mask = |i: usize| low_mask(width - 64 * i);
        match &node.op {
            Op::Input | Op::Wire => {}
            Op::Const(value) => store(&mut self.words, to, value),
            Op::Reg { .. } => {
                store(&mut self.words, to, &noise(&mut self.noise, width));
                let pairs = node.args.chunks(2).rev();
                let choices = pairs.map(|p| (self.slots[p[0]], self.slots[p[1]], p[1])).collect();
                let length = width.div_ceil(64);
                self.registers.push(Register { node: id, slot: to, length, choices });
            }
            Op::And => each_word(Action::And, &mask, 1),
            Op::Or => each_word(Action::Or, &mask, 1),
            Op::Xor => each_word(Action::Xor, &mask, 1),
            Op::Not => each_word(Action::Not, &mask, 1),
            Op::Repeat => each_word(Action::Repeat, &mask, 0),
            Op::Mux => each_word(Action::Mux, &|i| (slot(2) + i) as u64, 0),
            Op::Pick => each_word(Action::Pick, &mask, 0),
            Op::Add if narrow => each_word(Action::Add, &mask, 0),
            Op::Sub if narrow => each_word(Action::Sub, &mask, 0),
            Op::Mul { signed: false } if narrow => each_word(Action::Mul, &mask, 0),
            Op::Shl if narrow => each_word(Action::Shl, &mask, 0),
            Op::Shr { signed: false } if narrow => each_word(Action::Shr, &mask, 0),
            Op::Eq if narrow => each_word(Action::Eq, &mask, 0),
            Op::Any if narrow => each_word(Action::Any, &mask, 0),
            Op::All if narrow => each_word(Action::All, &|_| low_mask(arg_width(0)), 0),
            // Flipping the sign bits makes an unsigned comparison a signed one.
            &Op::Lt { signed } if narrow => {
                each_word(Action::Lt, &|_| u64::from(signed) << (arg_width(0) - 1), 0);
            }
            &Op::Slice { low } => self.program.extend((0..width.div_ceil(64)).map(|i| {
                let count = (width - 64 * i).min(64) as u64;
                Step { action: Action::Extract, to: to + i, a: 64 * (a + i) + low, b: 0, c: count }
            })),
            Op::Concat => {
                let mut to = 64 * to;
                for i in 0..node.args.len() {
                    let (mut a, end) = (64 * slot(i), to + arg_width(i));
                    while to < end {
                        let count = (64 - to % 64).min(end - to);
                        self.program.push(Step {
                            action: Action::Insert,
                            to,
                            a,
                            b: 0,
                            c: count as u64,
                        });
                        (to, a) = (to + count, a + count);
                    }
                }
            }
            _ => self.program.push(Step { action: Action::Node, to, a: id, b: 0, c: 0 }),
        }
    }

    /// Sets an input, which then holds.
    ///
    /// # Errors
    /// If there is no such input, or the value does not fit it.
    pub fn set(&mut self, port: &str, value: impl Into<Bits>) -> Result<()> {
        let (index, value) = (self.find(port, Direction::In)?, value.into());
        let width = self.module.0.ports[index].width;
        if value.significant_bits() > width {
            return Err(Error::input(format!("{value:#x} does not fit the {width}-bit `{port}`")));
        }
        self.poke(index, 0, &value.resize(width));
        Ok(())
    }

    /// Reads an output.
    ///
    /// # Errors
    /// If there is no such output.
    pub fn get(&mut self, port: &str) -> Result<Bits> {
        let index = self.find(port, Direction::Out)?;
        Ok(self.peek(index, 0, self.module.0.ports[index].width))
    }

    fn find(&self, name: &str, direction: Direction) -> Result<usize> {
        let module = &self.module.0;
        let port = module.port(name).filter(|&port| module.ports[port].direction == direction);
        port.ok_or_else(|| Error::input(format!("`{}` has no {direction} `{name}`", module.name)))
    }

    pub(crate) fn poke(&mut self, port: usize, low: usize, value: &Bits) {
        let to = 64 * self.slots[self.flat.ports[port]] + low;
        copy_bits(&mut self.words, to, value.words(), 0, value.width());
        self.settled = false;
    }

    pub(crate) fn peek(&mut self, port: usize, low: usize, width: usize) -> Bits {
        self.settle();
        let from = 64 * self.slots[self.flat.ports[port]] + low;
        let word = |i: usize| read_bits(&self.words, from + 64 * i, (width - 64 * i).min(64));
        Bits::from_words(width, (0..width.div_ceil(64)).map(word))
    }

    /// A rising clock edge with reset asserted.
    pub fn reset(&mut self) {
        self.tick();
        self.hold_reset();
    }

    /// Puts the reset values into the registers, without a clock edge.
    pub(crate) fn hold_reset(&mut self) {
        for register in &self.registers {
            if let Op::Reg { reset: Some(value) } = &self.flat.nodes[register.node].op {
                store(&mut self.words, register.slot, value);
            }
        }
        self.settled = false;
    }

    /// A rising clock edge.
    pub fn tick(&mut self) {
        self.settle();
        let mut next = std::mem::take(&mut self.next);
        next.clear();
        for register in &self.registers {
            let chosen = register.choices.iter().find(|choice| self.words[choice.0] != 0);
            let from = chosen.map_or(register.slot, |choice| choice.1);
            let start = next.len();
            next.extend(&self.words[from..from + register.length]);
            let Some(read) = chosen.map(|choice| &self.flat.nodes[choice.2]) else { continue };
            let Op::Read { memory } = read.op else { continue };
            let array = &self.flat.memories[memory];
            let word = |id: Id| self.words[self.slots[id]];
            for write in array.writes.iter().filter(|_| array.loose) {
                if word(write.enable) != 0 && word(write.address) == word(read.args[0]) {
                    let junk = noise(&mut self.noise, self.flat.nodes[write.data].width);
                    copy_bits(&mut next[start..], write.low, junk.words(), 0, junk.width());
                }
            }
        }
        for (array, words) in self.flat.memories.iter().zip(&mut self.arrays) {
            for write in array.writes.iter().filter(|w| self.words[self.slots[w.enable]] != 0) {
                let address = self.words[self.slots[write.address]] as usize;
                if address < array.depth {
                    let to = 64 * address * array.width.div_ceil(64) + write.low;
                    let width = self.flat.nodes[write.data].width;
                    copy_bits(words, to, &self.words, 64 * self.slots[write.data], width);
                }
            }
        }
        let mut values = next.iter();
        for register in &self.registers {
            let words = &mut self.words[register.slot..register.slot + register.length];
            words.iter_mut().zip(&mut values).for_each(|(word, value)| *word = *value);
        }
        (self.next, self.settled) = (next, false);
    }

    fn settle(&mut self) {
        if std::mem::replace(&mut self.settled, true) {
            return;
        }
        for index in 0..self.program.len() {
            let Step { action, to, a, b, c } = self.program[index];
            let w = &mut self.words[..];
            w[to] = match action {
                Action::And => w[a] & w[b],
                Action::Or => w[a] | w[b],
                Action::Xor => w[a] ^ w[b],
                Action::Not => !w[a] & c,
                Action::Add => w[a].wrapping_add(w[b]) & c,
                Action::Sub => w[a].wrapping_sub(w[b]) & c,
                Action::Mul => w[a] * w[b],
                Action::Eq => u64::from(w[a] == w[b]),
                Action::Lt => u64::from(w[a] ^ c < w[b] ^ c),
                Action::Shl => w[a].unbounded_shl(w[b].min(64) as u32) & c,
                Action::Shr => w[a].unbounded_shr(w[b].min(64) as u32),
                Action::Mux => w[if w[a] != 0 { b } else { c as usize }],
                Action::Repeat => w[a].wrapping_neg() & c,
                Action::All => u64::from(w[a] == c),
                Action::Any => u64::from(w[a] != 0),
                Action::Pick => read_bits(w, 64 * a + w[b] as usize, 1),
                Action::Extract => read_bits(w, a, c as usize),
                Action::Insert => {
                    let value = read_bits(w, a, c as usize);
                    write_bits(w, to, c as usize, value);
                    continue;
                }
                Action::Node => {
                    let value = self.compute(a);
                    store(&mut self.words, to, &value);
                    continue;
                }
            };
        }
    }

    fn compute(&mut self, id: Id) -> Bits {
        let node = &self.flat.nodes[id];
        let load = |words: &[u64], width| Bits::from_words(width, words.iter().copied());
        if let Op::Read { memory } = node.op {
            let address = self.words[self.slots[node.args[0]]] as usize;
            return match self.arrays[memory].get(address * node.width.div_ceil(64)..) {
                Some(words) if !words.is_empty() => load(words, node.width),
                _ => noise(&mut self.noise, node.width),
            };
        }
        let value = |&arg: &Id| load(&self.words[self.slots[arg]..], self.flat.nodes[arg].width);
        evaluate(&node.op, node.width, &node.args.iter().map(value).collect::<SmallVec<[_; 2]>>())
    }
}

fn store(words: &mut [u64], slot: usize, value: &Bits) {
    words[slot..slot + value.words().len()].copy_from_slice(value.words());
}

/// Arbitrary bits, from a xorshift generator.
fn noise(state: &mut u64, width: usize) -> Bits {
    let next = || {
        *state ^= *state << 13;
        *state ^= *state >> 7;
        *state ^= *state << 17;
        *state
    };
    Bits::from_words(width, std::iter::repeat_with(next))
}
