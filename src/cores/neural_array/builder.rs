//! Building a network in memory, and the limits that a network from a file shares.

use super::model::{Layer, Network, Neuron, Shape, Slide, Window};
use crate::{Error, Result};

/// The most values in a feature map, which is what the largest core holds.
pub(super) const MOST_VALUES: usize = 1 << 21;
pub(super) const MOST_LAYERS: usize = 512;
pub(super) const MOST_INPUT_BITS: usize = 8;
const MOST_POOL_TAPS: usize = 4096;
pub(super) const MOST_ACT_BITS: usize = 4;

/// Lists the layers of a [`Network`], first to last.
///
/// A weight is 1, -1, or 0 for "not connected". Weights are laid out as in PyTorch, one output after
/// another, and within an output by channel, row and column. Each output has a bias.
#[derive(Clone, Debug)]
#[must_use]
pub struct NetworkBuilder {
    sample: Shape,
    thresholds: Vec<f64>,
    channels_first: bool,
    layers: Vec<Draft>,
}

/// A layer that has not been checked.
#[derive(Clone, Debug)]
struct Draft {
    /// Height and width. A dense layer has none.
    kernel: Option<(usize, usize)>,
    stride: usize,
    padding: usize,
    weights: Vec<i8>,
    biases: Vec<i32>,
}

impl Network {
    /// Starts a network for samples of this shape. A plain vector is 1 × 1, with a channel for
    /// each number.
    pub fn builder(height: usize, width: usize, channels: usize) -> NetworkBuilder {
        let sample = Shape { height, width, channels };
        NetworkBuilder { sample, thresholds: Vec::new(), channels_first: false, layers: Vec::new() }
    }
}

impl NetworkBuilder {
    /// Turns each number of a sample into a channel for each threshold, which is 1 where the number
    /// reaches it. Without thresholds, samples are bits.
    pub fn thresholds(self, thresholds: &[f64]) -> Self {
        Self { thresholds: thresholds.to_vec(), ..self }
    }

    /// Whether samples list one channel after another, and not one pixel after another.
    pub fn channels_first(self, channels_first: bool) -> Self {
        Self { channels_first, ..self }
    }

    /// Adds a layer whose outputs each see the whole input.
    pub fn dense(mut self, weights: &[i8], biases: &[i32]) -> Self {
        let (weights, biases) = (weights.to_vec(), biases.to_vec());
        self.layers.push(Draft { kernel: None, stride: 1, padding: 0, weights, biases });
        self
    }

    /// Adds a convolution, whose `kernel` is a height and a width. Padding does not vote.
    pub fn convolution(
        mut self,
        kernel: (usize, usize),
        stride: usize,
        padding: usize,
        weights: &[i8],
        biases: &[i32],
    ) -> Self {
        let (weights, biases) = (weights.to_vec(), biases.to_vec());
        self.layers.push(Draft { kernel: Some(kernel), stride, padding, weights, biases });
        self
    }

    /// Checks the network.
    ///
    /// # Errors
    /// If it has no layer, or a layer does not suit its input. The message numbers the layers from 0.
    pub fn build(self) -> Result<Network> {
        let Self { sample, thresholds, channels_first, layers: drafts } = self;
        if !(1..=MOST_LAYERS).contains(&drafts.len()) {
            let cause =
                format!("the network has {} layers, outside 1 to {MOST_LAYERS}", drafts.len());
            return Err(Error::input(cause).with_help("add each with `dense` or `convolution`"));
        }
        let (mut shape, mut layers) = (input_shape(sample, &thresholds)?, Vec::new());
        for (number, draft) in drafts.iter().enumerate() {
            let layer = draft
                .layer(number, shape)
                .map_err(|error| error.within(format!("layer `{number}`")))?;
            shape = layer.output();
            layers.push(layer);
        }
        Ok(Network { thresholds, channels_first, ..Network::new(layers) })
    }
}

