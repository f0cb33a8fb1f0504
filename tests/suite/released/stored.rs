//! Each kind of file that a release wrote still opens, or is still written with the same meaning.
//! `runs.txt` also reads the network, the energy model, the saved states and the table of terms.

use std::fs;

use serde_json::Value;

use super::{fixture, sandbox_with};

fn stored(name: &str) -> String {
    fs::read_to_string(fixture("stored").join(name)).unwrap()
}

#[test]
fn resolved_design_files_keep_every_value() {
    let (sandbox, released) = (sandbox_with(&["stored"]), stored("resolved.toml"));
    sandbox.run("generate resolved.toml").exits(0);
    for table in released.split("[design.").skip(1) {
        let (name, keys) = table.split_once("]\n").unwrap();
        let today = sandbox.read(&format!("generated/{name}/{name}.toml"));
        for line in keys.lines().filter(|line| line.contains(" = ")) {
            assert!(today.lines().any(|own| own == line), "{name}: {line}");
        }
    }
}

#[test]
fn a_generated_folder_is_still_known_as_ours() {
    let sandbox = sandbox_with(&["stored/project"]);
    sandbox.run("generate generated/ones/ones.toml --set width=4").exits(0);
    assert!(sandbox.read("generated/ones/ones.v").contains("[3:0]"));
}

/// The outputs replace the stored files, which must also be known as ours for that.
#[test]
fn states_images_and_writes_come_out_as_they_were_stored() {
    let sandbox = sandbox_with(&["inputs", "stored"]);
    for (file, args) in [
        (
            "learner.state",
            "swap_learner --set preset=small --set neurons=40 --events one.txt --freeze \
             --load learner.state --save learner.state",
        ),
        ("rules.state", "data_generator --set units=6 --load rules.state --save rules.state"),
        (
            "filter.hex",
            "bloom_filter --set filter_bits=128 --insert stored_words.txt --image filter.hex",
        ),
        (
            "writes.hex",
            "neural_array --set preset=small --network network.toml --inputs samples.csv \
             --writes writes.hex",
        ),
    ] {
        sandbox.run(&format!("run {args} --sim builtin")).exits(0);
        assert_eq!(sandbox.read(file), stored(file), "{file}");
    }
}

#[test]
fn a_sweep_folder_merges_and_resumes_with_all_its_findings() {
    let released: Value = serde_json::from_str(&stored("sweep/sweep.json")).unwrap();
    let resume = "sweep popcount --target ice40 --sim builtin --seeds 1 --vary width=5,9";
    for args in ["sweep --merge", resume] {
        let sandbox = sandbox_with(&["stored"]);
        let today = sandbox.run(&format!("{args} --json")).json();
        for (number, point) in released["points"].as_array().unwrap().iter().enumerate() {
            // `area` is a corrected figure, and the front follows it.
            let kept = |field: &(&String, _)| !["area", "pareto"].contains(&field.0.as_str());
            for (name, value) in point.as_object().unwrap().iter().filter(kept) {
                assert_eq!(&today["points"][number][name], value, "{args}: {name}");
            }
        }
        assert_eq!(fs::read_dir(sandbox.path("sweep/points")).unwrap().count(), 2);
    }
}
