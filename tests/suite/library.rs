//! The library does what the commands do.

use coreloom::cores::popcount::Popcount;
use coreloom::{Design, ErrorKind, Simulator, Target, Verdict};

use crate::support::Sandbox;

const SAME: &str = "popcount --set width=12 --set stages=2 --json";

fn design() -> Design {
    Design::new("popcount", Popcount::builder().width(12).stages(2).build().unwrap())
}

#[test]
fn it_proves() {
    let proofs = design().prove().unwrap();
    let found: Vec<_> = proofs.into_iter().map(|proof| (proof.claim, proof.verdict)).collect();
    assert_eq!(found, [("function", Verdict::Complete), ("beats", Verdict::Complete)]);
}

#[test]
fn it_plants_the_faults_that_the_command_does() {
    let score = design().test().simulator(Simulator::Builtin).mutate(20).unwrap();
    let command = Sandbox::new().run(&format!("verify {SAME} --sim builtin --mutate 20")).json();
    assert_eq!(score.planted, 20);
    assert_eq!(serde_json::json!(score), command[0]["mutation"]);
}

#[test]
fn it_routes_as_the_command_does() {
    let design = design().target(Target::Ice40);
    let routed = design.route(Target::Ice40, None, 1).unwrap();
    let command = Sandbox::new().run(&format!("synth {SAME} --target ice40 --route --seeds 1"));
    assert_eq!(command.json()[0]["mhz"], routed.mhz);
    for (target, device, seeds) in
        [(Target::Xilinx, None, 1), (Target::Ice40, Some("85k"), 1), (Target::Ice40, None, 0)]
    {
        assert_eq!(design.route(target, device, seeds).unwrap_err().kind(), ErrorKind::Input);
    }
}
