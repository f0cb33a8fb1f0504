//! The chain of nodes from the graph's input, as it is turned into layers.

use std::sync::Arc;

use super::super::builder::{MOST_ACT_BITS, MOST_INPUT_BITS, MOST_LAYERS, check_size};
use super::super::model::{GraphEnds, Layer, Network, Neuron, Shape, Thresholds};
use super::super::pointwise::{Line, Operand, Quantiser, Rounding, Step, apply, falls, period};
use super::layers::{self, Linear, image};
use super::node::{self, Node, unsupported};
use super::{elementwise, shapes};
use crate::data::onnx::Tensor;
use crate::netlist::count_bits;
use crate::{Error, Result};

/// Numbers that differ by no more than this share differ only by the rounding of 32-bit floats.
const ROUNDING: f64 = 2e-6;

/// The most steps between two layers, each of which every threshold's search goes through.
const MOST_STEPS: usize = 128;

pub(super) struct Chain {
    /// The shape of the last node's output.
    pub shape: Vec<usize>,
    /// For each of its values, the place in the last layer's output, or before that in a sample.
    pub order: Vec<usize>,
    /// The last has no thresholds yet.
    layers: Vec<Layer>,
    /// For each channel of the last layer, the real number that a sum stands for.
    lines: Vec<Line>,
    /// What has been done to those numbers since, or to the sample.
    steps: Vec<Step>,
    /// The node of the last quantiser among them.
    quantiser_node: String,
    /// The type that the graph declares for its input.
    declared: Option<Quantiser>,
    ends: GraphEnds,
}

/// How the hardware holds a layer's inputs.
struct Coding {
    bits: usize,
    pad_value: u8,
    /// For each channel, or each value of a sample: what the hardware's number stands for.
    lines: Vec<Line>,
}

impl Chain {
    pub fn new(sample_shape: Vec<usize>, declared: Option<&str>) -> Self {
        Self {
            shape: [&[1], &sample_shape[..]].concat(),
            order: (0..sample_shape.iter().product()).collect(),
            layers: Vec::new(),
            lines: Vec::new(),
            steps: Vec::new(),
            quantiser_node: "the graph's input".into(),
            declared: declared.and_then(quantiser_of_type),
            ends: GraphEnds {
                sample_shape,
                input_steps: Vec::new(),
                quantiser: Quantiser::Sign,
                is_exact: false,
                input_order: Vec::new(),
                lines: Vec::new(),
                output_steps: Vec::new(),
                output_order: Vec::new(),
            },
        }
    }

    /// Adds a node whose input at `position` is the end of the chain.
    pub fn add(&mut self, node: &Node, position: usize) -> Result<()> {
        match (node.operator(), position) {
            ("MatMul" | "Gemm", 0) => self.add_layer(node, layers::dense(node, &self.shape)?),
            ("Conv", 0) => self.add_layer(node, layers::convolution(node, &self.shape)?),
            ("MaxPool", 0) => self.add_pool(node),
            (_, 0) if shapes::rearrange(node, &mut self.shape, &mut self.order)? => Ok(()),
            _ => self.add_steps(node, position),
        }
    }

    pub fn finish(self) -> Result<Network> {
        if self.layers.is_empty() {
            return Err(unsupported("the graph has no MatMul, Gemm or Conv"));
        }
        let Self { lines, steps: output_steps, order: output_order, .. } = self;
        let ends = GraphEnds { lines, output_steps, output_order, ..self.ends };
        Ok(Network { graph: Some(Arc::new(ends)), ..Network::new(self.layers) })
    }

    fn add_steps(&mut self, node: &Node, position: usize) -> Result<()> {
        let steps = elementwise::steps(node, position, &self.shape, &|tensor| self.lay(tensor))?;
        let cause = || format!("its input {position} depends on the graph's input");
        self.steps.extend(steps.ok_or_else(|| unsupported(cause()))?);
        if self.steps.len() > MOST_STEPS {
            let error =
                Error::input(format!("over {MOST_STEPS} operations lie between two layers"));
            return Err(error.with_help("fold its constants together, as qonnx's clean-up does"));
        }
        if node.is_quantiser() {
            self.quantiser_node = node::title(node.stored);
        }
        if ["Add", "Sub", "Mul", "Div"].contains(&node.operator()) {
            self.shape = shapes::joined(&self.shape, &node.input(1 - position)?.shape)?;
        }
        Ok(())
    }

