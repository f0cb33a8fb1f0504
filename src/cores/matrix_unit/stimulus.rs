//! The edges of every format, then random operations whose mode changes on most clocks.

use super::MatrixUnit;
use super::driver::Driver;
use super::numbers::{addend, landmarks, vector};
use crate::blocks::float::Format;
use crate::{Random, Vectors};

pub(super) fn write(unit: &MatrixUnit, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut driver = Driver::new(unit, vectors);
    for code in 0..unit.formats.len() {
        corners(&mut driver, code);
        oddities(&mut driver, code, random, count / 4);
        far_apart(&mut driver, code, random, count);
    }
    driver.vectors.comment("op", "random operations");
    let codes = 1 << unit.plan().mode_bits();
    let mut pick = 0;
    for left in (0..count).rev() {
        if !driver.has_spare() && random.chance(0.5) {
            let code = random.below(codes);
            let mode = driver.mode(code);
            let columns =
                (0..mode.columns).map(|_| vector(mode.input, mode.terms, random)).collect();
            driver.load(code, random.below(codes), columns);
        }
        // Every real mode in turn, with a random one between at times.
        let code = if random.chance(0.25) { random.below(codes) } else { pick };
        pick = (pick + usize::from(code == pick)) % unit.formats.len();
        let (mode, swap) = (driver.mode(code), left == 0 || random.chance(0.2));
        let (a, arithmetic) = (vector(mode.input, mode.terms, random), unit.arithmetic(&mode));
        let c: Vec<u64> =
            driver.matrix(code, swap).iter().map(|b| addend(&arithmetic, &a, b, random)).collect();
        driver.operate(code, swap, &a, &c);
    }
}

fn corners(driver: &mut Driver, code: usize) {
    let mode = driver.mode(code);
    let (input, output) = (mode.input, mode.output);
    let (one, largest) = (input.encode(1.0), input.beyond_finite() - 1);
    let with_last = |rest: u64, last: u64| [vec![rest; mode.terms - 1], vec![last]].concat();
    let describe =
        |driver: &mut Driver, what: &str| driver.vectors.comment("op", &format!("{input}: {what}"));

    describe(driver, "B is +0 after reset");
    driver.operate(code, false, &vec![one; mode.terms], &vec![output.zero(true); mode.columns]);

    describe(driver, "each landmark times 1, plus each landmark");
    driver.load(code, code, vec![vec![one; mode.terms]; mode.columns]);
    let mut addends = landmarks(output);
    addends.extend(
        [0, 1, output.encode(1.0), output.beyond_finite()].map(|bits| bits | output.sign_bit()),
    );
    for x in landmarks(input).into_iter().chain([input.zero(true)]) {
        for c in addends.chunks(mode.columns) {
            let c: Vec<u64> = c.iter().copied().cycle().take(mode.columns).collect();
            driver.operate(code, true, &with_last(input.zero(true), x), &c);
        }
    }

    for (what, b) in [
        ("the largest sums, and 0 x huge beside a small term", with_last(largest, one)),
        (
            "infinities of both signs, and 0 x infinity",
            with_last(input.infinity(false), input.infinity(true)),
        ),
        ("products far below the smallest number", vec![1; mode.terms]),
    ] {
        describe(driver, what);
        driver.load(code, code, vec![b; mode.columns]);
        for (rest, last) in [(largest, largest), (0, 1), (one, one), (1, 1 | input.sign_bit())] {
            driver.operate(code, true, &with_last(rest, last), &vec![0; mode.columns]);
        }
    }
}

/// One element of `a`, and one of each column of `B`, is a landmark among ones.
fn oddities(driver: &mut Driver, code: usize, random: &mut Random, count: usize) {
    let mode = driver.mode(code);
    let (marks, one) = (landmarks(mode.input), mode.input.encode(1.0));
    driver.vectors.comment("op", &format!("{}: one odd element in each vector", mode.input));
    for round in 0..count {
        let mut odd = |at: usize| {
            let mut vector = vec![one; mode.terms];
            vector[at % mode.terms] = random.pick(&marks) | mode.input.zero(random.chance(0.5));
            vector
        };
        driver.load(code, code, (0..mode.columns).map(|j| odd(round + j)).collect());
        for a in [vec![one; mode.terms], odd(round), odd(round)] {
            driver.operate(code, true, &a, &vec![0; mode.columns]);
        }
    }
}

/// Two terms with few bits, at any distance. One lost bit then decides whether the sum is exact.
fn far_apart(driver: &mut Driver, code: usize, random: &mut Random, count: usize) {
    let mode = driver.mode(code);
    let sparse = |format: Format, spread: usize, random: &mut Random| {
        let fraction = format.fraction_bits();
        let field = (format.bias() + random.below(2 * spread + 1)).saturating_sub(spread);
        let bit = (1 << random.below(2 * fraction)) % (1u128 << fraction);
        ((field.min(format.top_exponent()) as u64) << fraction | bit as u64)
            .min(format.beyond_finite() - 1)
            | format.zero(random.chance(0.5))
    };
    let reach = 2 * mode.output.fraction_bits() + 6;
    driver.vectors.comment("op", &format!("{}: two terms, far apart", mode.input));
    for round in 0..count {
        if round % 8 == 0 {
            let column = |_| (0..mode.terms).map(|_| sparse(mode.input, 4, random)).collect();
            driver.load(code, code, (0..mode.columns).map(column).collect());
        }
        let (mut a, with_c) = (vec![0; mode.terms], random.chance(0.6));
        for _ in 0..2 - usize::from(with_c) {
            a[random.below(mode.terms)] = sparse(mode.input, reach, random);
        }
        let c = |_| if with_c { sparse(mode.output, reach, random) } else { 0 };
        driver.operate(code, true, &a, &(0..mode.columns).map(c).collect::<Vec<_>>());
    }
}
