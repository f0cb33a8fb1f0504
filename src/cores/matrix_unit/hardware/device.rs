//! A device: lanes of multipliers, and the outputs that sum their products.

use super::dot::{Dot, Operands, Rounded};
use super::mode::mode_input;
use super::vector::{self, HeadWidths, Heads, Vector};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_unit::Flag;
use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Builder, Instance, Module, Signal, any, cat, net};

/// `significands` as the words of a multiplier at the level of `mode`.
pub(crate) fn words(plan: &Plan, mode: &Mode, significands: &[Signal]) -> Signal {
    cat(significands.iter().map(|s| s.resize(plan.array().width >> mode.level)))
}

/// The `split` input of a lane.
pub(crate) fn split(plan: &Plan, active: &[Signal]) -> Signal {
    let deeper = |level| {
        let modes = active.iter().zip(&plan.modes).filter(|(_, mode)| mode.level > level);
        any(modes.map(|(&on, _)| on))
    };
    cat((0..plan.array().levels).map(deeper))
}

/// A lane's products in `mode`: for each column, one for each element.
pub(crate) fn lane_products(plan: &Plan, mode: &Mode, lane: &Instance) -> Vec<Vec<Signal>> {
    let bits = (2 * plan.array().width) >> mode.level;
    let columns = lane.output(&format!("product{}", mode.level)).chunks(bits << mode.level);
    columns.into_iter().map(|column| column.chunks(bits)).collect()
}

/// What one output multiplies, in one mode.
pub(crate) struct Factors {
    pub a: Heads,
    pub b: Heads,
    pub products: Vec<Signal>,
}

/// Places an output for each column that a word of the widest format splits into, and gives `d`
/// and the flags of the active mode. `factors` takes the numbers of a mode and of a column.
pub(crate) fn outputs(
    plan: &Plan,
    m: &Builder,
    active: &[Signal],
    c: Signal,
    factors: impl Fn(usize, usize) -> Factors,
) -> Rounded {
    let mut results: Vec<Rounded> = Vec::new();
    let mut defined: Option<(usize, Module)> = None;
    for column in 0..1 << plan.array().levels {
        let first = plan.modes.iter().take_while(|mode| column >> mode.level > 0).count();
        let dot = Dot { plan, modes: plan.modes[first..].to_vec() };
        let active = &active[first..];
        let names: Vec<String> = dot.modes.iter().map(|mode| mode.input.to_string()).collect();
        m.comment(format!("Output {column}, for {}.", names.join(" and ")));
        let module =
            defined.filter(|last| last.0 == first).map_or_else(|| dot.define(m), |last| last.1);

        let factors: Vec<Factors> = (first..plan.modes.len()).map(|i| factors(i, column)).collect();
        let select = |name: &str, heads: fn(&Factors) -> &Heads| {
            let choices = active.iter().zip(&factors).map(|(&on, f)| (on, heads(f).clone()));
            Heads::select(&format!("out{column}_{name}"), &choices.collect::<Vec<_>>())
        };
        let (a, b) = (select("a", |f| &f.a), select("b", |f| &f.b));
        let products: Vec<Vec<Signal>> = factors.into_iter().map(|f| f.products).collect();
        let number = |mode: &Mode| c.slice(column * mode.output.bits(), mode.output.bits());
        let c = overlay(active.iter().copied().zip(dot.modes.iter().map(number)));
        let operands = Operands { active, a: &a, b: &b, products: &products, c };
        results.push(dot.place(m, &format!("out{column}"), &module, &operands));
        defined = Some((first, module));
    }
    m.comment("The selector.");
    let gather = |field: fn(&Rounded) -> Signal, bits: &dyn Fn(&Mode) -> usize| {
        let word = |mode: &Mode| {
            cat(results[..1 << mode.level].iter().map(|r| field(r).resize(bits(mode))))
        };
        by_mode(active.iter().copied().zip(plan.modes.iter().map(word)))
    };
    Rounded {
        d: gather(|r| r.d, &|mode| mode.output.bits()),
        flags: gather(|r| r.flags, &|_| Flag::BITS),
    }
}

pub(super) fn define(plan: &Plan, m: &Builder) -> Module {
    m.define("device", |m| {
        m.about("multiplies the vector a by this device's columns of B, and adds c.");
        vector::document(m);
        m.document(&[("a_significand", "a word for each lane"), ("flags", &Flag::note())]);
        let array = plan.array();
        let active = mode_input(m, &plan.modes);
        let a = Heads::input(m, "a", &HeadWidths::of(&plan.modes));
        let x = m.input("a_significand", plan.lanes * array.width).chunks(array.width);
        let columns = |mode: &Mode| {
            let (name, bits) = (format!("b_{}", mode.input), Vector::word_bits(mode));
            m.document(&[(&name, "this device's columns, unpacked")]);
            let words = m.input(&name, bits << mode.level).chunks(bits).into_iter().enumerate();
            words.map(|(j, word)| Vector::from_word(&format!("{name}_{j}"), word, mode)).collect()
        };
        let b: Vec<Vec<Vector>> = plan.modes.iter().map(columns).collect();
        let c = m.input("c", plan.c_bits() / plan.devices);

        m.comment("The lanes: every multiplier is at work in every mode.");
        let multiplier = array.define(m);
        net!(split = split(plan, &active));
        let lane = |(number, x): (usize, Signal)| {
            let y = |(mode, columns): (&Mode, &Vec<Vector>)| {
                let own = number << mode.level..(number + 1) << mode.level;
                let word = |(j, b): (usize, &Vector)| {
                    let word = words(plan, mode, &b.significands[own.clone()]);
                    word.named(format!("lane{number}_{}_column{j}", mode.input))
                };
                cat(columns.iter().enumerate().map(word))
            };
            let y = overlay(active.iter().copied().zip(plan.modes.iter().zip(&b).map(y)));
            let y = y.named(format!("lane{number}_y"));
            let lane = m.instance(format!("lane{number}"), &multiplier);
            lane.connect("split", split).connect("x", x).connect("y", y);
            lane
        };
        let lanes: Vec<Instance> = x.into_iter().enumerate().map(lane).collect();

        outputs(plan, m, &active, c, |number, column| {
            let own = |lane| lane_products(plan, &plan.modes[number], lane).swap_remove(column);
            let products = lanes.iter().flat_map(own).collect();
            Factors { a: a.clone(), b: b[number][column].heads.clone(), products }
        })
        .output(m);
    })
}
