//! Listing the set bits of a word, one a clock.

use super::PriorityEncoder;
use crate::netlist::{Builder, Stream, mux, net};

/// For each beat of `input`, a beat for each set bit of its field `request`, in order of priority.
///
/// The result has the fields `found`, `index`, `grant` and `last`, and the other fields of `input`.
/// A word of zeros gives one beat, with `found` 0. The latency is one clock, and words follow each
/// other without a gap.
pub fn scan(m: &Builder, name: &str, encoder: PriorityEncoder, input: &Stream) -> Stream {
    m.scope(name, || {
        let request = input.field("request");
        let (busy, pending) = (m.reg_reset("busy", 1, 0), m.reg("pending", request.width()));
        let winner = encoder.build(m, "pick", pending);
        net!(rest = pending & !winner.grant);
        net!(last = !rest.any());
        let ready = m.wire("ready", 1);
        net!(load = !busy | ready & last);
        input.ready.drive(load);
        busy.set_if(load, input.valid);
        pending.set_if(!busy | ready, mux(!busy | last, request, rest));

        let mut fields = vec![
            ("found", winner.found),
            ("index", winner.index),
            ("grant", winner.grant),
            ("last", last),
        ];
        let others = input.fields().filter(|(field, _)| *field != "request");
        fields.extend(others.map(|(field, value)| (field, m.capture(field, load, value))));
        let output = m.stream("out", busy, &fields);
        ready.drive(output.ready);
        output
    })
}
