//! A network from its TOML file and its tensors, which are laid out as in PyTorch.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use super::builder::{MOST_ACT_BITS, MOST_INPUT_BITS, MOST_LAYERS};
use super::builder::{check_pool, check_size, check_window, input_shape, window_order};
use super::model::{Layer, Network, Neuron, Shape, Slide, Thresholds, Window};
use super::onnx;
use super::placement::pieces;
use crate::base::progress;
use crate::data::tensors::{self, Tensors};
use crate::data::text;
use crate::netlist::count_bits;
use crate::{Error, Result};

const VERSION: i64 = 1;
const LARGEST_FILE: usize = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NetworkFile {
    #[serde(rename = "version")]
    _version: Option<i64>,
    weights: PathBuf,
    input: Spanned<InputTable>,
    layer: Vec<Spanned<LayerTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InputTable {
    height: Option<u16>,
    width: Option<u16>,
    channels: Option<u32>,
    #[serde(default)]
    thresholds: Vec<f64>,
    #[serde(default)]
    channels_first: bool,
    bits: Option<usize>,
    signed: Option<bool>,
    step: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayerTable {
    name: String,
    stride: Option<Sides>,
    padding: Option<Sides>,
    pool: Option<Sides>,
    pool_stride: Option<Sides>,
    pool_padding: Option<Sides>,
    bits: Option<usize>,
    signed: Option<bool>,
    narrow: Option<bool>,
    step: Option<f64>,
    #[serde(default)]
    dead_zone: f64,
    scaled: Option<bool>,
    batch_norm: Option<String>,
    epsilon: Option<f64>,
    cores: Option<Vec<u8>>,
    burst: Option<usize>,
}

/// A number for all sides, for each axis, or for the top, the left, the bottom and the right.
#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "expected a number from 0 to 65535, or a list of 2 or 4 of them")]
enum Sides {
    All(u16),
    Axes([u16; 2]),
    Each([u16; 4]),
}

impl Sides {
    fn each(self) -> [usize; 4] {
        match self {
            Self::All(all) => [all; 4],
            Self::Axes([y, x]) => [y, x, y, x],
            Self::Each(each) => each,
        }
        .map(usize::from)
    }

    fn axes(self, key: &str) -> Result<[usize; 2]> {
        let ([y, x, ..], error) = (self.each(), || Error::input(format!("{key} has 4 numbers")));
        let is_legal = !matches!(self, Self::Each(_));
        is_legal.then_some([y, x]).ok_or_else(|| error().with_help("give one, or [down, across]"))
    }
}

fn window_of(kernel: [usize; 2], stride: [usize; 2], padding: Option<Sides>) -> Window {
    let pads = padding.map_or([0; 4], Sides::each);
    let slide = |i: usize| Slide {
        kernel: kernel[i],
        stride: stride[i],
        before: pads[i],
        after: pads[i + 2],
    };
    Window { y: slide(0), x: slide(1) }
}

/// The values of a feature map: `step` times a whole number in `levels`, or without those -1 or +1.
struct Values {
    levels: Option<RangeInclusive<i64>>,
    step: f64,
}

impl Values {
    /// From the keys `bits`, which may be up to `most`, `signed`, `narrow` and `step`.
    fn new(
        (bits, most): (Option<usize>, usize),
        signed: Option<bool>,
        narrow: Option<bool>,
        step: Option<f64>,
    ) -> Result<Self> {
        let (bits, step) = (bits.unwrap_or(1), step.unwrap_or(1.0));
        if !(1..=most).contains(&bits) {
            let error = Error::input(format!("bits = {bits} is not supported"));
            return Err(error.with_help(format!("give 1 to {most}")));
        }
        if !(step > 0.0 && step.is_finite()) {
            return Err(Error::input("step must be above 0").with_help("mend it"));
        }
        if bits == 1 && signed.or(narrow).is_some() {
            let error = Error::input("`signed` and `narrow` have no effect: one bit is -1 or +1");
            return Err(error.with_help("remove them, or raise `bits`"));
        }
        let (half, narrow) = (1 << (bits - 1), i64::from(narrow == Some(true)));
        let levels =
            if signed == Some(true) { narrow - half..=half - 1 } else { 0..=2 * half - 1 - narrow };
        Ok(Self { levels: (bits > 1).then_some(levels), step })
    }

    /// The number that the hardware holds as 0.
    fn least(&self) -> i64 {
        self.levels.as_ref().map_or(0, |levels| *levels.start())
    }

    fn bits(&self) -> usize {
        self.levels
            .as_ref()
            .map_or(1, |levels| count_bits((levels.end() - levels.start()) as usize))
    }
}

impl Network {
    /// Reads a QONNX model, or a network's TOML file and the safetensors file that it names.
    ///
    /// # Errors
    /// If a file is damaged, or holds what no core can run. The message names the node, or the layer
    /// and the line.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if crate::data::onnx::is_model(path) {
            let imported = onnx::import(&tensors::read(path)?);
            return imported.map_err(|error| error.at(path.display().to_string()));
        }
        let text = text::read(path, LARGEST_FILE)?;
        let place = |offset: usize| {
            let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
            format!("{}:{line}", path.display())
        };
        let malformed = |cause: toml::de::Error| {
            let error = Error::input(format!("{:.300}", cause.message()));
            let help =
                "a network file has `weights`, an [input] table, and a [[layer]] for each layer";
            error.at(place(cause.span().map_or(0, |span| span.start))).with_help(help)
        };
        let table: toml::Table = text.parse().map_err(malformed)?;
        if let Some(version) = table.get("version").filter(|v| v.as_integer() != Some(VERSION)) {
            let error =
                Error::input(format!("the file has version {version}, and {VERSION} is known"));
            return Err(error.at(path.display().to_string()).with_help("use a newer Coreloom"));
        }
        let file: NetworkFile = toml::from_str(&text).map_err(malformed)?;
        if !(1..=MOST_LAYERS).contains(&file.layer.len()) {
            let cause =
                format!("the file lists {} layers, outside 1 to {MOST_LAYERS}", file.layer.len());
            let error = Error::input(cause).with_help("give each layer one [[layer]] table");
            return Err(error.at(path.display().to_string()));
        }
        let (mut shape, mut values) =
            file.input.get_ref().read().map_err(|e| e.at(place(file.input.span().start)))?;
        let levels = values.levels.clone();
        let weights = path.with_file_name("").join(&file.weights);
        let bytes = tensors::read(&weights)?;
        let (tensors, mut layers) = (Tensors::new(&weights, &bytes)?, Vec::new());
        for (number, table) in file.layer.iter().enumerate() {
            let last = number + 1 == file.layer.len();
            let read = table.get_ref().layer(&tensors, shape, &values, last);
            let name = format!("layer `{}`", table.get_ref().name.escape_debug());
            let layer;
            (layer, values) =
                read.map_err(|error| error.within(name).at(place(table.span().start)))?;
            shape = layer.output();
            layers.push(layer);
        }
        let InputTable { thresholds, channels_first, .. } = file.input.into_inner();
        Ok(Self { thresholds, channels_first, levels, ..Self::new(layers) })
    }
}

