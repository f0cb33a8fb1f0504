//! Turning commands into beats, with the model's responses.

use super::{Command, MatrixSystem, Model, Response};
use crate::netlist::Bits;
use crate::{Result, Vectors};

/// Sends commands to a [`MatrixSystem`], and expects the model's responses.
#[derive(Debug)]
pub struct Driver<'a> {
    system: &'a MatrixSystem,
    vectors: &'a mut Vectors,
    pub(super) model: Model,
}

impl<'a> Driver<'a> {
    /// A driver for `system` as reset leaves it.
    pub fn new(system: &'a MatrixSystem, vectors: &'a mut Vectors) -> Self {
        Self { system, vectors, model: Model::new(system) }
    }

    /// Sends `command`, and returns the response to a read.
    ///
    /// # Errors
    /// As for [`MatrixSystem::model`].
    pub fn send(&mut self, command: &Command) -> Result<Option<Response>> {
        self.send_with(command, 0)
    }

    /// `noise` fills the fields that the command does not use.
    pub(super) fn send_with(&mut self, command: &Command, noise: u64) -> Result<Option<Response>> {
        let MatrixSystem { words, devices, ref formats, .. } = *self.system;
        let response = self.model.execute(command)?;
        if let Some(response) = &response {
            self.vectors
                .beat("rsp")
                .set("data", &response.data)
                .set("flags", response.flags.code());
        }
        let (opcode, fields) = command.fields(noise as usize);
        let mode = match command {
            Command::SetMode(format) => {
                formats.iter().position(|own| own == format).unwrap_or_default()
            }
            _ => noise as usize % formats.len(),
        };
        let data = match command {
            Command::Write { data, .. } => data.clone(),
            _ => Bits::new(self.system.word_bits(), noise.into()),
        };
        let mut beat = self.vectors.beat("cmd");
        beat.set("op", opcode).set("mode", mode).set("data", data);
        beat.set("a", fields.a % (words * devices)).set("b", fields.b % (words * devices));
        beat.set("c", fields.c % words)
            .set("d", fields.d % words)
            .set("count", fields.count % devices);
        Ok(response)
    }
}
