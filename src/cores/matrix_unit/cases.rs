//! Operands at the edges of one mode's arithmetic, for the unit and for the system around it.

use super::driver::Columns;
use super::numbers::{addend, landmarks, operand, vector};
use super::{MatrixUnit, Mode, Operand};
use crate::Random;
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::SCALE_ONE;

pub(crate) enum Case {
    /// What the cases after it are about.
    Title(&'static str),
    Matrix(Columns),
    /// `a` and `c`.
    Operands(Operand, Vec<u64>),
}

/// The corners, and about `4 * count` operations more. Before them, B must be +0.
pub(crate) fn cases(unit: &MatrixUnit, mode: Mode, random: &mut Random, count: usize) -> Vec<Case> {
    let mut cases = corners(mode);
    oddities(&mut cases, mode, random, count / 4);
    far_apart(&mut cases, mode, random, 2 * count);
    cases.push(Case::Title("addends that cancel or tie"));
    for _ in 0..count / 4 {
        let columns: Columns = (0..mode.columns).map(|_| operand(mode, random)).collect();
        cases.push(Case::Matrix(columns.clone()));
        for _ in 0..6 {
            let a = operand(mode, random);
            let c = columns.iter().map(|b| addend(&unit.arithmetic(&mode), &a, b, random));
            let c = c.collect();
            cases.push(Case::Operands(a, c));
        }
    }
    cases
}

/// `a`, `b` and `c` for one product and its addend.
pub(crate) fn fused(unit: &MatrixUnit, mode: Mode, random: &mut Random) -> [u64; 3] {
    let (reach, kind) = (reach(mode), random.below(5));
    let mut factor = || match kind {
        0 => random.pick(&landmarks(mode.input)) | mode.input.zero(random.chance(0.5)),
        1 | 2 => sparse(mode.input, reach / 2, random),
        _ => vector(mode.input, 1, random)[0],
    };
    let (a, b) = (factor(), factor());
    match kind {
        1 => [a, b, sparse(mode.output, reach, random)],
        _ => [a, b, addend(&unit.arithmetic(&mode), &vec![a].into(), &vec![b].into(), random)],
    }
}

fn corners(mode: Mode) -> Vec<Case> {
    let (input, output) = (mode.input, mode.output);
    let (one, largest) = (input.encode(1.0), input.beyond_finite() - 1);
    let with_last =
        |rest: u64, last: u64| Operand::from([vec![rest; mode.terms - 1], vec![last]].concat());
    let mut cases = vec![
        Case::Title("B is +0 after reset"),
        Case::Operands(vec![one; mode.terms].into(), vec![output.zero(true); mode.columns]),
        Case::Title("each landmark times 1, plus each landmark"),
        Case::Matrix(vec![vec![one; mode.terms].into(); mode.columns]),
    ];
    let mut addends = landmarks(output);
    addends.extend(
        [0, 1, output.encode(1.0), output.beyond_finite()].map(|bits| bits | output.sign_bit()),
    );
    for x in landmarks(input).into_iter().chain([input.zero(true)]) {
        for c in addends.chunks(mode.columns) {
            let c = c.iter().copied().cycle().take(mode.columns).collect();
            cases.push(Case::Operands(with_last(input.zero(true), x), c));
        }
    }

    for (what, b) in [
        ("the largest sums, and 0 x huge beside a small term", with_last(largest, one)),
        (
            "infinities of both signs, and 0 x infinity",
            with_last(input.infinity(false), input.infinity(true)),
        ),
        ("products far below the smallest number", vec![1; mode.terms].into()),
    ] {
        cases.extend([Case::Title(what), Case::Matrix(vec![b; mode.columns])]);
        for (rest, last) in [(largest, largest), (0, 1), (one, one), (1, 1 | input.sign_bit())] {
            cases.push(Case::Operands(with_last(rest, last), vec![0; mode.columns]));
        }
    }
    cases
}

/// One element of `a`, and one of each column of `B`, is a landmark among ones.
fn oddities(cases: &mut Vec<Case>, mode: Mode, random: &mut Random, count: usize) {
    let (marks, one) = (landmarks(mode.input), mode.input.encode(1.0));
    cases.push(Case::Title("one odd element in each vector"));
    for round in 0..count {
        let mut odd = |at: usize| {
            let mut vector = vec![one; mode.terms];
            vector[at % mode.terms] = random.pick(&marks) | mode.input.zero(random.chance(0.5));
            Operand::from(vector)
        };
        let mut columns: Columns = (0..mode.columns).map(|j| odd(round + j)).collect();
        if (round / mode.terms).is_multiple_of(3) {
            columns
                .iter_mut()
                .for_each(|b| b.elements[round % mode.terms] = mode.input.infinity(false));
        }
        cases.push(Case::Matrix(columns));
        let mut zero = vec![one; mode.terms];
        zero[round % mode.terms] = 0;
        for a in [vec![one; mode.terms].into(), zero.into(), odd(round), odd(round)] {
            cases.push(Case::Operands(a, vec![0; mode.columns]));
        }
    }
}

/// The distance in exponents at which a term has left any window.
fn reach(mode: Mode) -> usize {
    2 * mode.output.fraction_bits() + 6
}

/// A number with one or two bits, whose exponent is within `spread` of 0.
fn sparse(format: Format, spread: usize, random: &mut Random) -> u64 {
    if format.is_integer() {
        return format.wrap(*random.pick(&[1, -1]) << random.below(format.bits()));
    }
    let fraction = format.fraction_bits();
    let field = (format.bias() + random.below(2 * spread + 1)).saturating_sub(spread);
    let bit = (1 << random.below(2 * fraction)) % (1u128 << fraction);
    ((field.min(format.top_exponent()) as u64) << fraction | bit as u64)
        .min(format.beyond_finite() - 1)
        | format.zero(random.chance(0.5))
}

/// Two terms with few bits, at any distance. One lost bit then decides whether the sum is exact.
fn far_apart(cases: &mut Vec<Case>, mode: Mode, random: &mut Random, count: usize) {
    cases.push(Case::Title("two terms, far apart"));
    for round in 0..count {
        if round % 8 == 0 {
            let column = |_| {
                Operand::from(Vec::from_iter(
                    (0..mode.terms).map(|_| sparse(mode.input, 4, random)),
                ))
            };
            cases.push(Case::Matrix((0..mode.columns).map(column).collect()));
        }
        let (mut a, with_c) = (vec![0; mode.terms], random.chance(0.6));
        let reach = reach(mode) >> random.below(2);
        for _ in 0..2 - usize::from(with_c) {
            a[random.below(mode.terms)] = sparse(mode.input, reach, random);
        }
        let scale = |_| (usize::from(SCALE_ONE) + random.below(2 * reach + 1) - reach) as u8;
        let a = Operand { elements: a, scales: (0..mode.blocks()).map(scale).collect() };
        let c = |_| if with_c { sparse(mode.output, reach, random) } else { 0 };
        cases.push(Case::Operands(a, (0..mode.columns).map(c).collect()));
    }
}