    /// A constant's number for each channel, or before the first layer for each value.
    fn lay(&self, tensor: &Tensor) -> Result<Operand> {
        let values = shapes::broadcast(tensor, &self.shape)?;
        if values.iter().all(|value| value.to_bits() == values[0].to_bits()) {
            return Ok(Operand(vec![values[0]]));
        }
        let mut laid = vec![None; self.channels()];
        for (place, &value) in self.order.iter().zip(&values) {
            if laid[place % self.channels()].replace(value).is_some_and(|other| other != value) {
                let error = Error::input("its constant differs between the pixels of a channel");
                return Err(error.with_help("supported is a constant for each channel"));
            }
        }
        Ok(Operand(laid.into_iter().flatten().collect()))
    }

    /// The number of ways in which the steps can differ.
    fn channels(&self) -> usize {
        self.layers.last().map_or(self.order.len(), |layer| layer.neurons.len())
    }

    /// Makes the tensor the last layer's output, channels first.
    fn show(&mut self, output: Shape) {
        let sides = [output.height, output.width];
        self.shape = [&[1, output.channels], &sides[4 - self.shape.len()..]].concat();
        self.order = channels_first(output);
    }

    /// The tensor as a feature map, if the hardware holds it as that one.
    fn feature_map(&self) -> Result<Shape> {
        let map = image(&self.shape)?;
        match self.layers.last() {
            Some(layer) if layer.output() != map || self.order != channels_first(map) => {
                Err(Error::input("its input has been reshaped or transposed since the last layer")
                    .with_help("between layers, supported is flattening before MatMul or Gemm"))
            }
            _ => Ok(map),
        }
    }

    /// The hardware takes the greatest sum, so the steps so far are made to rise.
    fn add_pool(&mut self, node: &Node) -> Result<()> {
        let pool = layers::pool(node, &self.shape)?;
        self.feature_map()?;
        let Some(layer) = self.layers.last_mut().filter(|layer| !layer.is_pooled()) else {
            let error = Error::input("it pools the graph's input, or what is pooled already");
            return Err(error.with_help("supported is one MaxPool after each Conv"));
        };
        layer.pool = pool;
        let output = layer.output();
        check_size("the output", output)?;
        self.make_rise(self.steps.len());
        self.show(output);
        Ok(())
    }

    /// Negates the weights of the channels for which the first `count` steps fall with the sum.
    fn make_rise(&mut self, count: usize) {
        let neurons = self.layers.last_mut().into_iter().flat_map(|layer| &mut layer.neurons);
        for (channel, (neuron, line)) in neurons.zip(&mut self.lines).enumerate() {
            if falls(&self.steps[..count], channel) != (line.scale < 0.0) {
                neuron.weights.iter_mut().for_each(|weight| *weight = -*weight);
                *line = line.negated();
            }
        }
    }

    fn add_layer(&mut self, node: &Node, linear: Linear) -> Result<()> {
        if self.layers.len() == MOST_LAYERS {
            let error = Error::input(format!("the graph has over {MOST_LAYERS} layers"));
            return Err(error.with_help("use a smaller network"));
        }
        let input = match (linear.window, self.layers.last()) {
            (Some(_), _) => self.feature_map()?,
            (None, Some(before)) => before.output(),
            (None, None) => Shape::flat(self.order.len()),
        };
        check_size("the input", input)?;
        let mut layer = Layer::dense(node::name(node.stored), input, Vec::new());
        layer.window = linear.window.unwrap_or(layer.window);
        let coding = self.close_layer(layer.window.is_padded())?;
        (layer.input_bits, layer.pad_value) = (coding.bits, coding.pad_value);
        let lines = self.input_lines(&layer, linear.window.is_some(), &coding.lines)?;

        self.lines.clear();
        for mut weights in linear.weights {
            if linear.window.is_none() && !self.layers.is_empty() {
                let listed = weights.clone();
                self.order.iter().zip(listed).for_each(|(&place, weight)| weights[place] = weight);
            }
            let (neuron, line) = ternary(&weights, &lines).ok_or_else(|| not_ternary(node))?;
            layer.neurons.push(neuron);
            self.lines.push(line);
        }
        let output = layer.output();
        check_size("the output", output)?;
        self.layers.push(layer);
        self.steps = linear.steps;
        if linear.window.is_some() {
            self.show(output);
        } else {
            self.shape.pop();
            self.shape.push(output.channels);
            self.order = (0..output.channels).collect();
        }
        Ok(())
    }

