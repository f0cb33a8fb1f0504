//! The port through which a core's settings and memories are written and read, a word at a time.

use crate::netlist::{Builder, Collision, Instance, Memory, Signal, cat, clog2, lit, select};

/// The width of a configuration word.
pub(crate) const WORD: usize = 32;

/// The four parts of a configuration address, as numbers or as signals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Address<T = usize> {
    pub unit: T,
    pub table: T,
    pub row: T,
    pub word: T,
}

/// How many units, tables, rows and words there are at most. Each takes whole bits of the address.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AddressMap(pub Address);

impl AddressMap {
    /// From the lowest part up.
    fn widths(self) -> [usize; 4] {
        [self.0.word, self.0.row, self.0.table, self.0.unit].map(clog2)
    }

    pub fn bits(self) -> usize {
        self.widths().iter().sum()
    }

    pub fn join(self, at: Address) -> u32 {
        let parts = [at.word, at.row, at.table, at.unit].into_iter().zip(self.widths());
        parts.rev().fold(0, |high, (part, width)| high << width | part) as u32
    }

    /// The inverse of [`join`](Self::join).
    pub fn parts(self, mut address: usize) -> Address {
        let [word, row, table, unit] = self.widths().map(|width| {
            let part = address % (1 << width);
            address >>= width;
            part
        });
        Address { unit, table, row, word }
    }

    pub fn split(self, address: Signal) -> Address<Signal> {
        let [word_bits, row_bits, table_bits, _] = self.widths();
        let (word, rest) = address.split(word_bits);
        let (row, rest) = rest.split(row_bits);
        let (table, unit) = rest.split(table_bits);
        Address { unit, table, row, word }
    }

    /// The address as a sum, such as `unit * 1024 + table * 512 + row * 4 + word`.
    pub fn formula(self) -> String {
        let mut low = 0;
        let term = |(name, width): (&str, usize)| {
            let term = if low == 0 { name.into() } else { format!("{name} * {}", 1u64 << low) };
            low += width;
            (width > 0).then_some(term)
        };
        let names = ["word", "row", "table", "unit"].into_iter().zip(self.widths());
        let mut terms: Vec<String> = names.filter_map(term).collect();
        terms.reverse();
        terms.join(" + ")
    }
}

/// 1 if `part` of an address is `value`, however few bits it has.
pub(crate) fn is(part: Signal, value: usize) -> Signal {
    match part.width() {
        width if value >> width != 0 => lit(1, 0),
        0 => lit(1, 1),
        _ => part.eq(value),
    }
}

/// 1 if `part` of an address is less than `count`, however few bits it has.
pub(crate) fn is_below(part: Signal, count: usize) -> Signal {
    if count >> part.width() != 0 { lit(1, 1) } else { part.lt(count) }
}

/// One read or write. Its fields hold from before `start` until it is answered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    /// 1 for one clock.
    pub start: Signal,
    pub write: Signal,
    pub at: Address<Signal>,
    pub data: Signal,
}

impl Access {
    /// The access as inputs of a submodule, to join with [`connect`](Self::connect).
    pub fn input(m: &Builder, map: AddressMap) -> Self {
        let [word, row, table, _] = map.widths();
        let (start, write) = (m.input("cfg_start", 1), m.input("cfg_write", 1));
        let at = Address {
            unit: lit(0, 0),
            table: m.input("cfg_table", table),
            row: m.input("cfg_row", row),
            word: m.input("cfg_word", word),
        };
        Self { start, write, at, data: m.input("cfg_data", WORD) }
    }

    /// Passes on the accesses that address `unit`.
    pub fn connect(self, instance: &Instance, unit: usize) {
        instance.connect("cfg_start", self.start & is(self.at.unit, unit));
        instance.connect("cfg_write", self.write).connect("cfg_table", self.at.table);
        instance.connect("cfg_row", self.at.row).connect("cfg_word", self.at.word);
        instance.connect("cfg_data", self.data);
    }

    /// 1 for one clock if this writes `table`.
    pub fn writes(self, table: usize) -> Signal {
        self.start & self.write & is(self.at.table, table)
    }
}

