//! Dealing a set of requests to a few ports (Mohan, 2012, sections 5.7 and 6.3.1).

use super::{Priority, PriorityEncoder};
use crate::base::choice::choice;
use crate::netlist::{Builder, Module, Signal, Stream, cat, lit, mux, select};

choice! {
    /// The circuit that deals requests to ports. In both, port `j` of `q` serves request number
    /// `t × q + j` on clock `t`, the lowest line first.
    pub enum Scheduler {
        /// Priority arbiters in series, each of which hides its grant from the next.
        Cascade = "cascade",
        /// Each request gets a port in turn, and each port has an arbiter for its own.
        Allocator = "allocator",
    }
}

/// A module that finds the lowest of `lines` requests: `found`, `index` and perhaps `grant`.
pub(crate) fn arbiter(m: &Builder, role: &str, lines: usize, grants: bool) -> Module {
    m.define(role, |m| {
        m.about(format!("the lowest of {lines} requests."));
        let winner =
            PriorityEncoder::new(Priority::Lsb).build(m, "pick", m.input("request", lines));
        m.output("found", winner.found);
        m.output("index", winner.index);
        if grants {
            m.output("grant", winner.grant);
        }
    })
}

/// Latches each beat of `input` with `words`, one for each bit of its field `request`, and gives
/// out the requested words, up to `ports` a clock.
///
/// The result has `request`, with a bit for each port that is in use, `last`, and the other fields
/// of `input`. No request gives one empty beat. Beats follow each other without a gap.
pub(crate) fn schedule(
    m: &Builder,
    name: &str,
    style: Scheduler,
    ports: usize,
    input: &Stream,
    words: &[Signal],
) -> (Stream, Vec<Signal>) {
    m.scope(name, || {
        let (request, lines) = (input.field("request"), words.len());
        let (busy, pending) = (m.reg_reset("busy", 1, 0), m.reg("pending", lines));
        let (ready, load) = (m.wire("taken", 1), input.ready);
        let held: Vec<Signal> = words
            .iter()
            .enumerate()
            .map(|(i, &word)| m.capture(format!("line{i}"), load, word))
            .collect();
        let allotted = (style == Scheduler::Allocator)
            .then(|| allot(m.capture("request", load, request), ports));
        let module = arbiter(m, &format!("{name}_arbiter"), lines, lines > ports || ports > 1);
        let (mut rest, mut used, mut served) = (pending, Vec::new(), Vec::new());
        for j in 0..ports {
            let unit = m.instance(format!("port{j}"), &module);
            unit.connect("request", allotted.as_ref().map_or(rest, |own| pending & own[j]));
            if lines > 1 {
                rest = (rest & !unit.output("grant")).named(format!("after{j}"));
            }
            used.push(unit.output("found"));
            served.push(select(unit.output("index"), &held).named(format!("word{j}")));
        }
        let last = if lines > ports { (!rest.any()).named("last") } else { lit(1, 1) };
        load.drive(!busy | ready & last);
        busy.set_if(load, input.valid);
        pending.set_if(!busy | ready, mux(!busy | last, request, rest));
        let others = input
            .except(&["request"])
            .into_iter()
            .map(|(field, value)| (field, m.capture(field, load, value)));
        let output = m.stream("out", busy, &[("request", cat(used)), ("last", last)]).plus(others);
        ready.drive(output.ready);
        (output, served)
    })
}

/// For each port, its lines: every request but the first takes the port after the one before it.
fn allot(request: Signal, ports: usize) -> Vec<Signal> {
    let mut port = lit(ports, 1).rotate_left(ports - 1);
    let line = |i: usize| {
        port = mux(request.bit(i), port.rotate_left(1), port).named(format!("port_of{i}"));
        port
    };
    let lines: Vec<Signal> = (0..request.width()).map(line).collect();
    (0..ports)
        .map(|j| cat(lines.iter().map(|port| port.bit(j))).named(format!("lines_of{j}")))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::{Bits, Interpreter};

    #[test]
    fn both_styles_serve_every_set_of_requests_in_order() {
        for (style, ports) in [Scheduler::Cascade, Scheduler::Allocator]
            .into_iter()
            .flat_map(|s| [1, 2, 3, 5, 7].map(|q| (s, q)))
        {
            let module = Module::build("deal", |m| {
                let numbers: Vec<Signal> = (0..7).map(|i| lit(3, i)).collect();
                let (out, words) = schedule(
                    m,
                    "deal",
                    style,
                    ports,
                    &m.input_stream("in", &[("request", 7)]),
                    &numbers,
                );
                m.output_stream("out", &out.plus([("words", cat(words))]));
            });
            let mut sim = Interpreter::new(&module.unwrap());
            sim.reset();
            sim.set("in_valid", true).unwrap();
            sim.set("out_ready", true).unwrap();
            for request in (1..128).map(|bits| Bits::new(7, bits)) {
                sim.set("in_request", &request).unwrap();
                let lines: Vec<usize> = request.set_bits().collect();
                for expected in lines.chunks(ports) {
                    sim.tick();
                    let (used, words) =
                        (sim.get("out_request").unwrap(), sim.get("out_words").unwrap());
                    assert!(used.set_bits().eq(0..expected.len()));
                    assert!(
                        expected
                            .iter()
                            .enumerate()
                            .all(|(j, &line)| words.slice(3 * j, 3).to_u64() == line as u64)
                    );
                    assert_eq!(
                        sim.get("out_last").unwrap().bit(0),
                        expected.last() == lines.last()
                    );
                }
            }
        }
    }
}
