//! `verify --mutate` and `verify --synthesized`.

use crate::support::{Ran, Sandbox};

#[test]
fn weak_stimulus_lets_named_faults_survive() {
    let score = |count: usize| {
        let args = "max_tree --set inputs=5 --set width=16 --set style=msb_first_2 --sim builtin";
        let results = Sandbox::new()
            .run(&format!("verify {args} --count {count} --mutate 120 --json"))
            .json();
        let score = results[0]["mutation"].clone();
        let settled = score["caught"].as_u64().unwrap() + score["harmless"].as_u64().unwrap();
        assert_eq!(settled + score["survivors"].as_array().unwrap().len() as u64, 120);
        score
    };
    let (weak, strong) = (score(0), score(3000));
    assert!(weak["percent"].as_f64() < strong["percent"].as_f64(), "{weak} {strong}");
    assert!(strong["percent"].as_f64() >= Some(95.0), "{strong}");
    assert!(weak["survivors"][0].as_str().unwrap().starts_with("u_tree_l"), "{weak}");
}

#[test]
fn exhaustive_stimulus_leaves_only_harmless_faults() {
    let args = "verify popcount --set width=9 --set optimize=area --sim builtin --count 2000 --mutate 1000 --json";
    let score = &Sandbox::new().run(args).json()[0]["mutation"];
    assert!(
        score["planted"].as_u64() < Some(1000) && score["harmless"].as_u64() > Some(0),
        "{score}"
    );
    assert!(score["percent"].as_f64() >= Some(95.0), "{score}");
}

#[test]
#[ignore = "slow"]
fn the_faster_structures_show_their_faults_and_pass_mapped() {
    let hash = "--set hash_bits=32";
    let filter = format!("bloom_filter {hash} --set filter_bits=192 --set num_hashes=2");
    for (design, target) in [
        ("priority_encoder --set width=70 --set style=packed".to_owned(), "ice40"),
        (
            "max_tree --set inputs=6 --set width=5 --set index=true --set style=carry".into(),
            "ice40",
        ),
        (format!("fnv_hash {hash} --set stages=4"), "ecp5"),
        (format!("{filter} --set storage=banked --set stages=9"), "ecp5"),
        ("cam --set entries=6 --set key_bits=16 --set style=ram".into(), "ecp5"),
    ] {
        let results =
            Sandbox::new().run(&format!("verify {design} --sim builtin --mutate 60 --json"));
        let score = &results.json()[0]["mutation"];
        assert!(score["percent"].as_f64() >= Some(90.0), "{design}: {score}");
        let args = format!("verify {design} --synthesized --target {target} --count 40");
        assert!(Sandbox::new().run(&args).exits(0).out.contains(&format!("mapped to {target}")));
    }
}

#[test]
fn mapped_netlists_pass_the_same_vectors() {
    let design = "bloom_filter --set filter_bits=4096 --set num_hashes=2 --count 20";
    for (target, simulator, missing) in [("ice40", "icarus", ""), ("ecp5", "verilator", "DP16KD")] {
        let args = format!("verify {design} --synthesized --target {target} --sim {simulator}");
        let out = Sandbox::new().run(&args).exits(0).out;
        assert!(out.contains(&format!("mapped to {target}")) && out.contains(missing), "{out}");
    }
    let refused = Sandbox::new().run("verify popcount --synthesized").exits(2);
    assert!(refused.err.contains("--target ice40"));
}

#[test]
#[ignore = "slow"]
fn the_mapped_netlist_is_what_runs() {
    let sandbox = Sandbox::new();
    let yosys = sandbox.tool("", "sh", &["-c", "command -v yosys"]).out;
    let damage = "sed -i \"s/16'h..../16'h0000/\" netlist.txt";
    sandbox.install("yosys", &format!("{} \"$@\"\n{damage}\ntrue", yosys.trim()));
    let ran =
        Ran::of(&mut sandbox.command("verify popcount --synthesized --target ice40 --sim icarus"));
    assert!(ran.exits(1).out.contains("--synthesized"));
}