impl InputTable {
    fn read(&self) -> Result<(Shape, Values)> {
        let [height, width] = [self.height, self.width].map(|size| size.unwrap_or(1).into());
        let channels = self.channels.unwrap_or(1) as usize;
        let values = Values::new((self.bits, MOST_INPUT_BITS), self.signed, None, self.step)?;
        if values.levels.is_some() && !self.thresholds.is_empty() {
            return Err(Error::input("the input has `thresholds` and `bits`").with_help("keep one"));
        }
        Ok((input_shape(Shape { height, width, channels }, &self.thresholds)?, values))
    }
}

impl LayerTable {
    /// The layer on an `input` of these `values`, and the values that it gives.
    fn layer(
        &self,
        tensors: &Tensors,
        input: Shape,
        values: &Values,
        last: bool,
    ) -> Result<(Layer, Values)> {
        let outputs = Values::new((self.bits, MOST_ACT_BITS), self.signed, self.narrow, self.step)?;
        if last && (self.bits.is_some() || self.step.is_some()) {
            let error = Error::input("the last layer gives its sums, and no activations");
            return Err(error.with_help("remove `bits` and `step`"));
        }
        let tensor = tensors.get(&format!("{}.weight", self.name))?;
        let mut layer = self.window(&tensor.shape, input)?;
        (layer.input_bits, layer.pad_value) = (values.bits(), -values.least() as u8);
        layer.pool = self.pool(layer.convolved())?;
        let count = tensor.shape[0];
        if !(0.0..f64::INFINITY).contains(&self.dead_zone) {
            return Err(Error::input("dead_zone must be 0 or more").with_help("mend it"));
        }
        let sign =
            |weight: f64| if weight.abs() <= self.dead_zone { 0 } else { weight.signum() as i8 };
        let mut lines = self.lines(tensors, count)?;
        for (line, scale) in lines.iter_mut().zip(self.scales(&tensor.values, layer.fan_in())) {
            line.0 *= scale * values.step;
        }
        if last && lines.iter().any(|line| line.0 != lines[0].0) {
            progress::note(format!(
                "warning: layer `{}` scales its outputs unequally; folding keeps their signs, but \
                 not which is greatest",
                self.name
            ));
        }
        for (row, (scale, offset)) in tensor.values.chunks(layer.fan_in()).zip(lines) {
            let weights = window_order(row, input.channels).map(sign).collect();
            add_neuron(&mut layer, weights, (scale, offset), values, (!last).then_some(&outputs));
        }
        check_size("the output", layer.output())?;
        (layer.burst, layer.shares) = (self.burst, self.shares(count)?);
        Ok((layer, outputs))
    }

