//! Turning commands into beats, with the model's responses.

use super::command::LONGEST_BURST;
use super::{Command, Format, Matrix, MatrixSystem, Memory, Model, Response, Tile, Tiling};
use crate::blocks::axi::Bus;
use crate::blocks::float::microscaling::SCALE_ONE;
use crate::cores::matrix_unit::{Product, pack_scales};
use crate::netlist::Bits;
use crate::{Error, Result, Vectors};

/// AXI4's response for a subordinate's error.
const SLVERR: u8 = 2;

/// Sends commands to a [`MatrixSystem`], and expects the model's responses. With `dma`, it also plays
/// a memory without waits.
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

    /// The memory on the bus, as the commands so far leave it.
    pub fn memory(&mut self) -> &mut Memory {
        self.model.memory()
    }

    /// Sends `command`, and returns the response to a read.
    ///
    /// # Errors
    /// As for [`MatrixSystem::model`].
    pub fn send(&mut self, command: &Command) -> Result<Option<Response>> {
        self.send_with(command, 0)
    }

    /// Sends the commands of `a × b + c` at any size, and returns the result. `c` may be one row, to
    /// add to every row. This overwrites the banks; with `dma`, the matrices go through the memory from
    /// address 0 on.
    ///
    /// # Errors
    /// If the system lacks the format, or the shapes do not agree.
    pub fn multiply(
        &mut self,
        format: Format,
        a: &Matrix,
        b: &Matrix,
        c: Option<&Matrix>,
    ) -> Result<Matrix> {
        let product = Product::new(self.system.unit().mode(format)?, a, b, c)?;
        let (tiling, rows) = self.send_product(product)?;
        tiling.gather(rows)
    }

    /// Returns the rows of the result as they leave the system, and what gathers them.
    pub(super) fn send_product<'p>(
        &mut self,
        product: Product<'p>,
    ) -> Result<(Tiling<'p>, Vec<Bits>)> {
        product.check_patterns()?;
        let mut rows = Vec::new();
        if !self.system.dma {
            let tiling = self.system.tiling(product);
            for command in tiling.commands() {
                rows.extend(self.send(&command)?.map(|response| response.data));
            }
            return Ok((tiling, rows));
        }
        let transfers = self.system.transfers(product);
        if transfers.end() > u64::from(u32::MAX) {
            let error = Error::input("the matrices do not fit the 4 GiB that the bus reaches");
            return Err(error.with_help("split a by rows"));
        }
        transfers.lay_out(self.memory());
        for command in transfers.commands() {
            self.send(&command)?;
            if let Command::Store { c, tile } = command {
                rows.extend(self.model.rows(c, tile.rows)?);
            }
        }
        Ok((transfers.tiling, rows))
    }

    /// `noise` fills the fields that the command does not use.
    pub(super) fn send_with(&mut self, command: &Command, noise: u64) -> Result<Option<Response>> {
        let MatrixSystem { words, devices, ref formats, .. } = *self.system;
        let response = self.model.execute(command)?;
        if let Some(Response { data, flags, bus_error }) = &response {
            self.vectors
                .beat("rsp")
                .set("data", data)
                .set("flags", flags.code())
                .set("error", *bus_error);
        }
        let (command, scales) = command.parts();
        match *command {
            Command::Load { tile, .. } => self.serve_load(tile),
            Command::Store { c, tile } => self.serve_store(c, tile)?,
            _ => {}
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
        let (mut scales, own) = (scales.to_vec(), self.model.mode);
        scales.resize(own.columns * own.blocks(), SCALE_ONE);
        let mut beat = self.vectors.beat("cmd");
        beat.set("op", opcode).set("mode", mode).set("data", data);
        beat.set("a", fields.a % (words * devices)).set("b", fields.b % (words * devices));
        beat.set("c", fields.c % words).set("d", fields.d % words);
        beat.set("count", fields.count % devices).set("scale", pack_scales(&scales));
        let Tile { address, stride, length, rows } = fields.tile;
        beat.set("factor", fields.factor).set("address", address).set("stride", stride);
        beat.set("rows", rows.wrapping_sub(1) % words)
            .set("length", length.wrapping_sub(1) % words);
        Ok(response)
    }

    /// The address of each beat of each burst of `tile`.
    fn bursts(&self, tile: Tile) -> Vec<Vec<u32>> {
        let (bytes, mut bursts) = (self.system.vector_bytes(), Vec::<Vec<u32>>::new());
        for (index, address) in tile.addresses(bytes).enumerate() {
            match bursts.last_mut() {
                Some(burst)
                    if index % tile.length > 0
                        && !(address as usize).is_multiple_of(LONGEST_BURST * bytes) =>
                {
                    burst.push(address)
                }
                _ => bursts.push(vec![address]),
            }
        }
        bursts
    }

    fn expect_address(&mut self, channel: &str, burst: &[u32]) {
        let mut beat = self.vectors.beat(channel);
        beat.set("addr", burst[0]).set("len", burst.len() - 1);
        for (name, _, value) in Bus::of_words(8 * self.system.vector_bytes()).attributes() {
            beat.set(name, value);
        }
    }

    fn response(&mut self, addresses: &[u32]) -> u8 {
        if self.memory().faulty.is_some_and(|it| addresses.contains(&it)) { SLVERR } else { 0 }
    }

    fn serve_load(&mut self, tile: Tile) {
        let bytes = self.system.vector_bytes();
        for burst in self.bursts(tile) {
            self.expect_address("m_axi_ar", &burst);
            self.vectors.wait("m_axi_r", "m_axi_ar");
            for (index, &address) in burst.iter().enumerate() {
                let data = Bits::from_bytes(&self.memory().read(address, bytes));
                let (response, last) = (self.response(&[address]), index + 1 == burst.len());
                self.vectors
                    .beat("m_axi_r")
                    .set("data", data)
                    .set("resp", response)
                    .set("last", last)
                    .set("id", 0u8);
            }
        }
    }

    fn serve_store(&mut self, first: usize, tile: Tile) -> Result<()> {
        let mut rows = self.model.rows(first, tile.rows)?.into_iter();
        for burst in self.bursts(tile) {
            self.expect_address("m_axi_aw", &burst);
            for (index, data) in rows.by_ref().take(burst.len()).enumerate() {
                let (strobes, last) = (Bits::ones(data.width() / 8), index + 1 == burst.len());
                self.vectors
                    .beat("m_axi_w")
                    .set("data", data)
                    .set("strb", strobes)
                    .set("last", last);
            }
            self.vectors.wait("m_axi_b", "m_axi_aw");
            self.vectors.wait("m_axi_b", "m_axi_w");
            let response = self.response(&burst);
            self.vectors.beat("m_axi_b").set("resp", response).set("id", 0u8);
        }
        Ok(())
    }
}
