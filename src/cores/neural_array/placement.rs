//! Packing a network into the configuration writes of a core.

use std::ops::Range;

use super::model::{Layer, Network, Neuron, Shape};
use super::registers::{BIASES, Setting, WEIGHTS};
use super::{Arch, NeuralArray, PairStages, Topology, schedule};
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
    pub fn new(p: &NeuralArray, network: &Network) -> Result<Self> {
        for layer in &network.layers {
            check_neurons(p, layer)?;
        }
        let mut placement = Self::default();
        match p.arch {
            Arch::PeArray => return schedule::place(p, network),
            Arch::Parallel if p.topology == Topology::Wide => placement.wide(p, network)?,
            Arch::Parallel => placement.stacked(p, network)?,
            Arch::SerialPair => placement.serial(p, network)?,
        }
        placement.cut_into_beats(p, network);
        Ok(placement)
    }

    /// For the architectures that take and give flat vectors.
    pub fn cut_into_beats(&mut self, p: &NeuralArray, network: &Network) {
        self.inputs = pieces(0..network.input().values(), p.in_bits()).collect();
        self.outputs = pieces(0..network.last().output().values(), p.out_bits()).collect();
    }

    pub fn set(&mut self, setting: Setting, unit: usize, value: usize) {
        self.writes.push((setting.address(unit), value as u32));
    }

    pub fn bias(&mut self, p: &NeuralArray, unit: usize, row: usize, bias: i64) {
        let bits = Bits::signed(p.bias_width, bias.into()).to_u64() as u32;
        self.writes.push((Address { unit, table: BIASES, row, word: 0 }, bits));
    }

    /// Writes `count` weights from `at` on. `weight` gives 0 for the unused ones.
    pub fn cells(
        &mut self,
        p: &NeuralArray,
        at: Address,
        count: usize,
        weight: impl Fn(usize) -> i8,
    ) {
        let bit = |i: usize| if i < count { weight(i) > 0 } else { weight(i - count) != 0 };
        self.row(at, &Bits::from_fn(p.cell_bits(count), bit));
    }

    fn row(&mut self, at: Address, bits: &Bits) {
        for (word, part) in pieces(0..bits.width(), WORD).enumerate() {
            let value = bits.slice(part.start, part.len()).to_u64() as u32;
            self.writes.push((Address { word: at.word + word, ..at }, value));
        }
    }

    pub fn tile(&mut self, p: &NeuralArray, unit: usize, neurons: &[Neuron]) {
        self.set(Setting::LiveNeurons, unit, neurons.len());
        for (row, neuron) in neurons.iter().enumerate() {
            let at = Address { unit, table: WEIGHTS, row, word: 0 };
            self.cells(p, at, p.tile_inputs, |i| neuron.weights.get(i).copied().unwrap_or(0));
            self.bias(p, unit, row, neuron.bias);
        }
    }

    /// One layer over tiles side by side.
    fn wide(&mut self, p: &NeuralArray, network: &Network) -> Result<()> {
        let layer = &network.layers[0];
        if let Some(second) = network.layers.get(1) {
            let error = second.error("does not fit: topology = \"wide\" holds 1 layer");
            return Err(error.with_help("choose topology = \"series\" or \"switched\""));
        }
        fit(layer, layer.input.values(), "inputs", ("tile_inputs", p.tile_inputs))?;
        let tiles = layer.output().values().div_ceil(p.tile_neurons);
        fit(layer, tiles, &format!("tiles of {} neurons", p.tile_neurons), ("tiles", p.tiles))?;
        let layer = flatten(p, layer)?;
        self.set(Setting::LiveInputs, 0, layer.input.values());
        let mut shares = layer.neurons.chunks(p.tile_neurons);
        (0..p.tiles).for_each(|unit| self.tile(p, unit, shares.next().unwrap_or_default()));
        Ok(())
    }

    /// A layer on each tile.
    fn stacked(&mut self, p: &NeuralArray, network: &Network) -> Result<()> {
        for (number, layer) in network.layers.iter().enumerate() {
            fit(layer, number + 1, "tiles", ("tiles", p.tiles))?;
            fit(layer, layer.input.values(), "inputs", ("tile_inputs", p.tile_inputs))?;
            fit(layer, layer.output().values(), "neurons", ("tile_neurons", p.tile_neurons))?;
        }
        let switched = p.topology == Topology::Switched;
        let depth = if switched { network.layers.len() } else { p.tiles };
        self.set(Setting::LiveInputs, 0, network.input().values());
        for (unit, layer) in deepen(p, network, depth)?.iter().enumerate() {
            self.tile(p, unit, &flatten(p, layer)?.neurons);
            if switched {
                self.set(Setting::Source, unit, unit);
            }
        }
        if switched {
            self.set(Setting::OutputTile, 0, depth - 1);
        }
        Ok(())
    }

    fn serial(&mut self, p: &NeuralArray, network: &Network) -> Result<()> {
        let built = p.serial_layers();
        if let Some(extra) = network.layers.get(built.len()) {
            return match p.pair_stages {
                PairStages::Both => fit(extra, p.pairs + 1, "pairs", ("pairs", p.pairs)),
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
                ("pair_hidden", p.pair_hidden),
            )?;
        }
        for (unit, (layer, room)) in deepen(p, network, built.len())?.iter().zip(built).enumerate()
        {
            let (inputs, neurons) = (layer.input.values(), layer.output().values());
            let (input_key, neuron_key) = match room.serial_in {
                true => (if unit == 0 { "pair_inputs" } else { "pair_outputs" }, "pair_hidden"),
                false => ("pair_hidden", "pair_outputs"),
            };
            fit(layer, inputs, "inputs", (input_key, room.inputs))?;
            fit(layer, neurons, "neurons", (neuron_key, room.neurons))?;
            self.set(Setting::LiveInputs, unit, inputs);
            self.set(Setting::LiveNeurons, unit, neurons);
            let layer = flatten(p, layer)?;
            for (row, neuron) in layer.neurons.iter().enumerate() {
                self.bias(p, unit, row, neuron.bias);
            }
            for step in 0..if room.serial_in { inputs } else { neurons } {
                let weight = |i: usize| {
                    let (neuron, input) = if room.serial_in { (i, step) } else { (step, i) };
                    let weights = layer.neurons.get(neuron).map(|neuron| &neuron.weights[..]);
                    weights.and_then(|weights| weights.get(input)).copied().unwrap_or(0)
                };
                let at = |row| Address { unit, table: WEIGHTS, row, word: 0 };
                if p.interleaved() {
                    self.row(at(2 * step), &Bits::from_fn(p.pair_hidden, |i| weight(i) != 0));
                    self.row(at(2 * step + 1), &Bits::from_fn(p.pair_hidden, |i| weight(i) > 0));
                } else {
                    self.cells(p, at(step), p.pair_hidden, weight);
                }
            }
        }
        Ok(())
    }
}

