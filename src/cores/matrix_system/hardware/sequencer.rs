//! The sequencer: it turns each command into steps that read one vector, and perhaps `c`.

use super::Shape;
use crate::blocks::modal::{by_mode, constant_by_mode};
use crate::cores::matrix_system::{DmaOp, Op, VectorOp};
use crate::cores::matrix_unit::{Mode, ModeDecoder};
use crate::netlist::{
    Builder, Code, Module, Signal, Stream, cat, clog2, count_bits, lit, mux, net, select,
};

const NOTES: [(&str, &str); 23] = [
    ("row", "where the vector starts"),
    ("next_row", "where an unaligned vector ends"),
    ("offset", "the processor that holds its first word"),
    ("turns", "how far to rotate it round the ring"),
    ("c_spread", "the rows of c after the first"),
    ("d_spread", "the rows of d after the first"),
    ("from_host", "the vector is data, not read from memory"),
    ("with_c", "read c as well"),
    ("store", "write the vector to row d"),
    ("send", "respond with the vector"),
    ("column", "the vector is the next column of B"),
    ("swap", "put the loaded B in use"),
    ("matrix", "vector x B + c goes to d"),
    ("keep", "keep the vector, and c, for the next step"),
    ("elementwise", "vector x the kept one + c goes to d"),
    ("vector", "the vector unit's result goes to d"),
    ("minimum", "that is the lesser of c and the kept one"),
    ("convert", "that is c x factor, in the input format"),
    ("transfer", "move rows between the banks and the bus"),
    ("outward", "from the banks to the bus"),
    ("preload", "the rows are the columns of the next B"),
    ("first", "the first of those rows"),
    ("more", "how many follow it"),
];

/// The command at the head of the stream, while it is taken apart.
struct Decoder<'a> {
    shape: &'a Shape,
    cmd: &'a Stream,
    /// A bit for each mode.
    active: Vec<Signal>,
    /// The steps that the command has had.
    index: Signal,
}

impl Decoder<'_> {
    fn is(&self, op: impl Code) -> Signal {
        self.cmd.field("op").eq(op).named(format!("is_{}", op.name()))
    }

    fn is_vector(&self, op: VectorOp) -> Signal {
        if self.shape.vector_ops { self.is(op) } else { lit(1, 0) }
    }

    fn is_dma(&self, op: DmaOp) -> Signal {
        if self.shape.dma { self.is(op) } else { lit(1, 0) }
    }

    fn modes(&self) -> impl Iterator<Item = (Signal, &Mode)> {
        self.active.iter().copied().zip(&self.shape.plan.modes)
    }

    fn constant(&self, width: usize, of: impl Fn(&Mode) -> usize) -> Signal {
        constant_by_mode(width, self.modes().map(|(on, mode)| (on, of(mode) as i64)))
    }

    /// The scales of `a` or, in a step that has a `column`, of that.
    fn scales(&self, column: Signal) -> Signal {
        let (all, index) = (self.cmd.field("scale"), self.index.gate(column));
        let own = |(on, mode): (Signal, &Mode)| {
            let columns = all.resize(mode.columns * mode.scale_bits()).chunks(mode.scale_bits());
            (on, select(index, &columns))
        };
        by_mode(self.modes().filter(|(_, mode)| mode.scaled).map(own))
    }

    /// The fields for `c` and `d`. The first step of a comparison reads `a` in place of `c`.
    fn results(&self, reads_a: Signal, is_wide: Signal) -> [(&'static str, Signal); 4] {
        let (Self { shape, cmd, .. }, bits) = (self, self.shape.row_bits());
        net!(spread = self.constant(shape.spread_bits(), |mode| mode.result_rows() - 1));
        let (mut c, mut d) = (cmd.field("c"), cmd.field("d"));
        if shape.dma {
            let done = self.index.gate(self.is(Op::Accumulate));
            let rows = |mode: &Mode| cat([lit(clog2(mode.result_rows()), 0), done]).resize(bits);
            net!(passed = by_mode(self.modes().map(|(on, mode)| (on, rows(mode)))));
            let next = d + passed;
            (c, d) = (mux(c.eq(d), next, c), next);
        }
        let c = mux(reads_a, cmd.field("a").split(shape.id_bits()).1, c);
        let d_spread = spread.gate(is_wide);
        let (c, d) = (c & !spread.resize(bits), d & !d_spread.resize(bits));
        [("c", c), ("c_spread", spread), ("d", d), ("d_spread", d_spread)]
    }

    /// The fields of transfers and preloads.
    fn background(&self) -> Vec<(&'static str, Signal)> {
        let (cmd, bits) = (self.cmd, self.shape.row_bits());
        let [inward, outward, preload] =
            [DmaOp::Load, DmaOp::Store, DmaOp::Preload].map(|op| self.is(op));
        let row = mux(outward, cmd.field("c"), cmd.field("d"));
        let columns = self.constant(bits, |mode| mode.columns - 1);
        let mut fields = vec![
            ("transfer", inward | outward),
            ("outward", outward),
            ("preload", preload),
            ("first", mux(preload, cmd.field("a").split(self.shape.id_bits()).1, row)),
            ("more", mux(preload, columns, cmd.field("rows"))),
            ("matrix_scale", cmd.field("scale")),
        ];
        fields.extend(["length", "address", "stride"].map(|name| (name, cmd.field(name))));
        fields
    }
}

