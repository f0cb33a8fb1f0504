//! The hosts' and the loaders' side of the ports, as test vectors.

use super::{Instruction, Model, Op, Program, Reply, SearchMemory};
use crate::{Error, Result, Vectors};

/// A beat of a load: a byte, or one that is tagged as deleted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Loaded {
    Kept(u32),
    Deleted(u32),
}

/// Sends instructions and transfers to a [`SearchMemory`], and expects the model's answers. Hosts
/// and loaders count from 0.
#[derive(Debug)]
pub struct Driver<'a> {
    core: &'a SearchMemory,
    vectors: &'a mut Vectors,
    /// By seat.
    pub(super) banks: Vec<Model>,
}

impl<'a> Driver<'a> {
    /// A driver for `core` as reset leaves it.
    pub fn new(core: &'a SearchMemory, vectors: &'a mut Vectors) -> Self {
        Self { core, vectors, banks: vec![core.model(); core.banks] }
    }

    /// Sends an instruction from `host`, and returns its reply.
    ///
    /// # Errors
    /// If there is no such host, a legal instruction lacks arguments, or it is one that
    /// [`load`](Self::load), [`unload`](Self::unload) or [`swap`](Self::swap) sends.
    pub fn send(&mut self, host: usize, instruction: &Instruction) -> Result<Reply> {
        check_number("host", host, self.core.hosts)?;
        let (op, given, needed) = (instruction.op, instruction.args.len(), instruction.arguments());
        if matches!(op, Op::Load | Op::Unload | Op::Swap) {
            let error = Error::input(format!("{op:?} involves more than a host's streams"));
            return Err(error.with_help("call the driver's load, unload or swap"));
        }
        if given < needed && self.core.is_legal(instruction) {
            let error = Error::input(format!("{op:?} takes {needed} arguments, and has {given}"));
            return Err(error.with_help("the hardware would wait for the rest"));
        }
        Ok(self.execute(host, instruction))
    }

    /// Sends a program from host 0, and returns a reply for each instruction.
    ///
    /// # Errors
    /// As for [`send`](Self::send).
    pub fn run(&mut self, program: &Program) -> Result<Vec<Reply>> {
        program.instructions().iter().map(|instruction| self.send(0, instruction)).collect()
    }

    /// Fills the bank at the seat of `loader`, as [`Model::load`] does. With several banks, it reaches a
    /// host by [`swap`](Self::swap).
    ///
    /// # Errors
    /// If there is no such loader.
    pub fn load(&mut self, loader: usize, bytes: impl IntoIterator<Item = u32>) -> Result<Reply> {
        check_number("loader", loader, self.core.loaders)?;
        Ok(self.load_beats(loader, &bytes.into_iter().map(Loaded::Kept).collect::<Vec<_>>()))
    }

    /// Reads out every byte of the bank at the seat of `loader`.
    ///
    /// # Errors
    /// If there is no such loader.
    pub fn unload(&mut self, loader: usize) -> Result<Vec<u32>> {
        check_number("loader", loader, self.core.loaders)?;
        Ok(self.unload_beats(loader).bytes.into_iter().map(|(_, _, byte)| byte).collect())
    }

    /// Sends `it` under the operation code `op`, and expects `reply` as the response.
    fn exchange(&mut self, host: usize, op: u8, it: &Instruction, reply: &Reply) {
        let mut beat = self.vectors.beat(&self.core.host_stream("cmd", host));
        beat.set("op", op).set("flags", it.flags).set("col", it.col).set("count", it.count);
        beat.set("dst", it.dst).set("reverse", it.reverse);
        drop(beat);
        let mut beat = self.vectors.beat(&self.core.host_stream("rsp", host));
        beat.set("any", !reply.matched.is_empty()).set("count", reply.matched.len());
        beat.set("first", reply.matched.first().map_or(0, |&cell| cell));
        beat.set("spill", reply.spill).set("error", reply.error);
    }

    fn status(&mut self, host: usize) -> Reply {
        self.banks[host].execute(&Instruction::new(Op::Nop))
    }

