//! The hosts' and the loaders' side of the ports, as test vectors.

use super::{Bank, Instruction, Op, Program, Reply, SearchMemory};
use crate::Vectors;

/// A beat of a load: a byte, or one that is tagged as deleted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Loaded {
    Kept(u32),
    Deleted(u32),
}

/// Sends instructions, and expects the model's answers.
pub(super) struct Driver<'a> {
    pub p: &'a SearchMemory,
    vectors: &'a mut Vectors,
    /// By seat.
    pub banks: Vec<Bank>,
}

impl<'a> Driver<'a> {
    pub fn new(p: &'a SearchMemory, vectors: &'a mut Vectors) -> Self {
        Self { p, vectors, banks: vec![p.model(); p.banks] }
    }

    /// Sends `it` under the operation code `op`, and expects `reply` as the response.
    fn exchange(&mut self, host: usize, op: u8, it: &Instruction, reply: &Reply) {
        let mut beat = self.vectors.beat(&self.p.host_stream("cmd", host));
        beat.set("op", op).set("flags", it.flags).set("col", it.col).set("count", it.count);
        beat.set("dst", it.dst).set("reverse", it.reverse);
        drop(beat);
        let mut beat = self.vectors.beat(&self.p.host_stream("rsp", host));
        beat.set("any", !reply.matched.is_empty()).set("count", reply.matched.len());
        beat.set("first", reply.matched.first().map_or(0, |&cell| cell));
        beat.set("spill", reply.spill).set("error", reply.error);
    }

    fn status(&mut self, host: usize) -> Reply {
        self.banks[host].execute(&Instruction::new(Op::Nop))
    }

    /// Sends `it` under an operation code that is illegal with it.
    pub fn refused(&mut self, host: usize, op: u8, it: &Instruction) {
        let reply = Reply { error: true, ..self.status(host) };
        self.exchange(host, op, it, &reply);
    }

    /// Any instruction but a transfer or a swap.
    pub fn send(&mut self, host: usize, it: &Instruction) -> Reply {
        let reply = self.banks[host].execute(it);
        self.exchange(host, it.op as u8, it, &reply);
        let [arg, out] = ["arg", "out"].map(|name| self.p.host_stream(name, host));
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

    pub fn run(&mut self, program: &Program) -> Vec<Reply> {
        program.instructions().iter().map(|it| self.send(0, it)).collect()
    }

    /// In the background, a transfer is answered at once, by the host's own bank.
    fn transfer(&mut self, op: Op, loader: usize, reply: &Reply) {
        let (host, it) =
            (self.p.owner(loader), Instruction { dst: loader, ..Instruction::new(op) });
        let background = (self.p.seat_of_loader(loader) != host).then(|| self.status(host));
        self.exchange(host, op as u8, &it, background.as_ref().unwrap_or(reply));
    }

    fn channels(&self, name: &str, loader: usize) -> Vec<String> {
        (0..self.p.channels).map(|channel| self.p.loader_stream(name, loader, channel)).collect()
    }

    pub fn load(&mut self, loader: usize, beats: &[Loaded]) {
        let beats = if beats.is_empty() { &[Loaded::Deleted(0)] } else { beats };
        let (channels, mut kept) = (self.channels("load", loader), Vec::new());
        for (i, (&loaded, channel)) in beats.iter().zip(channels.iter().cycle()).enumerate() {
            let (Loaded::Kept(data) | Loaded::Deleted(data)) = loaded;
            let deleted = matches!(loaded, Loaded::Deleted(_));
            let mut beat = self.vectors.beat(channel);
            beat.set("data", data).set("deleted", deleted).set("last", i + 1 == beats.len());
            kept.extend((!deleted).then_some(data));
        }
        let reply = self.banks[self.p.seat_of_loader(loader)].load(kept);
        self.transfer(Op::Load, loader, &reply);
    }

    pub fn unload(&mut self, loader: usize) {
        let reply =
            self.banks[self.p.seat_of_loader(loader)].execute(&Instruction::new(Op::Unload));
        let channels = self.channels("unload", loader);
        for (i, (&(_, _, data), channel)) in
            reply.bytes.iter().zip(channels.iter().cycle()).enumerate()
        {
            self.vectors.beat(channel).set("data", data).set("last", i + 1 == reply.bytes.len());
        }
        self.transfer(Op::Unload, loader, &reply);
    }

    /// Every host asks, and then each seat has the bank of the next.
    pub fn swap(&mut self) {
        self.banks.rotate_left(1);
        (0..self.p.hosts).for_each(|host| _ = self.send(host, &Instruction::new(Op::Swap)));
    }

    /// The responses that host 0 has had so far, and its beats of `out`.
    pub fn counts(&mut self) -> [u64; 2] {
        ["rsp", "out"].map(|name| self.vectors.count(&self.p.host_stream(name, 0)))
    }
}
