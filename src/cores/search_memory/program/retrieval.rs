//! Queries as programs. Each part leaves its truth for a document in M of the document's last cell.

use super::page::{
    CODE_BITS, CONTINUES, COUNT, COUNT_ABOVE, DIFFERENCE, FLAGS, SCORE, STACK, USED, VERDICT, X, Y,
    atom,
};
use super::{
    Bit, Flag, Instruction, Op, Operand, Page, Program, Query, Relation, field, on_bits, weighted,
};
use crate::Result;
use crate::netlist::count_bits;

const CARRY: Bit = Bit { col: FLAGS, bit: 2 };
/// The last atom of the cell above is marked.
const MARK_ABOVE: Bit = Bit { col: FLAGS, bit: 4 };
const FOUND: Bit = Bit { col: FLAGS, bit: 5 };

/// The five flags of a proximity test, in the order of the source's Fig. 17.
const NO_X: Bit = Bit { col: VERDICT, bit: 4 };
const NO_Y: Bit = Bit { col: VERDICT, bit: 3 };
const TOO_LATE: Bit = Bit { col: VERDICT, bit: 2 };
const TOO_EARLY: Bit = Bit { col: VERDICT, bit: 1 };
const HIT: Bit = Bit { col: VERDICT, bit: 0 };

/// How often an item of a score adds its weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tally {
    Once,
    EachOccurrence,
}

pub(super) struct Compiler<'a> {
    page: &'a Page,
    pub program: Program,
    /// The most atoms in a cell.
    atoms: usize,
}

impl Page {
    /// A program whose last instruction outputs a byte from the last cell of each document that
    /// matches. An expression has words, `"phrases"`, `a NEAR/3 b`, `NOT`, `AND`, `OR` and brackets.
    ///
    /// # Errors
    /// If the expression is malformed, or asks for a stop word.
    pub fn query(&self, expression: &str) -> Result<Program> {
        Ok(self.select(&Query::parse(expression, &self.layout.stop)?))
    }

    /// The same for the documents that score `threshold` or more, with two bytes for each: the
    /// score, the low byte first. `list` has `expression=weight` items, parted by commas.
    ///
    /// # Errors
    /// As for [`query`](Self::query), or if the weights add up to more than 16 bits hold.
    pub fn score(&self, list: &str, threshold: u16) -> Result<Program> {
        Ok(self.rank(&weighted(list, &self.layout.stop)?, Tally::Once, threshold))
    }

    /// As [`score`](Self::score), where each occurrence of a word, of a phrase or of a pair that `NEAR`
    /// joins adds the weight. `OR` counts the occurrences of both sides; what `AND` or `NOT` makes
    /// counts once. A score stops at 65,535.
    ///
    /// # Errors
    /// The same.
    pub fn score_occurrences(&self, list: &str, threshold: u16) -> Result<Program> {
        Ok(self.rank(&weighted(list, &self.layout.stop)?, Tally::EachOccurrence, threshold))
    }

    pub(crate) fn select(&self, query: &Query) -> Program {
        let mut compiler = Compiler::new(self);
        compiler.evaluate(query, 0);
        compiler.finish(FLAGS, 1)
    }

    pub(crate) fn rank(&self, items: &[(Query, u16)], tally: Tally, threshold: u16) -> Program {
        let (mut compiler, mut once) = (Compiler::new(self), Vec::new());
        compiler.program.write_all(&zeros(&score()));
        for (query, weight) in items {
            match tally {
                Tally::Once => once.push((query, *weight)),
                Tally::EachOccurrence => compiler.count(query, *weight, &mut once),
            }
        }
        if tally == Tally::EachOccurrence {
            compiler.sum_documents();
        }
        for (query, weight) in once {
            compiler.evaluate(query, 0);
            compiler.program.store(FOUND, true);
            compiler.add_to_score(&Operand::gated(weight, FOUND));
        }
        let (score, least) = (Operand::stored(&score(), false), i64::from(threshold));
        compiler.program.compare(score, Relation::GreaterOrEqual, least);
        compiler.finish(SCORE, 2)
    }
}

fn score() -> Vec<Bit> {
    field(SCORE, 16)
}

fn zeros(bits: &[Bit]) -> Vec<(Bit, bool)> {
    bits.iter().map(|&bit| (bit, false)).collect()
}

fn byte(col: usize) -> Operand {
    Operand::stored(&field(col, 8), false)
}

/// A compare whose matches then move down a cell, within their documents.
fn downwards(compare: Instruction) -> Instruction {
    compare.with(Flag::Down).with(Flag::Bounded)
}

