//! The matrix system: a sequencer, a ring of element processors, and the matrix unit they share.
//!
//! A step is *fetched* from the banks, waits in the *ring* until it is in place, and then leaves for
//! a unit, for memory or for the host.

mod background;
mod bank;
mod dma;
mod processor;
mod rows;
mod sequencer;
mod vector_unit;

use self::background::{Column, Steps};
use self::rows::{Group, Pending, hazard, writes};
use super::command::{ADDRESS_BITS, FACTOR};
use super::{DmaOp, MatrixSystem, Op, VectorOp};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_unit::{self, Flag, Mode, ModeDecoder, Plan};
use crate::netlist::{Builder, Code, Depth, Instance, Signal, Stream, cat, clog2, lit, mux, net};

/// The sizes of a system. The unit has a lane and a device for each processor.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub plan: Plan,
    /// Words in each bank.
    pub words: usize,
    pub depth: Depth,
    pub vector_ops: bool,
    pub dma: bool,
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

    /// The bits that number the rows of the largest result.
    pub fn spread_bits(&self) -> usize {
        clog2(self.plan.most(Mode::result_rows))
    }

    pub fn command_fields(&self) -> [(&'static str, usize); 14] {
        let (row, address) = (self.row_bits(), self.row_bits() + self.id_bits());
        let with_dma = |width: usize| if self.dma { width } else { 0 };
        [
            ("op", if self.vector_ops || self.dma { DmaOp::width() } else { Op::width() }),
            ("mode", self.plan.mode_bits()),
            ("a", address),
            ("b", address),
            ("c", row),
            ("d", row),
            ("count", self.id_bits()),
            ("data", self.plan.a_bits()),
            ("scale", self.plan.most(|mode| mode.columns * mode.scale_bits())),
            ("factor", if self.vector_ops { FACTOR.bits() } else { 0 }),
            ("rows", with_dma(row)),
            ("length", with_dma(row)),
            ("address", with_dma(ADDRESS_BITS)),
            ("stride", with_dma(ADDRESS_BITS)),
        ]
    }

    /// For each mode, a net `<name>_<format>` that is 1 while `code` names it.
    fn modes(&self, m: &Builder, name: &str, code: Signal) -> Vec<(Signal, Mode)> {
        ModeDecoder::new(&self.plan, m)
            .decode(name, code)
            .into_iter()
            .zip(self.plan.modes.clone())
            .collect()
    }
}

fn document(shape: &Shape, m: &Builder) {
    m.about("a ring of element processors with interleaved memory, sharing a matrix unit.");
    let ops = [
        Some(Op::legend()),
        shape.vector_ops.then(VectorOp::legend),
        shape.dma.then(DmaOp::legend),
    ];
    m.document(&[
        ("cmd_op", &ops.into_iter().flatten().collect::<Vec<_>>().join(", ")),
        ("cmd_mode", &format!("for set mode: {}", shape.plan.mode_legend())),
        ("cmd_a", "word address of the vector to read"),
        ("cmd_b", "word address of the second factor, for elementwise"),
        ("cmd_c", "row of the addend"),
        ("cmd_d", "row to write"),
        ("cmd_count", "words to rotate by"),
        ("cmd_data", "the vector to write, processor 0 lowest"),
        ("cmd_scale", "the E8M0 scales of a, or of each column of B in turn; block 0 lowest"),
        ("cmd_factor", "for convert, in bf16"),
        ("cmd_rows", "the vectors of a transfer, or the repeats of accumulate, less one"),
        ("cmd_length", "the vectors in each line of a transfer, less one"),
        ("cmd_address", "the first byte of a transfer, a multiple of a vector's bytes"),
        ("cmd_stride", "the bytes from one line to the next, likewise"),
        ("rsp_data", "the vector that was read"),
        ("rsp_flags", &format!("since the previous read, {}", Flag::note())),
        ("rsp_error", "a transfer has had a bus error since the previous read"),
    ]);
}

/// The steps in the ring, and after it.
struct Pipeline<'a> {
    shape: &'a Shape,
    m: &'a Builder,
    ring: Stream,
    /// 1 once the ring has stopped turning.
    placed: Signal,
}

impl Pipeline<'_> {
    /// 1 while the step in the ring is in place, and asks for `action`.
    fn does(&self, action: &str) -> Signal {
        (self.placed & self.ring.field(action).any()).named(format!("do_{action}"))
    }

    /// `value` in each stage of the units, which never stall and have one latency.
    fn track(&self, name: &str, value: Signal, reset: bool) -> Vec<Signal> {
        let (bits, stages) = (value.width(), self.shape.depth.stages);
        let line = if reset {
            self.m.reg_reset(name, bits * stages, 0)
        } else {
            self.m.reg(name, bits * stages)
        };
        line.set(cat([value, line]).resize(bits * stages));
        (0..stages).map(|stage| line.slice(stage * bits, bits)).collect()
    }

    /// A field of the step whose result is leaving the units.
    fn finishing(&self, field: &str) -> Signal {
        self.track(&format!("busy_{field}"), self.ring.field(field), false)
            [self.shape.depth.stages - 1]
    }

    /// 1 as a step that asks for `action` leaves the units.
    fn starts(&self, action: &str) -> Signal {
        self.track(&format!("busy_{action}"), self.does(action), true)[self.shape.depth.stages - 1]
    }
}

