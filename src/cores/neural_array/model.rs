//! Networks of binary and ternary weights, and what they compute: the golden model of every
//! architecture.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::pointwise::{self, Line, Quantiser, Step};
use crate::{Error, Result};

/// The size of a feature map. Its values lie pixel by pixel in row-major order, channels together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    pub height: usize,
    pub width: usize,
    pub channels: usize,
}

impl Shape {
    pub fn flat(channels: usize) -> Self {
        Self { height: 1, width: 1, channels }
    }

    pub fn pixels(self) -> usize {
        self.height * self.width
    }

    pub fn values(self) -> usize {
        self.pixels() * self.channels
    }
}

/// How a window moves along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slide {
    pub kernel: usize,
    pub stride: usize,
    /// The padding at either end.
    pub before: usize,
    pub after: usize,
}

impl Slide {
    pub fn new(kernel: usize, stride: usize, padding: usize) -> Self {
        Self { kernel, stride, before: padding, after: padding }
    }

    /// The pixels at which a window could start at stride 1; 0 if it does not fit.
    pub fn span(self, size: usize) -> usize {
        (size + self.before + self.after + 1).saturating_sub(self.kernel)
    }

    /// The pixel under `tap` of window number `place`, unless that is padding.
    fn pixel(self, size: usize, place: usize, tap: usize) -> Option<usize> {
        (place * self.stride + tap).checked_sub(self.before).filter(|&at| at < size)
    }
}

/// A window that moves over a feature map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    pub y: Slide,
    pub x: Slide,
}

impl Window {
    /// At stride 1, and without padding.
    pub const fn plain(height: usize, width: usize) -> Self {
        let y = Slide { kernel: height, stride: 1, before: 0, after: 0 };
        Self { y, x: Slide { kernel: width, ..y } }
    }

    pub fn taps(self) -> usize {
        self.y.kernel * self.x.kernel
    }

    pub fn is_padded(self) -> bool {
        [self.y, self.x].iter().any(|slide| slide.before + slide.after > 0)
    }

    /// Whether one stride and one padding describe it.
    pub fn is_even(self) -> bool {
        let even = |slide: Slide| Slide::new(slide.kernel, self.y.stride, self.y.before);
        self.y == even(self.y) && self.x == even(self.x)
    }

    /// A pixel for each of its places on `input`.
    pub fn output(self, input: Shape) -> Shape {
        let places = |slide: Slide, size| slide.span(size).div_ceil(slide.stride);
        Shape { height: places(self.y, input.height), width: places(self.x, input.width), ..input }
    }

