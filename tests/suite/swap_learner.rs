//! `coreloom run swap_learner`, and the public driver.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs;

use coreloom::cores::swap_learner::{Command, Driver, Event, Register, SwapLearner};
use coreloom::{Core, Design, Random, Simulator};
use serde_json::Value as Json;

use crate::support::Sandbox;

const SMALL: &str = "run swap_learner --set preset=small --set neurons=64 --sim builtin --json";

fn lines(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| format!("{item}\n")).collect()
}

/// `start`, and then other events until there are `count`, all distinct.
fn filled(random: &mut Random, start: &[usize], count: usize, types: usize) -> Vec<usize> {
    let mut events = start.to_vec();
    while events.len() < count {
        let event = random.below(types);
        events.extend((!events.contains(&event)).then_some(event));
    }
    events
}

/// The packets in which `unit` sent something, and what.
fn spikes(run: &Json, unit: Option<&str>) -> Vec<(u64, u64)> {
    let own = run["results"].as_array().unwrap().iter().filter(|row| row["unit"].as_str() == unit);
    own.map(|row| (row["packet"].as_u64().unwrap(), row["neuron"].as_u64().unwrap())).collect()
}

#[test]
fn at_the_sources_size_three_patterns_are_found_in_noise_within_1200_clocks_a_packet() {
    let random = &mut Random::new(1);
    let patterns = [(); 3].map(|()| filled(random, &[], 16, 1024));
    let (mut events, mut bursts) = (Vec::new(), Vec::new());
    let (mut packet, mut number) = (BTreeSet::new(), 0);
    for pattern in patterns.iter().cycle().take(3 * 70) {
        let noise: Vec<usize> = (0..random.within(200..=400)).map(|_| random.below(1024)).collect();
        let mut holders = BTreeSet::new();
        for (place, &event) in pattern.iter().chain(&noise).enumerate() {
            holders.extend((place < pattern.len()).then_some(number));
            events.push(event);
            packet.insert(event);
            if packet.len() == 64 {
                (packet, number) = (BTreeSet::new(), number + 1);
            }
        }
        bursts.push(holders);
    }
    let sandbox = Sandbox::new();
    sandbox.write("events", lines(events));
    let run = sandbox.run("run swap_learner --events events --sim verilator --json").json();
    let fired: BTreeSet<u64> = spikes(&run, None).into_iter().map(|spike| spike.0).collect();
    let found = bursts[30..].iter().filter(|holders| !holders.is_disjoint(&fired)).count();
    let false_alarms = fired.iter().filter(|n| bursts.iter().all(|burst| !burst.contains(n)));
    assert!(found >= 180 * 92 / 100, "{found} of 180");
    assert!(false_alarms.count() <= 1);
    assert_eq!(run["stats"]["packets"], number);
    assert!(run["stats"]["clocks_per_packet"].as_f64().unwrap() <= 1200.0);
}

#[test]
fn a_saved_state_carries_on_as_if_the_run_had_not_stopped() {
    let (random, sandbox) = (&mut Random::new(2), Sandbox::new());
    let pattern = filled(random, &[], 20, 256);
    let events: Vec<usize> = (0..16).flat_map(|_| filled(random, &pattern, 32, 256)).collect();
    let (first, second) = events.split_at(8 * 32);
    sandbox
        .write("all", lines(&events))
        .write("first", lines(first))
        .write("second", lines(second));
    let run =
        |args: &str| sandbox.run(&format!("{SMALL} --set recycle=true --set tl_min=4 {args}"));
    let whole = spikes(&run("--events all --save whole").json(), None);
    run("--events first --save half").exits(0);
    let later = spikes(&run("--events second --load half --save resumed").json(), None);
    let expected =
        whole.iter().filter_map(|&(packet, neuron)| Some((packet.checked_sub(8)?, neuron)));
    assert!(!later.is_empty() && expected.eq(later));
    let text = |name| fs::read_to_string(sandbox.path(name)).unwrap();
    assert!(text("whole") == text("resumed") && text("whole") != text("half"));
    run("--events second --load half --freeze --save frozen").exits(0);
    assert!(text("frozen") == text("half"));

    run("--events second --load half --set event_types=512").refuses(&["half:2", "256", "512"]);
    sandbox.write("cut", lines(text("half").lines().take(20)));
    run("--events second --load cut").refuses(&["cut:21", "layer1 neuron 11"]);
    sandbox.write("wide", text("half").replace("\nlayer1 neuron 1:", "999\nlayer1 neuron 1:"));
    run("--events second --load wide").refuses(&["wide:10", "layer1 neuron 0", "0 to 255"]);
    run("--events second --save first").refuses(&["first is in the way"]);
}

