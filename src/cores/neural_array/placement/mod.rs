//! Packing a network into the configuration writes of a core.

mod dataflow;
mod descriptor;
pub(super) mod schedule;

use std::ops::Range;

use super::model::{Layer, Network, Neuron, Shape};
use super::registers::{LayerSetting, Setting, Table};
use super::{Arch, NeuralArray, PairStages, Topology};
use crate::blocks::config_port::{Address, WORD};
use crate::netlist::Bits;
use crate::{Error, Result};

/// A network as one core runs it.
#[derive(Debug, Default)]
pub(super) struct Placement {
    pub writes: Vec<(Address, u32)>,
    /// The input's values in each beat of `in`.
    pub inputs: Vec<Range<usize>>,
    /// The last layer's values in each beat of `out`.
    pub outputs: Vec<Range<usize>>,
}

/// `range` in pieces of at most `size`.
pub(super) fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(size).map(move |low| low..range.end.min(low + size))
}

/// Fails unless `layer`, which needs `needed` of `what`, is within the parameter `key`.
pub(super) fn fit(
    layer: &Layer,
    needed: usize,
    what: &str,
    (key, limit): (&str, usize),
) -> Result<()> {
    if needed <= limit {
        return Ok(());
    }
    let error = layer.error(format!("needs {needed} {what}, but {key} = {limit}"));
    Err(error.with_help(format!("raise {key} if its range allows, or use a smaller network")))
}

impl Placement {
    pub fn new(array: &NeuralArray, network: &Network) -> Result<Self> {
        for (number, layer) in network.layers.iter().enumerate() {
            check_abilities(array, layer, number == 0)?;
            check_neurons(array, layer)?;
        }
        let mut placement = Self::default();
        match array.arch {
            Arch::PeArray => return schedule::place(array, network),
            Arch::Parallel if array.topology == Topology::Wide => placement.wide(array, network)?,
            Arch::Parallel => placement.stacked(array, network)?,
            Arch::SerialPair => placement.serial(array, network)?,
            Arch::Dataflow => dataflow::place(array, network, &mut placement)?,
        }
        placement.cut_into_beats(array, network);
        Ok(placement)
    }

    /// For the architectures that take and give flat vectors.
    pub fn cut_into_beats(&mut self, array: &NeuralArray, network: &Network) {
        self.inputs = pieces(0..network.input().values(), array.in_bits()).collect();
        self.outputs = pieces(0..network.last().output().values(), array.out_bits()).collect();
    }

    pub fn set(&mut self, setting: impl Setting, unit: usize, value: usize) {
        self.writes.push((setting.address(unit), value as u32));
    }

    pub fn bias(&mut self, array: &NeuralArray, unit: usize, row: usize, bias: i64) {
        let bits = Bits::signed(array.bias_width, bias.into()).to_u64() as u32;
        self.writes.push((Table::Biases.at(unit, row, 0), bits));
    }

    /// Writes `count` weights from `at` on. `weight` gives 0 for the unused ones.
    pub fn cells(
        &mut self,
        array: &NeuralArray,
        at: Address,
        count: usize,
        weight: impl Fn(usize) -> i8,
    ) {
        let bit = |i: usize| if i < count { weight(i) > 0 } else { weight(i - count) != 0 };
        self.row(at, &Bits::from_fn(array.cell_bits(count), bit));
    }

    fn row(&mut self, at: Address, bits: &Bits) {
        for (word, part) in pieces(0..bits.width(), WORD).enumerate() {
            let value = bits.slice(part.start, part.len()).to_u64() as u32;
            self.writes.push((Address { word: at.word + word, ..at }, value));
        }
    }

    pub fn tile(&mut self, array: &NeuralArray, unit: usize, neurons: &[Neuron]) {
        self.set(LayerSetting::LiveNeurons, unit, neurons.len());
        for (row, neuron) in neurons.iter().enumerate() {
            let at = Table::Weights.at(unit, row, 0);
            self.cells(array, at, array.tile_inputs, |i| {
                neuron.weights.get(i).copied().unwrap_or(0)
            });
            self.bias(array, unit, row, neuron.bias);
        }
    }