    /// For each tap, the input's pixel under it at the output's `pixel`, unless that is padding.
    fn pixels(self, input: Shape, pixel: usize) -> impl Iterator<Item = Option<usize>> {
        let columns = self.output(input).width;
        (0..self.taps()).map(move |tap| {
            let y = self.y.pixel(input.height, pixel / columns, tap / self.x.kernel)?;
            Some(
                y * input.width
                    + self.x.pixel(input.width, pixel % columns, tap % self.x.kernel)?,
            )
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Neuron {
    /// -1, 0 or +1 for each value of the window, in the order of a feature map.
    pub weights: Vec<i8>,
    pub bias: i64,
}

/// How a neuron's sum becomes an activation of several bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Thresholds {
    /// In rising order. The activation is the number of them that the sum reaches.
    pub sums: Vec<i64>,
    /// It is the number that the sum does not reach, as where a negative scale follows a pool.
    pub falls: bool,
}

/// A convolution, and the maximum of its sums over a pool. A dense layer is one whose window is the
/// whole input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layer {
    pub name: String,
    pub input: Shape,
    /// The bits of an input. One bit stands for -1 or +1, and more for a number from 0.
    pub input_bits: usize,
    /// What the padding holds. At 0 it does not vote.
    pub pad_value: u8,
    pub window: Window,
    pub pool: Window,
    /// One for each output channel.
    pub neurons: Vec<Neuron>,
    /// For each neuron, unless the outputs are the signs of the sums.
    pub thresholds: Vec<Thresholds>,
    /// For the PE array: cores and the channels that each takes, or none to choose.
    pub shares: Vec<(usize, usize)>,
    pub burst: Option<usize>,
}

impl Layer {
    pub fn dense(name: impl Into<String>, input: Shape, neurons: Vec<Neuron>) -> Self {
        Self {
            name: name.into(),
            input,
            input_bits: 1,
            pad_value: 0,
            window: Window::plain(input.height, input.width),
            pool: Window::plain(1, 1),
            neurons,
            thresholds: Vec::new(),
            shares: Vec::new(),
            burst: None,
        }
    }

    /// The output before pooling.
    pub fn convolved(&self) -> Shape {
        Shape { channels: self.neurons.len(), ..self.window.output(self.input) }
    }

    pub fn output(&self) -> Shape {
        self.pool.output(self.convolved())
    }

    pub fn is_pooled(&self) -> bool {
        self.pool != Window::plain(1, 1)
    }

    pub fn fan_in(&self) -> usize {
        self.window.taps() * self.input.channels
    }

    /// No sum of products is larger than this.
    pub fn reach(&self) -> i64 {
        self.fan_in() as i64 * ((1 << self.input_bits) - 1)
    }

    /// The least sum of products that `passes`, or one that none reaches. Greater sums pass too.
    pub fn least_sum(&self, passes: impl Fn(i64) -> bool) -> i64 {
        let (mut low, mut high) = (-self.reach(), self.reach() + 1);
        while low < high {
            let middle = low + (high - low) / 2;
            (low, high) = if passes(middle) { (low, middle) } else { (middle + 1, high) };
        }
        low
    }

    /// For each weight, the input value that it meets at output `pixel`, unless that is padding.
    fn inputs_of(&self, pixel: usize) -> Vec<Option<usize>> {
        let channels = self.input.channels;
        let values = |at: Option<usize>| (0..channels).map(move |c| Some(at? * channels + c));
        self.window.pixels(self.input, pixel).flat_map(values).collect()
    }

    fn sums(&self, input: &[u8]) -> Vec<i64> {
        let value = |at: Option<usize>| match at.map(|at| i32::from(input[at])) {
            Some(bit) if self.input_bits == 1 => 2 * bit - 1,
            value => value.unwrap_or(self.pad_value.into()),
        };
        let (convolved, mut sums) = (self.convolved(), Vec::new());
        for pixel in 0..convolved.pixels() {
            let values: Vec<i32> = self.inputs_of(pixel).into_iter().map(value).collect();
            sums.extend(self.neurons.iter().map(|neuron| {
                let products = neuron.weights.iter().zip(&values).map(|(&w, x)| i32::from(w) * x);
                neuron.bias + products.map(i64::from).sum::<i64>()
            }));
        }
        let channels = convolved.channels;
        let greatest = |index: usize| {
            let pool = self.pool.pixels(convolved, index / channels).flatten();
            pool.map(|pixel| sums[pixel * channels + index % channels]).max().unwrap_or(0)
        };
        (0..self.output().values()).map(greatest).collect()
    }

    fn activations(&self, sums: &[i64]) -> Vec<u8> {
        let level = |(index, sum): (usize, &i64)| match self
            .thresholds
            .get(index % self.neurons.len())
        {
            Some(it) => it.sums.iter().filter(|&least| (sum >= least) != it.falls).count() as u8,
            None => u8::from(*sum >= 0),
        };
        sums.iter().enumerate().map(level).collect()
    }

    /// The same function as a dense layer on a flat input, if it has one-bit inputs and no pool.
    pub fn unrolled(&self) -> Self {
        let mut neurons = Vec::new();
        for pixel in 0..self.output().pixels() {
            let inputs = self.inputs_of(pixel);
            neurons.extend(self.neurons.iter().map(|neuron| {
                let mut weights = vec![0; self.input.values()];
                for (at, &weight) in inputs.iter().zip(&neuron.weights) {
                    at.iter().for_each(|&at| weights[at] = weight);
                }
                Neuron { weights, bias: neuron.bias }
            }));
        }
        Self::dense(&self.name, Shape::flat(self.input.values()), neurons)
    }

    /// An error that names this layer.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(format!("layer `{}` {message}", self.name))
    }
}

/// What a network makes of one input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The position of the greatest of [`Network::outputs`]; the lowest, if several tie.
    pub class: usize,
    /// The last layer's sums. An output bit is 1 where its sum is 0 or more.
    pub sums: Vec<i64>,
}