/// The streams `cfg` and `cfg_rsp`. One access is held at a time, and only reads get a response.
pub(crate) struct ConfigPort {
    /// `cfg_valid`.
    pub offered: Signal,
    /// 1 from the clock after an access is accepted until it is answered.
    pub pending: Signal,
    pub access: Access,
    done: Signal,
    answer: Signal,
}

impl ConfigPort {
    /// An access is accepted while `open`, and starts after a clock on which the core is `quiet`.
    pub fn new(m: &Builder, map: AddressMap, open: Signal, quiet: Signal) -> Self {
        m.document(&[
            ("cfg_write", "1 writes; 0 reads, and gets a beat of `cfg_rsp`"),
            ("cfg_addr", &map.formula()),
            ("cfg_wdata", "the word to write"),
            ("cfg_rsp_data", "the word that was read"),
        ]);
        let fields = [("write", 1), ("addr", map.bits()), ("wdata", WORD)];
        let request = m.input_stream("cfg", &fields);
        m.comment("Configuration port: holds one access until it is answered.");
        let (port, response) = m.scope("access", || {
            let [pending, begun, start, answered] =
                ["pending", "begun", "start", "answered"].map(|name| m.reg_reset(name, 1, 0));
            let (done, answer) = (m.wire("done", 1), m.wire("answer", WORD));
            request.ready.drive(open & !pending & !answered);
            let [write, address, data] =
                fields.map(|(name, _)| m.capture(name, !pending, request.field(name)));
            pending.set((pending | request.fire()) & !done);
            start.set(pending & !begun & quiet);
            begun.set(pending & (begun | quiet) & !done);
            let response = m.stream("rsp", answered, &[("data", m.capture("rdata", done, answer))]);
            answered.set((answered & !response.ready) | (done & !write));
            let Address { unit, table, row, word } = map.split(address);
            let [unit, table, row, word] =
                [(unit, "unit"), (table, "table"), (row, "row"), (word, "word")]
                    .map(|(part, name)| part.named(name));
            let access = Access { start, write, at: Address { unit, table, row, word }, data };
            (Self { offered: request.valid, pending, access, done, answer }, response)
        });
        m.output_stream("cfg_rsp", &response);
        port
    }

    /// Ends the access on the one clock where `done` is 1; a read returns `word`.
    pub fn answer(&self, done: Signal, word: Signal) {
        self.done.drive(done);
        self.answer.drive(word.resize(WORD));
    }

    /// Ends every access `clocks` after its start.
    pub fn answer_after(&self, m: &Builder, clocks: usize, word: Signal) {
        let age = m.reg_reset("access_age", clocks, 0);
        age.set(cat([self.access.start, age]).resize(clocks));
        self.answer(age.msb(), word);
    }
}

/// Word `number` of a wide `row`; 0 past its end.
pub(crate) fn word_of(row: Signal, number: Signal) -> Signal {
    let words: Vec<Signal> = row.chunks(WORD).iter().map(|word| word.resize(WORD)).collect();
    select(number, &words).gate(is_below(number, words.len()))
}

/// A RAM whose rows are read whole and written in configuration words.
pub(crate) struct WordRam {
    name: String,
    banks: Vec<Memory>,
}

impl WordRam {
    pub fn new(m: &Builder, name: &str, width: usize, depth: usize) -> Self {
        let bank = |(number, low): (usize, usize)| {
            let name = if width > WORD { format!("{name}{number}") } else { name.to_owned() };
            m.memory(&name, WORD.min(width - low), depth, Collision::Undefined)
        };
        Self { name: name.into(), banks: (0..width).step_by(WORD).enumerate().map(bank).collect() }
    }

    pub fn words(&self) -> usize {
        self.banks.len()
    }

    /// Writes the words of `row` whose bits in `enables` are 1.
    pub fn write(&self, enables: Signal, address: Signal, row: Signal) {
        for ((bank, enable), word) in self.banks.iter().zip(enables.bits()).zip(row.chunks(WORD)) {
            bank.write(enable, address, word);
        }
    }

    /// The row at `address`, a clock after `enable` was 1.
    pub fn read(&self, m: &Builder, enable: Signal, address: Signal) -> Signal {
        let read = |(number, bank): (usize, &Memory)| {
            bank.read(m, &format!("{}_word{number}", self.name), enable, address)
        };
        cat(self.banks.iter().enumerate().map(read))
    }
}