pub(super) fn build(core: &MatrixSystem, m: &Builder) {
    let (unit, &MatrixSystem { words, stages, vector_ops, dma, .. }) = (core.unit(), core);
    let depth = Depth { stages, idle: unit.idle_stages() };
    let shape = &Shape { plan: unit.plan(), words, depth, vector_ops, dma };
    document(shape, m);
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
    let pipeline =
        Pipeline { shape, m, ring: ring.clone(), placed: (ring.valid & !turning).named("placed") };
    let does = |action: &str| pipeline.does(action);

    m.comment("Follow each result through the units, which never stall and have one latency.");
    let busy = pipeline.track("busy", does("matrix") | does("elementwise") | does("vector"), true);
    let rows = pipeline.track("busy_rows", ring.field("d"), false);
    let spreads = pipeline.track("busy_spreads", ring.field("d_spread"), false);
    net!(finishing = busy[stages - 1]);
    net!(idle = !cat(busy.clone()).any());
    let waiting = [("fetched", &fetched), ("ring", &ring)].map(|(name, step)| Pending {
        valid: (step.valid & writes(step)).named(format!("{name}_writes")),
        rows: Group::of(step, "d"),
    });
    let running =
        |i: usize| Pending { valid: busy[i], rows: Group { first: rows[i], spread: spreads[i] } };
    net!(
        is_stale = hazard(
            m,
            &step,
            &waiting.into_iter().chain((0..stages).map(running)).collect::<Vec<_>>()
        )
    );

    m.comment("The processors. A vector's words before its offset are in the next row.");
    let (module, devices) = (processor::define(shape, m), shape.plan.devices);
    let processors: Vec<Instance> =
        (0..devices).map(|id| m.instance(format!("pe{id}"), &module)).collect();
    net!(vector = cat(processors.iter().map(|processor| processor.output("word"))));
    let result = m.wire("result", vector.width() << shape.spread_bits());
    net!(write = finishing | does("store") & idle);
    net!(d_row = mux(finishing, rows[stages - 1], ring.field("d")));
    for (id, processor) in processors.iter().enumerate() {
        let own = |rows: Signal| {
            cat(rows.chunks(shape.word_bits()).into_iter().skip(id).step_by(devices))
        };
        let wrapped = lit(shape.id_bits(), id).lt(step.field("offset"));
        processor
            .connect("fetch", fetch.ready)
            .connect("a_row", mux(wrapped, step.field("next_row"), step.field("row")))
            .connect("c_row", step.field("c"))
            .connect("enter", fetched.ready)
            .connect("from_host", fetched.field("from_host"))
            .connect("data", own(fetched.field("data")))
            .connect("turn", turning)
            .connect("neighbour", processors[(id + 1) % devices].output("word"))
            .connect("mode", ring.field("mode"))
            .connect("keep", does("keep"))
            .connect("result", own(result))
            .connect("from_result", finishing)
            .connect("write", write)
            .connect("d_row", d_row)
            .connect("d_spread", spreads[stages - 1].gate(finishing));
    }
    let addend = addend(shape, m, &fetched, &processors);

    let background = dma.then(|| {
        let (start_transfer, start_preload) =
            (pipeline.starts("transfer"), pipeline.starts("preload"));
        let fetching = fetch.ready;
        let steps =
            Steps { step: &step, is_stale, fetching, start_transfer, start_preload, write, d_row };
        background::build(shape, m, &steps, &processors)
    });
    blocked.drive(background.as_ref().map_or(is_stale, |it| is_stale | it.blocks));

    let preloaded = background.as_ref().map(|it| &it.column);
    let mut units = vec![own_units(&pipeline, &processors, addend)];
    units.extend(vector_ops.then(|| vector_unit(&pipeline, addend)));
    units.push(shared_unit(core, &pipeline, vector, addend, preloaded));
    result.drive(by_mode(units.iter().map(|unit| (unit.finishes, unit.d))).resize(result.width()));
    net!(raised = by_mode(units.iter().map(|unit| (unit.finishes, Flag::merged(unit.flags)))));

    m.comment("A store or a read waits for the results before it. A read takes the flags.");
    let (flags, error) =
        (m.reg_reset("flags", Flag::BITS, 0), m.reg_reset("error", usize::from(dma), 0));
    let rsp = m.stream(
        "rsp",
        does("send") & idle,
        &[("data", vector), ("flags", flags), ("error", error)],
    );
    let waits = ring.field("store") & !idle | ring.field("send") & !(idle & rsp.ready);
    ring.ready.drive(!turning & !waits.named("waits"));
    flags.set_if(finishing, flags | raised);
    flags.set_if(rsp.fire(), 0);
    if let Some(background) = background {
        error.set(background.error | error & !rsp.fire());
    }
    m.output_stream("rsp", &rsp);
}

