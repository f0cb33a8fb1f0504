//! Turning loads and operations into beats, with the results that the model expects.

use super::matrix::{Product, check_patterns, pack, pack_scales};
use super::model::Operand;
use super::plan::Mode;
use super::{Flag, Flags, Format, Matrix, MatrixUnit};
use crate::blocks::float::microscaling::SCALE_NAN;
use crate::netlist::Bits;
use crate::{Error, Result, Vectors};

/// The columns of a matrix `B`.
pub(crate) type Columns = Vec<Operand>;

/// Sends matrices and operations to a [`MatrixUnit`], and expects the model's results. Numbers are
/// bit patterns, such as [`Format::encode`] gives.
#[derive(Debug)]
pub struct Driver<'a> {
    unit: &'a MatrixUnit,
    pub(super) vectors: &'a mut Vectors,
    modes: Vec<Mode>,
    matrices: Vec<Columns>,
    spare: Option<(usize, Columns)>,
}

impl<'a> Driver<'a> {
    /// A driver for `unit` as reset leaves it.
    pub fn new(unit: &'a MatrixUnit, vectors: &'a mut Vectors) -> Self {
        let modes = unit.plan().modes;
        let matrices =
            modes.iter().map(|mode| vec![vec![0; mode.terms].into(); mode.columns]).collect();
        Self { unit, vectors, modes, matrices, spare: None }
    }

    /// Loads the matrix `B` of the mode of `format`. The next operation swaps it in.
    ///
    /// # Errors
    /// If the unit lacks the format, `b` is not of its [`shape`](MatrixUnit::shape), or the last matrix
    /// has had no operation yet.
    pub fn load(&mut self, format: Format, b: &Matrix) -> Result<()> {
        let (code, shape) = (self.code(format)?, self.unit.shape(format)?);
        self.check_spare()?;
        check_patterns(&b.elements, format)?;
        if (b.height(), b.columns) != shape {
            let error = Error::input(format!("b is {} x {}", b.height(), b.columns));
            return Err(
                error.with_help(format!("the {format} mode takes {} x {}", shape.0, shape.1))
            );
        }
        let mode = self.mode(code);
        mode.check_scales(&b.scales, mode.columns, mode.terms)?;
        let column = |j: usize| Operand {
            elements: b.rows().map(|row| row[j]).collect(),
            scales: b.scales.iter().copied().skip(j * mode.blocks()).take(mode.blocks()).collect(),
        };
        self.send_load(code, code, (0..b.columns).map(column).collect());
        Ok(())
    }

    /// Sends `a × B + c` in the mode of `format`. Returns each element of `d` with its flags.
    ///
    /// # Errors
    /// If the unit lacks the format, or `a` and `c` are not of its [`shape`](MatrixUnit::shape).
    pub fn operate(&mut self, format: Format, a: &[u64], c: &[u64]) -> Result<Vec<(u64, Flags)>> {
        self.operate_scaled(format, (a, &[]), c)
    }

    /// As [`operate`](Self::operate), where `a` comes with the E8M0 scales of its blocks.
    ///
    /// # Errors
    /// As for [`operate`](Self::operate), and if there are scales but not one for each block.
    pub fn operate_scaled(
        &mut self,
        format: Format,
        (a, scales): (&[u64], &[u8]),
        c: &[u64],
    ) -> Result<Vec<(u64, Flags)>> {
        let code = self.code(format)?;
        let Mode { terms, columns, output, .. } = self.mode(code);
        if (a.len(), c.len()) != (terms, columns) {
            let error = Error::input(format!("a and c have {} and {} elements", a.len(), c.len()));
            return Err(error.with_help(format!("the {format} mode takes {terms} and {columns}")));
        }
        check_patterns(a, format)?;
        check_patterns(c, output)?;
        Ok(self.send_op(code, true, &self.mode(code).operand(a, scales)?, c))
    }

