//! A network from its TOML file and its tensors, which are laid out as in PyTorch.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use super::builder::{MOST_LAYERS, check_size, input_shape, window_order};
use super::model::{Layer, Network, Neuron, Shape};
use super::placement::pieces;
use crate::base::progress;
use crate::data::tensors::{self, Tensors};
use crate::data::text;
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
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayerTable {
    name: String,
    stride: Option<u16>,
    padding: Option<u16>,
    #[serde(default)]
    dead_zone: f64,
    scaled: Option<bool>,
    batch_norm: Option<String>,
    epsilon: Option<f64>,
    cores: Option<Vec<u8>>,
    burst: Option<usize>,
}

impl Network {
    /// Reads a network's TOML file, and the safetensors file that it names.
    ///
    /// # Errors
    /// If either is damaged, or they do not match. The message names the layer and the line.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, text) = (path.as_ref(), text::read(path.as_ref(), LARGEST_FILE)?);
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
        let mut shape =
            file.input.get_ref().shape().map_err(|e| e.at(place(file.input.span().start)))?;
        let weights = path.with_file_name("").join(&file.weights);
        let bytes = tensors::read(&weights)?;
        let (tensors, mut layers) = (Tensors::new(&weights, &bytes)?, Vec::new());
        for (number, table) in file.layer.iter().enumerate() {
            let layer = table.get_ref().layer(&tensors, shape, number + 1 == file.layer.len());
            let name = format!("layer `{}`", table.get_ref().name.escape_debug());
            let layer = layer.map_err(|error| error.within(name).at(place(table.span().start)))?;
            shape = layer.output();
            layers.push(layer);
        }
        let InputTable { thresholds, channels_first, .. } = file.input.into_inner();
        Ok(Self { layers, thresholds, channels_first })
    }
}

impl InputTable {
    fn shape(&self) -> Result<Shape> {
        let [height, width] = [self.height, self.width].map(|size| size.unwrap_or(1).into());
        let channels = self.channels.unwrap_or(1) as usize;
        input_shape(Shape { height, width, channels }, &self.thresholds)
    }
}

impl LayerTable {
    fn layer(&self, tensors: &Tensors, input: Shape, last: bool) -> Result<Layer> {
        let tensor = tensors.get(&format!("{}.weight", self.name))?;
        let mut layer = self.window(&tensor.shape, input)?;
        let count = tensor.shape[0];
        if !(0.0..f64::INFINITY).contains(&self.dead_zone) {
            return Err(Error::input("dead_zone must be 0 or more").with_help("mend it"));
        }
        let sign =
            |weight: f64| if weight.abs() <= self.dead_zone { 0 } else { weight.signum() as i8 };
        let mut lines = self.lines(tensors, count)?;
        for (line, scale) in lines.iter_mut().zip(self.scales(&tensor.values, layer.fan_in())) {
            line.0 *= scale;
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
            layer.neurons.push(fold(weights, scale, offset, last));
        }
        check_size("the output", layer.output())?;
        (layer.burst, layer.shares) = (self.burst, self.shares(count)?);
        Ok(layer)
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
        let (stride, padding) = (self.stride.unwrap_or(1).into(), self.padding.unwrap_or(0).into());
        let Shape { height, width, channels } = input;
        let cause = match *shape {
            [_, _] if (stride, padding) != (1, 0) => {
                "a dense layer has no stride or padding".into()
            }
            [_, inputs] if inputs == input.values() => return Ok(dense),
            [_, depth, rows, columns] if depth == channels => {
                if stride > 0 && rows <= height + 2 * padding && columns <= width + 2 * padding {
                    return Ok(Layer { kernel: (rows, columns), stride, padding, ..dense });
                }
                format!(
                    "a {rows} × {columns} kernel with stride {stride} has no place in its {height} × {width} input"
                )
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

/// The neuron whose output is 1 exactly where `scale * sum + offset >= 0`.
pub(super) fn fold(mut weights: Vec<i8>, scale: f64, offset: f64, last: bool) -> Neuron {
    if scale < 0.0 {
        weights.iter_mut().for_each(|weight| *weight = -*weight);
    }
    let reach = weights.len() as i64;
    let bias = match scale == 0.0 {
        true if offset >= 0.0 => reach,
        true => -reach - 1,
        false => (offset / scale.abs()).floor() as i64,
    };
    // Only a hidden neuron's sign is seen, and no sum can outweigh more than its reach.
    Neuron { weights, bias: if last { bias } else { bias.clamp(-reach - 1, reach) } }
}