    /// The line of each input channel of `layer`. For the first, it also notes the sample's order.
    fn input_lines(&mut self, layer: &Layer, is_image: bool, lines: &[Line]) -> Result<Vec<Line>> {
        if !self.layers.is_empty() {
            return Ok(lines.to_vec());
        }
        let mut order = self.order.clone();
        if is_image {
            let places = channels_first(layer.input).into_iter().zip(&self.order);
            places.for_each(|(place, &origin)| order[place] = origin);
        }
        let lines: Vec<Line> = order.iter().map(|&place| lines[place]).collect();
        let first = &lines[..layer.input.channels];
        if lines.chunks(first.len()).any(|pixel| pixel != first) {
            let error = Error::input("the scale of its input differs between pixels");
            return Err(error.with_help("supported is a scale for each channel"));
        }
        self.ends.input_order = order;
        Ok(first.to_vec())
    }

    /// Turns the steps up to the last quantiser into the last layer's thresholds, or into the
    /// coding of samples. Those after it give the values of its levels.
    fn close_layer(&mut self, is_padded: bool) -> Result<Coding> {
        let (position, quantiser) = self.last_quantiser()?;
        let (top, is_first) = (quantiser.top(), self.layers.is_empty());
        let (bits, most) =
            (count_bits(top), if is_first { MOST_INPUT_BITS } else { MOST_ACT_BITS });
        if bits > most || top == 0 {
            let (levels, origin) = (top.saturating_add(1), &self.quantiser_node);
            let cause = format!("its input has {bits} bits ({levels} levels), from {origin}");
            return Err(Error::input(cause).with_help(format!(
                "supported are 1 to {MOST_INPUT_BITS} bits into the first layer, and 1 to \
                 {MOST_ACT_BITS} into the others"
            )));
        }
        if self.layers.last().is_some_and(|layer| !layer.is_pooled()) {
            self.make_rise(position);
        }
        let (before, after) = self.steps.split_at(position + 1);
        let line = |c: usize| {
            let value = |level| f64::from(apply(after, quantiser.value(level), c));
            evenly_spaced(&(0..=top).map(value).collect::<Vec<_>>())
        };
        let lines = (0..period(after)).map(line).collect::<Option<Vec<_>>>().ok_or_else(|| {
            Error::input("the levels of its input are not evenly spaced")
                .with_help("after a quantiser, supported are a scale and an offset")
        })?;
        let lines = lines.into_iter().cycle().take(self.channels()).collect();
        let mut coding = Coding::new(bits, lines, is_padded)?;
        let Some(layer) = self.layers.last() else {
            (self.ends.input_steps, self.ends.quantiser) = (before.to_vec(), quantiser);
            return Ok(coding);
        };
        let thresholds = |(c, line): (usize, &Line)| {
            // After a pool, the levels may fall as the sum rises.
            let falls = falls(before, c) != (line.scale < 0.0);
            let level = |sum| quantiser.level(apply(before, line.at(sum), c));
            let climbed = |sum| if falls { top - level(sum) } else { level(sum) };
            let sums = (1..=top).map(|least| layer.least_sum(|sum| climbed(sum) >= least));
            Thresholds { sums: sums.collect(), falls }
        };
        let thresholds: Vec<Thresholds> = self.lines.iter().enumerate().map(thresholds).collect();
        let last = self.layers.len() - 1;
        if coding.bits > 1 {
            self.layers[last].thresholds = thresholds;
            return Ok(coding);
        }
        // A sign needs no thresholds. Where it falls, the next layer's weights turn it round.
        let neurons = self.layers[last].neurons.iter_mut().zip(&mut coding.lines);
        for ((neuron, line), Thresholds { sums, falls }) in neurons.zip(thresholds) {
            neuron.bias = -sums[0];
            *line = if falls { line.negated() } else { *line };
        }
        Ok(coding)
    }

    /// It and its place among the steps. The input's declared type may stand in for one.
    fn last_quantiser(&mut self) -> Result<(usize, Quantiser)> {
        let found = self.steps.iter().enumerate().rev().find_map(|(position, step)| match step {
            Step::Quantise(quantiser) => Some((position, quantiser.clone())),
            _ => None,
        });
        match (found, self.declared.take()) {
            (Some(found), _) => Ok(found),
            (None, Some(declared)) => {
                self.steps.insert(0, Step::Quantise(declared.clone()));
                self.ends.is_exact = true;
                Ok((0, declared))
            }
            (None, None) => Err(Error::input("its input is not quantised")
                .with_help("supported is a layer after Quant, BipolarQuant or MultiThreshold")),
        }
    }
}