    /// Sends the loads and operations of `a × b + c` at any size, and returns the result. `c` may be one
    /// row, to add to every row.
    ///
    /// # Errors
    /// If the unit lacks the format, the shapes do not agree, or a loaded matrix has had no operation yet.
    pub fn multiply(
        &mut self,
        format: Format,
        a: &Matrix,
        b: &Matrix,
        c: Option<&Matrix>,
    ) -> Result<Matrix> {
        let code = self.code(format)?;
        let (mode, earlier) = (self.mode(code), self.vectors.count("result"));
        let product = Product::new(mode, a, b, c)?;
        self.check_spare()?;
        product.check_patterns()?;

        // Each tile of B serves every row before the next one does. The sums so far come from the
        // model, which the hardware is checked against, and wait until the hardware has given them.
        let mut sums: Vec<Vec<u64>> =
            product.result_tiles().map(|(j, row)| product.c_tile(row, j)).collect();
        for k in 0..product.depth() {
            for (index, (j, row)) in product.result_tiles().enumerate() {
                if row == 0 {
                    self.send_load(code, code, product.b_tile(k, j));
                }
                if k > 0 {
                    let given = (k - 1) * sums.len() + index + 1;
                    self.vectors.wait_for("op", "result", earlier + given as u64);
                }
                let results = self.send_op(code, true, &product.a_tile(row, k), &sums[index]);
                sums[index] = results.into_iter().map(|(d, _)| d).collect();
            }
        }
        let mut d = product.blank();
        for ((j, row), sums) in product.result_tiles().zip(sums) {
            d.put(row, j * mode.columns, &sums);
        }
        Ok(d)
    }

    fn code(&self, format: Format) -> Result<usize> {
        let mode = self.unit.mode(format)?;
        Ok(self.modes.iter().take_while(|&&own| own != mode).count())
    }

    /// The hardware takes no column while its spare matrix is full.
    fn check_spare(&self) -> Result<()> {
        if self.has_spare() {
            let error = Error::input("the matrix that was loaded last is not in use yet");
            return Err(
                error.with_help("send an operation, which swaps it in, before the next load")
            );
        }
        Ok(())
    }

    /// A code past the last acts as the last.
    fn number(&self, code: usize) -> usize {
        code.min(self.modes.len() - 1)
    }

    pub(super) fn mode(&self, code: usize) -> Mode {
        self.modes[self.number(code)]
    }

    pub(super) fn has_spare(&self) -> bool {
        self.spare.is_some()
    }

    /// Fills the spare matrix, which must be free. The unit ignores `later_code`, the mode sent
    /// with every column but the first.
    pub(super) fn send_load(&mut self, code: usize, later_code: usize, columns: Columns) {
        let mode = self.mode(code);
        for (j, column) in columns.iter().enumerate() {
            let code = if j == 0 { code } else { later_code };
            let scales = self.scale_field(mode, column);
            let column = pack(&column.elements, mode.input.bits());
            self.vectors.beat("load").set("mode", code).set("column", column).set("scale", scales);
        }
        self.spare = Some((self.number(code), columns));
    }

    /// What the mode does not read of the port is NaN.
    fn scale_field(&self, mode: Mode, operand: &Operand) -> Bits {
        let mut scales = mode.scales(operand);
        scales.resize(self.modes.iter().map(Mode::blocks).max().unwrap_or(0), SCALE_NAN);
        pack_scales(&scales)
    }

    /// The matrix that an operation would use.
    pub(super) fn matrix(&self, code: usize, swap: bool) -> &Columns {
        let number = self.number(code);
        let spare = self.spare.as_ref().filter(|spare| swap && spare.0 == number);
        spare.map_or(&self.matrices[number], |spare| &spare.1)
    }

    /// Adds an operation, and returns its `d`. It swaps if asked to and there is a spare matrix.
    pub(super) fn send_op(
        &mut self,
        code: usize,
        swap: bool,
        a: &Operand,
        c: &[u64],
    ) -> Vec<(u64, Flags)> {
        let (mode, swap) = (self.mode(code), swap && self.has_spare());
        if let Some((number, columns)) = self.spare.take_if(|_| swap) {
            self.matrices[number] = columns;
        }
        let arithmetic = self.unit.arithmetic(&mode);
        let results =
            self.matrix(code, false).iter().zip(c).map(|(b, &c)| arithmetic.scaled_dot(a, b, c));
        let results: Vec<(u64, Flags)> = results.collect();
        let (d, flags): (Vec<u64>, Vec<u64>) =
            results.iter().map(|&(d, flags)| (d, flags.code())).unzip();
        let scales = self.scale_field(mode, a);
        let (a, c) = (pack(&a.elements, mode.input.bits()), pack(c, mode.output.bits()));
        self.vectors
            .beat("op")
            .set("mode", code)
            .set("swap", swap)
            .set("a", a)
            .set("c", c)
            .set("scale", scales);
        self.vectors
            .beat("result")
            .set("d", pack(&d, mode.output.bits()))
            .set("flags", pack(&flags, Flag::BITS));
        results
    }
}
