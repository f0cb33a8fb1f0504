//! Loading networks and sending vectors, with the model's answers.

use super::NeuralArray;
use super::model::{Answer, Network};
use super::placement::Placement;
use crate::bench::config_host::Host;
use crate::netlist::Bits;
use crate::{Error, Result, Vectors};

/// Loads networks into a [`NeuralArray`], sends it samples, and expects the model's answers.
pub struct Driver<'a> {
    pub(super) array: &'a NeuralArray,
    pub(super) host: Host<'a>,
    loaded: Option<(Network, Placement)>,
}

impl std::fmt::Debug for Driver<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Driver").field("array", self.array).finish_non_exhaustive()
    }
}

impl<'a> Driver<'a> {
    /// A driver for `array` as reset leaves it.
    pub fn new(array: &'a NeuralArray, vectors: &'a mut Vectors) -> Self {
        Self { array, host: Host { vectors, map: array.address_map(), input: "in" }, loaded: None }
    }

    /// Sends the writes that load `network`, in place of any before it.
    ///
    /// # Errors
    /// As for [`NeuralArray::writes`].
    pub fn load(&mut self, network: &Network) -> Result<()> {
        let placement = Placement::new(self.array, network)?;
        self.configure(&placement);
        self.host.vectors.end_set_up();
        self.loaded = Some((network.clone(), placement));
        Ok(())
    }

    /// Sends a sample, and returns the loaded network's answer.
    ///
    /// # Errors
    /// If no network is loaded, and as for [`Network::encode`].
    pub fn infer(&mut self, sample: &[f64]) -> Result<Answer> {
        let Some((network, placement)) = self.loaded.take() else {
            return Err(Error::input("the core has no network").with_help("call `load` first"));
        };
        let sums = network.encode(sample).map(|input| self.vector(&network, &placement, &input));
        let answer = sums.map(|sums| network.answer(sums));
        self.loaded = Some((network, placement));
        answer
    }

    pub(super) fn configure(&mut self, placement: &Placement) {
        placement.writes.iter().for_each(|&(at, word)| self.host.write(at, word));
    }

    pub(super) fn send(&mut self, placement: &Placement, input: &[bool]) {
        for part in &placement.inputs {
            self.host.send().set("data", Bits::from_fn(part.len(), |i| input[part.start + i]));
        }
    }

    /// Sends `input`, and expects and returns the sums that `network` makes of it.
    pub(super) fn vector(
        &mut self,
        network: &Network,
        placement: &Placement,
        input: &[bool],
    ) -> Vec<i64> {
        self.send(placement, input);
        let (all, width) = (network.sums(input), self.array.sum_bits());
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
        all
    }
}
