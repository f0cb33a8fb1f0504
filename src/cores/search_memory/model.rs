use super::{Flag, Instruction, Op, Program, SearchMemory};

/// One bank of a [`SearchMemory`] in software.
#[derive(Clone, Debug)]
pub struct Model {
    core: SearchMemory,
    /// The cells that are in use, in order.
    pub(super) cells: Vec<Cell>,
}

#[derive(Clone, Debug)]
pub(super) struct Cell {
    number: usize,
    pub bytes: Vec<u32>,
    pub matched: bool,
    qualified: bool,
    /// An odd number of its bits changed without the parity bit.
    corrupt: bool,
}

/// What an instruction gives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// The beats of `out`, or of `unload`: cell, column and byte.
    pub bytes: Vec<(usize, usize, u32)>,
    /// The cells that are matched afterwards.
    pub matched: Vec<usize>,
    /// A match or a mark fell off an end, or a load did not fit.
    pub spill: bool,
    /// The instruction was illegal, and did nothing.
    pub error: bool,
}

fn fits(byte: u32, (data, mask): (u32, u32)) -> bool {
    (byte ^ data) & mask == 0
}

impl SearchMemory {
    /// A bank as reset leaves it.
    pub fn model(&self) -> Model {
        let cell = |number| {
            let bytes = vec![0; self.depth];
            Cell { number, bytes, matched: false, qualified: false, corrupt: false }
        };
        Model { core: self.clone(), cells: (0..self.built_cells()).map(cell).collect() }
    }

    pub(super) fn is_legal(&self, it: &Instruction) -> bool {
        let inside = |low: usize| it.count > 0 && low.saturating_add(it.count) <= self.depth;
        let set = |flags: &[Flag]| flags.iter().filter(|&&flag| it.has(flag)).count();
        match it.op {
            Op::C | Op::Co | Op::Cna | Op::Ca => {
                inside(it.col) && set(&[Flag::Up, Flag::Down, Flag::Prior]) < 2
            }
            Op::Move => inside(it.col) && inside(it.dst),
            Op::Mw | Op::Write | Op::Out => inside(it.col),
            Op::Char | Op::Extend | Op::CharOut | Op::CharWrite => self.byte_bits > 1,
            Op::Shift => set(&[Flag::Up, Flag::Down]) == 1,
            Op::Check => self.parity,
            Op::Fault => self.pruning,
            _ => true,
        }
    }
}

impl Cell {
    fn put(&mut self, col: usize, (data, mask): (u32, u32), it: &Instruction) {
        let changed = (self.bytes[col] ^ data) & mask;
        self.bytes[col] ^= changed;
        self.corrupt ^= it.has(Flag::Corrupt) && changed.count_ones() % 2 == 1;
    }
}

impl Model {
    /// Does what `Load` does with these bytes.
    pub fn load(&mut self, bytes: impl IntoIterator<Item = u32>) -> Reply {
        let (mut bytes, ones) = (bytes.into_iter().fuse(), self.core.ones());
        for cell in &mut self.cells {
            cell.bytes.fill_with(|| bytes.next().unwrap_or(0) & ones);
            (cell.matched, cell.corrupt) = (false, false);
        }
        Reply { spill: bytes.next().is_some(), ..Reply::default() }
    }

    /// A reply for each instruction.
    pub fn run(&mut self, program: &Program) -> Vec<Reply> {
        program.instructions().iter().map(|it| self.execute(it)).collect()
    }

    /// Carries out one instruction. One that lacks arguments is illegal, and `Load` loads no bytes.
    pub fn execute(&mut self, it: &Instruction) -> Reply {
        let mut reply = Reply::default();
        match it.op {
            _ if !self.core.is_legal(it) || it.args.len() < it.arguments() => reply.error = true,
            Op::C | Op::Co | Op::Cna | Op::Ca | Op::Mw | Op::Write | Op::Out | Op::Move => {
                self.on_range(it, &mut reply)
            }
            Op::Char | Op::Extend | Op::CharOut | Op::CharWrite => {
                self.on_characters(it, &mut reply)
            }
            Op::Ldq => self.cells.iter_mut().for_each(|cell| cell.qualified = cell.matched),
            Op::Shift => reply.spill = self.shift(it),
            Op::Matches => {
                let bits = self.core.byte_bits;
                reply.bytes =
                    (0..self.core.chain_cells().div_ceil(bits)).map(|beat| (beat, 0, 0)).collect();
                self.matched()
                    .iter()
                    .for_each(|cell| reply.bytes[cell / bits].2 |= 1 << (cell % bits));
            }
            Op::Check => self.cells.iter_mut().for_each(|cell| cell.matched = cell.corrupt),
            Op::Fault => self.cells.retain(|cell| !cell.matched),
            Op::Load => return self.load([]),
            Op::Unload => {
                for cell in &mut self.cells {
                    let bytes = cell.bytes.iter().enumerate();
                    reply.bytes.extend(bytes.map(|(col, &byte)| (cell.number, col, byte)));
                    cell.matched = false;
                }
            }
            _ => {}
        }
        Reply { matched: self.matched(), ..reply }
    }

