//! Commands, flags, keys, defaults, presets, ports, JSON fields and results.

use std::collections::BTreeMap;
use std::fs;

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::facts::Facts;
use super::{fixture, sandbox_with};
use crate::support::Sandbox;

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The entries of the section `title` of a help text, each on one line.
fn section(help: &str, title: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != title).skip(1);
    lines.take_while(|line| line.starts_with("  ")).map(|line| line.trim().to_owned()).collect()
}

fn add_command(facts: &mut Facts, command: &str) {
    let help = Sandbox::new().run(&format!("{command} -h")).exits(0).out;
    facts.add(format!("coreloom{command}"));
    for entry in [section(&help, "Arguments:"), section(&help, "Options:")].concat() {
        let form = entry.split("  ").next().unwrap();
        let flags = form.split([' ', ',']).filter(|word| word.starts_with('-'));
        let name = flags.clone().next_back().unwrap_or("ARGUMENT");
        let value = if form.contains(['<', '[']) { " VALUE" } else { "" };
        let more = if form.ends_with("...") { "..." } else { "" };
        for flag in flags.chain([name]) {
            facts.add(format!("coreloom{command} {flag}{value}{more}"));
        }
        let noted = |lead: &str| Some(entry.split_once(lead)?.1.split_once(']')?.0);
        // A default of several words is prose.
        if let Some(default) = noted("[default: ").filter(|default| !default.contains(' ')) {
            facts.add(format!("coreloom{command} {name} is {default} by default"));
        }
        for choice in noted("[possible values: ").into_iter().flat_map(|list| list.split(", ")) {
            facts.add(format!("coreloom{command} {name} takes {choice}"));
        }
    }
    for entry in [section(&help, "Commands:"), section(&help, "Cores:")].concat() {
        match entry.split(' ').next().unwrap() {
            "help" => {}
            name => add_command(facts, &format!("{command} {name}")),
        }
    }
}

#[test]
fn commands_and_flags() {
    let mut facts = Facts::default();
    add_command(&mut facts, "");
    facts.hold("commands.txt");
}

/// What `describe --json` says of each core.
fn descriptions(sandbox: &Sandbox) -> Vec<Value> {
    let describe =
        |core: &Value| sandbox.run(&format!("describe {} --json", text(&core["name"]))).json();
    items(&sandbox.run("list --json").json()).iter().map(describe).collect()
}

#[test]
fn keys_with_their_types_ranges_and_defaults() {
    let (mut facts, mut ranges) = (Facts::default(), BTreeMap::new());
    for core in descriptions(&Sandbox::new()) {
        let own = items(&core["parameters"]).iter().map(|key| (text(&core["name"]), key));
        for (owner, key) in own.chain(items(&core["common"]).iter().map(|key| ("common", key))) {
            let name = format!("{owner}.{}", text(&key["name"]));
            // This core's `stages` are no latency, so a clock never had a right result there.
            if name == "data_generator.clock_mhz" {
                continue;
            }
            facts.add(format!("{name}: {}, by default {}", text(&key["type"]), key["default"]));
            let values = key.get("items").unwrap_or(key);
            items(&values["enum"]).iter().for_each(|it| facts.add(format!("{name} takes {it}")));
            if let Some((low, high)) = values["minimum"].as_f64().zip(values["maximum"].as_f64()) {
                facts.add(format!("{name} spans {low} {high}"));
                ranges.insert(name, low..=high);
            }
        }
    }
    facts.hold_unless("keys.txt", |fact| match fact.split(' ').collect::<Vec<_>>()[..] {
        [name, "spans", low, high] => ranges.get(name).is_some_and(|range| {
            [low, high].iter().all(|bound| range.contains(&bound.parse().unwrap()))
        }),
        _ => false,
    });
}

