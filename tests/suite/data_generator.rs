//! `coreloom run data_generator`, and the public driver.

use std::fs;

use coreloom::cores::data_generator::{DataGenerator, Driver, Register};
use coreloom::{Design, Simulator};

use crate::support::{ROOT, Sandbox};

const CURVE: &str = "run data_generator --set preset=curve --set units=16 --sim builtin --json";

#[test]
fn saved_rules_carry_on_learning_and_answer_in_other_builds() {
    let trials = fs::read_to_string(format!("{ROOT}/examples/data_generator/trials.csv")).unwrap();
    let (rows, sandbox): (Vec<_>, _) = (trials.lines().collect(), Sandbox::new());
    sandbox.write("all", &trials).write("x", "0\n40\n128\n200\n255\n");
    sandbox.write("first", rows[..150].join("\n")).write("second", rows[150..].join("\n"));
    let run = |args: &str| sandbox.run(&format!("{CURVE} --inputs x {args}"));
    let learn =
        |args: &str| run(&format!("--set stage_length=100 {args}")).json()["results"].take();
    let whole = learn("--train all --save whole");
    assert_ne!(learn("--train first --save half"), whole);
    assert_eq!(learn("--train second --load half --save resumed --set lanes=1"), whole);
    let text = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(text("resumed"), text("whole"));
    assert_eq!(run("--load whole --set learning=false").json()["results"], whole);

    run("--load whole --set frac_bits=2").refuses(&["whole:6", "frac_bits = 4", "has 2"]);
    sandbox.write("large", text("whole").replace("rule 3: ", "rule 3: 9999"));
    run("--load large").refuses(&["large:11", "rule 3", "0 to 4095"]);
    run("--train all --set learning=false").refuses(&["learning = false"]);
}

#[test]
fn a_bad_example_is_refused_with_its_line_and_the_limit() {
    for (text, words) in [
        ("x,y,score\n1,2,1\n1,256,1\n", &["train:3", "0 to 255", "data_width = 8"][..]),
        ("1,2,1\n1,2,0.3\n", &["train:2", "power of two"]),
        ("1,2,2\n", &["train:1", "-1 to 1"]),
        ("1,2,3,1\n", &["train:1", "input_dim = 1"]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("train", text).run(&format!("{CURVE} --train train --save s")).refuses(words);
        assert!(!sandbox.path("s").exists());
    }
}

#[test]
#[ignore = "slow"]
fn the_synthesised_netlist_has_no_multiplier() {
    let cost = Sandbox::new().run("synth data_generator --target ecp5 --json").json();
    assert_eq!(cost[0]["multipliers"], 0);
}

#[test]
fn the_model_alone_saves_the_rules_of_the_hardware() {
    let sandbox = Sandbox::new();
    for sim in ["builtin", "model"] {
        let train = format!("--train {ROOT}/examples/data_generator/trials.csv --save {sim}");
        sandbox.run(&format!("{} {train}", CURVE.replace("builtin", sim))).exits(0);
    }
    assert_eq!(sandbox.read("model"), sandbox.read("builtin"));
}

#[test]
fn the_public_driver_loads_rules_and_refuses_what_the_core_lacks() {
    let core = DataGenerator::builder().preset("curve").units(2).frac_bits(0).build().unwrap();
    let design = Design::new("dut", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).play(|vectors| {
        let mut driver = Driver::new(&core, vectors);
        driver.write_rule(0, &[10, 100])?;
        driver.write_rule(1, &[200, 50])?;
        driver.write(Register::Radius(0), 0)?;
        assert_eq!(driver.learn(&[10], &[120], 1.0)?, 0);
        assert_eq!(driver.read_rule(0)?, [10, 110]);
        assert_eq!(driver.infer(&[12])?.y, [110]);
        assert!(driver.read(Register::Scale(0)).is_err() && driver.read_rule(2).is_err());
        assert!(driver.write_rule(0, &[256, 0]).is_err() && driver.learn(&[], &[1], 1.0).is_err());
        Ok(())
    });
    assert_eq!(outcome.unwrap().log.all("rsp").unwrap()[1].number("y"), 110);
}

const DIABETES: &str = "
import numpy, pandas
from sklearn.datasets import load_diabetes
from sklearn.model_selection import train_test_split
table = load_diabetes(as_frame=True).frame
train, test = train_test_split(table, test_size=0.25, random_state=0)
train.sort_values('target').to_csv('train.csv')
numpy.save('inputs.npy', test.drop(columns='target').to_numpy())
print(test['target'].tolist())
";

fn answers(run: &serde_json::Value) -> Vec<f64> {
    run["results"].as_array().unwrap().iter().map(|row| row["y"][0].as_f64().unwrap()).collect()
}

#[test]
fn a_scaled_run_explains_the_diabetes_table_and_its_state_keeps_the_ranges() {
    let sandbox = Sandbox::new();
    let truth = sandbox.tool("", "python3", &["-c", DIABETES]).exits(0).out;
    let truth: Vec<f64> = serde_json::from_str(&truth).unwrap();
    let run = "run data_generator --scale --inputs inputs.npy --json";
    let found =
        answers(&sandbox.run(&format!("{run} --train train.csv --save s --sim model")).json());
    let mean = truth.iter().sum::<f64>() / truth.len() as f64;
    let error: f64 = truth.iter().zip(&found).map(|(a, b)| (a - b).powi(2)).sum();
    let explained = 1.0 - error / truth.iter().map(|a| (a - mean).powi(2)).sum::<f64>();
    assert!(explained >= 0.3, "{explained}");
    let loaded = sandbox.run(&format!("{run} --load s --set learning=false --sim builtin"));
    assert_eq!(answers(&loaded.json()), found);
}

#[test]
fn a_scaled_run_finds_the_score_and_refuses_what_it_cannot_scale() {
    let sandbox = Sandbox::new();
    let line = |x: i32| (f64::from(x) / 10.0, -0.5 * f64::from(x));
    let plain: String = (0..=40).map(line).map(|(x, y)| format!("{x},{y}\n")).collect();
    let scored: String = plain.lines().map(|row| format!("{row},1\n")).collect();
    let run = "run data_generator --scale --set units=16 --inputs x --train t --sim model --json";
    sandbox.write("x", "1\n3\n99\n");
    let runs = [&plain, &scored, &format!("x,y,Score\n{scored}")]
        .map(|table| sandbox.write("t", table).run(run).json());
    assert!(runs[0] == runs[1] && runs[1] == runs[2] && runs[0]["stats"]["clamped"] == 1);
    let near = |(found, wanted): (&f64, f64)| (found - wanted).abs() < 2.5;
    assert!(answers(&runs[0]).iter().zip([-5.0, -15.0, -20.0]).all(near), "{}", runs[0]);
    let two = sandbox.write("t", format!("x,y,z\n{scored}")).run(run).json();
    assert_eq!(two["results"][0]["y"][1], 1.0);

    sandbox.write("t", "1,2\n3,nan\n").run(run).refuses(&["t:2", "column 2"]);
    sandbox.write("t", "1\n3\n").run(run).refuses(&["1 inputs and 0 outputs"]);
    sandbox.run("run data_generator --scale --inputs x").refuses(&["--train"]);
    sandbox.run("run data_generator --save s --sim model").exits(0);
    sandbox.run("run data_generator --scale --inputs x --load s").refuses(&["without --scale"]);
}
