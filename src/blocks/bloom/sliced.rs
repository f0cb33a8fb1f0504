//! The FNV loop cut into slices that run a clock apart.
//!
//! No bit of a product depends on a higher one. So the lowest slice takes a beat at once, and each
//! other slice takes it a clock after the one below, with the carry that that one left.

use std::ops::Range;

use super::hash::{Engine, Hasher, chain, js_step, mix};
use crate::blocks::constant::{add_shifted, times_constant};
use crate::netlist::{Bits, Builder, Collision, Module, Signal, Stream, cat, lit, mux, net};

/// The prime is `2^top + low`, and `low` has this many bits.
const LOW_BITS: usize = 9;
const NIBBLE: usize = 4;

/// What a slice knows of the beat that has reached it.
#[derive(Clone, Copy)]
struct Beat {
    /// It has bytes; it ends a key; it is a whole key without bytes.
    steps: Signal,
    ends: Signal,
    is_blank: Signal,
    count: Signal,
}

impl Beat {
    fn a_clock_later(self, m: &Builder, advance: Signal) -> Self {
        let flag = |name: &str, value: Signal| {
            let register = m.reg_reset(name, 1, 0);
            register.set_if(advance, value);
            register
        };
        Self {
            steps: flag("steps", self.steps),
            ends: flag("ends", self.ends),
            is_blank: flag("is_blank", self.is_blank),
            count: m.capture("count", advance, self.count),
        }
    }
}

/// What the slices so far have made of one byte of a beat.
#[derive(Clone)]
struct Step {
    /// Each slice's part of the hash, with the byte mixed in.
    factors: Vec<Signal>,
    /// The bits of the last slice's sum that lie above it.
    carry: Signal,
}

struct Slices<'a> {
    m: &'a Builder,
    hasher: Hasher,
    /// All slices move on clocks where this is 1.
    advance: Signal,
    /// The bits of each slice, and its beat.
    ranges: Vec<Range<usize>>,
    beats: Vec<Beat>,
}

impl Hasher {
    /// As [`build`](Self::build), in `slices` clocks.
    pub(super) fn build_sliced(self, m: &Builder, key: &Stream, engines: &[Engine]) -> Stream {
        let (valid, ready) = (m.reg_reset("valid", 1, 0), m.wire("taken", 1));
        net!(advance = !valid | ready);
        key.ready.drive(advance);
        let (fresh, count) = (m.reg_reset("fresh", 1, 1), key.field("count"));
        fresh.set_if(key.fire(), key.field("last"));
        net!(steps = key.valid & count.any());
        net!(ends = key.valid & key.field("last"));
        net!(is_blank = ends & fresh & !count.any());
        let mut beats = vec![Beat { steps, ends, is_blank, count }];
        for i in 1..self.slices {
            beats.push(m.scope(format!("slice{i}"), || beats[i - 1].a_clock_later(m, advance)));
        }
        valid.set_if(advance, beats[self.slices - 1].ends);

        let slices = Slices { m, hasher: self, advance, ranges: self.ranges(), beats };
        let hash = |&engine: &Engine| {
            let value = m.scope(engine.field(), || match engine {
                Engine::Js => slices.js(key.field("data")),
                Engine::Fnv(_) => slices.fnv(&self.basis(engine), key.field("data")),
            });
            (engine.field(), value)
        };
        let mut fields: Vec<_> = engines.iter().map(hash).collect();
        let others = key.except(&["data", "count", "last"]).into_iter();
        fields.extend(others.map(|(name, it)| (name.into(), slices.delay(name, it, self.slices))));
        let hashed = m.stream("out", valid, &[]).plus(fields);
        ready.drive(hashed.ready);
        hashed
    }

    /// Whole bytes, shared out evenly. The top slices are the wider ones, since they give no carry.
    fn ranges(self) -> Vec<Range<usize>> {
        let edge = |i: usize| 8 * (self.bits / 8 * i / self.slices);
        (0..self.slices).map(|i| edge(i)..edge(i + 1)).collect()
    }
}

