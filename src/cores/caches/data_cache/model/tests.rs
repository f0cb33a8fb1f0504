//! The model against worked examples of each publication's rules.

use super::*;
use crate::Random;
use crate::cores::DataCacheBuilder;

/// Four ways in each of 128 sets.
const WAY_BYTES: u64 = 0x1000;

fn model(builder: DataCacheBuilder) -> DataModel {
    DataModel::new(&builder.build().unwrap())
}

/// Loads a line of set 0, from an instruction of its own. Returns `rsp_info`.
fn load(model: &mut DataModel, tag: u64) -> u64 {
    model.request(&Request::load(tag * WAY_BYTES).pc(4 * tag)).info
}

fn has(info: u64, flag: InfoBit) -> bool {
    info >> flag as usize & 1 == 1
}

fn way(info: u64) -> u64 {
    info >> InfoBit::ALL.len() & 3
}

fn first_ways(info: u64) -> u64 {
    info >> (InfoBit::ALL.len() + 2)
}

#[test]
fn a_hot_line_moves_to_way_0() {
    let mut model = model(DataCache::builder().holiswap(true).epoch(8).log_counters(false));
    let infos = [1, 2, 3, 3, 3, 3, 3, 3].map(|tag| load(&mut model, tag));
    assert_eq!(infos.iter().position(|&info| has(info, InfoBit::Swap)), Some(6));
    assert_eq!(infos.map(way), [0, 1, 2, 2, 2, 2, 2, 0]);
    assert_eq!(model.cache.sets[0].age, 0);
    assert_eq!(DataCache::builder().build().unwrap().hot_lines().bits(4), 20);
}

#[test]
fn a_conflicting_line_leaves_its_home() {
    let builder = DataCache::builder().lookup(Lookup::Parallel).selective_dm(true);
    let mut model = model(builder);
    let infos: Vec<u64> = (0..13).map(|i| load(&mut model, 4 * (i % 2))).collect();
    assert_eq!(infos.iter().position(|&info| has(info, InfoBit::Hit)), Some(7));
    assert_eq!(way(infos[6]), 1);
    let wrong: Vec<usize> = (0..13).filter(|&i| has(infos[i], InfoBit::SecondProbe)).collect();
    assert_eq!((wrong, model.directory().tally.get(Event::DmWrong, 0)), (vec![8, 10], 2));
    assert_eq!(first_ways(infos[12]), 0b1111);
}

#[test]
fn partial_tags_give_the_five_classes() {
    use Event::*;
    let mut model = model(DataCache::builder().lookup(Lookup::PartialTag).partial_bits(2));
    for tag in [0x10, 0x21, 0x14] {
        load(&mut model, tag);
    }
    let classes =
        [PredictedUnique, PredictedCollision, MispredictCollision, NoPredictMiss, OverPredictMiss];
    for (tag, class) in [0x21, 0x14, 0x10, 0x33, 0x25].into_iter().zip(classes) {
        *model.tally_mut() = Tally::default();
        load(&mut model, tag);
        assert_eq!(model.directory().tally.get(class, 0), 1, "{class}");
    }
}

#[test]
fn dominance_narrows_and_widens() {
    let mut model = model(DataCache::builder().lookup(Lookup::Wadd));
    let sizes =
        [1, 2, 3, 1, 1, 1, 1, 1, 2, 2, 2].map(|tag| first_ways(load(&mut model, tag)).count_ones());
    assert_eq!(sizes, [0, 1, 2, 3, 3, 2, 2, 1, 1, 1, 3]);
}

#[test]
fn alternating_hits_and_misses_never_turn_dominance_on() {
    let mut model = model(DataCache::builder().lookup(Lookup::Wadd));
    (0..40).for_each(|i| _ = load(&mut model, i / 2));
    assert_eq!(
        [Event::LoadMisses, Event::WaddOnHits].map(|e| model.directory().tally.get(e, 0)),
        [20, 0]
    );
}

#[test]
fn lookups_and_swaps_miss_as_a_plain_lru_list_does() {
    for &lookup in <Lookup as crate::base::choice::Choice>::ALL {
        let mut model = model(DataCache::builder().lookup(lookup).holiswap(true).epoch(8));
        let (mut random, mut list) = (Random::new(1), Vec::new());
        for _ in 0..2000 {
            let tag = random.below(7).min(random.below(7)) as u64;
            assert_eq!(has(load(&mut model, tag), InfoBit::Hit), list.contains(&tag), "{lookup}");
            list.retain(|&other| other != tag);
            list.insert(0, tag);
            list.truncate(4);
        }
        assert!(model.directory().tally.get(Event::Swaps, 1) > 0);
    }
}
