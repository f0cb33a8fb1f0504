//! `coreloom run matrix_unit`, and the reading and reporting that `matrix_system` shares.

use num_bigint::BigInt;
use serde_json::{Value as Json, json};

use super::driver::Driver;
use super::matrix::{Matrix, Product, unpack};
use super::plan::Mode;
use super::{MatrixUnit, accuracy};
use crate::base::choice::Choice;
use crate::base::error::suggest;
use crate::base::progress;
use crate::blocks::float::Format;
use crate::data::table::{Cell, MOST_CELLS, Table};
use crate::params::value::Value;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

pub(crate) const INPUTS: &[Input] = &[
    Input::required(
        "mode",
        "FORMAT",
        "The format to compute in: fp64, fp32, fp16, bf16, e5m2 or e4m3",
    ),
    Input::required("a", "FILE", "The left matrix, as CSV (decimal, or 0x bit patterns) or .npy")
        .table(),
    Input::required("b", "FILE", "The right matrix").table(),
    Input::optional("c", "FILE", "The matrix to add, or one row to add to every row").table(),
];

/// The most products in one run.
const MOST_PRODUCTS: u64 = 1 << 32;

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
        report(job, &product, &d, outcome.cycles)
    }
}

/// The format of `--mode`. If the user left the formats open and the default lacks it, picks others.
pub(crate) fn choose_format(job: &mut Job) -> Result<Format> {
    let name = job.path("mode")?.to_string_lossy().trim().to_owned();
    let format = Format::from_name(&name).ok_or_else(|| {
        Error::input(format!("--mode {} is not a format", name.escape_debug()))
            .with_help(suggest(&name, Format::names()))
    })?;
    let formats = match format {
        _ if ["formats", "preset"].iter().any(|&key| job.settings.contains_key(key)) => {
            return Ok(format);
        }
        Format::Fp32 | Format::Fp16 => return Ok(format),
        Format::Fp64 => vec![format, Format::Fp32],
        Format::Bf16 => vec![Format::Fp32, format],
        Format::E5m2 | Format::E4m3 => vec![Format::Fp16, format],
    };
    progress::note(format!(
        "using formats = [\"{}\", \"{}\"] for --mode {format}",
        formats[0], formats[1]
    ));
    job.settings.extend(formats.to_toml().map(|value| ("formats".to_owned(), value)));
    Ok(format)
}

/// The user's matrices, rounded to the formats of a mode.
pub(crate) struct Operands {
    mode: Mode,
    a: Matrix,
    b: Matrix,
    c: Option<Matrix>,
}

impl Operands {
    pub fn read(job: &Job, mode: Mode) -> Result<Self> {
        let a = encode(&job.table("a")?.read()?, mode.input)?;
        let table = job.table("b")?.read()?;
        let mut b = encode(&table, mode.input)?;
        // As in NumPy, a vector on the right is a column.
        if table.flat && b.columns == a.columns {
            b.columns = 1;
        }
        let c =
            job.optional_table("c").map(|table| encode(&table.read()?, mode.output)).transpose()?;
        Ok(Self { mode, a, b, c })
    }

    /// Checks the shapes and the size of the job.
    pub fn product(&self, job: &Job) -> Result<Product<'_>> {
        let product =
            Product::new(self.mode, &self.a, &self.b, self.c.as_ref()).map_err(|error| {
                let path = error.key().and_then(|flag| job.optional_path(flag)).unwrap_or_default();
                error.at(path.display().to_string())
            })?;
        let results = self.a.height() as u64 * self.b.columns as u64;
        if results > MOST_CELLS as u64 || results * self.a.columns as u64 > MOST_PRODUCTS {
            let cause =
                format!("the job has {results} results of {} products each", self.a.columns);
            let help = format!(
                "split a by rows: a run takes {MOST_CELLS} results and {MOST_PRODUCTS} products"
            );
            return Err(Error::input(cause).with_help(help));
        }
        Ok(product)
    }
}

fn encode(table: &Table, format: Format) -> Result<Matrix> {
    let mut too_large = Vec::new();
    let element = |(index, cell): (usize, &Cell)| {
        // A whole number is rounded once, which by way of `f64` would be twice.
        let (bits, is_finite) = match *cell {
            Cell::Pattern(bits) if bits / 2 < format.sign_bit() => return Ok(bits),
            Cell::Pattern(_) | Cell::WidePattern(_) => {
                let cause = format!("{cell} is wider than the {} bits of {format}", format.bits());
                let help = "write this format's bit pattern, or a decimal number";
                return Err(Error::input(cause).at(table.place(index)).with_help(help));
            }
            Cell::Whole(number) => (format.round(&BigInt::from(number), 0).bits, true),
            Cell::WideWhole(ref number) => (format.round(number, 0).bits, true),
            Cell::Real(_) | Cell::Empty => {
                (format.encode(cell.number()), cell.number().is_finite())
            }
        };
        if is_finite && !format.decode(bits).is_finite() {
            too_large.push(index);
        }
        Ok(bits)
    };
    let elements = table.cells.iter().enumerate().map(element).collect::<Result<_>>()?;
    if let Some(&first) = too_large.first() {
        let (count, place) = (too_large.len(), table.place(first));
        progress::note(format!(
            "warning: {format} overflows on {count} of the inputs, first at {place}"
        ));
    }
    Matrix::new(table.columns, elements)
}

/// Gives the rows of `d` as the results, and the statistics of a run of `cycles` clocks.
pub(crate) fn report(
    job: &mut Job,
    product: &Product,
    d: &Matrix,
    cycles: Option<u64>,
) -> Result<()> {
    let Mode { output, terms, columns, .. } = product.mode;
    // JSON has no infinity or NaN, so those are text.
    let number =
        |value: f64| if value.is_finite() { value.into() } else { Json::from(value.to_string()) };
    job.columns((0..d.columns).map(|j| format!("d{j}")));
    for row in d.rows() {
        let bits: Json =
            row.iter().map(|bits| format!("0x{bits:00$x}", output.bits() / 4)).collect();
        let values: Json = row.iter().map(|&bits| number(output.decode(bits))).collect();
        job.result_with_row(&json!({ "bits": bits, "values": values }), &values)?;
    }
    let products = d.elements.len() as u64 * product.a.columns as u64;
    let share = |part: u64, whole: u64| (1e4 * part as f64 / whole as f64).round() / 1e4;
    job.stat("products", products);
    job.stat(
        "multiplier_use",
        cycles.map(|cycles| share(products, cycles * (terms * columns) as u64)),
    );
    let accuracy = accuracy::measure(product, d);
    if accuracy.compared > 0 {
        let relative = if accuracy.largest_error > 0.0 {
            accuracy.largest_error / accuracy.largest_value
        } else {
            0.0
        };
        job.stat("correctly_rounded", share(accuracy.correctly_rounded, accuracy.compared));
        job.stat("max_error", number(accuracy.largest_error));
        job.stat("max_relative_error", number(relative));
    }
    job.stat(
        "not_finite",
        d.elements.iter().filter(|&&bits| !output.decode(bits).is_finite()).count(),
    );
    Ok(())
}
