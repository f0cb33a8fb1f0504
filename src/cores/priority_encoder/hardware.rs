use super::PriorityEncoder;
use crate::blocks::datapath;
use crate::blocks::{self, EncoderStyle, Priority};
use crate::netlist::{Builder, Optimize};

const NOTES: &[(&str, &str)] = &[
    ("request", "a bit for each request"),
    ("found", "1 if any request is set"),
    ("index", "the winner's position; 0 if there is none"),
    ("grant", "the requests with only the winner left"),
    ("leading_zeros", "zeros above the highest set bit"),
    ("last", "1 on a word's last beat"),
];

pub(super) fn build(core: &PriorityEncoder, m: &Builder) {
    let end = if core.priority == Priority::Lsb { "lowest" } else { "highest" };
    let encoder = blocks::PriorityEncoder::new(core.priority).style(style(core, m));
    if core.scan {
        m.about(format!("lists the set bits of each word, {end} first."));
        return scanner(core, m, encoder);
    }
    m.about(format!("priority encoder; the {end} set bit wins."));
    datapath::wrap(m, core.stages, &[("request", core.width)], NOTES, |m, inputs| {
        let winner = encoder.build(m, "pick", inputs[0]);
        let mut outputs = vec![("found", winner.found), ("index", winner.index)];
        outputs.extend(core.one_hot.then_some(("grant", winner.grant)));
        outputs.extend(
            core.leading_zeros
                .then(|| ("leading_zeros", blocks::leading_zeros(m, "zeros", inputs[0]))),
        );
        outputs
    });
}

/// What `auto` means when the encoder is the whole design. Kept nets would stop synthesis from
/// merging it with other logic, and would each need a register in a pipeline.
fn style(core: &PriorityEncoder, m: &Builder) -> EncoderStyle {
    let alone = core.stages <= 1 && !core.scan && m.target().lut_inputs() == 4;
    match (core.style, m.optimize()) {
        (EncoderStyle::Auto, Optimize::Area) if core.width > 8 && alone => EncoderStyle::Packed,
        (EncoderStyle::Auto, Optimize::Area) if core.width > 8 => EncoderStyle::Compact,
        (EncoderStyle::Auto, Optimize::Speed) if core.width > 8 && alone => EncoderStyle::Shallow,
        (style, _) => style,
    }
}

/// Clearing the winner is a loop, so stages can only take the encoding that follows it.
fn scanner(core: &PriorityEncoder, m: &Builder, encoder: blocks::PriorityEncoder) {
    datapath::document_streams(m, NOTES);
    let bits = blocks::scan(m, "scan", encoder, &m.input_stream("in", &[("request", core.width)]));
    let names = ["found", "index", "grant", "last"]
        .into_iter()
        .filter(|&name| name != "grant" || core.one_hot);
    if core.stages == 0 {
        return m.output_stream(
            "out",
            &bits.with(&names.map(|name| (name, bits.field(name))).collect::<Vec<_>>()),
        );
    }
    let encode = m.define("datapath", |m| {
        let (grant, ends) = (m.input("chosen", core.width), m.input("ends", 1));
        let values = [
            ("found", grant.any()),
            ("index", blocks::one_hot_index(grant)),
            ("grant", grant),
            ("last", ends),
        ];
        values
            .into_iter()
            .filter(|value| names.clone().any(|name| name == value.0))
            .for_each(|(name, value)| m.output(name, value));
    });
    let chosen = bits.with(&[("chosen", bits.field("grant")), ("ends", bits.field("last"))]);
    m.output_stream("out", &m.pipeline("pipe", &encode, core.stages, &chosen));
}