    fn pool(&self, input: Shape) -> Result<Window> {
        let Some(size) = self.pool else {
            let error = || Error::input("pool_stride and pool_padding have no effect");
            let plain =
                self.pool_stride.or(self.pool_padding).is_none().then(|| Window::plain(1, 1));
            return plain.ok_or_else(|| error().with_help("give the layer a `pool`"));
        };
        let stride = self.pool_stride.unwrap_or(size).axes("pool_stride")?;
        let pool = window_of(size.axes("pool")?, stride, self.pool_padding);
        check_pool(pool, input).map(|()| pool)
    }

    /// For each output, the magnitude that its weights stand for: 1, unless they are scaled.
    fn scales(&self, weights: &[f64], fan_in: usize) -> Vec<f64> {
        let connected = |row: &[f64]| -> Vec<f64> {
            row.iter().map(|weight| weight.abs()).filter(|&size| size > self.dead_zone).collect()
        };
        let share_one =
            |sizes: &[f64]| sizes.iter().all(|size| (size - sizes[0]).abs() <= 1e-6 * size);
        let rows = || weights.chunks(fan_in).map(connected);
        if !self.scaled.unwrap_or_else(|| rows().all(|sizes| share_one(&sizes))) {
            return vec![1.0; weights.len() / fan_in];
        }
        let scale = |sizes: Vec<f64>| match share_one(&sizes) {
            true => sizes.first().copied(),
            false => Some(sizes.iter().sum::<f64>() / sizes.len() as f64),
        };
        let scales: Vec<Option<f64>> = rows().map(scale).collect();
        // Any scale suits an output without weights, and its neighbours' keeps the sums comparable.
        let usual = scales.iter().flatten().next().copied().unwrap_or(1.0);
        if self.scaled.is_none() && scales.iter().flatten().any(|&scale| scale != 1.0) {
            progress::note(format!(
                "note: layer `{}`: the weights of each output share one magnitude, so that scale is \
                 folded into its bias; `scaled = false` takes their signs alone",
                self.name.escape_debug()
            ));
        }
        scales.into_iter().map(|scale| scale.unwrap_or(usual)).collect()
    }

    /// The layer without its neurons.
    fn window(&self, shape: &[usize], input: Shape) -> Result<Layer> {
        let dense = Layer::dense(&self.name, input, Vec::new());
        let stride = self.stride.unwrap_or(Sides::All(1)).axes("stride")?;
        let Shape { height, width, channels } = input;
        let cause = match *shape {
            [_, _] if window_of([1, 1], stride, self.padding) != Window::plain(1, 1) => {
                "a dense layer has no stride or padding".into()
            }
            [_, inputs] if inputs == input.values() => return Ok(dense),
            [_, depth, rows, columns] if depth == channels => {
                let window = window_of([rows, columns], stride, self.padding);
                return check_window(window, input).map(|()| Layer { window, ..dense });
            }
            _ => format!(
                "the weights have shape {shape:?}, but its {height} × {width} input of {channels} \
                 channels needs [outputs, {}] or [outputs, {channels}, height, width]",
                input.values()
            ),
        };
        Err(Error::input(cause)
            .with_help("check [input], the order of the layers, stride and padding"))
    }

