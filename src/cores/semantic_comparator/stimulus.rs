use std::collections::BTreeSet;

use super::model::Row;
use super::{Comparison, Model, SemanticComparator, TAG_BITS};
use crate::cores::KeyInput;
use crate::cores::bloom_index::stimulus as keys;
use crate::netlist::{Bits, index_bits};
use crate::{Random, Vectors};

/// The lanes that rows go to.
#[derive(Clone, Copy)]
enum Dealing {
    InTurn,
    Ragged,
    AllTo(usize),
}

/// Sends commands with their rows, and expects the model's results.
pub(super) struct Driver<'a> {
    p: &'a SemanticComparator,
    vectors: &'a mut Vectors,
    model: Model,
    lanes: Vec<String>,
    /// With it, there is junk wherever it is allowed.
    noise: Option<Random>,
    dealing: Dealing,
}

impl<'a> Driver<'a> {
    pub fn new(p: &'a SemanticComparator, vectors: &'a mut Vectors) -> Self {
        let filter = p.filter();
        let lanes = (0..p.lanes).map(|lane| filter.channel("row", lane)).collect();
        Self { p, vectors, model: p.model(), lanes, noise: None, dealing: Dealing::InTurn }
    }

    /// Sends the rows and each lane's end. Returns the rows' numbers.
    fn deal(&mut self, rows: &[Row]) -> Vec<usize> {
        let (indexer, count) = (self.p.indexer(), self.p.lanes);
        let (mut sent, mut numbers) = (vec![0; count], Vec::new());
        for (i, (key, weight)) in rows.iter().enumerate() {
            let lane = match (self.dealing, &mut self.noise) {
                (Dealing::Ragged, Some(noise)) => noise.below(count),
                (Dealing::AllTo(lane), _) => lane,
                _ => i % count,
            };
            let more = [("coeff", u64::from(*weight)), ("end", 0)];
            keys::send(indexer, self.vectors, &self.lanes[lane], key, &more, self.noise.as_mut());
            numbers.push(sent[lane] * count + lane);
            sent[lane] += 1;
        }
        // An end carries no row, even if it looks like one that is stored.
        let junk = rows.first().filter(|_| self.noise.is_some());
        let (key, weight) = junk.map_or((&[][..], 0), |(key, weight)| (key, u64::from(*weight)));
        for lane in &self.lanes {
            keys::send(indexer, self.vectors, lane, key, &[("coeff", weight), ("end", 1)], None);
        }
        numbers
    }

    fn command(&mut self, compares: bool, accumulate: bool, result: Comparison) -> Comparison {
        let tag = self.noise.as_mut().map_or(Bits::zero(TAG_BITS), |noise| noise.bits(TAG_BITS));
        self.vectors.wait("cmd", "peek");
        self.vectors.beat("cmd").set("op", compares).set("tag", &tag).set("accumulate", accumulate);
        let mut beat = self.vectors.beat("result");
        beat.set("tag", tag).set("sum", result.sum).set("rows", result.rows).skip("cycles");
        beat.set("candidates", result.candidates).set("matches", result.matches);
        beat.set("table_overflow", result.table_overflow).set("saturated", result.saturated);
        result
    }

    pub fn load(&mut self, rows: &[Row]) -> Comparison {
        let numbers = self.deal(rows).into_iter();
        let result =
            self.model.load_numbered(numbers.zip(rows.iter().map(|row| (&row.0[..], row.1))));
        let accumulate = self.noise.as_mut().is_some_and(|noise| noise.chance(0.5));
        self.command(false, accumulate, result)
    }

    pub fn compare(&mut self, rows: &[Row], accumulate: bool) -> Comparison {
        self.deal(rows);
        let result = self.model.compare(rows, accumulate);
        self.command(true, accumulate, result)
    }

    fn peek(&mut self, row: usize) {
        self.vectors.wait("peek", "cmd");
        self.vectors.beat("peek").set("row", row);
        let stored = self.model.rows.get(&row);
        let (id, weight) = stored.map_or((&[][..], 0), |(id, weight)| (id, *weight));
        let mut beat = self.vectors.beat("entry");
        beat.set("stored", stored.is_some()).set("id", Bits::from_bytes(id)).set("coeff", weight);
    }
}

/// For IDs, some that differ from the first in one bit each, which the CAM must tell apart.
fn vocabulary(p: &SemanticComparator, random: &mut Random, count: usize) -> Vec<Vec<u8>> {
    let mut terms = keys::keys(p.indexer(), random, count);
    if p.key_input == KeyInput::Id {
        let one_bit = |_| {
            keys::id_key(&Bits::from_fn(p.hash_bits, {
                let at = random.below(p.hash_bits);
                move |i| i == at
            }))
        };
        terms.extend((0..count / 4).map(one_bit));
    }
    let mut seen = BTreeSet::new();
    terms.retain(|term| seen.insert(term.clone()));
    terms
}