fn check_neurons(p: &NeuralArray, layer: &Layer) -> Result<()> {
    let needed = layer.neurons.iter().map(|neuron| bias_bits(neuron.bias)).max().unwrap_or(0);
    fit(layer, needed, "bits for a bias", ("bias_width", p.bias_width))?;
    if !p.ternary && layer.neurons.iter().any(|neuron| neuron.weights.contains(&0)) {
        let error = layer.error("has weights that are not connected, but ternary = false");
        return Err(error.with_help("set ternary = true, or train a binary network"));
    }
    Ok(())
}

pub(super) fn bias_bits(bias: i64) -> usize {
    (i64::BITS + 1 - (bias ^ bias >> 63).leading_zeros()) as usize
}

/// `layer` without a window, for the architectures that have none.
fn flatten(p: &NeuralArray, layer: &Layer) -> Result<Layer> {
    let flat = layer.unrolled();
    check_neurons(p, &flat).map_err(|_| {
        let error = layer.error(format!("is a convolution, which arch = \"{}\" unrolls", p.arch));
        error.with_help("set ternary = true, so that weights outside a window can be left out")
    })?;
    Ok(flat)
}

/// The network's layers, made `depth` by layers that copy the last one's input.
fn deepen(p: &NeuralArray, network: &Network, depth: usize) -> Result<Vec<Layer>> {
    let (mut layers, last) = (network.layers.clone(), network.last());
    if layers.len() < depth && !p.ternary {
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
