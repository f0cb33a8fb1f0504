//! `run --sim model` and `run --output`.

use serde_json::Value;

use crate::support::{ROOT, Sandbox};

/// Takes out what only hardware knows, which the model must give as null or not at all.
fn without_clocks(model: &mut Value, simulated: &mut Value) {
    let (model, simulated) = (model.as_object_mut().unwrap(), simulated.as_object_mut().unwrap());
    let timed = ["cycles", "clocks", "stall", "delay", "multiplier_use"];
    simulated.retain(|name, _| {
        let is_open = model.get(name).is_none_or(Value::is_null);
        let is_dropped =
            name == "simulator" || is_open && timed.iter().any(|part| name.contains(part));
        if is_dropped {
            model.remove(name);
        }
        !is_dropped
    });
}

/// `CORELOOM_CORE=name` narrows this test to one core.
#[test]
fn the_model_alone_gives_every_cores_results() {
    let sandbox = Sandbox::new();
    for folder in ["inputs", "stored"] {
        sandbox.tool("", "cp", &["-r", &format!("{ROOT}/tests/released/{folder}/."), "."]).exits(0);
    }
    let runs = std::fs::read_to_string(format!("{ROOT}/tests/released/runs.txt")).unwrap();
    let only = std::env::var("CORELOOM_CORE").unwrap_or_default();
    let runs = runs.lines().filter_map(|line| Some(line.split_once(": ")?.1));
    for args in runs.filter(|args| args.starts_with(&only)) {
        let [mut model, mut simulated] = ["model", "builtin"]
            .map(|sim| sandbox.run(&format!("run {args} --sim {sim} --json")).json());
        assert_eq!(
            (&model["stats"]["cycles"], &model["stats"]["simulator"]),
            (&Value::Null, &"model".into())
        );
        without_clocks(&mut model["stats"], &mut simulated["stats"]);
        let rows = model["results"].as_array_mut().unwrap().iter_mut();
        rows.zip(simulated["results"].as_array_mut().unwrap())
            .for_each(|(a, b)| without_clocks(a, b));
        assert_eq!(model, simulated, "{args}");
    }
}

#[test]
fn numpy_reads_the_output() {
    let sandbox = Sandbox::new();
    sandbox.write("rows", "1,-7\n0.5,2\n").write("words", "255\n3\n").write("keys", "12\ncafé\n");
    for (args, check) in [
        ("popcount --inputs words", "a.dtype == 'int64' and a.tolist() == [[8], [2]]"),
        ("matrix_unit --mode fp32 --a rows --b rows", "a.tolist() == [[-2.5, -21], [1.5, 0.5]]"),
        (
            "fnv_hash --keys keys",
            "list(a['key']) == ['12', 'café'] and a['hash'].dtype.kind in 'iu'",
        ),
    ] {
        assert_eq!(sandbox.run(&format!("run {args} --sim model --output a.npy")).exits(0).out, "");
        let script = format!("import numpy; a = numpy.load('a.npy'); assert {check}, a");
        sandbox.tool("", "python3", &["-c", &script]).exits(0);
        sandbox.run(&format!("run {args} --sim model --output a.csv")).exits(0);
        assert_eq!(sandbox.read("a.csv"), sandbox.run(&format!("run {args} --sim model")).out);
    }
}

#[test]
fn an_output_that_cannot_be_written_loses_nothing() {
    let sandbox = Sandbox::new();
    let run = |output: &str| {
        sandbox.run(&format!("run multiplier --inputs in --sim model --output {output}"))
    };
    sandbox.write("in", "0 3 4\n1 1 2 3 4 5 6\n").write("kept.npy", "old");
    run("./in").refuses(&["an input of this run"]);
    run("missing/out.csv").refuses(&["cannot write"]);
    run("kept.npy").refuses(&["differ in length"]);
    assert_eq!((sandbox.files().len(), &*sandbox.read("kept.npy")), (2, "old"));
}
