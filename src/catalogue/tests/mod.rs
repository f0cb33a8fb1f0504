//! What every core of the catalogue must do. `CORELOOM_CORE=name` narrows these tests to one.

mod draw;
mod host;
mod jobs;
mod manual;

use rayon::prelude::*;
use toml::Table;

use super::{CATALOGUE, Entry};
use crate::base::cleanup::Scratch;
use crate::base::tool::{Tool, printed};
use crate::bench::lay_out;
use crate::{Design, Random, Simulator, Target};

fn entries() -> impl Iterator<Item = &'static Entry> {
    let only = std::env::var("CORELOOM_CORE").ok().map(|name| super::find(&name).unwrap().name);
    CATALOGUE.iter().filter(move |entry| only.is_none_or(|name| name == entry.name))
}

fn design(entry: &Entry, settings: &Table) -> crate::Result<Design> {
    Design::configured("dut", entry, settings).map(|(design, _)| design)
}

fn samples(entry: &Entry) -> impl Iterator<Item = Table> {
    entry.samples.iter().map(|sample| sample.parse().unwrap())
}

/// Runs `check` on designs of every core, and reports all that fail.
fn check_all(
    settings: impl Fn(&'static Entry) -> Vec<Table>,
    check: impl Fn(&Design) -> Result<(), String> + Sync,
) {
    let cases: Vec<_> = entries()
        .flat_map(|entry| settings(entry).into_iter().map(move |table| (entry, table)))
        .collect();
    let failure = |(entry, table): &(&Entry, Table)| {
        let cause = design(entry, table)
            .map_err(|error| error.to_string())
            .and_then(|design| check(&design))
            .err()?;
        let sets: String =
            table.iter().map(|(key, value)| format!(" --set '{key}={value}'")).collect();
        Some(format!("{}{sets}\n{cause}\n", entry.name))
    };
    let failures: Vec<String> = cases.par_iter().with_max_len(1).filter_map(failure).collect();
    assert!(
        failures.is_empty(),
        "{} of {} failed:\n{}",
        failures.len(),
        cases.len(),
        failures[..failures.len().min(6)].join("\n")
    );
}

/// What a tool prints when it reads the design's Verilog; an error if that is anything.
fn silent(design: &Design, tool: Tool, args: &[&str]) -> Result<(), String> {
    let folder = Scratch::new().unwrap();
    lay_out(folder.path(), &design.subject().map_err(|error| error.to_string())?.rtl_files())
        .unwrap();
    let output = tool.attempt(folder.path(), args).unwrap();
    let text: String = printed(&output).chars().take(1500).collect();
    if output.status.success() && text.is_empty() { Ok(()) } else { Err(text) }
}

fn lint(design: &Design) -> Result<(), String> {
    silent(design, crate::bench::VERILATOR, &["--lint-only", "-Wall", "-F", "dut.f"])
}

fn verify(design: &Design, simulator: Simulator, count: usize) -> Result<(), String> {
    design
        .test()
        .simulator(simulator)
        .count(count)
        .verify()
        .map(drop)
        .map_err(|error| error.to_string())
}

fn drawn(entry: &Entry, seed: u64, count: usize) -> Vec<Table> {
    let mut random = Random::new(seed);
    let varied = (0..count).map(|_| draw::varied(entry, &mut random));
    samples(entry).chain([draw::smallest(entry)]).chain(varied).collect()
}

#[test]
fn drawn_parameters_lint_silently_and_equal_the_model() {
    check_all(
        |entry| drawn(entry, 1, 10),
        |design| lint(design).and_then(|()| verify(design, Simulator::Builtin, 30)),
    );
}

#[test]
fn the_smallest_designs_equal_the_model_in_icarus() {
    check_all(|entry| vec![draw::smallest(entry)], |design| verify(design, Simulator::Icarus, 10));
}

#[test]
#[ignore = "slow"]
fn drawn_parameters_equal_the_model_in_icarus() {
    let few = |entry| drawn(entry, 2, 2).split_off(entry.samples.len());
    check_all(few, |design| verify(design, Simulator::Icarus, 10));
}

#[test]
#[ignore = "slow"]
fn many_drawn_parameters_lint_silently_and_equal_the_model() {
    check_all(
        |entry| [drawn(entry, 1, 24), drawn(entry, 3, 150)].concat(),
        |design| lint(design).and_then(|()| verify(design, Simulator::Builtin, 60)),
    );
    check_all(|entry| drawn(entry, 4, 6), |design| verify(design, Simulator::Verilator, 200));
}

#[test]
fn slang_accepts_every_default() {
    let python = Tool::new(&["python3"], "--version", "scripts/setup");
    let script = "import pyslang, sys; d = pyslang.driver.Driver(); d.addStandardArgs(); \
        ok = d.parseCommandLine('slang -F dut.f') and d.processOptions() \
        and d.parseAllSources() and d.runFullCompilation(True); sys.exit(not ok)";
    check_all(|_| vec![Table::new()], |design| silent(design, python, &["-c", script]));
}

#[test]
fn resolved_settings_give_the_same_design() {
    check_all(
        |entry| drawn(entry, 5, 10).into_iter().chain([Table::new()]).collect(),
        |first| {
            let mut settings = first.settings();
            let entry = super::find(settings.remove("core").unwrap().as_str().unwrap()).unwrap();
            let again = design(entry, &settings).map_err(|error| error.to_string())?;
            (again.verilog().unwrap() == first.verilog().unwrap())
                .then_some(())
                .ok_or("the Verilog differs".into())
        },
    );
}

#[test]
fn presets_are_legal() {
    let presets = |entry: &Entry| {
        entry
            .presets
            .iter()
            .map(|preset| Table::from_iter([("preset".into(), preset.name.into())]))
            .collect()
    };
    check_all(presets, |design| design.subject().map(drop).map_err(|error| error.to_string()));
}

#[test]
fn each_key_changes_the_hardware() {
    let logic = |entry: &Entry, settings: &Table| {
        let text = design(entry, settings).ok()?.verilog().unwrap();
        Some(
            text.lines()
                .map(|line| line.split("//").next().unwrap().trim_end())
                .collect::<String>(),
        )
    };
    for entry in entries() {
        let bases: Vec<_> =
            samples(entry).map(|base| (logic(entry, &base).unwrap(), base)).collect();
        for spec in (entry.specs)() {
            let acts = |(before, base): &(String, Table)| {
                draw::neighbours(entry, base, &spec).into_iter().any(|value| {
                    let mut changed = base.clone();
                    changed.insert(spec.key.into(), value);
                    logic(entry, &changed).is_some_and(|after| after != *before)
                })
            };
            assert!(
                bases.iter().any(acts),
                "{}: `{}` changes none of the samples",
                entry.name,
                spec.key
            );
        }
    }
}

/// Every memory of 2 Kibit or more that is written must be gone before Yosys turns what is left of
/// them into flip-flops.
fn memories_become_ram(target: Target) {
    // Without flattening, a module that is instantiated many times is synthesised once.
    let quick = if target == Target::Ecp5 { " -noflatten" } else { "" };
    let command = crate::flow::yosys::command(target).unwrap().to_owned() + quick;
    check_all(
        |_| vec![Table::from_iter([("target".into(), target.to_string().into())])],
        |design| {
            let module = design.module().unwrap();
            let arrays = module.hierarchy().into_iter().flat_map(|module| module.live_memories());
            let large = arrays
                .filter(|(_, array)| array.width * array.depth >= 2048 && !array.writes.is_empty());
            let names: Vec<String> = large
                .map(|(_, array)| format!("c:{0} c:*.{0} %u t:$mem_v2 %i", array.name))
                .collect();
            if names.is_empty() {
                return Ok(());
            }
            let script = format!(
                "read_verilog *.v; {command} -top dut -run :map_ffram; select -assert-none {}",
                names.join(" ")
            );
            silent(design, crate::flow::yosys::YOSYS, &["-qq", "-p", &script])
        },
    );
}

#[test]
fn memories_become_ram_on_ecp5() {
    memories_become_ram(Target::Ecp5);
}

#[test]
#[ignore = "slow"]
fn memories_become_ram_on_the_other_targets() {
    [Target::Ice40, Target::Xilinx, Target::Gowin].into_iter().for_each(memories_become_ram);
}

#[test]
fn every_port_is_described() {
    check_all(
        |entry| samples(entry).chain([Table::new()]).collect(),
        |design| {
            let ports = design.subject().unwrap().ports();
            let bare = ports.into_iter().filter(|port| port.3.is_empty()).map(|port| port.0);
            Some(bare.collect::<Vec<_>>().join(" "))
                .filter(|bare| !bare.is_empty())
                .map_or(Ok(()), Err)
        },
    );
}
