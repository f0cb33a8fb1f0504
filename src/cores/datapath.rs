//! What the stateless cores share: plain ports at `stages = 0`, and a pipeline with streams above.

use serde_json::Value as Json;

use super::contract::Listed;
use super::job::Job;
use crate::data::text::Lines;
use crate::netlist::{Bits, Builder, Signal};
use crate::{Error, Result};

/// Makes `logic` the whole module. It gets the `inputs`, and returns the outputs by name. With
/// stages, these are the fields of the streams `in` and `out`; `notes` explain them either way.
pub(super) fn wrap(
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
pub(super) fn document_streams(m: &Builder, notes: &[(&str, &str)]) {
    for (field, note) in notes {
        m.document(&[(&format!("in_{field}"), note), (&format!("out_{field}"), note)]);
    }
}

pub(super) fn timing(stages: usize) -> String {
    match stages {
        0 => "Combinational: no clock.".into(),
        1 => "Latency 1 clock, one result a clock.".into(),
        _ => format!("Latency {stages} clocks, one result a clock."),
    }
}

/// Runs the file `--inputs`, a word a line. `write` adds a word's beats to the vectors, and `result`
/// reads an output beat.
pub(super) fn run<C: Listed>(
    job: &mut Job,
    core: &C,
    parse: impl Fn(&str) -> Result<Bits>,
    write: impl Fn(&mut crate::Vectors, &Bits),
    mut result: impl FnMut(&crate::Observed) -> Json,
) -> Result<()> {
    let mut lines = Lines::open(&job.path("inputs")?)?;
    let outcome = job.simulate(core, &["out"], |vectors| {
        while let Some(line) = lines.next_filled()? {
            if !line.starts_with('#') {
                write(vectors, &parse(line).map_err(|error| error.at(lines.place()))?);
            }
        }
        Ok(())
    })?;
    outcome.log.beats("out")?.try_for_each(|beat| job.result(&result(&beat?)))
}

/// A decimal, `0x` or `0b` number of `width` bits. Only a `signed` one may be negative.
pub(super) fn number(text: &str, width: usize, signed: bool) -> Result<Bits> {
    let shown: String = text.chars().take(40).flat_map(char::escape_debug).collect();
    let plain = text.to_ascii_lowercase().replace('_', "");
    let (negative, plain) = plain.strip_prefix('-').map_or((false, &*plain), |rest| (true, rest));
    let (radix, digits) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, plain),
    };
    let too_wide = || {
        let sign = if signed { "signed" } else { "unsigned" };
        Error::input(format!("`{shown}` does not fit {width} {sign} bits"))
            .with_help("raise `width`, or mend the value")
    };
    let digits = digits.strip_prefix('+').unwrap_or(digits);
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        let error = Error::input(format!("`{shown}` is not a whole number"));
        return Err(error.with_help("write decimal, 0x or 0b numbers; start a title with #"));
    }
    // Parsing is quadratic, so the length is checked first.
    let digits = Some(digits.trim_start_matches('0'))
        .filter(|digits| digits.len() <= width)
        .ok_or_else(too_wide)?;
    let size = num_bigint::BigUint::parse_bytes(digits.as_bytes(), radix).unwrap_or_default();
    let one = num_bigint::BigUint::from(1u8);
    let fits = match negative {
        true => size.bits() == 0 || signed && size <= &one << (width - 1),
        // A bit pattern may use the sign bit.
        false => size.bits() as usize <= width - usize::from(signed && radix == 10),
    };
    if !fits {
        return Err(too_wide());
    }
    Ok(Bits::from_big(width, &if negative { (one << width) - size } else { size }))
}
