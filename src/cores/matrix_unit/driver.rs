//! Turning loads and operations into beats, with the results that the model expects.

use super::MatrixUnit;
use super::matrix::pack;
use super::plan::Mode;
use crate::Vectors;

/// The columns of a matrix `B`.
pub(crate) type Columns = Vec<Vec<u64>>;

/// Writes a unit's vectors, and follows which matrices it holds. Modes go by their codes; one past
/// the last acts as the last.
pub(super) struct Driver<'a> {
    unit: &'a MatrixUnit,
    pub vectors: &'a mut Vectors,
    modes: Vec<Mode>,
    matrices: Vec<Columns>,
    spare: Option<(usize, Columns)>,
}

impl<'a> Driver<'a> {
    pub fn new(unit: &'a MatrixUnit, vectors: &'a mut Vectors) -> Self {
        let modes = unit.plan().modes;
        let matrices = modes.iter().map(|mode| vec![vec![0; mode.terms]; mode.columns]).collect();
        Self { unit, vectors, modes, matrices, spare: None }
    }

    fn number(&self, code: usize) -> usize {
        code.min(self.modes.len() - 1)
    }

    pub fn mode(&self, code: usize) -> Mode {
        self.modes[self.number(code)]
    }

    pub fn has_spare(&self) -> bool {
        self.spare.is_some()
    }

    /// Fills the spare matrix, which must be free. The unit ignores `later_code`, the mode sent
    /// with every column but the first.
    pub fn load(&mut self, code: usize, later_code: usize, columns: Columns) {
        let bits = self.mode(code).input.bits();
        for (j, column) in columns.iter().enumerate() {
            let code = if j == 0 { code } else { later_code };
            self.vectors.beat("load").set("mode", code).set("column", pack(column, bits));
        }
        self.spare = Some((self.number(code), columns));
    }

    /// The matrix that an operation would use.
    pub fn matrix(&self, code: usize, swap: bool) -> &Columns {
        let number = self.number(code);
        let spare = self.spare.as_ref().filter(|spare| swap && spare.0 == number);
        spare.map_or(&self.matrices[number], |spare| &spare.1)
    }

    /// Adds an operation, and returns its `d`. It swaps if asked to and there is a spare matrix.
    pub fn operate(&mut self, code: usize, swap: bool, a: &[u64], c: &[u64]) -> Vec<u64> {
        let (mode, swap) = (self.mode(code), swap && self.has_spare());
        if let Some((number, columns)) = self.spare.take_if(|_| swap) {
            self.matrices[number] = columns;
        }
        let arithmetic = self.unit.arithmetic(&mode);
        let results = self.matrix(code, false).iter().zip(c).map(|(b, &c)| arithmetic.dot(a, b, c));
        let (d, flags): (Vec<u64>, Vec<u64>) = results.map(|(d, flags)| (d, flags.code())).unzip();
        let (a, c) = (pack(a, mode.input.bits()), pack(c, mode.output.bits()));
        self.vectors.beat("op").set("mode", code).set("swap", swap).set("a", a).set("c", c);
        self.vectors
            .beat("result")
            .set("d", pack(&d, mode.output.bits()))
            .set("flags", pack(&flags, 3));
        d
    }
}
