//! A processor's bank of memory.
//!
//! A result of several rows is read or written in one clock, so consecutive rows are in different
//! RAMs. With DMA each half of the bank has RAMs of its own too, and a transfer uses the ports that
//! the arithmetic leaves free.

use super::Shape;
use crate::netlist::{Builder, Collision, Memory, Signal, cat, lit, mux, select};

/// What the read ports give, a clock after `fetch`.
pub(super) struct Fetched {
    pub a: Signal,
    /// A word for each row of a result.
    pub c: Signal,
}

/// A row, as the place of its word.
#[derive(Clone, Copy)]
struct Place {
    way: Signal,
    address: Signal,
    half: Signal,
}

pub(super) struct Bank<'a> {
    m: &'a Builder,
    shape: &'a Shape,
    /// By half, and by way.
    rams: Vec<Vec<Memory>>,
}

impl<'a> Bank<'a> {
    pub fn new(shape: &'a Shape, m: &'a Builder) -> Self {
        let (halves, ways) = (1 + usize::from(shape.dma), 1 << shape.spread_bits());
        let mut bank = Self { m, shape, rams: Vec::new() };
        let ram = |half: usize, way: usize| {
            let (name, depth) = (bank.name("bank", half, way), shape.words / (halves * ways));
            m.memory(&name, shape.word_bits(), depth, Collision::Undefined)
        };
        bank.rams = (0..halves).map(|half| (0..ways).map(|way| ram(half, way)).collect()).collect();
        bank
    }

    fn name(&self, stem: &str, half: usize, way: usize) -> String {
        let half = if self.shape.dma { ["_low", "_high"][half] } else { "" };
        let way = if self.shape.spread_bits() > 0 { format!("_way{way}") } else { String::new() };
        format!("{stem}{half}{way}")
    }

    fn input(&self, name: &str, width: usize, note: &str) -> Signal {
        self.m.document(&[(name, note)]);
        self.m.input(name, width)
    }

    fn row(&self, name: &str, note: &str) -> Place {
        let (way, rest) =
            self.input(name, self.shape.row_bits(), note).split(self.shape.spread_bits());
        let (address, half) = rest.split(rest.width() - usize::from(self.shape.dma));
        Place { way, address, half }
    }

    pub fn fetch(&self) -> Fetched {
        let fetch = self.input("fetch", 1, "read the bank");
        let (way, a) = self.port("a", fetch, "of this bank's word of the vector");
        let (first, c) = self.port("c", fetch, "the first row of the addend");
        let word = |row: usize| select(first | lit(first.width(), row), &c);
        Fetched { a: select(way, &a), c: cat((0..c.len()).map(word)) }
    }

    /// The way of a read port's row, and the word of every way there.
    fn port(&self, port: &str, fetch: Signal, note: &str) -> (Signal, Vec<Signal>) {
        let (m, own) = (self.m, self.row(&format!("{port}_row"), note));
        let loan = self.shape.dma.then(|| {
            let lend =
                self.input(&format!("lend_{port}"), 1, "half of this port reads another row");
            (lend, self.row(&format!("lend_{port}_row"), "that row"))
        });
        let read = |(half, rams): (usize, &Vec<Memory>)| {
            let address = loan.map_or(own.address, |(lend, other)| {
                mux(lend & other.half.eq(half), other.address, own.address)
            });
            let word = |(way, ram): (usize, &Memory)| {
                ram.read(m, &self.name(&format!("fetched_{port}"), half, way), fetch, address)
            };
            rams.iter().enumerate().map(word).collect()
        };
        let words: Vec<Vec<Signal>> = self.rams.iter().enumerate().map(read).collect();
        let choose = |name: &str, place: Place| {
            let half = m.capture(format!("{name}_half"), fetch, place.half);
            let way =
                |way: usize| select(half, &words.iter().map(|it| it[way]).collect::<Vec<_>>());
            let ways: Vec<Signal> = (0..words[0].len()).map(way).collect();
            (m.capture(format!("{name}_way"), fetch, place.way), ways)
        };
        if let Some((_, other)) = loan {
            let name = format!("lent_{port}");
            let (way, words) = choose(&name, other);
            m.document(&[(&name, "that row's word, a clock later")]);
            m.output(&name, select(way, &words));
        }
        choose(port, own)
    }

    /// Writes `words`, which has one for each row of a result.
    pub fn write(&self, words: Signal) {
        let (bits, write) = (self.shape.word_bits(), self.input("write", 1, "write the bank"));
        let own = self.row("d_row", "the first row to write");
        let spread = self.input("d_spread", own.way.width(), "the rows after it");
        let fill = self.shape.dma.then(|| {
            let fill = self.input("fill", 1, "write a word from the bus, in the other half");
            (fill, self.row("fill_row", ""), self.input("fill_word", bits, ""))
        });
        for (half, rams) in self.rams.iter().enumerate() {
            let writes = write & own.half.resize(1).eq(half);
            for (number, ram) in rams.iter().enumerate() {
                let way = lit(spread.width(), number);
                let enable = writes & !((way & !spread) ^ own.way).any();
                let word = select(way & spread, &words.chunks(bits));
                match fill {
                    None => ram.write(enable, own.address, word),
                    Some((fill, other, filler)) => ram.write(
                        enable | fill & other.half.eq(half) & !(way ^ other.way).any(),
                        mux(writes, own.address, other.address),
                        mux(writes, word, filler),
                    ),
                }
            }
        }
    }
}
