//! The shape of the Verilog: its length, loops, state machines and names.

use std::path::Path;

use crate::support::Sandbox;

/// The path and text of each Verilog file of the catalogue's defaults.
fn catalogue() -> Vec<(String, String)> {
    let sandbox = Sandbox::new();
    let designs = Path::new(env!("CARGO_MANIFEST_DIR")).join("coreloom.toml");
    sandbox.write("coreloom.toml", std::fs::read(designs).unwrap()).run("generate").exits(0);
    let is_rtl = |path: &String| path.starts_with("./generated/") && path.ends_with(".v");
    let paths = sandbox.files().into_iter().filter(is_rtl);
    paths.map(|path| (path.clone(), sandbox.read(&path))).collect()
}

fn generated(design: &str, file: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("generate {design}")).exits(0);
    sandbox.read(&format!("generated/{file}"))
}

#[test]
fn the_defaults_are_short_enough_to_read_and_no_module_is_numbered() {
    let mut total = 0;
    for (path, text) in catalogue() {
        let lines = text.lines().count();
        assert!(lines <= 700, "{path} has {lines} lines");
        let last_word = path.trim_end_matches(".v").rsplit('_').next().unwrap();
        assert!(last_word.parse::<u32>().is_err(), "{path}");
        total += lines;
    }
    assert!((10_000..=21_000).contains(&total), "{total} lines");
}

#[test]
fn more_lanes_make_a_longer_loop() {
    let text = generated("cam --set entries=48", "cam/cam.v");
    assert!(text.contains("for (i = 0; i < 48; i = i + 1)"), "{text}");
    assert_eq!(text.matches("cam_entry ").count(), 1);
}

#[test]
fn a_state_machine_is_a_case_on_names() {
    let machines = catalogue().into_iter().filter(|(_, text)| text.contains("case ("));
    let mut count = 0;
    for (path, text) in machines {
        for line in text.lines().filter_map(|line| line.trim().strip_prefix("case (")) {
            let assignment = format!(" {} <= ", line.trim_end_matches(')'));
            for value in text.split(&assignment).skip(1) {
                assert!(value.starts_with(|c: char| !c.is_ascii_digit()), "{path}: {assignment}");
            }
            assert_eq!(text.matches(&format!("case ({line}")).count(), 1, "{path}");
            count += 1;
        }
    }
    assert!(count >= 5, "{count}");
}

#[test]
fn a_pipelined_port_says_its_stage() {
    let text = generated("popcount --set stages=3", "popcount/popcount_datapath.v");
    let line = |port| text.lines().find(|line| line.contains(port)).unwrap();
    assert!(line(" bits,").contains("// stage 0") && line(" count,").contains("// stage 3"));
}
