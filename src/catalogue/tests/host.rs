//! Every core behind each bus.

use std::time::Duration;

use toml::{Table, Value as Toml};

use super::{check_all, design, draw, entries, lint, verify};
use crate::base::choice::Choice;
use crate::catalogue::Entry;
use crate::flow::prove::{claims, solve};
use crate::{Design, Random, Reset, Simulator, Verdict};

const BUSES: [&str; 2] = ["axi4_lite", "wishbone"];

fn with(mut settings: Table, key: &str, value: impl Into<Toml>) -> Table {
    settings.insert(key.into(), value.into());
    settings
}

/// A cache without counters has nothing to put behind a bus.
fn hosted(entry: &Entry, settings: Table, bus: &str) -> Table {
    let settings = with(settings, "host", bus);
    if design(entry, &settings).is_ok() { settings } else { with(settings, "counters", true) }
}

/// The smallest design, on each bus. The cores take the four resets in turn.
fn smallest(entry: &Entry) -> Vec<Table> {
    let place = entries().position(|own| own.name == entry.name).unwrap();
    let on_bus = |(number, bus): (usize, &&str)| {
        let reset = Reset::ALL[(place + 2 * number) % Reset::ALL.len()].name();
        hosted(entry, with(draw::smallest(entry), "reset", reset), bus)
    };
    BUSES.iter().enumerate().map(on_bus).collect()
}

/// Drawn parameters, with a drawn depth, and at times with only some channels behind the bus.
fn drawn(entry: &Entry, seed: u64, count: usize) -> Vec<Table> {
    let mut random = Random::new(seed + entry.about.len() as u64);
    let one = |_| {
        let (settings, bus) = (draw::varied(entry, &mut random), random.pick(&BUSES));
        let settings =
            with(hosted(entry, settings, bus), "host_fifo", *random.pick(&[1, 2, 3, 4, 18, 19]));
        let (_, map) = design(entry, &settings).unwrap().behind_bus().unwrap().unwrap();
        let mut names: Vec<String> = map.windows.into_iter().map(|window| window.name).collect();
        names.retain(|_| random.chance(0.6));
        if names.is_empty() || random.chance(0.5) {
            settings
        } else {
            with(settings, "host_channels", names)
        }
    };
    (0..count).map(one).collect()
}

fn passes(design: &Design, simulator: Simulator, count: usize) -> Result<(), String> {
    lint(design).and_then(|()| verify(design, simulator, count))
}

#[test]
fn every_core_passes_its_vectors_through_each_bus() {
    let cases = |entry| [smallest(entry), drawn(entry, 1, 1)].concat();
    check_all(cases, |design| passes(design, Simulator::Builtin, 6));
}

#[test]
#[ignore = "slow"]
fn drawn_hosts_pass_in_every_simulator() {
    check_all(|entry| drawn(entry, 200, 12), |design| passes(design, Simulator::Builtin, 20));
    check_all(|entry| drawn(entry, 400, 1), |design| verify(design, Simulator::Verilator, 200));
    check_all(smallest, |design| verify(design, Simulator::Icarus, 4));
}

fn bus_is_proved(design: &Design) -> Result<(), String> {
    let claim = claims(design).unwrap().into_iter().find(|claim| claim.name == "bus").unwrap();
    match solve(&claim, claim.subject.rtl_files(), Duration::from_secs(120)).unwrap() {
        Verdict::Complete => Ok(()),
        other => Err(format!("{other:?}").chars().take(200).collect()),
    }
}

#[test]
fn the_buses_are_proved_on_a_filter_and_a_cache() {
    let is_chosen = |entry: &Entry| ["bloom_filter", "cam_cache"].contains(&entry.name);
    check_all(|entry| if is_chosen(entry) { smallest(entry) } else { Vec::new() }, bus_is_proved);
}

#[test]
#[ignore = "slow"]
fn the_buses_are_proved_on_every_core() {
    check_all(smallest, bus_is_proved);
}

#[test]
fn no_input_of_axi4_lite_reaches_an_output_within_a_clock() {
    check_all(
        |entry| vec![hosted(entry, Table::new(), "axi4_lite")],
        |design| {
            let module = design.module().unwrap().0;
            let is_ours = |port: usize| module.ports[port].name.starts_with("s_axil_");
            let mut paths = module.paths.iter().enumerate();
            let path = paths.find(|(output, inputs)| {
                inputs.iter().any(|&input| is_ours(input) || is_ours(*output))
            });
            let bare = design.subject().unwrap().ports().into_iter().find(|port| port.3.is_empty());
            match (path, bare) {
                (Some((output, _)), _) => {
                    Err(format!("{} follows an input", module.ports[output].name))
                }
                (_, Some((name, ..))) => Err(format!("{name} is not described")),
                _ => Ok(()),
            }
        },
    );
}