impl Draft {
    fn layer(&self, number: usize, input: Shape) -> Result<Layer> {
        let (rows, columns) = self.kernel.unwrap_or((input.height, input.width));
        let [y, x] = [rows, columns].map(|kernel| Slide::new(kernel, self.stride, self.padding));
        let (window, channels) = (Window { y, x }, input.channels);
        check_window(window, input)?;
        let (outputs, fan_in) = (self.biases.len(), (rows * columns).saturating_mul(channels));
        if self.weights.len() != outputs.saturating_mul(fan_in) {
            let cause = format!("there are {} weights for {outputs} biases", self.weights.len());
            return Err(
                Error::input(cause).with_help(format!("give {fan_in} weights for each bias"))
            );
        }
        if let Some(weight) = self.weights.iter().find(|weight| !(-1..=1).contains(*weight)) {
            return Err(
                Error::input(format!("{weight} is not a weight")).with_help("give 1, -1 or 0")
            );
        }
        let neuron = |(row, &bias): (&[i8], &i32)| Neuron {
            weights: window_order(row, channels).collect(),
            bias: bias.into(),
        };
        let neurons = self.weights.chunks(fan_in).zip(&self.biases).map(neuron).collect();
        let dense = Layer::dense(number.to_string(), input, neurons);
        let layer = Layer { window, ..dense };
        check_size("the output", layer.output()).map(|()| layer)
    }
}

/// One output's weights, from PyTorch's order into that of a feature map.
pub(super) fn window_order<T: Copy>(weights: &[T], channels: usize) -> impl Iterator<Item = T> {
    let taps = weights.len() / channels;
    (0..weights.len()).map(move |i| weights[i % channels * taps + i / channels])
}

/// What the first layer sees of samples of this shape.
pub(super) fn input_shape(sample: Shape, thresholds: &[f64]) -> Result<Shape> {
    if thresholds.iter().any(|threshold| threshold.is_nan()) {
        return Err(Error::input("a threshold is not a number").with_help("mend `thresholds`"));
    }
    let shape =
        Shape { channels: sample.channels.saturating_mul(thresholds.len().max(1)), ..sample };
    check_size("the input", shape).map(|()| shape)
}

pub(super) fn check_size(what: &str, Shape { height, width, channels }: Shape) -> Result<()> {
    if (1..=MOST_VALUES).contains(&height.saturating_mul(width).saturating_mul(channels)) {
        return Ok(());
    }
    let cause =
        format!("{what} has {height} × {width} × {channels} values, outside 1 to {MOST_VALUES}");
    Err(Error::input(cause).with_help("check the sizes"))
}

pub(super) fn check_window(window: Window, Shape { height, width, .. }: Shape) -> Result<()> {
    let Window { y, x } = window;
    let fits = |slide: Slide, size: usize| {
        let is_bounded = slide.stride.max(slide.before).max(slide.after) <= MOST_VALUES;
        is_bounded && slide.kernel > 0 && slide.stride > 0 && slide.span(size) > 0
    };
    if fits(y, height) && fits(x, width) {
        return Ok(());
    }
    let across = if x.stride == y.stride { String::new() } else { format!(" × {}", x.stride) };
    let cause = format!(
        "a {} × {} kernel with stride {}{across} has no place in its {height} × {width} input",
        y.kernel, x.kernel, y.stride
    );
    Err(Error::input(cause).with_help("check the kernel, stride and padding"))
}

/// Each place of a pool must hold a pixel.
pub(super) fn check_pool(pool: Window, input: Shape) -> Result<()> {
    check_window(pool, input)?;
    if [pool.y, pool.x].iter().any(|slide| slide.before.max(slide.after) >= slide.kernel) {
        return Err(Error::input("a pool's padding is as large as the pool").with_help("pad less"));
    }
    if pool.taps() > MOST_POOL_TAPS {
        let cause = format!("a pool has {} pixels", pool.taps());
        return Err(Error::input(cause).with_help(format!("supported are up to {MOST_POOL_TAPS}")));
    }
    Ok(())
}
