//! Tables as people's tools write them, through `run`.

use std::io::Write;
use std::process::Stdio;

use crate::support::{ROOT, Ran, Sandbox, coreloom};

const MATRIX: &str = "run matrix_unit --sim builtin --set lanes=1 --set devices=1 --mode fp32";

/// Every input of every core that is a table. `@` stands for the folder of the files.
const RUNS: [&str; 11] = [
    "priority_encoder --set width=8 --inputs @/words",
    "popcount --set width=8 --inputs @/words",
    "max_tree --set inputs=3 --set index=true --inputs @/rows",
    "multiplier --set width=8 --inputs @/products",
    "matrix_unit --set lanes=1 --set devices=1 --mode fp32 --a @/reals --b @/rows --c @/rows",
    "matrix_system --set devices=1 --set words=64 --mode fp32 --a @/reals --b @/rows",
    "cam --set entries=4 --set key_bits=8 --set ternary=true --set value_bits=8 --table @/rows \
     --keys @/words",
    "nearest_memory --set rows=2 --set cols=2 --set search=bitwise --references @/rows \
     --queries @/products",
    "neural_array --set preset=small --network network.toml --inputs @/samples --labels @/labels",
    "swap_learner --set event_types=16 --set neurons=4 --set packet_size=2 --set weights=8 \
     --set tl_min=1 --set tl_max=1 --set t_fire=1 --events @/words",
    "data_generator --set units=4 --set input_dim=1 --train @/reals --inputs @/words",
];

#[test]
fn files_from_pandas_and_numpy_give_the_results_of_clean_ones() {
    let sandbox = Sandbox::new();
    let clean = [
        ("words", "6\n9\n3\n12\n"),
        ("rows", "3,9,1\n6,15,7\n12,4,8\n"),
        ("products", "0,7,9\n0,12,3\n"),
        ("reals", "4,30,0.5\n90,200,-1\n17,5,0.25\n"),
        ("samples", "5,3,9,2,7,7,1,0,5\n8,8,1,0,0,4,9,9,2\n"),
        ("labels", "1\n0\n"),
    ];
    let mut args = vec![format!("{ROOT}/tests/python/save_tables.py")];
    for (name, text) in clean {
        sandbox.write(&format!("clean/{name}"), text);
        args.push(format!("clean/{name}"));
    }
    sandbox.tool("", "python3", &args.iter().map(String::as_str).collect::<Vec<_>>()).exits(0);
    let network = format!("{ROOT}/tests/released/stored/network");
    sandbox.tool("", "cp", &[&format!("{network}.toml"), &format!("{network}.safetensors"), "."]);
    let ways = sandbox.tool("", "sh", &["-c", "echo pandas* savetxt* npy*"]).out;
    assert_eq!(ways.split_whitespace().count(), 13);
    for command in RUNS {
        let run = |way: &str, flag: &str| {
            sandbox.run(&format!("run {} --sim builtin --json {flag}", command.replace('@', way)))
        };
        let expected = run("clean", "").json();
        assert_ne!(expected["results"], serde_json::json!([]), "{command}");
        for way in ways.split_whitespace() {
            // These two have another reading, so they need a flag, and say so without it.
            let flag = match way {
                "pandas_numbered" => "--header yes",
                "pandas_index" => "--index yes",
                _ => "",
            };
            assert_eq!(run(way, flag).json(), expected, "{way}: {command}");
            let doubt = run(way, "");
            let is_told = doubt.status == 2 || doubt.err.contains(flag);
            assert!(is_told, "{way}: {command}\n{}", doubt.err);
        }
    }
}

fn with_identity() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("eye", "1,0\n0,1\n").write("one", "1\n");
    sandbox
}

#[test]
fn a_numbered_header_gets_a_warning_and_a_flag_settles_it() {
    let sandbox = with_identity();
    let run = |flags: &str| {
        let ran = sandbox.write("a", "0,1\n5,6\n").run(&format!("{MATRIX} --a a --b eye {flags}"));
        (ran.out.lines().count() - 1, ran.err.contains("warning: a:1: "))
    };
    assert_eq!(run(""), (2, true));
    assert_eq!(run("--header yes"), (1, false));
    assert_eq!(run("--header a=yes --header b=no"), (1, false));
    assert_eq!(run("--header no"), (2, false));
    sandbox.run(&format!("{MATRIX} --a a --b eye --header d=yes")).refuses(&["no table `d`"]);
    sandbox.run(&format!("{MATRIX} --a a --b eye --radix 8")).refuses(&["10, 2, 16"]);
}

