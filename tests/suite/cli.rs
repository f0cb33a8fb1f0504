//! Commands, design files and the files that they write.

use std::fs;

use crate::support::{ROOT, Ran, Sandbox, coreloom, saved_on_windows};

const DESIGN: &str = "# Größe\n[design.pick]\ncore = \"priority_encoder\"\nwidth = 12\n";

#[test]
fn windows_files_give_the_same_results() {
    let (sandbox, keys) = (Sandbox::new(), "café\nnaïve\n");
    sandbox.write("coreloom.toml", DESIGN).write("keys", keys).run("generate").exits(0);
    let hashes = || sandbox.run("run fnv_hash --keys keys --sim builtin").exits(0).out;
    let clean = hashes();
    for (design, keys) in saved_on_windows(DESIGN).into_iter().zip(saved_on_windows(keys)) {
        sandbox.write("coreloom.toml", design).write("keys", keys).run("generate --check").exits(0);
        assert_eq!(hashes(), clean);
    }
}

#[test]
fn check_prints_a_diff_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("coreloom.toml", DESIGN).run("generate").exits(0);
    let before = sandbox.read("generated/pick/pick.v");
    let diff = sandbox.run("generate --check --set width=13").exits(1).out;
    assert!(diff.contains("+  input  wire [12:0] request"), "{diff}");
    assert_eq!(sandbox.read("generated/pick/pick.v"), before);
}

#[test]
fn only_our_own_files_are_replaced_or_removed() {
    let sandbox = Sandbox::new();
    sandbox.write("coreloom.toml", DESIGN).run("generate --set stages=2").exits(0);
    sandbox.write("generated/pick/mine.v", sandbox.read("generated/pick/pick.v"));
    let stamp = || {
        fs::metadata(sandbox.path("testbenches/_harness/harness.h")).unwrap().modified().unwrap()
    };
    let before = stamp();
    sandbox.run("generate").exits(0);
    assert!(!sandbox.path("generated/pick/pick_datapath.v").exists());
    assert!(sandbox.path("generated/pick/mine.v").exists());
    assert_eq!(stamp(), before);
    sandbox.write("generated/pick/pick.v", "my work");
    assert!(sandbox.run("generate --set width=9").exits(2).err.contains("in the way"));
    assert_eq!(sandbox.read("generated/pick/pick.v"), "my work");
    assert!(sandbox.read("generated/pick/pick.toml").contains("width = 12"));
}

#[test]
fn init_and_the_resolved_file_give_working_designs() {
    let sandbox = Sandbox::new();
    let cores = sandbox.run("list --json").json();
    let names: Vec<&str> =
        cores.as_array().unwrap().iter().map(|core| core["name"].as_str().unwrap()).collect();
    sandbox.write("coreloom.toml", sandbox.run(&format!("init {}", names.join(" "))).exits(0).out);
    let designs = sandbox.run("generate --json").json();
    assert_eq!(designs["designs"].as_array().unwrap().len(), names.len());
    for (design, core) in designs["designs"].as_array().unwrap().iter().zip(names) {
        let name = design["name"].as_str().unwrap();
        sandbox.run(&format!("generate generated/{name}/{name}.toml --check")).exits(0);
        assert_eq!(sandbox.run(&format!("describe {core} --json")).json()["name"], core);
    }
}

fn every_default_passes(simulator: &str, count: usize) {
    let args = format!("verify --sim {simulator} --count {count} --json");
    let results = Ran::of(&mut coreloom(ROOT.as_ref(), &args)).exits(0).json();
    assert!(results.as_array().unwrap().iter().all(|result| result["simulator"] == simulator));
}

#[test]
fn every_default_passes_in_verilator() {
    every_default_passes("verilator", 200);
}

#[test]
#[ignore = "slow"]
fn every_default_passes_in_the_slower_simulators() {
    every_default_passes("builtin", 8);
    every_default_passes("icarus", 2);
}

#[test]
fn every_number_of_stages_gives_the_same_results() {
    let mut file = String::new();
    for (core, keys) in [
        ("priority_encoder", "width = 96\none_hot = true"),
        ("max_tree", "inputs = 17\nindex = true"),
        ("popcount", "width = 100"),
    ] {
        file.extend(
            (0..=64)
                .map(|n| format!("[design.{core}{n}]\ncore = \"{core}\"\nstages = {n}\n{keys}\n")),
        );
    }
    let out = Sandbox::new()
        .write("coreloom.toml", file)
        .run("verify --sim builtin --count 12")
        .exits(0)
        .out;
    assert_eq!(out.matches("PASS").count(), 3 * 65);
}

#[test]
fn editors_and_shells_learn_every_key_and_command() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run("schema").json().to_string().contains("false_positive_rate"));
    sandbox.write("c.bash", sandbox.run("completions bash").exits(0).out);
    let script = ". ./c.bash; COMP_WORDS=(coreloom ver); COMP_CWORD=1; _coreloom coreloom ver coreloom; echo $COMPREPLY";
    assert_eq!(sandbox.tool("", "bash", &["-c", script]).exits(0).out, "verify\n");
}