/// The derived values and the ports of every preset, and of the designs that have vectors.
#[test]
fn resolved_values_and_ports() {
    let sandbox = Sandbox::new();
    let mut file = fs::read_to_string(fixture("designs.toml")).unwrap();
    for core in descriptions(&sandbox) {
        let name = text(&core["name"]);
        let presets = items(&core["presets"]).iter().map(|preset| text(&preset["name"]));
        let presets = presets.map(|preset| (preset, format!("preset = '{preset}'")));
        let axis = ("axis", "stream_ports = 'axis'\nreset = 'async_low'".to_owned());
        for (variant, keys) in presets.chain([axis]) {
            file += &format!("\n[design.{variant}_of_{name}]\ncore = '{name}'\n{keys}\n");
        }
    }
    let mut facts = Facts::default();
    let generated = sandbox.write("coreloom.toml", file).run("generate --json").json();
    for name in items(&generated["designs"]).iter().map(|design| text(&design["name"])) {
        let resolved = sandbox.read(&format!("generated/{name}/{name}.toml"));
        let values = resolved.lines().filter(|line| line.contains(" = "));
        values.for_each(|line| facts.add(format!("{name}: {line}")));
        let verilog = sandbox.read(&format!("generated/{name}/{name}.v"));
        let ports = ports(&verilog);
        facts.add(match (ports.len(), ports.join(", ")) {
            (..=80, list) => format!("{name} has the ports {list}"),
            (count, list) => {
                let digest = Sha256::digest(list);
                let digits: String =
                    digest[..16].iter().map(|byte| format!("{byte:02x}")).collect();
                format!("{name} has {count} ports, with the digest {digits}")
            }
        });
    }
    facts.hold("designs.txt");
}

/// Each port's direction, range and name, in order.
fn ports(verilog: &str) -> Vec<String> {
    let head = verilog.lines().skip_while(|line| !line.starts_with("module ")).skip(1);
    let code =
        head.take_while(|line| *line != ");").map(|line| line.split("//").next().unwrap().trim());
    let port = |line: &str| {
        let words = line.trim_end_matches(',').split_whitespace();
        words.filter(|word| !["wire", "reg"].contains(word)).collect::<Vec<_>>().join(" ")
    };
    code.filter(|line| !line.is_empty()).map(port).collect()
}

#[test]
fn json_fields() {
    let (sandbox, mut facts) = (Sandbox::new(), Facts::default());
    let small = "popcount --set width=6 --set stages=1";
    for (label, args) in [
        ("list", "list".to_owned()),
        ("describe", "describe bloom_filter".into()),
        ("init", "init popcount".into()),
        ("completions", "completions bash".into()),
        ("generate", format!("generate {small}")),
        ("generate --check", format!("generate {small} --check --set optimize=area")),
        ("verify", format!("verify {small} --sim builtin --mutate 5")),
        ("verify", format!("verify {small} --sim icarus --synthesized --target ice40")),
        ("synth", format!("synth {small} --target ice40 --route --seeds 1")),
        ("synth --sites", format!("synth {small} --target ecp5 --sites")),
        ("sweep", "sweep popcount --target ice40 --sim builtin --seeds 1 --vary width=5,0".into()),
        ("prove", format!("prove {small}")),
        ("error", "generate popcount --set width=0".into()),
    ] {
        let mut json: Value =
            serde_json::from_str(&sandbox.run(&format!("{args} --json")).out).unwrap();
        // The names of the cells are Yosys's.
        if let Some(cells) = json.pointer_mut("/0/cells") {
            *cells = cells.is_object().into();
        }
        facts.add_fields(&format!("{label} "), &json);
    }
    facts.hold("fields.txt");
}

/// Counts of clocks may get shorter, and a prediction may get better.
fn may_change(field: &str) -> bool {
    ["cycles", "clocks", "stall", "delay", "multiplier_use", "expected_"]
        .iter()
        .any(|part| field.contains(part))
}

#[test]
fn results_of_runs() {
    let (sandbox, mut facts) = (sandbox_with(&["inputs", "stored"]), Facts::default());
    let runs = fs::read_to_string(fixture("runs.txt")).unwrap();
    for (label, args) in runs.lines().filter_map(|line| line.split_once(": ")) {
        let command = format!("run {args} --sim builtin");
        let json = sandbox.run(&format!("{command} --json")).json();
        facts.add_fields(&format!("{label} "), &json);
        facts.add(format!("{label} has {} results", items(&json["results"]).len()));
        let rows = items(&json["results"]).iter().enumerate();
        let rows = rows.map(|(row, fields)| (format!("result {row}"), fields));
        for (place, fields) in rows.chain([("stats".to_owned(), &json["stats"])]) {
            for (name, value) in fields.as_object().unwrap().iter().filter(|it| !may_change(it.0)) {
                facts.add(format!("{label} {place} {name} = {value}"));
            }
        }
        // The other runs print statistics, which may gain columns, or no header.
        if !items(&json["results"]).is_empty() && label != "multiplier" {
            let csv = sandbox.run(&command).exits(0).out;
            facts.add(format!("{label} has the columns {}", csv.lines().next().unwrap()));
        }
    }
    facts.hold("results.txt");
}