    /// One layer over tiles side by side.
    fn wide(&mut self, array: &NeuralArray, network: &Network) -> Result<()> {
        let layer = &network.layers[0];
        if let Some(second) = network.layers.get(1) {
            let error = second.error("does not fit: topology = \"wide\" holds 1 layer");
            return Err(error.with_help("choose topology = \"series\" or \"switched\""));
        }
        fit(layer, layer.input.values(), "inputs", ("tile_inputs", array.tile_inputs))?;
        let tiles = layer.output().values().div_ceil(array.tile_neurons);
        fit(
            layer,
            tiles,
            &format!("tiles of {} neurons", array.tile_neurons),
            ("tiles", array.tiles),
        )?;
        let layer = flatten(array, layer)?;
        self.set(LayerSetting::LiveInputs, 0, layer.input.values());
        let mut shares = layer.neurons.chunks(array.tile_neurons);
        (0..array.tiles).for_each(|unit| self.tile(array, unit, shares.next().unwrap_or_default()));
        Ok(())
    }

    /// A layer on each tile.
    fn stacked(&mut self, array: &NeuralArray, network: &Network) -> Result<()> {
        for (number, layer) in network.layers.iter().enumerate() {
            fit(layer, number + 1, "tiles", ("tiles", array.tiles))?;
            fit(layer, layer.input.values(), "inputs", ("tile_inputs", array.tile_inputs))?;
            fit(layer, layer.output().values(), "neurons", ("tile_neurons", array.tile_neurons))?;
        }
        let switched = array.topology == Topology::Switched;
        let depth = if switched { network.layers.len() } else { array.tiles };
        self.set(LayerSetting::LiveInputs, 0, network.input().values());
        for (unit, layer) in deepen(array, network, depth)?.iter().enumerate() {
            self.tile(array, unit, &flatten(array, layer)?.neurons);
            if switched {
                self.set(LayerSetting::Source, unit, unit);
            }
        }
        if switched {
            self.set(LayerSetting::OutputTile, 0, depth - 1);
        }
        Ok(())
    }

    fn serial(&mut self, array: &NeuralArray, network: &Network) -> Result<()> {
        let built = array.serial_layers();
        if let Some(extra) = network.layers.get(built.len()) {
            return match array.pair_stages {
                PairStages::Both => fit(extra, array.pairs + 1, "pairs", ("pairs", array.pairs)),
                alone => Err(extra
                    .error(format!("does not fit: pair_stages = \"{alone}\" holds 1 layer"))
                    .with_help("choose pair_stages = \"both\"")),
            };
        }
        if network.layers.len() < built.len() {
            let copied = network.last().input.values();
            fit(
                network.last(),
                copied,
                "neurons to copy its input",
                ("pair_hidden", array.pair_hidden),
            )?;
        }
        for (unit, (layer, room)) in
            deepen(array, network, built.len())?.iter().zip(built).enumerate()
        {
            let (inputs, neurons) = (layer.input.values(), layer.output().values());
            let (input_key, neuron_key) = match room.serial_in {
                true => (if unit == 0 { "pair_inputs" } else { "pair_outputs" }, "pair_hidden"),
                false => ("pair_hidden", "pair_outputs"),
            };
            fit(layer, inputs, "inputs", (input_key, room.inputs))?;
            fit(layer, neurons, "neurons", (neuron_key, room.neurons))?;
            self.set(LayerSetting::LiveInputs, unit, inputs);
            self.set(LayerSetting::LiveNeurons, unit, neurons);
            let layer = flatten(array, layer)?;
            for (row, neuron) in layer.neurons.iter().enumerate() {
                self.bias(array, unit, row, neuron.bias);
            }
            for step in 0..if room.serial_in { inputs } else { neurons } {
                let weight = |i: usize| {
                    let (neuron, input) = if room.serial_in { (i, step) } else { (step, i) };
                    let weights = layer.neurons.get(neuron).map(|neuron| &neuron.weights[..]);
                    weights.and_then(|weights| weights.get(input)).copied().unwrap_or(0)
                };
                let at = |row| Table::Weights.at(unit, row, 0);
                if array.interleaved() {
                    self.row(at(2 * step), &Bits::from_fn(array.pair_hidden, |i| weight(i) != 0));
                    self.row(
                        at(2 * step + 1),
                        &Bits::from_fn(array.pair_hidden, |i| weight(i) > 0),
                    );
                } else {
                    self.cells(array, at(step), array.pair_hidden, weight);
                }
            }
        }
        Ok(())
    }
}

