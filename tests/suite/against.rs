//! Reviewing a change: `prove --against`, and the summary of `generate --check`.

use serde_json::{Value, json};

use crate::support::Sandbox;

const FILTER: &str = "bloom_filter --set filter_bits=256 --set num_hashes=2 --set hash_bits=32";

/// A sandbox with `design` under old/, in which `sound` has become `faulty` in one file.
fn planted(design: &str, file: &str, sound: &str, faulty: &str) -> Sandbox {
    let (sandbox, path) = (Sandbox::new(), format!("old/generated/{file}"));
    sandbox.run(&format!("generate {design} -o old")).exits(0);
    let text = sandbox.read(&path);
    assert!(text.contains(sound), "{text}");
    sandbox.write(&path, text.replacen(sound, faulty, 1));
    sandbox
}

fn compared(sandbox: &Sandbox, design: &str, status: i32) -> Value {
    let ran = sandbox.run(&format!("prove {design} --against old --json")).exits(status);
    serde_json::from_str::<Value>(&ran.out).unwrap()[0].take()
}

#[test]
fn another_structure_is_equivalent() {
    let sandbox = Sandbox::new();
    sandbox.run("generate priority_encoder --set style=ripple -o old").exits(0);
    assert_eq!(compared(&sandbox, "priority_encoder --set style=tree", 0)["verdict"], "complete");
    let other = compared(&sandbox, "priority_encoder --set priority=msb", 1);
    assert_eq!(other["rule"], "index");
    assert!(sandbox.read(other["waveform"].as_str().unwrap()).contains("old__index"));
}

#[test]
fn ports_that_differ_are_named() {
    let sandbox = Sandbox::new();
    sandbox.run("generate max_tree -o old").exits(0);
    let ports = &compared(&sandbox, "max_tree --set inputs=9 --set index=true", 1)["ports"];
    let expected = [
        "`index`, an output of 4 bits, is new",
        "`values` was an input of 96 bits, and is an input of 108 bits",
    ];
    assert_eq!(*ports, json!(expected));
    sandbox.run("prove popcount --against old").refuses(&["popcount.v"]);
}

#[test]
fn a_field_counts_only_while_it_is_valid() {
    let design = "popcount --set width=8 --set stages=1";
    let with = |faulty| planted(design, "popcount/popcount.v", ".advance(pipe_advance)", faulty);
    let idle_clocks_differ = with(".advance(pipe_advance && in_valid)");
    assert_eq!(compared(&idle_clocks_differ, design, 0)["verdict"], "complete");
    assert_eq!(compared(&with(".advance(1'b1)"), design, 1)["rule"], "out_count");
}

#[test]
fn memories_are_cut_points_and_a_wrong_write_is_found() {
    let sandbox = Sandbox::new();
    sandbox.run("generate bloom_filter -o old").exits(0);
    assert_eq!(compared(&sandbox, "bloom_filter", 0)["verdict"], "complete");
    for design in [FILTER, "bloom_filter"] {
        let sandbox = planted(design, "bloom_filter/bloom_filter_bank.v", "] <= ", "] <= ~");
        let failed = compared(&sandbox, &format!("{design} --seconds 5"), 1);
        assert!(sandbox.read(failed["waveform"].as_str().unwrap()).contains("$enddefinitions"));
    }
}

#[test]
fn an_unfinished_proof_has_its_own_status() {
    // The two differ only once a counter of 40 bits is full.
    let design = "popcount --set width=8 --set stages=1";
    let late = "reg [39:0] age = 0;\n  always @(posedge clk) age <= age + 1;
  assign in_ready = !(&age) && ";
    let sandbox = planted(design, "popcount/popcount.v", "assign in_ready = ", late);
    assert_eq!(compared(&sandbox, &format!("{design} --seconds 2"), 4)["verdict"], "bounded");
}

#[test]
fn a_check_starts_with_what_changed() {
    let sandbox = Sandbox::new();
    sandbox.run("generate max_tree").exits(0);
    let change = "generate max_tree --set inputs=9 --set index=true --check";
    let text = sandbox.run(change).exits(1).out;
    let head = "# design max_tree\n#   ports added: index\n#   ports changed: values\n";
    assert!(text.starts_with(head), "{text}");
    let json: Value = serde_json::from_str(&sandbox.run(&format!("{change} --json")).out).unwrap();
    assert_eq!(json["summary"][0]["modules"]["changed"][0], "max_tree");
    assert_eq!(sandbox.run("generate max_tree --check").exits(0).out, "");
}
