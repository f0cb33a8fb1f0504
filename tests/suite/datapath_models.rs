//! `run --sim model` for the arithmetic, hashing, search and neural cores, beyond their plain results.

use serde_json::{Value, json};

use crate::support::{ROOT, Sandbox};

fn with_released_files() -> Sandbox {
    let sandbox = Sandbox::new();
    for folder in ["inputs", "stored"] {
        sandbox.tool("", "cp", &["-r", &format!("{ROOT}/tests/released/{folder}/."), "."]).exits(0);
    }
    sandbox
}

const NEURAL: &str = "neural_array --set preset=small --network network.toml";

#[test]
fn the_model_saves_the_files_that_a_simulation_does() {
    let sandbox = with_released_files();
    for (args, file) in [
        ("bloom_filter --set filter_bits=128 --set lanes=2 --insert stored_words.txt --image", ""),
        (&format!("{NEURAL} --writes"), ""),
        (
            "semantic_comparator --set max_rows=4 --query meal.tree other_meal.tree --tables",
            "/0_meal.tsv",
        ),
    ] {
        let [model, simulated] = ["model", "builtin"].map(|sim| {
            let saved = format!("{}_{sim}", &args[..5]);
            let ran = sandbox.run(&format!("run {args} {saved} --sim {sim} --json"));
            (ran.json()["results"].clone(), sandbox.read(&format!("{saved}{file}")))
        });
        assert!(model == simulated && model.1.lines().count() > 2, "{args}");
    }
}

#[test]
fn what_only_hardware_knows_is_null() {
    let sandbox = with_released_files();
    for (args, stat) in [
        (&*format!("{NEURAL} --inputs samples.csv --labels labels.txt"), "clocks_per_sample"),
        ("matrix_unit --mode fp16 --a a.csv --b b.csv", "multiplier_use"),
        ("matrix_system --mode fp16 --a a.csv --b b.csv", "multiplier_use"),
    ] {
        let run = sandbox.run(&format!("run {args} --sim model --json")).json();
        assert_eq!(run["stats"].get(stat), Some(&Value::Null), "{args}");
    }
}

#[test]
fn the_model_need_not_count_a_distance_out() {
    let sandbox = Sandbox::new();
    sandbox.write("stored", "0,0\n").write("asked", "60000,1\n");
    let run = |sim| {
        sandbox.run(&format!(
            "run nearest_memory --references stored --queries asked --sim {sim} --json"
        ))
    };
    run("builtin").refuses(&["takes as many clocks"]);
    let ran = run("model");
    assert!(!ran.err.contains("clocks"), "{}", ran.err);
    assert_eq!(
        ran.json()["results"],
        json!([{"query": 0, "index": 0, "distance": 3_600_000_001_u64}])
    );
}
