//! A release's vectors pass on today's Verilog, with the same fixed latencies.

use std::fs;

use super::facts::Facts;
use super::{fixture, recording};
use crate::support::Sandbox;

/// Designs with a fixed latency, and the two channels that it lies between.
const TIMED: [(&str, &str, &str); 11] = [
    ("small_priority_encoder", "in", "out"),
    ("small_max_tree", "in", "out"),
    ("small_popcount", "in", "out"),
    ("small_multiplier", "in", "out"),
    ("small_fnv_hash", "key", "hash"),
    ("small_bloom_index", "key", "result"),
    ("small_matrix_unit", "op", "result"),
    ("small_cam", "cmd", "rsp"),
    ("ram_cam", "cmd", "rsp"),
    ("small_data_cache", "req", "rsp"),
    ("small_cam_cache", "req", "rsp"),
];

/// Generates the designs that are `chosen`, with the released vectors in place of today's.
fn testbenches(chosen: impl Fn(&str) -> bool) -> (Sandbox, Vec<String>) {
    let (sandbox, file) = (Sandbox::new(), fs::read_to_string(fixture("designs.toml")).unwrap());
    let names = file.lines().filter_map(|line| line.strip_prefix("[design.")?.strip_suffix(']'));
    let names: Vec<String> = names.filter(|name| chosen(name)).map(str::to_owned).collect();
    let only: String = names.iter().map(|name| format!(" --only {name}")).collect();
    sandbox.write("coreloom.toml", &file).run(&format!("generate{only}")).exits(0);
    for name in &names {
        let kept = fixture(&format!("vectors/{name}"));
        let (kept_text, own) = (kept.to_str().unwrap(), format!("testbenches/{name}/vectors"));
        if recording() && !kept.exists() {
            sandbox.tool("", "cp", &["-r", &own, kept_text]).exits(0);
        }
        fs::remove_dir_all(sandbox.path(&own)).unwrap();
        sandbox.tool("", "cp", &["-r", kept_text, &own]).exits(0);
    }
    (sandbox, names)
}

fn is_default(name: &str) -> bool {
    name.starts_with("default_")
}

#[test]
fn small_designs_pass_with_the_same_latencies() {
    let (sandbox, names) = testbenches(|name| !is_default(name));
    for name in &names {
        sandbox.tool(&format!("testbenches/{name}"), "make", &["icarus"]).exits(0);
    }
    let mut facts = Facts::default();
    for (name, from, to) in TIMED {
        let (bench, program) = (format!("testbenches/{name}"), format!("build/{name}_tb.vvp"));
        sandbox.tool(&bench, "vvp", &["-n", &program, "+steady", "+log=build"]).exits(0);
        let [sent, answered] = [from, to].map(|channel| -> Vec<i64> {
            let log = sandbox.read(&format!("{bench}/build/steady.{channel}.txt"));
            log.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect()
        });
        let least = answered.iter().zip(sent).map(|(late, early)| late - early).min().unwrap();
        facts.add(format!("{name}: {least} clocks from {from} to {to}"));
    }
    facts.hold("latencies.txt");
}

#[test]
#[ignore = "slow"]
fn the_defaults_pass() {
    let (sandbox, names) = testbenches(is_default);
    assert_eq!(names.len(), 19);
    for name in names {
        sandbox.tool(&format!("testbenches/{name}"), "make", &[]).exits(0);
    }
}
