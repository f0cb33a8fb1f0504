//! From a key to its positions in a filter.

use super::hash::{Engine, Hasher};
use crate::base::choice::choice;
use crate::blocks::constant::times_constant;
use crate::netlist::{Builder, Signal, Stream, cat, clog2, lit, mux, net};

choice! {
    /// What a key is made of.
    pub enum KeyInput {
        /// A byte string, which the core hashes.
        Bytes = "bytes",
        /// A hash that is already well mixed.
        Id = "id",
    }
}

choice! {
    /// How value `i` of a key comes from its folded hashes A and B (Mohan, Table 4.1).
    pub enum IndexMethod {
        /// A xor (B rotated left by `i`).
        XorRot = "xor_rot",
        /// A + (B rotated left by `i`).
        AddRot = "add_rot",
        /// A xor (`i` × B).
        XorMul = "xor_mul",
        /// A + `i` × B.
        AddMul = "add_mul",
        /// A xor (B shifted left by `i`).
        XorShift = "xor_shift",
        /// A + (B shifted left by `i`).
        AddShift = "add_shift",
        /// A hash of its own: FNV-1a of byte `i` and then the key.
        Independent = "independent",
    }
}

choice! {
    /// Where the second of the two folded hashes comes from.
    pub enum SecondHash {
        /// The FNV hash again, rotated.
        Rotate = "rotate",
        /// The JS hash.
        Js = "js",
    }
}

/// The index unit. A key is hashed, folded to *seeds*, combined into `count` values of `fold_bits`
/// bits, and each value is scaled to a position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Indexer {
    pub hasher: Hasher,
    pub input: KeyInput,
    pub count: usize,
    pub fold_bits: usize,
    pub method: IndexMethod,
    pub second: SecondHash,
    /// The stages between the values and the positions, beyond those that they must have.
    pub spare_stages: usize,
}

impl Indexer {
    /// Declares the input stream of keys, with `more` fields after the key's own.
    pub fn input(self, m: &Builder, name: &str, more: &[(&str, usize)]) -> Stream {
        match self.input {
            KeyInput::Bytes => m.input_bytes(name, self.hasher.bytes, more),
            KeyInput::Id => {
                m.document(&[(&format!("{name}_id"), "a hash that is already well mixed")]);
                m.input_stream(name, &[&[("id", self.hasher.bits)], more].concat())
            }
        }
    }

    /// The stages that a key passes up to its positions below `range`, at the least.
    pub fn least_stages(self, range: usize) -> usize {
        usize::from(self.input == KeyInput::Bytes) + 1 + usize::from(self.is_deep(range))
    }

    /// Whether the positions take adders, and so a register of their own.
    fn is_deep(self, range: usize) -> bool {
        use IndexMethod::{Independent, XorRot, XorShift};
        !matches!(self.method, XorRot | XorShift | Independent) || !range.is_power_of_two()
    }

    /// The same unit with `more` stages. They slice the hash as far as it goes, but positions that
    /// take adders get every third.
    pub fn deepened(self, more: usize, range: usize) -> Self {
        let for_adders = if self.is_deep(range) { (more + 1) / 3 } else { 0 };
        let most = if self.input == KeyInput::Bytes { self.hasher.most_slices() } else { 1 };
        let slices = most.min(1 + more - for_adders);
        Self { hasher: Hasher { slices, ..self.hasher }, spare_stages: 1 + more - slices, ..self }
    }

    /// 1 on the last beat of a key.
    pub fn is_last(self, key: &Stream) -> Signal {
        if self.input == KeyInput::Id { lit(1, 1) } else { key.field("last") }
    }

    /// One beat for each key: `id`, `seeds`, and the fields that came with it.
    pub fn seeds(self, m: &Builder, key: &Stream) -> Stream {
        let independent = self.method == IndexMethod::Independent;
        let extra: Vec<Engine> = match self.second {
            _ if independent => (0..self.count as u8).map(|i| Engine::Fnv(Some(i))).collect(),
            SecondHash::Js => vec![Engine::Js],
            SecondHash::Rotate => Vec::new(),
        };
        let engines = [&[Engine::Fnv(None)], &extra[..]].concat();
        let (hashed, own) = match self.input {
            KeyInput::Id => (key.clone(), vec!["id".to_owned()]),
            KeyInput::Bytes => {
                m.comment("Hash the key.");
                let names = engines.iter().map(|engine| engine.field()).collect();
                (self.hasher.build(m, key, &engines), names)
            }
        };
        m.comment(format!("Fold to {} bits.", self.fold_bits));
        let own: Vec<&str> = own.iter().map(String::as_str).collect();
        let hashes: Vec<Signal> = own.iter().map(|name| hashed.field(name)).collect();
        let (id, bits) = (hashes[0], self.fold_bits);
        let fold = |hash: Signal| hash.slice(0, bits) ^ hash.slice(bits, bits);
        let pair = |a, b| cat([fold(a).named("fold_a"), fold(b).named("fold_b")]);
        let seeds = match self.second {
            _ if independent => cat(hashes[1..].iter().map(|&hash| fold(hash))),
            SecondHash::Js => pair(id, hashes[1]),
            SecondHash::Rotate => pair(id.rotate_left(id.width() / 2 - 1), id),
        };
        hashed.with(&hashed.except(&own)).plus([("id", id), ("seeds", seeds)])
    }