    /// Sends `it` under an operation code that is illegal with it.
    pub(super) fn refused(&mut self, host: usize, op: u8, it: &Instruction) {
        let reply = Reply { error: true, ..self.status(host) };
        self.exchange(host, op, it, &reply);
    }

    /// Any instruction but a transfer or a swap.
    pub(super) fn execute(&mut self, host: usize, it: &Instruction) -> Reply {
        let reply = self.banks[host].execute(it);
        self.exchange(host, it.op as u8, it, &reply);
        let [arg, out] = ["arg", "out"].map(|name| self.core.host_stream(name, host));
        for &(data, mask) in it.args.iter().take(if reply.error { 0 } else { it.arguments() }) {
            self.vectors.beat(&arg).set("data", data).set("mask", mask);
        }
        for (i, &(cell, col, data)) in reply.bytes.iter().enumerate() {
            let mut beat = self.vectors.beat(&out);
            beat.set("data", data).set("cell", cell).set("col", col);
            beat.set("last", i + 1 == reply.bytes.len());
        }
        reply
    }

    /// In the background, a transfer is answered at once, by the host's own bank.
    fn transfer(&mut self, op: Op, loader: usize, reply: &Reply) {
        let (host, it) =
            (self.core.owner(loader), Instruction { dst: loader, ..Instruction::new(op) });
        let background = (self.core.seat_of_loader(loader) != host).then(|| self.status(host));
        self.exchange(host, op as u8, &it, background.as_ref().unwrap_or(reply));
    }

    fn channels(&self, name: &str, loader: usize) -> Vec<String> {
        (0..self.core.channels)
            .map(|channel| self.core.loader_stream(name, loader, channel))
            .collect()
    }

    pub(super) fn load_beats(&mut self, loader: usize, beats: &[Loaded]) -> Reply {
        let beats = if beats.is_empty() { &[Loaded::Deleted(0)] } else { beats };
        let (channels, mut kept) = (self.channels("load", loader), Vec::new());
        for (i, (&loaded, channel)) in beats.iter().zip(channels.iter().cycle()).enumerate() {
            let (Loaded::Kept(data) | Loaded::Deleted(data)) = loaded;
            let deleted = matches!(loaded, Loaded::Deleted(_));
            let mut beat = self.vectors.beat(channel);
            beat.set("data", data).set("deleted", deleted).set("last", i + 1 == beats.len());
            kept.extend((!deleted).then_some(data));
        }
        let reply = self.banks[self.core.seat_of_loader(loader)].load(kept);
        self.transfer(Op::Load, loader, &reply);
        reply
    }

    pub(super) fn unload_beats(&mut self, loader: usize) -> Reply {
        let reply =
            self.banks[self.core.seat_of_loader(loader)].execute(&Instruction::new(Op::Unload));
        let channels = self.channels("unload", loader);
        for (i, (&(_, _, data), channel)) in
            reply.bytes.iter().zip(channels.iter().cycle()).enumerate()
        {
            self.vectors.beat(channel).set("data", data).set("last", i + 1 == reply.bytes.len());
        }
        self.transfer(Op::Unload, loader, &reply);
        reply
    }

    /// Turns the banks: every host asks, and then each seat has the bank of the next.
    pub fn swap(&mut self) {
        self.banks.rotate_left(1);
        (0..self.core.hosts).for_each(|host| _ = self.execute(host, &Instruction::new(Op::Swap)));
    }

    /// The responses that host 0 has had so far, and its beats of `out`.
    pub(super) fn counts(&mut self) -> [u64; 2] {
        ["rsp", "out"].map(|name| self.vectors.count(&self.core.host_stream(name, 0)))
    }
}

fn check_number(what: &str, number: usize, count: usize) -> Result<()> {
    if number >= count {
        let cause = format!("there is no {what} {number} with {what}s = {count}");
        return Err(Error::input(cause).with_help(format!("{what}s count from 0")));
    }
    Ok(())
}
