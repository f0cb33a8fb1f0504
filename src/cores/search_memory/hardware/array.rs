//! The RAM, the cells, and the bits that they keep: M, Q, a carry, and whether they are in use.

use super::micro::{Operation, Pipeline};
use super::neighbours::Neighbours;
use super::{SearchMemory, cell};
use crate::netlist::{Bits, Builder, Collision, Signal, cat, lit, mux, net};

pub(super) struct Array {
    /// Each cell's byte of the column that executes.
    pub bytes: Vec<Signal>,
    pub matched: Signal,
    /// What the last operation left for the next, such as whether its bytes matched.
    pub carry: Signal,
    /// The executing operation loses something off an end.
    pub spills: Signal,
}

/// For each cell, and for the end, whether a bit comes from an earlier one that `starts` it,
/// or is `entering` before the first, through cells that `pass` it on. An addition's carries are just
/// that, on a fast path.
fn ripple(name: &str, entering: Signal, starts: Signal, pass: Signal) -> Signal {
    let is_zero = |signal: Signal| signal.as_constant().is_some_and(|value| value.is_zero());
    if is_zero(pass) {
        return cat([entering, starts]);
    }
    if !is_zero(entering) {
        let none = lit(1, 0);
        return ripple(name, none, cat([entering, starts]), cat([none, pass])).split(1).1;
    }
    let sum = (starts | pass).add_wide(starts).named(format!("{name}_sum"));
    (sum ^ (pass & !starts).resize(sum.width())).named(name)
}

impl Array {
    pub fn new(
        core: &SearchMemory,
        m: &Builder,
        pipe: &Pipeline,
        grant: Signal,
        chain: &Neighbours,
    ) -> Self {
        let (cells, op) = (core.cells, &pipe.execute);
        m.comment("A row of the RAM is a column: one byte of every word.");
        let ram = m.memory("columns", cells * core.byte_bits, core.depth, Collision::Undefined);
        let stored = ram.read(m, "column", lit(1, 1), pipe.address).chunks(core.byte_bits);
        let (matched, carry) =
            (m.reg_reset("matched", cells, Bits::ones(cells)), m.reg("carry", cells));
        net!(selected = matched.gate(op["write_all"]) | grant.gate(op["write_first"]));
        let new_marks = m.wire("new_marks", cells);
        let module = cell::define(core, m);
        let place = |c: usize| {
            let cell = m.instance(format!("cell{c}"), &module);
            cell.connect("stored", stored[c]).connect("near", pipe.near).connect("far", pipe.far);
            cell.connect("selected", selected.bit(c)).connect("new_mark", new_marks.bit(c));
            cell::controls(core).into_iter().for_each(|port| _ = cell.connect(port, op[port]));
            cell
        };
        let units: Vec<_> = (0..cells).map(place).collect();
        let outputs = |port: &str| units.iter().map(|cell| cell.output(port)).collect::<Vec<_>>();
        ram.write(op["write"], op["col"], cat(outputs("result")).named("results"));
        net!(equal = cat(outputs("equal")));
        let bytes = outputs("value");
        net!(marks = cat(bytes.iter().map(|byte| byte.msb())));

        let dead = if core.pruning { m.reg_reset("dead", cells, 0) } else { lit(cells, 0) };
        if core.pruning {
            dead.set_if(op["fault"], dead | matched);
        }
        let (shifted, shift_spills) = shift(m, op, matched, dead, chain);

        m.comment(
            "A compare gathers its columns in the carry. A mark waits there for the next byte.",
        );
        new_marks.drive(carry | marks.gate(op["extend"]));
        let mut gathered = (equal & (carry | op["alone"].repeat(cells))).named("gathered");
        if core.parity {
            let wrong = cat(outputs("wrong")) ^ carry.gate(!op["alone"]);
            gathered = mux(op["check"], wrong.named("wrong"), gathered);
        }
        net!(leaving = carry & !dead);
        let (arriving, beyond) =
            ripple("arriving", chain.incoming("mark"), leaving, matched | dead).split(cells);
        chain.pass_on("mark", beyond);
        net!(within = mux(op["extend"], new_marks & !equal, gathered));
        carry.set_if(op["valid"], mux(op["link"], arriving.gate(op["linked"]), within));
        let link_spills = op["link"] & mux(op["linked"], beyond & chain.is_last(), leaving.any());

        m.comment("The rule is a truth table, which gives the new M from a hit and the old M.");
        net!(
            hit = mux(
                op["by_grant"],
                grant,
                mux(op["shift"], shifted, mux(op["mark"], new_marks, gathered))
            )
        );
        let [on_miss, on_hit] = [(0, "on_miss"), (2, "on_hit")].map(|(row, name)| {
            ((!matched).gate(op["rule"].bit(row)) | matched.gate(op["rule"].bit(row + 1)))
                .named(name)
        });

        matched.set_if(op["update"], (hit & on_hit | !hit & on_miss) & !dead);
        Self {
            bytes,
            matched,
            carry,
            spills: (shift_spills | link_spills | op["overflow"]).named("spills"),
        }
    }
}

/// M moved by one cell that is in use, and whether the operation loses a match.
fn shift(
    m: &Builder,
    op: &Operation,
    matched: Signal,
    dead: Signal,
    chain: &Neighbours,
) -> (Signal, Signal) {
    m.comment("Q closes the top edge of its cell to a bounded shift.");
    let cells = matched.width();
    let qualified = m.reg_reset("qualified", cells, 0);
    qualified.set_if(op["qualify"], matched);
    net!(open = !qualified.gate(op["bounded"]));
    let (down, off_bottom) =
        ripple("falling", chain.incoming("falling"), matched, dead).split(cells);
    net!(rising = matched & open);
    let (off_top, up) = match dead.as_constant() {
        Some(_) => cat([rising, chain.incoming("rising")]),
        None => {
            ripple("risen", chain.incoming("rising"), rising.reversed(), dead.reversed()).reversed()
        }
    }
    .split(1);
    chain.pass_on("falling", off_bottom);
    chain.pass_on("rising", off_top);
    (
        mux(op["up"], up, down & open).named("shifted"),
        op["shift"] & mux(op["up"], off_top & chain.is_first(), off_bottom & chain.is_last()),
    )
}
