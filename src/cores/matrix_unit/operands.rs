//! The user's matrices, read and rounded to the formats of a mode.

use num_bigint::BigInt;

use super::matrix::{Matrix, Product};
use super::plan::Mode;
use crate::base::progress;
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::{BLOCK, SCALE_NAN};
use crate::data::table::{Cell, MOST_CELLS, Table};
use crate::run::Job;
use crate::{Error, Result};

/// The most products in one run.
const MOST_PRODUCTS: u64 = 1 << 32;

pub(crate) struct Operands {
    mode: Mode,
    a: Matrix,
    b: Matrix,
    c: Option<Matrix>,
    /// The dimensions of `a` before the summed one.
    pub batch: Vec<usize>,
    /// With `--quantize`, what 1 in `a` and in `b` stands for.
    pub steps: Option<[f64; 2]>,
}

impl Operands {
    pub fn read(job: &Job, mode: Mode) -> Result<Self> {
        let quantize = job.switch("quantize") && !mode.scaled;
        if quantize {
            check_quantize(mode)?;
        }
        let table = job.table("a")?.tensor()?;
        let batch = table.shape[..table.shape.len().saturating_sub(1)].to_vec();
        let (a, a_step) = factor(&table, mode, quantize, Summed::Rows)?;

        let table = job.table("b")?.tensor()?;
        if table.shape.len() > 2 {
            let cause = format!("b has the shape {:?}, and only a can be a batch", table.shape);
            return Err(Error::input(cause)
                .at(place(job, "b"))
                .with_help("reshape b to two dimensions"));
        }
        // As in NumPy, a vector on the right is a column.
        let is_transposed = job.switch("transpose-b") || table.flat && table.columns == a.columns;
        let summed = if is_transposed { Summed::Rows } else { Summed::Columns };
        let (b, b_step) = factor(&table, mode, quantize, summed)?;
        let b = if is_transposed { b.transposed() } else { b };

        let steps = quantize.then_some([a_step, b_step]);
        let c = job.optional_table("c").map(|reader| {
            let table = reader.tensor()?;
            check_batch(&table, &batch).map_err(|error| error.at(place(job, "c")))?;
            match steps {
                Some(_) => encode_addend(&table, mode.output, a_step * b_step),
                None => encode(&table, mode.output),
            }
        });
        Ok(Self { mode, a, b, c: c.transpose()?, batch, steps })
    }