/// The `c` of the step in the ring, element 0 lowest.
fn addend(shape: &Shape, m: &Builder, fetched: &Stream, processors: &[Instance]) -> Signal {
    m.comment("Without c, the addend is -0, which changes no sum.");
    let bits = shape.word_bits();
    let row = |row: usize| cat(processors.iter().map(|it| it.output("c").slice(row * bits, bits)));
    let c = cat((0..1 << shape.spread_bits()).map(row)).resize(shape.plan.c_bits());
    let zeros = shape.modes(m, "entering", fetched.field("mode")).into_iter().map(|(on, mode)| {
        (on, lit(mode.output.bits(), mode.output.zero(true)).repeat(mode.columns))
    });
    m.capture("addend", fetched.ready, mux(fetched.field("with_c"), c, by_mode(zeros)))
}

/// What leaves a unit.
struct Finished {
    /// 1 if the result that is due is this unit's.
    finishes: Signal,
    d: Signal,
    flags: Signal,
}

/// The processors' own multiply-add units.
fn own_units(pipeline: &Pipeline, processors: &[Instance], addend: Signal) -> Finished {
    let Pipeline { shape, m, .. } = *pipeline;
    m.comment("Element-wise work. A processor has the sums of the numbers in its word.");
    let bits = |mode: &Mode| mode.output.bits() << mode.level;
    let modes = shape.modes(m, "ring_is", pipeline.ring.field("mode"));
    for (id, processor) in processors.iter().enumerate() {
        let own = modes.iter().map(|(on, mode)| (*on, addend.slice(id * bits(mode), bits(mode))));
        processor.connect("addend", overlay(own));
    }
    let d = |(on, mode): (Signal, Mode)| {
        (on, cat(processors.iter().map(|processor| processor.output("d").resize(bits(&mode)))))
    };
    Finished {
        finishes: pipeline.finishing("elementwise"),
        d: by_mode(shape.modes(m, "result_is", pipeline.finishing("mode")).into_iter().map(d)),
        flags: cat(processors.iter().map(|processor| processor.output("flags"))),
    }
}

fn vector_unit(pipeline: &Pipeline, addend: Signal) -> Finished {
    let Pipeline { shape, m, .. } = *pipeline;
    m.comment("Maximum, minimum and conversion.");
    let module = m.pipelined_to(&vector_unit::define(&shape.plan, m), shape.depth);
    let unit = m.instance("vector_unit", &module);
    for name in ["mode", "minimum", "convert", "factor"] {
        unit.connect(name, pipeline.ring.field(name));
    }
    unit.connect("a", m.capture("kept", pipeline.does("keep"), addend)).connect("c", addend);
    unit.connect("advance", true);
    Finished {
        finishes: pipeline.finishing("vector"),
        d: unit.output("d"),
        flags: unit.output("flags"),
    }
}

fn shared_unit(
    core: &MatrixSystem,
    pipeline: &Pipeline,
    vector: Signal,
    addend: Signal,
    preloaded: Option<&Column>,
) -> Finished {
    let (m, ring) = (pipeline.m, &pipeline.ring);
    m.comment("The matrix unit. The sequencer's order of steps keeps it always ready.");
    let unit = m.instance("unit", &m.define("unit", |m| matrix_unit::build(&core.unit(), m)));
    let (mode, scales) = (ring.field("mode"), ring.field("scale"));
    let loaded = Column { valid: pipeline.does("column"), mode, vector, scales };
    let either = |field: fn(&Column) -> Signal| {
        preloaded.map_or(field(&loaded), |other| mux(other.valid, field(other), field(&loaded)))
    };
    unit.connect("load_valid", either(|it| it.valid)).connect("load_mode", either(|it| it.mode));
    unit.connect("load_column", either(|it| it.vector))
        .connect("load_scale", either(|it| it.scales));
    unit.connect("op_valid", pipeline.does("matrix") | pipeline.does("swap"));
    unit.connect("op_mode", mode)
        .connect("op_swap", ring.field("swap"))
        .connect("op_scale", scales);
    unit.connect("op_a", vector).connect("op_c", addend).connect("result_ready", true);
    Finished { finishes: lit(1, 1), d: unit.output("result_d"), flags: unit.output("result_flags") }
}
