//! Loading networks and sending vectors, with the model's answers.

use super::NeuralArray;
use super::model::Network;
use super::placement::Placement;
use crate::Vectors;
use crate::bench::config_host::Host;
use crate::netlist::Bits;

pub(super) struct Script<'a> {
    pub p: &'a NeuralArray,
    pub host: Host<'a>,
}

impl<'a> Script<'a> {
    pub fn new(p: &'a NeuralArray, vectors: &'a mut Vectors) -> Self {
        Self { p, host: Host { vectors, map: p.address_map(), input: "in" } }
    }

    pub fn load(&mut self, placement: &Placement) {
        placement.writes.iter().for_each(|&(at, word)| self.host.write(at, word));
    }

    pub fn send(&mut self, placement: &Placement, input: &[bool]) {
        for part in &placement.inputs {
            self.host.send().set("data", Bits::from_fn(part.len(), |i| input[part.start + i]));
        }
    }

    /// Sends `input`, and expects what `network` makes of it.
    pub fn vector(&mut self, network: &Network, placement: &Placement, input: &[bool]) {
        self.send(placement, input);
        let (all, width) = (network.sums(input), self.p.sum_bits());
        for part in &placement.outputs {
            let sums = &all[part.clone()];
            let mut beat = self.host.vectors.beat("out");
            beat.set("data", Bits::from_fn(sums.len(), |i| sums[i] >= 0));
            beat.set_optional(
                "sums",
                Bits::concat(sums.iter().map(|&sum| Bits::signed(width, sum.into()))),
            );
            beat.set_optional("count", sums.len()).set("last", part.end == all.len());
        }
    }
}