pub(super) fn define(shape: &Shape, m: &Builder) -> Module {
    m.define("sequencer", |m| {
        m.about("keeps the mode, and turns each command into steps that read one vector each.");
        for (field, note) in NOTES {
            m.document(&[(&format!("step_{field}"), note)]);
        }
        let cmd = &m.input_stream("cmd", &shape.command_fields());
        let mode = m.reg_reset("mode", shape.plan.mode_bits(), 0);
        let most_steps = if shape.dma { shape.words - 1 } else { shape.plan.most(|it| it.columns) };
        let index = m.reg_reset("index", count_bits(most_steps), 0);
        let active = ModeDecoder::new(&shape.plan, m).decode("in", mode);
        let decoder = Decoder { shape, cmd, active, index };
        let is = |op: Op| decoder.is(op);
        mode.set_if(cmd.fire() & is(Op::SetMode), cmd.field("mode"));
        let (loads, elementwise) = (is(Op::LoadMatrix), is(Op::Elementwise));
        let (minimum, convert) =
            (decoder.is_vector(VectorOp::Minimum), decoder.is_vector(VectorOp::Convert));
        net!(compares = decoder.is_vector(VectorOp::Maximum) | minimum);

        m.comment("A matrix takes a step for each column and one to swap. Two operands take two.");
        let preloaded = m.reg_reset("preloaded", usize::from(shape.dma), 0);
        let preload = decoder.is_dma(DmaOp::Preload);
        net!(swaps_preloaded = preloaded.any() & (loads | preload | decoder.is_dma(DmaOp::Swap)));
        net!(is_loaded = loads & index.eq(decoder.constant(index.width(), |mode| mode.columns)));
        net!(column = loads & !is_loaded & !swaps_preloaded);
        net!(keep = (elementwise | compares) & !index.bit(0));
        let repeats = if shape.dma { is(Op::Accumulate) } else { lit(1, 0) };
        net!(goes_on = column | keep | repeats & index.ne(cmd.field("rows").resize(index.width())));

        net!(address = mux(keep, cmd.field("b"), cmd.field("a")));
        let (offset, row) = address.split(shape.id_bits());
        net!(row = row + index.gate(loads | repeats).resize(row.width()));
        let turns = offset + cmd.field("count").gate(is(Op::Rotate));

        net!(multiplies = elementwise & !keep);
        net!(matrix = is(Op::Multiply) | is(Op::Accumulate));
        net!(reads = matrix | column | elementwise | is(Op::Read) | is(Op::Rotate));
        let mut fields = vec![("mode", mode), ("reads", reads), ("row", row), ("offset", offset)];
        fields.extend([("next_row", row + 1), ("turns", turns.gate(reads))]);
        fields.extend(decoder.results(compares & keep, matrix | elementwise | compares));
        fields.extend(["data", "factor"].map(|name| (name, cmd.field(name))));
        fields.extend([
            ("scale", decoder.scales(column)),
            ("from_host", is(Op::Write)),
            ("with_c", is(Op::Accumulate) | multiplies | compares | convert),
            ("store", is(Op::Write) | is(Op::Rotate)),
            ("send", is(Op::Read)),
            ("column", column),
            ("swap", is_loaded | swaps_preloaded),
            ("matrix", matrix),
            ("keep", keep),
            ("elementwise", multiplies),
        ]);
        let vector =
            [("vector", compares & !keep | convert), ("minimum", minimum), ("convert", convert)];
        fields.extend(vector.map(|(name, bit)| (name, bit.resize(usize::from(shape.vector_ops)))));
        if shape.dma {
            fields.extend(decoder.background());
        }
        let next = m.stream("next", cmd.valid, &fields);
        cmd.ready.drive(next.ready & !goes_on & !(loads & swaps_preloaded));
        index.set_if(next.fire(), (index + 1).gate(goes_on));
        preloaded
            .set_if(next.fire() & (preload | swaps_preloaded), preload.resize(preloaded.width()));
        m.output_stream("step", &next.register(m, "step"));
    })
}