impl Slices<'_> {
    /// `value`, after the slices have moved so many times.
    fn delay(&self, name: &str, value: Signal, clocks: usize) -> Signal {
        if clocks == 0 {
            return value;
        }
        let line = self.m.reg(name, value.width() * clocks);
        line.set_if(self.advance, cat([value, line]).resize(line.width()));
        line.split(line.width() - value.width()).1
    }

    /// The registers of a loop that starts each key from `basis`, and the hash so far. That is
    /// apart from the loop's own state, which then needs no multiplexer, only a reset.
    fn feed_back(&self, beat: Beat, basis: Bits, step: impl FnOnce(Signal) -> Signal) -> Signal {
        let (m, width) = (self.m, basis.width());
        let basis = m.constant("basis", width, basis);
        let (state, value) = (m.reg_reset("state", width, basis), m.reg("value", width));
        let stepped = step(state);
        m.when(self.advance, || {
            state.set_if(beat.steps, stepped);
            state.set_if(beat.ends, basis);
            value.set_if(beat.steps, stepped);
            value.set_if(beat.is_blank, basis);
        });
        value
    }

    /// The JS hash shifts both ways, so it stays whole, beside the top slice.
    fn js(&self, data: Signal) -> Signal {
        let top = self.beats.len() - 1;
        let (beat, data) = (self.beats[top], self.delay("data", data, top));
        self.feed_back(beat, self.hasher.basis(Engine::Js), |state| {
            chain(self.m, &js_step(self.m), state, data, beat.count)
        })
    }

    fn fnv(&self, basis: &Bits, data: Signal) -> Signal {
        let mut steps = vec![Step { factors: Vec::new(), carry: lit(0, 0) }; self.hasher.bytes];
        let slice = |(i, range): (usize, &Range<usize>)| {
            self.m.comment(format!("Bits {} to {} of the hash.", range.start, range.end - 1));
            self.m.scope(format!("slice{i}"), || {
                let (beat, basis) = (self.beats[i], basis.slice(range.start, range.len()));
                let value = self.feed_back(beat, basis, |mut part| {
                    let mut result = part;
                    for (n, (step, byte)) in steps.iter_mut().zip(data.chunks(8)).enumerate() {
                        step.factors.push(if i == 0 { mix(part, byte) } else { part });
                        part = self.m.scope(format!("byte{n}"), || self.multiply(i, step));
                        result = if n == 0 { part } else { mux(beat.count.gt(n), part, result) };
                    }
                    result
                });
                self.delay("waiting", value, self.ranges.len() - 1 - i)
            })
        };
        cat(self.ranges.iter().enumerate().map(slice).collect::<Vec<_>>())
    }

    /// Slice `i` of the product. It leaves its carry in `step`.
    fn multiply(&self, i: usize, step: &mut Step) -> Signal {
        let (Range { start, end }, factor) = (self.ranges[i].clone(), step.factors[i]);
        let (_, low, _) = self.hasher.constants();
        let carry = self.m.capture("carry", self.advance, step.carry);
        let cut = |width: usize| width.min(self.hasher.bits - start);
        let sum = if self.hasher.slices == self.hasher.bits / 8 {
            // A table for each nibble leaves three rows. The prime's top bit adds a fourth, whose
            // nibbles go where those have room: one in this slice's sum, and one in the sum below.
            let (table, width) = (nibble_table(self.m, low), cut(8 + LOW_BITS + 1));
            let [lower, upper] = [("lower", 0), ("upper", NIBBLE)].map(|(name, at)| {
                let unit = self.m.instance(name, &table);
                unit.connect("nibble", factor.slice(at, NIBBLE)).output("product")
            });
            let own = self.shifted("own", i, step, start..start + NIBBLE);
            let next = self.shifted("next", i, step, end + NIBBLE..end + 2 * NIBBLE);
            let rows = [lower, cat([own, upper]), cat([carry.resize(8 + NIBBLE), next])];
            let [a, b, c] = rows.map(|row| row.resize(width));
            if i == 0 && c.as_constant().is_some() {
                a + b
            } else {
                add_shifted(
                    (a ^ b ^ c).named("odd"),
                    (a & b | a & c | b & c).named("two"),
                    1,
                    width,
                )
            }
        } else {
            // In two halves of `low`, the product is three adders deep, with the carry in it.
            let width = cut(end - start + LOW_BITS);
            let lower = times_constant("factor", factor, low % (1 << NIBBLE), width);
            let upper = times_constant("upper", factor, low >> NIBBLE, width - NIBBLE);
            let shifted = self.shifted("shifted", i, step, start..end);
            net!(early = carry.add_wide(shifted).resize(width));
            add_shifted((lower + early).named("partial"), upper, NIBBLE, width)
        };
        let (part, carry) = sum.named("sum").split(end - start);
        step.carry = carry;
        part
    }

    /// These `bits` of the factor times the prime's top bit, in time for slice `i`.
    fn shifted(&self, name: &str, i: usize, step: &Step, bits: Range<usize>) -> Signal {
        let (top, ..) = self.hasher.constants();
        let sources = self.ranges.iter().zip(&step.factors).enumerate();
        let parts = sources.filter_map(|(source, (range, factor))| {
            let start = (range.start + top).max(bits.start);
            let end = (range.end + top).min(bits.end).min(self.hasher.bits);
            let part =
                (start < end).then(|| factor.slice(start - top - range.start, end - start))?;
            Some(self.delay(&format!("{name}_from{source}"), part, i - source))
        });
        let zeros = lit(top.clamp(bits.start, bits.end) - bits.start, 0);
        cat([zeros].into_iter().chain(parts).collect::<Vec<_>>()).resize(bits.len())
    }
}

fn nibble_table(m: &Builder, factor: u32) -> Module {
    m.define("multiples", |m| {
        m.about(format!("a nibble times {factor}, in one level of LUTs."));
        m.keep_apart();
        let width = NIBBLE + LOW_BITS;
        let products = (0..1 << NIBBLE).map(|nibble| Bits::new(width, (nibble * factor).into()));
        let table = m.memory("products", width, 1 << NIBBLE, Collision::Old).preload(products);
        m.output("product", table.read_now(m.input("nibble", NIBBLE)));
    })
}