#[test]
fn the_layered_system_learns_to_name_two_patterns() {
    let (random, sandbox) = (&mut Random::new(3), Sandbox::new());
    let patterns = [(); 2].map(|()| filled(random, &[], 24, 256));
    let mut stream = |labelled: bool, bursts: usize| {
        let packet = |n: usize| {
            let label = if labelled { (n / 6 % 2) as i32 } else { -1 };
            let events = filled(random, &patterns[n / 6 % 2], 32, 256);
            lines(events.iter().map(|event| format!("{event},{label}")))
        };
        (0..6 * bursts).map(packet).collect::<String>()
    };
    sandbox.write("train", stream(true, 10)).write("test", stream(false, 2));
    let system = "--set twin=true --set layers=2 --set upper_packet_size=12 --set classes=2 \
                  --set tl_min=4 --set tl_max=8 --set t_fire=8";
    let run = |args: &str| sandbox.run(&format!("{SMALL} {system} {args}")).json();
    run("--events train --save state");
    let tested = run("--events test --load state --freeze --plot raster.svg");
    for unit in ["layer1", "twin", "layer2"] {
        assert!(!spikes(&tested, Some(unit)).is_empty(), "{unit}");
    }
    let mut classes: Vec<u64> = spikes(&tested, Some("readout")).iter().map(|s| s.1).collect();
    classes.dedup();
    assert_eq!(classes, [0, 1]);

    let picture = fs::read_to_string(sandbox.path("raster.svg")).unwrap();
    for part in ["<svg", "Input events", "Spikes of layer 2", "Readout", "#0072B2", "#D55E00"] {
        assert!(picture.contains(part), "{part}");
    }
}

#[test]
fn a_bad_event_is_refused_with_its_line_and_the_limit() {
    for (text, words) in [
        ("event\n3\n\n256\n", &["events:4", "0 to 255", "event_types = 256"][..]),
        ("3\n-1\n", &["events:2", "0 to 255"]),
        ("3\n1.5\n", &["events:2", "whole number"]),
        ("3\nspike\n", &["events:2", "spike"]),
        ("1000,3\n", &["events:1", "one event a line"]),
    ] {
        Sandbox::new()
            .write("events", text)
            .run(&format!("{SMALL} --set event_types=256 --events events"))
            .refuses(words);
    }
}

/// Yosys's iCE40 flip-flops start at 0, which random contents seldom do.
#[test]
fn one_clock_of_reset_is_enough_from_all_zeros() {
    let sizes = "event_types=16 neurons=2 packet_size=4 weights=4 tl_min=2 tl_max=3 t_fire=3";
    let sets: String = sizes.split(' ').map(|size| format!(" --set {size}")).collect();
    let flags = "--synthesized --target ice40 --sim icarus --count 0";
    Sandbox::new().run(&format!("verify swap_learner{sets} {flags}")).exits(0);
}

#[test]
fn the_model_alone_gives_each_units_spikes_the_state_and_the_plot() {
    let (sandbox, mut random) = (Sandbox::new(), Random::new(1));
    sandbox.write("plain", lines((0..120).map(|_| random.below(16))));
    sandbox.write("labelled", lines((0..120).map(|i| format!("{},{}", random.below(16), i / 40))));
    let tiny = "event_types=16 neurons=8 packet_size=4 weights=4 tl_min=1 tl_max=2 t_fire=2";
    let tiny: String = tiny.split(' ').map(|key| format!(" --set {key}")).collect();
    for args in ["plain", "plain --set twin=true", "labelled --set layers=2 --set classes=3"] {
        let [model, simulated] = ["model", "builtin"].map(|sim| {
            let files = format!("--save {sim} --plot {sim}.svg");
            let run = format!("run swap_learner{tiny} --events {args} --sim {sim} --json {files}");
            let mut json = sandbox.run(&run).json();
            assert_eq!(json["stats"]["clocks_per_packet"].is_null(), sim == "model");
            let mut rows = std::mem::take(json["results"].as_array_mut().unwrap());
            assert!(!rows.is_empty());
            rows.sort_by_key(|row| row["unit"].to_string());
            let plot = sandbox.read(&format!("{sim}.svg"));
            (rows, sandbox.read(sim), plot.lines().map(str::to_owned).collect::<BTreeSet<_>>())
        });
        assert_eq!(model, simulated, "{args}");
    }
    let twins = "--events plain --set twin=true --set layers=2 --sim model";
    assert!(sandbox.run(&format!("run swap_learner{tiny} {twins}")).exits(0).err.contains("twins"));
}

#[test]
fn the_public_driver_plays_a_system_for_the_core_to_judge() {
    let tiny = SwapLearner::builder().event_types(8).neurons(2).packet_size(2).weights(4);
    let core = tiny.tl_min(1).tl_max(1).t_fire(1).classes(2).build().unwrap();
    let design = Design::new("dut", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        let mut driver = Driver::new(&core, vectors);
        driver.label(Some(1))?;
        driver.event(Event::new(7, 1));
        driver.write(0, Register::Command, Command::Resync as u32)?;
        (0..7).for_each(|addr| _ = driver.event(Event::new(addr, 1)));
        assert_eq!(driver.read(0, Register::Packets)?, 3);
        assert_eq!(driver.read_neuron(0, 1)?[0].count_ones(), 4);
        assert!(driver.label(Some(2)).is_err() && driver.read(1, Register::Packets).is_err());
        assert!(driver.read_neuron(0, 2).is_err());
        Ok(())
    });
    let log = outcome.unwrap().log;
    core.judge(&log).unwrap();
    assert_eq!(log.all("cfg_rsp").unwrap()[0].number("data"), 3);
}
