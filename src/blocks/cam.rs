//! Keys in flip-flops, each with its own comparators.

use super::apart::in_pairs;
use crate::netlist::{Builder, Signal, cat, lit};

/// What changes a CAM on this clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Update {
    /// A bit for each entry: it takes `key` and becomes valid.
    pub write: Signal,
    /// A bit for each entry: it matches nothing from now on, as after reset.
    pub erase: Signal,
    pub key: Signal,
    /// For a ternary CAM, the bits of `key` that count.
    pub mask: Option<Signal>,
}

/// For each of `searches`, within the clock, a bit for each entry that matches it.
pub(crate) fn matches(m: &Builder, update: Update, searches: &[Signal]) -> Vec<Signal> {
    let width = update.key.width();
    let port = |i: usize| if searches.len() == 1 { "search".into() } else { format!("search{i}") };
    let module = m.define("entry", |m| {
        m.about("one stored key, and a comparator for each search.");
        let (write, erase) = (m.input("write", 1), m.input("erase", 1));
        let valid = m.reg_reset("valid", 1, 0);
        valid.set((valid | write) & !erase);
        let key = m.capture("key", write, m.input("key", width));
        let mask = update.mask.map(|_| m.capture("mask", write, m.input("mask", width)));
        let hit = |i: usize| {
            let search = m.input(&port(i), width);
            let differs = match mask {
                Some(mask) => (search ^ key) & mask,
                // Left to itself, Yosys builds wider LUTs: a quarter more area, and hard to route.
                None => in_pairs(search ^ key).kept(format!("{}_differs", port(i))),
            };
            valid & differs.eq(0)
        };
        m.output("hit", cat((0..searches.len()).map(hit)));
    });
    let entry = |e: usize| {
        let unit = m.instance(format!("entry{e}"), &module);
        unit.connect("write", update.write.bit(e)).connect("erase", update.erase.bit(e));
        unit.connect("key", update.key).connect("mask", update.mask.unwrap_or(lit(0, 0)));
        for (i, &search) in searches.iter().enumerate() {
            unit.connect(&port(i), search);
        }
        unit.output("hit")
    };
    let hits: Vec<Signal> = (0..update.write.width()).map(entry).collect();
    (0..searches.len()).map(|i| cat(hits.iter().map(|hit| hit.bit(i)))).collect()
}

/// 1 if two or more bits of `word` are set. Each level folds the word in half.
pub(crate) fn several(word: Signal) -> Signal {
    let mut one = word.resize(word.width().next_power_of_two());
    let mut two = lit(one.width(), 0);
    while one.width() > 1 {
        let half = one.width() / 2;
        let ((low, high), (two_low, two_high)) = (one.split(half), two.split(half));
        two = (two_low | two_high | low & high).named(format!("two_or_more{half}"));
        one = (low | high).named(format!("one_or_more{half}"));
    }
    two
}
