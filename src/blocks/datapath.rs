//! What the stateless cores share: plain ports at `stages = 0`, and a pipeline with streams above.

use crate::netlist::{Builder, Signal};

/// Makes `logic` the whole module. It gets the `inputs`, and returns the outputs by name. With
/// stages, these are the fields of the streams `in` and `out`; `notes` explain them either way.
pub(crate) fn wrap(
    m: &Builder,
    stages: usize,
    inputs: &[(&str, usize)],
    notes: &[(&str, &str)],
    logic: impl FnOnce(&Builder, &[Signal]) -> Vec<(&'static str, Signal)>,
) {
    let plain = |m: &Builder| {
        m.document(notes);
        let inputs: Vec<Signal> =
            inputs.iter().map(|&(name, width)| m.input(name, width)).collect();
        logic(m, &inputs).into_iter().for_each(|(name, value)| m.output(name, value));
    };
    if stages == 0 {
        return plain(m);
    }
    document_streams(m, notes);
    let input = m.input_stream("in", inputs);
    m.output_stream("out", &m.pipeline("pipe", &m.define("datapath", plain), stages, &input));
}

/// Explains the fields of `in` and `out`.
pub(crate) fn document_streams(m: &Builder, notes: &[(&str, &str)]) {
    for (field, note) in notes {
        m.document(&[(&format!("in_{field}"), note), (&format!("out_{field}"), note)]);
    }
}

pub(crate) fn timing(stages: usize) -> String {
    match stages {
        0 => "Combinational: no clock.".into(),
        1 => "Latency 1 clock, one result a clock.".into(),
        _ => format!("Latency {stages} clocks, one result a clock."),
    }
}
