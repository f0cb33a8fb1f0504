//! Sharing a network's layers among the cores of a PE array, and laying out their memories.

use std::ops::Range;

use super::super::NeuralArray;
use super::super::model::{Layer, Network, Thresholds};
use super::super::registers::{ArraySetting, Table};
use super::descriptor::{self, Site};
use super::{Placement, fit, pieces};
use crate::Result;
use crate::netlist::Bits;

/// How much of a core's memories is taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub slots: usize,
    pub activations: usize,
    pub weights: usize,
    pub biases: usize,
}

/// One core's part of a layer.
struct Share {
    core: usize,
    channels: Range<usize>,
    /// The core's usage before it.
    base: Usage,
}

/// A layer's place. Its input has the same slot and address in each of its cores.
struct Stage {
    slot: usize,
    address: usize,
    shares: Vec<Share>,
    /// The most of each memory that any core needs up to this layer.
    peak: Usage,
}

impl Stage {
    fn cores(&self) -> usize {
        self.shares.iter().map(|share| 1 << share.core).sum()
    }
}

/// The words of one pixel of the layer's input, for each of its bits.
fn planes(array: &NeuralArray, layer: &Layer) -> usize {
    layer.input.channels.div_ceil(array.rows)
}

/// The steps of one group.
fn steps(array: &NeuralArray, layer: &Layer) -> usize {
    planes(array, layer) * layer.window.taps()
}

/// With `widen`, a layer's groups are spread over the cores; without, each layer has one core.
fn plan(array: &NeuralArray, network: &Network, widen: bool) -> Result<Vec<Stage>> {
    let (mut usage, mut stages) = (vec![Usage::default(); array.cores], Vec::new());
    for layer in &network.layers {
        let mut counts = layer.shares.clone();
        if counts.is_empty() {
            let mut cores: Vec<usize> = (0..array.cores).collect();
            cores.sort_by_key(|&core| (usage[core].slots, usage[core].weights));
            let groups = layer.neurons.len().div_ceil(array.cols);
            let size = groups.div_ceil(if widen { array.cores } else { 1 }) * array.cols;
            let sizes = pieces(0..layer.neurons.len(), size).map(|piece| piece.len());
            counts = cores.into_iter().zip(sizes).collect();
        }
        let needed = counts.iter().map(|&(core, _)| core.saturating_add(1)).max().unwrap_or(0);
        fit(layer, needed, "cores", ("cores", array.cores))?;
        let most = |part: fn(&Usage) -> usize| counts.iter().map(|c| part(&usage[c.0])).max();
        let slot = most(|usage| usage.slots).unwrap_or(0);
        let address = most(|usage| usage.activations).unwrap_or(0);
        let (mut shares, mut first) = (Vec::new(), 0);
        for (core, count) in counts {
            let (base, groups) = (usage[core], count.div_ceil(array.cols));
            usage[core] = Usage {
                slots: slot + 1,
                activations: address
                    + layer.input.pixels() * layer.input_bits * planes(array, layer),
                weights: base.weights + groups * steps(array, layer),
                biases: base.biases + groups * array.cols,
            };
            shares.push(Share { core, channels: first..first + count, base });
            first += count;
        }
        let peak = usage.iter().fold(Usage::default(), |a, b| Usage {
            slots: a.slots.max(b.slots),
            activations: a.activations.max(b.activations),
            weights: a.weights.max(b.weights),
            biases: a.biases.max(b.biases),
        });
        stages.push(Stage { slot, address, shares, peak });
    }
    Ok(stages)
}

fn checked_plan(array: &NeuralArray, network: &Network, widen: bool) -> Result<Vec<Stage>> {
    let stages = plan(array, network, widen)?;
    for (layer, Stage { peak, .. }) in network.layers.iter().zip(&stages) {
        let within = |needed, what: &str, limit| {
            fit(layer, needed, &format!("{what} in one core, with the layers before it"), limit)
        };
        within(peak.slots, "descriptors", ("max_layers", array.max_layers))?;
        within(peak.activations, "activation words", ("act_depth", array.act_depth))?;
        within(peak.weights, "steps of weights", ("weight_depth", array.weight_depth))?;
        within(peak.biases, "biases", ("bias_depth", array.bias_depth))?;
    }
    Ok(stages)
}

/// What the memories must hold for `network`.
pub(crate) fn usage(array: &NeuralArray, network: &Network) -> Result<Usage> {
    let stages = checked_plan(array, network, false).or_else(|_| plan(array, network, true))?;
    Ok(stages.last().map(|stage| stage.peak).unwrap_or_default())
}