impl Coding {
    /// `lines` are for levels that count from 0.
    fn new(bits: usize, lines: Vec<Line>, is_padded: bool) -> Result<Self> {
        // Padding is a real 0, which lies at this level.
        let mut zeros = lines.iter().filter(|line| line.scale != 0.0).map(|line| -line.shift);
        let zero = zeros.next().unwrap_or(0.5);
        let is_shared = zeros.all(|other| other == zero);
        if bits == 1 && (!is_padded || is_shared && zero == 0.5) {
            let signed =
                |line: &Line| Line { scale: line.scale / 2.0, shift: 2.0 * line.shift + 1.0 };
            return Ok(Self { bits, pad_value: 0, lines: lines.iter().map(signed).collect() });
        }
        let bits = bits.max(2);
        let is_level =
            is_shared && zero.fract() == 0.0 && (0.0..f64::from(1 << bits)).contains(&zero);
        if is_padded && !is_level {
            let error = Error::input("it pads with 0, which is not one level of all its inputs");
            return Err(error.with_help("supported is padding of -1 and +1, or of levels with a 0"));
        }
        Ok(Self { bits, pad_value: if is_padded { zero as u8 } else { 0 }, lines })
    }
}

/// For each value of a tensor with its channels first, its place in the feature map.
fn channels_first(map: Shape) -> Vec<usize> {
    (0..map.values()).map(|i| i % map.pixels() * map.channels + i / map.pixels()).collect()
}

/// The quantiser whose values are those of a QONNX data type.
fn quantiser_of_type(name: &str) -> Option<Quantiser> {
    let count =
        |prefix| Some(f32::from(name.strip_prefix(prefix)?.parse::<u8>().ok()?.min(32)).exp2());
    let (low, high) = match (name, count("UINT"), count("INT")) {
        ("BIPOLAR", ..) => return Some(Quantiser::Sign),
        ("BINARY", ..) => (0.0, 1.0),
        ("TERNARY", ..) => (-1.0, 1.0),
        (_, Some(count), _) => (0.0, count - 1.0),
        (.., count) => (-count? / 2.0, count? / 2.0 - 1.0),
    };
    Some(Quantiser::Round { low, high, rounding: Rounding::HalfEven })
}

/// The line through two or more `values`, if they are on one. Its slope is taken near 0, where the
/// values are most exact.
fn evenly_spaced(values: &[f64]) -> Option<Line> {
    let least = (0..values.len()).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))?;
    let (top, neighbour) = (values.len() - 1, if least == 0 { 1 } else { least - 1 });
    let scale = match values[least] == 0.0 {
        true => values[neighbour] / (neighbour as f64 - least as f64),
        false => (values[top] - values[0]) / top as f64,
    };
    let shift = if scale == 0.0 { 0.0 } else { values[least] / scale - least as f64 };
    let halves = (2.0 * shift).round() / 2.0;
    let is_half = (shift - halves).abs() <= ROUNDING * top as f64;
    let line = Line { scale, shift: if is_half { halves } else { shift } };
    let slack = 2.0 * ROUNDING * values[0].abs().max(values[top].abs());
    let is_on =
        |(level, value): (usize, &f64)| (f64::from(line.at(level as i64)) - value).abs() <= slack;
    values.iter().enumerate().all(is_on).then_some(line)
}

/// One output's real `weights` as a neuron, and what its sum stands for. `inputs` repeat along them.
fn ternary(weights: &[f32], inputs: &[Line]) -> Option<(Neuron, Line)> {
    let pairs = || weights.iter().zip(inputs.iter().cycle());
    let products = || pairs().map(|(&weight, input)| f64::from(weight) * input.scale);
    let scale = products().fold(0.0, |most: f64, product| most.max(product.abs()));
    let sign = |product: f64| match product == 0.0 {
        true => Some(0),
        false => (scale - product.abs() <= ROUNDING * scale).then_some(product.signum() as i8),
    };
    let signs: Vec<i8> = products().map(sign).collect::<Option<_>>()?;
    let shifts = signs.iter().zip(pairs()).map(|(&sign, (_, input))| f64::from(sign) * input.shift);
    let line = Line { scale, shift: shifts.sum() };
    Some((Neuron { weights: signs, bias: 0 }, line))
}

fn not_ternary(node: &Node) -> Error {
    let quantiser = node.inputs[1].as_ref().and_then(|weights| weights.quantiser.as_ref());
    let origin = quantiser.map_or(String::new(), |title| format!(", from {title},"));
    Error::input(format!("its weights{origin} have several magnitudes, with its input's scales"))
        .with_help("supported are binary and ternary weights, with one scale for each output")
}
