//! Input that could give a wrong answer gives the right one, a warning or a refusal.

use serde_json::json;

use crate::support::{ROOT, Sandbox};

/// A network of one neuron, whose layer also has `keys`.
fn neuron(weights: &[f32], bias: f32, keys: &str) -> Sandbox {
    let (count, end) = (weights.len(), 4 * weights.len());
    let header = json!({
        "l.weight": {"dtype": "F32", "shape": [1, count], "data_offsets": [0, end]},
        "l.bias": {"dtype": "F32", "shape": [1], "data_offsets": [end, end + 4]},
    })
    .to_string();
    let mut file = [&(header.len() as u64).to_le_bytes(), header.as_bytes()].concat();
    file.extend(weights.iter().chain([&bias]).flat_map(|value| value.to_le_bytes()));
    let network =
        format!("weights = 'w'\n[input]\nchannels = {count}\n[[layer]]\nname = 'l'\n{keys}");
    let sandbox = Sandbox::new();
    sandbox.write("w", file).write("net.toml", network).write("ones", vec!["1"; count].join(","));
    sandbox
}

#[test]
fn weights_of_one_magnitude_are_scaled() {
    let fires = |weights: &[f32], keys: &str| {
        let args = "run neural_array --set preset=small --set emit_sums=false --sim builtin";
        let ran = neuron(weights, -1.5, keys)
            .run(&format!("{args} --network net.toml --inputs ones"))
            .exits(0);
        (ran.out == "bit0\n1\n", ran.err.contains("share one magnitude"))
    };
    assert_eq!(fires(&[0.25; 4], ""), (false, true));
    assert_eq!(fires(&[0.25; 4], "scaled = false"), (true, false));
    assert_eq!(fires(&[0.25, 0.25, 0.25, 0.5], ""), (true, false));
    assert_eq!(fires(&[0.25, 0.25, 0.25, 0.5], "scaled = true"), (false, false));
    assert_eq!(fires(&[1.0; 4], ""), (true, false));
}

#[test]
fn writes_need_no_samples_and_are_for_the_design_as_it_is() {
    let sandbox = neuron(&[1.0; 6], 0.0, "");
    let run = |size: &str| {
        sandbox.write(
            "d.toml",
            format!("[design.net]\ncore = 'neural_array'\narch = 'serial_pair'\n{size}"),
        );
        sandbox.run("run neural_array --from d.toml --network net.toml --writes out --sim builtin")
    };
    run("").exits(0);
    assert!(sandbox.read("out").lines().count() > 6);
    let sandbox = neuron(&[1.0; 70], 0.0, "");
    sandbox.write("d.toml", "[design.net]\ncore = 'neural_array'\narch = 'serial_pair'");
    let args = "run neural_array --from d.toml --network net.toml --inputs ones --sim builtin";
    sandbox.run(&format!("{args} --writes out")).refuses(&["pair_inputs = 70"]);
    assert!(!sandbox.path("out").exists());
    assert!(sandbox.run(args).exits(0).err.contains("pair_inputs raised"));
}

#[test]
fn a_bloom_filter_that_misses_its_rate_names_a_setting_that_meets_it() {
    let sandbox = Sandbox::new();
    let numbers = |range: std::ops::Range<u32>| range.map(|n| format!("{n}\n")).collect::<String>();
    sandbox.write("in", numbers(4_000_000..4_000_024));
    let design =
        "bloom_filter --set capacity=24 --set false_positive_rate=0.00002 --set method=add_mul";
    let ran = sandbox.run(&format!("run {design} --insert in --sim builtin --json"));
    let advice = ran.err.split_once("; set ").unwrap().1.lines().next().unwrap().to_owned();
    assert!(ran.json()["stats"]["expected_false_positive_rate"].as_f64() > Some(1e-4));
    let sets: String =
        advice.split(" and ").map(|key| format!(" --set {}", key.replace(' ', ""))).collect();
    let mended = sandbox.run(&format!("run {design}{sets} --insert in --sim builtin --json"));
    assert!(!mended.err.contains("warning"), "{}", mended.err);
    assert!(mended.json()["stats"]["expected_false_positive_rate"].as_f64() < Some(3e-5));
}

