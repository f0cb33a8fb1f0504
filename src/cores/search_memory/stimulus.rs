use super::driver::{Driver, Loaded};
use super::instruction::FLAG_BITS;
use super::{Flag, Instruction, Op, SearchMemory};
use crate::netlist::{Code, count_bits};
use crate::{Random, Vectors};

struct Tests<'a> {
    core: &'a SearchMemory,
    driver: Driver<'a>,
    random: &'a mut Random,
    host: usize,
    /// Whether there is time to move every byte through a port.
    thorough: bool,
}

impl Tests<'_> {
    fn send(&mut self, it: &Instruction) {
        self.driver.execute(self.host, it);
    }

    fn byte(&mut self) -> u32 {
        self.random.bits(self.core.byte_bits).to_u64() as u32
    }

    /// Mostly near an end, so that instructions meet each other's columns.
    fn low_column(&mut self, count: usize) -> usize {
        let last = self.core.depth - count;
        match self.random.below(5) {
            0 => self.random.below(last + 1),
            1 | 2 => self.random.below(last.min(2) + 1),
            _ => last - self.random.below(last.min(2) + 1),
        }
    }

    /// An argument that a byte of `cell` fits, or misses by one bit.
    fn probe(&mut self, cell: usize, col: usize) -> (u32, u32) {
        let cells = &self.driver.banks[self.host].cells;
        let stored = cells.get(cell % cells.len().max(1)).map_or(0, |cell| cell.bytes[col]);
        let bit = 1 << self.random.below(self.core.byte_bits);
        match self.random.below(8) {
            0 => (stored ^ bit, self.core.ones()),
            1 | 2 => (stored, self.core.ones()),
            3 | 4 => (self.byte(), bit),
            5 => (self.byte(), 0),
            _ => {
                let mask = self.byte();
                (stored & mask | self.byte() & !mask, mask)
            }
        }
    }

    /// A legal instruction with junk in every field that it ignores.
    fn drawn(&mut self, op: Op) -> Instruction {
        let longest = if self.random.chance(0.1) { 9 } else { 1 + self.random.below(3) };
        let count = self.random.within(1..=longest.min(self.core.depth));
        let (col, dst) = (self.low_column(count), self.low_column(count));
        let mut flags = self.random.below(1 << FLAG_BITS) as u16;
        if matches!(op, Op::C | Op::Co | Op::Cna | Op::Ca | Op::Shift) {
            let suffixes = [Flag::Up, Flag::Down, Flag::Prior].map(|flag| 1 << flag as u16);
            let chosen = self.random.below(if op == Op::Shift { 2 } else { 9 });
            flags =
                flags & !suffixes.iter().sum::<u16>() | suffixes.get(chosen).map_or(0, |&bit| bit);
        }
        let (reverse, cell) = (self.random.chance(0.4), self.random.below(self.core.built_cells()));
        let mut it = Instruction { op, flags, col, count, dst, reverse, args: Vec::new() };
        for i in 0..it.arguments() {
            let writes = matches!(op, Op::Mw | Op::Write) || op == Op::CharWrite && i == 1;
            let at = if reverse { col + count - 1 - i % count } else { col + i % count };
            it.args.push(if writes {
                (self.byte(), self.byte() | self.byte())
            } else {
                self.probe(cell, at)
            });
        }
        it
    }

    fn draw(&mut self, op: Op) {
        let it = self.drawn(op);
        self.send(&it);
    }

    fn select_all(&mut self) {
        self.send(&Instruction::on(Op::C, 0, [(0, 0)]));
    }

    /// Gives every cell bytes of its own at both ends.
    fn scatter(&mut self) {
        let count = self.core.depth.min(2);
        for col in [0, self.core.depth - count] {
            self.select_all();
            for _ in 0..self.core.built_cells() {
                let args: Vec<_> = (0..count).map(|_| (self.byte(), self.core.ones())).collect();
                self.send(&Instruction::on(Op::Write, col, args));
            }
        }
    }

    /// Shows the columns that instructions favour, in all cells or in some.
    fn show(&mut self) {
        let count = self.core.depth.min(if self.thorough { 3 } else { 1 });
        for col in [0, self.core.depth - count] {
            if self.thorough {
                self.select_all()
            } else {
                self.draw(Op::C)
            }
            self.send(&Instruction { col, count, ..Instruction::new(Op::Out) }.with(Flag::All));
        }
    }

    /// A match walks off each end, and one spreads to the edges of its document.
    fn shifts(&mut self) {
        let shift = |flag| Instruction::new(Op::Shift).with(flag);
        self.send(&Instruction::on(Op::C, 0, [(0, 0)]).with(Flag::Prior));
        let walk = if self.thorough { self.core.built_cells() - 1 } else { 2 };
        for flag in [Flag::Down, Flag::Up] {
            (0..walk).for_each(|_| self.send(&shift(flag)));
        }
        self.send(&shift(Flag::Up));
        for flag in [Flag::Up, Flag::Down] {
            self.draw(Op::C);
            self.send(&Instruction::new(Op::Ldq));
            self.send(&Instruction::on(Op::C, 0, [(0, 0)]).with(flag).with(Flag::Bounded));
            self.send(&Instruction::new(Op::Matches));
            self.draw(Op::C);
            self.send(&shift(flag).with(Flag::Merge).with(Flag::Bounded));
            self.send(&Instruction::new(Op::Matches));
        }
    }

    /// Marks, and reads them if they are few enough.
    fn characters(&mut self, op: Op) {
        let mark = self.core.mark();
        self.draw(op);
        let cells = &self.driver.banks[self.host].cells;
        let marks =
            cells.iter().flat_map(|cell| &cell.bytes).filter(|&byte| byte & mark != 0).count();
        if marks <= 24 && self.random.chance(0.5) {
            self.draw(Op::CharOut);
        } else {
            self.send(&Instruction::new(Op::Matches));
        }
    }

    /// A mark in the first byte that runs to the very end, and a last byte that matches.
    fn long_marks(&mut self) {
        let (mark, ones, depth) = (self.core.mark(), self.core.ones(), self.core.depth);
        let wipe = Instruction { count: depth, ..Instruction::on(Op::Mw, 0, [(0, ones)]) }
            .with(Flag::Hold);
        for flags in [0, 1 << Flag::Link as u16] {
            let with = |op, args: &[(u32, u32)]| Instruction {
                flags,
                args: args.into(),
                ..Instruction::new(op)
            };
            self.select_all();
            self.send(&wipe);
            self.send(&with(Op::CharWrite, &[(ones, ones), (0, ones)]));
            self.send(&with(Op::CharWrite, &[(0, ones), (mark, ones)]));
            self.send(&with(Op::Extend, &[(1, 1)]));
            self.select_all();
            self.send(&Instruction::on(Op::Mw, depth - 1, [(1, 1)]));
            self.send(&with(Op::Char, &[(1, 1)]));
            self.send(&Instruction::new(Op::Matches));
        }
        self.select_all();
        self.send(&wipe);
    }

    /// Writes in all cells, with and without the parity bits, and shows each cell's verdict.
    fn parities(&mut self) {
        for op in [Op::Mw, Op::Move, Op::Mw, Op::Char, Op::Write, Op::Mw] {
            self.select_all();
            self.draw(op);
            self.draw(Op::Check);
            self.send(&Instruction::new(Op::Matches));
        }
    }

    /// Shows what a `MOVE` in all cells has written.
    fn moves(&mut self) {
        let it = self.drawn(Op::Move);
        self.select_all();
        self.send(&it);
        let out = Instruction { col: it.dst, count: it.count, ..Instruction::new(Op::Out) };
        (0..3).for_each(|_| self.send(&out));
    }

    fn illegal(&mut self) {
        let (core, most) = (self.core, (1 << count_bits(self.core.depth)) - 1);
        let ops = [Op::C, Op::Mw, Op::Write, Op::Out, Op::Move];
        let op = *self.random.pick(&ops);
        let mut it = self.drawn(op);
        match self.random.below(7) {
            0 => it.count = 0,
            1 => (it.col, it.count) = (1, core.depth),
            2 => (it.col, it.count) = ((1 << core.col_bits()) - 1, most),
            3 => (it.op, it.col, it.dst, it.count) = (Op::Move, 0, core.depth - 1, 2),
            4 => (it.op, it.flags) = (Op::Co, *self.random.pick(&[0b0110, 0b1010, 0b1100])),
            5 => (it.op, it.flags) = (Op::Shift, *self.random.pick(&[0b0110, 0b1000])),
            _ => {
                let code = self.random.within(Op::Swap as usize + 1..=(1 << Op::width()) - 1);
                return self.driver.refused(self.host, code as u8, &it);
            }
        }
        self.send(&it);
    }

    fn load(&mut self, loader: usize, length: usize) {
        let mut beats = Vec::new();
        for left in (0..=length).rev() {
            beats.extend(
                self.random
                    .chance(if left == 0 { 0.5 } else { 0.05 })
                    .then(|| Loaded::Deleted(self.byte())),
            );
            beats.extend((left > 0).then(|| Loaded::Kept(self.byte())));
        }
        self.driver.load_beats(loader, &beats);
    }

    fn transfer(&mut self) {
        let (core, loader) = (self.core, self.random.below(self.core.loaders));
        let size = self.driver.banks[core.seat_of_loader(loader)].cells.len() * core.depth;
        let lengths =
            [0, 1, core.depth, core.depth + 1, size.max(1) - 1, size, size, size + 1, size + 3];
        let length = *self.random.pick(&lengths);
        match self.random.below(4) {
            0 if size <= 256 => _ = self.driver.unload_beats(loader),
            1 if core.loaders > 1 => {
                let it = Instruction {
                    dst: self.random.below(1 << core.dst_bits()),
                    ..Instruction::new(Op::Load)
                };
                if it.dst >= core.loaders || core.owner(it.dst) != self.host {
                    self.driver.refused(self.host, Op::Load as u8, &it);
                }
            }
            _ if size <= 256 => self.load(loader, length),
            _ => {
                self.load(loader, length.min(40));
                self.show();
                self.scatter();
            }
        }
    }

    fn any(&mut self, may_prune: bool) {
        self.host = self.random.below(self.core.hosts);
        let rare = if self.core.built_cells() * self.core.depth <= 256 { 3 } else { 0 };
        let ops = [
            Op::Mw,
            Op::Mw,
            Op::Write,
            Op::Out,
            Op::Move,
            Op::Move,
            Op::Ldq,
            Op::Shift,
            Op::Matches,
            Op::Nop,
        ];
        match self.random.below(40) {
            0..=11 => {
                let op = *self.random.pick(&[Op::C, Op::C, Op::Co, Op::Co, Op::Cna, Op::Ca]);
                self.draw(op);
            }
            12 | 13 => self.characters(Op::Char),
            14 => self.characters(Op::Extend),
            15 => self.draw(Op::CharWrite),
            16 => self.draw(Op::Check),
            17 | 18 => self.illegal(),
            19 => self.driver.swap(),
            20 if may_prune => {
                let it = self.drawn(Op::C);
                self.send(&Instruction { flags: it.flags & 1, ..it }.with(Flag::Prior));
                self.draw(Op::Fault);
            }
            choice if (21..21 + rare).contains(&choice) => self.transfer(),
            _ => {
                let op = *self.random.pick(&ops);
                self.draw(op);
            }
        }
    }

    /// Two neighbours and the last cell go out of use.
    fn prune(&mut self) {
        let first = Instruction::on(Op::C, 0, [(0, 0)]).with(Flag::Prior);
        for _ in 0..if self.core.pruning && self.core.built_cells() > 4 { 2 } else { 1 } {
            self.send(&first);
            self.send(&Instruction::new(Op::Shift).with(Flag::Down));
            self.draw(Op::Fault);
        }
        if self.core.pruning && self.core.built_cells() > 5 {
            self.send(&Instruction::on(Op::C, 0, [(0, 0)]).with(Flag::Up));
            self.send(&Instruction::on(Op::Cna, 0, [(0, 0)]));
            self.draw(Op::Fault);
        }
    }
}

