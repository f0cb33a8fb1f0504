//! Turning a job into beats, with the model's answers.

use super::{Cam, Match, Model, Op};
use crate::Vectors;
use crate::netlist::{Bits, Code};

/// Sends commands to a [`Cam`], and expects the model's answers.
#[derive(Debug)]
pub struct Driver<'a> {
    pub(super) vectors: &'a mut Vectors,
    model: Model,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a Cam, vectors: &'a mut Vectors) -> Self {
        Self { vectors, model: core.model() }
    }

    /// Fills entry `index`. Only a ternary table heeds `mask`, and only one with `value_bits` `value`.
    pub fn write(
        &mut self,
        index: usize,
        key: impl Into<Bits>,
        mask: impl Into<Bits>,
        value: impl Into<Bits>,
    ) {
        self.command(Op::Write.value(), index, &key.into(), &mask.into(), &value.into());
    }

    /// Empties entry `index`.
    pub fn erase(&mut self, index: usize) {
        let none = &Bits::zero(0);
        self.command(Op::Erase.value(), index, none, none, none);
    }

    /// The lowest entry that matches `key`.
    pub fn look_up(&mut self, key: impl Into<Bits>) -> Option<Match> {
        let none = &Bits::zero(0);
        self.command(Op::LookUp.value(), 0, &key.into(), none, none)
    }

    /// Sends every field. A `code` that is no [`Op`] only gets a response.
    pub(super) fn command(
        &mut self,
        code: u32,
        index: usize,
        key: &Bits,
        mask: &Bits,
        value: &Bits,
    ) -> Option<Match> {
        self.vectors
            .beat("cmd")
            .set("op", code)
            .set("index", index)
            .set("key", key)
            .set("mask", mask)
            .set("value", value);
        let mut found = None;
        match Op::ALL.iter().find(|op| op.value() == code) {
            Some(Op::LookUp) => found = self.model.look_up(key),
            Some(Op::Write) => self.model.write(index, key, mask, value),
            Some(Op::Erase) => self.model.erase(index),
            None => {}
        }
        let miss = Match { index: 0, multiple: false, value: Bits::zero(0) };
        let Match { index, multiple, value } = found.clone().unwrap_or(miss);
        let mut beat = self.vectors.beat("rsp");
        beat.set("found", found.is_some())
            .set("multiple", multiple)
            .set("index", index)
            .set("value", value);
        found
    }
}
