use std::collections::BTreeSet;

use super::driver::Dealing;
use super::model::Row;
use super::{Driver, KeyInput, SemanticComparator};
use crate::cores::bloom_index::model::id_key;
use crate::cores::bloom_index::stimulus as keys;
use crate::netlist::{Bits, index_bits};
use crate::{Random, Vectors};

/// For IDs, some that differ from the first in one bit each, which the CAM must tell apart.
fn vocabulary(core: &SemanticComparator, random: &mut Random, count: usize) -> Vec<Vec<u8>> {
    let mut terms = keys::keys(core.indexer(), random, count);
    if core.key_input == KeyInput::Id {
        let one_bit = |_| {
            id_key(&Bits::from_fn(core.hash_bits, {
                let at = random.below(core.hash_bits);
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
fn strangers(core: &SemanticComparator, random: &mut Random, count: usize) -> Vec<Row> {
    let bytes = if core.key_input == KeyInput::Id { core.hash_bits / 8 } else { 3 };
    let row = |_| (id_key(&random.bits(8 * bytes)), random.bits(core.coeff_bits).to_u64() as u32);
    (0..count).map(row).collect()
}

/// Every row meets its term at several ports. Then the rows that one lane drops crowd the filter,
/// so that stale rows and strangers get as far as the look-up, and each wrong bit shows in a count.
fn crowded(driver: &mut Driver, random: &mut Random, round: usize, count: usize) {
    let core = driver.core;
    let mut rows = strangers(core, random, core.max_rows.min(count + 1));
    driver.load(&rows);
    (0..rows.len().min(8)).for_each(|_| _ = driver.read_row(random.below(rows.len())));
    for _ in 0..2 {
        driver.compare(&rows, false);
        (1..rows.len()).for_each(|i| rows.swap(i, random.below(i + 1)));
    }
    let crowd = (core.filter_bits * (2 + round % 3) / (2 * core.num_hashes)).min(3 * count);
    driver.dealing = Dealing::AllTo(round % core.lanes);
    driver
        .load(&[strangers(core, random, crowd.saturating_sub(rows.len())), rows.clone()].concat());
    driver.dealing = Dealing::InTurn;
    driver.compare(&rows, false);
    (0..3).for_each(|_| _ = driver.compare(&strangers(core, random, count / 3), false));
}

pub(super) fn write(
    core: &SemanticComparator,
    vectors: &mut Vectors,
    random: &mut Random,
    count: usize,
) {
    let mut driver = Driver::new(core, vectors);
    driver.noise = Some(Random::new(random.word()));
    let (size, top) = (core.max_rows.min(count + 1), (1_u32 << core.coeff_bits) - 1);
    let terms = vocabulary(core, random, 2 * size + 8);
    let weighed = |random: &mut Random, term: &Vec<u8>| {
        (term.clone(), random.corner(core.coeff_bits).to_u64() as u32)
    };
    let drawn = |random: &mut Random, terms: &[Vec<u8>], length: usize| -> Vec<Row> {
        (0..length)
            .map(|_| {
                let term = random.pick(terms);
                weighed(random, term)
            })
            .collect()
    };
    let last_row = (1 << index_bits(core.max_rows)) - 1;

    // Before any load; then empty tables.
    driver.read_row(0);
    driver.compare(&drawn(random, &terms, 3), true);
    let empty: &[Row] = &[];
    driver.load(empty);
    driver.compare(empty, false);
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
    (0..size).chain([last_row]).for_each(|row| _ = driver.read_row(row));
    // Each number of requests around that of the ports.
    let near_ports =
        [core.multipliers, core.cam_units].into_iter().flat_map(|ports| [ports, ports + 1]);
    for length in near_ports.chain([1]) {
        driver.compare(&full[..length.min(size)], length % 2 == 0);
    }
    // A short table after a long one, with a term twice, and the greatest weights.
    let heavy = (full[0].0.clone(), top);
    driver.load(&[heavy.clone(), (heavy.0.clone(), 1)]);
    (0..3).for_each(|row| _ = driver.read_row(row.min(last_row)));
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
        let length = random.below(size.min(4 * core.lanes) + 3);
        match random.below(8) {
            0..=2 => {
                // Few terms make for duplicates and matches.
                let start = random.below(terms.len() - 1);
                pool = &terms[start..terms.len().min(start + 2 * length + 2)];
                driver.load(&drawn(random, pool, length));
                (0..length.min(3).min(core.max_rows)).for_each(|row| _ = driver.read_row(row));
            }
            3 => _ = driver.read_row(random.below(last_row.min(length) + 1)),
            _ => _ = driver.compare(&drawn(random, pool, length), random.chance(0.4)),
        }
    }
}
