//! The manual's tables come from the code. `CORELOOM_BLESS=1` rewrites them.

use std::fs;
use std::path::{Path, PathBuf};

use super::{design, entries};
use crate::Simulator;
use crate::catalogue::{CATALOGUE, Entry};
use crate::flow::datasheet::{self, Rows, markdown, row};
use crate::params::common::{Common, common_specs};

fn table(request: &str, entry: Option<&Entry>) -> Rows {
    let (kind, settings) = request.split_once(' ').unwrap_or((request, ""));
    match (kind, entry) {
        ("common", _) => datasheet::parameter_rows(&common_specs(), &Common::defaults()),
        ("catalogue", _) => {
            let rows = CATALOGUE.iter().map(|entry| {
                row([&format!("[`{0}`](docs/cores/{0}.md)", entry.name), &entry.about])
            });
            [row([&"core", &"what it does"])].into_iter().chain(rows).collect()
        }
        ("registers", _) => {
            let (core, settings) = settings.split_once(' ').unwrap();
            let pair = |pair: &str| {
                let (key, value) = pair.split_once('=').unwrap();
                (key.to_owned(), value.parse().unwrap_or_else(|_| value.into()))
            };
            let settings = settings.split(' ').map(pair).collect();
            let design = design(crate::catalogue::find(core).unwrap(), &settings).unwrap();
            datasheet::register_table(&design.behind_bus().unwrap().unwrap().1).1
        }
        ("parameters", Some(entry)) => {
            datasheet::parameter_rows(&entry.keys(), &(entry.defaults)())
        }
        ("presets", Some(entry)) => datasheet::preset_rows(entry),
        ("ports", Some(entry)) => {
            let settings = settings.replace(' ', "\n").parse().unwrap();
            datasheet::port_rows(&design(entry, &settings).unwrap().subject().unwrap())
        }
        ("timing", Some(entry)) => timing(entry, settings),
        _ => panic!("there is no table `{request}`"),
    }
}

/// The beats of the core's own stimulus, for `clocks` clocks from the first beat or from the clock
/// `from` after it. A row is a field, and a blank cell a clock on which its channel moves no beat.
fn timing(entry: &Entry, settings: &str) -> Rows {
    let mut settings: toml::Table = settings.replace(' ', "\n").parse().unwrap();
    let mut take =
        |key, usual| settings.remove(key).map_or(usual, |n| n.as_integer().unwrap() as u64);
    let (from, clocks) = (take("from", 0), take("clocks", 10));
    let design = design(entry, &settings).unwrap();
    let log = design.test().simulator(Simulator::Builtin).steady().count(16).verify().unwrap().log;
    let channels = crate::bench::channels::of(&design.module().unwrap());
    let beats: Vec<_> = channels.iter().map(|channel| log.all(&channel.name).unwrap()).collect();
    let streams = channels.iter().zip(&beats).filter(|(channel, _)| channel.handshake.is_some());
    let start = streams.filter_map(|(_, beats)| Some(beats.first()?.cycle())).min().unwrap() + from;
    let header = ["clock".to_owned()].into_iter().chain((0..clocks).map(|clock| clock.to_string()));
    let mut rows = vec![header.collect()];
    for (channel, beats) in channels.iter().zip(&beats) {
        let at = |clock: u64| beats.iter().find(|beat| beat.cycle() == start + clock);
        for field in channel.fields.iter().filter(|_| (0..clocks).any(|clock| at(clock).is_some()))
        {
            let cell = |clock| {
                at(clock).map_or(String::new(), |beat| format!("{:x}", beat.get(&field.name)))
            };
            let name = format!("`{}`", design.module().unwrap().0.ports[field.port].name);
            rows.push([name].into_iter().chain((0..clocks).map(cell)).collect());
        }
    }
    rows
}

/// The module of `CORE NAME KEY=VALUE`, without its file's head.
fn verilog(request: &str) -> String {
    let [core, name, settings] = request.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
    let entry = crate::catalogue::find(core).unwrap();
    let design = crate::Design::configured(name, entry, &settings.parse().unwrap()).unwrap().0;
    let text = design.verilog().unwrap();
    format!(
        "```verilog\n{}endmodule\n```\n",
        &text[text.find("module ").unwrap()..text.find("endmodule").unwrap()]
    )
}

/// `text` with what `fill` makes of each request between `<!-- kind: request -->` and `<!-- end -->`.
fn filled(text: &str, kind: &str, fill: impl Fn(&str) -> String) -> String {
    let opening = format!("<!-- {kind}: ");
    let mut parts = text.split(&opening);
    let mut fresh = parts.next().unwrap().to_owned();
    for part in parts {
        let (request, rest) = part.split_once(" -->").unwrap();
        let (_, after) = rest.split_once("<!-- end -->").unwrap();
        fresh += &format!("{opening}{request} -->\n{}<!-- end -->{after}", fill(request));
    }
    fresh
}

fn check(path: PathBuf, entry: Option<&Entry>) {
    let text =
        fs::read_to_string(&path).unwrap_or_else(|_| panic!("{} is missing", path.display()));
    let fresh = filled(&text, "table", |request| markdown(&table(request, entry)));
    let fresh = filled(&fresh, "verilog", verilog);
    let fresh = filled(&fresh, "diagram", |_| {
        let design = design(entry.unwrap(), &toml::Table::new()).unwrap();
        format!("```text\n{}```\n", design.core.recipe().unwrap().diagram)
    });
    assert!(
        entry.is_none() || text.contains("<!-- table: parameters -->"),
        "{} has no table of parameters",
        path.display()
    );
    if std::env::var_os("CORELOOM_BLESS").is_some() {
        fs::write(path, fresh).unwrap();
    } else {
        assert!(fresh == text, "{} is stale: run scripts/test --bless", path.display());
    }
}

#[test]
fn tables_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    entries()
        .for_each(|entry| check(root.join(format!("docs/cores/{}.md", entry.name)), Some(entry)));
    ["README.md", "docs/designs.md"].into_iter().for_each(|page| check(root.join(page), None));
}