/// Rows whose terms are new.
fn strangers(p: &SemanticComparator, random: &mut Random, count: usize) -> Vec<Row> {
    let bytes = if p.key_input == KeyInput::Id { p.hash_bits / 8 } else { 3 };
    let row =
        |_| (keys::id_key(&random.bits(8 * bytes)), random.bits(p.coeff_bits).to_u64() as u32);
    (0..count).map(row).collect()
}

/// Every row meets its term at several ports. Then the rows that one lane drops crowd the filter,
/// so that stale rows and strangers get as far as the look-up, and each wrong bit shows in a count.
fn crowded(driver: &mut Driver, random: &mut Random, round: usize, count: usize) {
    let p = driver.p;
    let mut rows = strangers(p, random, p.max_rows.min(count + 1));
    driver.load(&rows);
    (0..rows.len().min(8)).for_each(|_| driver.peek(random.below(rows.len())));
    for _ in 0..2 {
        driver.compare(&rows, false);
        (1..rows.len()).for_each(|i| rows.swap(i, random.below(i + 1)));
    }
    let crowd = (p.filter_bits * (2 + round % 3) / (2 * p.num_hashes)).min(3 * count);
    driver.dealing = Dealing::AllTo(round % p.lanes);
    driver.load(&[strangers(p, random, crowd.saturating_sub(rows.len())), rows.clone()].concat());
    driver.dealing = Dealing::InTurn;
    driver.compare(&rows, false);
    (0..3).for_each(|_| _ = driver.compare(&strangers(p, random, count / 3), false));
}

pub(super) fn write(
    p: &SemanticComparator,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let mut driver = Driver { noise: Some(Random::new(random.word())), ..Driver::new(p, vectors) };
    let (size, top) = (p.max_rows.min(count + 1), (1_u32 << p.coeff_bits) - 1);
    let terms = vocabulary(p, random, 2 * size + 8);
    let weighed = |random: &mut Random, term: &Vec<u8>| {
        (term.clone(), random.corner(p.coeff_bits).to_u64() as u32)
    };
    let drawn = |random: &mut Random, terms: &[Vec<u8>], length: usize| -> Vec<Row> {
        (0..length)
            .map(|_| {
                let term = random.pick(terms);
                weighed(random, term)
            })
            .collect()
    };
    let last_row = (1 << index_bits(p.max_rows)) - 1;

    // Before any load; then empty tables.
    driver.peek(0);
    driver.compare(&drawn(random, &terms, 3), true);
    driver.load(&[]);
    driver.compare(&[], false);
    // A full table and one row more, which meets itself, so that every lane asks at once.
    let full: Vec<Row> = terms
        .iter()
        .rev()
        .take(size + 1)
        .map(|term| (term.clone(), random.within(1..=top as usize) as u32))
        .collect();
    for length in [size, size + 1] {
        driver.load(&full[..length]);
        driver.compare(&full, false);
    }
    (0..size).chain([last_row]).for_each(|row| driver.peek(row));
    // Each number of requests around that of the ports.
    let near_ports = [p.multipliers, p.cam_units].into_iter().flat_map(|ports| [ports, ports + 1]);
    for length in near_ports.chain([1]) {
        driver.compare(&full[..length.min(size)], length % 2 == 0);
    }
    // A short table after a long one, with a term twice, and the greatest weights.
    let heavy = (full[0].0.clone(), top);
    driver.load(&[heavy.clone(), (heavy.0.clone(), 1)]);
    (0..3).for_each(|row| driver.peek(row.min(last_row)));
    driver.compare(&full[..size.min(12)], false);
    for (length, accumulate) in
        [(1, false), (1, true), (count.min(300), true), (0, true), (5, false), (0, false)]
    {
        driver.compare(&vec![heavy.clone(); length], accumulate);
    }

    (0..count.div_ceil(12).min(6)).for_each(|round| crowded(&mut driver, random, round, count));

    let mut pool = &terms[..];
    for _ in 0..count / 3 {
        driver.dealing = *random.pick(&[Dealing::InTurn, Dealing::Ragged]);
        let length = random.below(size.min(4 * p.lanes) + 3);
        match random.below(8) {
            0..=2 => {
                // Few terms make for duplicates and matches.
                let start = random.below(terms.len() - 1);
                pool = &terms[start..terms.len().min(start + 2 * length + 2)];
                driver.load(&drawn(random, pool, length));
                (0..length.min(3).min(p.max_rows)).for_each(|row| driver.peek(row));
            }
            3 => driver.peek(random.below(last_row.min(length) + 1)),
            _ => _ = driver.compare(&drawn(random, pool, length), random.chance(0.4)),
        }
    }
}