fn copy(from: usize, to: usize) -> Instruction {
    Instruction { col: from, count: 1, dst: to, ..Instruction::new(Op::Move) }
}

impl<'a> Compiler<'a> {
    pub fn new(page: &'a Page) -> Self {
        let mut program = Program::default();
        program.bits(Op::C, &[(CONTINUES, false)]);
        program.push(Instruction::new(Op::Ldq));
        let atoms = page.cells.iter().map(|cell| cell.atoms.len()).max().unwrap_or(0).max(1);
        Self { page, program, atoms }
    }

    /// Outputs these columns from the matched cells that end a document.
    fn finish(mut self, col: usize, count: usize) -> Program {
        self.program.store(FOUND, true);
        self.program.push(on_bits(Op::C, &[(CONTINUES, true)]).with(Flag::Up));
        self.program.bits(Op::Cna, &[(FOUND, true), (USED, true)]);
        self.program.push(Instruction { col, count, ..Instruction::new(Op::Out) }.with(Flag::All));
        self.program
    }

    /// The bits of the stack from `free` up may be used.
    fn evaluate(&mut self, query: &Query, free: usize) {
        let (parts, join) = match query {
            Query::Not(inner) => {
                self.evaluate(inner, free);
                return self.program.invert();
            }
            Query::Phrase(words) => return self.spread(|own| own.phrase(words)),
            Query::Near(a, b, limit) => return self.spread(|own| own.near(a, b, *limit)),
            Query::All(parts) => (parts, Op::Ca),
            Query::Any(parts) => (parts, Op::Co),
        };
        let so_far = Bit { col: STACK + free / 8, bit: free % 8 };
        self.evaluate(&parts[0], free);
        for part in &parts[1..] {
            self.program.store(so_far, true);
            self.evaluate(part, free + 1);
            self.program.bits(join, &[(so_far, true)]);
        }
    }

    /// Adds `weight` to the score of each cell in which an occurrence ends; no two end in one cell. The
    /// parts of `query` that only hold or fail go to `once` instead.
    fn count<'q>(&mut self, query: &'q Query, weight: u16, once: &mut Vec<(&'q Query, u16)>) {
        match query {
            Query::Phrase(words) => {
                self.phrase(words);
                self.program.store(FOUND, true);
                self.add_to_score(&Operand::gated(weight, FOUND));
            }
            Query::Near(a, b, limit) => {
                self.each_pair(a, b, *limit, |own| own.add_to_score(&Operand::gated(weight, HIT)))
            }
            Query::All(parts) if parts.len() == 1 => self.count(&parts[0], weight, once),
            Query::Any(parts) => parts.iter().for_each(|part| self.count(part, weight, once)),
            Query::All(_) | Query::Not(_) => once.push((query, weight)),
        }
    }

    /// A score stops at its greatest value.
    fn add_to_score(&mut self, addend: &Operand) {
        self.program.add_to(&score(), addend, CARRY, false);
        self.program.bits(Op::C, &[(CARRY, true)]);
        self.program.bits(Op::Mw, &score().into_iter().map(|bit| (bit, true)).collect::<Vec<_>>());
    }

    /// Gives each cell the sum of the scores from its document's first cell to itself. It adds the score
    /// of the cell above, then that of the cell two above, then four, and so on.
    fn sum_documents(&mut self) {
        let (above, longest) = (field(DIFFERENCE, 16), self.page.longest);
        for distance in (0..).map(|step| 1 << step).take_while(|&distance| distance < longest) {
            for (from, &to) in score().into_iter().zip(&above) {
                self.program.bits(Op::C, &[(from, true)]);
                (0..distance)
                    .for_each(|_| self.program.push(downwards(Instruction::new(Op::Shift))));
                self.program.store(to, true);
            }
            self.add_to_score(&Operand::stored(&above, false));
        }
    }

    /// Takes the matches of `search` down to the last cells of their documents.
    fn spread(&mut self, search: impl FnOnce(&mut Self)) {
        search(self);
        let shift = downwards(Instruction::new(Op::Shift)).with(Flag::Merge);
        (1..self.page.longest).for_each(|_| self.program.push(shift.clone()));
    }

    /// The pattern of `word` in atom `number`.
    fn holds(&self, number: usize, word: &str) -> Vec<(Bit, bool)> {
        let code = self.page.code(word);
        field(atom(number), CODE_BITS)
            .into_iter()
            .enumerate()
            .map(|(i, bit)| (bit, code >> i & 1 == 1))
            .collect()
    }

