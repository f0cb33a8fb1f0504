//! The manual's tables come from the code. `CORELOOM_BLESS=1` rewrites them.

use std::fs;
use std::path::{Path, PathBuf};

use super::{design, entries};
use crate::catalogue::{CATALOGUE, Entry};
use crate::flow::datasheet::{self, Rows, markdown, row};
use crate::params::common::{Common, common_specs};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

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
        ("costs", Some(entry)) => costs(entry),
        _ => panic!("there is no table `{request}`"),
    }
}

/// The core's rows of the cost table, without their targets.
fn costs(entry: &Entry) -> Rows {
    let page = fs::read_to_string(root().join("docs/costs.md")).unwrap();
    let lines = page.split_once("<!-- bench: costs -->\n").unwrap().1.lines();
    let cells = |line: &str| line.split('|').skip(1).map(|cell| cell.trim().to_owned()).collect();
    let mut rows: Rows = lines.take_while(|line| line.starts_with('|')).map(cells).collect();
    let mut header = rows.remove(0);
    header[0] = "keys".to_owned();
    let own = rows.into_iter().filter_map(|mut row| {
        row[0] = match row[0].strip_prefix(&format!("`{}`", entry.name))?.trim() {
            "" => "the defaults".to_owned(),
            keys => format!("`{keys}`"),
        };
        Some(row)
    });
    let target = header.iter().position(|title| title == "target").unwrap();
    [header].into_iter().chain(own).map(|row| row[..target].to_vec()).collect()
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
    for table in ["parameters", "costs"].into_iter().filter(|_| entry.is_some()) {
        let has_table = text.contains(&format!("<!-- table: {table} -->"));
        assert!(has_table, "{} has no table of {table}", path.display());
    }
    if std::env::var_os("CORELOOM_BLESS").is_some() {
        fs::write(path, fresh).unwrap();
    } else {
        assert!(fresh == text, "{} is stale: run scripts/test --bless", path.display());
    }
}

#[test]
fn tables_are_current() {
    for entry in entries() {
        check(root().join(format!("docs/cores/{}.md", entry.name)), Some(entry));
    }
    let others = fs::read_dir(root().join("docs")).unwrap().map(|file| file.unwrap().path());
    for page in others.filter(|path| path.is_file()).chain([root().join("README.md")]) {
        check(page, None);
    }
}
