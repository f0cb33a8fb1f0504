//! `coreloom run matrix_unit`, and the options and the report that `matrix_system` shares.

use serde_json::{Value as Json, json};

use super::driver::Driver;
use super::matrix::{Matrix, Product, unpack};
use super::operands::Operands;
use super::plan::Mode;
use super::{MatrixUnit, accuracy};
use crate::base::choice::Choice;
use crate::base::error::suggest;
use crate::base::progress;
use crate::blocks::float::Format;
use crate::params::value::Value;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

pub(crate) const INPUTS: &[Input] = &[
    Input::required(
        "mode",
        "FORMAT",
        "The format to compute in: fp64, fp32, fp16, bf16, e5m2, e4m3, e2m1, int8 or int4",
    ),
    Input::required(
        "a",
        "FILE",
        "The left matrix or batch: CSV (decimal, or 0x bit patterns), .npy, or FILE:NAME in safetensors or .npz",
    )
    .table(),
    Input::required("b", "FILE", "The right matrix").table(),
    Input::optional("c", "FILE", "The matrix to add, or one row to add to every row").table(),
    Input::optional("transpose-b", "", "b is [outputs, inputs], as PyTorch keeps a layer's weights"),
    Input::optional("quantize", "", "Scale a and b into the range of the mode, and the result back"),
];

impl Runnable for MatrixUnit {
    const INPUTS: &'static [Input] = INPUTS;

    fn run(job: &mut Job) -> Result<()> {
        let format = choose_format(job)?;
        let unit: MatrixUnit = job.core()?;
        let operands = Operands::read(job, unit.mode(format)?)?;
        let product = operands.product(job)?;
        let outcome = job.simulate(&unit, &["result"], |vectors| {
            Driver::new(&unit, vectors).multiply(format, product.a, product.b, product.c).map(drop)
        })?;
        let (mut d, mode) = (product.blank(), product.mode);
        let partial_sums = (product.depth() - 1) * product.result_tiles().count();
        let last = outcome.log.beats("result")?.skip(partial_sums);
        for ((j, row), beat) in product.result_tiles().zip(last) {
            d.put(
                row,
                j * mode.columns,
                &unpack(&beat?.get("d"), mode.output.bits())[..mode.columns],
            );
        }
        report(job, &operands, &product, &d, outcome.cycles)
    }
}

/// The format of `--mode`. If the user left the formats open and the default lacks it, picks others.
pub(crate) fn choose_format(job: &mut Job) -> Result<Format> {
    let name = job.path("mode")?.to_string_lossy().trim().to_owned();
    let format = Format::from_name(&name).ok_or_else(|| {
        Error::input(format!("--mode {} is not a format", name.escape_debug()))
            .with_help(suggest(&name, Format::names()))
    })?;
    let sets_any = |keys: [&str; 2]| keys.iter().any(|&key| job.settings.contains_key(key));
    let fills_range = job.switch("quantize") && !format.is_integer();
    let lacks_accumulator =
        (format == Format::E2m1 || fills_range) && !sets_any(["accumulate", "wide_accumulate"]);
    let formats = match format {
        _ if sets_any(["formats", "preset"]) => return Ok(format),
        Format::Fp32 | Format::Fp16 => return Ok(format),
        Format::Fp64 => vec![format, Format::Fp32],
        Format::Bf16 => vec![Format::Fp32, format],
        _ => vec![Format::Fp16, format],
    };
    progress::note(format!(
        "using formats = [\"{}\", \"{}\"] for --mode {format}",
        formats[0], formats[1]
    ));
    job.settings.extend(formats.to_toml().map(|value| ("formats".to_owned(), value)));
    if lacks_accumulator {
        progress::note("using accumulate = \"fp32\"");
        job.settings.insert("accumulate".to_owned(), "fp32".into());
    }
    Ok(format)
}

/// Gives the rows of `d` as the results, and the statistics of a run of `cycles` clocks.
pub(crate) fn report(
    job: &mut Job,
    operands: &Operands,
    product: &Product,
    d: &Matrix,
    cycles: Option<u64>,
) -> Result<()> {
    let Mode { output, terms, columns, .. } = product.mode;
    // JSON has no infinity or NaN, so those are text.
    let number =
        |value: f64| if value.is_finite() { value.into() } else { Json::from(value.to_string()) };
    let step = operands.steps.map_or(1.0, |[a, b]| a * b);
    let value = |&bits: &u64| match operands.steps {
        None if output.is_integer() => output.whole(bits).into(),
        _ => number(output.decode(bits) * step),
    };
    job.columns((0..d.columns).map(|j| format!("d{j}")));
    for row in d.rows() {
        let bits: Json =
            row.iter().map(|bits| format!("0x{bits:00$x}", output.bits() / 4)).collect();
        let values: Json = row.iter().map(value).collect();
        job.result_with_row(&json!({ "bits": bits, "values": values }), &values)?;
    }
    let products = d.elements.len() as u64 * product.a.columns as u64;
    let share = |part: u64, whole: u64| (1e4 * part as f64 / whole as f64).round() / 1e4;
    if operands.batch.len() > 1 {
        job.stat("shape", [&operands.batch[..], &[d.columns]].concat());
    }
    if let Some([a, b]) = operands.steps {
        job.stat("a_scale", a);
        job.stat("b_scale", b);
    }
    job.stat("products", products);
    job.stat(
        "multiplier_use",
        cycles.map(|cycles| share(products, cycles * (terms * columns) as u64)),
    );
    let accuracy = accuracy::measure(product, d);
    if output.is_integer() && accuracy.largest_error > 0.0 {
        progress::note(format!("warning: some sums overflow {output}, and wrap round"));
    }
    if accuracy.compared > 0 {
        let relative = if accuracy.largest_error > 0.0 {
            accuracy.largest_error / accuracy.largest_value
        } else {
            0.0
        };
        job.stat("correctly_rounded", share(accuracy.correctly_rounded, accuracy.compared));
        job.stat("max_error", number(accuracy.largest_error * step));
        job.stat("max_relative_error", number(relative));
    }
    job.stat(
        "not_finite",
        d.elements.iter().filter(|&&bits| !output.decode(bits).is_finite()).count(),
    );
    Ok(())
}
