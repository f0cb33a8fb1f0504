//! What runs beside the steps: a transfer on the bus, and the preloading of the next `B`.
//!
//! Each *claims* its rows as its step is fetched, and later steps that need them wait. It *starts*
//! when its step has gone through the pipeline, and so after all earlier writes.

use super::rows::{Group, Range, writes};
use super::{Shape, dma};
use crate::blocks::axi::ADDRESS_NOTES;
use crate::blocks::modal::by_mode;
use crate::cores::matrix_unit::ModeDecoder;
use crate::netlist::{Builder, Instance, Signal, Stream, cat, net, select};

/// What the background sees of the steps.
pub(super) struct Steps<'a> {
    /// The step that waits to be fetched.
    pub step: &'a Stream,
    /// 1 if it reads a row that an earlier step has yet to write.
    pub is_stale: Signal,
    /// 1 if the banks are read on this clock.
    pub fetching: Signal,
    /// 1 as the step of a transfer, or of a preload, comes out of the pipeline.
    pub start_transfer: Signal,
    pub start_preload: Signal,
    /// 1 if a step writes to the banks, from `d_row` on.
    pub write: Signal,
    pub d_row: Signal,
}

/// A column of `B` for the matrix unit.
pub(super) struct Column {
    pub valid: Signal,
    pub mode: Signal,
    pub vector: Signal,
    pub scales: Signal,
}

pub(super) struct Background {
    /// 1 if the step must wait.
    pub blocks: Signal,
    pub column: Column,
    /// 1 for a clock after a bus error.
    pub error: Signal,
}

struct Preloader {
    busy: Signal,
    rows: Range,
    wants: Signal,
    row: Signal,
    column: Column,
}

pub(super) fn build(
    shape: &Shape,
    m: &Builder,
    steps: &Steps,
    processors: &[Instance],
) -> Background {
    let (step, field) = (steps.step, |name: &str| steps.step.field(name));
    let gather = |port: &str| cat(processors.iter().map(|processor| processor.output(port)));
    let dma = transfers(shape, m, steps);
    dma.connect("lent", gather("lent_a"));
    let lend_c = m.wire("lend_c", 1);
    let preloader = preloader(shape, m, steps, lend_c, gather("lent_c"));

    m.comment("A step waits for the rows that are claimed, and for the engine that it needs.");
    let moved = Range { first: dma.output("claimed_first"), more: dma.output("claimed_more") };
    let own = Range { first: field("first"), more: field("more") };
    let a = Range { first: field("row"), more: field("offset").any() };
    let (c, d) = (Group::of(step, "c").range(), Group::of(step, "d").range());
    net!(
        reads_moved = field("reads") & moved.meets(a)
            | field("with_c") & moved.meets(c)
            | field("preload") & moved.meets(own)
    );
    net!(
        needs_transfer = field("transfer")
            | field("send")
            | writes(step) & moved.meets(d)
            | reads_moved & !dma.output("claimed_outward")
    );
    net!(
        overwrites_preload = writes(step) & preloader.rows.meets(d)
            | field("transfer") & !field("outward") & preloader.rows.meets(own)
    );
    net!(needs_preloader = field("preload") | field("swap") | overwrites_preload);
    net!(must_wait = dma.output("busy") & needs_transfer | preloader.busy & needs_preloader);

    m.comment("Lend a read port in a half that the step does not read, or while the step waits.");
    let was_waiting = m.delay("was_waiting", must_wait | steps.is_stale);
    let reads_half = |reads: &str, rows: &[&str], row: Signal| {
        let is_same = cat(rows.iter().map(|&own| field(own).msb().eq(row.msb())));
        step.valid & field(reads) & is_same.any()
    };
    net!(a_clashes = reads_half("reads", &["row", "next_row"], dma.output("row")));
    net!(c_clashes = reads_half("with_c", &["c"], preloader.row));
    net!(lend_a = dma.output("wants") & steps.fetching & (!a_clashes | was_waiting));
    lend_c.drive(preloader.wants & steps.fetching & (!c_clashes | was_waiting));
    dma.connect("granted", lend_a);

    m.comment("Fill a row unless a step writes to its half.");
    let fill = dma.stream(m, "fill");
    fill.ready.drive(!(steps.write & steps.d_row.msb().eq(dma.output("row").msb())));
    net!(fills = fill.fire());
    for (processor, word) in processors.iter().zip(fill.field("data").chunks(shape.word_bits())) {
        processor.connect("lend_a", lend_a).connect("lend_a_row", dma.output("row"));
        processor.connect("lend_c", lend_c).connect("lend_c_row", preloader.row);
        processor.connect("fill", fills).connect("fill_row", dma.output("row"));
        processor.connect("fill_word", word);
    }
    let blocks = must_wait | lend_a & a_clashes | lend_c & c_clashes;
    Background { blocks, column: preloader.column, error: dma.output("error") }
}

