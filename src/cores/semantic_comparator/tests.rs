use std::path::Path;

use super::Driver;
use super::model::Row;
use super::tables::fixed_point;
use super::{SemanticComparator, SemanticComparatorBuilder};
use crate::data::concept_tree;
use crate::{Design, Log, Random, Simulator};

fn play(core: SemanticComparatorBuilder, write: impl FnOnce(&mut Driver)) -> Log {
    let core = core.build().unwrap();
    let design = Design::new("dut", core.clone());
    let mut test = design.test().simulator(Simulator::Builtin).steady();
    test.plan.logged = Some(vec!["cmd".into(), "result".into()]);
    let outcome = test.play(|vectors| {
        write(&mut Driver::new(&core, vectors));
        Ok(())
    });
    outcome.unwrap().log
}

fn rows(terms: &[&str], weight: u32) -> Vec<Row> {
    terms.iter().map(|&term| (term.into(), weight)).collect()
}

fn tree(text: &str) -> Vec<Row> {
    let terms = concept_tree::expand(Path::new("tree"), text).unwrap();
    fixed_point(&terms, 16).into_iter().map(|(term, weight)| (term.into(), weight)).collect()
}

#[test]
fn a_false_positive_costs_a_candidate_and_leaves_the_sum() {
    play(SemanticComparator::builder().max_rows(4).filter_bits(64).num_hashes(3), |driver| {
        driver.load(&rows(&["soccerplayer", "kick", "ball"], 18919));
        let probe = rows(&["soccerplayer", "kick", "ball", "look", "abolition"], 16384);
        for (length, candidates) in [(4, 3), (5, 4)] {
            let result = driver.compare(&probe[..length], false);
            assert_eq!(
                (result.candidates, result.matches, result.sum),
                (candidates, 3, 929_906_688)
            );
        }
    });
}

#[test]
fn concept_trees_give_the_sources_terms() {
    let light = rows(&[">>a,b<,c<", ">a,b<", ">a,c<", ">b,c<", "a", "b"], 10923);
    assert_eq!(tree("{{a, b}, c}"), [light, rows(&["c"], 18919)].concat());
    let flat = concept_tree::expand(Path::new("tree"), "{a, b, c, d, e}").unwrap();
    assert!(flat.len() == 31 && flat.values().all(|weight| (weight - 0.179_605_3).abs() < 1e-7));
    play(SemanticComparator::builder().max_rows(32), |driver| {
        assert_eq!(driver.load(&tree("{{american, man}, ate, {indian, food}}")).rows, 31);
        let result = driver.compare(&tree("{{indian, man}, ate, {american, food}}"), false);
        assert_eq!((result.rows, result.matches, result.sum), (31, 17, 748_721_481));
    });
}

/// Two tables of `count` terms of 40 bytes, of which `shared` are in both.
fn overlapping(count: usize, shared: usize) -> [Vec<Row>; 2] {
    let random = &mut Random::new(shared as u64);
    let mut term =
        |_| ((0..40).map(|_| b'a' + random.below(26) as u8).collect(), random.below(1024) as u32);
    let [stored, mut probe] = [(); 2].map(|()| (0..count).map(&mut term).collect::<Vec<Row>>());
    (0..shared).for_each(|i| probe[i * count / shared].0.clone_from(&stored[i].0));
    [stored, probe]
}

#[test]
fn pieces_of_a_table_add_up_to_the_whole() {
    let [stored, probe] = overlapping(20, 13);
    let mut whole = SemanticComparator::builder().build().unwrap().model();
    whole.load(&stored);
    play(SemanticComparator::builder().max_rows(8).bytes_per_cycle(8), |driver| {
        let sums = stored.chunks(8).enumerate().map(|(i, piece)| {
            driver.load(piece);
            driver.compare(&probe, i > 0).sum
        });
        assert_eq!(sums.collect::<Vec<_>>()[2], whole.compare(&probe, false).sum);
    });
}

/// The clocks from the load's command to the compare's result, both counted,
/// after checking them against Equation 5.4 with 16 to spare.
fn load_and_compare(builder: &SemanticComparatorBuilder, shared: usize) -> usize {
    let (core, mut result) = (builder.clone().build().unwrap(), None);
    let [stored, probe] = overlapping(core.max_rows, shared);
    let log = play(builder.clone(), |driver| {
        driver.load(&stored);
        result = Some(driver.compare(&probe, false));
    });
    let clocks =
        (log.all("result").unwrap()[1].cycle() - log.all("cmd").unwrap()[0].cycle() + 1) as usize;
    let (result, k) = (result.unwrap(), core.num_hashes);
    let lookups = result.candidates.div_ceil(core.cam_units) + shared.div_ceil(core.multipliers);
    let budget = core.slots() * (2 * 40 + 3 * k) + 2 + lookups + core.mult_latency + 3;
    assert!(
        result.matches == shared && clocks <= budget + 16,
        "{clocks} clocks for a budget of {budget}"
    );
    clocks
}

#[test]
fn small_cores_keep_the_sources_budget() {
    let asic =
        SemanticComparator::builder().preset("asic").filter_bits(512).cam_units(4).multipliers(2);
    for (rows, lanes, shared) in [(16, 16, 0), (16, 16, 2), (16, 16, 16), (24, 6, 24)] {
        load_and_compare(&asic.clone().max_rows(rows).lanes(lanes), shared);
    }
}

#[test]
#[ignore = "slow"]
fn the_sources_chip_takes_the_clocks_that_the_manual_gives() {
    let asic = SemanticComparator::builder().preset("asic");
    assert_eq!([102, 1024].map(|shared| load_and_compare(&asic, shared)), [113, 227]);
}

#[test]
fn with_two_contexts_results_follow_at_the_pace_of_the_slowest_stage() {
    let core =
        SemanticComparator::builder().preset("pipelined").filter_bits(512).max_rows(24).lanes(24);
    // Hashing takes 40 clocks, or 5, and 24 matches on one multiplier take 24.
    for (bytes, loads, slowest) in [(1, true, 40), (1, false, 40), (8, false, 24)] {
        let [stored, probe] = overlapping(24, 24);
        let log = play(core.clone().bytes_per_cycle(bytes).cam_units(2).multipliers(1), |driver| {
            for round in 0..4 {
                (loads || round == 0).then(|| driver.load(&stored));
                driver.compare(&probe, false);
            }
        });
        let results = log.all("result").unwrap();
        let mut apart = results[1..].windows(3).map(|three| three[2].cycle() - three[0].cycle());
        assert!(apart.all(|clocks| clocks <= 2 * (slowest + 2)), "{results:?}");
    }
}