pub(super) fn write(core: &SearchMemory, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let size = core.built_cells() * core.depth;
    let thorough = size <= (count * count).max(100);
    let mut tests = Tests { core, driver: Driver::new(core, vectors), random, host: 0, thorough };
    // Writes and compares of one column follow each other at every distance.
    let data = tests.byte();
    tests.select_all();
    for (op, col) in [(Op::Mw, 0), (Op::C, 0), (Op::Mw, 1), (Op::Ca, 0), (Op::Ca, 1), (Op::Ca, 1)] {
        tests.send(&Instruction::on(op, col, [(data | 1, core.ones())]));
    }
    tests.show();
    tests.long_marks();
    tests.scatter();
    tests.shifts();
    (0..8).for_each(|_| tests.illegal());
    for _ in 0..count / 10 {
        tests.moves();
        if tests.random.chance(0.3) {
            tests.scatter();
        }
    }
    (0..2 * count).for_each(|_| tests.any(false));
    tests.show();
    for loader in 0..core.loaders {
        tests.load(loader, if thorough { size + 2 } else { 5 });
        (0..core.banks).for_each(|_| tests.driver.swap());
        (0..if core.parity { 3 } else { 0 }).for_each(|_| tests.parities());
        (0..count / 2).for_each(|_| tests.any(false));
        if thorough {
            tests.driver.unload_beats(loader);
        }
        tests.transfer();
    }
    for _ in 0..if core.parity { 3 } else { 0 } {
        tests.load(0, size.min(40));
        tests.parities();
    }
    tests.prune();
    if core.pruning {
        tests.shifts();
        tests.long_marks();
        tests.scatter();
        (0..2 * count).for_each(|_| tests.any(true));
        tests.show();
        // No cell is left, and reset must bring them back.
        tests.select_all();
        tests.draw(Op::Fault);
        (0..12).for_each(|_| tests.any(true));
        tests.load(0, 2);
    }
    // A response shows that the transfers in the background are over.
    tests.driver.swap();
}