/// The DMA engine, with its channels as ports.
fn transfers(shape: &Shape, m: &Builder, steps: &Steps) -> Instance {
    m.comment("Transfers.");
    for (channel, (field, note)) in
        ["ar", "aw"].into_iter().flat_map(|it| ADDRESS_NOTES.map(|note| (it, note)))
    {
        m.document(&[(
            &format!("m_axi_{channel}{field}"),
            if field == "prot" { "always 000" } else { note },
        )]);
    }
    m.document(&[
        ("m_axi_rdata", "a vector"),
        ("m_axi_rresp", "SLVERR and DECERR end the transfer"),
        ("m_axi_rlast", "1 on the burst's last beat"),
        ("m_axi_rid", "not used"),
        ("m_axi_wdata", "a vector"),
        ("m_axi_wstrb", "always all ones"),
        ("m_axi_wlast", "1 on the burst's last beat"),
        ("m_axi_bresp", "SLVERR and DECERR end the transfer"),
        ("m_axi_bid", "not used"),
    ]);
    let (dma, step) = (m.instance("dma", &dma::define(shape, m)), steps.step);
    dma.connect("claim", step.fire() & step.field("transfer"))
        .connect("start", steps.start_transfer);
    for name in ["outward", "first", "more", "length", "address", "stride"] {
        dma.connect(name, step.field(name));
    }
    m.output_stream("m_axi_ar", &dma.stream(m, "m_axi_ar"));
    dma.feed("m_axi_r", &m.input_stream("m_axi_r", &dma::read_fields(shape)));
    m.output_stream("m_axi_aw", &dma.stream(m, "m_axi_aw"));
    m.output_stream("m_axi_w", &dma.stream(m, "m_axi_w"));
    dma.feed("m_axi_b", &m.input_stream("m_axi_b", &dma::RESPONSE_FIELDS));
    dma
}

/// Reads the columns while `granted`; each is `lent` a clock later.
fn preloader(
    shape: &Shape,
    m: &Builder,
    steps: &Steps,
    granted: Signal,
    lent: Signal,
) -> Preloader {
    m.comment("Preloading. A column reaches the matrix unit two clocks after its row is read.");
    m.scope("preload", || {
        let (step, plan) = (steps.step, &shape.plan);
        net!(claim = step.fire() & step.field("preload"));
        let [first, more, mode, all_scales] = ["first", "more", "mode", "matrix_scale"]
            .map(|name| m.capture(name, claim, step.field(name)));
        let (busy, wants) = (m.reg_reset("busy", 1, 0), m.reg_reset("wants", 1, 0));
        let (index, row) = (m.reg("index", more.width()), m.reg("row", first.width()));
        index.set_if(granted, index + 1);
        index.set_if(claim, 0);
        row.set_if(granted, row + 1);
        row.set_if(claim, step.field("first"));
        wants.set(steps.start_preload | wants & !(granted & index.eq(more)));

        let in_flight = m.reg_reset("in_flight", 2, 0);
        in_flight.set(cat([granted, in_flight.bit(0)]));
        busy.set(claim | busy & !(in_flight.eq(0b10) & !wants));
        let active = ModeDecoder::new(plan, m).decode("is", mode);
        let scaled = active.into_iter().zip(&plan.modes).filter(|(_, mode)| mode.scaled);
        let scales = by_mode(scaled.map(|(on, mode)| {
            let columns = all_scales.resize(mode.columns * mode.scale_bits());
            (on, select(index, &columns.chunks(mode.scale_bits())))
        }));
        let scales = m.delay("column_scales", m.delay("read_scales", scales));
        let column =
            Column { valid: in_flight.msb(), mode, vector: m.delay("column", lent), scales };
        Preloader { busy, rows: Range { first, more }, wants, row, column }
    })
}
