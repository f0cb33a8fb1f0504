//! `coreloom run` on the matrix unit and the matrix system.

use std::process::Command;

use serde_json::{Value as Json, json};

use crate::support::{ROOT, Ran, Sandbox};

const CORES: [&str; 2] =
    ["matrix_unit --set lanes=2 --set devices=2", "matrix_system --set devices=2 --set words=64"];

fn run(sandbox: &Sandbox, core: &str, args: &str) -> Ran {
    sandbox.run(&format!("run {core} --sim builtin --a a --b b {args}"))
}

fn csv(rows: usize, columns: usize, value: impl Fn(usize, usize) -> i64) -> String {
    let row =
        |i| (0..columns).map(|j| value(i, j).to_string()).collect::<Vec<_>>().join(",") + "\n";
    (0..rows).map(row).collect()
}

fn values(report: &Json) -> Json {
    report["results"].as_array().unwrap().iter().map(|row| row["values"].clone()).collect()
}

#[test]
fn products_of_any_size_are_tiled() {
    let (a, b) = (|i, k| (3 * i + 5 * k) as i64 % 7 - 3, |k, j| (k * k + 2 * j) as i64 % 5 - 2);
    let element = |i, j| ((0..11).map(|k| a(i, k) * b(k, j)).sum::<i64>() + j as i64) as f64;
    let expected: Json = (0..23).map(|i| (0..7).map(|j| element(i, j)).collect::<Json>()).collect();
    let sandbox = Sandbox::new();
    sandbox
        .write("a", csv(23, 11, a))
        .write("b", csv(11, 7, b))
        .write("c", csv(1, 7, |_, j| j as i64));
    for core in CORES {
        for mode in ["fp64", "FP32", "fp16", "bf16"] {
            let report = run(&sandbox, core, &format!("--c c --mode {mode} --json")).json();
            assert_eq!(values(&report), expected, "{core} {mode}");
            let stats = &report["stats"];
            assert_eq!(
                (&stats["products"], &stats["max_error"]),
                (&json!(23 * 11 * 7), &json!(0.0))
            );
        }
    }
}

#[test]
fn the_unit_is_busy_on_every_clock_but_those_of_filling() {
    let sandbox = Sandbox::new();
    sandbox.write("a", csv(40, 16, |_, _| 1)).write("b", csv(16, 16, |_, _| 1));
    let stats = &run(&sandbox, CORES[0], "--set stages=6 --mode fp16 --json").json()["stats"];
    // Four columns to load, an operation for each row and tile, and the latency.
    assert_eq!(stats["cycles"], 4 + 40 * 16 + 6);
    assert_eq!(stats["multiplier_use"], 0.9846);
}

#[test]
fn the_error_is_against_the_exact_product() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "2048,1\n0x3c00,0x3c00\ninf,1\n").write("b", "1\n0.75\n");
    for core in CORES {
        let report = run(&sandbox, core, "--mode fp16 --json").json();
        assert_eq!(values(&report), json!([[2048.0], [1.75], ["inf"]]));
        assert_eq!(report["results"][1]["bits"], json!(["0x3f00"]));
        let stats = ["max_error", "correctly_rounded", "not_finite"]
            .map(|name| report["stats"][name].clone());
        assert_eq!(stats, [json!(0.75), json!(1.0), json!(1)]);
    }
    let wide = run(&sandbox, CORES[0], "--mode fp16 --set wide_accumulate=true");
    assert_eq!(wide.exits(0).out, "d0\n2048.75\n1.75\ninf\n");
}

#[test]
fn a_spreadsheets_csv_and_a_numpy_vector_are_read() {
    let sheet = "\u{feff}Inputs;;\r\nx;y\r\n1,5;-2\r\n;\r\n0,25;4\r\n";
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (2,), }\n";
    let start = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    let sandbox = Sandbox::new();
    sandbox.write("a", sheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    sandbox.write("b", [start, [2f32, 0.5].map(f32::to_le_bytes).concat()].concat());
    for core in CORES {
        assert_eq!(run(&sandbox, core, "--mode fp32").exits(0).out, "d0\n2.0\n2.5\n");
    }
}

#[test]
fn a_header_of_column_numbers_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "0,1,2\n4,5,6\n").write("b", "1\n1\n1\n");
    let ran = run(&sandbox, CORES[0], "--mode fp16").exits(0);
    assert_eq!(ran.out, "d0\n3.0\n15.0\n");
    assert!(ran.err.contains("a:1: the row counts from 0"), "{}", ran.err);
}

#[test]
fn bad_input_is_named_and_gives_no_output() {
    let tall = "1\n".repeat(5000);
    let long = "1,".repeat(5000);
    for (a, b, args, parts) in [
        ("1,2\n3\n", "1\n2\n", "--mode fp16", &["a:2", "row 2 has 1", "row 1 has 2"][..]),
        ("1,2,3\n", "1\n2\n", "--mode fp16", &["a is 1 x 3", "b is 2 x 1", "at b"]),
        ("1,2\n", "1\n2\n", "--mode fp16 --c a", &["c is 1 x 2", "1 x 1", "at a"]),
        ("1,0x10000\n", "1\n2\n", "--mode fp16", &["a:1, column 2", "16 bits"]),
        ("1\n", "1\n", "--mode fp61", &["--mode fp61", "fp16"]),
        ("1\n", "1\n", "--mode bf16 --set formats=fp16", &["no bf16 mode"]),
        ("1\n", "1\n", "--mode fp16 --c absent", &["cannot read absent"]),
        (&tall, &long, "--mode fp16", &["25000000 results", "split a"]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a", a).write("b", b);
        for core in CORES {
            let ran = run(&sandbox, core, args).exits(2);
            assert!(
                ran.out.is_empty() && parts.iter().all(|part| ran.err.contains(part)),
                "{}",
                ran.err
            );
        }
    }
}

#[test]
#[ignore = "needs scikit-learn and a Verilator build"]
fn handwritten_digits_are_classified_as_well_as_in_f64() {
    let mut python = Command::new("python3");
    python.arg(format!("{ROOT}/examples/matrix/digits.py")).arg(env!("CARGO_BIN_EXE_coreloom"));
    let table = Ran::of(&mut python).exits(0).out;
    let accuracy = |row: &str| row.split(',').nth(2).unwrap().parse().unwrap();
    let accuracies: Vec<f64> = table.lines().skip(1).map(accuracy).collect();
    assert_eq!(accuracies.len(), 3, "{table}");
    assert!(
        accuracies.iter().all(|&own| own > 0.9 && (own - accuracies[0]).abs() < 0.003),
        "{table}"
    );
}
