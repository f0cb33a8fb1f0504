//! Element-wise multiply-add on one word, from the parts that a device is made of.

use super::device::{Factors, lane_products, outputs, split, words};
use super::mode::ModeDecoder;
use super::vector::Vector;
use crate::blocks::float::microscaling::{SCALE_BITS, SCALE_ONE};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_unit::Flag;
use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Builder, Module, Signal, lit, net};

/// A module without registers: `d = a × b + c` on each number in a word of the widest format.
/// Any scales are 1.
pub(crate) fn define(unit: &Plan, m: &Builder) -> Module {
    let single = |mode: &Mode| Mode { terms: 1, columns: 1 << mode.level, ..*mode };
    let modes = unit.modes.iter().map(single).collect();
    let plan = &Plan { modes, lanes: 1, devices: 1, ..unit.clone() };
    m.define("elementwise", |m| {
        m.about("computes a x b + c on each number in a word, rounding once.");
        m.document(&[("flags", &format!("for each number, {}", Flag::note()))]);
        let active = ModeDecoder::new(plan, m).decode("is", m.input("mode", plan.mode_bits()));
        let [a, b] = ["a", "b"].map(|name| m.input(name, plan.a_bits()));
        let c = m.input("c", plan.c_bits());

        m.comment("Unpack the factors in every format.");
        let unpack = |name: &str, word: Signal| -> Vec<Vec<Vector>> {
            let numbers = |mode: &Mode| {
                let (input, scale) = (mode.input, lit(SCALE_BITS, SCALE_ONE));
                let one = |(i, number)| {
                    Vector::unpack(m, &format!("{name}{i}_{input}"), number, scale, mode, plan)
                };
                word.chunks(input.bits()).into_iter().enumerate().map(one).collect()
            };
            plan.modes.iter().map(numbers).collect()
        };
        let (a, b) = (unpack("a", a), unpack("b", b));

        m.comment("Every word of y is b, and the products on the diagonal are used.");
        let word = |vectors: &[Vec<Vector>], number: usize| {
            let significands: Vec<Signal> =
                vectors[number].iter().map(|v| v.significands[0]).collect();
            words(plan, &plan.modes[number], &significands)
        };
        let modes = || active.iter().copied().enumerate();
        net!(x = by_mode(modes().map(|(i, on)| (on, word(&a, i)))));
        net!(y = overlay(modes().map(|(i, on)| (on, word(&b, i).repeat(b[i].len())))));
        let lane = m.instance("lane", &plan.array().define(m));
        lane.connect("split", split(plan, &active)).connect("x", x).connect("y", y);

        outputs(plan, m, &active, c, |number, i| Factors {
            a: a[number][i].heads.clone(),
            b: b[number][i].heads.clone(),
            products: vec![lane_products(plan, &plan.modes[number], &lane)[i][i]],
        })
        .output(m);
    })
}
