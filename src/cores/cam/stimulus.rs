use super::{Cam, Driver, Op};
use crate::netlist::{Bits, index_bits};
use crate::{Random, Vectors};

// The commands as bare codes, since one code has no meaning and must do nothing.
const LOOK_UP: u32 = Op::LookUp as u32;
const WRITE: u32 = Op::Write as u32;
const ERASE: u32 = Op::Erase as u32;
const UNUSED: u32 = ERASE + 1;

pub(super) fn write(core: &Cam, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(core, vectors);
    let (width, last, top) = (core.key_bits, core.entries - 1, (1 << index_bits(core.entries)) - 1);
    let mut keys = vec![Bits::zero(width), Bits::ones(width)];
    keys.extend((0..core.entries.min(count)).map(|_| random.bits(width)));
    let flipped = |key: &Bits, at: usize| Bits::from_fn(width, |i| key.bit(i) != (i == at));
    let (exact, mut noise) = (Bits::ones(width), Random::new(random.word()));
    let mut send = |op: u32, index: usize, key: &Bits, mask: &Bits| {
        driver.command(op, index, key, mask, &noise.bits(core.value_bits));
    };

    // The empty table; then one key, missed by each of its bits, replaced, and erased.
    keys[..2].iter().for_each(|key| send(LOOK_UP, 0, key, &exact));
    let key = &keys[keys.len() - 1];
    send(WRITE, last, key, &exact);
    send(LOOK_UP, 0, key, &exact);
    (0..width).for_each(|at| send(LOOK_UP, last, &flipped(key, at), &exact));
    for (op, stored) in [(WRITE, key), (WRITE, &flipped(key, 0)), (UNUSED, key), (ERASE, key)] {
        send(op, last, stored, &exact);
        [key, &flipped(key, 0)].into_iter().for_each(|key| send(LOOK_UP, 0, key, &exact));
    }
    // All entries hold one key, and then its opposite. They miss by each bit, and win in turn.
    let all: Vec<usize> = (0..=last).step_by(core.entries.div_ceil(4 * count.max(1))).collect();
    for key in [key, &Bits::from_fn(width, |i| !key.bit(i))] {
        all.iter().for_each(|&index| send(WRITE, index, key, &exact));
        (0..width).for_each(|at| send(LOOK_UP, 0, &flipped(key, at), &exact));
        for &index in &all {
            send(LOOK_UP, 0, key, &exact);
            send(ERASE, index, key, &exact);
        }
    }
    // A key that changes by one bit must be forgotten.
    for at in (0..width).cycle().take(count.min(3 * width)) {
        let (index, old) = (random.below(core.entries), random.bits(width));
        send(WRITE, index, &old, &exact);
        send(WRITE, index, &flipped(&old, at), &exact);
        send(LOOK_UP, 0, &old, &exact);
        send(ERASE, index, &old, &exact);
    }
    // Every entry alone, and beside another one with the same key.
    for index in all.iter().copied().chain([top]).cycle().take(count.max(all.len() + 1)) {
        let (key, other) = (random.pick(&keys), random.below(core.entries));
        for (op, index) in [(WRITE, index), (WRITE, other), (ERASE, index), (ERASE, other)] {
            send(op, index, key, &exact);
            send(LOOK_UP, index, key, &exact);
        }
    }

    for _ in 0..count {
        let mut key = random.pick(&keys).clone();
        let op = *random.pick(&[LOOK_UP, LOOK_UP, LOOK_UP, LOOK_UP, WRITE, WRITE, ERASE]);
        if random.chance(0.3) {
            key = flipped(&key, random.below(width));
        }
        let mask = if random.chance(0.6) { flipped(&exact, 0) } else { random.corner(width) };
        send(op, random.below(top + 1), &key, &mask);
        if op == WRITE {
            send(LOOK_UP, 0, &flipped(&key, random.below(2 * width)), &exact);
        }
    }
    // Reset must forget these.
    for (index, key) in [0, last].into_iter().zip(&keys) {
        send(WRITE, index, key, &exact);
    }
}
