//! `coreloom run neural_array`.

use std::fs;
use std::process::Command;

use coreloom::Random;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::json;

use crate::support::{ROOT, Ran, Sandbox};

const RUN: &str = "run neural_array --network net.toml --inputs x.csv --sim builtin --json";
const NETWORK: &str = "weights = 'net.safetensors'
[input]
height = 3
width = 4
channels = 2
channels_first = true
[[layer]]
name = 'conv'
stride = 2
padding = 1
dead_zone = 0.25
batch_norm = 'norm'
cores = [1, 0]
[[layer]]
name = 'out'
";

/// A convolution with batch normalisation and a dense layer, as PyTorch would save them.
struct Trained([(&'static str, Vec<usize>, Vec<f32>); 7]);

impl Trained {
    fn new(random: &mut Random) -> Self {
        let mut tensor = |name, shape: &[usize], low: f64, high: f64| {
            let value = |_| (low + (high - low) * random.fraction()) as f32;
            (name, shape.to_vec(), (0..shape.iter().product()).map(value).collect())
        };
        Self([
            tensor("conv.weight", &[5, 2, 2, 3], -1.0, 1.0),
            tensor("conv.bias", &[5], -1.0, 1.0),
            tensor("norm.running_mean", &[5], -2.0, 2.0),
            tensor("norm.running_var", &[5], 1.0, 9.0),
            tensor("norm.weight", &[5], -1.5, 1.0),
            tensor("norm.bias", &[5], -0.5, 0.5),
            tensor("out.weight", &[6, 20], -1.0, 1.0),
        ])
    }

    /// The forward pass in floating point, with nothing folded or reordered.
    fn sums(&self, x: &[f32]) -> Vec<i64> {
        let [conv, bias, mean, variance, gamma, beta, out] = self.0.each_ref().map(|t| &t.2);
        let hidden = |i: usize| {
            let (filter, row, column) = (i / 4, i / 2 % 2, i % 2);
            let product = |tap: usize| {
                let y = (2 * row + tap / 3 % 2).checked_sub(1).filter(|&y| y < 3)?;
                let at = (2 * column + tap % 3).checked_sub(1).filter(|&at| at < 4)?;
                let weight = Some(conv[filter * 12 + tap]).filter(|weight| weight.abs() > 0.25)?;
                Some(weight.signum() * x[tap / 6 * 12 + y * 4 + at])
            };
            let sum = (0..12).filter_map(product).sum::<f32>() + bias[filter];
            let normal = (sum - mean[filter]) / (variance[filter] + 1e-5).sqrt();
            (gamma[filter] * normal + beta[filter]).signum()
        };
        let sum = |row: &[f32]| (0..20).map(|i| (row[i].signum() * hidden(i)) as i64).sum();
        out.chunks(20).map(sum).collect()
    }

    fn sandbox(&self) -> Sandbox {
        let bytes =
            self.0.each_ref().map(|t| t.2.iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>());
        let views = self.0.iter().zip(&bytes).map(|((name, shape, _), bytes)| {
            (*name, TensorView::new(Dtype::F32, shape.clone(), bytes).unwrap())
        });
        let sandbox = Sandbox::new();
        sandbox.write("net.safetensors", safetensors::serialize(views, None).unwrap());
        sandbox.write("net.toml", NETWORK).write("x.csv", ["1"; 24].join(","));
        sandbox
    }
}

#[test]
fn every_architecture_gives_the_answers_of_the_unfolded_network() {
    let random = &mut Random::new(1);
    let trained = Trained::new(random);
    let gamma = &trained.0[4].2;
    assert!(gamma.iter().any(|&g| g < 0.0) && gamma.iter().any(|&g| g > 0.0));
    let samples: Vec<Vec<f32>> =
        (0..20).map(|_| (0..24).map(|_| *random.pick(&[-1.0, 1.0])).collect()).collect();
    let answer = |x: &Vec<f32>| {
        let sums = trained.sums(x);
        json!({"class": sums.iter().position(|sum| Some(sum) == sums.iter().max()), "sums": sums})
    };
    let expected = json!(samples.iter().map(answer).collect::<Vec<_>>());
    let rows: String = samples.iter().map(|x| format!("{x:?}\n").replace(['[', ']'], "")).collect();
    let sandbox = trained.sandbox();
    sandbox.write("x.csv", rows);
    for settings in [
        "rows=3 --set cols=2",
        "reduction=tree --set cols=4",
        "arch=parallel --set tile_inputs=24",
        "arch=serial_pair --set pair_hidden=20",
        "arch=dataflow --set rows=8",
        "preset=throughput --set rows=4",
        "arch=serial_pair --set pair_hidden=20 --set pairs=2",
    ] {
        assert_eq!(
            sandbox.run(&format!("{RUN} --set {settings}")).json()["results"],
            expected,
            "{settings}"
        );
    }
}

const WIDE_NETWORK: &str = "weights = 'net.safetensors'
[input]
height = 6
width = 4
channels = 2
channels_first = true
bits = 8
signed = true
step = 0.03125
[[layer]]
name = 'conv'
stride = [1, 2]
padding = [0, 2, 0, 3]
batch_norm = 'norm'
pool = [3, 2]
pool_stride = 2
bits = 3
signed = true
narrow = true
step = 0.5
[[layer]]
name = 'out'
";

#[test]
fn a_file_with_wide_activations_and_a_pool_gives_the_sums_of_the_unfolded_network() {
    let random = &mut Random::new(1);
    let trained = Trained::new(random);
    let [conv, bias, mean, variance, gamma, beta, out] = trained.0.each_ref().map(|t| &t.2);
    let sums = |x: &Vec<i32>| -> Vec<i64> {
        let level = |filter: usize, row: usize, column: usize| {
            let product = |tap: usize| {
                let at = (2 * column + tap % 3).checked_sub(2).filter(|&at| at < 4)?;
                let value = x[tap / 6 * 24 + (row + tap / 3 % 2) * 4 + at] as f32 / 32.0;
                Some(conv[filter * 12 + tap].signum() * value)
            };
            let sum = (0..12).filter_map(product).sum::<f32>() + bias[filter];
            let normal = (sum - mean[filter]) / (variance[filter] + 1e-5).sqrt();
            ((gamma[filter] * normal + beta[filter]) / 0.5).round().clamp(-3.0, 3.0) as i64
        };
        let pooled = |i: usize| {
            (0..6)
                .map(|tap| level(i / 4, i / 2 % 2 * 2 + tap / 2, i % 2 * 2 + tap % 2))
                .max()
                .unwrap()
        };
        out.chunks(20)
            .map(|row| (0..20).map(|i| row[i].signum() as i64 * pooled(i)).sum())
            .collect()
    };
    let samples: Vec<Vec<i32>> =
        (0..4).map(|_| (0..48).map(|_| random.below(256) as i32 - 128).collect()).collect();
    let rows: String = samples.iter().map(|x| format!("{x:?}\n").replace(['[', ']'], "")).collect();
    let (sandbox, run) = (trained.sandbox(), format!("{RUN} --set rows=3 --set cols=2"));
    let found = sandbox.write("net.toml", WIDE_NETWORK).write("x.csv", &rows).run(&run).json();
    for (number, sample) in samples.iter().enumerate() {
        assert_eq!(found["results"][number]["sums"], json!(sums(sample)));
    }

    sandbox.run(&format!("{run} --set pooling=false")).refuses(&["`conv`", "pooling = false"]);
    sandbox.run(&format!("{run} --set per_axis=false")).refuses(&["`conv`", "per_axis = false"]);
    sandbox.write("x.csv", ["128"; 48].join(",")).run(&run).refuses(&["x.csv:1", "-128 to 127"]);
    for (old, new, words) in [
        ("bits = 3", "bits = 5", &["layer `conv`", "bits = 5", "1 to 4"][..]),
        ("pool_stride = 2", "pool_padding = 2", &["layer `conv`", "as large as the pool"]),
        ("[1, 2]", "[1, 2, 3]", &["net.toml:12", "list of 2 or 4"]),
        ("'out'", "'out'\nbits = 2", &["layer `out`", "last layer"]),
    ] {
        sandbox.write("net.toml", WIDE_NETWORK.replace(old, new)).run(&run).refuses(words);
    }
}

#[test]
fn the_list_of_writes_is_what_the_library_gives() {
    let sandbox = Trained::new(&mut Random::new(1)).sandbox();
    sandbox.run(&format!("{RUN} --set cols=2 --writes net.hex")).exits(0);
    let network = coreloom::cores::NeuralNetwork::load(sandbox.path("net.toml")).unwrap();
    let writes = coreloom::cores::NeuralArray::builder().cols(2).build().unwrap().writes(&network);
    let text = fs::read_to_string(sandbox.path("net.hex")).unwrap();
    let pair = |line: &str| {
        [&line[..8], &line[9..]].map(|hex| u32::from_str_radix(hex, 16).unwrap()).into()
    };
    assert_eq!(text.lines().skip(1).map(pair).collect::<Vec<(u32, u32)>>(), writes.unwrap());
}

#[test]
fn a_network_that_does_not_fit_names_the_layer_and_the_limit() {
    let sandbox = Trained::new(&mut Random::new(1)).sandbox();
    for (settings, words) in [
        ("weight_depth=8", ["layer `out`", "needs 10", "weight_depth = 8"]),
        ("act_depth=4", ["layer `conv`", "needs 12", "act_depth = 4"]),
        ("cores=1", ["layer `conv`", "needs 2", "cores = 1"]),
        ("ternary=false", ["layer `conv`", "not connected", "ternary = false"]),
        ("arch=parallel --set tile_neurons=8", ["layer `conv`", "needs 24", "tile_inputs = 8"]),
        ("arch=parallel --set tiles=1", ["layer `out`", "needs 2", "tiles = 1"]),
        ("arch=serial_pair --set pair_outputs=5", ["layer `out`", "needs 6", "pair_outputs = 5"]),
    ] {
        sandbox.run(&format!("{RUN} --set {settings}")).refuses(&words);
    }
}

#[test]
fn damaged_or_mismatched_files_name_the_layer_or_line() {
    let sandbox = Trained::new(&mut Random::new(1)).sandbox();
    for (old, new, words) in [
        ("width = 4", "width = 6", &["net.toml:14", "layer `out`", "[6, 20]", "[outputs, 30]"][..]),
        ("channels = 2", "channels = 3", &["net.toml:7", "layer `conv`", "3 channels"]),
        ("'norm'", "'nrom'", &["layer `conv`", "did you mean `norm.running_mean`"]),
        ("stride = 2", "stride = 0", &["layer `conv`", "stride 0"]),
        ("stride = 2", "strides = 2", &["net.toml:9", "strides"]),
        ("padding = 1", "padding = 60000", &["layer `conv`", "outside 1 to"]),
        ("weights =", "version = 2\nweights =", &["version 2"]),
        ("net.safetensors", "x.csv", &["not a safetensors file"]),
    ] {
        sandbox.write("net.toml", NETWORK.replace(old, new)).run(RUN).refuses(words);
    }
    sandbox.write("net.toml", NETWORK).write("x.csv", "a,b\n1,0\n");
    sandbox.run(RUN).refuses(&["x.csv:2", "layer `conv` takes 24"]);
    let weights = fs::read(sandbox.path("net.safetensors")).unwrap();
    sandbox.write("net.safetensors", &weights[..weights.len() - 1]).run(RUN).refuses(&["cut off"]);
    fs::File::create(sandbox.path("net.safetensors")).unwrap().set_len(1 << 30).unwrap();
    sandbox.run(RUN).refuses(&["256 MiB"]);
}

#[test]
#[ignore = "slow"]
fn the_trained_example_scores_95_percent_on_held_out_digits() {
    let (sandbox, example) = (Sandbox::new(), format!("{ROOT}/examples/neural_array"));
    let script = format!("{example}/train_digits.py");
    Ran::of(Command::new("python3").arg(script).arg(sandbox.path(""))).exits(0);
    sandbox.write("digits.toml", fs::read(format!("{example}/digits.toml")).unwrap());
    let files = "--network digits.toml --inputs held_out.csv --labels labels.csv";
    let run = sandbox.run(&format!("run neural_array {files} --sim verilator --json")).json();
    assert_eq!(run["results"].as_array().unwrap().len(), 359);
    assert!(run["stats"]["accuracy"].as_f64().unwrap() >= 0.95, "{}", run["stats"]);
}