/// What an ONNX graph does before its first layer and after its last.
#[derive(Debug, PartialEq)]
pub(super) struct GraphEnds {
    /// Without the batch.
    pub sample_shape: Vec<usize>,
    /// From a sample's numbers to the values of `quantiser`.
    pub input_steps: Vec<Step>,
    pub quantiser: Quantiser,
    /// Whether the graph has no quantiser of its own, and a sample must hold that one's values.
    pub is_exact: bool,
    /// For each input of the first layer, its place in a sample.
    pub input_order: Vec<usize>,
    /// For each channel of the last layer.
    pub lines: Vec<Line>,
    pub output_steps: Vec<Step>,
    /// For each output of the graph, its place among the last layer's sums.
    pub output_order: Vec<usize>,
}

/// A trained network: layers of neurons with weights of +1, -1 or "not connected".
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    /// At least one.
    pub(super) layers: Vec<Layer>,
    /// A number of a sample becomes a channel for each of these that it reaches.
    pub(super) thresholds: Vec<f64>,
    /// Whether samples list one channel after another, and not one pixel after another.
    pub(super) channels_first: bool,
    /// The whole numbers of a sample, if they have several bits. The hardware takes the least as 0.
    pub(super) levels: Option<RangeInclusive<i64>>,
    pub(super) graph: Option<Arc<GraphEnds>>,
}

impl Network {
    pub(super) fn new(layers: Vec<Layer>) -> Self {
        Self { layers, thresholds: Vec::new(), channels_first: false, levels: None, graph: None }
    }

    pub(super) fn input(&self) -> Shape {
        self.layers[0].input
    }

    pub(super) fn last(&self) -> &Layer {
        &self.layers[self.layers.len() - 1]
    }

    /// The bits of the outputs of layer `number`.
    pub(super) fn output_bits(&self, number: usize) -> usize {
        self.layers.get(number + 1).map_or(1, |next| next.input_bits)
    }

    /// The number of numbers in a sample.
    pub(super) fn sample_length(&self) -> usize {
        self.input().values() / self.thresholds.len().max(1)
    }

    /// The shape of a sample as an array.
    #[cfg(feature = "cli")]
    pub(super) fn sample_shape(&self) -> Vec<usize> {
        let Shape { height, width, .. } = self.input();
        let channels = self.sample_length() / (height * width);
        match &self.graph {
            Some(graph) => graph.sample_shape.clone(),
            None if self.channels_first => vec![channels, height, width],
            None => vec![height, width, channels],
        }
    }

    /// Turns a sample into the bits that the hardware takes, pixel by pixel. Where inputs have
    /// several bits, a pixel has the highest bit of each channel, then the next of each, and so on.
    ///
    /// # Errors
    /// If it has the wrong length, or a number that the network's input cannot be.
    pub fn encode(&self, sample: &[f64]) -> Result<Vec<bool>> {
        let (given, wanted) = (sample.len(), self.sample_length());
        if given != wanted {
            let error = self.layers[0].error(format!("takes {wanted} numbers, but found {given}"));
            return Err(error.with_help("give each sample one number for each input of the layer"));
        }
        if sample.iter().any(|value| value.is_nan()) {
            return Err(Error::input("a value is NaN").with_help("fill in the missing value"));
        }
        let (pixels, planes) = (self.input().pixels(), wanted / self.input().pixels());
        let ordered = (0..wanted).map(|i| match self.channels_first {
            true => sample[i % planes * pixels + i / planes],
            false => sample[i],
        });
        let inputs = match (&self.graph, &self.levels) {
            (Some(graph), _) => graph.inputs(sample)?,
            (None, Some(levels)) => ordered.map(|it| level(it, levels)).collect::<Result<_>>()?,
            (None, None) if self.thresholds.is_empty() => {
                ordered.map(bit).collect::<Result<_>>()?
            }
            (None, None) => {
                let reached = |value| self.thresholds.iter().map(move |&it| u8::from(value >= it));
                ordered.flat_map(reached).collect()
            }
        };
        let mut bits = Vec::new();
        for pixel in inputs.chunks(self.input().channels) {
            for place in (0..self.layers[0].input_bits).rev() {
                bits.extend(pixel.iter().map(|value| value >> place & 1 == 1));
            }
        }
        Ok(bits)
    }

