use super::{Driver, Query};
use super::{Metric, NearestMemory, NearestMemoryBuilder, Op, Search};
use crate::{Design, Log, Random, Simulator};

const SEARCHES: [Search; 2] = [Search::Count, Search::Bitwise];

fn four_by_four(search: Search) -> NearestMemoryBuilder {
    NearestMemory::builder().preset("patent").metric(Metric::Both).search(search)
}

/// Plays what `write` sends on the hardware, which must give the model's answers.
fn play(core: &NearestMemory, write: impl FnOnce(&mut Driver)) -> Log {
    let design = Design::new("dut", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        write(&mut Driver::new(core, vectors));
        Ok(())
    });
    outcome.unwrap().log
}

fn unlimited(k: usize, squared: bool) -> Query {
    Query { k, squared, limit: u64::MAX }
}

#[test]
fn the_sources_arrays_give_the_worked_results() {
    type Results = &'static [(usize, u64)];
    let table: [(usize, Results, Results); 5] = [
        (1, &[(5, 0), (4, 2), (6, 2)], &[(5, 0), (4, 2), (6, 2)]),
        (2, &[(2, 2), (3, 10), (1, 26)], &[(2, 2), (3, 6), (1, 10)]),
        (3, &[(1, 10), (2, 28), (0, 100)], &[(1, 6), (2, 12), (0, 24)]),
        (4, &[(1, 12), (0, 108), (2, 172)], &[(1, 8), (0, 28), (2, 36)]),
        (8, &[(0, 120), (1, 760)], &[(0, 36), (1, 104)]),
    ];
    for search in SEARCHES {
        let core = &four_by_four(search).build().unwrap();
        play(core, |driver| {
            (0..32).for_each(|address| _ = driver.access(Op::Write, address, address as u16 / 2));
            for (length, euclidean, manhattan) in table {
                driver.configure(core.switches(length)).unwrap();
                (0..16 / length).for_each(|index| _ = driver.access(Op::Enable, index, 0));
                let query = vec![5; 2 * length];
                assert_eq!(driver.query(&query, unlimited(3, true)).unwrap(), euclidean);
                assert_eq!(driver.query(&query, unlimited(3, false)).unwrap(), manhattan);
            }
        });
    }
}

#[test]
fn every_chain_length_equals_brute_force_with_ties() {
    for search in SEARCHES {
        let core = &four_by_four(search).rows(3).cols(5).word_bits(2).max_k(15).build().unwrap();
        let (mut random, mut ties) = (Random::new(1), 0);
        play(core, |driver| {
            for length in 1..=15 {
                let mut vector =
                    || (0..2 * length).map(|_| random.below(4) as u16).collect::<Vec<_>>();
                driver.configure(core.switches(length)).unwrap();
                (0..15 / length).for_each(|index| driver.store(index, &vector()).unwrap());
                for squared in [false, true, false, true] {
                    let results = driver.query(&vector(), unlimited(15, squared)).unwrap();
                    assert_eq!(results.len(), 15 / length);
                    ties += results.windows(2).filter(|pair| pair[0].1 == pair[1].1).count();
                }
            }
        });
        assert!(ties > 30, "{ties}");
    }
}

/// The clocks from a query's last beat to its one result, for a vector in the first row.
fn latency(core: &NearestMemory, length: usize, differences: &[u16], squared: bool) -> u64 {
    let log = play(core, |driver| {
        driver.configure(core.switches(length)).unwrap();
        driver.store(0, differences).unwrap();
        driver.query(&vec![0; differences.len()], unlimited(1, squared)).unwrap();
    });
    let (query, results) = (log.all("q").unwrap(), log.all("r").unwrap());
    assert_eq!(query[query.len() - 1].cycle() - query[0].cycle() + 1, differences.len() as u64);
    results[0].cycle() - query[query.len() - 1].cycle()
}

#[test]
fn a_match_takes_its_distance_plus_its_length_in_clocks() {
    let core = &four_by_four(Search::Count).build().unwrap();
    // Into the array, through the OR tree, out of a row, and two registers.
    let fixed = 2 + 2 + core.cols as u64 + 3;
    for (differences, squared, running) in [
        (&[2, 3][..], true, 15),
        (&[2, 3], false, 7),
        (&[0, 0], true, 2),
        (&[0, 4, 1, 0, 0, 7], true, 66 + 6),
        (&[9, 0, 0, 0, 0, 0, 0, 255], false, 264 + 8),
    ] {
        assert_eq!(latency(core, differences.len() / 2, differences, squared), running + fixed);
    }
}

#[test]
fn a_bitwise_search_takes_three_clocks_a_bit_at_any_distance() {
    let core = &four_by_four(Search::Bitwise).build().unwrap();
    for differences in [&[0, 0][..], &[255; 8]] {
        let clocks = latency(core, differences.len() / 2, differences, true);
        assert_eq!(clocks as usize, 4 + 3 * core.dist_bits() + 1 + core.cols + 3);
    }
}
