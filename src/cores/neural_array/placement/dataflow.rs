//! Packing a network into the layers of the dataflow architecture.

use super::super::NeuralArray;
use super::super::model::Network;
use super::super::registers::{LayerSetting, Table};
use super::{Placement, deepen, fit, flatten};
use crate::Result;
use crate::netlist::Bits;

pub(super) fn place(array: &NeuralArray, network: &Network, to: &mut Placement) -> Result<()> {
    let folds = array.folds();
    if let Some(extra) = network.layers.get(folds.len()) {
        let error = extra.error(format!("does not fit: layer_sizes has {} layers", folds.len()));
        return Err(error.with_help("add its neurons to layer_sizes"));
    }
    for (unit, (layer, fold)) in deepen(array, network, folds.len())?.iter().zip(folds).enumerate()
    {
        let (inputs, neurons) = (layer.input.values(), layer.output().values());
        fit(layer, inputs, "inputs", (&format!("layer_sizes[{unit}]"), fold.inputs))?;
        fit(layer, neurons, "neurons", (&format!("layer_sizes[{}]", unit + 1), fold.neurons))?;
        to.set(LayerSetting::LiveInputs, unit, inputs);
        to.set(LayerSetting::LiveNeurons, unit, neurons);
        let steps = inputs.div_ceil(array.rows);
        for (number, neuron) in flatten(array, layer)?.neurons.iter().enumerate() {
            let (group, element) = (number / fold.elements, number % fold.elements);
            // The hardware adds 2 for each input that agrees, so each weight takes 1 from the bias.
            let connected = neuron.weights.iter().filter(|&&weight| weight != 0).count() as i128;
            let bias =
                Bits::signed(array.sum_bits_for(fold.inputs), i128::from(neuron.bias) - connected);
            to.writes.push((Table::Biases.at(unit, group, element), bias.to_u64() as u32));
            // Unused inputs are 0, with which a weight of 1 never agrees.
            let unused = i8::from(!array.ternary);
            for step in 0..steps {
                let at =
                    Table::Weights.at(unit, group * steps + step, element * array.column_words());
                let weight =
                    |i| neuron.weights.get(step * array.rows + i).copied().unwrap_or(unused);
                to.cells(array, at, array.rows, weight);
            }
        }
    }
    Ok(())
}