#[test]
fn empty_cells_and_rows_are_never_passed_over_in_silence() {
    let sandbox = with_identity();
    let run = |text: &str| sandbox.write("a", text).run(&format!("{MATRIX} --a a --b eye"));
    assert!(run("x,y\n7.0,2.0\n,\n3.0,4.0\n").exits(0).err.contains("warning: a:3: "));
    let ran = run("x,y\n7.0,\n3.0,4.0\n").exits(0);
    assert!(
        ran.out.contains("NaN,NaN\n3.0,4.0") && ran.err.contains("a:2, column 2"),
        "{}",
        ran.err
    );
    let tree = "run max_tree --sim builtin --set inputs=3 --inputs a";
    for (text, cause) in
        [("4,,8,2\n", "empty"), ("4\t\t8\n", "empty"), ("nan,1,2\n3,4,5\n", "`nan`")]
    {
        sandbox.write("a", text).run(tree).refuses(&["a:1", cause]);
    }
    sandbox.write("a", "de:ad:be:ef:00:01\n0x5\n");
    sandbox.run("run cam --sim builtin --set key_bits=48 --table a --keys one").refuses(&["a:1"]);
}

#[test]
fn memory_files_are_read_or_named() {
    let sandbox = Sandbox::new();
    let run = |text: &str, flags: &str| {
        let args = format!("run popcount --sim builtin --set width=8 --inputs a {flags}");
        sandbox.write("a", text).run(&args).exits(0)
    };
    assert!(run("00000111\n00000001\n", "").err.contains("look binary"));
    let binary = run("00000111\n00000001\n", "--radix 2");
    assert!(binary.out == "count\n3\n1\n" && !binary.err.contains("warning"));
    assert_eq!(run("// dumped\n@0\n0e // first\nf0\n", "").out, "count\n3\n4\n");
    assert_eq!(run("0e\nf0\n", "--radix 16").out, "count\n3\n4\n");
}

#[test]
fn a_dash_is_standard_input() {
    let sandbox = with_identity();
    let piped = |args: &str, text: &str| {
        let mut command = coreloom(&sandbox.path(""), args);
        let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = pipes.spawn().unwrap();
        child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        Ran::from(child.wait_with_output().unwrap())
    };
    assert_eq!(piped("run popcount --sim builtin --inputs -", "7\n").out, "count\n3\n");
    let keys = piped("run fnv_hash --sim builtin --keys -", "# not a comment\n0,1\n").exits(0);
    assert_eq!(keys.out.lines().count(), 3);
    piped(&format!("{MATRIX} --a - --b -"), "1\n").refuses(&["only once"]);
}

#[test]
fn a_whole_number_is_rounded_once() {
    // Just above a tie in fp32, and on it after a first rounding to 53 bits.
    let number = (1i64 << 58) + (1 << 34) + 1;
    let header = "{'descr': '<i8', 'fortran_order': False, 'shape': (1, 1), }\n";
    let npy = [
        b"\x93NUMPY\x01\0",
        &[header.len() as u8, 0][..],
        header.as_bytes(),
        &number.to_le_bytes(),
    ];
    for file in [npy.concat(), number.to_string().into_bytes()] {
        let json =
            with_identity().write("a", file).run(&format!("{MATRIX} --a a --b one --json")).json();
        assert_eq!(json["results"][0]["bits"][0], "0x5c800001");
    }
}

#[test]
fn other_formats_are_named_with_a_way_to_a_table() {
    let sandbox = with_identity();
    let weights =
        std::fs::read(format!("{ROOT}/examples/neural_array/digits.safetensors")).unwrap();
    for (bytes, name, advice) in [
        (&b"\x08\x07\x12\x07pytorch\x1a\x031.9:\x02\0\0"[..], "ONNX", "onnx.load"),
        (b"#!AER-DAT4.0\r\n\x10\0\0\0", "AEDAT", "CSV"),
        (b"PK\x03\x04\x14\0\0\0[Content_Types].xml", ".xlsx", "CSV"),
        (
            b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n",
            "MatrixMarket",
            "mmread",
        ),
        (&weights, "safetensors", "load_file"),
    ] {
        sandbox.write("a", bytes).run(&format!("{MATRIX} --a a --b one")).refuses(&[name, advice]);
        sandbox.run("run popcount --inputs a").refuses(&[name, advice]);
    }
    sandbox.run("run fnv_hash --keys a").refuses(&["safetensors"]);
}
