//! `coreloom run` on named tensors, with batches and quantisation.

use std::process::Command;

use serde_json::json;

use crate::support::{ROOT, Ran, Sandbox};

const BINARY: &str = env!("CARGO_BIN_EXE_coreloom");
const UNIT: &str = "run matrix_unit --sim builtin --set lanes=1 --set devices=1 --set stages=1";

fn python(check: &str) {
    let script = format!("{ROOT}/tests/python/tensors.py");
    Sandbox::new().tool("", "python3", &[&script, BINARY, check]).exits(0);
}

#[test]
fn every_type_of_tensor_gives_its_numbers() {
    python("types");
}

#[test]
fn blocks_are_quantised_as_gfloat_does() {
    python("blocks");
}

#[test]
fn a_quantised_layer_runs_on_a_batch() {
    python("layer");
}

/// A file with some small tensors, and then one of `unused` bytes that are not written.
fn safetensors(unused: u64) -> Vec<u8> {
    let header = json!({
        "fc.weight": { "dtype": "I8", "shape": [3, 2], "data_offsets": [0, 6] },
        "x": { "dtype": "I8", "shape": [2, 1, 2], "data_offsets": [6, 10] },
        "nibbles": { "dtype": "F4", "shape": [2], "data_offsets": [10, 11] },
        "large": { "dtype": "U8", "shape": [unused], "data_offsets": [11, 11 + unused] },
    });
    let header = header.to_string();
    let data = [1, 2, 3, 4, 5, 0xfa, 1, 1, 7, 9, 0xd1];
    [&(header.len() as u64).to_le_bytes(), header.as_bytes(), &data].concat()
}

#[test]
fn a_tensor_comes_from_a_file_that_is_too_large_to_read() {
    let (sandbox, start) = (Sandbox::new(), safetensors(1 << 36));
    sandbox.write("m", &start);
    let file = std::fs::File::options().write(true).open(sandbox.path("m")).unwrap();
    file.set_len(start.len() as u64 + (1 << 36)).unwrap();
    let run = |args: &str| sandbox.run(&format!("{UNIT} --b m:fc.weight --transpose-b {args}"));
    assert_eq!(run("--mode int8 --a m:x").exits(0).out, "d0,d1,d2\n3,7,-1\n25,57,-19\n");
    assert_eq!(run("--mode fp16 --a m:nibbles").exits(0).out, "d0,d1,d2\n-5.5,-10.5,20.5\n");
    run("--mode int8 --a m:large").refuses(&["m:large", "more than"]);
}

#[test]
fn mistakes_name_the_tensor_or_the_place() {
    let (sandbox, whole) = (Sandbox::new(), safetensors(0));
    sandbox
        .write("m", &whole)
        .write("cut", &whole[..whole.len() - 1])
        .write("t", "1,0.5\n")
        .write("n", "nan,1\n");
    for (args, words) in [
        ("int8 --a m:x --b m:fc.weigth", &["no tensor `fc.weigth`", "are `fc.weight`"][..]),
        ("int8 --a m:x --b m", &["FILE:NAME", "`fc.weight`"]),
        ("int8 --a m:x --b m:fc.weight", &["m:fc.weight", "b is 3 x 2", "add --transpose-b"]),
        ("int8 --a m:x --b m:x", &["m:x", "[2, 1, 2]"]),
        ("int4 --a m:x --b m:fc.weight --transpose-b", &["m:x, element [1, 0, 1]", "-8 to 7"]),
        ("int8 --a t --b m:fc.weight --transpose-b", &["t:1, column 2", "whole", "--quantize"]),
        ("int8 --a n --b t --transpose-b --quantize", &["n:1, column 1", "finite"]),
        ("e2m1 --a n --b t --transpose-b", &["n:1, column 1", "e2m1"]),
        ("fp16 --a t --b t --transpose-b --quantize", &["no effect in fp16"]),
        ("e4m3 --set formats=e4m3 --a t --b t --quantize", &["overflow e4m3", "accumulate"]),
        ("int8 --a cut:x --b t", &["cut:x", "damaged", "10 of 11 bytes"]),
        ("int8 --a t:x --b t", &["t:x", "only a safetensors or .npz file"]),
    ] {
        sandbox.run(&format!("{UNIT} --mode {args}")).refuses(words);
    }
}

#[test]
#[ignore = "downloads a model, and simulates a hundred million products"]
fn minilm_in_fp16_gives_the_embedding_of_fp32() {
    let mut python = Command::new("python3");
    python.arg(format!("{ROOT}/examples/matrix/minilm.py")).args([
        "--coreloom",
        BINARY,
        "--mode",
        "fp16",
    ]);
    let table = Ran::of(&mut python).exits(0).out;
    let cosine: f64 = table.lines().nth(1).unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!(cosine >= 0.9999, "{table}");
}
