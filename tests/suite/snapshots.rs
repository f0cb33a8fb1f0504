//! Small netlists and error messages, for review as diffs. `scripts/test --bless` rewrites them.

use coreloom::cores::{MaxTree, MaxTreeStyle, Popcount, PriorityEncoder};
use coreloom::netlist::{Builder, Module};
use coreloom::{Design, Reset, StreamPorts};
use insta::assert_snapshot;

use crate::support::Sandbox;

#[test]
fn netlists() {
    let encoder = PriorityEncoder::builder().width(6);
    let tree = MaxTree::builder().inputs(3).width(2).index(true).style(MaxTreeStyle::MsbFirst);
    for design in [
        Design::new("encoder", encoder.clone().one_hot(true).build().unwrap()),
        Design::new("scanner", encoder.scan(true).build().unwrap()).stream_ports(StreamPorts::Axis),
        Design::new("largest", tree.build().unwrap()).timescale(None),
        Design::new("ones", Popcount::builder().width(9).stages(2).build().unwrap())
            .reset(Reset::AsyncLow),
    ] {
        assert_snapshot!(design.name().to_owned(), design.verilog().unwrap());
    }
}

/// Each must exit 2 with a place and a fix, and write nothing.
#[test]
fn bad_input() {
    let design =
        |keys: &str| format!("[design.good]\ncore = \"popcount\"\n\n[design.pick]\n{keys}\n");
    let files = [
        design("core = \"priority_encodr\""),
        design("width = 3"),
        design("core = \"popcount\"\nwidht = 3"),
        design("core = \"popcount\"\nwidth = 0"),
        design("core = \"popcount\"\nwidth = \"8\""),
        design("core = \"popcount\"\nreset = \"async\""),
        design("core = \"popcount\"\ntimescale = \"1ns\\n`include \\\"x\\\"\""),
        design("core = \"popcount\nwidth = 3"),
        design("core = \"bloom_filter\"\nkey_input = \"id\"\nhash_arch = \"serial\""),
        design("core = \"bloom_filter\"\nfilter_bits = 1000"),
        design("core = \"bloom_filter\"\ncapacity = 9000000\nfalse_positive_rate = 0.01"),
        "[design.logic]\ncore = \"popcount\"".into(),
        "[design.\"../up\"]\ncore = \"popcount\"".into(),
        "[desing.a]\ncore = \"popcount\"".into(),
        "# nothing".into(),
    ];
    let commands = [
        "generate popcount --set width=5000",
        "generate popcount --set width",
        "generate popcount --name class",
        "generate popcount -o coreloom.toml/out",
        "generate missing.toml",
        "describe bloom",
        "run popcount --inputs coreloom.toml",
        "synth popcount",
        "synth popcount --target gowin --route",
    ];
    let cases =
        files.iter().map(|file| (&**file, "generate")).chain(commands.map(|args| ("text", args)));
    let report = |(file, args): (&str, &str)| {
        let sandbox = Sandbox::new();
        let ran = sandbox.write("coreloom.toml", file).run(args).exits(2);
        assert_eq!(sandbox.files(), ["./coreloom.toml"]);
        assert!(ran.out.is_empty() && ran.err.contains("help: "), "{}", ran.err);
        format!("$ coreloom {args}\n{}\n", ran.err)
    };
    assert_snapshot!(cases.map(report).collect::<String>());
}

#[test]
fn netlist_mistakes() {
    let mistakes: [fn(&Builder); 7] = [
        |m| m.output("y", m.input("a", 3) + m.input("b", 4)),
        |m| m.output("y", m.input("a", 3) + 8),
        |m| m.output("y", m.input("a", 3).slice(2, 2)),
        |m| m.output("y", m.wire("loose", 1)),
        |m| m.output("y", m.reg("idle", 1)),
        |m| m.output("a", m.input("a", 1)),
        |m| {
            let ring = m.wire("ring", 1);
            ring.drive(!ring);
            m.output("y", ring);
        },
    ];
    let report = |describe| {
        let text = Module::build("top", describe).unwrap_err().to_string();
        assert!(text.contains("snapshots.rs:"), "{text}");
        text.lines()
            .filter(|line| !line.contains("snapshots.rs:"))
            .map(|line| format!("{line}\n"))
            .collect::<String>()
    };
    assert_snapshot!(mistakes.into_iter().map(report).collect::<String>());
}