    /// For each output, the scale and offset that the bias and normalisation give its sum.
    fn lines(&self, tensors: &Tensors, count: usize) -> Result<Vec<(f64, f64)>> {
        let vector = |prefix: &str, part: &str, absent: Option<f64>| {
            let name = format!("{prefix}.{part}");
            if let Some(value) = absent.filter(|_| !tensors.has(&name)) {
                return Ok(vec![value; count]);
            }
            let values = tensors.get(&name)?.values;
            if values.len() != count {
                let cause = format!("`{name}` has {} numbers, for {count} outputs", values.len());
                return Err(Error::input(cause).with_help("check the tensors' names"));
            }
            Ok(values)
        };
        let biases = vector(&self.name, "bias", Some(0.0))?;
        let Some(norm) = &self.batch_norm else {
            return match self.epsilon {
                Some(_) => {
                    Err(Error::input("epsilon has no effect").with_help("name a `batch_norm`"))
                }
                None => Ok(biases.into_iter().map(|bias| (1.0, bias)).collect()),
            };
        };
        let (mean, variance) =
            (vector(norm, "running_mean", None)?, vector(norm, "running_var", None)?);
        let (gamma, beta) = (vector(norm, "weight", Some(1.0))?, vector(norm, "bias", Some(0.0))?);
        let line = |i: usize| {
            let scale = gamma[i] / (variance[i] + self.epsilon.unwrap_or(1e-5)).sqrt();
            if !scale.is_finite() {
                let cause =
                    format!("`{norm}.running_var` plus epsilon is not positive for output {i}");
                return Err(Error::input(cause).with_help("check the tensors' names, and epsilon"));
            }
            Ok((scale, scale * (biases[i] - mean[i]) + beta[i]))
        };
        (0..count).map(line).collect()
    }

    fn shares(&self, count: usize) -> Result<Vec<(usize, usize)>> {
        let Some(cores) = &self.cores else { return Ok(Vec::new()) };
        if cores.is_empty() || (1..cores.len().min(257)).any(|i| cores[..i].contains(&cores[i])) {
            return Err(
                Error::input("`cores` must name each core once").with_help("write cores = [0, 1]")
            );
        }
        let sizes = pieces(0..count, count.div_ceil(cores.len())).map(|piece| piece.len());
        Ok(cores.iter().map(|&core| core.into()).zip(sizes).collect())
    }
}

/// Adds the neuron that stands for `scale * sum + offset`. The last layer has no `outputs`.
fn add_neuron(
    layer: &mut Layer,
    weights: Vec<i8>,
    (scale, offset): (f64, f64),
    inputs: &Values,
    outputs: Option<&Values>,
) {
    let mut neuron = fold(weights, scale, offset, layer.reach());
    // The hardware's inputs count from 0, which takes this from each sum.
    let lost = inputs.least() * neuron.weights.iter().map(|&weight| i64::from(weight)).sum::<i64>();
    neuron.bias = neuron.bias.saturating_add(lost);
    match outputs {
        Some(Values { levels: Some(levels), step }) => {
            let level =
                |sum: i64| ((scale.abs() * (sum + lost) as f64 + offset) / step).round_ties_even();
            let least = |wanted: i64| layer.least_sum(|sum| level(sum) >= wanted as f64);
            let sums = levels.clone().skip(1).map(least).collect();
            layer.thresholds.push(Thresholds { sums, falls: false });
            neuron.bias = 0;
        }
        // Only a hidden neuron's sign is seen, and no sum can outweigh more than its reach.
        Some(_) => neuron.bias = neuron.bias.clamp(-layer.reach() - 1, layer.reach()),
        None => {}
    }
    layer.neurons.push(neuron);
}

/// The neuron whose output is 1 exactly where `scale * sum + offset >= 0`, for sums within `reach`.
pub(super) fn fold(mut weights: Vec<i8>, scale: f64, offset: f64, reach: i64) -> Neuron {
    if scale < 0.0 {
        weights.iter_mut().for_each(|weight| *weight = -*weight);
    }
    let bias = match scale == 0.0 {
        true if offset >= 0.0 => reach,
        true => -reach - 1,
        false => (offset / scale.abs()).floor() as i64,
    };
    Neuron { weights, bias }
}
