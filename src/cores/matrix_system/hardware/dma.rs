//! The AXI4 master: it moves one tile at a time between the bus and the banks.

use super::Shape;
use crate::blocks::axi::Bus;
use crate::blocks::{occupancy, queue};
use crate::cores::matrix_system::command::{ADDRESS_BITS, LONGEST_BURST};
use crate::netlist::{Builder, Module, Signal, Stream, cat, clog2, lit, mux, net};

/// The bursts that may be open at once, which hide the memory's latency.
const MOST_OPEN: usize = 32;
/// The depth of the queues of bursts and of beats to write.
const QUEUE: usize = 4;

/// The fields of the channel `m_axi_r`.
pub(super) fn read_fields(shape: &Shape) -> [(&'static str, usize); 4] {
    [("data", shape.plan.a_bits()), ("resp", 2), ("last", 1), ("id", 1)]
}

/// The fields of the channel `m_axi_b`.
pub(super) const RESPONSE_FIELDS: [(&str, usize); 2] = [("resp", 2), ("id", 1)];

pub(super) fn define(shape: &Shape, m: &Builder) -> Module {
    m.define("dma", |m| {
        m.about("moves a strided tile between the AXI4 bus and consecutive rows of the banks.");
        m.document(&[
            ("claim", "take the tile's description"),
            ("start", "earlier commands have written their rows"),
            ("busy", "from the claim until the last response"),
            ("claimed_first", "the first row, while busy"),
            ("claimed_more", "the rows after it"),
            ("error", "1 for a clock at the end of a transfer that failed"),
            ("row", "the next row to fill or to borrow"),
            ("wants", "asks for a read port"),
            ("granted", "the port reads the row on this clock"),
            ("lent", "the row, a clock later"),
        ]);
        let (claim, start) = (m.input("claim", 1), m.input("start", 1));
        let [first, more] = ["first", "more"].map(|name| m.input(name, shape.row_bits()));
        let outward = m.capture("is_outward", claim, m.input("outward", 1));
        m.output("claimed_outward", outward);
        m.output("claimed_first", m.capture("first_row", claim, first));
        m.output("claimed_more", m.capture("more_rows", claim, more));
        let (row, failed) = (m.reg("next_row", shape.row_bits()), m.reg_reset("failed", 1, 0));
        m.output("row", row);

        m.comment("Walk through the tile, a vector a clock, and cut it into bursts.");
        let (walking, has_room) = (m.reg_reset("walking", 1, 0), m.wire("has_room", 1));
        let (burst, is_done) = walk(shape, m, claim, more, walking & has_room & !failed);
        walking.set(start | walking & !is_done & !failed);

        m.comment("Send the addresses. The data of a write does not wait for its address.");
        let request = burst.register(m, "request");
        let bus = Bus::of_words(shape.plan.a_bits());
        let address = |name: &str, on: Signal| {
            let fields = [("addr", request.field("addr")), ("len", request.field("len").resize(8))];
            let fixed = bus.attributes().map(|(name, width, value)| (name, lit(width, value)));
            let channel = m.stream(name, request.valid & on, &fields).plus(fixed);
            m.output_stream(&format!("m_axi_{name}"), &channel);
            channel.ready
        };
        let (reading, writing) = (address("ar", !outward), address("aw", outward));
        request.ready.drive(mux(outward, writing, reading));
        let to_write = m.stream("to_write", burst.fire() & outward, &[("len", burst.field("len"))]);
        let granted = write(shape, m, &queue(m, "lengths", &to_write, QUEUE).out);

        m.comment("Fill the rows. From the first error on, the beats are dropped.");
        let beats = m.input_stream("m_axi_r", &read_fields(shape));
        let fields = [("data", beats.field("data")), ("error", beats.field("resp").msb())];
        let arrived = beats.with(&fields).register(m, "arrived");
        net!(is_dropped = failed | arrived.field("error"));
        let fill = m.stream("filling", arrived.valid & !is_dropped, &arrived.except(&["error"]));
        arrived.ready.drive(fill.ready);
        m.output_stream("fill", &fill);
        row.set_if(fill.fire() | granted, row + 1);
        row.set_if(claim, first);

        m.comment("The transfer ends when every burst has had its answer.");
        let response = m.input_stream("m_axi_b", &RESPONSE_FIELDS);
        response.ready.drive(true);
        net!(answered = beats.fire() & beats.field("last") | response.valid);
        let open = occupancy(m, "open_bursts", MOST_OPEN, burst.fire(), answered);
        has_room.drive(open.ne(MOST_OPEN) & to_write.ready);
        let state = m.state_machine("state", &["idle", "claimed", "moving"]);
        net!(ends = state.is("moving") & !walking & !open.any() & !arrived.valid);
        m.when(state.is("idle"), || state.go_if(claim, "claimed"));
        m.when(state.is("claimed"), || state.go_if(start, "moving"));
        m.when(state.is("moving"), || state.go_if(ends, "idle"));
        failed.set_if(
            arrived.valid & arrived.field("error") | response.valid & response.field("resp").msb(),
            1,
        );
        failed.set_if(ends, 0);
        m.output("busy", !state.is("idle"));
        m.output("error", ends & failed);
    })
}

/// The bursts of the tile that `claim` takes, and 1 as its last vector is passed. A burst ends with
/// its line, or at a multiple of [`LONGEST_BURST`] vectors.
fn walk(shape: &Shape, m: &Builder, claim: Signal, more: Signal, goes: Signal) -> (Stream, Signal) {
    let (byte_bits, beat_bits) = (clog2(shape.plan.a_bits() / 8), clog2(LONGEST_BURST));
    let [base, stride] =
        ["address", "stride"].map(|name| m.input(name, ADDRESS_BITS).split(byte_bits).1);
    let stride = m.capture("line_stride", claim, stride);
    let length = m.capture("line_length", claim, m.input("length", shape.row_bits()));
    let (line, vector) = (m.reg("line", base.width()), m.reg("vector", base.width()));
    let (column, left) = (m.reg("column", length.width()), m.reg("left", more.width()));
    let beats = m.reg("earlier_beats", beat_bits);

    let (low, high) = vector.split(beat_bits);
    net!(ends_line = column.eq(length));
    net!(is_last = !left.any());
    net!(ends_burst = ends_line | is_last | low.all());
    let fields = [("addr", cat([lit(byte_bits, 0), low - beats, high])), ("len", beats)];
    let burst = m.stream("burst", goes & ends_burst, &fields);
    net!(moves = goes & burst.ready);
    net!(next_line = line + stride);
    m.when(moves, || {
        line.set_if(ends_line, next_line);
        vector.set(mux(ends_line, next_line, vector + 1));
        column.set((column + 1).gate(!ends_line));
        beats.set((beats + 1).gate(!ends_burst));
        left.set(left - 1);
    });
    m.when(claim, || {
        line.set(base);
        vector.set(base);
        column.set(0);
        beats.set(0);
        left.set(more);
    });
    (burst, moves & is_last)
}

/// Sends the data of `bursts`, from a borrowed read port. Returns 1 as a row is read.
fn write(shape: &Shape, m: &Builder, bursts: &Stream) -> Signal {
    m.comment("Read a row to write only while the queue is sure to have room for it.");
    let (granted, bits) = (m.input("granted", 1), shape.plan.a_bits());
    let beat = m.reg_reset("beat", bursts.field("len").width(), 0);
    net!(is_last_beat = beat.eq(bursts.field("len")));
    beat.set_if(granted, (beat + 1).gate(!is_last_beat));
    bursts.ready.drive(granted & is_last_beat);
    let is_lent = m.reg_reset("is_lent", 1, 0);
    is_lent.set(granted);
    let fields = [("data", m.input("lent", bits)), ("last", m.delay("lent_last", is_last_beat))];
    let beats = queue(m, "beats", &m.stream("borrowed", is_lent, &fields), QUEUE);
    m.output("wants", bursts.valid & beats.used.lt(QUEUE - 1));
    let (data, last) = (beats.out.field("data"), beats.out.field("last"));
    let strobes = lit(1, 1).repeat(bits / 8);
    m.output_stream(
        "m_axi_w",
        &beats.out.with(&[("data", data), ("strb", strobes), ("last", last)]),
    );
    granted
}
