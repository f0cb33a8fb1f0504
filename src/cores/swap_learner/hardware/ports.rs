//! The ways in and out: a stream or AER, and before the bus a sensor's pixels become event types.

use super::super::SwapLearner;
use super::super::sensor::{Axis, Sensor};
use crate::blocks::config_port::is_below;
use crate::blocks::constant::times_constant;
use crate::netlist::{Builder, Signal, Stream, lit, net};

/// The input as it arrives: `addr`, `pop` and `mark`, a sensor's pixel, or AER's `addr` alone.
pub(super) fn input(core: &SwapLearner, m: &Builder) -> Stream {
    let fields = match core.sensor() {
        Some(sensor) => sensor.fields(),
        None => [("addr", core.event_bits()), ("pop", core.pop_bits), ("mark", 1)],
    };
    if !core.aer_in {
        return m.input_stream("in", &fields);
    }
    m.comment("AER input. The address has settled by the time that the request is synchronised.");
    let request = synchronised(m, "aer_in_req");
    let address = m.input("aer_in_addr", core.aer_in_bits());
    let acknowledge = m.reg_reset("aer_in_ack", 1, 0);
    m.output("aer_in_ack", acknowledge);
    let mut rest = address;
    let fields = fields.map(|(name, width)| {
        let field;
        (field, rest) = rest.split(width.min(rest.width()));
        (name, field)
    });
    let arrived = m.stream("arrived", request & !acknowledge, &fields);
    acknowledge.set(request & (acknowledge | arrived.ready));
    arrived
}

/// The input `port`, through two flip-flops.
fn synchronised(m: &Builder, port: &str) -> Signal {
    ["meta", "sync"].into_iter().fold(m.input(port, 1), |before, stage| {
        let flop = m.reg_reset(format!("{port}_{stage}"), 1, 0);
        flop.set(before);
        flop
    })
}

/// The `accepted` input as beats of the bus, and whether one is on its way there.
pub(super) fn events(core: &SwapLearner, m: &Builder, accepted: &Stream) -> (Stream, Signal) {
    let typed = |events: &Stream| {
        let (pop, mark) = (lit(core.pop_bits, core.pop_in), lit(1, 0));
        events.with(&[("addr", events.field("addr")), ("pop", pop), ("mark", mark)])
    };
    match core.sensor() {
        Some(sensor) => {
            let merged = merged(m, sensor, accepted).register(m, "merged");
            let events = numbered(core, sensor, &merged).register(m, "event");
            (typed(&events), merged.valid | events.valid)
        }
        None if core.aer_in => {
            let events = accepted.with(&[("addr", accepted.field("addr"))]).register(m, "event");
            (typed(&events), events.valid)
        }
        None => (accepted.clone(), lit(1, 0)),
    }
}

fn merged(m: &Builder, sensor: Sensor, pixels: &Stream) -> Stream {
    m.comment("Sensor: drop the pixels outside the crop, merge the others, and number them.");
    // A pixel before the crop wraps round to beyond its end.
    let place = |name: &str, axis: Axis| {
        let cropped = (pixels.field(name) - axis.first).named(format!("cropped_{name}"));
        (cropped >> sensor.shift.min(cropped.width()), is_below(cropped, axis.kept))
    };
    let ((x, has_column), (y, has_row)) = (place("x", sensor.x), place("y", sensor.y));
    let fields = [("x", x), ("y", y), ("p", pixels.field("p"))];
    let kept = m.stream("kept", pixels.valid & has_column & has_row, &fields);
    pixels.ready.drive(kept.ready);
    kept
}

fn numbered(core: &SwapLearner, sensor: Sensor, merged: &Stream) -> Stream {
    let width = core.event_bits();
    let [x, y, p] = ["x", "y", "p"].map(|name| merged.field(name).resize(width));
    let plane = sensor.rows() * sensor.columns() * usize::from(sensor.polarity);
    net!(row_start = times_constant("row", y, sensor.columns() as u32, width).resize(width));
    merged.with(&[("addr", lit(width, plane).gate(p.bit(0)) + row_start + x)])
}

/// Sends `beats` out of the core. Returns whether a handshake is under way.
pub(super) fn output(core: &SwapLearner, m: &Builder, beats: &Stream) -> Signal {
    if !core.aer_out {
        m.output_stream("out", beats);
        return lit(1, 0);
    }
    m.comment("AER output, of the last population. The address goes a clock before the request.");
    let acknowledge = synchronised(m, "aer_out_ack");
    let state = m.state_machine("aer_out", &["idle", "present", "request", "release"]);
    let is_last = if core.is_system() { beats.field("pop").eq(core.last_pop()) } else { lit(1, 1) };
    net!(sends = beats.valid & is_last & !beats.field("mark"));
    beats.ready.drive(state.is("idle"));
    // The request has a flip-flop of its own, since a decoded state could glitch.
    let (request, address) =
        (m.reg_reset("aer_out_req", 1, 0), m.reg("aer_out_addr", core.out_bits()));
    m.when(state.is("idle") & sends, || address.set(beats.field("addr")));
    m.when(state.is("idle"), || state.go_if(sends, "present"));
    m.when(state.is("present"), || {
        request.set(!acknowledge);
        state.go_if(!acknowledge, "request");
    });
    m.when(state.is("request"), || {
        request.set(!acknowledge);
        state.go_if(acknowledge, "release");
    });
    m.when(state.is("release"), || state.go_if(!acknowledge, "idle"));
    m.output("aer_out_req", request);
    m.output("aer_out_addr", address);
    !state.is("idle")
}
