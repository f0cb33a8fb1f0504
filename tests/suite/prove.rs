//! `prove`.

use serde_json::Value;

use crate::support::Sandbox;

fn verdicts(results: &Value) -> Vec<&str> {
    results.as_array().unwrap().iter().map(|claim| claim["verdict"].as_str().unwrap()).collect()
}

#[test]
fn every_style_equals_its_reference() {
    let encoders = ["ripple", "lookahead", "two_level", "tree", "compact", "shallow", "packed"]
        .map(|style| {
            ["lsb", "msb"].map(|priority| {
                let keys = "width=77\none_hot=true\nleading_zeros=true";
                format!("'priority_encoder'\n{keys}\nstyle='{style}'\npriority='{priority}'")
            })
        });
    let trees = ["compare", "msb_first", "msb_first_2", "all_pairs", "carry"].map(|style| {
        ["inputs=9\nwidth=3\nindex=true", "inputs=3\nwidth=11\nsigned=true\nminimum=true"]
            .map(|keys| format!("'max_tree'\n{keys}\nstyle='{style}'"))
    });
    let counts = ["speed", "area"].map(|goal| format!("'popcount'\nwidth=45\noptimize='{goal}'"));
    let products = ["dsp", "wallace"].map(|leaf| {
        ["width=6", "width=4\nlevels=2\nsigned=true\nindependent=true"]
            .map(|keys| format!("'multiplier'\n{keys}\nleaf='{leaf}'"))
    });
    let designs = [encoders.concat(), trees.concat(), counts.into(), products.concat()].concat();
    let table = |(i, keys)| format!("[design.d{i}]\ncore={keys}\n");
    let file: String = designs.iter().enumerate().map(table).collect();
    let results =
        Sandbox::new().write("coreloom.toml", file).run("prove --seconds 600 --json").json();
    assert_eq!(verdicts(&results), vec!["complete"; designs.len()]);
}

#[test]
fn queues_and_pipelines_keep_their_beats() {
    let results = Sandbox::new().run("prove --blocks --seconds 600 --json").json();
    assert_eq!(verdicts(&results), ["complete"; 11]);
}

#[test]
fn a_planted_fault_fails_a_proof_and_leaves_a_waveform() {
    let (sandbox, design) =
        (Sandbox::new(), "popcount --set width=12 --set stages=2 --set reset=async_low");
    let prove = || sandbox.run(&format!("prove {design} --rtl generated --json"));
    let faults = [
        ("popcount_datapath.v", " ^ ", " | ", "function", "result_equals_reference"),
        ("popcount.v", "!pipe_valid || out_ready", "1'b1", "beats", ""),
    ];
    for (file, sound, faulty, claim, rule) in faults {
        sandbox.run(&format!("generate {design}")).exits(0);
        assert_eq!(verdicts(&prove().json()), ["complete"; 2]);
        let path = format!("generated/popcount/{file}");
        sandbox.write(&path, sandbox.read(&path).replacen(sound, faulty, 1));
        let results: Value = serde_json::from_str(&prove().exits(1).out).unwrap();
        let failed = results.as_array().unwrap().iter().find(|it| it["claim"] == claim).unwrap();
        assert!(failed["rule"].as_str().unwrap().contains(rule), "{failed}");
        let waveform = sandbox.read(failed["waveform"].as_str().unwrap());
        assert!(waveform.contains("$enddefinitions") && waveform.contains("out_count"));
    }
}

#[test]
fn a_proof_that_runs_out_of_time_is_no_success() {
    let ran = Sandbox::new()
        .run("prove max_tree --set inputs=64 --set style=compare --seconds 1")
        .exits(1);
    assert!(ran.out.starts_with("OPEN max_tree"), "{}", ran.out);
    assert!(Sandbox::new().run("prove multiplier").exits(2).err.contains("too wide"));
}

#[test]
fn the_caches_keep_the_rules_of_axi4() {
    let file = "
        [design.data]
        core = 'data_cache'
        addr_bits = 16
        size_bytes = 128
        line_bytes = 16
        ways = 2
        lookup = 'parallel'
        [design.cam]
        core = 'cam_cache'
        addr_bits = 8
        data_bits = 8
        line_bytes = 2
        sets = 2
        ways = 2
        gen1_ways = 1";
    let sandbox = Sandbox::new();
    let results = sandbox.write("coreloom.toml", file).run("prove --seconds 600 --json").json();
    assert_eq!(verdicts(&results), ["complete"; 4]);
    assert_eq!(results[1]["claim"], "axi");

    sandbox.run("generate").exits(0);
    let path = "generated/cam/cam.v";
    sandbox.write(path, sandbox.read(path).replacen("ar_valid_q && !", "ar_valid_q && ", 1));
    let out = sandbox.run("prove --only cam --rtl generated --seconds 600").exits(1).out;
    assert!(out.contains("broken rule: m_axi_ar_stays_while_stalled"), "{out}");
}