    fn matched(&self) -> Vec<usize> {
        self.cells.iter().filter(|cell| cell.matched).map(|cell| cell.number).collect()
    }

    fn on_range(&mut self, it: &Instruction, reply: &mut Reply) {
        let mut cols: Vec<usize> = (it.col..it.col + it.count).collect();
        if it.reverse {
            cols.reverse();
        }
        let ones = self.core.ones();
        let args = it.args[..it.arguments()].iter().map(|&(data, mask)| (data, mask & ones));
        let scan = || cols.iter().copied().zip(args.clone().cycle());
        if matches!(it.op, Op::C | Op::Co | Op::Cna | Op::Ca) {
            let mut later = false;
            for cell in &mut self.cells {
                let equal = scan().all(|(col, arg)| fits(cell.bytes[col], arg));
                let matched = match it.op {
                    Op::Co => cell.matched || equal,
                    Op::Cna => !cell.matched && equal,
                    Op::Ca => cell.matched && equal,
                    _ => equal,
                };
                cell.matched = matched && !(later && it.has(Flag::Prior));
                later |= matched;
            }
            reply.spill = (it.has(Flag::Up) || it.has(Flag::Down)) && self.shift(it);
            return;
        }
        let once = it.op == Op::Write || it.op == Op::Out && !it.has(Flag::All);
        let matched = self.cells.iter_mut().filter(|cell| cell.matched);
        for cell in matched.take(if once { 1 } else { usize::MAX }) {
            match it.op {
                Op::Out => {
                    reply.bytes.extend(cols.iter().map(|&col| (cell.number, col, cell.bytes[col])))
                }
                Op::Move => cols
                    .iter()
                    .for_each(|&col| cell.put(col - it.col + it.dst, (cell.bytes[col], ones), it)),
                _ => scan().for_each(|(col, arg)| cell.put(col, arg, it)),
            }
            cell.matched = it.op == Op::Move || it.op == Op::Mw && !it.has(Flag::Clear);
        }
    }

    /// Returns whether a match fell off the end.
    fn shift(&mut self, it: &Instruction) -> bool {
        let old: Vec<bool> = self.cells.iter().map(|cell| cell.matched).collect();
        // Edge i lies above cell i.
        let open: Vec<bool> =
            self.cells.iter().map(|cell| !(cell.qualified && it.has(Flag::Bounded))).collect();
        let up = it.has(Flag::Up);
        let crosses = |edge: usize| {
            let from =
                if up { old.get(edge) } else { edge.checked_sub(1).map(|above| &old[above]) };
            from == Some(&true) && open.get(edge) != Some(&false)
        };
        for (i, cell) in self.cells.iter_mut().enumerate() {
            cell.matched = crosses(i + usize::from(up)) || cell.matched && it.has(Flag::Merge);
        }
        crosses(if up { 0 } else { old.len() })
    }

    fn on_characters(&mut self, it: &Instruction, reply: &mut Reply) {
        let (mark, ones) = (self.core.mark(), self.core.ones());
        let arg = |i: usize| (it.args[i].0, it.args[i].1 & ones);
        let (mut pending, mut replaced) = (false, false);
        for cell in &mut self.cells {
            for col in 0..cell.bytes.len() {
                let byte = cell.bytes[col];
                match it.op {
                    Op::CharOut if byte & mark != 0 => {
                        reply.bytes.push((cell.number, col, byte & !mark));
                        cell.put(col, (0, mark), it);
                    }
                    Op::CharWrite if !replaced && fits(byte, arg(0)) => {
                        replaced = true;
                        cell.put(col, arg(1), it);
                    }
                    Op::Char | Op::Extend => {
                        let marked = pending || it.op == Op::Extend && byte & mark != 0;
                        let hit = fits(byte, arg(0));
                        pending = if it.op == Op::Char { hit } else { marked && !hit };
                        cell.put(col, (mark * u32::from(marked), mark), it);
                    }
                    _ => {}
                }
            }
            let marks = matches!(it.op, Op::Char | Op::Extend);
            cell.matched = marks && cell.bytes.iter().any(|byte| byte & mark != 0);
            reply.spill |= !it.has(Flag::Link) && std::mem::take(&mut pending);
        }
        reply.spill |= pending;
    }
}