pub(super) fn place(array: &NeuralArray, network: &Network) -> Result<Placement> {
    let stages = checked_plan(array, network, true)
        .or_else(|error| checked_plan(array, network, false).map_err(|_| error))?;
    let (mut placement, mut slots) = (Placement::default(), vec![0; array.cores]);
    for (number, (layer, stage)) in network.layers.iter().zip(&stages).enumerate() {
        let sources =
            number.checked_sub(1).map_or(1 << array.cores, |before| stages[before].cores());
        for share in &stage.shares {
            let (next, out_bits) = (stages.get(number + 1), network.output_bits(number));
            let site = Site {
                channels: share.channels.clone(),
                sources,
                burst: layer.burst.unwrap_or_else(|| burst(array, network, layer)),
                address: stage.address,
                weight_base: share.base.weights,
                bias_base: share.base.biases,
                out_bits,
                dest_cores: next.map_or(0, Stage::cores),
                dest_slot: next.map_or(0, |next| next.slot),
                dest_address: next.map_or(0, |next| next.address),
            };
            let words = descriptor::words(array, layer, &site)?;
            for slot in slots[share.core]..=stage.slot {
                let at = |word| Table::Descriptors.at(share.core, slot, word);
                let words = words.iter().map(|&word| if slot == stage.slot { word } else { 0 });
                placement.writes.extend(words.enumerate().map(|(word, value)| (at(word), value)));
            }
            slots[share.core] = stage.slot + 1;
            memories(array, layer, share, &mut placement);
            thresholds(array, layer, share, out_bits, &mut placement);
        }
    }
    for (core, &slots) in slots.iter().enumerate() {
        placement.set(ArraySetting::Layers, core, slots);
    }
    let (input, output) = (network.input(), network.last().output());
    // The channels of a pixel start a new beat for each of their bits.
    let of_bit = |bit: usize| pieces(bit * input.channels..(bit + 1) * input.channels, array.rows);
    placement.inputs =
        (0..input.pixels() * network.layers[0].input_bits).flat_map(of_bit).collect();
    placement.set(ArraySetting::InputCores, 0, stages[0].cores());
    placement.set(ArraySetting::InputSlot, 0, stages[0].slot);
    placement.set(ArraySetting::InputAddress, 0, stages[0].address);
    placement.set(ArraySetting::InputWords, 0, placement.inputs.len());
    for pixel in (0..output.values()).step_by(output.channels) {
        for Share { channels, .. } in &stages[stages.len() - 1].shares {
            placement
                .outputs
                .extend(pieces(pixel + channels.start..pixel + channels.end, array.cols));
        }
    }
    Ok(placement)
}

/// The burst of a layer that names none. For a graph it is the quickest; for other networks it is
/// `rows`, which their stored writes hold.
fn burst(array: &NeuralArray, network: &Network, layer: &Layer) -> usize {
    let usual = array.rows.min(array.longest_burst());
    let clocks = |&burst: &usize| {
        pieces(0..steps(array, layer), burst).map(|it| it.len().max(array.rows)).sum::<usize>()
    };
    let longest = array.longest_burst().min(2 * array.rows);
    network.graph.as_ref().and_then(|_| (usual..=longest).min_by_key(clocks)).unwrap_or(usual)
}

/// Writes a share's thresholds as a search tree for each neuron. Those that it lacks never count.
fn thresholds(array: &NeuralArray, layer: &Layer, share: &Share, bits: usize, to: &mut Placement) {
    let most = (1 << (array.sum_bits() - 1)) - 1;
    let own = layer.thresholds.get(share.channels.clone()).unwrap_or_default();
    for (number, Thresholds { sums, falls }) in own.iter().enumerate() {
        let group = (share.base.biases + number) / array.cols;
        let lacking = vec![if *falls { i64::MIN } else { i64::MAX }; (1 << bits) - 1 - sums.len()];
        let padded = if *falls { [&lacking[..], sums] } else { [sums, &lacking[..]] }.concat();
        for node in 1_usize..1 << bits {
            let level = ((2 * node + 1) << (bits - 1 - node.ilog2() as usize)) - (1 << bits);
            let threshold = padded[level - 1].clamp(-most - 1, most);
            let row = (group << array.act_bits) + node;
            let word = Bits::signed(array.sum_bits(), threshold.into()).to_u64() as u32;
            let word = u32::from(*falls) << array.sum_bits() | word;
            to.writes.push((Table::Thresholds.at(share.core, row, number % array.cols), word));
        }
    }
}

/// Writes a share's weights and biases. Columns past its last channel get zeros.
fn memories(array: &NeuralArray, layer: &Layer, share: &Share, placement: &mut Placement) {
    let (taps, channels) = (layer.window.taps(), layer.input.channels);
    for (group, neurons) in layer.neurons[share.channels.clone()].chunks(array.cols).enumerate() {
        for column in 0..array.cols {
            let neuron = neurons.get(column);
            let row = share.base.biases + group * array.cols + column;
            placement.bias(array, share.core, row, neuron.map_or(0, |neuron| neuron.bias));
            for step in 0..steps(array, layer) {
                let row = share.base.weights + group * steps(array, layer) + step;
                let word = column * array.column_words();
                let weight = |row: usize| match (neuron, step / taps * array.rows + row) {
                    (Some(neuron), channel) if channel < channels => {
                        neuron.weights[step % taps * channels + channel]
                    }
                    _ => 0,
                };
                let at = Table::Weights.at(share.core, row, word);
                placement.cells(array, at, array.rows, weight);
            }
        }
    }
}