fn check_abilities(array: &NeuralArray, layer: &Layer, is_first: bool) -> Result<()> {
    let (bits, is_array) = (layer.input_bits, array.arch == Arch::PeArray);
    let lacks = |what: &str, key: &str| match is_array {
        true => Err(layer.error(format!("{what}, but {key} = false")).with_help("set it to true")),
        false => Err(layer
            .error(format!("{what}, which arch = \"{}\" does not support", array.arch))
            .with_help("choose arch = \"pe_array\"")),
    };
    if layer.is_pooled() && !array.pooling {
        return lacks("has a pool", "pooling");
    }
    if is_array && !layer.window.is_even() && !array.per_axis {
        return lacks("has strides or padding that differ by side", "per_axis");
    }
    if bits > 1 && !is_array {
        return lacks(&format!("has inputs of {bits} bits"), "act_bits");
    }
    let limit =
        if is_first { ("input_bits", array.input_bits) } else { ("act_bits", array.act_bits) };
    fit(layer, bits, "bits for an input", limit)
}

fn check_neurons(array: &NeuralArray, layer: &Layer) -> Result<()> {
    let needed = layer.neurons.iter().map(|neuron| bias_bits(neuron.bias)).max().unwrap_or(0);
    fit(layer, needed, "bits for a bias", ("bias_width", array.bias_width))?;
    if !array.ternary && layer.neurons.iter().any(|neuron| neuron.weights.contains(&0)) {
        let error = layer.error("has weights that are not connected, but ternary = false");
        return Err(error.with_help("set ternary = true, or train a binary network"));
    }
    Ok(())
}

pub(super) fn bias_bits(bias: i64) -> usize {
    (i64::BITS + 1 - (bias ^ bias >> 63).leading_zeros()) as usize
}

/// `layer` without a window, for the architectures that have none.
fn flatten(array: &NeuralArray, layer: &Layer) -> Result<Layer> {
    let flat = layer.unrolled();
    check_neurons(array, &flat).map_err(|_| {
        let error =
            layer.error(format!("is a convolution, which arch = \"{}\" unrolls", array.arch));
        error.with_help("set ternary = true, so that weights outside a window can be left out")
    })?;
    Ok(flat)
}

/// The network's layers, made `depth` by layers that copy the last one's input.
fn deepen(array: &NeuralArray, network: &Network, depth: usize) -> Result<Vec<Layer>> {
    let (mut layers, last) = (network.layers.clone(), network.last());
    if layers.len() < depth && !array.ternary {
        let message = format!("the core has {depth} layers, and the network {}", layers.len());
        let help =
            "build as many as the network has, or set ternary = true so that spare ones copy";
        return Err(Error::input(message).with_help(help));
    }
    while layers.len() < depth {
        let size = last.input.values();
        let copy = |i| Neuron { weights: (0..size).map(|j| (i == j).into()).collect(), bias: 0 };
        let name = format!("copy before {}", last.name);
        let spare = Layer::dense(name, Shape::flat(size), (0..size).map(copy).collect());
        layers.insert(layers.len() - 1, spare);
    }
    Ok(layers)
}
