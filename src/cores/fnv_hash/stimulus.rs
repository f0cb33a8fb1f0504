use super::{Driver, FnvHash};
use crate::{Random, Vectors};

pub(super) fn write(core: &FnvHash, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    for key in keys(core.bytes_per_cycle, random, count) {
        driver.send_with(&key, Some(random));
    }
}

/// Empty keys, bytes of all zeros and all ones, every partial last beat, and `count` random keys.
pub(crate) fn keys(beat: usize, random: &mut Random, count: usize) -> Vec<Vec<u8>> {
    let mut keys = vec![vec![], vec![], vec![0], vec![], vec![0xff], vec![0; beat + 1]];
    let longest = 2 * beat + 4;
    let lengths: Vec<usize> = (0..count).map(|_| random.below(longest)).collect();
    for length in (1..=beat + 1).chain(lengths) {
        keys.push((0..length).map(|_| random.word() as u8).collect());
    }
    keys
}