    /// Checks the shapes and the size of the job.
    pub fn product(&self, job: &Job) -> Result<Product<'_>> {
        let explain = |error: Error| {
            let fits_transposed = self.a.columns == self.b.columns && error.key() == Some("b");
            let error = match job.switch("transpose-b") {
                true if fits_transposed => error.with_help("leave out --transpose-b"),
                false if fits_transposed => error.with_help("add --transpose-b"),
                _ => error,
            };
            let path = place(job, error.key().unwrap_or_default());
            error.at(path)
        };
        let product =
            Product::new(self.mode, &self.a, &self.b, self.c.as_ref()).map_err(explain)?;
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

fn place(job: &Job, flag: &str) -> String {
    job.optional_path(flag).unwrap_or_default().display().to_string()
}

fn check_quantize(Mode { input, output, .. }: Mode) -> Result<()> {
    if input.bits() > 8 {
        let error = Error::input(format!("--quantize has no effect in {input}"));
        return Err(error.with_help("leave it out, or choose a mode of 8 bits or fewer"));
    }
    let largest = |format: Format| format.decode(format.largest(false));
    if largest(input).powi(2) > largest(output) {
        let cause =
            format!("--quantize fills the range of {input}, whose products overflow {output}");
        return Err(Error::input(cause).with_help("set accumulate = \"fp32\""));
    }
    Ok(())
}

/// A `c` with a batch has that of `a`, or is one row.
fn check_batch(c: &Table, batch: &[usize]) -> Result<()> {
    let own = &c.shape[..c.shape.len().saturating_sub(1)];
    if own.len() < 2 || batch.len() < 2 || own == batch || c.cells.len() == c.columns {
        return Ok(());
    }
    let cause = format!("c has the shape {:?}, but the batch of a is {batch:?}", c.shape);
    Err(Error::input(cause).with_help("give c the result's shape, or one row"))
}

/// What the sums run along in a table.
#[derive(Clone, Copy, PartialEq)]
enum Summed {
    Rows,
    Columns,
}

/// `a` or `b`, and what 1 in it stands for.
fn factor(table: &Table, mode: Mode, quantize: bool, summed: Summed) -> Result<(Matrix, f64)> {
    match (mode.scaled, quantize) {
        (true, _) => Ok((encode_blocks(table, mode.input, summed)?, 1.0)),
        (false, true) => encode_to_range(table, mode.input),
        (false, false) => Ok((encode(table, mode.input)?, 1.0)),
    }
}

fn encode(table: &Table, format: Format) -> Result<Matrix> {
    let mut too_large = Vec::new();
    let element = |(index, cell): (usize, &Cell)| {
        // A whole number is rounded once, which by way of `f64` would be twice.
        let rounded = match *cell {
            Cell::Pattern(_) | Cell::WidePattern(_) => return pattern(table, index, format),
            _ if format.is_integer() => return whole(table, index, format),
            Cell::Whole(number) => format.round(&BigInt::from(number), 0).bits,
            Cell::WideWhole(ref number) => format.round(number, 0).bits,
            Cell::Real(_) | Cell::Empty => format.encode(cell.number()),
        };
        let overflows = match *cell {
            _ if !format.has_nan() => {
                finite(table, index, format)?.abs() > format.decode(format.largest(false))
            }
            Cell::Real(number) if !number.is_finite() => false,
            _ => *cell != Cell::Empty && !format.decode(rounded).is_finite(),
        };
        too_large.extend(overflows.then_some(index));
        Ok(rounded)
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

fn pattern(table: &Table, index: usize, format: Format) -> Result<u64> {
    match table.cells[index] {
        Cell::Pattern(bits) if bits / 2 < format.sign_bit() => Ok(bits),
        ref cell => {
            let cause = format!("{cell} is wider than the {} bits of {format}", format.bits());
            let help = "write this format's bit pattern, or a decimal number";
            Err(Error::input(cause).at(table.place(index)).with_help(help))
        }
    }
}

fn whole(table: &Table, index: usize, format: Format) -> Result<u64> {
    let bits = table.cells[index].bits(format.bits(), true).map_err(|error| {
        let [low, high] = [true, false].map(|negative| format.whole(format.largest(negative)));
        let help = format!(
            "{format} takes whole numbers from {low} to {high}; --quantize scales others to fit"
        );
        error.at(table.place(index)).with_help(help)
    });
    bits.map(|bits| bits.to_u64())
}

/// The number in a cell, where a pattern is in `format`.
fn value(table: &Table, index: usize, format: Format) -> Result<f64> {
    match table.cells[index] {
        Cell::Pattern(_) | Cell::WidePattern(_) => {
            Ok(format.decode(pattern(table, index, format)?))
        }
        ref cell => Ok(cell.number()),
    }
}

fn finite(table: &Table, index: usize, format: Format) -> Result<f64> {
    Some(value(table, index, format)?).filter(|value| value.is_finite()).ok_or_else(|| {
        Error::input(format!("`{}` cannot be scaled or rounded to {format}", table.cells[index]))
            .at(table.place(index))
            .with_help("give finite numbers")
    })
}

/// Scales the largest magnitude to the format's largest number.
fn encode_to_range(table: &Table, format: Format) -> Result<(Matrix, f64)> {
    let values = (0..table.cells.len()).map(|index| finite(table, index, format));
    let values = values.collect::<Result<Vec<f64>>>()?;
    let largest = values.iter().fold(0f64, |largest, value| largest.max(value.abs()));
    let step = largest / format.decode(format.largest(false));
    let step = if step > 0.0 { step } else { 1.0 };
    let elements = values.iter().map(|value| format.encode_saturating(value / step)).collect();
    Ok((Matrix::new(table.columns, elements)?, step))
}

/// `c` in units of `step`, those of the products.
fn encode_addend(table: &Table, format: Format, step: f64) -> Result<Matrix> {
    let element = |index: usize| {
        let steps = finite(table, index, format)? / step;
        if steps.abs() <= format.decode(format.largest(false)) {
            return Ok(format.encode(steps));
        }
        let cause = format!("`{}` overflows {format} at the scale of a x b", table.cells[index]);
        Err(Error::input(cause).at(table.place(index)).with_help("add c to the result yourself"))
    };
    Matrix::new(table.columns, (0..table.cells.len()).map(element).collect::<Result<_>>()?)
}

fn encode_blocks(table: &Table, format: Format, summed: Summed) -> Result<Matrix> {
    let (count, columns) = (table.cells.len(), table.columns);
    let (length, stride, line_stride) = match summed {
        Summed::Rows => (columns, 1, columns),
        Summed::Columns => (count / columns, columns, 1),
    };
    let (mut elements, mut scales, mut first_nan) = (vec![0; count], Vec::new(), None);
    for line in 0..count / length {
        let indices: Vec<usize> = (0..length).map(|i| line * line_stride + i * stride).collect();
        for block in indices.chunks(BLOCK) {
            let values = block.iter().map(|&index| value(table, index, format));
            let values = values.collect::<Result<Vec<f64>>>()?;
            let (scale, numbers) = format.encode_block(&values);
            if scale == SCALE_NAN && first_nan.is_none() {
                first_nan = values.iter().position(|value| !value.is_finite()).map(|at| block[at]);
            }
            block.iter().zip(numbers).for_each(|(&index, number)| elements[index] = number);
            scales.push(scale);
        }
    }
    if let Some(index) = first_nan {
        let place = table.place(index);
        progress::note(format!(
            "warning: {place}: a number that is not finite makes its block NaN"
        ));
    }
    Ok(Matrix::new(columns, elements)?.with_scales(scales))
}
