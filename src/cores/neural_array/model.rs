//! Networks of binary neurons, and what they compute: the golden model of every architecture.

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Neuron {
    /// -1, 0 or +1 for each value of the window, in the order of a feature map.
    pub weights: Vec<i8>,
    pub bias: i64,
}

/// A convolution. A dense layer is one whose window is the whole input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layer {
    pub name: String,
    pub input: Shape,
    /// Height and width.
    pub kernel: (usize, usize),
    pub stride: usize,
    pub padding: usize,
    /// One for each output channel.
    pub neurons: Vec<Neuron>,
    /// For the PE array: cores and the channels that each takes, or none to choose.
    pub shares: Vec<(usize, usize)>,
    pub burst: Option<usize>,
}

impl Layer {
    pub fn dense(name: impl Into<String>, input: Shape, neurons: Vec<Neuron>) -> Self {
        let (name, kernel) = (name.into(), (input.height, input.width));
        Self { name, input, kernel, stride: 1, padding: 0, neurons, shares: vec![], burst: None }
    }

    pub fn output(&self) -> Shape {
        let steps = |size: usize, kernel| (size + 2 * self.padding - kernel) / self.stride + 1;
        let height = steps(self.input.height, self.kernel.0);
        Shape {
            height,
            width: steps(self.input.width, self.kernel.1),
            channels: self.neurons.len(),
        }
    }

    pub fn fan_in(&self) -> usize {
        self.kernel.0 * self.kernel.1 * self.input.channels
    }

    /// For each weight, the input value that it meets at output `pixel`, unless that is padding.
    fn window(&self, pixel: usize) -> Vec<Option<usize>> {
        let (Shape { height, width, channels }, columns) = (self.input, self.output().width);
        let place = |out: usize, tap: usize, size: usize| {
            (out * self.stride + tap).checked_sub(self.padding).filter(|&at| at < size)
        };
        let value = |weight: usize| {
            let (tap, channel) = (weight / channels, weight % channels);
            let y = place(pixel / columns, tap / self.kernel.1, height)?;
            let x = place(pixel % columns, tap % self.kernel.1, width)?;
            Some((y * width + x) * channels + channel)
        };
        (0..self.fan_in()).map(value).collect()
    }

    fn sums(&self, input: &[bool]) -> Vec<i64> {
        let mut sums = Vec::new();
        for pixel in 0..self.output().pixels() {
            let sign = |at: Option<usize>| at.map_or(0, |at| if input[at] { 1 } else { -1 });
            let values: Vec<i8> = self.window(pixel).into_iter().map(sign).collect();
            sums.extend(self.neurons.iter().map(|neuron| {
                let products = neuron.weights.iter().zip(&values).map(|(w, x)| i64::from(w * x));
                neuron.bias + products.sum::<i64>()
            }));
        }
        sums
    }

    /// The same function as a dense layer on a flat input.
    pub fn unrolled(&self) -> Self {
        let mut neurons = Vec::new();
        for pixel in 0..self.output().pixels() {
            let window = self.window(pixel);
            neurons.extend(self.neurons.iter().map(|neuron| {
                let mut weights = vec![0; self.input.values()];
                for (at, &weight) in window.iter().zip(&neuron.weights) {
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
    /// The position of the greatest sum; the lowest, if several tie.
    pub class: usize,
    /// The last layer's sums. An output bit is 1 where its sum is 0 or more.
    pub sums: Vec<i64>,
}

impl Answer {
    pub(super) fn new(sums: Vec<i64>) -> Self {
        Self { class: (0..sums.len()).rev().max_by_key(|&i| sums[i]).unwrap_or(0), sums }
    }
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
}

impl Network {
    pub(super) fn new(layers: Vec<Layer>) -> Self {
        Self { layers, thresholds: Vec::new(), channels_first: false }
    }

    pub(super) fn input(&self) -> Shape {
        self.layers[0].input
    }

    pub(super) fn last(&self) -> &Layer {
        &self.layers[self.layers.len() - 1]
    }

    /// The number of numbers in a sample.
    pub(super) fn sample_length(&self) -> usize {
        self.input().values() / self.thresholds.len().max(1)
    }

    /// Turns a sample into the bits that the hardware takes, pixel by pixel.
    ///
    /// # Errors
    /// If it has the wrong length, or a number other than 1, 0 or -1 while the network has no
    /// thresholds.
    pub fn encode(&self, sample: &[f64]) -> Result<Vec<bool>> {
        let (given, wanted) = (sample.len(), self.sample_length());
        if given != wanted {
            let error = self.layers[0].error(format!("takes {wanted} numbers, but found {given}"));
            return Err(error.with_help("give each sample one number for each input of the layer"));
        }
        if sample.iter().any(|value| value.is_nan()) {
            return Err(Error::input("a value is NaN").with_help("fill in the missing value"));
        }
        let odd = sample.iter().find(|value| ![1.0, 0.0, -1.0].contains(*value));
        if let Some(value) = odd.filter(|_| self.thresholds.is_empty()) {
            let help =
                "give 1 and 0 (or -1), or list `thresholds` under [input] in the network file";
            return Err(Error::input(format!("{value} is not a bit")).with_help(help));
        }
        let thresholds = if self.thresholds.is_empty() { &[1.0][..] } else { &self.thresholds };
        let (pixels, planes) = (self.input().pixels(), wanted / self.input().pixels());
        let value = |i: usize| match self.channels_first {
            true => sample[i % planes * pixels + i / planes],
            false => sample[i],
        };
        let bits = |i| thresholds.iter().map(move |&threshold| value(i) >= threshold);
        Ok((0..wanted).flat_map(bits).collect())
    }

    /// The golden model's answer to a sample.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode).
    pub fn infer(&self, sample: &[f64]) -> Result<Answer> {
        Ok(Answer::new(self.sums(&self.encode(sample)?)))
    }

    pub(super) fn sums(&self, input: &[bool]) -> Vec<i64> {
        self.layers[1..].iter().fold(self.layers[0].sums(input), |sums, layer| {
            layer.sums(&sums.iter().map(|&sum| sum >= 0).collect::<Vec<_>>())
        })
    }
}
