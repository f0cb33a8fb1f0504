//! The sequencer: it turns each command into steps that read one vector, and perhaps `c`.

use super::Shape;
use crate::blocks::modal::constant_by_mode;
use crate::cores::matrix_system::Op;
use crate::cores::matrix_unit::ModeDecoder;
use crate::netlist::{Builder, Code, Module, count_bits, mux, net};

/// The one-bit fields of a step, and what each asks for.
const ACTIONS: [(&str, &str); 9] = [
    ("from_host", "the vector is data, not read from memory"),
    ("with_c", "read row c as well"),
    ("store", "write the vector to row d"),
    ("send", "respond with the vector"),
    ("column", "the vector is the next column of B"),
    ("swap", "put the loaded B in use"),
    ("matrix", "vector x B + c goes to row d"),
    ("factor", "keep the vector for the next step"),
    ("elementwise", "vector x factor + c goes to row d"),
];

pub(super) fn define(shape: &Shape, m: &Builder) -> Module {
    m.define("sequencer", |m| {
        m.about("keeps the mode, and turns each command into steps that read one vector each.");
        for (action, note) in ACTIONS {
            m.document(&[(&format!("step_{action}"), note)]);
        }
        m.document(&[
            ("step_row", "where the vector starts"),
            ("step_next_row", "where an unaligned vector ends"),
            ("step_offset", "the processor that holds its first word"),
            ("step_turns", "how far to rotate it round the ring"),
        ]);
        let cmd = m.input_stream("cmd", &shape.command_fields());
        let is = |op: Op| cmd.field("op").eq(op).named(format!("is_{}", op.name()));
        let (loads, elementwise) = (is(Op::LoadMatrix), is(Op::Elementwise));

        let mode = m.reg_reset("mode", shape.plan.mode_bits(), 0);
        mode.set_if(cmd.fire() & is(Op::SetMode), cmd.field("mode"));

        m.comment(
            "A matrix takes a step for each column and one to swap; elementwise reads b first.",
        );
        let index = m.reg_reset("index", count_bits(shape.plan.most(|mode| mode.columns)), 0);
        let modes =
            ModeDecoder::new(&shape.plan, m).decode("in", mode).into_iter().zip(&shape.plan.modes);
        let columns =
            constant_by_mode(index.width(), modes.map(|(on, mode)| (on, mode.columns as i64)));
        net!(swap = loads & index.eq(columns));
        net!(column = loads & !swap);
        net!(factor = elementwise & !index.bit(0));
        net!(last = !column & !factor);

        net!(address = mux(factor, cmd.field("b"), cmd.field("a")));
        let (offset, row) = address.split(shape.id_bits());
        net!(row = row + index.gate(loads).resize(row.width()));
        let turns = offset + cmd.field("count").gate(is(Op::Rotate));

        net!(multiplies = elementwise & !factor);
        let actions = [
            is(Op::Write),
            is(Op::Accumulate) | multiplies,
            is(Op::Write) | is(Op::Rotate),
            is(Op::Read),
            column,
            swap,
            is(Op::Multiply) | is(Op::Accumulate),
            factor,
            multiplies,
        ];
        net!(reads = !is(Op::Write) & !is(Op::SetMode) & !swap);
        let mut fields = vec![("mode", mode), ("reads", reads), ("row", row), ("offset", offset)];
        fields.extend([("next_row", row + 1), ("turns", turns.gate(reads))]);
        fields.extend(["c", "d", "data"].map(|name| (name, cmd.field(name))));
        fields.extend(ACTIONS.iter().map(|(name, _)| *name).zip(actions));
        let next = m.stream("next", cmd.valid, &fields);
        cmd.ready.drive(next.ready & last);
        index.set_if(next.fire(), (index + 1).gate(!last));
        m.output_stream("step", &next.register(m, "step"));
    })
}