#[test]
fn a_listing_is_read_in_either_syntax_and_must_cover_the_trace() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "I  500,6\n L 20000,4\nI  506,6\n L 28000,4\nI  50c,2\n".repeat(30));
    let run = |start: u32, first: &str, second: &str| {
        let lines = [
            (0, format!("mov {first}(%rsi),%eax")),
            (6, format!("movl\t{second}(%rdi), %ecx")),
            (12, "jmp 500".into()),
        ];
        let listing: String =
            lines.iter().map(|(at, text)| format!("  {:x}:\t{text}\n", start + at)).collect();
        let args = "run data_cache --set lookup=xor --trace t --disassembly l --sim builtin --json";
        let ran = sandbox.write("l", listing).run(args);
        (ran.err.contains("does not cover"), ran.json()["stats"]["data_reads"].clone())
    };
    let hexadecimal = run(0x500, "0x80", "0xc0");
    assert!(!hexadecimal.0 && hexadecimal != run(0x500, "", ""));
    assert_eq!(run(0x500, "128", "192"), hexadecimal);
    assert!(run(0x501, "0x80", "0xc0").0);
}

#[test]
fn a_price_group_that_no_design_meets_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "0 10\n");
    for (condition, help) in
        [("lookup = 'mruu'", "`mru`"), ("ways = '4'", "whole number"), ("ways = 99", "1 to 16")]
    {
        sandbox.write(
            "e.toml",
            format!("unit = 'pJ'\n[[energy]]\nwhen = {{ {condition} }}\nloads = 1"),
        );
        sandbox.run("run data_cache --trace t --energy e.toml").refuses(&["`when`", help]);
    }
}

#[test]
fn the_data_generator_has_no_latency_key_and_warns_of_misses() {
    let sandbox = Sandbox::new();
    sandbox.run("generate data_generator --set clock_mhz=50").refuses(&["no latency key"]);
    let run = |width: u32| {
        let args = "run data_generator --set units=4 --inputs a --sim builtin --set width_log2=";
        sandbox.write("a", "9,200\n250,3\n77,77\n").run(&format!("{args}{width}")).exits(0).err
    };
    assert!(run(3).contains("answers are misses") && !run(10).contains("are misses"));
}

#[test]
fn a_withdrawn_beat_on_axi4_stream_is_pointed_out() {
    let sandbox = Sandbox::new();
    for (ports, is_told) in [("axis", true), ("plain", false)] {
        let err =
            sandbox.run(&format!("generate fetch_cache --set stream_ports={ports}")).exits(0).err;
        let texts = [err, sandbox.read("generated/fetch_cache/README.md")];
        assert_eq!(texts.map(|text| text.contains("AXI4-Stream forbids")), [is_told; 2]);
    }
}

#[test]
fn the_swap_learner_grows_to_its_events() {
    let sandbox = Sandbox::new();
    let args = "run swap_learner --set preset=small --set neurons=2 --events e --sim builtin";
    let err = sandbox.write("e", "5\n300\n").run(args).exits(0).err;
    assert!(err.contains("event_types raised from 256 to 301"), "{err}");
    sandbox.run(&format!("{args} --set event_types=256")).refuses(&["e:2", "event_types = 256"]);
    sandbox.write("e", "4096\n").run(args).refuses(&["at most 4096"]);
    // A saved state brings its size with it, whichever events come later.
    sandbox.write("e", "5\n300\n").run(&format!("{args} --save s")).exits(0);
    sandbox.write("e", "5\n").run(&format!("{args} --load s")).exits(0);
    let released = format!("{ROOT}/tests/released/stored/learner.state");
    let loads = format!("{args} --set neurons=40 --load '{released}'");
    sandbox.write("e", "300\n").run(&loads).refuses(&["event_types"]);
}