    fn join(self, a: Signal, term: Signal) -> Signal {
        use IndexMethod::{AddMul, AddRot, AddShift};
        if matches!(self.method, AddRot | AddMul | AddShift) { a + term } else { a ^ term }
    }

    /// Every value at once.
    fn values(self, seeds: Signal) -> Vec<Signal> {
        let seeds = seeds.chunks(self.fold_bits);
        let mut terms: Vec<Signal> = Vec::new();
        let value = |i: usize| {
            terms.push(match self.method {
                IndexMethod::Independent => return seeds[i],
                IndexMethod::XorRot | IndexMethod::AddRot => seeds[1].rotate_left(i),
                IndexMethod::XorShift | IndexMethod::AddShift => seeds[1] << i,
                _ if i < 2 => seeds[1].gate(lit(1, i)),
                _ if i.is_multiple_of(2) => terms[i / 2] << 1,
                _ => (terms[i - 1] + seeds[1]).named(format!("b_x{i}")),
            });
            self.join(seeds[0], terms[i]).named(format!("value{i}"))
        };
        (0..self.count).map(value).collect()
    }

    /// For each beat of `input`, a beat for each value: `value`, `last`, and the fields other than
    /// `seeds`. Stepping one term costs far less than choosing among all values.
    pub fn one_by_one(self, m: &Builder, input: &Stream) -> Stream {
        m.scope("walk", || {
            let (busy, ready) = (m.reg_reset("busy", 1, 0), m.wire("taken", 1));
            let left = m.reg("left", clog2(self.count));
            net!(last = !left.any());
            net!(moves = !busy | ready);
            net!(reload = !busy | last);
            input.ready.drive(moves & reload);
            busy.set_if(input.ready, input.valid);
            let walk = |register: Signal, first: Signal, next: Signal| {
                register.set_if(moves, mux(reload, first, next));
            };
            if self.count > 1 {
                walk(left, lit(left.width(), self.count - 1), left - 1);
            }
            let (seeds, bits) = (input.field("seeds"), self.fold_bits);
            let value = if self.method == IndexMethod::Independent {
                let queue = m.reg("queue", seeds.width());
                walk(queue, seeds, queue >> bits);
                queue.slice(0, bits)
            } else {
                let ((a, b), term) = (seeds.split(bits), m.reg("term", bits));
                match self.method {
                    IndexMethod::XorRot | IndexMethod::AddRot => walk(term, b, term.rotate_left(1)),
                    IndexMethod::XorShift | IndexMethod::AddShift => walk(term, b, term << 1),
                    _ => walk(term, lit(bits, 0), term + m.capture("b", input.ready, b)),
                }
                self.join(m.capture("a", input.ready, a), term)
            };
            let others = input.except(&["seeds"]).into_iter();
            let others = others.map(|(name, value)| (name, m.capture(name, input.ready, value)));
            let fields = [("value", value.named("value")), ("last", last)];
            let output = m.stream("out", busy, &fields).plus(others);
            ready.drive(output.ready);
            output
        })
    }

    /// The beats of `source` with positions below `range`, called `<name>0` and up, in place of their
    /// `seeds` or their one `value`.
    pub fn positions(self, m: &Builder, source: &Stream, name: &str, range: usize) -> Stream {
        let place = |source: &[(&str, Signal)]| {
            let (used, others): (Vec<_>, Vec<_>) =
                source.iter().partition(|(field, _)| ["seeds", "value"].contains(field));
            let (field, word) = used[0];
            let values = if field == "seeds" { self.values(word) } else { vec![word] };
            let scaled = values.into_iter().enumerate().map(|(i, value)| {
                (format!("{name}{i}"), self.scale(&format!("{name}{i}"), value, range))
            });
            let others = others.into_iter().map(|(field, value)| (field.to_owned(), value));
            let (last, others): (Vec<_>, Vec<_>) = others.partition(|(field, _)| field == "last");
            others.into_iter().chain(scaled).chain(last).collect::<Vec<_>>()
        };
        let fields = source.except(&[]);
        if self.spare_stages == 0 {
            let positions = source.with(&[]).plus(place(&fields));
            return if self.is_deep(range) { positions.register(m, "scaled") } else { positions };
        }
        let datapath = m.define("positions", |m| {
            m.about("from a key's folded hashes to its positions.");
            let input = |&(field, value): &(_, Signal)| (field, m.input(field, value.width()));
            for (field, value) in place(&fields.iter().map(input).collect::<Vec<_>>()) {
                m.output(&format!("out_{field}"), value);
            }
        });
        let stages = usize::from(self.is_deep(range)) + self.spare_stages;
        let scaled = m.pipeline("scaled", &datapath, stages, source);
        let fields = scaled.fields().map(|(port, value)| (port.trim_start_matches("out_"), value));
        scaled.with(&fields.collect::<Vec<_>>())
    }

    /// A value as a position below `range`: `value × range / 2^fold_bits`.
    fn scale(self, name: &str, value: Signal, range: usize) -> Signal {
        let product = times_constant(name, value, range as u32, self.fold_bits + clog2(range));
        product.split(self.fold_bits).1.named(name)
    }
}
