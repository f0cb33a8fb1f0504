//! `neural_array` on QONNX graphs, against that package's executor.

use std::fs;

use serde_json::Value as Json;

use crate::support::{ROOT, Ran, Sandbox};

/// Narrow, so that layers have several groups, and quick in the interpreter.
const NARROW: &str = "--set rows=4 --set cols=3 --sim builtin";

fn graphs(names: &[&str]) -> Sandbox {
    let (sandbox, script) = (Sandbox::new(), format!("{ROOT}/tests/python/qonnx_graphs.py"));
    sandbox.tool("", "python3", &[&[&script, "."], names].concat()).exits(0);
    sandbox
}

fn run(sandbox: &Sandbox, name: &str, flags: &str) -> Ran {
    sandbox
        .run(&format!("run neural_array --network {name}.onnx --inputs {name}.npy --json {flags}"))
}

/// Returns the run's statistics.
fn agrees(sandbox: &Sandbox, name: &str, flags: &str) -> Json {
    let expected: Vec<Vec<f64>> =
        serde_json::from_str(&sandbox.read(&format!("{name}.json"))).unwrap();
    let mut run = run(sandbox, name, flags).json();
    let results = run["results"].as_array().unwrap();
    assert_eq!(results.len(), expected.len());
    for (result, expected) in results.iter().zip(expected) {
        let found: Vec<f64> = serde_json::from_value(result["outputs"].clone()).unwrap();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * (1.0 + b.abs());
        let is_equal = found.len() == expected.len() && found.iter().zip(&expected).all(is_near);
        assert!(is_equal, "{name}: {found:?} is not {expected:?}");
        let greatest = found.iter().copied().fold(f64::MIN, f64::max);
        assert_eq!(result["class"], found.iter().position(|&it| it == greatest).unwrap());
    }
    run["stats"].take()
}

fn drawn_graphs_agree(seeds: std::ops::Range<usize>, simulated: usize) {
    let names: Vec<String> = seeds.map(|seed| seed.to_string()).collect();
    let sandbox = graphs(&names.iter().map(String::as_str).collect::<Vec<_>>());
    for (number, name) in names.iter().enumerate() {
        agrees(&sandbox, name, if number < simulated { NARROW } else { "--sim model" });
    }
}

#[test]
fn drawn_graphs_give_the_executors_outputs() {
    drawn_graphs_agree(0..30, 5);
}

#[test]
#[ignore = "slow"]
fn many_drawn_graphs_give_the_executors_outputs() {
    drawn_graphs_agree(30..330, 60);
}

#[test]
#[ignore = "slow"]
fn networks_of_finns_shapes_give_the_executors_outputs() {
    let sandbox = graphs(&["cnv", "tfc1", "tfc2"]);
    for name in ["cnv", "tfc1", "tfc2"] {
        agrees(&sandbox, name, "--sim verilator");
    }
    agrees(&sandbox, "tfc1", "--set preset=throughput --sim verilator");
}

#[test]
fn what_cannot_run_is_refused_by_its_node() {
    let faults = [
        ("operator", &["`Sigmoid_3`", "supported are Quant,"][..]),
        ("group", &["`Conv_2`", "group = 2", "only group = 1"]),
        ("dilation", &["`Conv_2`", "dilations = 2"]),
        ("branch", &["`Add_3`", "two branches", "one chain"]),
        ("weights", &["`Conv_2`", "`Quant_1`", "binary and ternary"]),
        ("bits", &["`Conv_5`", "`Quant_3`", "5 bits", "1 to 4"]),
        ("unquantised", &["`Conv_5`", "not quantised"]),
        ("pool", &["`MaxPool_1`", "after each Conv"]),
        ("pixels", &["`Add_3`", "between the pixels"]),
        ("padding", &["`Conv_3`", "pads with 0"]),
    ];
    let sandbox = graphs(&[&faults.map(|(name, _)| name)[..], &["tfc2", "3"]].concat());
    for (name, words) in faults {
        run(&sandbox, name, "").refuses(words);
    }
    for (flags, words) in [
        ("--set act_bits=1", &["layer `MatMul_9`", "needs 2 bits", "act_bits = 1"][..]),
        ("--set preset=throughput", &["layer `MatMul_4`", "2 bits", "arch = \"pe_array\""]),
        ("--set emit_sums=false", &["emit_sums = true"]),
    ] {
        run(&sandbox, "tfc2", flags).refuses(words);
    }
    let file = "[design.net]\ncore = 'neural_array'\n";
    sandbox.write("d.toml", file);
    run(&sandbox, "tfc2", "--from d.toml --writes w").refuses(&["input_bits = 2"]);
    sandbox.run("run neural_array --network tfc2.onnx --inputs 3.npy").refuses(&["[1, 28, 28]"]);
    let values = sandbox.write("x", ["0.5"; 4].join(","));
    values.run("run neural_array --network tfc2.onnx --inputs x").refuses(&["takes 784"]);

    let whole = fs::read(sandbox.path("tfc2.onnx")).unwrap();
    for length in [0, 1, 2, 100, whole.len() / 2] {
        sandbox.write("tfc2.onnx", &whole[..length]);
        run(&sandbox, "tfc2", "").refuses(&["tfc2.onnx", "damaged or cut short"]);
    }
    // A graph of 100,000 empty nodes.
    sandbox
        .write("tfc2.onnx", [&b"\x08\x07\x3a\xc0\x9a\x0c"[..], &b"\n\0".repeat(100_000)].concat());
    run(&sandbox, "tfc2", "").refuses(&["over 65536 nodes"]);
    fs::File::create(sandbox.path("tfc2.onnx")).unwrap().set_len(1 << 30).unwrap();
    run(&sandbox, "tfc2", "").refuses(&["256 MiB"]);
}