    /// Matches the cells in which any atom has its pattern.
    fn any_atom(&mut self, pattern: impl Fn(&Self, usize) -> Vec<(Bit, bool)>) {
        for number in 0..self.atoms {
            let own = pattern(self, number);
            self.program.bits(if number == 0 { Op::C } else { Op::Co }, &own);
        }
    }

    /// An atom is marked while the phrase so far ends in it.
    fn phrase(&mut self, words: &[String]) {
        if let [word] = words {
            return self.any_atom(|own, number| own.holds(number, word));
        }
        let [is_last, mark] = [0, 1].map(|i| move |number| field(atom(number), 16)[CODE_BITS + i]);
        for (place, word) in words.iter().enumerate() {
            if place > 0 {
                self.any_atom(|_, number| vec![(is_last(number), true), (mark(number), true)]);
                self.program.push(downwards(Instruction::new(Op::Shift)));
                self.program.store(MARK_ABOVE, true);
            }
            // Backwards, so that each atom sees the old mark of the one before.
            for number in (0..self.atoms).rev() {
                self.program.bits(Op::C, &self.holds(number, word));
                if place > 0 {
                    self.program
                        .bits(Op::Ca, &[(number.checked_sub(1).map_or(MARK_ABOVE, mark), true)]);
                }
                self.program.store(mark(number), true);
            }
        }
        self.any_atom(|_, number| vec![(mark(number), true)]);
    }

    fn near(&mut self, a: &str, b: &str, limit: usize) {
        self.program.write_all(&[(FOUND, false)]);
        self.each_pair(a, b, limit, |own| {
            own.program.bits(Op::C, &[(HIT, true)]);
            own.program.bits(Op::Mw, &[(FOUND, true)]);
        });
        self.program.bits(Op::C, &[(FOUND, true)]);
    }

    /// Each cell tests its `x` against the `y` of its own, and then of each cell above in turn. After
    /// each test comes `tested`, which finds `HIT` set in one cell for each pair.
    fn each_pair(&mut self, a: &str, b: &str, limit: usize, tested: impl Fn(&mut Self)) {
        let rounds = limit.min(self.page.longest - 1);
        let greatest = self.page.cells.iter().map(|cell| cell.count).max().unwrap_or(0);
        let width = count_bits(((rounds + 1) * greatest).max(limit + 1)) + 1;
        let orders = [(a, b, a != b), (b, a, false)];
        for (x, y, within) in orders.into_iter().take(if a != b && rounds > 0 { 2 } else { 1 }) {
            self.transfer_positions(x, y);
            for round in usize::from(!within)..=rounds {
                if round > 0 {
                    self.take_from_above(width);
                }
                self.test_limit(limit, width);
                tested(self);
            }
        }
    }

    /// No word is twice in a cell, so each has one position at most.
    pub fn transfer_positions(&mut self, x: &str, y: &str) {
        self.program.write_all(&[zeros(&field(X, 32)), vec![(NO_X, true), (NO_Y, true)]].concat());
        self.program.push(copy(COUNT, COUNT_ABOVE));
        for (word, col, absent) in [(x, X, NO_X), (y, Y, NO_Y)] {
            for number in 0..self.atoms {
                self.program.bits(Op::C, &self.holds(number, word));
                self.program.push(copy(atom(number) + 2, col));
                self.program.bits(Op::Mw, &[(absent, false)]);
            }
        }
    }

    /// Moves Y down a cell, and counts X from the start of the cell that Y came from.
    pub fn take_from_above(&mut self, width: usize) {
        let numbers = [Y, COUNT_ABOVE].into_iter().flat_map(|col| field(col, width.min(8)));
        for (bit, value) in numbers.map(|bit| (bit, true)).chain([(NO_Y, false)]) {
            self.program.push(downwards(on_bits(Op::C, &[(bit, value)])));
            self.program.store(bit, value);
        }
        self.program.add_to(&field(X, width), &byte(COUNT_ABOVE), CARRY, false);
    }

    pub fn test_limit(&mut self, limit: usize, width: usize) {
        let (program, difference) = (&mut self.program, field(DIFFERENCE, width));
        for (from, &to) in field(X, width).into_iter().zip(&difference) {
            program.bits(Op::C, &[(from, false)]);
            program.store(to, true);
        }
        program.add_to(&difference, &byte(Y), CARRY, true);
        let (difference, limit) = (Operand::stored(&difference, true), limit as i64);
        program.compare(difference.clone(), Relation::Greater, limit);
        program.store(TOO_LATE, true);
        program.compare(difference, Relation::Less, -limit);
        program.store(TOO_EARLY, true);
        program.bits(Op::C, &zeros(&[NO_X, NO_Y, TOO_LATE, TOO_EARLY]));
        program.store(HIT, true);
    }
}
