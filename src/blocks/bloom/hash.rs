//! Hashing a stream of byte strings.

use num_bigint::BigUint;

use crate::base::choice::choice;
use crate::blocks::constant::{add_shifted, times_constant};
use crate::netlist::{Bits, Builder, Module, Signal, Stream, cat, lit, mux, net};

choice! {
    /// The datapath of an FNV hash.
    pub enum HashArch {
        /// A whole step in a clock.
        Parallel = "parallel",
        /// One adder, and one addition a clock.
        Serial = "serial",
    }
}

/// A hash function to run over every key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// FNV-1a of the key, after this byte if there is one.
    Fnv(Option<u8>),
    /// Justin Sobel's hash on 64 bits.
    Js,
}

impl Engine {
    /// The field that holds its result.
    pub fn field(self) -> String {
        match self {
            Self::Fnv(None) => "fnv".into(),
            Self::Fnv(Some(prefix)) => format!("fnv{prefix}"),
            Self::Js => "js".into(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hasher {
    pub bits: usize,
    pub arch: HashArch,
    /// The bytes of a beat.
    pub bytes: usize,
    /// The parts that the parallel hash is cut into, each of which takes a clock.
    pub slices: usize,
}

impl Hasher {
    /// The prime as `2^shift + low`, and the offset basis.
    pub(super) fn constants(self) -> (usize, u32, &'static str) {
        match self.bits {
            32 => (24, 0x193, "811c9dc5"),
            64 => (40, 0x1b3, "cbf29ce484222325"),
            128 => (88, 0x13b, "6c62272e07bb014262b821756295c58d"),
            _ => (168, 0x163, "dd268dbcaac550362d98c384c4e576ccc8b1536847b6bbb31023b4c8caee0535"),
        }
    }

    /// The set bits of the prime, after bit 0: one addition each.
    fn shifts(self) -> Vec<usize> {
        let (top, low, _) = self.constants();
        (1..16).filter(|bit| low >> bit & 1 == 1).chain([top]).collect()
    }

    /// A slice is a byte or more, and the serial hash is not cut.
    pub fn most_slices(self) -> usize {
        if self.arch == HashArch::Serial { 1 } else { self.bits / 8 }
    }

    /// The clocks that a beat takes.
    pub fn clocks(self) -> usize {
        if self.arch == HashArch::Serial { self.shifts().len() } else { 1 }
    }

    /// The state before a key's first byte.
    pub(super) fn basis(self, engine: Engine) -> Bits {
        let (top, low, basis) = self.constants();
        let basis = BigUint::parse_bytes(basis.as_bytes(), 16).expect("hexadecimal");
        match engine {
            Engine::Js => Bits::new(64, 1_315_423_911),
            Engine::Fnv(None) => Bits::from_big(self.bits, &basis),
            Engine::Fnv(Some(prefix)) => {
                let mixed = basis ^ BigUint::from(prefix);
                Bits::from_big(self.bits, &((&mixed << top) + mixed * low))
            }
        }
    }

    /// One beat for each key of the byte stream `key`, with a field for each engine and the other
    /// fields of the key's last beat. It is valid on the clock after the last step.
    pub fn build(self, m: &Builder, key: &Stream, engines: &[Engine]) -> Stream {
        if self.slices > 1 {
            return m.scope("hash", || self.build_sliced(m, key, engines));
        }
        m.scope("hash", || {
            let (valid, ready) = (m.reg_reset("valid", 1, 0), m.wire("taken", 1));
            let fresh = m.reg_reset("fresh", 1, 1);
            // One-hot: the serial additions after the one that takes the byte.
            let later = m.reg_reset("addition", self.clocks() - 1, 0);
            net!(idle = !later.any());
            key.ready.drive(idle & (!valid | ready));
            net!(take = key.fire());
            let (empty, last) = (!key.field("count").any(), key.field("last"));
            net!(step = take & !empty);
            fresh.set_if(take, last);
            later.set(cat([step, later]).resize(later.width()));
            valid.set_if(ready, 0);
            match self.arch {
                HashArch::Parallel => valid.set_if(take & last, 1),
                HashArch::Serial => valid.set_if(take & last & empty | later.msb() & fresh, 1),
            }

            let (mut fnv, mut fields) = (None, Vec::new());
            for &engine in engines {
                let (name, basis) = (engine.field(), self.basis(engine));
                let state = m.reg(&name, basis.width());
                m.scope(&name, || {
                    let basis = m.constant("basis", basis.width(), basis);
                    net!(start = mux(fresh & idle, basis, state));
                    let stepped = |unit: &Module| {
                        chain(m, unit, start, key.field("data"), key.field("count"))
                    };
                    match (engine, self.arch) {
                        (Engine::Js, _) => state.set_if(step, stepped(&js_step(m))),
                        (_, HashArch::Parallel) => {
                            let unit = fnv.get_or_insert_with(|| self.fnv_step(m));
                            state.set_if(step, stepped(unit));
                        }
                        (_, HashArch::Serial) => {
                            let sum = self.add_once(m, start, key.field("data"), idle, later);
                            state.set_if(step | !idle, sum);
                        }
                    }
                    state.set_if(take & empty & fresh, basis);
                });
                fields.push((name, state));
            }
            let others = key.except(&["data", "count", "last"]).into_iter();
            fields.extend(others.map(|(name, value)| (name.into(), m.capture(name, take, value))));
            let hashed = m.stream("out", valid, &[]).plus(fields);
            ready.drive(hashed.ready);
            hashed
        })
    }

    fn fnv_step(self, m: &Builder) -> Module {
        let (top, low, _) = self.constants();
        m.define("fnv_step", |m| {
            m.about(format!("one byte of FNV-1a: (hash xor data) times (2^{top} + {low})."));
            let (hash, data) = (m.input("hash", self.bits), m.input("data", 8));
            net!(mixed = mix(hash, data));
            if self.bits == 64 {
                // 435 is 3 + 27 * 16, so the same four adders need be only three deep.
                let triple = times_constant("mixed", mixed, 3, 64);
                net!(mixed_x27 = add_shifted(triple, triple, 3, 60));
                net!(ends = add_shifted(triple, mixed, top, 64));
                return m.output("stepped", add_shifted(ends, mixed_x27, 4, 64));
            }
            let product = times_constant("mixed", mixed, low, self.bits);
            m.output("stepped", add_shifted(product, mixed, top, self.bits));
        })
    }

    /// The serial datapath's one addition. The first of a byte also mixes the byte in.
    fn add_once(
        self,
        m: &Builder,
        start: Signal,
        data: Signal,
        idle: Signal,
        later: Signal,
    ) -> Signal {
        net!(mixed = mix(start, data.gate(idle)));
        let kept = m.capture("mixed", idle, mixed);
        let shifts = self.shifts();
        let terms = shifts[1..].iter().zip(later.bits()).map(|(&by, now)| (kept << by).gate(now));
        mixed + terms.fold((mixed << shifts[0]).gate(idle), |all, term| all | term).named("term")
    }
}

pub(super) fn mix(hash: Signal, byte: Signal) -> Signal {
    let (low, high) = hash.split(8);
    cat([low ^ byte, high])
}

pub(super) fn js_step(m: &Builder) -> Module {
    m.define("js_step", |m| {
        m.about("one byte of the JS hash.");
        let (hash, data) = (m.input("hash", 64), m.input("data", 8));
        let sum = add_shifted((hash >> 2) + data.resize(64), hash, 5, 64);
        m.output("stepped", hash ^ sum.named("sum"));
    })
}

/// The state after the bytes of a beat that is not empty, through one `unit` a byte.
pub(super) fn chain(
    m: &Builder,
    unit: &Module,
    start: Signal,
    data: Signal,
    count: Signal,
) -> Signal {
    let (mut state, mut result) = (start, lit(0, 0));
    for (i, byte) in data.chunks(8).into_iter().enumerate() {
        let step = m.instance(format!("byte{i}"), unit);
        state = step.connect("hash", state).connect("data", byte).output("stepped");
        result = if i == 0 { state } else { mux(count.gt(i), state, result) };
    }
    result
}
