//! Turning a job into beats, with the model's answers.

use super::Multiplier;
use crate::Vectors;
use crate::netlist::Bits;

/// Sends operations to a [`Multiplier`], and expects the model's results.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a Multiplier,
    vectors: &'a mut Vectors,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a Multiplier, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors }
    }

    /// Sends one operation, and returns its `result`. The arguments are those of
    /// [`Multiplier::model`].
    pub fn send(
        &mut self,
        mode: usize,
        independent: bool,
        x: impl Into<Bits>,
        y: impl Into<Bits>,
    ) -> Bits {
        let (x, y) = (x.into(), y.into());
        let result = self.core.model(mode, independent, &x, &y);
        let independent = independent && self.core.independent;
        self.vectors
            .beat("in")
            .set("mode", mode)
            .set_optional("independent", independent)
            .set("x", x)
            .set("y", y);
        self.vectors.beat("out").set("result", &result);
        result
    }
}