    /// The golden model's answer to a sample.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode).
    pub fn infer(&self, sample: &[f64]) -> Result<Answer> {
        Ok(self.answer(self.sums(&self.encode(sample)?)))
    }

    /// The outputs of an ONNX graph as a flat list, from the `sums` of its last layer. For any other
    /// network they are the sums. The list is empty unless there is a sum for each output.
    pub fn outputs(&self, sums: &[i64]) -> Vec<f64> {
        match &self.graph {
            _ if sums.len() != self.last().output().values() => Vec::new(),
            Some(graph) => graph.outputs(sums),
            None => sums.iter().map(|&sum| sum as f64).collect(),
        }
    }

    pub(super) fn answer(&self, sums: Vec<i64>) -> Answer {
        let outputs = self.outputs(&sums);
        let better = |best: usize, i: usize| if outputs[i] > outputs[best] { i } else { best };
        Answer { class: (0..outputs.len()).fold(0, better), sums }
    }

    /// The last layer's sums, for the bits that [`encode`](Self::encode) gives.
    pub(super) fn sums(&self, bits: &[bool]) -> Vec<i64> {
        let (first, channels) = (&self.layers[0], self.input().channels);
        let value = |pixel: &[bool], channel: usize| {
            pixel[channel..]
                .iter()
                .step_by(channels)
                .fold(0, |high, &bit| high << 1 | u8::from(bit))
        };
        let pixels = bits.chunks(channels * first.input_bits);
        let input: Vec<u8> =
            pixels.flat_map(|it| (0..channels).map(move |c| value(it, c))).collect();
        let next = |sums: Vec<i64>, pair: &[Layer]| pair[1].sums(&pair[0].activations(&sums));
        self.layers.windows(2).fold(first.sums(&input), next)
    }
}

fn bit(value: f64) -> Result<u8> {
    if [1.0, 0.0, -1.0].contains(&value) {
        return Ok((value == 1.0).into());
    }
    let help =
        "give 1 and 0 (or -1), or set `thresholds` or `bits` under [input] in the network file";
    Err(Error::input(format!("{value} is not a bit")).with_help(help))
}

fn level(value: f64, levels: &RangeInclusive<i64>) -> Result<u8> {
    let (low, high) = (levels.start(), levels.end());
    if value.fract() == 0.0 && levels.contains(&(value as i64)) {
        return Ok((value as i64 - low) as u8);
    }
    let error = Error::input(format!("{value} is not a whole number from {low} to {high}"));
    Err(error.with_help("scale and round the samples, or change `bits` and `signed` under [input]"))
}

impl GraphEnds {
    fn inputs(&self, sample: &[f64]) -> Result<Vec<u8>> {
        let input = |&place: &usize| {
            let given = sample[place] as f32;
            let value = pointwise::apply(&self.input_steps, given, place);
            if self.is_exact && value != given {
                let [low, high] = [0, self.quantiser.top()].map(|it| self.quantiser.value(it));
                let cause = format!("{given} is none of the input's levels, from {low} to {high}");
                return Err(Error::input(cause).with_help("give values of the type it declares"));
            }
            Ok(self.quantiser.level(value) as u8)
        };
        self.input_order.iter().map(input).collect()
    }

    fn outputs(&self, sums: &[i64]) -> Vec<f64> {
        let output = |&place: &usize| {
            let real = self.lines[place % self.lines.len()].at(sums[place]);
            f64::from(pointwise::apply(&self.output_steps, real, place))
        };
        self.output_order.iter().map(output).collect()
    }
}
