//! `clock_mhz`.

use crate::support::Sandbox;

const DESIGN: &str = "popcount --set width=256 --set target=ice40";

fn stages(mhz: &str) -> u32 {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("generate {DESIGN} --set clock_mhz={mhz}")).exits(0);
    let resolved = sandbox.read("generated/popcount/popcount.toml");
    sandbox.run("generate generated/popcount/popcount.toml --check").exits(0);
    resolved.lines().find_map(|line| line.strip_prefix("stages = ")).unwrap().parse().unwrap()
}

#[test]
fn a_faster_clock_takes_more_stages() {
    assert_eq!(["10", "100", "150.5"].map(stages), [1, 2, 3]);
}

#[test]
fn an_impossible_clock_names_its_limit_and_the_best() {
    let err = Sandbox::new().run(&format!("generate {DESIGN} --set clock_mhz=900")).exits(2).err;
    assert!(err.contains("limited by") && err.contains("--set clock_mhz"), "{err}");
    let best = err.split("ask for ").nth(1).unwrap().split(' ').next().unwrap();
    assert!(err.contains(&format!("stages = {},", stages(best))), "{err}");
    let args = "generate multiplier --set target=ecp5 --set clock_mhz=900";
    let err = Sandbox::new().run(args).exits(2).err;
    assert!(err.contains("16 x 16 bit product `u_pipe.u_array."), "{err}");
}

#[test]
fn the_bloom_units_take_a_clock() {
    let sandbox = Sandbox::new();
    let stages = |core: &str, keys: &str| {
        sandbox.run(&format!("generate {core} --set target=ecp5 {keys}")).exits(0);
        let resolved = sandbox.read(&format!("generated/{core}/{core}.toml"));
        resolved.lines().find_map(|line| line.strip_prefix("stages = ")).unwrap().to_owned()
    };
    // The estimate for the most stages is a little under 160 MHz, and near enough.
    assert_eq!(stages("fnv_hash", "--set clock_mhz=160"), "8");
    sandbox.run("generate fnv_hash --set clock_mhz=180").refuses(&["the most stages"]);
    assert_eq!(stages("bloom_index", "--set clock_mhz=20"), "2");
    assert_eq!(stages("bloom_filter", "--set clock_mhz=20"), "4");
}

#[test]
fn the_clock_replaces_stages_wherever_they_go() {
    let sandbox = Sandbox::new();
    let both =
        sandbox.run(&format!("generate {DESIGN} --set clock_mhz=99 --set stages=2")).exits(2);
    assert!(both.err.contains("both set"));
    assert!(sandbox.run("generate cam --set clock_mhz=99").exits(2).err.contains("no key"));
    let args = format!("run {DESIGN} --set clock_mhz=100 --inputs words --sim builtin --json");
    assert_eq!(sandbox.write("words", "7").run(&args).json()["stats"]["cycles"], 3);
}
