//! The matrix system: a sequencer, a ring of element processors, and the matrix unit they share.
//!
//! A step is *fetched* from the banks, waits in the *ring* until it is in place, and then leaves for
//! a unit, for memory or for the host.

mod processor;
mod sequencer;

use super::{MatrixSystem, Op};
use crate::cores::matrix_unit::{self, Flag, Plan};
use crate::netlist::{Builder, Code, Instance, Signal, Stream, any, cat, clog2, lit, mux, net};

/// The sizes of a system. The unit has a lane and a device for each processor.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub plan: Plan,
    /// Words in each bank.
    pub words: usize,
    pub stages: usize,
}

impl Shape {
    pub fn word_bits(&self) -> usize {
        self.plan.modes[0].input.bits()
    }

    pub fn id_bits(&self) -> usize {
        clog2(self.plan.devices)
    }

    pub fn row_bits(&self) -> usize {
        clog2(self.words)
    }

    pub fn command_fields(&self) -> [(&'static str, usize); 8] {
        let (row, address) = (self.row_bits(), self.row_bits() + self.id_bits());
        [
            ("op", Op::width()),
            ("mode", self.plan.mode_bits()),
            ("a", address),
            ("b", address),
            ("c", row),
            ("d", row),
            ("count", self.id_bits()),
            ("data", self.plan.a_bits()),
        ]
    }
}

/// A write to memory that has been decided and not yet made.
#[derive(Clone, Copy)]
struct Pending {
    valid: Signal,
    row: Signal,
}

pub(super) fn build(core: &MatrixSystem, m: &Builder) {
    let shape = &Shape { plan: core.unit().plan(), words: core.words, stages: core.stages };
    m.about("a ring of element processors with interleaved memory, sharing a matrix unit.");

    m.document(&[
        ("cmd_op", &Op::legend()),
        ("cmd_mode", &format!("for set mode: {}", shape.plan.mode_legend())),
        ("cmd_a", "word address of the vector to read"),
        ("cmd_b", "word address of the second factor, for elementwise"),
        ("cmd_c", "row of the addend"),
        ("cmd_d", "row to write"),
        ("cmd_count", "words to rotate by"),
        ("cmd_data", "the vector to write, processor 0 lowest"),
        ("rsp_data", "the vector that was read"),
        ("rsp_flags", &format!("since the previous read, {}", Flag::note())),
    ]);
    let cmd = m.input_stream("cmd", &shape.command_fields());
    let sequencer = m.instance("sequencer", &sequencer::define(shape, m));
    let step = sequencer.feed("cmd", &cmd).stream(m, "step");

    m.comment("Fetch, unless an earlier step has yet to write a row that this one reads.");
    let blocked = m.wire("blocked", 1);
    let fetch = m.stream("fetch", step.valid & !blocked, &step.fields().collect::<Vec<_>>());
    step.ready.drive(fetch.ready & !blocked);
    let fetched = fetch.register(m, "fetched");

    m.comment("The vector turns round the ring, a processor a clock, until it is in place.");
    let ring = fetched.register(m, "ring");
    let turns = m.reg("turns", shape.id_bits());
    net!(turning = turns.any());
    turns.set_if(turning, turns - turns.width().min(1));
    turns.set_if(fetched.ready, fetched.field("turns"));
    net!(placed = ring.valid & !turning);
    let does = |action: &str| (placed & ring.field(action)).named(format!("do_{action}"));

    m.comment("Follow each result through the units, which never stall and have one latency.");
    let track = |name: &str, value: Signal, reset: bool| {
        let width = value.width() * shape.stages;
        let line = if reset { m.reg_reset(name, width, 0) } else { m.reg(name, width) };
        line.set(cat([value, line]).resize(width));
        line
    };
    let busy = track("busy", does("matrix") | does("elementwise"), true);
    let rows = track("busy_rows", ring.field("d"), false).chunks(shape.row_bits());
    net!(from_own = track("busy_own", ring.field("elementwise"), false).msb());
    net!(finishing = busy.msb());
    net!(idle = !busy.any());
    let mut pending = vec![writes("fetched", &fetched), writes("ring", &ring)];
    pending.extend(busy.bits().into_iter().zip(&rows).map(|(valid, &row)| Pending { valid, row }));
    blocked.drive(hazard(m, &step, &pending));

    m.comment("The processors. A vector's words before its offset are in the next row.");
    let (module, devices) = (processor::define(shape, m), shape.plan.devices);
    let processors: Vec<Instance> =
        (0..devices).map(|id| m.instance(format!("pe{id}"), &module)).collect();
    let gather = |port: &str| cat(processors.iter().map(|processor| processor.output(port)));
    net!(vector = gather("word"));
    let shared = m.wire("shared", vector.width());
    net!(write = finishing | does("store") & idle);
    net!(d_row = mux(finishing, rows[shape.stages - 1], ring.field("d")));
    for (id, processor) in processors.iter().enumerate() {
        let own = |word: Signal| word.chunks(shape.word_bits())[id];
        let wrapped = lit(shape.id_bits(), id).lt(step.field("offset"));
        processor
            .connect("fetch", fetch.ready)
            .connect("a_row", mux(wrapped, step.field("next_row"), step.field("row")))
            .connect("c_row", step.field("c"))
            .connect("enter", fetched.ready)
            .connect("enter_mode", fetched.field("mode"))
            .connect("from_host", fetched.field("from_host"))
            .connect("with_c", fetched.field("with_c"))
            .connect("data", own(fetched.field("data")))
            .connect("turn", turning)
            .connect("neighbour", processors[(id + 1) % devices].output("word"))
            .connect("mode", ring.field("mode"))
            .connect("keep", does("factor"))
            .connect("shared", own(shared))
            .connect("from_own", from_own)
            .connect("from_result", finishing)
            .connect("write", write)
            .connect("d_row", d_row);
    }

    m.comment("The matrix unit. The sequencer's order of steps keeps it always ready.");
    let module = m.define("unit", |m| matrix_unit::build(&core.unit(), m));
    let unit = m.instance("unit", &module);
    unit.connect("load_valid", does("column")).connect("load_mode", ring.field("mode"));
    unit.connect("load_column", vector).connect("op_valid", does("matrix") | does("swap"));
    unit.connect("op_mode", ring.field("mode")).connect("op_swap", ring.field("swap"));
    unit.connect("op_a", vector).connect("op_c", gather("c")).connect("result_ready", true);
    shared.drive(unit.output("result_d"));

    m.comment("A store or a read waits for the results before it. A read takes the flags.");
    let flags = m.reg_reset("flags", Flag::BITS, 0);
    let rsp = m.stream("rsp", does("send") & idle, &[("data", vector), ("flags", flags)]);
    let waits = ring.field("store") & !idle | ring.field("send") & !(idle & rsp.ready);
    ring.ready.drive(!turning & !waits.named("waits"));
    let merged = |all: Signal| {
        all.chunks(Flag::BITS).into_iter().fold(lit(Flag::BITS, 0), |either, next| either | next)
    };
    let raised = mux(from_own, merged(gather("flags")), merged(unit.output("result_flags")));
    flags.set_if(finishing, flags | raised.named("raised"));
    flags.set_if(rsp.fire(), 0);
    m.output_stream("rsp", &rsp);
}

fn writes(name: &str, step: &Stream) -> Pending {
    let writes = any(["store", "matrix", "elementwise"].map(|action| step.field(action)));
    Pending { valid: (step.valid & writes).named(format!("{name}_writes")), row: step.field("d") }
}

/// 1 if `step` reads a row that is still to be written.
fn hazard(m: &Builder, step: &Stream, pending: &[Pending]) -> Signal {
    let bits = step.field("row").width();
    let module = m.define("hazard", |m| {
        m.about("finds whether a row is among those still to be written.");
        m.document(&[("valid", "a bit for each write in flight"), ("rows", "the row of each")]);
        let (row, valid) = (m.input("row", bits), m.input("valid", pending.len()));
        let rows = m.input("rows", bits * pending.len()).chunks(bits).into_iter().enumerate();
        let same = cat(rows.map(|(i, other)| other.eq(row).named(format!("same{i}"))));
        m.output("stale", (same.named("same") & valid).any());
    });
    net!(pending_valid = cat(pending.iter().map(|write| write.valid)));
    net!(pending_rows = cat(pending.iter().map(|write| write.row)));
    let [row, next_row, c] = ["row", "next_row", "c"].map(|field| {
        let check = m.instance(format!("check_{field}"), &module);
        check
            .connect("row", step.field(field))
            .connect("valid", pending_valid)
            .connect("rows", pending_rows);
        check.output("stale")
    });
    net!(vector_stale = row | step.field("offset").any() & next_row);
    step.field("reads") & vector_stale | step.field("with_c") & c
}
