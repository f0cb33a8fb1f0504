//! Claims about the library's stream blocks, each in a small design of its own.

use std::sync::Arc;

use super::{Claim, Contents, Method, streams};
use crate::Result;
use crate::bench::Subject;
use crate::blocks::{fifo, ring};
use crate::netlist::{Builder, Module, Signal, Stream, cat};
use crate::verilog::Style;

/// FIFOs in registers and in block RAM, the skid buffer, and pipelines of several lengths.
pub(crate) fn blocks() -> Result<Vec<Claim>> {
    let same = |data| data;
    let queue = |(depth, in_ram): (usize, bool)| {
        let name = format!("{}fifo{depth}", if in_ram { "ram_" } else { "" });
        claim(&name, 2, (depth + usize::from(in_ram), 2), same, |m, input| match in_ram {
            true => ring(m, "queue", input, depth, true).out,
            false => fifo(m, "queue", input, depth),
        })
    };
    let skid = claim("skid_buffer", 2, (1, 0), same, |m, input| input.skid(m, "skid"));
    let pipeline = |stages: usize| {
        claim(&format!("pipeline{stages}"), 4, (stages, stages), mixed, |m, input| {
            let datapath = m.define("datapath", |m| m.output("result", mixed(m.input("data", 4))));
            m.pipeline("pipe", &datapath, stages, input)
        })
    };
    let queues = [(1, false), (2, false), (3, false), (4, false), (3, true), (4, true)].map(queue);
    queues.into_iter().chain([skid]).chain([1, 2, 3, 5].map(pipeline)).collect()
}

/// A chain of adders to cut, beside a bit that only travels along.
fn mixed(data: Signal) -> Signal {
    let (word, mode) = data.split(3);
    let round = |sum: Signal, _| (sum + word).rotate_left(1) ^ mode.repeat(3);
    cat([(0..4).fold(!word, round), mode])
}

fn claim(
    name: &str,
    width: usize,
    (capacity, latency): (usize, usize),
    result: fn(Signal) -> Signal,
    block: impl FnOnce(&Builder, &Stream) -> Stream,
) -> Result<Claim> {
    let module = Module::build(name, |m| {
        m.output_stream("out", &block(m, &m.input_stream("in", &[("data", width)])));
    })?;
    let subject = Arc::new(Subject { module, bench: None, style: Style::default(), patience: 0 });
    let title = ("beats", "no beat is dropped, repeated or changed");
    Claim::new(&subject, title, Method::Reachable(Contents::Exact), |checker| {
        streams::handshakes(checker, |_| true);
        let waiting = streams::queue(checker, capacity, latency);
        streams::in_order(checker, waiting, result(checker.side("in").word()));
    })
}
