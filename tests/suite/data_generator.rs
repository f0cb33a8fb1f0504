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
