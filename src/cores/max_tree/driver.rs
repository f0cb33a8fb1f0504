//! Turning a job into beats, with the model's answers.

use super::MaxTree;
use crate::netlist::Bits;
use crate::{Error, Result, Vectors};

/// Sends rows of values to a [`MaxTree`], and expects the model's answers.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a MaxTree,
    vectors: &'a mut Vectors,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a MaxTree, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors }
    }

    /// Sends one row. Returns the best value, and the lowest position that holds it.
    ///
    /// # Errors
    /// Unless there is a value for each input, and each fits `width` and `signed`.
    pub fn send(&mut self, values: &[i128]) -> Result<(i128, usize)> {
        let MaxTree { inputs, width, signed, .. } = *self.core;
        if values.len() != inputs {
            let cause = format!("the row has {} values, and inputs = {inputs}", values.len());
            return Err(Error::input(cause).with_help("give a value for each input"));
        }
        let bits = |&value: &i128| Bits::signed(width, value);
        if let Some(value) = values.iter().find(|value| self.core.number(&bits(value)) != **value) {
            let cause = format!("{value} does not fit width = {width} with signed = {signed}");
            return Err(Error::input(cause).with_help("mend the value, or those keys"));
        }
        Ok(self.send_word(&Bits::concat(values.iter().map(bits))))
    }

    /// Sends a row that is packed as on the port.
    pub(super) fn send_word(&mut self, word: &Bits) -> (i128, usize) {
        let MaxTree { inputs, width, .. } = *self.core;
        let value = |i| self.core.number(&word.slice(i * width, width));
        let values: Vec<i128> = (0..inputs).map(value).collect();
        let (best, index) = self.core.model(&values).expect("there is at least one input");
        self.vectors.beat("in").set("values", word);
        self.vectors
            .beat("out")
            .set("best", Bits::signed(width, best))
            .set_optional("index", index);
        (best, index)
    }
}
