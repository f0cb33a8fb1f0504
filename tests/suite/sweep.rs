//! `sweep`.

use std::fs;

use serde_json::Value;

use crate::support::Sandbox;

const SWEEP: &str = "sweep max_tree --set inputs=3 --target ice40 --sim builtin";

#[test]
fn a_failed_point_loses_no_other_and_the_front_is_marked() {
    let sandbox = Sandbox::new();
    let args = format!("{SWEEP} --seeds 1 --vary style=compare,<odd>&,msb_first --vary stages=0,2");
    let ran = sandbox.run(&args).exits(2);
    assert_eq!(ran.out, sandbox.read("sweep/sweep.csv"));
    assert!(ran.out.starts_with("design,set_style,set_stages,pareto,status,"), "{}", ran.out);
    let report: Value = serde_json::from_str(&sandbox.read("sweep/sweep.json")).unwrap();
    let (good, bad): (Vec<&Value>, Vec<_>) =
        report["points"].as_array().unwrap().iter().partition(|point| point["status"] == 0);
    assert_eq!((good.len(), bad.len()), (4, 2));
    let place = |point: &Value| (point["area"].as_u64().unwrap(), point["mhz"].as_f64().unwrap());
    for point in &good {
        let own = place(point);
        let beaten = good
            .iter()
            .map(|other| place(other))
            .any(|it| it != own && it.0 <= own.0 && it.1 >= own.1);
        assert_eq!(point["pareto"], !beaten, "{point}");
    }
    let picture = sandbox.read("sweep/sweep.svg");
    assert!(picture.matches("<circle").count() == 4 && picture.contains("Pareto front"));
}

#[test]
fn shards_merge_and_an_interrupted_sweep_resumes() {
    let (sandbox, args) = (Sandbox::new(), format!("{SWEEP} --no-route --vary width=2,3,4"));
    let whole = sandbox.run(&args).exits(0).out;
    sandbox.run(&format!("{args} --shard 1/2 -o first")).exits(0);
    assert!(
        sandbox.run("sweep --merge -o first").exits(1).err.contains("width=3: no shard has run it")
    );
    sandbox.run(&format!("{args} --shard 2/2 -o second")).exits(0);
    assert_eq!(sandbox.run("sweep --merge first second -o both").exits(0).out, whole);

    // A point that ran again would lose this mark, and a damaged one must run again.
    let mut points =
        fs::read_dir(sandbox.path("first/points")).unwrap().map(|it| it.unwrap().path());
    let (marked, damaged) = (points.next().unwrap(), points.next().unwrap());
    fs::write(&marked, fs::read_to_string(&marked).unwrap().replace("ice40", "kept")).unwrap();
    fs::write(damaged, "{").unwrap();
    let resumed = sandbox.run(&format!("{args} -o first")).exits(0).out;
    assert_eq!((resumed.matches("kept").count(), resumed.matches("ice40").count()), (1, 2));
}

#[test]
fn a_mistake_in_the_command_writes_nothing() {
    let sandbox = Sandbox::new();
    let many = (1..=101).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    for (args, cause) in [
        ("--vary widht=1,2".to_owned(), "did you mean `width`"),
        ("--vary width".into(), "has no values"),
        ("--vary width=1 --vary width=2".into(), "repeats a key"),
        ("--vary width=1 --shard 0/2".into(), "K from 1 to N"),
        (format!("--vary width={many} --vary stages={many}"), "more than 10000 points"),
    ] {
        let err = sandbox.run(&format!("{SWEEP} {args}")).exits(2).err;
        assert!(err.contains(cause), "{err}");
    }
    assert_eq!(sandbox.files(), [""; 0]);
}
